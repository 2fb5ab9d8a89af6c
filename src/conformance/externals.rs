//! The preferences of §16.4, and the numbering of appendix E.

use super::settled;
use crate::base::LsaKind;

/// `near` is 10 from `root` and `far` 30, and each announces 192.0.2.0/24.
fn best_of(near: &str, far: &str) -> String {
    let net = settled(&format!(
        "defaults: {{kind: rfc}}
        nodes:
          root: {{}}
          near: {{external: [{{prefix: 192.0.2.0/24, {near}}}]}}
          far: {{external: [{{prefix: 192.0.2.0/24, {far}}}]}}
        links: [[root, near], {{nodes: [root, far], cost: 30}}]"
    ));
    net.route("root", "192.0.2.0/24")
}

#[test]
fn type_1_beats_type_2_and_adds_the_distance() {
    assert_eq!(best_of("metric: 1", "metric: 900, type: 1"), "external-1 930 via far");
    assert_eq!(best_of("metric: 25, type: 1", "metric: 4, type: 1"), "external-1 34 via far");
    assert_eq!(best_of("metric: 25, type: 1", "metric: 5, type: 1"), "external-1 35 via near far");
}

#[test]
fn type_2_goes_by_its_metric_and_then_by_the_distance() {
    assert_eq!(best_of("metric: 6", "metric: 5"), "external-2 30/5 via far");
    assert_eq!(best_of("metric: 5", "metric: 5"), "external-2 10/5 via near");
}

#[test]
fn forwarding_address_is_the_next_hop_and_must_be_reachable() {
    let net = settled(
        "defaults: {kind: rfc}
        nodes:
          root: {}
          boundary:
            external:
              - {prefix: 192.0.2.0/24, forwarding: 10.128.0.3}
              - {prefix: 198.51.100.0/24, forwarding: 203.0.113.1}
              - 0.0.0.0/0
          gateway: {kind: host}
        links: [[root, boundary, gateway]]",
    );
    assert_eq!(net.route("root", "192.0.2.0/24"), "external-2 10/20 via gateway");
    assert_eq!(net.route("root", "198.51.100.0/24"), "none");
    assert_eq!(net.route("root", "0.0.0.0/0"), "external-2 10/20 via boundary");
}

#[test]
fn path_inside_a_non_backbone_area_is_preferred_unless_rfc_1583_rules() {
    let route = |compatible: bool| {
        let net = settled(&format!(
            "defaults: {{kind: rfc, rfc1583-compatible: {compatible}}}
            nodes: {{root: {{}}, near: {{external: 192.0.2.0/24}}, far: {{external: 192.0.2.0/24}}}}
            links: [[root, near], {{nodes: [root, far], cost: 30, area: 1}}]"
        ));
        net.route("root", "192.0.2.0/24")
    };
    assert_eq!([false, true].map(route), ["external-2 30/20 via far", "external-2 10/20 via near"]);
}

#[test]
fn internal_route_beats_any_external() {
    let net = settled(
        "defaults: {kind: rfc}
        nodes: {root: {}, near: {external: [{prefix: 10.255.0.3/32, metric: 0, type: 1}]}, far: {}}
        links: [[root, near], {nodes: [root, far], cost: 300}]",
    );
    assert_eq!(net.route("root", "10.255.0.3/32"), "intra-area 300 via far");
}

#[test]
fn prefixes_that_share_an_address_each_get_an_lsa() {
    let prefixes =
        ["172.16.0.0/12", "172.16.0.0/16", "172.16.0.0/24", "172.16.0.0/32", "172.16.0.255/32"];
    let net = settled(&format!(
        "defaults: {{kind: rfc}}
        nodes: {{root: {{}}, boundary: {{external: {prefixes:?}}}}}
        links: [[root, boundary]]"
    ));
    assert_eq!(net.lsas("root", LsaKind::EXTERNAL).len(), prefixes.len());
    for prefix in prefixes {
        assert_eq!(net.route("root", prefix), "external-2 10/20 via boundary", "{prefix}");
    }
}
