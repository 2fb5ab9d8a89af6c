//! The judge against tables written out by hand, and the player against a simulation.

use super::*;
use crate::sim::testing::{Net, action, parse};
use crate::topology::NeighbourState::{self, ExStart, Full, Init, TwoWay};
use crate::topology::Topology;
use std::net::Ipv4Addr;
use std::time::Duration;

/// Links 10.0.0.0, .4, .8 and .12. r1's neighbours are 10.0.0.2 and 10.0.0.13.
const SQUARE: &str = "defaults: {kind: rfc}
    nodes: [r1, r2, r3, r4]
    links: [[r1, r2], [r2, r3], [r3, r4], [r4, r1]]";
const R1_IN_SQUARE: [&str; 5] = [
    "10.255.0.2/32 10.0.0.2",
    "10.255.0.3/32 10.0.0.13 10.0.0.2",
    "10.255.0.4/32 10.0.0.13",
    "10.0.0.4/30 10.0.0.2",
    "10.0.0.8/30 10.0.0.13",
];

fn implied(text: &str, events: &[&str]) -> (Topology, Implied) {
    let topology = parse(text);
    let mut conditions = Conditions::new(&topology);
    events.iter().for_each(|event| conditions.apply(&action(text, event)));
    let implied = Implied::new(&topology, &conditions);
    (topology, implied)
}

/// The gaps in the first node's table, whose rows are a prefix and its gateways.
fn route_gaps(text: &str, events: &[&str], table: &[&str]) -> Vec<String> {
    let rows = table.iter().map(|row| {
        let (prefix, gateways) = row.split_once(' ').unwrap();
        (prefix.parse().unwrap(), gateways.split(' ').map(|text| text.parse::<Ipv4Addr>().unwrap()))
    });
    let (_, implied) = implied(text, events);
    let gaps = implied.route_gaps(0, rows);
    gaps.iter().map(Gap::to_string).collect()
}

/// The gaps of the first node, if it holds the others on the first link in these states.
fn neighbour_gaps(text: &str, events: &[&str], states: &[NeighbourState]) -> Vec<String> {
    let (topology, implied) = implied(text, events);
    let heard = topology.links[0].ends[1..].iter().zip(states).map(|(end, &state)| Heard {
        router_id: topology.nodes[end.node].router_id,
        address: end.interface.address.addr(),
        state,
        role: None,
    });
    implied.neighbour_gaps(0, heard).iter().map(Gap::to_string).collect()
}

const NONE: [&str; 0] = [];

#[test]
fn a_table_needs_every_equal_cost_next_hop() {
    assert_eq!(route_gaps(SQUARE, &[], &R1_IN_SQUARE), NONE);
    let mut table = R1_IN_SQUARE;
    table[1] = "10.255.0.3/32 10.0.0.2";
    let gap = "r1 reaches r3 (10.255.0.3/32) via r2 (10.0.0.2); \
               it should go via r2 (10.0.0.2) and r4 (10.0.0.13)";
    assert_eq!(route_gaps(SQUARE, &[], &table), [gap]);
}

#[test]
fn a_missing_route_is_named_with_its_next_hop() {
    let gap = "r1 has no route to r2 (10.255.0.2/32); it should go via r2 (10.0.0.2)";
    assert_eq!(route_gaps(SQUARE, &[], &R1_IN_SQUARE[1..]), [gap]);
}

#[test]
fn routes_into_a_partition_are_stale() {
    let cuts = ["link-cut: [r1, r2]", "link-cut: {from: r4, to: r1}"];
    assert_eq!(route_gaps(SQUARE, &cuts, &[]), NONE);
    let gaps = route_gaps(SQUARE, &cuts, &R1_IN_SQUARE);
    assert_eq!(gaps.iter().filter(|gap| gap.contains("still has a route")).count(), 5);
}

#[test]
fn a_stopped_router_takes_its_loopback_and_leaves_its_subnets() {
    let table = [&R1_IN_SQUARE[..1], &R1_IN_SQUARE[2..]].concat();
    assert_eq!(route_gaps(SQUARE, &["node-kill: r3"], &table), NONE);
    assert_eq!(route_gaps(SQUARE, &["node-kill: r3"], &R1_IN_SQUARE).len(), 1);
    assert_eq!(route_gaps(SQUARE, &["node-kill: r1"], &[]), NONE);
}

