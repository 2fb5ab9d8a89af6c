//! What a good file means, and that writing it loses nothing.

use super::{EVERYTHING, loaded};
use crate::base::AreaId;
use crate::model::{Amendment, Amendments};
use crate::router::config::NetworkType;
use crate::topology::read::standalone;
use crate::topology::{
    Action, Kind, Overrides, Probability, Topology, load_for_kinds, parse, plan, yaml,
};
use std::time::Duration;

fn addresses(topology: &Topology, link: usize) -> Vec<String> {
    let ends = topology.links[link].ends.iter();
    ends.map(|end| format!("{} {}", end.interface.name, end.interface.address)).collect()
}

#[test]
fn addresses_follow_the_plan() {
    let topology = loaded("nodes: [a, b, c]\nlinks: [[a, b], [c], [a, b, c], [c, b], [b, c, a]]");
    assert_eq!(topology.nodes[2].router_id.to_string(), "10.255.0.3");
    assert_eq!(topology.nodes[2].loopback.unwrap().to_string(), "10.255.0.3/32");
    assert_eq!(addresses(&topology, 0), ["eth1 10.0.0.1/30", "eth1 10.0.0.2/30"]);
    assert_eq!(addresses(&topology, 1), ["eth1 10.64.0.1/24"]);
    assert_eq!(addresses(&topology, 2)[2], "eth2 10.128.0.3/24");
    assert_eq!(addresses(&topology, 3), ["eth3 10.0.0.5/30", "eth3 10.0.0.6/30"]);
    assert_eq!(addresses(&topology, 4)[0], "eth4 10.128.1.1/24");
}

#[test]
fn the_plan_has_a_distinct_subnet_for_every_link_up_to_the_limit() {
    let mut subnets = plan::Subnets::default();
    let mut all: Vec<_> = (0..3 * 32_768).map(|link| subnets.next(link % 3 + 1)).collect();
    assert_eq!(all[3 * 256 + 2].to_string(), "10.129.0.0/24");
    all.extend((0..4096).map(|node| ipnet::Ipv4Net::from(plan::identity(node))));
    all.sort();
    assert!(all.windows(2).all(|pair| pair[0].broadcast() < pair[1].network()));
}

#[test]
fn an_end_outranks_its_link_its_node_and_the_defaults() {
    let topology = loaded(
        "defaults: {cost: 1}\nnodes: {a: {cost: 2}, b: }\n\
         links: [[a, b], {nodes: {a: , b: {cost: 4}}, cost: 3}]",
    );
    let costs = topology.links.iter().flat_map(|link| &link.ends).map(|end| end.interface.cost);
    assert_eq!(Vec::from_iter(costs), [2, 1, 3, 4]);
}

#[test]
fn names_are_taken_as_typed() {
    let topology = loaded("nodes: [001, no, null, 1e3, Zürich, ../x, '$(id)']\nlinks: [[001, no]]");
    let names = topology.nodes.iter().map(|node| node.name.as_str());
    assert_eq!(Vec::from_iter(names), ["001", "no", "null", "1e3", "Zürich", "../x", "$(id)"]);
    assert_eq!(loaded(topology.to_yaml()), topology);
}

#[test]
fn every_spelling_means_the_same() {
    let plain = loaded(
        "nodes: {a-1: {kind: rfc, router-id: 1.1.1.1}, b: {kind: rfc}}\n\
         links: [{nodes: [a-1, b], loss: 0.1, area: 0.0.0.1, timers: {hello: 1}}]",
    );
    let fancy = "x-router: &router {KIND: RFC}\r\nNodes:\r\n- a-1: {<<: *router, Router_ID: 1.1.1.1}\r\n\
                 - {name: b, <<: [*router]}\r\n\
                 LINKS: [{nodes: a-1-b, loss: 10%, area: 1, timers: {hello: 1000ms}}]\r\n";
    assert_eq!(loaded(fancy), plain);
    assert_eq!(loaded(format!("\u{feff}{fancy}")), plain);
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    assert_eq!(loaded(utf16(&format!("\u{feff}{fancy}"), u16::to_be_bytes)), plain);
    assert_eq!(loaded(utf16(fancy, u16::to_le_bytes)), plain);
}

