//! `link`, `node` and `wait`.

use crate::common::{Graph, Lab, loopback, wait_for};
use crate::{PAIR, PROMPT};

fn ring(kind: &str) -> (Graph, Lab) {
    let graph = Graph::ring(4);
    let lab = Lab::up(&(graph.yaml(&[kind]) + PROMPT));
    (graph, lab)
}

/// Applies a fault, waits, and gives the seconds that convergence took.
#[track_caller]
fn after(lab: &Lab, fault: &str, graph: &Graph) -> f64 {
    lab.run(&Vec::from_iter(fault.split(' ')));
    let time = lab.json(&["wait"])["time"].as_f64().unwrap();
    graph.assert_routes(lab);
    time
}

#[test]
fn routes_follow_carrier_loss_through_a_partition_and_back() {
    for kind in ["rfc", "model"] {
        let (mut graph, lab) = ring(kind);
        graph.broken.insert(0);
        after(&lab, "link down r1 r2", &graph);
        lab.try_run(&["status"]).says("Link r1-r2: down");
        graph.broken.insert(2);
        after(&lab, "link down r3-r4", &graph);
        assert!(!lab.ping("r1", &loopback(1)));
        lab.run(&["link", "up", "r3", "r4"]);
        graph.broken.clear();
        after(&lab, "link up r2 r1", &graph);
        assert!(lab.ping("r1", &loopback(1)));
    }
}

#[test]
fn a_flap_too_short_for_the_model_to_notice_loses_no_route() {
    let (graph, lab) = ring("model");
    lab.exec("r1", &["sh", "-c", "ip link set eth1 down; ip link set eth1 up"]).exits(0);
    wait_for(|| graph.check(&lab));
}

#[test]
fn a_silent_cut_is_noticed_by_the_dead_timer() {
    let (mut graph, lab) = ring("rfc");
    graph.broken.insert(0);
    assert!(after(&lab, "link cut r1 r2 --one-way", &graph) > 2.5);
    assert_eq!(lab.json(&["show", "neighbors", "r1"])[0]["state"], "Init");
    graph.broken.clear();
    after(&lab, "link up r1 r2", &graph);
}

#[test]
fn a_new_cost_moves_routes_and_outlives_a_restart() {
    let (mut graph, lab) = ring("rfc");
    graph.links[0].2 = 50;
    after(&lab, "link set r1 r2 --cost 50", &graph);
    for stop in ["node stop r1", "node stop r1 --kill"] {
        graph.stopped.insert(0);
        after(&lab, stop, &graph);
        assert_eq!(lab.json(&["status"])["labs"][0]["nodes"][0]["state"], "stopped");
        graph.stopped.clear();
        after(&lab, "node start r1", &graph);
    }
}

#[test]
fn only_a_graceful_stop_flushes_the_routers_lsa() {
    let has_live_lsa = |flags: &[&str]| {
        let (_, lab) = ring("rfc");
        lab.run(&[&["node", "stop", "r1"], flags].concat());
        lab.run(&["wait"]);
        let lsdb = lab.json(&["show", "lsdb", "r3"]);
        lsdb.as_array().unwrap().iter().any(|lsa| lsa["id"] == "10.255.0.1" && lsa["age"] != 3600)
    };
    assert_eq!((has_live_lsa(&[]), has_live_lsa(&["--kill"])), (false, true));
}

#[test]
fn on_a_lan_only_the_node_named_loses_carrier() {
    let lab = Lab::up(&format!(
        "{PROMPT}defaults: {{kind: rfc}}\nnodes: [r1, r2, r3]\nlinks: [[r1, r2, r3]]"
    ));
    lab.run(&["link", "down", "r3"]);
    lab.run(&["wait"]);
    assert!(lab.ping("r1", &loopback(1)) && !lab.kernel_routes("r1").contains_key("10.255.0.3/32"));
    lab.run(&["link", "up", "r3"]);
    lab.run(&["wait"]);
    assert!(lab.ping("r1", &loopback(2)));
}

#[test]
fn a_fault_that_names_nothing_real_is_refused() {
    let (_, lab) = ring("rfc");
    lab.try_run(&["link", "down", "r1", "r3"]).exits(2).says("no link joins");
    lab.try_run(&["link", "set", "r1", "r2"]).exits(2).says("--cost");
    lab.try_run(&["link", "set", "r1", "r2", "--drop", "r3:dbd:1"]).exits(2).says("not on link");
    lab.try_run(&["node", "stop", "r5"]).exits(2).says("unknown node");
}

#[test]
fn total_loss_is_a_partition() {
    let lab = Lab::up(PAIR);
    lab.run(&["link", "set", "r1", "r2", "--loss", "100%"]);
    lab.run(&["wait"]);
    assert!(lab.kernel_routes("r1").is_empty());
}
