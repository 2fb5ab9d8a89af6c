//! A network rebuilt from its own capture has the same routes.

use crate::common::Lab;
use crate::{imported, on_file, sample};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// Each router's routes, less the interface names, which no LSA holds.
fn simulated_routes(file: &Path, flags: &[&str]) -> BTreeSet<String> {
    let result =
        on_file("sim", file, &[flags, &["--show", "routes", "--json"]].concat()).exits(0).json();
    let describe = |route: &Value| {
        let hops =
            route["next_hops"].as_array().unwrap().iter().filter_map(|hop| hop["gateway"].as_str());
        format!(
            "{} {} {} {:?}",
            route["node"],
            route["prefix"],
            route["cost"],
            BTreeSet::from_iter(hops)
        )
    };
    result["routes"].as_array().unwrap().iter().map(describe).collect()
}

fn assert_rebuilt(file: &Path) {
    let capture = tempfile::NamedTempFile::new().unwrap();
    let original = simulated_routes(file, &["--pcap", capture.path().to_str().unwrap()]);
    let rebuilt = simulated_routes(capture.path(), &[]);
    let different: Vec<_> = original.symmetric_difference(&rebuilt).collect();
    assert!(original.len() > 10 && different.is_empty(), "{}: {different:#?}", file.display());
}

#[test]
fn areas_ranges_externals_and_virtual_links_are_rebuilt() {
    assert_rebuilt(&sample("rich.yaml"));
}

#[test]
fn the_rfcs_own_examples_are_rebuilt() {
    for name in ["rfc2328-figure-2.yaml", "rfc2328-figure-6.yaml"] {
        assert_rebuilt(&Path::new(env!("CARGO_MANIFEST_DIR")).join("netns").join(name));
    }
}

#[test]
fn a_model_lan_with_parallel_links_is_rebuilt() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let links = "[[a, b, c], {nodes: {c: {cost: 2}, d: }}, {nodes: [c, d], cost: 2}, [d]]";
    fs::write(&file, format!("nodes: [a, b, c, d]\nlinks: {links}")).unwrap();
    assert_rebuilt(file.path());
}

#[test]
fn a_lab_with_peers_is_rebuilt_from_a_capture_that_includes_its_teardown() {
    let topology = "nodes: {a: {kind: rfc}, b: {kind: frr}, c: {kind: bird}, d: {kind: rfc}}\n\
                    links: [{nodes: {a: {cost: 3}, b: {cost: 8}}}, [b, c, d], {nodes: [a, c], cost: 13}]";
    let lab = Lab::up_with(topology, &["--pcap", "lab.pcapng"]);
    let original = ["a", "b", "c", "d"].map(|node| lab.kernel_routes(node));
    lab.down();
    let (rebuilt, _) = imported(&lab.path("lab.pcapng"), &[]);
    let names = crate::names(&rebuilt["nodes"]);
    assert_eq!(names, ["a", "10.255.0.2", "10.255.0.3", "d"]);
    let again = Lab::up(&rebuilt.to_string());
    assert_eq!(Vec::from_iter(names.iter().map(|node| again.kernel_routes(node))), original);
}
