//! Other people's topologies, from the folder in `OSPF_NS_CORPUS`.

use crate::common::Lab;
use crate::{counts, imported, names, on_file, sample, validate};
use std::fs;
use std::path::PathBuf;

fn corpus(path: &str) -> PathBuf {
    let folder = std::env::var_os("OSPF_NS_CORPUS").expect("this test needs OSPF_NS_CORPUS");
    PathBuf::from(folder).join("topologies").join(path)
}

/// A lab that has converged straight from another tool's file.
#[track_caller]
fn up(path: &str) -> (Lab, crate::common::Ran) {
    let (lab, file) = (Lab::new(""), corpus(path));
    let ran = lab.try_run(&["up", file.to_str().unwrap(), "--name", &lab.name, "--timeout", "240"]);
    (lab, ran.exits(0))
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn every_topology_imports_with_its_counts_less_self_loops() {
    let expected = [
        ("zoo/Arpanet196912.graphml", (4, 4)),
        ("zoo/Abilene.graphml", (11, 14)),
        ("zoo/Abilene.gml", (11, 14)),
        ("zoo/Geant2012.graphml", (40, 61)),
        ("zoo/Geant2012.gml", (40, 61)),
        ("zoo/Ntt.graphml", (47, 216)),
        ("zoo/Interoute.graphml", (110, 156)),
        ("zoo/Cogentco.graphml", (197, 245)),
        ("zoo/Kdl.graphml", (754, 899)),
        ("containerlab/frr01/frr01.clab.yml", (6, 6)),
        ("netlab/01-network.yml", (3, 2)),
        ("netlab/02-areas.yml", (4, 3)),
        ("netlab/03-cost.yml", (3, 2)),
        ("core/sample1.xml", (13, 7)),
    ];
    for (path, expected) in expected {
        assert_eq!(counts(&imported(&corpus(path), &[]).0), expected, "{path}");
    }
    let [graphml, gml] =
        ["zoo/Abilene.graphml", "zoo/Abilene.gml"].map(|path| imported(&corpus(path), &[]).0);
    assert_eq!(names(&graphml["nodes"])[0], "New_York");
    assert_eq!(graphml, gml);
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn geant_converges() {
    let (lab, _) = up("zoo/Geant2012.graphml");
    assert!(lab.ping("NL", "10.255.0.40"));
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn ntt_converges_in_several_parts() {
    up("zoo/Ntt.graphml").1.says("parts");
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn the_containerlab_pcs_ping_each_other() {
    let (lab, _) = up("containerlab/frr01/frr01.clab.yml");
    for (pc, address) in [("PC1", "192.168.12.2"), ("PC2", "192.168.13.2"), ("PC3", "192.168.11.2")]
    {
        assert!(lab.ping(pc, address), "{pc} to {address}");
    }
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn the_core_session_converges() {
    let (lab, _) = up("core/sample1.xml");
    assert!(lab.ping("n11", "10.0.0.9"));
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn the_netlab_labs_give_what_they_state() {
    let route = |lab: &Lab, node: &str, prefix: &str| {
        let routes = lab.json(&["show", "routes", node]);
        routes.as_array().unwrap().iter().find(|route| route["prefix"] == prefix).unwrap().clone()
    };
    let (lab, _) = up("netlab/01-network.yml");
    assert!(lab.ping("x1", "10.0.0.3"));
    let (lab, _) = up("netlab/02-areas.yml");
    assert_eq!(route(&lab, "x1", "10.0.0.1/32")["type"], "inter-area");
    assert_eq!(route(&lab, "x2", "10.0.0.1/32")["type"], "intra-area");
    let (lab, _) = up("netlab/03-cost.yml");
    assert_eq!(route(&lab, "x1", "10.0.0.3/32")["cost"], 20);
    assert_eq!(route(&lab, "x2", "10.0.0.2/32")["cost"], 27);
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn exports_fit_containerlabs_schema() {
    let folder = tempfile::tempdir().unwrap();
    let everything = sample("../../../src/topology/tests/everything.yaml");
    let mut files = Vec::new();
    for (number, source) in
        [everything, corpus("core/sample1.xml"), corpus("zoo/Abilene.gml")].iter().enumerate()
    {
        let [apart, whole] =
            ["apart", "whole"].map(|form| folder.path().join(format!("{form}{number}.yml")));
        on_file("export", source, &["--to", "containerlab", "-o", apart.to_str().unwrap()])
            .exits(0);
        fs::write(&whole, on_file("export", source, &["--to", "containerlab"]).exits(0).stdout)
            .unwrap();
        files.extend([apart, whole]);
    }
    validate(
        &corpus("containerlab/clab.schema.json"),
        &Vec::from_iter(files.iter().map(AsRef::as_ref)),
    )
    .exits(0);
}
