//! `import`, on a small file of each format.

use crate::common::{ospf_ns, run};
use crate::{counts, imported, names, on_file, sample};
use serde_json::{Value, json};
use std::fs;

fn costs(topology: &Value) -> Value {
    topology["links"].as_array().unwrap().iter().map(|link| link["cost"].clone()).collect()
}

#[test]
fn graphml_keeps_names_parallel_links_weights_and_coordinates() {
    let (topology, ran) = imported(&sample("networkx.graphml"), &[]);
    assert_eq!(names(&topology["nodes"]), ["São_Paulo", "Springfield", "Springfield_2", "plain"]);
    assert_eq!(topology["nodes"]["São_Paulo"]["position"], json!([-46.6, -23.5]));
    assert_eq!(costs(&topology), json!([3, 40, 7, 65535]));
    ran.says("self-loops (Springfield_2)").says("2.6 is 3").says("edge attributes owner");
}

#[test]
fn yeds_labels_are_names_and_costs_and_its_groups_are_no_routers() {
    let (topology, _) = imported(&sample("yed.graphml"), &[]);
    assert_eq!(names(&topology["nodes"]), ["Core_1", "Core_2", "n1"]);
    assert_eq!(topology["nodes"]["Core_1"]["position"], json!([10.0, -20.0]));
    assert_eq!(costs(&topology), json!([5, 10]));
    assert_eq!(topology["links"][0]["nodes"]["Core_2"]["cost"], 9);
}

#[test]
fn gml_keeps_entities_and_both_kinds_of_position() {
    let (topology, _) = imported(&sample("mixed.gml"), &[]);
    assert_eq!(names(&topology["nodes"]), ["Zürich", "AT_T_West", "2"]);
    assert_eq!(topology["nodes"]["Zürich"]["position"], json!([1.5, 2.0]));
    assert_eq!(topology["nodes"]["AT_T_West"]["position"], json!([3.0, -4.0]));
    assert_eq!(costs(&topology), json!([3, 10, 10]));
}

#[test]
fn dot_keeps_chains_defaults_and_lans() {
    let (topology, _) = imported(&sample("plain.dot"), &[]);
    assert_eq!(costs(&topology), json!([2, 2, 4]));
    assert_eq!(names(&topology["links"][2]["nodes"]), ["a", "b", "c_d"]);
}

#[test]
fn netlab_keeps_groups_shorthands_addresses_and_ospf_settings() {
    let (topology, ran) = imported(&sample("netlab.yml"), &[]);
    let (nodes, links) = (&topology["nodes"], &topology["links"]);
    assert_eq!(counts(&topology), (4, 5));
    assert_eq!((&nodes["h"]["kind"], &nodes["c"]["kind"]), (&json!("host"), &json!("rfc")));
    assert_eq!(nodes["b"]["loopback"], "10.0.0.9/32");
    assert_eq!(
        nodes["b"]["external"][0],
        json!({"prefix": "0.0.0.0/0", "metric": 5, "type": 1, "tag": 0})
    );
    assert_eq!(topology["areas"]["0.0.0.1"]["type"], "stub");
    assert_eq!(links[0]["subnet"], "10.9.0.0/30");
    let lan = &links[1]["nodes"];
    assert_eq!((&lan["a-1"]["priority"], &lan["b"]["priority"]), (&json!(7), &json!(3)));
    assert_eq!(lan["b"]["address"], "172.16.0.9/24");
    assert_eq!(lan["b"]["timers"], json!({"hello": 2, "dead": 8, "retransmit": 3}));
    assert_eq!(costs(&topology), json!([10, 10, 17, 10, 99]));
    assert_eq!(links[2]["nodes"]["c"]["auth"], json!({"type": "simple", "key": "swordfis"}));
    assert_eq!(links[3]["nodes"]["c"]["address"], "192.168.5.7/24");
    ran.says("kind `rfc`, because `model` has no areas").says("a node's `bgp` (b)");
}

#[test]
fn core_switches_make_one_lan() {
    let (topology, ran) = imported(&sample("core.xml"), &[]);
    let links = &topology["links"];
    assert_eq!(names(&links[0]["nodes"]), ["n1", "n2", "pc"]);
    assert_eq!(topology["nodes"]["pc"]["gateway"], "10.0.0.1");
    assert_eq!((&links[1]["delay"], &links[1]["loss"]), (&json!("2500us"), &json!("1.5%")));
    assert_eq!(links[1]["nodes"]["n3"]["address"], "10.0.1.2/24");
    ran.says("the service SSH (n2)").says("`bandwidth`").says("<session_hooks>").says("IPv6");
}