#[test]
fn the_fullest_file_means_what_it_says() {
    let topology = loaded(EVERYTHING);
    let repairs = Amendments::REPAIRS.without(Amendment::FreshStamp);
    assert_eq!(topology.nodes[2].amendments, repairs.with(Amendment::PromptRequests));
    assert_eq!(topology.links[1].loss, Probability(100_000));
    assert_eq!(topology.links[1].delay, Duration::from_millis(20));
    assert_eq!(topology.links[2].ends[0].interface.network, NetworkType::Broadcast);
    assert_eq!(topology.nodes[6].gateway.unwrap().to_string(), "10.0.0.13");
    assert_eq!(topology.events[1].action, Some(Action::LinkUp { link: 0, nodes: vec![0, 1] }));
    assert_eq!(topology.script[3].at, Duration::from_millis(1010));
    let r6 = topology.router_config(5);
    assert_eq!(r6.interfaces[0].network, NetworkType::PointToMultipoint);
    assert_eq!(r6.interfaces[0].adjacent, Some([topology.nodes[2].router_id].into()));
    assert!(r6.interfaces[1].passive && r6.loopbacks.is_empty());
    assert_eq!(r6.interfaces[2].neighbours[0].address.to_string(), "10.128.2.2");
    assert_eq!(r6.virtual_links[0].neighbour, topology.nodes[3].router_id);
    assert_eq!(Vec::from_iter(r6.areas.keys()), [&AreaId(2)]);
}

#[test]
fn yaml_and_json_load_again_as_the_same_topology() {
    let topology = loaded(EVERYTHING);
    assert_eq!(loaded(topology.to_yaml()), topology);
    assert_eq!(loaded(topology.to_json().to_string()), topology);
}

#[test]
fn a_host_outside_its_routers_subnet_has_no_gateway_and_loads_again() {
    let topology = loaded(
        "nodes: {r: {}, h: {kind: host}}\n\
         links: [{nodes: {r: {address: 10.1.1.1/24}, h: {address: 10.2.2.2/24}}}]",
    );
    assert_eq!(topology.nodes[1].gateway, None);
    assert_eq!(loaded(topology.to_json().to_string()), topology);
}

#[test]
fn a_nodes_standalone_config_is_its_router_config() {
    let topology = loaded(EVERYTHING);
    for node in topology.routers().filter(|&node| topology.nodes[node].kind.is_ours()) {
        let tree = yaml::parse(&topology.standalone_yaml(node)).unwrap();
        assert_eq!(standalone::read(&tree).unwrap().config, topology.router_config(node));
    }
}

#[test]
fn ends_that_disagree_load_with_a_warning() {
    let text = "nodes: [a, b]\nlinks: [{nodes: {a: {mtu: 1400}, b: }}]";
    let warnings = parse(text, &Overrides::default()).unwrap().warnings;
    assert_eq!(warnings, ["link a-b: the ends disagree on the MTU: a has 1400, b has 1500"]);
}

#[test]
fn a_forced_kind_replaces_every_routers_and_leaves_hosts() {
    let text = "nodes: {a: {kind: frr, config: x}, b: {without: fresh-stamp}, h: {kind: host}}";
    let topology = parse(text, &Overrides { kind: Some(Kind::Bird), name: None }).unwrap();
    let kinds = topology.nodes.iter().map(|node| node.kind);
    assert_eq!(Vec::from_iter(kinds), [Kind::Bird, Kind::Bird, Kind::Host]);
    assert_eq!(topology.nodes[0].config, None);
    assert_eq!(topology.warnings, ["a's `config` is for frr, and is left out as bird"]);
}

#[test]
fn kinds_that_are_compared_get_the_same_network_type() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "nodes: [a, b, c]\nlinks: [[a, b, c]]").unwrap();
    let networks = |kinds: &[Kind]| -> Vec<_> {
        let all = load_for_kinds(file.path(), kinds).unwrap();
        all.iter().map(|topology| topology.links[0].ends[0].interface.network).collect()
    };
    assert_eq!(networks(&[Kind::Model, Kind::Frr]), [NetworkType::PointToMultipoint; 2]);
    assert_eq!(networks(&[Kind::Rfc, Kind::Frr]), [NetworkType::Broadcast; 2]);
}

#[test]
fn parallel_links_are_told_apart_by_interface_or_number() {
    let topology = loaded("nodes: [a, b, c]\nlinks: [[a, b, c], [a, b], [b, a]]");
    let find =
        |words: &[&str]| topology.find_link(&Vec::from_iter(words.iter().map(|&w| w.into())));
    assert_eq!(find(&["a", "b:eth3"]), Ok((2, vec![0, 1])));
    assert_eq!(find(&[&topology.link_name(2)]), Ok((2, vec![1, 0])));
    assert_eq!(find(&["c"]), Ok((0, vec![2])));
    assert!(find(&["a", "b"]).unwrap_err().ends_with("one of a:eth2, a:eth3"));
}