#[test]
fn only_the_model_may_keep_the_subnet_of_a_dead_link() {
    let mut table = R1_IN_SQUARE;
    table[1] = "10.255.0.3/32 10.0.0.13";
    let down = ["link-down: [r2, r3]"];
    assert_eq!(route_gaps(&SQUARE.replace("rfc", "model"), &down, &table), NONE);
    let gap = "r1 still has a route to 10.0.0.4/30, which it should not reach";
    assert_eq!(route_gaps(SQUARE, &down, &table), [gap]);
}

#[test]
fn of_parallel_links_the_cheaper_is_the_way() {
    let text = "nodes: [a, b]\nlinks: [{nodes: [a, b], cost: 20}, [a, b]]";
    assert_eq!(route_gaps(text, &[], &["10.255.0.2/32 10.0.0.6"]), NONE);
    assert_eq!(route_gaps(text, &[], &["10.255.0.2/32 10.0.0.2"]).len(), 1);
}

#[test]
fn a_host_carries_no_transit_and_its_subnet_is_announced() {
    let text = "nodes: {a: {}, b: {}, h: {kind: host}, c: {}}\nlinks: [[a, b], [b, h], [h, c]]";
    assert_eq!(route_gaps(text, &[], &["10.255.0.2/32 10.0.0.2", "10.0.0.4/30 10.0.0.2"]), NONE);
}

#[test]
fn a_multipoint_subnet_is_the_models_and_host_routes_are_anyones() {
    let text = |kind| {
        format!(
            "defaults: {{kind: {kind}}}\nnodes: [a, b, c, d]\n\
             links: [[a, b], {{nodes: [b, c, d], network: point-to-multipoint}}]"
        )
    };
    let loopbacks = ["10.255.0.2/32 10.0.0.2", "10.255.0.3/32 10.0.0.2", "10.255.0.4/32 10.0.0.2"];
    let hosts = [&loopbacks[..], &["10.128.0.1/32 10.0.0.2"]].concat();
    assert_eq!(route_gaps(&text("frr"), &[], &hosts), NONE);
    assert!(route_gaps(&text("model"), &[], &hosts)[0].contains("no route to 10.128.0.0/24"));
}

#[test]
fn a_pair_that_adj_leaves_out_may_go_either_way() {
    let text = "nodes: [a, b, c]\nlinks: [{nodes: [a, b, c], adjacencies: [[a, b], [b, c]]}]";
    for gateway in ["10.255.0.3/32 10.128.0.2", "10.255.0.3/32 10.128.0.3"] {
        assert_eq!(route_gaps(text, &[], &["10.255.0.2/32 10.128.0.2", gateway]), NONE);
    }
    assert_eq!(route_gaps(text, &[], &["10.255.0.2/32 10.128.0.2"]).len(), 1);
    assert_eq!(neighbour_gaps(text, &[], &[Full, TwoWay]), NONE);
    assert_eq!(neighbour_gaps(text, &[], &[Full, Init]).len(), 1);
}

#[test]
fn on_a_lan_a_router_is_full_with_all_or_with_the_two_elected() {
    let text = "defaults: {kind: rfc}\nnodes: [a, b, c, d]\nlinks: [[a, b, c, d]]";
    for (states, holds) in [
        ([Full, Full, Full], true),
        ([TwoWay, Full, Full], true),
        ([TwoWay, TwoWay, Full], false),
        ([ExStart, Full, Full], false),
        ([Init, Full, Full], false),
    ] {
        assert_eq!(neighbour_gaps(text, &[], &states).is_empty(), holds, "{states:?}");
    }
}

#[test]
fn ends_that_disagree_are_a_gap_with_its_reason() {
    let text = "defaults: {kind: rfc}\nnodes: [a, b]\nlinks: [{nodes: {a: {mtu: 1400}, b: {}}}]";
    let gap =
        "a holds b (10.0.0.2) in ExStart, not Full: their ends of the link disagree on the MTU";
    assert_eq!(neighbour_gaps(text, &[], &[ExStart]), [gap]);
}

#[test]
fn across_a_cut_only_init_may_remain() {
    let (text, cut) = ("nodes: [a, b]\nlinks: [[a, b]]", ["link-cut: {from: a, to: b}"]);
    assert_eq!(neighbour_gaps(text, &cut, &[Init]), NONE);
    assert!(neighbour_gaps(text, &cut, &[Full])[0].contains("still holds b"));
}

#[test]
fn a_stub_area_implies_a_default_route_and_no_external() {
    let text = "defaults: {kind: rfc}
        areas: {1: {type: totally-stubby}}
        nodes: {a: {}, b: {}, c: {external: [{prefix: 192.0.2.0/24}]}}
        links: [{nodes: [a, b], area: 1}, [b, c]]";
    assert_eq!(route_gaps(text, &[], &["0.0.0.0/0 10.0.0.2"]), NONE);
    assert_eq!(route_gaps(text, &[], &["192.0.2.0/24 10.0.0.2"]).len(), 2);
}