#[test]
fn containerlab_keeps_what_frrs_configs_and_exec_lines_say() {
    let (topology, ran) = imported(&sample("clab/lab.clab.yml"), &[]);
    let (nodes, lan) = (&topology["nodes"], &topology["links"][0]["nodes"]);
    assert_eq!(names(nodes), ["r1", "r2", "srl", "pc"]);
    assert_eq!(
        (&nodes["r1"]["router-id"], &nodes["r2"]["router-id"]),
        (&json!("1.1.1.1"), &json!("2.2.2.2"))
    );
    assert_eq!(nodes["r1"]["external"][0]["metric"], 33);
    assert_eq!(nodes["pc"]["gateway"], "192.168.7.1");
    assert_eq!(topology["areas"]["0.0.0.7"]["type"], "totally-stubby");
    assert_eq!((&topology["links"][0]["cost"], &lan["r2"]["cost"]), (&json!(25), &json!(10)));
    for router in ["r1", "r2", "srl"] {
        assert_eq!(lan[router]["timers"], json!({"hello": 2, "dead": 6, "retransmit": 3}));
        assert_eq!(lan[router]["auth"], json!({"type": "md5", "key-id": 3, "key": "letmein"}));
    }
    let edge = &topology["links"][1]["nodes"];
    assert_eq!((&edge["r2"]["area"], &edge["r2"]["passive"]), (&json!("0.0.0.7"), &json!(true)));
    assert_eq!(
        (&edge["pc"]["address"], &edge["pc"]["mtu"]),
        (&json!("192.168.7.9/24"), &json!(1400))
    );
    assert!(!ran.stderr.contains("topsecret") && !ran.stderr.contains("letmein"), "{}", ran.stderr);
    ran.says("`ip ospf bfd` (r1)").says("`router bgp …` (r1)").says("`touch executed` (pc)");
}

#[test]
fn sim_takes_every_format_directly_whatever_its_name_and_executes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for config in ["r1.conf", "r2.conf"] {
        fs::copy(sample("clab").join(config), folder.path().join(config)).unwrap();
    }
    for name in
        ["yed.graphml", "mixed.gml", "plain.dot", "netlab.yml", "core.xml", "clab/lab.clab.yml"]
    {
        fs::copy(sample(name), folder.path().join("network.txt")).unwrap();
        run(ospf_ns().current_dir(&folder).args(["sim", "network.txt"])).exits(0);
    }
    assert!(!folder.path().join("executed").exists());
}

#[test]
fn every_format_reads_the_same_in_utf16_with_crlf() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["networkx.graphml", "mixed.gml", "plain.dot", "netlab.yml", "core.xml"] {
        let text =
            format!("\u{feff}{}", fs::read_to_string(sample(name)).unwrap().replace('\n', "\r\n"));
        let saved = folder.path().join(name);
        fs::write(&saved, Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))).unwrap();
        assert_eq!(imported(&saved, &[]).0, imported(&sample(name), &[]).0, "{name}");
    }
}

#[test]
fn broken_files_of_other_formats_are_refused_with_their_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let cases = [
        ("<graphml>\n<graph><node id='a'></graph>".to_owned(), "not valid XML"),
        (
            "<graphml><graph><node id='a'/>\n<edge source='a' target='b'/></graph></graphml>"
                .to_owned(),
            "unknown node `b`",
        ),
        ("<?xml version='1.0'?>\n<!DOCTYPE x [<!ENTITY a 'aa'>]><graphml/>".to_owned(), "entities"),
        (format!("<graphml>\n{}", "<a b='/>'>".repeat(100_000)), "nested deeper"),
        (format!("graph [\n{}", "a [ ".repeat(100_000)), "nested deeper"),
        ("graph [\nnode [ id 0".to_owned(), "before the end of the file"),
        ("graph {\na -- }".to_owned(), "not valid DOT"),
        (
            "topology: {nodes: {a: },\n links: [{endpoints: ['a:e1', 'b:e1']}]}".to_owned(),
            "unknown node `b`",
        ),
        ("{module: [ospf], nodes: [a],\n links: [a-b]}".to_owned(), "unknown node `b`"),
    ];
    for (text, cause) in cases {
        fs::write(&file, text).unwrap();
        on_file("import", file.path(), &[]).exits(2).says(cause).says(":2:");
    }
}
