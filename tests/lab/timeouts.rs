//! What `up` says when a lab does not converge.

use crate::PAIR;
use crate::common::{Graph, Lab};

#[test]
fn two_printed_routers_never_go_quiet_and_are_left_to_look_at() {
    let lab = Lab::new(PAIR);
    let up = lab.start(&["--kind", "printed", "--timeout", "5"]).exits(1);
    up.says("r1 and r2 never go quiet").says("UPD 17-22").says("loading-done");
    let lab_status = &lab.json(&["status"])["labs"][0];
    assert!(lab_status["state"] == "running" && lab_status["converged"] == false);
}

#[test]
fn a_mismatch_is_named_by_up_and_by_show() {
    let lab = Lab::new("nodes: [r1, r2]\nlinks: [{nodes: {r1: {timers: {hello: 2}}, r2: {}}}]");
    let up = lab.start(&["--kind", "rfc", "--timeout", "8"]).exits(1);
    up.says("r1 has not heard from r2").says("hello-interval-mismatch");
    let row = &lab.json(&["show", "neighbors", "r2"])[0];
    assert!(row["neighbor"] == "r1" && row["state"] == "Down", "{row}");
    assert!(row["problem"].as_str().unwrap().to_lowercase().contains("hello"), "{row}");
}

#[test]
fn a_late_model_router_is_said_to_be_slow() {
    let line = Graph::new(8, &Vec::from_iter((0..7).map(|i| (i, i + 1, 10))));
    let lab = Lab::new(&line.yaml(&["model"]).replace("r8: {", "r8: {boot: 3s, "));
    lab.start(&["--timeout", "9"]).exits(1).says("r8 still has").says("prompt-requests");
}

#[test]
fn a_model_router_beside_one_that_pages_its_dbds_is_told_what_it_needs() {
    let ring = Graph::ring(80).yaml(&["rfc"]).replace("r1: {kind: rfc}", "r1: {kind: model}");
    Lab::new(&ring).start(&["--no-wait"]).exits(0).says("give r1 `amend: [dbd-paging]`");
}
