//! A containerlab topology with a config for each router.

use super::{Export, File, left_out};
use crate::peers;
use crate::topology::values::{duration_text, probability_text};
use crate::topology::write::yaml;
use crate::topology::{End, Kind, Link, NodeId, Topology};
use serde_json::{Map, Value, json};
use std::collections::HashSet;

/// What containerlab has no word for goes into labels, where `import` finds it.
pub const KIND_LABEL: &str = "ospf-ns.kind";
pub const NAME_LABEL: &str = "ospf-ns.name";
pub const POSITION_LABEL: &str = "ospf-ns.position";

/// Built from packaging/Dockerfile.
const OUR_IMAGE: &str = "ospf-ns:latest";
const FRR_IMAGE: &str = "quay.io/frrouting/frr:10.5.1";
const PLAIN_IMAGE: &str = "alpine:3";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Daemon {
    Ours,
    Frr,
    Bird,
}

impl Daemon {
    pub const ALL: [Self; 3] = [Self::Ours, Self::Frr, Self::Bird];

    /// Where its config is in the container.
    pub fn path(self) -> &'static str {
        match self {
            Self::Ours => "/etc/ospf-ns/router.yaml",
            Self::Frr => "/etc/frr/frr.conf",
            Self::Bird => "/etc/bird/bird.conf",
        }
    }

    /// The environment variable that brings its config when the export is one file.
    pub fn variable(self) -> &'static str {
        match self {
            Self::Ours => "OSPF_NS_CONFIG",
            Self::Frr => "FRR_CONFIG",
            Self::Bird => "BIRD_CONFIG",
        }
    }

    fn command(self) -> String {
        match self {
            Self::Ours => format!("ospf-ns router {}", self.path()),
            Self::Frr => "/usr/lib/frr/docker-start".to_owned(),
            Self::Bird => format!("bird -f -c {}", self.path()),
        }
    }
}

/// Writes each config into `folder`, beside the main file, or with `None` into the main file.
pub fn export(topology: &Topology, folder: Option<&str>) -> Result<Export, String> {
    let mut exporter = Exporter {
        topology,
        folder,
        names: Vec::new(),
        taken: HashSet::new(),
        configs: Vec::new(),
    };
    exporter.names = topology.nodes.iter().map(|node| exporter.fresh_name(&node.name)).collect();
    let mut nodes = Map::new();
    for node in 0..topology.nodes.len() {
        nodes.insert(exporter.names[node].clone(), exporter.node(node)?);
    }
    let links: Vec<_> =
        topology.links.iter().flat_map(|link| exporter.links(link, &mut nodes)).collect();
    let mut body = json!({"defaults": {"kind": "linux"}, "nodes": nodes});
    if !links.is_empty() {
        body["links"] = links.into();
    }
    let main = yaml::document(&json!({"name": plain_name(&topology.name), "topology": body}));
    let features = [
        (
            topology.links.iter().any(is_impaired),
            "loss and delay, which stand in the links' `vars` for `containerlab tools netem`",
        ),
        (
            topology.nodes.iter().any(|node| node.kind == Kind::Quagga),
            "Quagga, in whose place FRR runs",
        ),
        (
            topology.nodes.iter().any(|node| node.boot.subsec_micros() > 0),
            "fractions of a second in boot times",
        ),
    ];
    Ok(Export { main, configs: exporter.configs, left_out: left_out(topology, &features) })
}

fn is_impaired(link: &Link) -> bool {
    link.loss.0 > 0 || !link.delay.is_zero()
}

/// A name that containerlab, Docker and a file system all take.
pub fn plain_name(name: &str) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() || "-_.".contains(c) { c } else { '_' };
    let name: String = name.chars().map(plain).take(48).collect();
    if name.starts_with(|c: char| c.is_ascii_alphanumeric()) { name } else { format!("n{name}") }
}

/// containerlab expands `$` and `{{` anywhere in its file, so a name keeps neither.
fn escape(name: &str) -> String {
    name.replace('%', "%25").replace('$', "%24").replace('{', "%7B")
}

pub fn unescape(label: &str) -> String {
    label.replace("%7B", "{").replace("%24", "$").replace("%25", "%")
}

struct Exporter<'a> {
    topology: &'a Topology,
    folder: Option<&'a str>,
    /// Each node's container.
    names: Vec<String>,
    taken: HashSet<String>,
    configs: Vec<File>,
}

