//! Scripts that people write, which go wrong in ways that the checker's never do.

use crate::common::Ran;
use crate::{Folder, TWO};

fn sim(steps: &str) -> Ran {
    Folder::of(&format!("{TWO}script: [{{boot: r1}}, {steps}]")).run("sim t.yaml --json")
}

#[test]
fn the_network_runs_on_from_where_a_script_leaves_it() {
    let steps = "{boot: r2}, {fire: r1, timer: Hello}, {lose: [r1, r2]}, {fire: r1, timer: hello}, \
                 {deliver: [r1, r2], line: hello 20}, {fire: r2, timer: hello}, {stop: r2}";
    let result = sim(steps).exits(0).json();
    assert_eq!((&result["converged"], &result["script_steps"]), (&true.into(), &8.into()));
}

#[test]
fn a_step_that_cannot_be_taken_is_named_with_the_reason() {
    let cases = [
        ("{boot: r1}", "r1 is already running"),
        ("{stop: r2}", "r2 is not running"),
        ("{deliver: [r1, r2]}", "no packet from r1 waits for r2"),
        ("{fire: r1, timer: egg}", "there is no timer `egg`"),
        ("{fire: r1, timer: dead, peer: r2}", "r1 has no such dead timer armed"),
        ("{fire: r1, timer: hello, line: DBD 15}", "it should take DBD 15, and took OSPF 17"),
    ];
    for (step, reason) in cases {
        sim(step).exits(2).says("step 2 of the script").says(reason);
    }
}
