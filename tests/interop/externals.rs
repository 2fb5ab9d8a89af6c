//! External routes and opaque LSAs, to and from the daemons.

use crate::common::{Lab, tshark, wait_for, wait_until};
use crate::tables::{
    PEERS, Twins, assert_lsdbs_agree, routing_table, rows, start_without_waiting, text, together,
};

#[test]
fn routes_equal_frrs_for_externals_of_every_form_in_both_directions() {
    together(PEERS, |peer| {
        let twins = Twins::agree(&format!(
            "defaults: {{kind: {peer}}}
nodes:
  a:
    external:
      - {{prefix: 100.64.1.0/24, metric: 50, type: 1, tag: 4000000000}}
      - {{prefix: 100.64.2.0/24, metric: 30}}
      - {{prefix: 100.64.3.0/24, metric: 30}}
      - {{prefix: 100.64.4.0/24, metric: 1}}
      - {{prefix: 100.64.5.0/24, metric: 5, type: 1, forwarding: 10.0.0.10}}
      - {{prefix: 0.0.0.0/0, metric: 3}}
  x:
    kind: KIND
    external:
      - {{prefix: 100.65.0.0/16, metric: 6, type: 1, tag: 9}}
      - {{prefix: 100.65.0.0/24, metric: 16777214}}
      - {{prefix: 100.66.0.0/24, forwarding: 10.0.0.14}}
  z:
    external:
      - {{prefix: 100.64.2.0/24, metric: 30}}
      - {{prefix: 100.64.3.0/24, metric: 29}}
      - {{prefix: 100.64.4.0/24, metric: 900, type: 1}}
  g: {{kind: host}}
  h: {{kind: host}}
links: [[a, x], [x, z], [a, g], [x, h]]"
        ));
        let (by_a, by_z) = ("10.0.0.1@eth1", "10.0.0.6@eth2");
        for (prefix, route) in [
            ("100.64.1.0/24", format!("external-1 60/null 4000000000 {by_a}")),
            ("100.64.2.0/24", format!("external-2 10/30 0 {by_a} {by_z}")),
            ("100.64.3.0/24", format!("external-2 10/29 0 {by_z}")),
            ("100.64.4.0/24", format!("external-1 910/null 0 {by_z}")),
            ("100.64.5.0/24", format!("external-1 25/null 0 {by_a}")),
            ("0.0.0.0/0", format!("external-2 10/3 0 {by_a}")),
        ] {
            assert_eq!(twins.route(prefix), Some(route));
        }
        let table = routing_table(&twins.ours, "z");
        assert_eq!(table["100.65.0.0/16"], "external-1 16/null 9 10.0.0.5@eth1");
        assert_eq!(table["100.65.0.0/24"], "external-2 10/16777214 0 10.0.0.5@eth1");
        assert_eq!(table["100.66.0.0/24"], "external-2 20/20 0 10.0.0.5@eth1");
    });
}

/// With gaps and several metrics, which no short prefix list can describe.
fn scattered_externals(first_octet: u32, count: u32) -> String {
    let external = |n: u32| {
        let metric = if n.is_multiple_of(10) { 21 + n % 3 } else { 20 };
        format!("{{prefix: {first_octet}.{}.{}.0/24, metric: {metric}}}", n / 128, n % 128 * 2)
    };
    (0..count).map(external).collect::<Vec<_>>().join(", ")
}

#[test]
fn rfc_joins_peers_that_hold_ten_thousand_externals_and_installs_them_all() {
    let lab = Lab::new(&format!(
        "timers: {{dead: 20}}
nodes:
  a: {{kind: frr, external: [{}]}}
  x: {{kind: rfc, boot: 1h}}
  z: {{kind: bird, external: [{}]}}
links: [[a, z], [a, x], [x, z]]",
        scattered_externals(100, 5000),
        scattered_externals(101, 5000),
    ));
    start_without_waiting(&lab, &["--pcap", "lab.pcapng"]);
    let externals =
        |node| lab.kernel_routes(node).keys().filter(|it| !it.starts_with("10.")).count();
    wait_until("the peers hold all", || externals("a") == 5000 && externals("z") == 5000);
    lab.run(&["node", "start", "x"]);
    lab.run(&["wait", "--timeout", "120"]);
    assert_eq!(externals("x"), 10_000);
    let table = routing_table(&lab, "x");
    assert_eq!(table["100.0.20.0/24"], "external-2 10/22 0 10.0.0.5@eth1");
    assert_eq!(table["101.0.2.0/24"], "external-2 10/20 0 10.0.0.10@eth2");
    assert_lsdbs_agree(&lab);
    lab.down();
    assert_eq!(tshark(&lab.path("lab.pcapng"), "ip.flags.mf == 1", &["ip.src"]).len(), 0);
}

#[test]
fn opaque_lsas_from_frr_are_flooded_through_rfc_within_their_scope() {
    let lab = Lab::up(
        r#"defaults: {kind: frr}
nodes:
  a: {config: "capability opaque\nrouter-info area"}
  b: {config: "capability opaque\nrouter-info as"}
  x: {kind: rfc}
  inside: {kind: bird}
  outside: {config: "capability opaque"}
links: [[a, x], [b, x], [x, inside], {nodes: [x, outside], area: 1}]"#,
    );
    let opaque = |node| {
        let rows = rows(&lab, "lsdb", Some(node));
        let opaque = rows.iter().filter(|row| row["type"].as_u64() >= Some(9));
        let mut held: Vec<_> =
            opaque.map(|row| text(row, "type") + " " + &text(row, "adv_router")).collect();
        held.sort();
        held
    };
    let both = ["10 10.255.0.1", "11 10.255.0.2"];
    for (node, expected) in [("x", &both[..]), ("inside", &both), ("outside", &both[1..])] {
        wait_for(|| {
            let held = opaque(node);
            (held == expected).then_some(()).ok_or(format!("{node} holds {held:?}"))
        });
    }
    assert_lsdbs_agree(&lab);
}
