//! LSAs over hours: refresh, MaxAge, flushing, fight-back and the wrap of sequence numbers.

use super::{set, settled};
use crate::base::{LsaKey, LsaKind, Options, RouterId, Stamp};
use crate::sim::testing::Net;
use crate::wire::{Body, Lsa, PacketBody, RouterFlags};

const LINE: &str = "defaults: {kind: rfc}
    timers: {hello: 10, dead: 40}
    nodes: {a: {external: 192.0.2.0/24}, b: {}, c: {}}
    links: [[a, b], [b, c]]";
const A: RouterId = RouterId(0x0aff_0001);

/// The sequence number and age of the router-LSA of `a`, as `c` holds it.
fn instance(net: &Net) -> Option<(String, u16)> {
    let rows = net.router("c").lsdb(net.sim.now()).into_iter();
    rows.filter(|row| row.kind == LsaKind::ROUTER)
        .find(|row| row.adv_router == A)
        .map(|row| (row.seq, row.age))
}

#[test]
fn lsas_age_and_are_refreshed_every_half_hour() {
    let mut net = settled(LINE);
    net.run_for(1700.0);
    let (first, age) = instance(&net).unwrap();
    assert!((1725..1745).contains(&age), "{age}");
    net.run_for(3600.0);
    assert_eq!([first, instance(&net).unwrap().0], ["0x80000002", "0x80000004"]);
    assert_eq!(net.route("c", "192.0.2.0/24"), "external-2 20/20 via b");
}

#[test]
fn lsas_of_a_killed_router_leave_at_max_age() {
    let mut net = settled(LINE);
    net.apply("node-kill: a");
    net.run_for(3500.0);
    assert!(instance(&net).is_some());
    net.run_for(100.0);
    assert_eq!((instance(&net), net.lsas("b", LsaKind::EXTERNAL)), (None, set([])));
}

#[test]
fn router_that_shuts_down_flushes_its_lsas_and_its_routes() {
    let mut net = settled(LINE);
    net.change("a", |router, now| router.shut_down(now));
    net.run_for(1.0);
    assert_eq!((instance(&net), net.lsas("c", LsaKind::EXTERNAL)), (None, set([])));
    assert_eq!(net.router("a").installed_routes().count(), 0);
    assert!(net.router("a").is_settled());
}

#[test]
fn restarted_router_outbids_its_old_lsa() {
    let mut net = settled(LINE);
    net.run_for(3700.0);
    assert_eq!(instance(&net).unwrap().0, "0x80000004");
    net.apply("node-kill: a");
    net.apply("node-start: a");
    net.run_for(40.0);
    assert_eq!(instance(&net).unwrap().0, "0x80000005");
    assert_eq!(net.route("c", "10.255.0.1/32"), "intra-area 20 via b");
}

#[test]
fn forged_lsa_with_the_last_sequence_number_makes_the_number_wrap() {
    let mut net = settled(LINE);
    let body = Body::Router { flags: RouterFlags::default(), links: Vec::new() };
    let forged = Lsa::new(LsaKey::router(A), Stamp::MAX, Options::EXTERNAL, &body);
    net.inject("c", "b", PacketBody::Update(vec![forged]));
    net.run_for(20.0);
    assert_eq!(instance(&net).unwrap().0, "0x80000001");
    assert_eq!(net.route("c", "10.255.0.1/32"), "intra-area 20 via b");
}

#[test]
fn lsa_in_a_routers_name_that_it_does_not_originate_is_flushed() {
    let mut net = settled(LINE);
    let key = LsaKey { kind: LsaKind::SUMMARY, id: 0xcb00_7100, origin: A };
    let body = Body::Summary { mask: [255, 255, 255, 0].into(), metric: 1 };
    net.inject(
        "c",
        "b",
        PacketBody::Update(vec![Lsa::new(key, Stamp(7), Options::EXTERNAL, &body)]),
    );
    assert_eq!(net.lsas("b", LsaKind::SUMMARY).len(), 1);
    net.run_for(10.0);
    assert_eq!(net.lsas("b", LsaKind::SUMMARY), set([]));
}
