//! Network types, the election, and interfaces that change.

use super::{set, settled};
use crate::base::LsaKind;
use crate::model::Line;
use crate::model::State::{Full, TwoWay};
use crate::sim::testing::Net;

fn lan(network: &str, nodes: &str) -> String {
    format!(
        "defaults: {{kind: rfc}}\nnodes: {nodes}\nlinks: [{{nodes: [a, b, c, d], network: {network}}}]"
    )
}

fn roles(net: &Net, of: &str) -> String {
    let rows = net.router(of).neighbours(net.sim.now());
    rows.iter().map(|row| row.role.unwrap().to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn priority_then_id_wins_and_the_backup_takes_over() {
    // §9.5.1: on NBMA, a router that cannot stand exchanges Hellos only with the two elected.
    for (network, others) in [("broadcast", "DR DROther BDR"), ("nbma", "DR BDR")] {
        let mut net = settled(&lan(network, "{a: {priority: 0}, b: {priority: 9}, c: {}, d: {}}"));
        assert_eq!(roles(&net, "a"), others, "{network}");
        assert_eq!(net.states("d"), [Full; 3]);
        assert_eq!(net.lsas("a", LsaKind::NETWORK), set(["10.128.0.2 from 10.255.0.2"]));
        assert_eq!(net.route("a", "10.255.0.3/32"), "intra-area 10 via c");
        net.apply("node-stop: b");
        net.run_for(20.0);
        assert_eq!(roles(&net, "a"), "BDR DR", "{network}");
        assert_eq!(net.lsas("a", LsaKind::NETWORK), set(["10.128.0.4 from 10.255.0.4"]));
        assert_eq!(net.route("a", "10.255.0.3/32"), "intra-area 10 via c");
    }
}

#[test]
fn late_router_with_a_better_claim_does_not_pre_empt_nor_wait() {
    let mut net =
        Net::new(&lan("broadcast", "{a: {}, b: {}, c: {}, d: {priority: 200, boot: 20s}}"));
    net.run_for(22.5);
    assert_eq!(roles(&net, "a"), "BDR DR DROther");
    assert_eq!(net.states("d"), [TwoWay, Full, Full]);
}

#[test]
fn first_election_waits_for_the_dead_interval() {
    let mut net = Net::new(&format!("timers: {{dead: 7}}\n{}", lan("broadcast", "[a, b, c, d]")));
    net.run_for(6.9);
    assert_eq!(net.states("a"), [TwoWay; 3]);
    net.run_for(0.2);
    assert_eq!(net.states("a")[2], Full);
}

#[test]
fn lan_where_nobody_stands_forms_no_adjacency() {
    let net = settled(&lan("broadcast", "[a, b, c, d]").replace("rfc", "rfc, priority: 0"));
    assert_eq!(net.states("a"), [TwoWay; 3]);
    assert_eq!(net.route("a", "10.255.0.2/32"), "none");
}

#[test]
fn without_dynamic_adj_a_lan_is_a_full_mesh_with_no_network_lsa() {
    let nodes = "nodes: [a, b, c, d]\nlinks: [[a, b, c, d]]";
    let elected = settled(&format!("defaults: {{kind: rfc}}\n{nodes}"));
    let meshed = settled(&format!("defaults: {{kind: rfc, without: [dynamic-adj]}}\n{nodes}"));
    assert_eq!(
        (elected.states("a"), meshed.states("a")),
        (vec![TwoWay, Full, Full], vec![Full; 3])
    );
    assert_eq!(meshed.lsas("a", LsaKind::NETWORK), set([]));
    assert_eq!(meshed.route("a", "10.255.0.2/32"), "intra-area 10 via b");
    assert_eq!(meshed.route("a", "10.128.0.2/32"), "intra-area 10 via b");
}

#[test]
fn parallel_links_are_two_paths_and_one_outlives_the_other() {
    let mut net = settled("defaults: {kind: rfc}\nnodes: [a, b]\nlinks: [[a, b], [a, b]]");
    assert_eq!(net.route("a", "10.255.0.2/32"), "intra-area 10 via b b");
    net.change("a", |router, now| router.set_link(now, 0, false));
    net.run_for(0.01);
    assert_eq!(net.route("a", "10.255.0.2/32"), "intra-area 10 via b");
    assert_eq!(net.router("a").installed_routes().last().unwrap().1[0].interface, 1);
}

#[test]
fn route_turns_at_once_even_while_the_new_lsa_is_held() {
    let mut net =
        Net::new("defaults: {kind: rfc}\nnodes: [a, b, c]\nlinks: [[a, b], [b, c], [a, c]]");
    net.converge();
    net.apply("link-down: [a, b]");
    net.run_for(0.01);
    assert_eq!(net.route("a", "10.255.0.2/32"), "intra-area 20 via c");
    assert!(!net.router("a").is_settled());
}

#[test]
fn model_tells_of_a_lost_carrier_only_when_the_neighbour_dies() {
    let mut net = settled("nodes: [a, b, c]\nlinks: [[a, b], [b, c], [a, c]]");
    let originations = |net: &mut Net| -> Vec<_> {
        let events = net.log().events.drain(..).filter(|(node, _)| *node == 0);
        events
            .map(|(_, event)| event.line)
            .filter(|line| [24, 39].map(Line::ospf).contains(line))
            .collect()
    };
    net.apply("link-down: [a, b]");
    net.run_for(2.5);
    assert_eq!(originations(&mut net), []);
    net.run_for(3.0);
    assert_eq!(originations(&mut net), [Line::ospf(24)]);
    assert_eq!(net.route("c", "10.0.0.0/30"), "none");
}

#[test]
fn passive_interface_is_advertised_and_silent() {
    let net = settled(
        "defaults: {kind: rfc}\nnodes: [a, b, c]\nlinks: [[a, b], {nodes: {b: {passive: true}, c: {}}}]",
    );
    assert_eq!(net.route("a", "10.0.0.4/30"), "intra-area 20 via b");
    assert_eq!((net.states("b"), net.states("c")), (vec![Full], vec![]));
}

#[test]
fn new_cost_and_new_address_reach_the_other_routers() {
    for kind in ["model", "rfc"] {
        let mut net =
            settled(&format!("defaults: {{kind: {kind}}}\nnodes: [a, b]\nlinks: [[a, b], [b]]"));
        net.change("b", |router, now| {
            router.set_address(now, 1, "198.51.100.1/24".parse().unwrap());
            router.set_cost(now, 1, 33);
        });
        net.run_for(10.0);
        assert_eq!(net.route("a", "198.51.100.0/24"), "intra-area 43 via b", "{kind}");
        assert_eq!(net.route("a", "10.64.0.0/24"), "none");
    }
}