impl Exporter<'_> {
    fn fresh_name(&mut self, wanted: &str) -> String {
        let mut name = plain_name(wanted);
        // These mean something else in an endpoint.
        let is_reserved = |name: &str| ["host", "mgmt-net", "macvlan"].contains(&name);
        while is_reserved(&name) || !self.taken.insert(name.to_lowercase()) {
            name = format!("{name}-{}", self.taken.len());
        }
        name
    }

    fn node(&mut self, id: NodeId) -> Result<Value, String> {
        let node = &self.topology.nodes[id];
        let mut container = json!({"image": PLAIN_IMAGE, "labels": {KIND_LABEL: node.kind.name()}});
        if self.names[id] != node.name {
            container["labels"][NAME_LABEL] = escape(&node.name).into();
        }
        if let Some(at) = node.coordinates {
            container["labels"][POSITION_LABEL] = format!("{},{}", at.x, at.y).into();
        }
        if !node.boot.is_zero() {
            container["startup-delay"] = (node.boot.as_secs_f64().ceil() as u64).into();
        }
        if self.topology.ends_of(id).any(|(_, end)| end.interface.name == "eth0") {
            // Otherwise eth0 is the management network's.
            container["network-mode"] = "none".into();
        }
        if node.kind.is_router() {
            container["sysctls"] = json!({"net.ipv4.ip_forward": 1});
            self.give_config(id, &mut container)?;
        }
        let commands = self.commands(id);
        if !commands.is_empty() {
            container["exec"] = commands.into();
        }
        Ok(container)
    }

    /// Each interface's name and address, the loopback first.
    fn addresses(&self, id: NodeId) -> impl Iterator<Item = (&str, ipnet::Ipv4Net)> {
        let ends = self
            .topology
            .ends_of(id)
            .map(|(_, end)| (end.interface.name.as_str(), end.interface.address));
        self.topology.nodes[id].loopback.map(|own| ("lo", own)).into_iter().chain(ends)
    }

    fn commands(&self, id: NodeId) -> Vec<String> {
        let node = &self.topology.nodes[id];
        let smaller = self
            .topology
            .ends_of(id)
            .filter(|&(link, end)| end.interface.mtu < largest_mtu(&self.topology.links[link]));
        let mut commands: Vec<_> = smaller
            .map(|(_, End { interface, .. })| {
                format!("ip link set dev {} mtu {}", interface.name, interface.mtu)
            })
            .collect();
        // FRR's config sets its own addresses.
        if !matches!(node.kind, Kind::Frr | Kind::Quagga) {
            commands.extend(
                self.addresses(id)
                    .map(|(name, address)| format!("ip addr add {address} dev {name}")),
            );
        }
        commands
            .extend(node.gateway.map(|gateway| format!("ip route replace default via {gateway}")));
        commands
    }

    fn config(&self, id: NodeId) -> Result<(Daemon, String), String> {
        let Some(mut spec) = peers::Spec::of(self.topology, id) else {
            return match self.topology.nodes[id].kind {
                Kind::Uppaal => {
                    Err("kind `uppaal` is for `check` only; choose another with --kind".to_owned())
                }
                _ => Ok((Daemon::Ours, self.topology.standalone_yaml(id))),
            };
        };
        let (daemon, mut text) = match spec.daemon {
            peers::Daemon::Bird => (Daemon::Bird, String::new()),
            _ => {
                spec.daemon = peers::Daemon::Frr;
                let stanzas = self
                    .addresses(id)
                    .map(|(name, address)| format!("interface {name}\n ip address {address}\n!\n"));
                (Daemon::Frr, stanzas.collect())
            }
        };
        text += &peers::render(&spec).map_err(|error| error.to_string())?;
        Ok((daemon, text))
    }

    fn give_config(&mut self, id: NodeId, container: &mut Value) -> Result<(), String> {
        let (daemon, text) = self.config(id)?;
        container["image"] = if daemon == Daemon::Frr { FRR_IMAGE } else { OUR_IMAGE }.into();
        let Some(folder) = self.folder else {
            if text.contains('$') || text.contains("{{") {
                let name = &self.topology.nodes[id].name;
                return Err(format!(
                    "containerlab would expand the `$` or `{{{{` in {name}'s config; export with -o, which gives it a file"
                ));
            }
            let enable = if daemon == Daemon::Frr {
                " && sed -i s/^ospfd=no/ospfd=yes/ /etc/frr/daemons"
            } else {
                ""
            };
            let (variable, path, command) = (daemon.variable(), daemon.path(), daemon.command());
            container["cmd"] =
                format!("sh -c 'printenv {variable} > {path}{enable} && exec {command}'").into();
            container["env"] = json!({variable: text});
            return Ok(());
        };
        let mut files = vec![(daemon.path(), text)];
        match daemon {
            Daemon::Frr => {
                files.push(("/etc/frr/daemons", "ospfd=yes\nvtysh_enable=yes\n".to_owned()))
            }
            _ => container["cmd"] = daemon.command().into(),
        }
        let bind = |(target, text): (&str, String)| {
            let path = format!(
                "{folder}/{}/{}",
                self.names[id],
                target.rsplit('/').next().unwrap_or(target)
            );
            let bind = format!("{path}:{target}");
            self.configs.push(File { path, text });
            bind
        };
        container["binds"] = files.into_iter().map(bind).collect();
        Ok(())
    }

    /// A LAN is a container that bridges its ports, which needs nothing of the host.
    fn links(&mut self, link: &Link, nodes: &mut Map<String, Value>) -> Vec<Value> {
        let switch = link.is_lan().then(|| self.fresh_name("lan"));
        let endpoint = |end: &End| format!("{}:{}", self.names[end.node], end.interface.name);
        let mut wires = match (&link.ends[..], switch) {
            ([only], _) => vec![
                json!({"type": "dummy", "endpoint": {"node": self.names[only.node], "interface": only.interface.name}}),
            ],
            (ends, None) => vec![json!({"endpoints": Vec::from_iter(ends.iter().map(endpoint))})],
            (ends, Some(switch)) => {
                let mut commands = vec![
                    "ip link add br0 type bridge".to_owned(),
                    "ip link set dev br0 up".to_owned(),
                ];
                commands.extend(
                    (1..=ends.len()).map(|port| format!("ip link set dev eth{port} master br0")),
                );
                let wires = ends.iter().zip(1..).map(|(end, port)| json!({"endpoints": [endpoint(end), format!("{switch}:eth{port}")]}));
                let wires = wires.collect();
                nodes.insert(
                    switch,
                    json!({"image": PLAIN_IMAGE, "labels": {KIND_LABEL: "lan"}, "exec": commands}),
                );
                wires
            }
        };
        for wire in &mut wires {
            wire["mtu"] = largest_mtu(link).into();
            if is_impaired(link) {
                wire["vars"] = json!({"loss": probability_text(link.loss), "delay": duration_text(link.delay)});
            }
        }
        wires
    }
}

fn largest_mtu(link: &Link) -> u16 {
    link.ends.iter().map(|end| end.interface.mtu).max().unwrap_or_default()
}
