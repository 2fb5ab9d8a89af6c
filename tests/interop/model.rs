//! The paper's model beside the daemons.

use crate::common::{Graph, Lab, loopback, ospf_ns, run, tshark, wait_until};
use crate::tables::{PEERS, assert_all_full, assert_lsdbs_agree, neighbours, together};
use std::path::Path;

fn converges_alone_and_mixed(graph: &Graph) {
    together([&["model"][..], &["model", "frr", "bird"]], |kinds| {
        let lab = Lab::up(&graph.yaml(kinds));
        graph.assert_routes(&lab);
        assert_all_full(&lab, 2 * graph.links.len());
        assert_lsdbs_agree(&lab);
        assert!((1..graph.routers).all(|router| lab.ping("r1", &loopback(router))));
    });
}

#[test]
fn abilene_takes_the_shortest_paths_as_model_and_mixed_with_peers() {
    converges_alone_and_mixed(&Graph::abilene());
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn abilene_of_the_zoo_takes_the_shortest_paths_with_other_costs() {
    let corpus = std::env::var("OSPF_NS_CORPUS").expect("OSPF_NS_CORPUS names the data's folder");
    let file = Path::new(&corpus).join("topologies/zoo/Abilene.gml");
    let imported = run(ospf_ns().args(["import", "--json"]).arg(file)).exits(0).json();
    let names: Vec<_> = imported["nodes"].as_object().unwrap().keys().collect();
    let links = imported["links"].as_array().unwrap().iter().zip(0..).map(|(link, number)| {
        let ends = link["nodes"].to_string();
        let mut ends = (0..names.len()).filter(|&at| ends.contains(&format!("\"{}\"", names[at])));
        (ends.next().unwrap(), ends.next().unwrap(), 1 + number * 7 % 5)
    });
    let graph = Graph::new(names.len(), &links.collect::<Vec<_>>());
    assert_eq!((graph.routers, graph.links.len()), (11, 14));
    converges_alone_and_mixed(&graph);
}

#[test]
fn the_model_reaches_full_with_each_peer_as_master_and_as_slave() {
    together(PEERS, |peer| {
        let topology = Graph::new(3, &[(0, 1, 10), (1, 2, 10)]).yaml(&[peer, "model"]);
        let lab = Lab::up_with(&topology, &["--pcap", "lab.pcapng"]);
        assert_all_full(&lab, 4);
        assert_lsdbs_agree(&lab);
        lab.down();
        let roles = |link: &str| {
            let filter = format!(
                "frame.interface_name == \"{link}\" && ospf.srcrouter == 10.255.0.2 && ospf.dbd.i == 0"
            );
            let mut bits = tshark(&lab.path("lab.pcapng"), &filter, &["ospf.dbd.ms"]).concat();
            bits.dedup();
            bits.iter().map(|bit| bit == "1" || bit == "True").collect::<Vec<_>>()
        };
        assert_eq!((roles("r1-r2"), roles("r2-r3")), (vec![true], vec![false]));
    });
}

#[test]
fn the_model_joins_each_peer_late_as_master_and_as_slave() {
    together(PEERS, |peer| {
        let graph = Graph::new(4, &[(0, 1, 10), (1, 2, 10), (2, 3, 10)]);
        let topology = graph.yaml(&["model, boot: 8", peer, peer, "model, boot: 8"]);
        let lab = Lab::up_with(&topology, &["--pcap", "lab.pcapng"]);
        graph.assert_routes(&lab);
        assert_all_full(&lab, 6);
        assert_lsdbs_agree(&lab);
        lab.down();
        let requests = "ospf.msg == 3 && ospf.srcrouter in {10.255.0.1, 10.255.0.4}";
        assert!(tshark(&lab.path("lab.pcapng"), requests, &["ip.src"]).len() >= 2);
    });
}

#[test]
fn the_model_shares_a_lan_with_both_peers() {
    let lab = Lab::up("nodes: {a: {kind: bird}, m: {}, z: {kind: frr}}\nlinks: [[a, m, z]]");
    assert_all_full(&lab, 6);
    assert_lsdbs_agree(&lab);
    assert!(lab.ping("a", "10.255.0.2") && lab.ping("a", "10.255.0.3"));
}

#[test]
fn the_model_carries_a_peers_externals_unchanged() {
    let lab = Lab::up(
        "nodes: {a: {kind: frr, external: [192.0.2.0/24]}, m: {}, z: {kind: bird}}
links: [[a, m], [m, z]]",
    );
    wait_until("z has the external", || lab.kernel_routes("z").contains_key("192.0.2.0/24"));
    assert_lsdbs_agree(&lab);
    assert_eq!(neighbours(&lab, "z", "state")["m"], "Full");
}
