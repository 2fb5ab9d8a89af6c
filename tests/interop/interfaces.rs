//! Each network type and each authentication type, between `rfc` and the daemons.
//!
//! Node `x` has the middle router ID: it is master towards `a` and slave towards `z`.

use crate::common::{Lab, wait_for, wait_until};
use crate::tables::{
    PEERS, Twins, assert_all_full, assert_lsdbs_agree, neighbours, start_without_waiting, together,
};

#[test]
fn routes_equal_frrs_on_point_to_point_parallel_and_passive_links() {
    together(PEERS, |peer| {
        let twins = Twins::agree(&format!(
            "defaults: {{kind: {peer}}}
nodes: {{a: {{}}, x: {{kind: KIND}}, z: {{}}, far: {{}}}}
links:
  - [a, x]
  - [x, a]
  - {{nodes: {{x: {{cost: 4}}, z: {{cost: 30}}}}, timers: {{hello: 2, dead: 8}}, mtu: 1400}}
  - [a, far]
  - {{nodes: [z, far], cost: 16}}
  - {{nodes: [far], cost: 3}}
  - [x]
  - {{nodes: [a, z], passive: true}}"
        ));
        let three_ways = "intra-area 23/null null 10.0.0.10@eth3 10.0.0.1@eth1 10.0.0.6@eth2";
        assert_eq!(twins.route("10.64.0.0/24").unwrap(), three_ways);
        assert_all_full(&twins.ours, 10);
        twins.assert_same_routes("far");
    });
}

/// `x` is designated router on the first LAN, if there is one, and cannot be on the second.
fn routes_equal_frrs_on_lans(network: &str) {
    together(PEERS, |peer| {
        let twins = Twins::agree(&format!(
            "defaults: {{kind: {peer}}}
nodes: {{a: {{}}, b: {{}}, x: {{kind: KIND}}, z: {{}}, far: {{}}}}
links:
  - {{nodes: {{a: {{}}, x: {{priority: 9}}, z: {{}}}}, network: {network}}}
  - {{nodes: {{b: {{}}, x: {{priority: 0}}}}, network: {network}, subnet: 10.9.0.0/24}}
  - [a, far]
  - [b, far]
  - [z, far]"
        ));
        let three_ways = "intra-area 20/null null 10.128.0.1@eth1 10.128.0.3@eth1 10.9.0.1@eth2";
        assert_eq!(twins.route("10.255.0.5/32").unwrap(), three_ways);
        assert_all_full(&twins.ours, 14);
        twins.assert_same_routes("a");
    });
}

#[test]
fn routes_equal_frrs_on_broadcast_networks() {
    routes_equal_frrs_on_lans("broadcast");
}

#[test]
fn routes_equal_frrs_on_nbma_networks() {
    routes_equal_frrs_on_lans("nbma");
}

#[test]
fn routes_equal_frrs_on_point_to_multipoint_networks() {
    routes_equal_frrs_on_lans("point-to-multipoint");
}

/// Parallel links to `a` and to `z`, one for each kind of authentication.
fn authenticated(kind: &str, peer: &str, auths: &[String]) -> String {
    let links = |auth| ["a", "z"].map(|far| format!("  - {{nodes: [x, {far}], auth: {auth}}}\n"));
    let links: String = auths.iter().flat_map(links).collect();
    format!(
        "defaults: {{kind: {peer}}}\nnodes: {{a: {{}}, x: {{kind: {kind}}}, z: {{}}}}\nlinks:\n{links}"
    )
}

#[test]
fn routes_equal_frrs_with_simple_and_md5_authentication() {
    let auths = [
        "{type: simple, key: a#b!c;$}",
        "{type: simple, key: x}",
        "{type: md5, key-id: 255, key: sixteen-bytes-ok}",
        "{type: md5, key-id: 1, key: clé}",
    ];
    together(PEERS, |peer| {
        let twins = Twins::agree(&authenticated("KIND", peer, &auths.map(String::from)));
        assert_all_full(&twins.ours, 16);
    });
}

/// Debian's FRR has no HMAC-SHA for OSPFv2, so the lab's own judge stands in for it.
#[test]
fn every_hmac_sha_works_with_bird_for_short_and_long_keys() {
    let digests = [(1, 20), (256, 32), (384, 48), (512, 64)];
    let auths = digests.iter().flat_map(|&(bits, digest)| {
        [3, digest, digest + 1, 200].map(|length| {
            format!("{{type: hmac-sha{bits}, key-id: {length}, key: {}}}", "k".repeat(length))
        })
    });
    let lab = Lab::up(&authenticated("rfc", "bird", &auths.collect::<Vec<_>>()));
    assert_all_full(&lab, 64);
    assert_lsdbs_agree(&lab);
    assert_eq!(lab.kernel_routes("x")["10.255.0.3/32"].len(), 16);
}

#[test]
fn a_peer_with_another_key_is_refused_with_the_reason() {
    together(PEERS, |peer| {
        let lab = Lab::new(&format!(
            "nodes: {{x: {{kind: rfc}}, z: {{kind: {peer}}}}}
links:
  - nodes:
      x: {{auth: {{type: md5, key-id: 1, key: one}}}}
      z: {{auth: {{type: md5, key-id: 1, key: other}}}}"
        ));
        start_without_waiting(&lab, &[]);
        let problem =
            wait_for(|| neighbours(&lab, "x", "problem").remove("z").ok_or(String::new()));
        assert!(problem.contains("key") || problem.contains("digest"), "{problem}");
        assert_eq!(neighbours(&lab, "x", "state")["z"], "Down");
    });
}

/// Waits until both peers and both of ours, where they run, see these two in the two roles.
#[track_caller]
fn assert_elected(lab: &Lab, running: &[&str], designated: &str, backup: &str) {
    let role = |name: &str| match name {
        _ if name == designated => "DR",
        _ if name == backup => "BDR",
        _ => "DROther",
    };
    for node in running {
        let others = running.iter().filter(|other| *other != node);
        let expected = others.map(|other| (other.to_string(), role(other).to_owned())).collect();
        wait_until(&format!("{node} sees {expected:?}"), || {
            neighbours(lab, node, "role") == expected
        });
    }
}

#[test]
fn rfc_wins_loses_and_takes_over_an_election_and_is_not_preempted() {
    let lab = Lab::up(
        "nodes: {x: {kind: rfc}, f: {kind: frr}, y: {kind: rfc}, b: {kind: bird}, g: {kind: frr}}
links:
  - nodes: {x: {priority: 9}, f: {priority: 8}, y: {priority: 7}, b: {priority: 6}, g: {priority: 0}}
    timers: {dead: 8}",
    );
    let all = ["x", "f", "y", "b", "g"];
    assert_elected(&lab, &all, "x", "f");

    lab.run(&["node", "stop", "x"]);
    assert_elected(&lab, &all[1..], "f", "y");
    lab.run(&["node", "stop", "f"]);
    assert_elected(&lab, &all[2..], "y", "b");

    lab.run(&["node", "start", "x"]);
    lab.run(&["node", "start", "f"]);
    lab.run(&["wait", "--timeout", "120"]);
    assert_elected(&lab, &all, "y", "b");
    assert_eq!(neighbours(&lab, "x", "state")["f"], "2-Way");
    assert_lsdbs_agree(&lab);
}
