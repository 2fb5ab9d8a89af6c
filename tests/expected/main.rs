//! Labs of `rfc` routers against the routes that other projects expect of their own routers.

#[path = "../common/mod.rs"]
mod common;
mod frr;
mod holo;

use common::{Lab, wait_for};
use ipnet::Ipv4Net;
use serde_json::{Map, Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// For each prefix its path type, its cost and its gateways.
type Table = BTreeMap<String, (String, u64, BTreeSet<String>)>;

/// Each router's name and folder in one of the corpus's networks.
fn routers(network: &str) -> BTreeMap<String, PathBuf> {
    let corpus = std::env::var_os("OSPF_NS_CORPUS").expect("this test needs OSPF_NS_CORPUS");
    let folders = fs::read_dir(Path::new(&corpus).join("expected").join(network)).unwrap();
    let named =
        folders.map(Result::unwrap).map(|one| (one.file_name().into_string().unwrap(), one.path()));
    let all: BTreeMap<_, _> = named.collect();
    assert!(all.len() >= 4);
    all
}

/// A topology in the making, in which the interfaces of one subnet share a link.
#[derive(Default)]
struct Draft {
    nodes: Map<String, Value>,
    areas: Map<String, Value>,
    subnets: BTreeMap<Ipv4Net, Map<String, Value>>,
}

impl Draft {
    fn attach(&mut self, node: &str, address: Ipv4Net, mut end: Value) {
        end["address"] = json!(address);
        self.subnets.entry(address.trunc()).or_default().insert(node.into(), end);
    }

    fn up(self) -> Lab {
        let links: Vec<_> = self.subnets.into_values().map(|ends| json!({"nodes": ends})).collect();
        let topology = json!({"defaults": {"kind": "rfc"}, "areas": self.areas, "nodes": self.nodes, "links": links});
        Lab::up(&topology.to_string())
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Waits until both `show routes` and the kernel agree with `expected`.
#[track_caller]
fn assert_routes(lab: &Lab, node: &str, expected: &Table) {
    assert!(!expected.is_empty());
    let forwarded = expected.iter().filter(|(_, (.., gateways))| !gateways.is_empty());
    let forwarded: common::Routes =
        forwarded.map(|(prefix, (.., gateways))| (prefix.clone(), gateways.clone())).collect();
    wait_for(|| {
        let row = |row: &Value| {
            let gateways =
                items(&row["next_hops"]).iter().filter_map(|hop| hop["gateway"].as_str());
            let gateways = gateways.map(str::to_owned).collect();
            (text(&row["prefix"]), (text(&row["type"]), row["cost"].as_u64().unwrap(), gateways))
        };
        let shown: Table = items(&lab.json(&["show", "routes", node])).iter().map(row).collect();
        let kernel = lab.kernel_routes(node);
        (shown == *expected && kernel == forwarded)
            .then_some(())
            .ok_or_else(|| format!("{node} shows {shown:?}\nholds {kernel:?}\nnot {expected:?}"))
    });
}
