//! Restarts and changes beside the daemons.

use crate::common::{Graph, Lab, wait_until};
use crate::tables::{PEERS, assert_lsdbs_agree, routing_table, rows, text, together};

const WAIT: [&str; 3] = ["wait", "--timeout", "120"];

/// The sequence number of `x`'s router-LSA as `z` holds it.
fn sequence_at_peer(lab: &Lab) -> u32 {
    let lsas = rows(lab, "lsdb", Some("z"));
    let lsa = lsas.iter().find(|row| row["type"] == 1 && row["id"] == "10.255.0.1").unwrap();
    u32::from_str_radix(&text(lsa, "seq")[2..], 16).unwrap()
}

#[test]
fn a_restarted_rfc_router_fights_back_against_its_old_lsa() {
    together(PEERS, |peer| {
        let lab = Lab::up(&format!(
            "nodes: {{x: {{kind: rfc, timers: {{min-ls-interval: 1.5}}}}, z: {{kind: {peer}}}}}
links: [[x, z], {{nodes: [x], cost: 1}}]"
        ));
        let set_cost = |cost: u32| lab.run(&["link", "set", "x:eth2", "--cost", &cost.to_string()]);
        let await_cost = |cost: u32| {
            let route = format!("intra-area {}/null null 10.0.0.1@eth1", 10 + cost);
            wait_until(&route, || routing_table(&lab, "z").get("10.64.0.0/24") == Some(&route));
        };
        for cost in 2..6 {
            set_cost(cost);
            await_cost(cost);
        }
        let old = sequence_at_peer(&lab);
        assert!(old >= 0x8000_0005);
        lab.run(&["node", "stop", "x", "--kill"]);
        set_cost(77);
        lab.run(&["node", "start", "x"]);
        await_cost(77);
        assert!(sequence_at_peer(&lab) > old);
        assert_lsdbs_agree(&lab);
    });
}

#[test]
fn a_peer_takes_a_new_cost_while_it_runs_and_keeps_it_over_a_restart() {
    together(PEERS, |peer| {
        let mut graph = Graph::ring(3);
        let lab = Lab::up(&graph.yaml(&[peer, "rfc", "rfc"]));
        lab.run(&["link", "set", "r1", "r2", "--cost", "20"]);
        graph.links[0].2 = 20;
        lab.run(&WAIT);
        graph.assert_routes(&lab);
        for stop in [&["node", "stop", "r1"][..], &["node", "stop", "r1", "--kill"]] {
            lab.run(stop);
            lab.run(&["node", "start", "r1"]);
            lab.run(&WAIT);
            graph.assert_routes(&lab);
        }
    });
}

#[test]
fn a_peer_announces_a_forwarded_external_again_after_its_link_returns() {
    together(PEERS, |peer| {
        let lab = Lab::up(&format!(
            "nodes:
  a: {{kind: {peer}, external: [{{prefix: 192.0.2.0/24, forwarding: 10.0.0.6}}]}}
  x: {{kind: rfc}}
  h: {{kind: host}}
links: [[a, x], [a, h]]"
        ));
        let known = || lab.kernel_routes("x").contains_key("192.0.2.0/24");
        assert!(known());
        lab.run(&["link", "down", "a", "h"]);
        wait_until("the external goes", || !known());
        lab.run(&["link", "up", "a", "h"]);
        wait_until("the external returns", known);
    });
}
