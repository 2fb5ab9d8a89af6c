//! What a router refuses, what it passes on unread, and how large its packets are.

use super::{set, settled};
use crate::base::{AreaId, LsaKey, LsaKind, Options, RouterId, Stamp};
use crate::model::State;
use crate::sim::testing::{Datagram, Net};
use crate::wire::arbitrary::{packet_body, seeded};
use crate::wire::{Auth, Body, IP_HEADER_LEN, Lsa, Packet, PacketBody};
use proptest::collection::vec;
use proptest::prelude::*;

fn foreign(kind: u8) -> Lsa {
    let key = LsaKey { kind: LsaKind(kind), id: 1, origin: RouterId(99) };
    Lsa::new(key, Stamp::INITIAL, Options::NONE, &Body::Other(vec![kind; 8]))
}

/// The last packet that `a` has sent.
fn last_from_a(net: &mut Net) -> Datagram {
    let sent = net.log().packets.iter().rfind(|sent| sent.node == 0).unwrap();
    Datagram::clone(&sent.datagram)
}

#[test]
fn ends_that_disagree_are_told_why() {
    for (end, code) in [
        ("timers: {hello: 2, dead: 4}", "hello-interval-mismatch"),
        ("timers: {dead: 5}", "dead-interval-mismatch"),
        ("area: 1", "area-mismatch"),
        ("auth: {type: simple, key: one}", "auth-mismatch"),
        ("mtu: 9000", "mtu-mismatch"),
    ] {
        let net = settled(&format!(
            "defaults: {{kind: rfc}}\nnodes: [a, b]\nlinks: [{{nodes: {{a: {{{end}}}, b: {{}}}}}}]"
        ));
        assert_eq!(net.refusals("b"), [code]);
        assert!(net.router("b").counters().dropped[code] > 5);
        assert!(!net.states("b").contains(&State::Full));
    }
}

#[test]
fn replayed_and_altered_packets_are_dropped() {
    let mut net = settled(
        "defaults: {kind: rfc, auth: {type: hmac-sha256, key: k}}\nnodes: [a, b]\nlinks: [[a, b]]",
    );
    let old = last_from_a(&mut net);
    net.run_for(2.0);
    net.inject_raw("b", 0, old.clone());
    assert_eq!(net.refusals("b"), ["replay"]);
    let mut renumbered = old;
    renumbered.payload[20] = 0x7f;
    net.inject_raw("b", 0, renumbered);
    assert_eq!(net.refusals("b"), ["auth-mismatch"]);
    net.run_for(10.0);
    assert_eq!(net.router("b").counters().adjacencies_lost, 0);
}

#[test]
fn lsa_with_a_bad_checksum_is_dropped_and_the_rest_of_its_update_taken() {
    let mut net = settled("defaults: {kind: rfc}\nnodes: [a, b]\nlinks: [[a, b]]");
    let body = PacketBody::Update(vec![foreign(10), foreign(11)]);
    let mut payload =
        Packet { router_id: RouterId(0x0aff_0001), area: AreaId(0), body }.encode(&Auth::None, 0);
    // Swapping two words leaves the packet's checksum right.
    payload.swap(44, 48);
    payload.swap(45, 49);
    let datagram = Datagram { payload, ..last_from_a(&mut net) };
    net.inject_raw("b", 0, datagram);
    assert_eq!(net.refusals("b"), ["bad-checksum"]);
    assert_eq!([10, 11].map(|kind| net.lsas("b", LsaKind(kind)).len()), [0, 1]);
}

#[test]
fn opaque_lsas_are_flooded_in_their_scope() {
    let mut net = settled(
        "defaults: {kind: rfc}
        areas: {2: {type: stub}}
        nodes: [a, b, same, other, stub]
        links: [[a, b], [b, same], {nodes: [b, other], area: 1}, {nodes: [b, stub], area: 2}]",
    );
    net.inject("a", "b", PacketBody::Update([9, 10, 11].map(foreign).into()));
    net.run_for(1.0);
    let held = |name| [9, 10, 11].map(|kind| net.lsas(name, LsaKind(kind)).len());
    assert_eq!(
        ["b", "same", "other", "stub"].map(held),
        [[1, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 0]]
    );
}

