//! Each area type, ranges and virtual links, with `rfc` as border router and inside the area.

use crate::common::wait_until;
use crate::tables::{PEERS, Twins, routing_table, together};

/// `core` – `border` – `inner` – `edge`, the last two in area 1, with `x` as one of the middle two.
fn with_area(area: &str, peer: &str, x_is_border: bool, edge_externals: &str) -> Twins {
    let (border, inner) = if x_is_border { ("x", "y") } else { ("y", "x") };
    Twins::agree(&format!(
        "defaults: {{kind: {peer}}}
areas: {{1: {area}}}
nodes:
  core: {{external: [{{prefix: 192.0.2.0/24, metric: 7, type: 1}}]}}
  x: {{kind: KIND}}
  y: {{}}
  edge: {{external: [{edge_externals}]}}
links:
  - [core, {border}]
  - {{nodes: [{border}, {inner}], area: 1}}
  - {{nodes: [{inner}, edge], area: 1}}
  - {{nodes: [edge], area: 1, subnet: 172.20.1.0/24}}
  - {{nodes: [edge], area: 1, subnet: 172.21.1.0/24}}"
    ))
}

/// Runs `check` on the table of `core` where `x` is the border router, and otherwise of `x`.
fn in_both_roles(
    area: &str,
    externals: &str,
    check: impl Fn(bool, &dyn Fn(&str) -> String) + Sync,
) {
    together(PEERS.into_iter().flat_map(|peer| [(peer, true), (peer, false)]), |(peer, border)| {
        let twins = with_area(area, peer, border, externals);
        // As an NSSA's border router FRR departs from RFC 3101: its default route is a
        // summary-LSA, and it can give a translated external the metric 20.
        if !(border && area.contains("nssa")) {
            twins.assert_same_routes("core");
            twins.assert_same_routes("edge");
        }
        let table = routing_table(&twins.ours, if border { "core" } else { "x" });
        check(border, &|prefix| table.get(prefix).cloned().unwrap_or("none".into()));
        assert!(twins.ours.ping("edge", "10.255.0.1"));
    });
}

#[track_caller]
fn assert_starts(route: String, start: &str) {
    assert!(route.starts_with(start), "the route is `{route}`, not `{start}`");
}

#[test]
fn routes_equal_frrs_in_a_normal_area_with_ranges() {
    let area = "{ranges: [172.20.0.0/16, {prefix: 172.21.0.0/16, advertise: false}]}";
    in_both_roles(area, "198.51.100.0/24", |border, route| {
        if border {
            assert_starts(route("172.20.0.0/16"), "inter-area 40/");
            assert_starts(route("198.51.100.0/24"), "external-2 30/20");
            assert_eq!([route("172.20.1.0/24"), route("172.21.1.0/24")], ["none"; 2]);
        } else {
            assert_starts(route("10.255.0.1/32"), "inter-area 20/");
            assert_starts(route("192.0.2.0/24"), "external-1 27/");
        }
    });
}

#[test]
fn routes_equal_frrs_in_a_stub_area() {
    in_both_roles("{type: stub, default-cost: 5}", "", |border, route| {
        if !border {
            assert_starts(route("0.0.0.0/0"), "inter-area 15/");
            assert_starts(route("10.255.0.1/32"), "inter-area 20/");
            assert_eq!(route("192.0.2.0/24"), "none");
        }
    });
}

#[test]
fn routes_equal_frrs_in_a_totally_stubby_area() {
    in_both_roles("{type: totally-stubby}", "", |border, route| {
        if !border {
            assert_starts(route("0.0.0.0/0"), "inter-area 11/");
            assert_eq!([route("10.255.0.1/32"), route("192.0.2.0/24")], ["none"; 2]);
        }
    });
}

#[test]
fn routes_equal_frrs_in_an_nssa() {
    let external = "{prefix: 198.51.100.0/24, metric: 9, tag: 77}";
    in_both_roles("{type: nssa}", external, |border, route| {
        let translated = route("198.51.100.0/24");
        assert!(
            translated.starts_with("external-2") && translated.contains("/9 77"),
            "{translated}"
        );
        if !border {
            assert_ne!(route("0.0.0.0/0"), "none");
            assert_eq!(route("192.0.2.0/24"), "none");
        }
    });
}

#[test]
fn each_peer_translates_the_externals_of_rfc_in_an_nssa() {
    together(PEERS, |peer| {
        let twins = Twins::agree(&format!(
            "defaults: {{kind: {peer}}}
areas: {{1: {{type: nssa}}}}
nodes: {{core: {{}}, border: {{}}, x: {{kind: KIND, external: [198.51.100.0/24]}}}}
links: [[core, border], {{nodes: [border, x], area: 1}}]"
        ));
        let has_it = || twins.ours.kernel_routes("core").contains_key("198.51.100.0/24");
        wait_until("the backbone has the external", has_it);
    });
}

/// `x` has the backbone on one side and is cut off from it on the other, in turn.
#[test]
fn routes_equal_frrs_over_an_authenticated_virtual_link() {
    let cases = PEERS.into_iter().flat_map(|peer| [(peer, "x", "y"), (peer, "y", "x")]);
    together(cases, |(peer, near, far)| {
        let network = if peer == "bird" { "broadcast" } else { "point-to-point" };
        let twins = Twins::agree(
            &format!(
                "defaults: {{kind: {peer}}}
nodes: {{core: {{}}, {near}: {{}}, transit: {{}}, {far}: {{}}, edge: {{}}}}
links:
  - [core, {near}]
  - {{nodes: [{near}, transit], area: 1, network: {network}}}
  - {{nodes: [transit, {far}], area: 1, network: {network}}}
  - {{nodes: [{far}, edge], area: 2}}
virtual-links: [{{nodes: [x, y], area: 1, auth: {{type: md5, key-id: 3, key: tunnel}}}}]"
            )
            .replace("x: {}", "x: {kind: KIND}"),
        );
        twins.assert_same_routes("core");
        twins.assert_same_routes("edge");
        assert!(twins.ours.ping("edge", "10.255.0.1"));
    });
}