#[test]
fn only_frr_may_announce_a_range_into_a_totally_stubby_area() {
    let text = "defaults: {kind: rfc}
        areas: {1: {type: totally-stubby}, 2: {ranges: [10.0.0.4/30]}}
        nodes: {a: {}, b: {kind: frr}, c: {}, d: {}}
        links: [{nodes: [a, b], area: 1}, {nodes: [b, c], area: 2}, [b, d]]";
    let table = ["0.0.0.0/0 10.0.0.2", "10.0.0.4/30 10.0.0.2"];
    assert_eq!(route_gaps(text, &[], &table), NONE);
    assert_eq!(route_gaps(&text.replace("frr", "bird"), &[], &table).len(), 1);
}

fn played(story: &str) -> Playback {
    let mut net = Net::new(&format!("{SQUARE}\n    {story}"));
    play(&net.topology, &mut net.sim, Duration::from_secs(60), |_| {}).unwrap()
}

#[test]
fn a_timed_event_does_not_wait_for_convergence() {
    let playback =
        played("events: [{at: 20s, link-cut: [r1, r2]}, {after: 1s, link-up: [r1, r2]}]");
    let seen: Vec<_> = playback.phases.iter().map(|phase| (phase.at.0, phase.outcome)).collect();
    let converged = Outcome::Converged;
    assert_eq!(seen, [(0, converged), (20_000_000, Outcome::Overtaken), (21_000_000, converged)]);
    assert!(playback.holds());
}

#[test]
fn each_phase_counts_its_own_time_and_packets() {
    let playback =
        played("events: [{at: 20s, link-down: [r1, r2]}, {at: 40s, link-cut: [r3, r4]}]");
    let [start, down, cut] = &playback.phases[..] else { panic!("{playback:?}") };
    assert!(down.converged_after.unwrap() < 0.1, "{down:?}");
    assert!((3.0..4.1).contains(&cut.converged_after.unwrap()), "{cut:?}");
    let dbds = |phase: &Phase| phase.packets.of(crate::wire::PacketType::Dbd);
    assert!(dbds(start) > 0 && dbds(down) == 0 && down.packets.of_work() > 0);
}

#[test]
fn every_kind_of_expectation_can_hold_and_can_fail() {
    for (holds, fails) in [
        ("route: {from: r1, to: r3, via: [r2, r4]}", "route: {from: r1, to: r3, via: [r2]}"),
        ("route: {from: r1, to: r3, cost: 20}", "route: {from: r1, to: r3, cost: 21}"),
        ("route: {from: r1, to: 10.0.0.5}", "route: {from: r1, to: 10.0.0.4/31}"),
        ("no-route: {from: r1, to: 192.0.2.0/24}", "no-route: {from: r1, to: r3}"),
        ("neighbor: {from: r1, to: r2, state: full}", "neighbor: {from: r1, to: r2, state: down}"),
        ("ping: {from: r1, to: r3}", "ping: {from: r1, to: 192.0.2.1}"),
        ("no-ping: {from: r1, to: 192.0.2.1}", "no-ping: {from: r1, to: r3}"),
        ("converged: {within: 10s}", "converged: {within: 500ms}"),
        ("not-converged: {within: 500ms}", "not-converged: {within: 10s}"),
    ] {
        assert_eq!(played(&format!("expect: [{{{holds}}}]")).failure(), None, "{holds}");
        assert!(!played(&format!("expect: [{{{fails}}}]")).holds(), "{fails}");
    }
}

#[test]
fn an_event_without_an_action_is_checked_at_its_time() {
    let check = "expect: [{no-route: {from: r1, to: r3}}]";
    assert!(played(&format!("events: [{{at: 500ms, {check}}}]")).holds());
    assert!(!played(&format!("events: [{{after: converged, {check}}}]")).holds());
}

#[test]
fn a_wait_that_times_out_ends_the_play() {
    let playback = played(
        "events:
        - {at: 0s, link-set: {nodes: [r1, r2], drop: [{type: dbd}]}}
        - {after: converged, node-kill: r3}",
    );
    assert_eq!((playback.holds(), playback.unplayed), (false, 1));
    assert!(playback.failure().unwrap().contains("r1 holds r2 (10.0.0.2) in ExStart"));
}
