//! Holo's conformance topologies. Their configs hold no addresses, so those come from the states.

use super::{Draft, Table, assert_routes, items, routers, text};
use ipnet::Ipv4Net;
use serde_json::{Value, json};
use std::fs;
use std::net::Ipv4Addr;
use std::path::Path;

fn ospf(file: &Path) -> Value {
    let all: Value = serde_json::from_str(&fs::read_to_string(file).unwrap()).unwrap();
    let protocols =
        &all["ietf-routing:routing"]["control-plane-protocols"]["control-plane-protocol"];
    protocols[0]["ietf-ospf:ospf"].clone()
}

fn interfaces(ospf: &Value) -> impl Iterator<Item = (&Value, &Value)> {
    let areas = items(&ospf["areas"]["area"]).iter();
    areas
        .flat_map(|area| items(&area["interfaces"]["interface"]).iter().map(move |one| (area, one)))
}

fn neighbours(interface: &Value) -> &[Value] {
    items(&interface["neighbors"]["neighbor"])
}

fn in_subnet(neighbour: &Value) -> Ipv4Net {
    Ipv4Net::new(text(&neighbour["address"]).parse::<Ipv4Addr>().unwrap(), 24).unwrap()
}

/// An interface's address is the one that a neighbour on the same subnet has for its router.
fn address(id: &Value, interface: &Value, states: &[Value]) -> Ipv4Net {
    let subnet = in_subnet(&neighbours(interface)[0]).trunc();
    let all = states.iter().flat_map(interfaces).flat_map(|(_, interface)| neighbours(interface));
    all.filter(|one| one["neighbor-router-id"] == *id)
        .map(in_subnet)
        .find(|one| one.trunc() == subnet)
        .unwrap()
}

fn table(state: &Value) -> Table {
    let route = |route: &Value| {
        let hops = items(&route["next-hops"]["next-hop"]).iter();
        let gateways = hops.filter_map(|hop| hop["next-hop"].as_str()).map(str::to_owned).collect();
        (
            text(&route["prefix"]),
            (text(&route["route-type"]), route["metric"].as_u64().unwrap(), gateways),
        )
    };
    items(&state["local-rib"]["route"]).iter().map(route).collect()
}

fn has_holos_routes(network: &str) {
    let routers = routers(network);
    let states: Vec<_> =
        routers.values().map(|folder| ospf(&folder.join("northbound-state.json"))).collect();
    let mut draft = Draft::default();
    for ((name, folder), state) in routers.iter().zip(&states) {
        let config = ospf(&folder.join("config.json"));
        let id = &config["explicit-router-id"];
        for (area, interface) in interfaces(&config) {
            let area_id = text(&area["area-id"]);
            if area["area-type"] == "ietf-ospf:stub-area" {
                // Only the border router says that it sends no summaries. Holo's default costs 10.
                let settings = draft
                    .areas
                    .entry(&area_id)
                    .or_insert(json!({"type": "stub", "default-cost": 10}));
                if area["summary"] == false {
                    settings["type"] = json!("totally-stubby");
                }
            }
            if interface["name"] == "lo" {
                let node = json!({"router-id": id, "loopback": format!("{}/32", text(id)), "loopback-area": area_id});
                draft.nodes.insert(name.clone(), node);
                continue;
            }
            let (_, running) =
                interfaces(state).find(|(_, one)| one["name"] == interface["name"]).unwrap();
            let end = json!({
                "area": area_id,
                "network": interface["interface-type"].as_str().unwrap_or("broadcast"),
                "priority": interface["priority"].as_u64().unwrap_or(1),
            });
            draft.attach(name, address(id, running, &states), end);
        }
    }
    let lab = draft.up();
    for (name, state) in routers.keys().zip(&states) {
        assert_routes(&lab, name, &table(state));
    }
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn seven_routers_in_four_areas_have_holos_routes() {
    has_holos_routes("holo-topo1-2");
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn six_routers_with_a_lan_and_parallel_links_have_holos_routes() {
    has_holos_routes("holo-topo2-1");
}
