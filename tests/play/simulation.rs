//! The `sim` command.

use super::common::{Graph, tshark};
use super::{Scratch, example};
use std::collections::BTreeSet;
use std::os::unix::fs::PermissionsExt;

const PAIR: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]\n";

#[test]
fn the_same_seed_gives_the_same_bytes_and_another_seed_others() {
    let scratch = Scratch::with(&example("topo"));
    let outputs = |seed: u32| {
        let files = "--pcap c.pcapng --trace t.jsonl --report r.html";
        let ran = scratch.run(&format!("sim t.yaml --loss 15% --seed {seed} {files}")).exits(0);
        [
            ran.stdout.into_bytes(),
            scratch.read("c.pcapng"),
            scratch.read("t.jsonl"),
            scratch.read("r.html"),
        ]
    };
    let (first, again, other) = (outputs(5), outputs(5), outputs(6));
    assert!(first == again);
    assert!(first.iter().zip(&other).all(|(one, other)| one != other));
}

#[test]
fn tshark_finds_in_the_capture_the_messages_that_were_counted() {
    let scratch = Scratch::with(&example("topo"));
    let result = scratch.run("sim t.yaml --pcap c.pcapng --json").exits(0).json();
    assert_eq!(result["converged"], true);
    let capture = scratch.path("c.pcapng");
    let frames = tshark(&capture, "ospf", &["ospf.msg", "frame.interface_name", "frame.comment"]);
    for (number, name) in (1..).zip(["hello", "dbd", "request", "update", "ack"]) {
        let seen = frames.iter().filter(|frame| frame[0] == number.to_string()).count();
        assert!(seen > 0 && result["messages"][name] == seen, "{name}: {seen}, {result}");
    }
    assert!(frames.iter().any(|frame| frame[1..] == ["r1-r2", "r1 DBD 15 negotiate_slave"]));
    let faulty =
        tshark(&capture, "_ws.malformed || _ws.expert.severity >= warning", &["frame.number"]);
    assert!(faulty.is_empty(), "{faulty:?}");
}

#[test]
fn a_dbd_that_exceeds_the_mtu_is_captured_in_fragments_that_tshark_joins() {
    let late = Graph::ring(30).yaml(&["model"]).replace("r1: {", "r1: {boot: 100s, ");
    let scratch = Scratch::with(&format!("defaults: {{mtu: 576}}\n{late}"));
    scratch.run("sim t.yaml --pcap c.pcapng").exits(0);
    let capture = scratch.path("c.pcapng");
    assert!(tshark(&capture, "ip.len > 576", &["frame.number"]).is_empty());
    assert!(
        !tshark(&capture, "ospf.msg == 2 && ip.fragment.count > 1", &["frame.number"]).is_empty()
    );
}

#[test]
fn verify_finds_no_violation_in_a_simulation_of_rfc_routers() {
    let scratch = Scratch::with(&example("topo"));
    scratch.run("sim t.yaml --kind rfc --seed 1 --pcap c.pcapng").exits(0);
    let verdict = scratch.run("verify c.pcapng --json").exits(0).json();
    assert_eq!(verdict["routers"].as_array().unwrap().len(), 4);
}

#[test]
fn routes_equal_an_independent_computation_for_every_kind() {
    let graph = Graph::abilene();
    let scratch = Scratch::with(&graph.yaml(&["frr"]));
    for kind in ["model", "simple", "rfc"] {
        let result =
            scratch.run(&format!("sim t.yaml --kind {kind} --show routes --json")).exits(0).json();
        let rows = result["routes"].as_array().unwrap();
        for router in 0..graph.routers {
            for (prefix, gateways) in graph.routes(router) {
                let is_it = |row: &&serde_json::Value| {
                    row["node"] == Graph::name(router) && row["prefix"] == prefix
                };
                let hops = rows.iter().find(is_it).unwrap()["next_hops"].as_array().unwrap();
                let held = hops.iter().map(|hop| hop["gateway"].as_str().unwrap().to_owned());
                assert_eq!(held.collect::<BTreeSet<_>>(), gateways, "{kind} {router} {prefix}");
            }
        }
    }
}

