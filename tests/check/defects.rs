//! The defects of the paper's models: each is found unaided, and its counterexample replays.

use crate::common::{Lab, tshark};
use crate::{Folder, LINE, TRIANGLE, TWO, broken, shortest, steps};
use serde_json::Value;

/// Finds a counterexample, and has `sim` follow every step of it and then fail to converge.
#[track_caller]
fn find_and_replay(folder: &Folder, flags: &str) -> Value {
    let checked = folder.check(&format!("--json --counterexample run.yaml {flags}")).exits(1);
    assert!(!checked.stderr.contains("warning"), "{}", checked.stderr);
    let verdict = checked.json();
    let replayed = folder.run("sim run.yaml --json").exits(1).json();
    assert_eq!(replayed["converged"], false);
    assert_eq!(replayed["script_steps"], steps(shortest(&verdict)).len());
    verdict
}

fn wrong(verdict: &Value) -> String {
    shortest(verdict)["wrong"].to_string()
}

/// The lines of the steps that repeat for ever.
fn cycle(verdict: &Value) -> Vec<&str> {
    let run = shortest(verdict);
    let repeated = &steps(run)[run["repeats_from"].as_u64().unwrap() as usize - 1..];
    repeated.iter().map(|step| step["line"].as_str().unwrap()).collect()
}

#[test]
fn without_loading_done_two_routers_answer_each_others_lsas_for_ever() {
    let verdict = find_and_replay(&Folder::with("without: [loading-done]", TWO), "");
    assert_eq!(broken(&verdict), ["reaches-quiet"]);
    assert!(cycle(&verdict).contains(&"UPD 22"));
}

#[test]
fn without_dbd_headers_a_late_router_misses_an_lsa() {
    let verdict = find_and_replay(&Folder::with("without: [dbd-headers]", LINE), "");
    assert!(broken(&verdict).contains(&"lsdbs-agree"));
    assert!(wrong(&verdict).contains("and r3 none"));
}

#[test]
fn without_clean_requests_a_triangle_sticks_in_loading() {
    let triangle = Folder::with("without: [clean-requests]", TRIANGLE);
    let verdict = find_and_replay(&triangle, "--max-states 5000");
    assert!(wrong(&verdict).contains("in Loading, not Full"));
    assert!(cycle(&verdict).contains(&"OSPF 32"));
}

#[test]
fn without_fresh_stamp_the_second_lsa_of_a_tick_is_lost() {
    let verdict = find_and_replay(&Folder::with("without: [fresh-stamp]", TWO), "");
    assert!(broken(&verdict).contains(&"lsdbs-true"));
    assert!(shortest(&verdict).to_string().contains("and keeps that one"));
}

#[test]
fn the_printed_model_can_fail_to_go_quiet_and_can_go_quiet_wrongly() {
    let verdict = find_and_replay(&Folder::of(TWO), "--kind printed");
    assert!(broken(&verdict).starts_with(&["reaches-quiet", "lsdbs-agree"]));
}

#[test]
fn a_master_takes_a_restarted_slaves_first_dbd_for_a_duplicate_unless_duplicates_are_strict() {
    for fault in ["--restarts 1", "--link-failures 1"] {
        let verdict = find_and_replay(&Folder::of(TWO), fault);
        assert!(cycle(&verdict).contains(&"DBD 25"));
        assert!(wrong(&verdict).contains("r1 has r2 in ExStart"));
        Folder::with("amend: [strict-duplicates]", TWO).proves(fault);
    }
}

#[test]
fn a_simple_router_that_restarts_unnoticed_never_learns_its_neighbours_lsa() {
    let verdict = find_and_replay(&Folder::of(TWO), "--kind simple --restarts 1");
    assert!(broken(&verdict).contains(&"lsdbs-true"));
}

#[test]
fn a_link_between_two_way_neighbours_can_be_missing_from_the_lsdb() {
    let lan = Folder::of(
        "nodes: [r1, r2, r3]\nlinks: [{nodes: [r1, r2, r3], adjacencies: [[r1, r2], [r2, r3]]}]",
    );
    let verdict = lan.refutes("--property two-way-links --max-states 2000");
    assert!(wrong(&verdict).contains("should list"));
    let usual = lan.check("--search random --runs 100 --json").exits(1).json();
    assert_eq!(broken(&usual), [""; 0]);
}

#[test]
fn a_failed_link_can_make_packets_loop_for_a_while() {
    let triangle =
        Folder::of("nodes: [a, b, c]\nlinks: [[a, b], [b, c], {nodes: [a, c], cost: 50}]");
    let flags = "--property transient-loops --converged --counterexample run.yaml";
    let verdict = triangle.refutes(flags);
    assert!(wrong(&verdict).contains("can go round"));
    // The loop is transient: left alone, the network routes round the failure.
    assert_eq!(triangle.run("sim run.yaml --json").exits(0).json()["converged"], true);
    Folder::with("kind: simple", LINE).proves("--property transient-loops --converged");
}

#[test]
fn a_counterexample_replays_in_a_lab_as_the_packets_that_it_lists() {
    let folder = Folder::with("without: [fresh-stamp]", TWO);
    let verdict = folder.refutes("--counterexample run.yaml");
    let lab = Lab::new(&folder.read("run.yaml"));
    let capture = lab.path("run.pcapng");
    lab.start(&["--timeout", "3", "--pcap", capture.to_str().unwrap()]).exits(1);
    assert!(!lab.ping("r1", "10.255.0.2"));
    lab.down();

    let types = ["Hello", "DBD", "Request", "Update", "Ack"];
    let listed = steps(shortest(&verdict)).iter().flat_map(|step| {
        step["sends"].as_array().unwrap().iter().map(move |sent| {
            let named = |name: &&str| sent["message"].as_str().unwrap().starts_with(name);
            let sender = step["router"].as_str().unwrap().replace('r', "10.255.0.");
            vec![sender, (types.iter().position(named).unwrap() + 1).to_string()]
        })
    });
    let listed: Vec<_> = listed.collect();
    let captured = tshark(&capture, "ospf", &["ospf.srcrouter", "ospf.msg"]);
    assert_eq!(captured[..listed.len()], listed);
}
