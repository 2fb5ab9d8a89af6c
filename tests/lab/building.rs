//! What `up` builds.

use crate::common::{Graph, Lab, loopback, run, tshark, wait_until};
use crate::{PAIR, PROMPT, host};
use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

#[test]
fn the_first_lab_converges_forwards_and_leaves_only_its_capture() {
    let before = host::network();
    let lab = Lab::new(include_str!("../../netns/topo.yaml"));
    lab.start(&["--pcap", "lab.pcapng"]).exits(0).says("converged in").says("ospf-ns down");
    Graph::new(4, &[(0, 1, 10), (1, 2, 10), (2, 3, 10), (3, 0, 10), (1, 3, 20)])
        .assert_routes(&lab);
    for (from, to) in (0..4).flat_map(|from| (0..4).map(move |to| (from, to))) {
        let ping = ["ping", "-c", "1", "-W", "5", "-I", &loopback(from), &loopback(to)];
        lab.exec(&Graph::name(from), &ping).exits(0);
    }
    lab.exec("r1", &["ip", "route", "show", "proto", "ospf"]).exits(0).says("10.255.0.3");
    assert_eq!(host::namespaces(&lab).len(), 4);
    assert_eq!(host::network(), before);
    lab.down();
    host::assert_nothing_is_left(&lab);

    let fields = ["ospf.msg", "ip.ttl", "ip.dsfield", "frame.comment"];
    let packets = tshark(&lab.path("lab.pcapng"), "ospf", &fields);
    assert_eq!(BTreeSet::from_iter(packets.iter().map(|packet| &packet[0])).len(), 5);
    for packet in packets {
        assert!(
            packet[1] == "1" && packet[2] == "0xc0" && packet[3].starts_with('r'),
            "{packet:?}"
        );
    }
}

#[test]
fn abilene_has_the_shortest_paths_in_every_kernel() {
    let graph = Graph::abilene();
    graph.assert_routes(&Lab::up(&graph.yaml(&["model"])));
}

#[test]
fn a_grid_that_needs_several_threads_has_every_equal_cost_path() {
    let graph = Graph::grid(6);
    graph.assert_routes(&Lab::up(&graph.yaml(&["rfc"])));
}

#[test]
fn the_simple_model_runs_on_real_packets() {
    let graph = Graph::ring(3);
    graph.assert_routes(&Lab::up_with(&graph.yaml(&["model"]), &["--kind", "simple"]));
}

#[test]
fn hosts_reach_each_other_and_a_stub_network_across_a_lan() {
    for kind in ["model", "rfc"] {
        let nodes = "nodes: {r1: {}, r2: {}, r3: {}, h1: {kind: host}, h2: {kind: host}}";
        let links = "links: [[r1, r2, r3], [r1, h1], [r2, h2], {nodes: [r3], subnet: 10.9.9.0/24}]";
        let lab = Lab::up(&format!("defaults: {{kind: {kind}}}\n{PROMPT}{nodes}\n{links}"));
        assert!(lab.ping("h1", "10.0.0.6") && lab.ping("h2", "10.9.9.1"), "{kind}");
        lab.run(&["link", "down", "r1", "h1"]);
        lab.run(&["link", "up", "r1", "h1"]);
        lab.run(&["wait"]);
        assert!(lab.ping("h1", "10.0.0.6"), "{kind}: the host has lost its default route");
    }
}

#[test]
fn a_hub_joins_more_groups_than_one_socket_may() {
    let star = Graph::new(26, &Vec::from_iter((1..26).map(|leaf| (0, leaf, 10))));
    star.assert_routes(&Lab::up(&star.yaml(&["rfc"])));
}

#[test]
fn a_soft_limit_on_open_files_is_raised_and_a_hard_one_is_named() {
    let lab = Lab::new(&Graph::ring(20).yaml(&["rfc"]));
    let limited = |limit: &str| {
        let up = lab.up_command(&[]);
        let mut command = Command::new("prlimit");
        command.args([limit, "setpriv", "--bounding-set=-sys_resource"]);
        run(command
            .arg(up.get_program())
            .args(up.get_args())
            .env("OSPF_NS_STATE_DIR", lab.path("state")))
    };
    limited("--nofile=64:64").exits(2).says("ulimit -n 144");
    host::assert_nothing_is_left(&lab);
    limited("--nofile=32:1024").exits(0);
}

#[test]
fn up_waits_for_a_router_that_boots_late() {
    let lab = Lab::new("nodes: {r1: {}, r2: {boot: 2s}}\nlinks: [[r1, r2]]");
    assert!(lab.start(&["--json"]).exits(0).json()["time"].as_f64().unwrap() > 2.0);
    assert!(lab.ping("r1", &loopback(1)));
}

