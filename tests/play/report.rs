//! Each kind of report, in a real browser.

use super::browser::Browser;
use super::common::{Graph, Lab};
use super::{Scratch, example};
use std::path::Path;

const PAIR: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]\n";

/// Moves the slider and opens packets, by keyboard and mouse, and leaves the slider at the end.
fn explore(page: &Path) -> Browser {
    let mut browser = Browser::open(page);
    assert_ne!(browser.text("#headline"), "");
    browser.press("#slider", "Home");
    assert_eq!(browser.text("#now"), "0.0000 s");
    assert_eq!(browser.count("#network .state7"), 0);
    browser.press("#slider", "ArrowRight");
    assert_ne!(browser.evaluate("document.getElementById('slider').value"), "0");
    browser.press(".rows", "Home");
    let first = browser.text("#packet");
    assert!(first.contains("Hello") && first.contains("Dead") && first.contains("§9.5"), "{first}");
    browser.press(".rows", "ArrowDown");
    assert_ne!(browser.text("#packet"), first);
    browser.click(".row.type2");
    assert!(browser.text("#packet").contains("Database Description"));
    browser.press("#slider", "End");
    assert_eq!(browser.complaints(), Vec::<&serde_json::Value>::new());
    browser
}

#[test]
fn a_simulations_report_shows_the_exchange_its_states_and_the_models_lines() {
    let scratch = Scratch::with(PAIR);
    scratch.run("sim t.yaml --report r.html").exits(0);
    let mut browser = explore(&scratch.path("r.html"));
    assert!(browser.text("#verdict.holds").contains("Converged"));
    assert_eq!(browser.count("#network .half.state7"), 2);
    browser.press(".rows", "Home");
    for state in ["Init", "ExStart", "Exchange", "Loading"] {
        assert_eq!(browser.text(".rows .state").matches(state).count(), 2, "{state}");
    }
    browser.click(".row.type2");
    assert!(browser.text("#packet aside").contains("Model: HELLO 12 start_adjacency"));
}

#[test]
fn lsas_spread_as_the_slider_moves() {
    let scratch = Scratch::with(&Graph::ring(8).yaml(&["rfc"]));
    scratch.run("sim t.yaml --report r.html").exits(0);
    let mut browser = Browser::open(&scratch.path("r.html"));
    let mut holders = Vec::new();
    browser.evaluate("document.getElementById('followed').value = 0");
    browser.press("#slider", "Home");
    for _ in 0..40 {
        holders.push(browser.count("#network .share[stroke-dasharray^='1 ']"));
        browser.press("#slider", "ArrowRight");
    }
    holders.dedup();
    assert!(holders.starts_with(&[0]) && holders.ends_with(&[1, 3, 5, 7, 8]), "{holders:?}");
}

#[test]
fn a_runs_report_infers_the_states_of_peers_and_marks_its_events() {
    let lab = Lab::new(
        "nodes: {r1: {kind: frr}, r2: {kind: bird}, r3: {}}\nlinks: [[r1, r2], [r2, r3]]\n\
         events: [{after: converged, link-cut: [r2, r3]}]\nexpect: [{ping: {from: r1, to: r3}}]",
    );
    let file = lab.file();
    lab.try_run(&["run", file.to_str().unwrap(), "--report", "r.html"]).exits(1);
    let mut browser = explore(&lab.path("r.html"));
    assert!(browser.text("#verdict:not(.holds)").contains("the expectation failed"));
    assert_eq!([".state7", ".state0"].map(|state| browser.count(&format!(".half{state}"))), [2, 2]);
    browser.click("#marks button");
    assert_eq!(browser.count(".half.state7"), 4);
}

#[test]
fn a_comparisons_report_has_two_charts_with_the_divergences_marked() {
    let lab = Lab::new(PAIR);
    let file = lab.file();
    lab.run(&["compare", file.to_str().unwrap(), "--kinds", "model,frr", "--report", "r.html"]);
    let mut browser = explore(&lab.path("r.html"));
    assert_eq!(browser.text(".chart h3"), "model\nfrr");
    browser.click("#notes button");
    assert_eq!(browser.count(".row.flagged.selected"), 1);
}

#[test]
fn a_captures_report_finds_the_network_and_opens_on_the_finding() {
    let scratch = Scratch::with(&example("mtu-mismatch"));
    scratch.run("sim t.yaml --pcap c.pcapng").exits(0);
    scratch.run("verify c.pcapng --report r.html").exits(1);
    let mut browser = Browser::open(&scratch.path("r.html"));
    assert!(browser.text("#packet aside.bad").contains("MTU"));
    assert_eq!(browser.count("#network .body"), 3);
    explore(&scratch.path("r.html"));
}

#[test]
fn a_searchs_report_shows_its_counterexample() {
    let scratch = Scratch::with(&format!("defaults: {{without: [loading-done]}}\n{PAIR}"));
    scratch.run("check t.yaml --report r.html").exits(1);
    let mut browser = explore(&scratch.path("r.html"));
    assert!(browser.count("#verdict:not(.holds)") == 1 && browser.count("#notes .bad") > 0);
}

#[test]
fn a_counterexamples_restart_is_marked_in_its_chart() {
    let scratch = Scratch::with(PAIR);
    scratch.run("check t.yaml --restarts 1 --report r.html").exits(1);
    let marks = Browser::open(&scratch.path("r.html")).text("#marks button");
    assert_eq!(marks, "node-kill r1\nnode-start r1");
}

#[test]
fn names_stay_text() {
    let names = ["</script><script>console.log(1)</script>", "<!--<img src=x>&amp;"];
    let scratch = Scratch::with(&format!("nodes: {names:?}\nlinks: [{names:?}]"));
    scratch.run("sim t.yaml --report r.html").exits(0);
    let mut browser = explore(&scratch.path("r.html"));
    assert_eq!(browser.text(".heads b"), names.join("\n"));
    assert_eq!((browser.count("script"), browser.count("img")), (2, 0));
}

#[test]
fn a_network_without_a_packet_has_a_report_too() {
    let scratch = Scratch::with("nodes: [alone]\nlinks: []");
    scratch.run("sim t.yaml --report r.html").exits(0);
    let mut browser = Browser::open(&scratch.path("r.html"));
    browser.press("#slider", "End");
    assert_eq!((browser.count("#network .body"), browser.complaints().len()), (1, 0));
}

#[test]
fn of_100_000_packets_only_those_in_view_are_drawn() {
    let scratch = Scratch::with(PAIR);
    scratch.run("sim t.yaml --until 50000 --report r.html").exits(0);
    let mut browser = explore(&scratch.path("r.html"));
    browser.click("#routine");
    browser.press(".rows", "End");
    assert!(browser.text("#packet").contains("Frame100"));
    assert!((5..30).contains(&browser.count(".row")));
}
