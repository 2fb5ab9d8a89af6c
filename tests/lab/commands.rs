//! `show`, `status`, `exec` and `capture`, and the files that they and `up` write.

use crate::common::{Graph, Lab, run, tshark, wait_until};
use crate::{PAIR, host};
use nix::sys::signal::Signal;
use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

#[test]
fn show_agrees_with_the_kernel_and_between_routers() {
    let lab = Lab::up(&Graph::ring(4).yaml(&["model", "rfc"]));
    let neighbours = lab.json(&["show", "neighbors"]);
    assert_eq!(neighbours.as_array().unwrap().len(), 8);
    assert!(neighbours.as_array().unwrap().iter().all(|row| row["state"] == "Full"));
    lab.try_run(&["show", "routes", "r1"]).says("r2 (10.0.0.2 on eth1), r4 (10.0.0.13 on eth2)");
    let routes = lab.json(&["show", "routes", "r1"]);
    for (prefix, gateways) in lab.kernel_routes("r1") {
        let row = routes.as_array().unwrap().iter().find(|row| row["prefix"] == *prefix).unwrap();
        let hops = row["next_hops"].as_array().unwrap().iter();
        assert_eq!(
            BTreeSet::from_iter(hops.map(|hop| hop["gateway"].as_str().unwrap().to_owned())),
            gateways
        );
    }
    let lsdb = lab.json(&["show", "lsdb"]);
    let instances =
        lsdb.as_array().unwrap().iter().map(|row| format!("{} {}", row["id"], row["seq"]));
    assert_eq!((lsdb.as_array().unwrap().len(), BTreeSet::from_iter(instances).len()), (16, 4));
    lab.try_run(&["show", "routes", "r9"]).exits(2).says("unknown node `r9`");
}

#[test]
fn commands_without_a_lab_say_so() {
    let lab = Lab::new(PAIR);
    lab.try_run(&["status"]).exits(0).says("No lab");
    lab.try_run(&["down", "gone"]).exits(0).says("no lab `gone`");
    for command in [&["show", "lsdb"][..], &["wait"], &["exec", "r1", "--", "true"]] {
        lab.try_run(command).exits(2).says("ospf-ns up");
    }
}

#[test]
fn exec_passes_the_status_on_and_sees_the_nodes_interfaces() {
    let lab = Lab::up_with("nodes: [r1, r2]\nlinks: [[r1, r2]]", &[]);
    lab.exec("r1", &["sh", "-c", "exit 7"]).exits(7);
    lab.exec("r1", &["no-such-program"]).exits(127);
    lab.exec("r3", &["true"]).exits(2).says("r1, r2");
    assert_eq!(lab.exec("r2", &["ls", "/sys/class/net/eth1/mtu"]).exits(0).stderr, "");
}

#[test]
fn status_notices_a_route_that_was_deleted_by_hand() {
    let lab = Lab::up(PAIR);
    assert_eq!(lab.json(&["status"])["labs"][0]["converged"], true);
    lab.exec("r1", &["ip", "route", "delete", "10.255.0.2/32"]).exits(0);
    lab.try_run(&["status"]).says("not converged: r1 has no route to r2");
    lab.try_run(&["wait", "--timeout", "0.2"]).exits(1).says("r1 has no route to r2");
}

#[test]
fn capture_takes_the_links_named_and_ends_on_ctrl_c() {
    let lab = Lab::up(&Graph::ring(3).yaml(&["model"]));
    let capture =
        lab.command(&["capture", "r1", "r2", "-w", "one.pcapng"]).stderr(Stdio::null()).spawn();
    let (mut capture, path) = (capture.unwrap(), lab.path("one.pcapng"));
    wait_until("some Hellos are captured", || {
        fs::metadata(&path).is_ok_and(|file| file.len() > 900)
    });
    host::signal(capture.id(), Signal::SIGINT);
    assert!(capture.wait().unwrap().success());
    let sources = BTreeSet::from_iter(tshark(&path, "ospf", &["ip.src"]).concat());
    assert_eq!(Vec::from_iter(sources), ["10.0.0.1", "10.0.0.2"]);
}

#[test]
fn capture_into_a_pipe_ends_when_the_reader_does() {
    let lab = Lab::up(PAIR);
    let mut command = lab.command(&["capture", "-w", "-"]);
    let mut capture = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut start = [0; 400];
    capture.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(start[..4], [0x0a, 0x0d, 0x0d, 0x0a]);
    assert!(capture.wait().unwrap().success());
    assert_eq!(lab.json(&["status"])["labs"][0]["converged"], true);
}

#[test]
fn files_belong_to_whoever_called_sudo_and_passwords_stay_private() {
    let link = "{nodes: [r1, r2], auth: {type: simple, key: hunter2}}";
    let lab = Lab::new(&format!("defaults: {{kind: rfc}}\nnodes: [r1, r2]\nlinks: [{link}]"));
    let mut up = lab.up_command(&["--pcap", "lab.pcapng", "--trace", "steps.jsonl"]);
    run(up.env("SUDO_UID", "65534").env("SUDO_GID", "65534")).exits(0);
    let file = |name| fs::metadata(lab.path(name)).unwrap();
    assert_eq!((file("lab.pcapng").uid(), file("steps.jsonl").uid()), (65534, 65534));
    assert_eq!(file("lab.pcapng").mode() & 0o077, 0);
    let state = lab.path("state").join(&lab.name);
    assert_eq!(fs::metadata(state.join("control")).unwrap().mode() & 0o077, 0);
    for path in [state.join("lab.json"), state.join("supervisor.log"), lab.path("steps.jsonl")] {
        assert!(!fs::read_to_string(path).unwrap().contains("hunter2"));
    }
}
