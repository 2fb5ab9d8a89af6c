//! RFC 2328's own example: the routing tables of §11.

use super::settled;
use crate::sim::testing::Net;

const FIGURE_2: &str = include_str!("../../netns/rfc2328-figure-2.yaml");
const FIGURE_6: &str = include_str!("../../netns/rfc2328-figure-6.yaml");

/// The rows for networks. The RFC's have no loopbacks, and no subnets on serial lines.
#[track_caller]
fn assert_table(net: &Net, router: &str, rows: &[(&str, &str)]) {
    let prefixes = net.router(router).routes().into_iter().map(|route| route.prefix.to_string());
    let found: Vec<_> = prefixes.filter(|prefix| prefix.starts_with("172.")).collect();
    assert_eq!(found, rows.iter().map(|(prefix, _)| *prefix).collect::<Vec<_>>());
    for (prefix, route) in rows {
        assert_eq!(net.route(router, prefix), *route, "{prefix}");
    }
}

#[test]
fn figure_2_gives_table_12() {
    let net = settled(FIGURE_2);
    let table = [
        ("172.16.1.0/24", "intra-area 10 via RT3"),
        ("172.16.2.0/24", "intra-area 10 via RT3"),
        ("172.16.3.0/24", "intra-area 7 via RT3"),
        ("172.16.4.0/24", "intra-area 8 via RT3"),
        ("172.16.6.0/24", "intra-area 8 via RT10"),
        ("172.16.7.0/24", "intra-area 12 via RT10"),
        ("172.16.8.0/24", "intra-area 10 via RT10"),
        ("172.16.12.0/24", "external-1 10 via RT10"),
        ("172.16.13.0/24", "external-1 14 via RT5"),
        ("172.16.14.0/24", "external-1 14 via RT5"),
        ("172.16.15.0/24", "external-1 17 via RT10"),
        ("172.17.1.0/24", "intra-area 21 via RT10"),
        ("172.17.9.0/24", "intra-area 11 via RT10"),
        ("172.17.10.0/24", "intra-area 13 via RT10"),
        ("172.17.11.0/24", "intra-area 14 via RT10"),
        ("172.18.1.0/24", "intra-area 12 via RT10"),
        ("172.18.2.0/24", "intra-area 7 via *"),
    ];
    assert_table(&net, "RT6", &table);
    // A loopback costs nothing, so its route is the RFC's row for its router.
    assert_eq!(net.route("RT6", "10.255.0.5/32"), "intra-area 6 via RT5");
    assert_eq!(net.route("RT6", "10.255.0.7/32"), "intra-area 8 via RT10");
}

#[test]
fn figure_6_gives_table_13() {
    let table = [
        ("172.16.1.0/24", "intra-area 4 via RT1"),
        ("172.16.2.0/24", "intra-area 4 via RT2"),
        ("172.16.3.0/24", "intra-area 1 via *"),
        ("172.16.4.0/24", "intra-area 3 via RT3"),
        ("172.16.6.0/24", "inter-area 15 via RT5"),
        ("172.16.7.0/24", "inter-area 19 via RT5"),
        ("172.16.8.0/24", "inter-area 18 via RT5"),
        ("172.16.12.0/24", "external-1 16 via RT5"),
        ("172.16.13.0/24", "external-1 16 via RT5"),
        ("172.16.14.0/24", "external-1 16 via RT5"),
        ("172.16.15.0/24", "external-1 23 via RT5"),
        ("172.17.0.0/16", "inter-area 36 via RT5"),
        ("172.18.1.0/24", "intra-area 27 via RT5"),
        ("172.18.2.0/24", "intra-area 22 via RT5"),
    ];
    assert_table(&settled(FIGURE_6), "RT4", &table);
}

#[test]
fn a_second_virtual_link_gives_table_14() {
    let text =
        FIGURE_6.replace("virtual-links:", "virtual-links:\n  - {nodes: [RT3, RT4], area: 1}");
    let net = settled(&text);
    assert_eq!(net.route("RT4", "172.18.2.0/24"), "intra-area 16 via RT3");
    assert_eq!(net.route("RT4", "172.18.1.0/24"), "intra-area 21 via RT3");
    assert_eq!(net.route("RT4", "172.17.0.0/16"), "inter-area 30 via RT3");
}
