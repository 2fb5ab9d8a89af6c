//! What holds, and that a search which was cut short never says so.

use crate::{Folder, LINE, TRIANGLE, TWO, broken, properties, steps};
use serde_json::json;

#[test]
fn two_repaired_routers_survive_a_loss_and_an_early_timer() {
    let two = Folder::of(TWO);
    let states = |flags| two.proves(flags)["states"].as_u64().unwrap();
    assert!(states("") < states("--losses 1"));
    assert!(states("--losses 1") < states("--losses 1 --early-timers 1"));
}

#[test]
fn two_repaired_routers_never_queue_more_than_nine_packets_in_any_order() {
    let two = Folder::of(TWO);
    assert_eq!(two.proves("--queue 9")["settings"]["reduced"], false);
    assert_eq!(broken(&two.refutes("--queue 8")), ["no-overflow"]);
}

#[test]
fn two_rfc_routers_survive_a_loss_and_work_beside_the_model() {
    Folder::of(TWO).proves("--kind rfc --losses 1");
    Folder::of("nodes: {r1: {kind: rfc}, r2: {}}\nlinks: [[r1, r2]]").proves("--losses 1");
}

#[test]
fn a_converged_line_of_three_survives_the_failure_of_either_link() {
    Folder::with("amend: [strict-duplicates]", LINE)
        .proves("--converged --link-failures 1 --search full");
}

#[test]
fn hosts_stub_networks_and_separate_parts_are_no_obstacle() {
    let nodes = "nodes: {r1: {}, r2: {}, r3: {}, h1: {kind: host}}";
    Folder::of(&format!("{nodes}\nlinks: [[h1, r2], [r1], [r1, r2]]")).proves("");
}

#[test]
fn a_property_whose_premise_is_never_reached_is_said_to_hold_emptily() {
    Folder::of(TWO).check("--property two-way-links").exits(0).says("holds emptily");
}

#[test]
fn the_papers_eighteen_messages_are_the_fewest_that_two_routers_need() {
    let two = Folder::of(TWO);
    let messages = &two.proves("--messages=18 --counterexample run.yaml")["messages"];
    assert_eq!(messages["totals"][0], 18);
    let sends = steps(&messages["run"]).iter().flat_map(|step| step["sends"].as_array().unwrap());
    assert_eq!(sends.filter(|sent| !sent["message"].to_string().contains("Hello")).count(), 18);
    let counts = &two.run("sim run.yaml --json").exits(0).json()["messages"];
    let sent = ["dbd", "request", "update", "ack"].map(|kind| counts[kind].as_u64().unwrap());
    assert_eq!(sent.iter().sum::<u64>(), 18);
    two.check("--messages=17").exits(1).says("No run that was searched sends exactly 17");
}

#[test]
fn a_search_that_a_bound_stops_is_incomplete_and_proves_nothing() {
    let triangle = Folder::of(TRIANGLE);
    let bounds = [
        ("--max-states 500", "states"),
        ("--timeout 200ms", "time"),
        ("--max-memory 1M", "memory"),
        ("--search random", "random"),
    ];
    for (bound, reason) in bounds {
        let verdict = triangle.check(&format!("--runs 3 --json {bound}")).exits(1).json();
        assert_eq!((&verdict["complete"], &verdict["stopped_by"]), (&json!(false), &json!(reason)));
        assert!(properties(&verdict).all(|property| property["holds"].is_null()));
        triangle
            .check(&format!("--runs 3 {bound}"))
            .exits(1)
            .says("incomplete, and proves nothing");
    }
}

#[test]
fn a_bound_of_exactly_as_many_states_as_there_are_is_enough() {
    let two = Folder::of(TWO);
    let states = two.proves("")["states"].as_u64().unwrap();
    two.proves(&format!("--max-states {states}"));
    two.check(&format!("--runs 0 --max-states {}", states - 1)).exits(1).says("incomplete");
}

#[test]
fn a_long_search_reports_its_progress_on_standard_error() {
    let ran = Folder::of(TRIANGLE).check("--search random --runs 1000000000 --timeout 12").exits(1);
    assert!(ran.stderr.contains("random runs"), "{}", ran.stderr);
}

#[test]
fn the_same_seed_finds_the_same_counterexample() {
    let line = Folder::with("without: [dbd-headers]", LINE);
    let found =
        |seed| line.refutes(&format!("--search random --seed {seed}"))["properties"].clone();
    assert_eq!(found(1), found(1));
    assert!((2..6).any(|seed| found(seed) != found(1)));
}

#[test]
fn the_report_has_the_verdict_whether_or_not_there_is_a_counterexample() {
    let two = Folder::of(TWO);
    for (kind, status, words) in [
        ("model", 0, "every property holds"),
        ("uppaal", 0, "age-order"),
        ("printed", 1, "fails in"),
    ] {
        two.check(&format!("--kind {kind} --report page.html")).exits(status);
        assert!(two.read("page.html").contains(words), "{kind}");
    }
}