#[test]
fn a_network_in_parts_converges_and_says_so() {
    Lab::new("nodes: [r1, r2, r3]\nlinks: [[r1, r2]]").start(&[]).exits(0).says("2 parts");
}

#[test]
fn a_name_in_use_is_refused_and_replace_rebuilds() {
    let lab = Lab::up_with(PAIR, &["--pcap", "lab.pcapng"]);
    let first = host::supervisor(&lab);
    fs::write(lab.path("old.pcapng"), "precious").unwrap();
    lab.start(&["--pcap", "old.pcapng"]).exits(2).says("already exists").says("--replace");
    assert_eq!(fs::read_to_string(lab.path("old.pcapng")).unwrap(), "precious");
    assert!(host::supervisor(&lab) == first && lab.ping("r1", &loopback(1)));

    fs::write(lab.file(), "nodes: [r1, r1]").unwrap();
    lab.start(&["--replace"]).exits(2);
    fs::write(lab.file(), Graph::ring(3).yaml(&["model"])).unwrap();
    lab.start(&["--replace", "--pcap", "missing/lab.pcapng"]).exits(2).says("cannot write");
    assert_eq!(host::supervisor(&lab), first);
    lab.start(&["--replace", "--pcap", "lab.pcapng"]).exits(0);
    Graph::ring(3).assert_routes(&lab);
}

#[test]
fn two_ups_that_race_give_one_lab_and_one_error() {
    let lab = Lab::new(PAIR);
    let mut ends = std::thread::scope(|scope| {
        [scope.spawn(|| lab.start(&[])), scope.spawn(|| lab.start(&[]))]
            .map(|up| up.join().unwrap())
    });
    ends.sort_by_key(|ran| ran.code);
    let [winner, loser] = ends;
    winner.exits(0);
    loser.exits(2).says("already exists");
    assert!(lab.ping("r1", &loopback(1)));
}

#[test]
fn hyphens_in_names_do_not_make_labs_collide() {
    let lab = Lab::up("nodes: {b-c: {loopback: 10.1.1.1/32}}");
    let other = format!("{}-b", lab.name);
    fs::write(lab.path("other.yaml"), "nodes: {c: {loopback: 10.2.2.2/32}}").unwrap();
    lab.run(&["up", "other.yaml", "--name", &other]);
    lab.try_run(&["show", "routes"]).exits(2).says("--lab");
    lab.try_run(&["down"]).exits(2).says("--all");
    lab.try_run(&["exec", "--lab", &other, "c", "--", "ip", "address"]).says("10.2.2.2");
    lab.run(&["down", &other]);
    lab.exec("b-c", &["ip", "address"]).exits(0).says("10.1.1.1");
}

#[test]
fn a_namespace_that_is_not_the_labs_is_left_alone() {
    let lab = Lab::new(PAIR);
    // Another lab holds /run/netns, so that `ip` leaves no mount of its own behind.
    let _neighbour = Lab::up("nodes: [r1]");
    let foreign = format!("{}-r1", lab.name);
    run(Command::new("ip").args(["netns", "add", &foreign])).exits(0);
    let (up, down) = (lab.start(&[]), lab.try_run(&["down"]));
    let left = host::namespaces(&lab);
    run(Command::new("ip").args(["netns", "delete", &foreign])).exits(0);
    assert_eq!((up.code, down.code, left), (Some(0), Some(0), vec![foreign]));
}

#[test]
fn odd_names_stay_text() {
    let names = ["../../escape", "$(touch pwned); x", "Zürich Hbf", &"long".repeat(60)];
    let topology = serde_json::json!({"nodes": names, "links": [[names[0], names[1]], [names[1], names[2]], [names[2], names[3]]]});
    let lab = Lab::up(&topology.to_string());
    assert!(names.iter().all(|name| lab.ping(name, &loopback(0))));
    assert_eq!(host::namespaces(&lab).len(), 4);
    lab.run(&["up", lab.file().to_str().unwrap(), "--name", "../outside", "--no-wait"]);
    assert!(!lab.path("outside").exists() && !lab.path("pwned").exists());
    lab.down();
    host::assert_nothing_is_left(&lab);
}

#[test]
fn the_trace_can_be_read_while_the_lab_runs() {
    let lab = Lab::up_with(PAIR, &["--trace", "steps.jsonl"]);
    let read = || fs::read_to_string(lab.path("steps.jsonl")).unwrap();
    let converged = read();
    assert!(converged.contains("negotiate_slave") && converged.contains("\"r2\""), "{converged}");
    wait_until("later Hellos are in the trace", || read().len() > converged.len());
    lab.down();
    assert!(read().lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()));
}