#[test]
fn a_sweep_names_exactly_the_seeds_that_fail_alone() {
    let scratch = Scratch::with(&format!("{PAIR}expect: [{{converged: {{within: 5s}}}}]"));
    let sweep = scratch.run("sim t.yaml --loss 20% --seed 100 --runs 12 --json").exits(1).json();
    let failures = sweep["failures"].as_array().unwrap();
    let named: Vec<_> = failures.iter().map(|failure| failure["seed"].as_u64().unwrap()).collect();
    let fails =
        |seed: &u64| scratch.run(&format!("sim t.yaml --loss 20% --seed {seed}")).code == Some(1);
    assert_eq!(named, (100..112).filter(fails).collect::<Vec<_>>());
    assert!(named.len() < 12);
    let time = &sweep["phases"][0]["time"];
    assert!(time["min"].as_f64() <= Some(5.0) && time["max"].as_f64() > Some(5.0), "{time}");
}

#[test]
fn printed_routers_do_not_converge_and_the_reason_is_given() {
    let scratch = Scratch::with(PAIR);
    scratch.run("sim t.yaml --kind printed").exits(1).says("never go quiet");
    assert_eq!(scratch.run("sim t.yaml --kind printed --json").exits(1).json()["converged"], false);
}

#[test]
fn an_endless_flood_is_stopped_long_before_a_distant_event() {
    let scratch = Scratch::with(&format!("{PAIR}events: [{{at: 1h, node-kill: r1}}]"));
    scratch.run("sim t.yaml --kind printed").exits(1).says("without a pause");
}

#[test]
fn a_quiet_hour_has_its_hellos_and_its_refreshes() {
    let scratch = Scratch::with(PAIR);
    let messages = |flags| {
        scratch.run(&format!("sim t.yaml --kind rfc --json{flags}")).exits(0).json()["messages"]
            .clone()
    };
    let (start, hour) = (messages(""), messages(" --until 3590"));
    assert!((7170..7190).contains(&hour["hello"].as_u64().unwrap()), "{hour}");
    assert_eq!(hour["update"], start["update"].as_u64().unwrap() + 2);
}

#[test]
fn bad_input_is_refused_and_costs_no_file() {
    let scratch = Scratch::with("nodes: {r1: {}, r2: {kind: frr}}\nlinks: [[r1, r2]]");
    std::fs::write(scratch.path("old"), "kept").unwrap();
    scratch.run("sim t.yaml --pcap old").exits(2).says("--kind");
    scratch.run("sim t.yaml --kind uppaal --pcap old").exits(2).says("`check`");
    scratch.run("sim t.yaml --kind rfc --pcap old --trace no/such/folder").exits(2).says("no/such");
    scratch.run("sim t.yaml --kind rfc --pcap old --report old").exits(2).says("named twice");
    scratch.run("sim t.yaml --kind rfc --report t.yaml").exits(2).says("named twice");
    assert_eq!(scratch.read("old"), b"kept");
}

#[test]
fn a_counterexample_is_replayed_and_a_script_that_does_not_fit_is_refused() {
    let scratch = Scratch::with(PAIR);
    scratch.run("check t.yaml --kind printed --counterexample c.yaml").exits(1);
    let result = scratch.run("sim c.yaml --pcap c.pcapng --json").exits(1).json();
    assert!(result["script_steps"].as_u64() > Some(0) && result["converged"] == false, "{result}");
    let capture = scratch.read("c.pcapng");
    std::fs::write(scratch.path("t.yaml"), format!("{PAIR}script: [{{deliver: [r1, r2]}}]"))
        .unwrap();
    scratch.run("sim t.yaml --pcap c.pcapng").exits(2).says("step 1");
    assert!(scratch.read("c.pcapng") == capture);
}

#[test]
fn a_full_disk_is_an_error() {
    Scratch::with(PAIR).run("sim t.yaml --trace /dev/full").exits(2).says("cannot write");
}

#[test]
fn a_password_reaches_only_a_capture_that_others_cannot_read() {
    let link = "{nodes: [r1, r2], auth: {type: simple, key: hunter22}}";
    let scratch =
        Scratch::with(&format!("defaults: {{kind: rfc}}\nnodes: [r1, r2]\nlinks: [{link}]"));
    scratch.run("sim t.yaml --pcap c.pcapng --trace t.jsonl --report r.html").exits(0);
    let shows = |name| scratch.read(name).windows(8).any(|bytes| bytes == b"hunter22");
    assert_eq!(["c.pcapng", "t.jsonl", "r.html"].map(shows), [true, false, false]);
    assert_eq!(scratch.path("c.pcapng").metadata().unwrap().permissions().mode() & 0o077, 0);
}
