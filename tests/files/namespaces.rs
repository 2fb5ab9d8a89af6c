//! A containerlab export, run as containerlab would run it but in plain namespaces.

use crate::common::{run, wait_until};
use crate::{on_file, python};
use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// Gives a container its own /etc, /run and /var, so that nothing it writes reaches the host.
const PRIVATE_FOLDERS: &str = "set -e
    for folder in /run /var/log /var/tmp /var/lib; do mount -t tmpfs tmpfs $folder; done
    mkdir /run/etc /run/bird /run/frr /var/lib/frr; chown frr:frr /run/frr /var/lib/frr
    cp -a /etc/. /run/etc; mount --bind /run/etc /etc; mkdir -p /etc/ospf-ns";

#[derive(Default)]
struct Containers {
    namespaces: Vec<String>,
    processes: Vec<Child>,
}

fn namespace(node: &str) -> String {
    format!("export{}-{node}", std::process::id())
}

#[track_caller]
fn ip(words: &str) {
    run(Command::new("ip").args(words.split(' '))).exits(0);
}

fn inside(node: &str) -> Command {
    let mut command = Command::new("ip");
    command.args(["netns", "exec", &namespace(node)]);
    command
}

fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().map(|item| item.as_str().unwrap())
}

impl Containers {
    fn deploy(main: &Path) -> Self {
        let file = python("print(json.dumps(files[0]))", &[main]).exits(0).json();
        let nodes = file["topology"]["nodes"].as_object().unwrap();
        let mut containers = Self::default();
        for (name, node) in nodes {
            ip(&format!("netns add {}", namespace(name)));
            containers.namespaces.push(namespace(name));
            ip(&format!("-n {} link set lo up", namespace(name)));
            for (key, value) in node["sysctls"].as_object().into_iter().flatten() {
                run(inside(name).args(["sysctl", "-w", &format!("{key}={value}")])).exits(0);
            }
            containers.start(name, node, main.parent().unwrap());
        }
        // As in containerlab, links and `exec` lines come after the containers have started.
        for link in file["topology"]["links"].as_array().unwrap() {
            let ends: Vec<_> =
                texts(&link["endpoints"]).map(|end| end.split_once(':').unwrap()).collect();
            let [one, other] =
                [0, 1].map(|end| format!("name {} netns {}", ends[end].1, namespace(ends[end].0)));
            ip(&format!("-n {} link add {one} type veth peer {other}", namespace(ends[0].0)));
            for (node, interface) in ends {
                ip(&format!("-n {} link set {interface} mtu {} up", namespace(node), link["mtu"]));
            }
        }
        for (name, node) in nodes {
            for line in texts(&node["exec"]) {
                run(inside(name).args(line.split(' '))).exits(0);
            }
        }
        containers
    }

    fn start(&mut self, name: &str, node: &Value, folder: &Path) {
        if node["binds"].is_null() {
            return;
        }
        let mut script = PRIVATE_FOLDERS.to_owned();
        for (source, target) in texts(&node["binds"]).map(|bind| bind.split_once(':').unwrap()) {
            script += &format!("\ninstall -m 644 {source} {target}");
        }
        // FRR's image runs the same init script's watchfrr.
        let command = node["cmd"].as_str().unwrap_or("/usr/lib/frr/frrinit.sh start; sleep 600");
        let command = command.replacen("ospf-ns", env!("CARGO_BIN_EXE_ospf-ns"), 1);
        let mut container = inside(name);
        container.args(["unshare", "--mount", "--pid", "--mount-proc", "--kill-child", "sh", "-c"]);
        container.arg(format!("{script}\n{command}")).current_dir(folder).stdin(Stdio::null());
        self.processes.push(container.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    }
}

impl Drop for Containers {
    fn drop(&mut self) {
        for process in &mut self.processes {
            let _ = process.kill().and_then(|()| process.wait());
        }
        for namespace in &self.namespaces {
            run(Command::new("ip").args(["netns", "delete", namespace]));
        }
    }
}

#[test]
fn exported_configs_carry_a_ping_through_our_router_frr_and_bird() {
    assert!(nix::unistd::geteuid().is_root(), "this test needs root: run scripts/test");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mixed.yaml");
    let topology = "\
nodes: {h1: {kind: host}, a: {kind: rfc}, b: {kind: frr}, c: {kind: bird}, d: {kind: rfc}, h2: {kind: host}}
links:
  - [h1, a]
  - {nodes: [a, b], auth: {type: md5, key: secret}}
  - [b, c, d]
  - {nodes: [c, h2], area: 1}";
    fs::write(&file, topology).unwrap();
    on_file("export", &file, &["--to", "containerlab", "-o", folder.path().to_str().unwrap()])
        .exits(0);
    let _containers = Containers::deploy(&folder.path().join("mixed.clab.yml"));
    for address in ["10.0.0.10", "10.255.0.3", "10.255.0.5"] {
        let answered =
            || run(inside("h1").args(["ping", "-n", "-c1", "-W1", address])).code == Some(0);
        wait_until(&format!("h1 reaches {address}"), answered);
    }
}
