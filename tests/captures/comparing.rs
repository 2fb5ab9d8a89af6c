//! `compare`, on labs and on captures.

use crate::common::{Lab, Ran, ospf_ns, run, tshark};
use crate::frames::{self, DBD};
use crate::support::*;
use serde_json::Value;

fn compare(first: &[u8], other: &[u8], flags: &[&str]) -> Ran {
    run(ospf_ns().arg("compare").arg(file(first).path()).arg(file(other).path()).args(flags))
}

fn compare_kinds(lab: &Lab, flags: &[&str]) -> Ran {
    let topology = lab.file();
    lab.try_run(&[&["compare", topology.to_str().unwrap()], flags].concat())
}

fn divergences<'a>(compared: &'a Value, amendment: &str) -> Vec<&'a Value> {
    let all = compared["divergences"].as_array().unwrap().iter();
    all.filter(|one| one["amendment"] == amendment).collect()
}

#[test]
fn the_model_and_frr_end_alike_and_frr_does_not_echo() {
    for _ in 0..rounds(1) {
        let lab = Lab::new(include_str!("../../netns/topo.yaml"));
        let flags =
            ["--kinds", "model,frr", "--json", "--report", "report.html", "--timeout", "120"];
        let compared = compare_kinds(&lab, &flags).exits(0).json();
        assert_eq!(compared["same_outcome"], true);
        let all = compared["divergences"].as_array().unwrap();
        assert!(all.iter().all(|one| one["amendment"].is_string()), "{compared:#}");
        let echo = divergences(&compared, "no-echo")[0];
        assert_eq!(
            [&echo["process"], &echo["line"], &echo["rfc"]],
            [&"UPD".into(), &13.into(), &Value::from("§13.3")]
        );

        // The frame is that node's, in a capture that is kept, and the table counts what it holds.
        let capture = lab.path(compared["runs"][1]["capture"].as_str().unwrap());
        let sender =
            tshark(&capture, &format!("frame.number == {}", echo["frame"]), &["ospf.srcrouter"]);
        assert_eq!(sender[0][0], echo["node"].as_str().unwrap().replace('r', "10.255.0."));
        assert_eq!(
            compared["runs"][1]["packets"]["update"],
            tshark(&capture, "ospf.msg == 4", &["frame.number"]).len()
        );
        assert!(std::fs::read_to_string(lab.path("report.html")).unwrap().contains("no-echo"));
        assert!(!lab.try_run(&["status"]).stdout.contains(&lab.name));
    }
}

#[test]
fn events_are_played_for_each_kind_and_bird_ends_as_rfc_does() {
    let topology = format!("{SQUARE}events: [{{after: converged, link-down: [r1, r2]}}]");
    let lab = Lab::new(&topology);
    let flags = ["--kinds", "rfc,bird", "--json", "--captures", "kept", "--timeout", "120"];
    let compared = compare_kinds(&lab, &flags).exits(0).json();
    for run in compared["runs"].as_array().unwrap() {
        assert_eq!(run["phases"].as_array().unwrap().len(), 2);
        assert!(run["capture"].as_str().unwrap().starts_with("kept/"));
    }
}

#[test]
fn a_kind_that_ends_otherwise_gives_exit_1_and_the_difference() {
    // The model reads no MTU, so it becomes adjacent where RFC 2328 does not.
    let lab = Lab::new("nodes: [r1, r2]\nlinks: [{nodes: {r1: {mtu: 1400}, r2: {}}}]");
    let ran = compare_kinds(&lab, &["--kinds", "model,rfc", "--timeout", "5"]).exits(1);
    ran.says("The outcomes differ")
        .says("r1, neighbor r2 on eth1: in model, Full; in rfc, ExStart")
        .says("mtu-mismatch");
}

#[test]
fn two_runs_of_one_kind_have_no_divergence_though_their_packets_differ() {
    let [first, other] = [1, 2].map(|seed| simulate(SQUARE, seed));
    assert_ne!(first, other);
    let compared = compare(&first, &other, &["--json"]).exits(0).json();
    assert_eq!(compared["divergences"], serde_json::json!([]));
}

#[test]
fn two_captures_diverge_by_the_one_amendment_whichever_comes_first() {
    let amended =
        SQUARE.replace("[r1, r2, r3, r4]", "{r1: {}, r2: {amend: [no-echo]}, r3: {}, r4: {}}");
    let [plain, amended] = [SQUARE, &amended].map(|topology| simulate(topology, 1));
    for (first, other, side) in [(&plain, &amended, "other"), (&amended, &plain, "first")] {
        let compared = compare(first, other, &["--json"]).exits(0).json();
        let [only] = &compared["divergences"].as_array().unwrap()[..] else {
            panic!("{compared:#}")
        };
        assert_eq!([&only["node"], &only["amendment"]], ["10.255.0.2", "no-echo"]);
        assert!(only[side].as_str().unwrap().contains("does not flood it back"));
    }
}

#[test]
fn captures_of_networks_that_differ_in_a_cost_have_different_outcomes() {
    let dearer = PAIR.replace("[[r1, r2]]", "[{nodes: [r1, r2], cost: 7}]");
    let ran = compare(&simulate(PAIR, 0), &simulate(&dearer, 0), &[]).exits(1);
    ran.says("link to 10.255.0.2 at 10").says("link to 10.255.0.2 at 7");
}

#[test]
fn a_violation_is_a_divergence_that_no_amendment_explains() {
    let good = simulate(PAIR, 0);
    let mut frames = frames::read(&good);
    let place = frames.iter().rposition(|frame| frame.kind() == DBD).unwrap();
    frames[place].edit(|packet| packet[27] ^= 1);
    let compared = compare(&good, &frames::pcapng(&frames), &["--json"]).json();
    let divergence = &compared["divergences"][0];
    assert!(divergence["amendment"].is_null() && divergence["frame"] == place + 1, "{compared:#}");
}

#[test]
fn bad_input_is_refused_before_anything_runs_or_is_overwritten() {
    let (lab, capture) = (Lab::new(PAIR), simulate(PAIR, 0));
    compare_kinds(&lab, &["--kinds", "model"]).exits(2).says("two kinds");
    compare_kinds(&lab, &["--kinds", "model,uppaal"]).exits(2).says("uppaal");
    assert!(!lab.path(&format!("{}-model.pcapng", lab.name)).exists());
    on(&["compare"], &capture).exits(2).says("name a second one");
    compare(&capture, PAIR.as_bytes(), &[]).exits(2).says("is not a capture");
    let kept = file(&capture);
    run(ospf_ns().arg("verify").arg(kept.path()).arg("--report").arg(kept.path()))
        .exits(2)
        .says("is an input");
    assert_eq!(std::fs::read(kept).unwrap(), capture);
}

#[test]
fn verify_writes_a_report_of_a_capture_that_comes_through_a_pipe() {
    let (capture, report) = (file(simulate(&with("amend: [no-echo]", PAIR), 0)), file([]));
    let mut verify = ospf_ns();
    run(verify
        .args(["verify", "-", "--report"])
        .arg(report.path())
        .stdin(capture.reopen().unwrap()))
    .exits(0);
    let page = std::fs::read_to_string(report).unwrap();
    assert!(page.contains("needs no-echo") && page.contains("negotiate_slave"));
}
