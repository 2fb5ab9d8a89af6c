//! Border routers, ranges, stub areas, NSSAs and virtual links.

use super::{set, settled};
use crate::base::LsaKind;
use crate::model::State;

/// `inside` is in area 1, `border` between it and the backbone, and `outside` announces a route.
fn with_area(settings: &str) -> String {
    format!(
        "defaults: {{kind: rfc}}
        areas: {{1: {settings}}}
        nodes: {{inside: {{}}, border: {{}}, outside: {{external: 192.0.2.0/24}}}}
        links:
          - {{nodes: [inside, border], area: 1}}
          - [border, outside]
          - {{nodes: [inside], area: 1, subnet: 172.20.1.0/24, cost: 1}}
          - {{nodes: [inside], area: 1, subnet: 172.20.2.0/24, cost: 7}}"
    )
}

#[test]
fn each_type_of_area_learns_only_what_it_should() {
    for (kind, backbone, external, default) in [
        ("normal", "inter-area 20 via border", "external-2 20/20 via border", "none"),
        ("stub", "inter-area 20 via border", "none", "inter-area 15 via border"),
        ("totally-stubby", "none", "none", "inter-area 15 via border"),
        ("nssa", "inter-area 20 via border", "none", "external-1 15 via border"),
    ] {
        let cost = if kind == "normal" { "" } else { ", default-cost: 5" };
        let net = settled(&with_area(&format!("{{type: {kind}{cost}}}")));
        let routes =
            ["10.255.0.3/32", "192.0.2.0/24", "0.0.0.0/0"].map(|to| net.route("inside", to));
        assert_eq!(routes, [backbone, external, default], "{kind}");
        assert_eq!(net.lsas("inside", LsaKind::EXTERNAL).len(), usize::from(kind == "normal"));
        assert_eq!(net.lsas("inside", LsaKind::ASBR_SUMMARY).len(), usize::from(kind == "normal"));
        assert_eq!(net.route("outside", "10.255.0.1/32"), "inter-area 20 via border");
    }
}

#[test]
fn range_costs_its_dearest_part_and_goes_with_its_last() {
    let mut net = settled(&with_area("{ranges: [172.20.0.0/16]}"));
    assert_eq!(net.route("outside", "172.20.0.0/16"), "inter-area 27 via border");
    assert_eq!(net.route("outside", "172.20.1.0/24"), "none");
    assert_eq!(net.route("border", "172.20.0.0/16"), "discard 0 via ");
    net.apply("link-down: [inside, border]");
    net.run_for(10.0);
    assert_eq!(net.route("border", "172.20.0.0/16"), "none");
    assert_eq!(net.lsas("outside", LsaKind::SUMMARY), set([]));
}

#[test]
fn hidden_range_is_advertised_neither_whole_nor_in_parts() {
    let net = settled(&with_area("{ranges: [{prefix: 172.20.0.0/16, advertise: false}]}"));
    assert_eq!(
        net.lsas("outside", LsaKind::SUMMARY),
        set(["10.0.0.0 from 10.255.0.2", "10.255.0.1 from 10.255.0.2"])
    );
}

#[test]
fn border_router_with_the_highest_id_translates_and_the_other_takes_over() {
    let mut net = settled(
        "defaults: {kind: rfc}
        areas: {1: {type: nssa}}
        nodes: {inside: {external: [{prefix: 192.0.2.0/24, tag: 9}]}, low: {}, high: {}, outside: {}}
        links:
          - {nodes: [inside, low], area: 1}
          - {nodes: [inside, high], area: 1, cost: 30}
          - [low, outside]
          - [high, outside]",
    );
    assert_eq!(net.lsas("outside", LsaKind::EXTERNAL), set(["192.0.2.0 from 10.255.0.3"]));
    assert_eq!(net.lsas("outside", LsaKind::NSSA), set([]));
    // Traffic follows the forwarding address, not the translator.
    assert_eq!(net.route("outside", "192.0.2.0/24"), "external-2 20/20 via low");
    assert_eq!(net.router("outside").routes().last().unwrap().tag, Some(9));
    assert_eq!(net.route("low", "0.0.0.0/0"), "none");
    net.apply("link-down: [inside, high]");
    net.run_for(15.0);
    assert_eq!(net.lsas("outside", LsaKind::EXTERNAL), set(["192.0.2.0 from 10.255.0.2"]));
}

#[test]
fn virtual_link_joins_a_far_area_and_follows_its_transit_path() {
    let mut net = settled(
        "defaults: {kind: rfc}
        nodes: [core, near, cheap, dear, far, beyond]
        virtual-links: [{nodes: [near, far], area: 1, auth: {type: md5, key: secret}}]
        links:
          - [core, near]
          - {nodes: [near, cheap], area: 1}
          - {nodes: [cheap, far], area: 1}
          - {nodes: [near, dear], area: 1, cost: 20}
          - {nodes: [dear, far], area: 1, cost: 20}
          - {nodes: [far, beyond], area: 2}",
    );
    assert_eq!(net.route("core", "10.255.0.6/32"), "inter-area 40 via near");
    assert_eq!(net.route("beyond", "10.255.0.1/32"), "inter-area 40 via far");
    net.apply("link-down: [cheap, far]");
    net.run_for(20.0);
    assert_eq!(net.route("near", "10.255.0.6/32"), "inter-area 50 via dear");
    net.apply("link-down: [dear, far]");
    net.run_for(20.0);
    assert_eq!(net.route("core", "10.255.0.6/32"), "none");
    assert_eq!(net.states("far"), [State::Full]);
}

#[test]
fn transit_area_shortens_a_backbone_path() {
    // Figure 17: the virtual link ends at `tunnel`, and `short` is the nearer way out of the area.
    let net = settled(
        "defaults: {kind: rfc}
        nodes: [start, tunnel, short, target]
        virtual-links: [{nodes: [start, tunnel], area: 1}]
        links:
          - {nodes: [start, tunnel], area: 1}
          - {nodes: [start, short], area: 1}
          - {nodes: [tunnel, target], cost: 100}
          - {nodes: [short, target], cost: 20}",
    );
    assert_eq!(net.route("start", "10.255.0.4/32"), "intra-area 30 via short");
}
