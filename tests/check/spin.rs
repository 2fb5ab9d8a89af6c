//! A second checker's opinion: `simple.pml` under Spin.

use crate::common::run;
use crate::{Folder, LINE, TRIANGLE, TWO, broken};
use std::process::Command;

/// Each property, and what Spin prints when it fails.
const SIGNS: [(&str, &str); 5] = [
    ("reaches-quiet", ": non-progress cycle"),
    ("lsdbs-agree", "assertion violated lsdbs_agree"),
    ("lsdbs-true", "assertion violated lsdbs_true"),
    ("routes-deliver", "assertion violated routes_deliver"),
    ("no-overflow", "assertion violated no_overflow"),
];

/// The properties that fail under Spin.
fn spin(folder: &Folder, macros: &str) -> Vec<&'static str> {
    std::fs::write(folder.path("simple.pml"), include_str!("simple.pml")).unwrap();
    let tool = |program: &str, words: &str| {
        run(Command::new(program).current_dir(folder.path("")).args(words.split(' '))).exits(0)
    };
    tool("spin", &format!("{macros} -a simple.pml"));
    let level = if macros.contains("TRIANGLE") { "-O2" } else { "-O0" };
    tool("gcc", &format!("{level} -w -DNP -DNOREDUCE -DCOLLAPSE -o pan pan.c"));
    let log = tool(folder.path("pan").to_str().unwrap(), "-l -c0 -n -w22").stdout;
    assert!(log.contains("states, stored") && !log.contains("depth too small"), "{log}");
    assert!(!log.contains("Search not completed") && !log.contains("out of memory"), "{log}");
    let failed: Vec<_> =
        SIGNS.iter().filter(|(_, sign)| log.contains(sign)).map(|it| it.0).collect();
    assert_eq!(failed.is_empty(), log.contains("errors: 0\n"), "{log}");
    failed
}

#[track_caller]
fn assert_both_find(folder: &Folder, flags: &str, macros: &str, expected: &[&str]) {
    let verdict = folder.check(&format!("--json --search full {flags}")).json();
    assert_eq!(verdict["complete"], true);
    assert_eq!(broken(&verdict), expected, "check {flags}");
    assert_eq!(spin(folder, macros), expected, "spin {macros}");
}

const STALE: [&str; 3] = ["lsdbs-agree", "lsdbs-true", "routes-deliver"];

#[test]
fn spin_agrees_that_the_simple_model_is_right_on_two_and_three_routers() {
    assert_both_find(&Folder::with("kind: simple", TWO), "", "-DROUTERS=2", &[]);
    assert_both_find(&Folder::with("kind: simple", LINE), "", "-DROUTERS=3", &[]);
    // Minutes of work, so only on request.
    if std::env::var_os("OSPF_NS_SPIN_TRIANGLE").is_some() {
        let triangle = Folder::with("kind: simple", TRIANGLE);
        assert_both_find(&triangle, "", "-DROUTERS=3 -DTRIANGLE -DPRUNE", &[]);
    }
}

#[test]
fn spin_agrees_that_two_lsas_in_one_tick_break_three_routers_and_not_two() {
    let seeded = "kind: simple, without: [fresh-stamp]";
    assert_both_find(&Folder::with(seeded, TWO), "", "-DROUTERS=2 -DSAME_TICK", &[]);
    assert_both_find(&Folder::with(seeded, LINE), "", "-DROUTERS=3 -DSAME_TICK -DPRUNE", &STALE);
}

#[test]
fn spin_agrees_that_two_simple_routers_survive_one_loss_and_not_two() {
    let two = Folder::with("kind: simple", TWO);
    assert_both_find(&two, "--losses 1", "-DROUTERS=2 -DLOSSES=1", &[]);
    assert_both_find(&two, "--losses 2", "-DROUTERS=2 -DLOSSES=2", &STALE);
}
