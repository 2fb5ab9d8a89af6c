//! What `check` cannot explore is refused with the reason, and nothing is lost.

use crate::{Folder, TWO};

#[test]
fn a_network_beyond_the_model_is_refused_with_the_reason() {
    let rfc =
        |links: &str| format!("defaults: {{kind: rfc}}\nnodes: [r1, r2, r3]\nlinks: [{links}]");
    let cases = [
        ("nodes: {r1: {kind: frr}, r2: {}}\nlinks: [[r1, r2]]".into(), "r1 is frr"),
        (rfc("[r1, r2, r3]"), "elects a designated router"),
        (rfc("{nodes: [r1, r2], area: 1}"), "backbone alone"),
        (rfc("[r1, r2], [r1, r2]"), "more than one link joins r1 and r2"),
        (rfc("{nodes: {r1: {mtu: 1400}, r2: {}}}"), "ends that disagree"),
        (rfc("{nodes: [r1, r2], mtu: 600}"), "does not split packets"),
        ("nodes: {r1: {kind: rfc, external: [{prefix: 192.0.2.0/24}]}}".into(), "external routes"),
    ];
    for (topology, reason) in cases {
        Folder::of(&topology).check("").exits(2).says(reason);
    }
}

#[test]
fn a_network_too_large_is_refused_at_once() {
    let folder = Folder::of("");
    folder.run("generate ring 33 -o t.yaml").exits(0);
    folder.check("").exits(2).says("1 to 32 routers");
    folder.check("--kind uppaal").exits(2).says("at most 8 routers");
}

#[test]
fn flags_of_one_model_are_refused_for_the_other() {
    let two = Folder::of(TWO);
    two.check("--age-bound 4").exits(2).says("need `--kind uppaal`");
    two.check("--property age-order").exits(2).says("only kind uppaal");
    two.check("--kind uppaal --losses 1").exits(2).says("lose nothing");
    two.check("--kind uppaal --property routes-deliver")
        .exits(2)
        .says("no property routes-deliver");
    two.check("--kind uppaal --counterexample run.yaml").exits(2).says("cannot be saved");
    two.check("--kind printed --converged").exits(2).says("does not converge");
}

#[test]
fn a_file_is_kept_unless_there_is_a_counterexample_to_put_in_it() {
    let two = Folder::of(TWO);
    std::fs::write(two.path("run.yaml"), "kept").unwrap();
    two.check("--counterexample run.yaml").exits(0).says("was not written");
    two.check("--kind frr --counterexample run.yaml").exits(2);
    two.check("--kind printed --counterexample t.yaml").exits(2).says("is being checked");
    two.check("--kind printed --counterexample no/run.yaml").exits(2).says("does not exist");
    assert_eq!((two.read("run.yaml"), two.read("t.yaml")), ("kept".into(), TWO.into()));
}
