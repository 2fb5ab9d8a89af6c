//! `ospf-ns router`, in a node of a lab whose own router has been stopped.

use crate::common::{Lab, loopback, wait_until};
use crate::{PROMPT, host};
use nix::sys::signal::Signal;
use std::fs;
use std::process::{Child, Stdio};

const ROUTER: [&str; 6] = ["exec", "r1", "--", env!("CARGO_BIN_EXE_ospf-ns"), "router", "r1.yaml"];

fn lab() -> Lab {
    let lab = Lab::up(&format!("{PROMPT}defaults: {{kind: rfc}}\n{}", crate::PAIR));
    lab.run(&["node", "stop", "r1"]);
    let interfaces = "interfaces: {eth1: {network: point-to-point}, late: {passive: true}}";
    let config = format!("{PROMPT}router-id: 10.255.0.1\nloopback: 10.255.0.1/32\n{interfaces}\n");
    fs::write(lab.path("r1.yaml"), config).unwrap();
    lab
}

fn start(lab: &Lab) -> Child {
    let router = lab.command(&ROUTER).stderr(Stdio::null()).spawn().unwrap();
    wait_for_route(lab, "r1", "10.255.0.2/32", Some("10.0.0.2"));
    wait_for_route(lab, "r2", "10.255.0.1/32", Some("10.0.0.1"));
    router
}

#[track_caller]
fn wait_for_route(lab: &Lab, node: &str, prefix: &str, gateway: Option<&str>) {
    wait_until(&format!("{node} reaches {prefix} via {gateway:?}"), || {
        lab.kernel_routes(node)
            .get(prefix)
            .and_then(|gateways| gateways.first())
            .map(String::as_str)
            == gateway
    });
}

#[track_caller]
fn shell(lab: &Lab, node: &str, script: &str) -> String {
    lab.exec(node, &["sh", "-ec", script]).exits(0).stdout
}

#[test]
fn it_removes_stale_routes_at_start_and_its_own_and_its_lsa_on_sigterm() {
    let lab = lab();
    shell(&lab, "r1", "ip route add 10.66.0.0/16 via 10.0.0.2 proto ospf");
    shell(&lab, "r1", "ip route add 10.77.0.0/16 via 10.0.0.2 proto static");
    let mut router = start(&lab);
    assert!(!lab.kernel_routes("r1").contains_key("10.66.0.0/16") && lab.ping("r2", &loopback(0)));
    lab.try_run(&ROUTER).exits(2).says("another `ospf-ns router`");

    host::signal(router.id(), Signal::SIGTERM);
    assert!(router.wait().unwrap().success());
    assert!(lab.kernel_routes("r1").is_empty());
    assert_eq!(shell(&lab, "r1", "ip nexthop"), "");
    assert!(shell(&lab, "r1", "ip route").contains("10.77.0.0/16"));
    let lsdb = lab.json(&["show", "lsdb", "r2"]);
    assert!(
        lsdb.as_array().unwrap().iter().all(|lsa| lsa["id"] != "10.255.0.1" || lsa["age"] == 3600)
    );
}

#[test]
fn it_follows_links_and_addresses_and_starts_again_after_a_kill() {
    let lab = lab();
    let mut router = start(&lab);
    shell(
        &lab,
        "r1",
        "ip link add late up type veth; ip link set veth0 up; ip address add 10.8.0.1/24 dev late",
    );
    wait_for_route(&lab, "r2", "10.8.0.0/24", Some("10.0.0.1"));
    shell(&lab, "r1", "ip address flush dev late; ip address add 10.9.0.1/24 dev late");
    wait_for_route(&lab, "r2", "10.9.0.0/24", Some("10.0.0.1"));
    wait_for_route(&lab, "r2", "10.8.0.0/24", None);
    shell(&lab, "r1", "ip link set veth0 down");
    wait_for_route(&lab, "r2", "10.9.0.0/24", None);

    // The link is renumbered under both routers.
    shell(&lab, "r1", "ip address flush dev eth1; ip address add 10.7.0.1/30 dev eth1");
    shell(&lab, "r2", "ip address flush dev eth1; ip address add 10.7.0.2/30 dev eth1");
    wait_for_route(&lab, "r1", "10.255.0.2/32", Some("10.7.0.2"));
    wait_for_route(&lab, "r2", "10.255.0.1/32", Some("10.7.0.1"));

    router.kill().unwrap();
    router.wait().unwrap();
    for (node, address) in [("r1", "10.0.0.1/30"), ("r2", "10.0.0.2/30")] {
        shell(&lab, node, &format!("ip address flush dev eth1; ip address add {address} dev eth1"));
    }
    let mut router = start(&lab);
    lab.down();
    router.wait().unwrap();
}
