//! The engine's own behaviour: time, loss, forwarding and the instant of convergence.

use super::testing::Net;
use crate::base::Time;
use crate::wire::{PacketBody, PacketType};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const PAIR: &str = "nodes: [a, b]\nlinks: [[a, b]]";

fn linked(settings: &str) -> String {
    format!("nodes: [a, b]\nlinks: [{{nodes: [a, b], {settings}}}]")
}

#[test]
fn a_seed_decides_a_run() {
    let packets = |seed| {
        let mut net = Net::seeded(&linked("loss: 20%"), seed);
        net.run_for(30.0);
        std::mem::take(&mut net.log().packets)
    };
    assert_eq!(packets(7), packets(7));
    assert_ne!(packets(7), packets(8));
}

#[test]
fn the_share_of_lost_packets_is_the_loss() {
    let mut net = Net::new(&linked("loss: 10%"));
    net.run_for(3000.0);
    let packets = &net.log().packets;
    let share = packets.iter().filter(|sent| sent.lost).count() as f64 / packets.len() as f64;
    assert!((0.085..0.115).contains(&share), "{share}");
}

#[test]
fn a_chosen_packet_is_lost_and_no_other() {
    let mut net = Net::new(&linked("drop: [{from: b, type: dbd, nth: 2}]"));
    net.converge();
    let packets = &net.log().packets;
    let is_match = |sent: &&super::testing::Sent| {
        sent.node == 1 && sent.datagram.packet_type() == Some(PacketType::Dbd)
    };
    let lost: Vec<_> = packets.iter().filter(|sent| sent.lost).collect();
    assert_eq!(lost, [packets.iter().filter(is_match).nth(1).unwrap()]);
}

#[test]
fn a_delay_holds_a_packet_for_that_long() {
    let mut net = Net::new(&linked("delay: 250ms"));
    net.converge();
    let packets = &net.log().packets;
    let mut dbds =
        packets.iter().filter(|sent| sent.datagram.packet_type() == Some(PacketType::Dbd));
    let first = dbds.next().unwrap().time;
    let answer = dbds.find(|sent| sent.time > first).unwrap().time;
    assert_eq!(answer.since(first).as_millis(), 251);
}

#[test]
fn convergence_waits_for_a_late_boot() {
    let mut net = Net::new("nodes: {a: {}, b: {boot: 90s}}\nlinks: [[a, b]]");
    assert!(net.converge() > Time(90_000_000));
    assert!(net.log().packets.iter().all(|sent| sent.node == 0 || sent.time >= Time(90_000_000)));
}

#[test]
fn convergence_is_the_first_quiet_instant() {
    let mut net = Net::new(PAIR);
    let converged = net.converge();
    net.run_for(60.0);
    let is_work =
        |sent: &&super::testing::Sent| !matches!(sent.packet().body, PacketBody::Hello(_));
    let last = net.log().packets.iter().rfind(is_work).unwrap().time;
    assert!(last < converged && converged.since(last).as_millis() < 250, "{last:?} {converged:?}");
}

#[test]
fn routers_that_never_go_quiet_are_stopped_and_told_why() {
    let mut net = Net::new(&format!("defaults: {{kind: printed}}\n{PAIR}"));
    assert!(net.try_converge().unwrap_err()[0].contains("loading-done"));
}

#[test]
fn a_virtual_links_packets_are_forwarded_through_its_transit_area() {
    let mut net = Net::new(
        "defaults: {kind: rfc}
        nodes: [core, a, middle, b, far]
        links:
          - [core, a]
          - {nodes: [a, middle], area: 1}
          - {nodes: [middle, b], area: 1}
          - {nodes: [b, far], area: 2}
        virtual-links: [{nodes: [a, b], area: 1}]",
    );
    net.converge();
    let middle = net.id("middle");
    assert!(net.log().packets.iter().any(|sent| sent.node == middle && sent.line.is_none()));
    assert!(net.sim.ping(net.id("far"), net.topology.address_of(0).unwrap()));
}

#[test]
fn a_ping_needs_the_way_back_too() {
    let mut net = Net::new("nodes: {h: {kind: host}, a: {}, b: {}}\nlinks: [[h, a], [a, b]]");
    net.converge();
    let far = net.topology.address_of(net.id("b")).unwrap();
    assert!(net.sim.ping(net.id("h"), far));
    net.apply("link-cut: {from: b, to: a}");
    assert!(!net.sim.ping(net.id("h"), far));
}

#[test]
fn an_injected_packet_is_handled_as_its_senders() {
    let mut net = Net::new(PAIR);
    net.converge();
    net.log().packets.clear();
    let key = crate::base::LsaKey::router(net.topology.nodes[1].router_id);
    net.inject("a", "b", PacketBody::Request(vec![key]));
    assert!(matches!(net.log().packets[0].packet().body, PacketBody::Update(_)));
}

#[test]
fn every_network_type_converges_after_each_of_many_random_faults() {
    let networks = ["broadcast", "nbma", "point-to-multipoint"];
    let kinds = networks.map(|network| ("rfc", network));
    for (kind, network) in
        kinds.into_iter().chain([("model", networks[2]), ("simple", networks[2])])
    {
        let mut net = Net::seeded(
            &format!(
                "defaults: {{kind: {kind}}}
                nodes: [a, b, c, d, e]
                links: [{{nodes: [a, b, c, d], network: {network}}}, [d, e], [e, a], [b, e]]"
            ),
            1,
        );
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..40 {
            net.converge();
            let mut pick =
                |choices: &[&'static str]| choices[random.next_u32() as usize % choices.len()];
            let (node, link) = (pick(&["a", "b", "c", "d", "e"]), pick(&["d, e", "e, a", "b, e"]));
            let event = pick(&[
                "link-down",
                "link-cut",
                "link-up",
                "link-up",
                "node-kill",
                "node-stop",
                "node-start",
                "node-start",
                "node-start",
            ]);
            match event.starts_with("link") {
                true => net.apply(&format!("{event}: [{link}]")),
                false => net.apply(&format!("{event}: {node}")),
            }
        }
    }
}
