//! The examples in `netns/`, on real packets and in virtual time, and the `run` command.

use super::common::{Lab, run, tshark, wait_for};
use super::{Scratch, example};
use serde_json::Value;
use std::collections::BTreeSet;
use std::process::{Command, Stdio};

const LESSONS: [&str; 7] =
    ["failover", "retransmission", "partition", "restart", "election", "mtu-mismatch", "areas"];

fn run_in_lab(lab: &Lab, flags: &[&str]) -> super::common::Ran {
    let file = lab.file();
    lab.try_run(&[&["run", file.to_str().unwrap(), "--name", &lab.name], flags].concat())
}

fn assert_gone(lab: &Lab) {
    let namespaces = run(Command::new("ip").arg("netns")).exits(0).stdout;
    assert!(!namespaces.contains(&format!("{}-", lab.name)), "{namespaces}");
}

/// Labs spend their time waiting, so each item gets a thread, named after it.
fn side_by_side(names: &[impl AsRef<str> + Sync], test: impl Fn(&str) + Sync) {
    std::thread::scope(|scope| {
        for name in names.iter().map(AsRef::as_ref) {
            std::thread::Builder::new()
                .name(name.into())
                .spawn_scoped(scope, || test(name))
                .unwrap();
        }
    });
}

#[test]
fn every_lesson_holds_in_a_lab_and_leaves_nothing() {
    side_by_side(&LESSONS, |lesson| {
        let lab = Lab::new(&example(lesson));
        let result = run_in_lab(&lab, &["--json", "--timeout", "120"]).exits(0).json();
        let phases = result["phases"].as_array().unwrap();
        assert!(phases.iter().any(|phase| phase["checks"][0]["holds"] == true), "{result}");
        assert_gone(&lab);
    });
}

#[test]
fn every_lesson_holds_in_virtual_time_whatever_the_seed() {
    side_by_side(&LESSONS, |lesson| {
        Scratch::with(&example(lesson)).run("sim t.yaml --runs 25").exits(0);
    });
}

#[test]
fn run_says_what_failed_and_exits_1() {
    let lab = Lab::new(
        "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3]]\n\
         events: [{after: converged, link-down: [r2, r3]}]\n\
         expect: [{ping: {from: r1, to: r2}}, {route: {from: r1, to: r3}}]",
    );
    run_in_lab(&lab, &["--pcap", "c.pcapng"])
        .exits(1)
        .says("link-down r2-r3: converged in")
        .says("ok    r1 can ping r2")
        .says("FAIL  r1 has a route to r3, but it has none");
    assert!(!tshark(&lab.path("c.pcapng"), "ospf.msg == 4", &["frame.number"]).is_empty());
    assert_gone(&lab);
}

#[test]
fn run_counts_and_checks_peers_like_our_own_routers() {
    side_by_side(&["frr", "bird"], |kind| {
        let lab = Lab::new(&example("partition"));
        let result =
            run_in_lab(&lab, &["--json", "--kind", kind, "--timeout", "120"]).exits(0).json();
        let healing = &result["phases"][3]["packets"];
        assert!(
            healing["dbd"].as_u64() >= Some(4) && healing["request"].as_u64() >= Some(1),
            "{result}"
        );
    });
}

/// The rows of a table, less what depends on timing: ages, and how often an LSA was originated.
fn timeless(rows: &Value) -> BTreeSet<String> {
    let rows = rows.as_array().unwrap().iter().filter(|row| row["age"] != 3600).cloned();
    let without = |mut row: Value| {
        row.as_object_mut()
            .unwrap()
            .retain(|key, _| !["age", "seq", "checksum"].contains(&key.as_str()));
        row.to_string()
    };
    rows.map(without).collect()
}

#[test]
fn a_simulation_and_a_lab_end_alike_on_every_example_without_a_peer() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/netns")).unwrap();
    let names = files.filter_map(|file| {
        Some(file.ok()?.file_name().to_str()?.strip_suffix(".yaml")?.to_owned())
    });
    let has_peer = |name: &String| {
        Scratch::with(&example(name)).run("sim t.yaml").stderr.contains("real daemon")
    };
    let names: Vec<String> = names.filter(|name| !has_peer(name)).collect();
    assert!(names.len() > LESSONS.len());
    side_by_side(&names, |name| {
        let flags = "--json --show lsdb --show routes";
        let simulated = Scratch::with(&example(name)).run(&format!("sim t.yaml {flags}")).json();
        let lab = Lab::new(&example(name));
        let real = run_in_lab(&lab, &flags.split(' ').collect::<Vec<_>>()).json();
        for table in ["lsdb", "routes"] {
            assert!(!timeless(&real[table]).is_empty());
            assert_eq!(timeless(&real[table]), timeless(&simulated[table]), "{table}");
        }
    });
}

#[test]
fn an_interrupted_run_leaves_nothing() {
    let lab = Lab::new("nodes: [r1, r2]\nlinks: [[r1, r2]]\nevents: [{at: 1h, node-kill: r1}]");
    let file = lab.file();
    let mut child = lab
        .command(&["run", file.to_str().unwrap(), "--name", &lab.name])
        .stderr(Stdio::null())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    wait_for(|| match lab.try_run(&["show", "neighbors"]).stdout {
        table if table.contains("Full") => Ok(()),
        table => Err(table),
    });
    let pid = nix::unistd::Pid::from_raw(child.id().cast_signed());
    nix::sys::signal::kill(pid, nix::sys::signal::SIGINT).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_gone(&lab);
}