#[test]
fn model_carries_an_unknown_lsa_unchanged_and_rfc_discards_it() {
    for (kind, expected) in [("model", vec![foreign(42)]), ("rfc", vec![])] {
        let mut net = settled(&format!(
            "defaults: {{kind: {kind}}}\nnodes: [a, b, c]\nlinks: [[a, b], [b, c]]"
        ));
        net.inject("a", "b", PacketBody::Update(vec![foreign(42)]));
        net.run_for(1.0);
        let held =
            net.router("c").node().lsdb.iter().filter(|(slot, _)| slot.key.kind == LsaKind(42));
        assert_eq!(held.map(|(_, entry)| entry.lsa.clone()).collect::<Vec<_>>(), expected);
    }
}

fn late_joiner(kind: &str, count: u32, link: &str) -> Net {
    let prefixes: Vec<_> =
        (0..count).map(|k| format!("172.{}.{}.0/24", 16 + k / 256, k % 256)).collect();
    settled(&format!(
        "nodes: {{a: {{kind: rfc, external: {prefixes:?}}}, b: {{kind: {kind}, boot: 10s}}}}
        links: [{{nodes: [a, b], {link}}}]"
    ))
}

#[test]
fn large_lsdb_crosses_a_small_mtu_unfragmented() {
    let mut net = late_joiner("rfc", 1000, "mtu: 576, auth: {type: hmac-sha512, key: k}");
    assert_eq!(net.lsas("b", LsaKind::EXTERNAL).len(), 1000);
    let largest =
        net.log().packets.iter().map(|sent| sent.datagram.payload.len() + IP_HEADER_LEN).max();
    assert!((550..=576).contains(&largest.unwrap()), "{largest:?}");
}

#[test]
fn page_as_large_as_a_datagram_is_sent_whole() {
    assert_eq!(late_joiner("rfc", 3400, "mtu: 65535").lsas("b", LsaKind::EXTERNAL).len(), 3400);
}

#[test]
fn model_beside_a_router_that_pages_says_that_it_needs_dbd_paging() {
    let net = late_joiner("model", 200, "mtu: 1500");
    assert_ne!(net.lsas("b", LsaKind::EXTERNAL), set([]));
    assert_eq!(net.refusals("b"), ["needs-dbd-paging"]);
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn no_packets_from_one_neighbour_panic_a_router_or_cost_it_another(
        kind in prop_oneof![Just("model"), Just("simple"), Just("rfc")],
        packets in vec((packet_body(), 0.0..0.3), 1..40),
    ) {
        let mut net = Net::new(&format!("defaults: {{kind: {kind}}}\nnodes: [a, b, c]\nlinks: [[a, b], [b, c]]"));
        net.converge();
        for (body, pause) in packets {
            net.inject("a", "b", body);
            net.run_for(pause);
        }
        net.run_for(10.0);
        prop_assert_eq!(net.router("c").counters().adjacencies_lost, 0);
        prop_assert_eq!(net.route("c", "10.255.0.2/32"), "intra-area 10 via b");
    }
}

#[test]
fn printed_routers_never_go_quiet_however_fast_their_link() {
    let mut net = settled("defaults: {kind: printed}\nnodes: [a, b]\nlinks: [[a, b]]");
    net.log().packets.clear();
    net.run_for(1.0);
    let is_update = |body| matches!(body, PacketBody::Update(_));
    let updates = net.log().packets.iter().filter(|sent| is_update(sent.packet().body)).count();
    assert!((50..2000).contains(&updates), "{updates} updates a second");
}
