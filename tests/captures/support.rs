//! Captures to try the commands on, and their verdicts in short.

use crate::common::{Lab, Ran, ospf_ns, run};
use crate::frames::{self, Frame};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use tempfile::NamedTempFile;

pub const PAIR: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]\n";
pub const SQUARE: &str =
    "nodes: [r1, r2, r3, r4]\nlinks: [[r1, r2], [r2, r3], [r3, r4], [r4, r1], [r2, r4]]\n";
pub const LAN: &str = "nodes: [r1, r2, r3, r4, r5]\nlinks: [[r1, r2, r3, r4], [r4, r5]]\n";
/// A late joiner, a link that flaps and a router that restarts.
pub const EVENTFUL: &str = "\
nodes: {r1: {}, r2: {}, r3: {}, r4: {}, r5: {boot: 7s}}
links: [[r1, r2], [r2, r3], [r3, r4], [r4, r1], [r4, r5], [r1, r3]]
events:
  - {after: converged, link-down: [r1, r2]}
  - {after: converged, link-up: [r1, r2]}
  - {after: converged, node-stop: r3}
  - {after: converged, node-start: r3}
";

pub fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    file
}

/// `topology` with these defaults, as in `kind: rfc, loss: 10%`.
pub fn with(defaults: &str, topology: &str) -> String {
    format!("defaults: {{{defaults}}}\n{topology}")
}

/// `topology`, left to run on for a while once it has converged.
pub fn lingering(topology: &str, seconds: u32) -> String {
    let events = if topology.contains("events:") { "" } else { "events:\n" };
    let wait = "expect: [{converged: 600s}]";
    format!(
        "{topology}{events}  - {{after: converged, {wait}}}\n  - {{after: {seconds}s, {wait}}}\n"
    )
}

/// The pcapng file of a simulation.
#[track_caller]
pub fn simulate(topology: &str, seed: u64) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["net.yaml", "net.pcapng"].map(|name| folder.path().join(name));
    fs::write(&input, topology).unwrap();
    let mut sim = ospf_ns();
    let ran =
        run(sim.arg("sim").arg(input).args(["--seed", &seed.to_string(), "--pcap"]).arg(&output));
    assert!(matches!(ran.code, Some(0 | 1)), "{ran:?}");
    fs::read(output).unwrap()
}

/// Two routers that change a cost at 20 s, and are otherwise at rest.
pub fn quiet_pair() -> Vec<Frame> {
    let events = "events:\n  - {at: 20s, link-set: {nodes: [r1, r2], cost: 5}}\n";
    frames::read(&simulate(&lingering(&with("kind: rfc", &format!("{PAIR}{events}")), 30), 0))
}

/// The pcapng file of a lab that plays its events and converges.
#[track_caller]
pub fn record(topology: &str) -> Vec<u8> {
    let lab = Lab::new(topology);
    let topology = lab.file();
    lab.run(&["run", topology.to_str().unwrap(), "--pcap", "lab.pcapng", "--timeout", "240"]);
    fs::read(lab.path("lab.pcapng")).unwrap()
}

pub fn on(arguments: &[&str], capture: &[u8]) -> Ran {
    run(ospf_ns().args(arguments).arg(file(capture).path()))
}

/// The JSON of `verify`, whose exit status must agree with it.
#[track_caller]
pub fn verify(capture: &[u8]) -> Value {
    let ran = on(&["verify", "--json"], capture);
    let verdict = ran.json();
    let found =
        !findings(&verdict, "violations").is_empty() || !findings(&verdict, "diagnoses").is_empty();
    ran.exits(found.into());
    verdict
}

#[track_caller]
pub fn verify_frames(frames: &[Frame]) -> Value {
    verify(&frames::pcapng(frames))
}

/// The code and the frame of each of the `violations` or the `diagnoses`.
pub fn findings<'a>(verdict: &'a Value, list: &str) -> Vec<(&'a str, u64)> {
    let all = verdict[list].as_array().unwrap().iter();
    all.map(|one| (one["code"].as_str().unwrap(), one["frame"].as_u64().unwrap())).collect()
}

pub fn strings(list: &Value) -> BTreeSet<String> {
    list.as_array().unwrap().iter().map(|one| one.as_str().unwrap().into()).collect()
}

/// The amendments that any router needs.
pub fn needed(verdict: &Value) -> BTreeSet<String> {
    verdict["routers"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|one| strings(&one["amendments"]))
        .collect()
}

pub fn share_judged(verdict: &Value) -> f64 {
    verdict["judged"].as_f64().unwrap() / verdict["packets"].as_f64().unwrap()
}

/// How many seeds or rounds a test tries: `OSPF_NS_ROUNDS`, for a longer run.
pub fn rounds(usual: u64) -> u64 {
    std::env::var("OSPF_NS_ROUNDS").map_or(usual, |count| count.parse().unwrap())
}

/// Other people's captures.
pub fn corpus() -> Vec<PathBuf> {
    let folder = std::env::var_os("OSPF_NS_CORPUS").expect("this test needs OSPF_NS_CORPUS");
    let list = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = list(PathBuf::from(folder).join("captures")).flat_map(list).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}
