//! FRRouting's topotest `ospf_topo1`.

use super::{Draft, Table, assert_routes, routers};
use ipnet::Ipv4Net;
use serde_json::json;
use std::fs;
use std::path::Path;

fn add_router(draft: &mut Draft, name: &str, config: &str) {
    let lines: Vec<Vec<_>> = config.lines().map(|line| line.split_whitespace().collect()).collect();
    let area_of = |address: Ipv4Net| {
        lines.iter().find_map(|words| match words[..] {
            ["network", prefix, "area", area] if prefix == address.trunc().to_string() => {
                Some(area)
            }
            _ => None,
        })
    };
    for words in &lines {
        match words[..] {
            ["ospf", "router-id", id] => {
                draft.nodes.insert(name.into(), json!({"router-id": id, "loopback": "none"}));
            }
            ["ip", "address", address] => {
                let address = address.parse().unwrap();
                draft.attach(
                    name,
                    address,
                    json!({"area": area_of(address).unwrap(), "network": "broadcast"}),
                );
            }
            _ => {}
        }
    }
}

/// The networks in the output of `show ip ospf route`.
fn table(file: &Path) -> Table {
    let text = fs::read_to_string(file).unwrap();
    let networks = text.split("OSPF router routing table").next().unwrap();
    let route = |entry: &str| {
        let words: Vec<_> = entry.split_whitespace().collect();
        let (path, words) = match &words[..] {
            ["IA", rest @ ..] => ("inter-area", rest),
            rest => ("intra-area", rest),
        };
        let cost = words[1].trim_matches(['[', ']']).parse().unwrap();
        let gateways = words.windows(2).filter(|pair| pair[0] == "via");
        let gateways = gateways.map(|pair| pair[1].trim_end_matches(',').to_owned()).collect();
        (words[0].to_owned(), (path.to_owned(), cost, gateways))
    };
    networks.split("\nN ").skip(1).map(route).collect()
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn ospf_topo1_has_frrs_routes_before_and_after_r3_loses_its_first_interface() {
    let routers = routers("frr-ospf_topo1");
    let mut draft = Draft::default();
    for (name, folder) in &routers {
        add_router(&mut draft, name, &fs::read_to_string(folder.join("frr.conf")).unwrap());
    }
    let lab = draft.up();
    for (name, folder) in &routers {
        assert_routes(&lab, name, &table(&folder.join("ospfroute.txt")));
    }
    lab.exec("r3", &["ip", "link", "set", "eth1", "down"]).exits(0);
    for (name, folder) in &routers {
        assert_routes(&lab, name, &table(&folder.join("ospfroute_down.txt")));
    }
}
