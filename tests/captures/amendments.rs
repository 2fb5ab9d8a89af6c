//! `verify` names the amendments that a router has, and no others.

use crate::common::{ospf_ns, run};
use crate::frames::{self, DBD, Frame};
use crate::support::*;
use serde_json::Value;
use std::collections::BTreeSet;

const REPAIRS: [&str; 4] = ["loading-done", "dbd-headers", "clean-requests", "fresh-stamp"];

fn beyond_repairs(verdict: &Value) -> BTreeSet<String> {
    assert_eq!(findings(verdict, "violations"), []);
    needed(verdict).into_iter().filter(|name| !REPAIRS.contains(&name.as_str())).collect()
}

/// A network that gives the amendment an occasion to show.
fn occasion(amendment: &str) -> &'static str {
    match amendment {
        "dynamic-adj" => LAN,
        // The master misses the slave's first answers, and so is in ExStart when an update comes.
        "exchange-first" => {
            "nodes: {r1: {}, r2: {}, r3: {boot: 2.5s}}\n\
             links: [{nodes: [r1, r2], drop: ['r1:dbd:2,3,4']}, [r1, r3]]\n"
        }

        _ => EVENTFUL,
    }
}

#[test]
fn each_amendment_switched_on_alone_is_named_alone() {
    let table = run(ospf_ns().args(["amendments", "--json"])).exits(0).json();
    for row in table.as_array().unwrap() {
        let name = row["name"].as_str().unwrap();
        // The next test gives `strict-duplicates` its rare occasion.
        if REPAIRS.contains(&name) || name == "strict-duplicates" {
            continue;
        }
        let mut set = strings(&row["needs"]);
        set.insert(name.into());
        set.retain(|name| !REPAIRS.contains(&name.as_str()));
        let amend = format!("amend: [{}]", Vec::from_iter(set.clone()).join(", "));
        assert_eq!(beyond_repairs(&verify(&simulate(&with(&amend, occasion(name)), 0))), set);
        assert_eq!(
            beyond_repairs(&verify(&simulate(occasion(name), 0))),
            [].into(),
            "without {name}"
        );
    }
}

#[test]
fn a_master_that_starts_again_on_a_number_that_has_passed_needs_strict_duplicates() {
    // The slave restarts in mid-exchange, and the Hello that would say so is lost.
    let topology = "nodes: [r1, r2]\nlinks: [{nodes: [r1, r2], drop: ['r2:dbd:2', 'r1:hello:3']}]\n\
                    events: [{at: 1.5s, node-kill: r1}, {at: 1.6s, node-start: r1}]\n";
    let mut frames = frames::read(&simulate(&with("amend: [strict-duplicates]", topology), 0));
    frames.retain(|frame| frame.time.as_millis() != 1600);
    let opens_again = |frame: &&mut Frame| frame.kind() == DBD && frame.time.as_secs() == 2;
    frames.iter_mut().find(opens_again).unwrap().edit(|packet| packet[28..32].fill(0));
    assert_eq!(beyond_repairs(&verify_frames(&frames)), ["strict-duplicates".into()].into());
}

#[test]
fn the_model_needs_only_the_repairs_with_loss_and_with_delay() {
    for seed in 0..rounds(3) {
        for defaults in ["kind: model", "loss: 15%", "delay: 300ms"] {
            for topology in [PAIR, SQUARE, LAN, EVENTFUL] {
                let verdict = verify(&simulate(&with(defaults, topology), seed));
                assert_eq!(
                    beyond_repairs(&verdict),
                    [].into(),
                    "seed {seed}, {defaults}, {topology}"
                );
            }
        }
    }
}

#[test]
fn a_model_lab_needs_only_the_repairs() {
    let verdict = verify(&record(include_str!("../../netns/topo.yaml")));
    assert_eq!(beyond_repairs(&verdict), [].into());
    assert!(needed(&verdict).is_superset(&["dbd-headers".into(), "loading-done".into()].into()));
}

#[test]
fn the_printed_model_needs_no_amendment() {
    let verdict = verify(&simulate(
        &with("kind: printed", &format!("{PAIR}expect: [{{not-converged: {{within: 2s}}}}]")),
        0,
    ));
    assert_eq!(findings(&verdict, "violations"), []);
    assert_eq!(needed(&verdict), [].into());
}

#[test]
fn only_the_router_that_has_an_amendment_needs_it_and_the_evidence_is_its_own_packet() {
    let capture =
        simulate("nodes: {r1: {}, r2: {amend: [no-echo]}, r3: {}}\nlinks: [[r1, r2], [r2, r3]]", 0);
    let verdict = verify(&capture);
    let needs =
        |router: usize| strings(&verdict["routers"][router]["amendments"]).contains("no-echo");
    assert_eq!([0, 1, 2].map(needs), [false, true, false]);
    let mut evidence = verdict["routers"][1]["evidence"].as_array().unwrap().iter();
    let evidence = evidence.find(|one| one["amendment"] == "no-echo").unwrap();
    assert_eq!((&evidence["process"], &evidence["line"]), (&"UPD".into(), &13.into()));
    let frame = &frames::read(&capture)[evidence["frame"].as_u64().unwrap() as usize - 1];
    assert_eq!(frame.router(), 0x0aff_0002);
    on(&["verify", "--explain"], &capture).exits(0).says("does not flood it back").says("§13.3");
}
