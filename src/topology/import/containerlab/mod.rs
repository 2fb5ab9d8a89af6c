//! containerlab topologies, with the configs that they bind and the commands that they run.

mod bird;
mod frr;
mod links;
mod redistribution;
mod setup;
mod shell;

use super::Import;
use crate::router::config::AreaType;
use crate::topology::draft::{NodeDraft, within};
use crate::topology::export::containerlab::{self as exported, Daemon};
use crate::topology::names::Names;
use crate::topology::problem::{Problem, Result};
use crate::topology::read::{own_part, standalone};
use crate::topology::tree::Value;
use crate::topology::{Coordinates, Kind, NodeId, limits, text, values, yaml};
use setup::Setup;
use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

const NODE_KEYS: [&str; 6] = ["kind", "group", "binds", "exec", "labels", "startup-delay"];
/// What an export sets so that its containers start. It says nothing about the network.
const EXPORTED_KEYS: [&str; 5] = ["image", "cmd", "env", "sysctls", "network-mode"];
const FRR_FILES: [&str; 5] =
    ["frr.conf", "Quagga.conf", "zebra.conf", "staticd.conf", "ospfd.conf"];

struct Container<'a> {
    name: &'a Value,
    /// Its own settings, then its group's, its kind's and the defaults.
    layers: Vec<&'a Value>,
    setup: Setup,
    /// `None` for a switch.
    node: Option<NodeId>,
}

impl<'a> Container<'a> {
    fn name(&self) -> &'a str {
        self.name.as_text().unwrap_or_default()
    }

    fn text(&self, key: &str) -> Option<&'a str> {
        self.layers.iter().find_map(|layer| layer.get(key)?.as_text())
    }

    /// An entry of the map under `key`.
    fn entry(&self, key: &str, name: &str) -> Option<&'a str> {
        self.layers.iter().find_map(|layer| layer.get(key)?.get(name)?.as_text())
    }

    /// The lists under `key` joined, the defaults' first.
    fn lines(&self, key: &str) -> Vec<&'a str> {
        let lists = self.layers.iter().rev().filter_map(|layer| layer.get(key));
        lists.flat_map(Value::items).filter_map(Value::as_text).collect()
    }

    fn is_exported(&self) -> bool {
        self.entry("labels", exported::KIND_LABEL).is_some()
    }
}

struct Lab<'a> {
    import: &'a mut Import,
    folder: Option<&'a Path>,
    lab_name: &'a str,
    names: Names,
    containers: Vec<Container<'a>>,
    /// The bytes of inherited settings and bound files that may still be read.
    budget: usize,
}

pub fn read(document: &Value, folder: Option<&Path>, import: &mut Import) -> Result<()> {
    let topology = document.get("topology").ok_or_else(|| Problem::new("`topology` is missing"))?;
    let lab_name = document.get("name").and_then(Value::as_text);
    import.name_lab(lab_name);
    let read = [
        "name",
        "topology.nodes",
        "topology.links",
        "topology.groups",
        "topology.kinds",
        "topology.defaults",
    ];
    import.notes.unread("the file's", document, &read, "");
    let (names, containers, budget) = (Names::default(), Vec::new(), limits::FILE_BYTES);
    let mut lab =
        Lab { import, folder, lab_name: lab_name.unwrap_or_default(), names, containers, budget };
    lab.gather(topology)?;
    let wires = lab.wires(topology.get("links").map_or(&[], Value::items))?;
    for index in 0..lab.containers.len() {
        lab.add_node(index)?;
    }
    lab.connect(wires)
}

impl<'a> Lab<'a> {
    fn spend(&mut self, bytes: usize, place: &Value) -> Result<()> {
        let spent = || {
            place.problem(format!(
                "the nodes' settings and configs are past the limit of {} MiB",
                limits::FILE_BYTES >> 20
            ))
        };
        self.budget = self.budget.checked_sub(bytes).ok_or_else(spent)?;
        Ok(())
    }

    fn gather(&mut self, topology: &'a Value) -> Result<()> {
        let section = |key| -> Result<HashMap<_, _>> {
            let entries = topology.get(key).map_or(Ok(&[][..]), Value::entries)?;
            Ok(entries.iter().filter_map(|(name, value)| Some((name.as_text()?, value))).collect())
        };
        let (groups, kinds, defaults) =
            (section("groups")?, section("kinds")?, topology.get("defaults"));
        let nodes = topology.get("nodes").ok_or_else(|| topology.problem("`nodes` is missing"))?;
        for (name, own) in nodes.entries()? {
            within(
                self.containers.len() + 1,
                limits::NODES + limits::LINKS,
                "nodes and switches",
                name.at,
            )?;
            own.entries()?;
            let said = |layers: &[Option<&'a Value>], key| {
                layers.iter().flatten().find_map(|layer| layer.get(key)?.as_text())
            };
            let group =
                said(&[Some(own), defaults], "group").and_then(|name| groups.get(name).copied());
            let kind = said(&[Some(own), group, defaults], "kind")
                .and_then(|name| kinds.get(name).copied());
            let layers: Vec<_> = [Some(own), group, kind, defaults].into_iter().flatten().collect();
            self.spend(layers.iter().map(|layer| layer.size()).sum(), name)?;
            let mut container = Container { name, layers, setup: Setup::default(), node: None };
            let (notes, name) = (&mut self.import.notes, name.text()?);
            for line in container.lines("exec") {
                shell::read(line, &mut container.setup, notes, name);
            }
            let read = [&NODE_KEYS[..], if container.is_exported() { &EXPORTED_KEYS } else { &[] }]
                .concat();
            container.layers.iter().for_each(|layer| notes.unread("a node's", layer, &read, name));
            self.names.add(name);
            self.containers.push(container);
        }
        Ok(())
    }

    fn add_node(&mut self, index: usize) -> Result<()> {
        let configs = self.configs(index)?;
        let container = &mut self.containers[index];
        let (name, notes) = (container.name(), &mut self.import.notes);
        let clab_kind = container.text("kind").unwrap_or("linux");
        if clab_kind.ends_with("bridge") || container.setup.is_switch && configs.is_empty() {
            return Ok(());
        }
        for (daemon, file, text) in &configs {
            match daemon {
                Daemon::Frr => frr::read(text, &mut container.setup, notes, name),
                Daemon::Bird => bird::read(text, &mut container.setup, notes, name),
                Daemon::Ours => {
                    let router =
                        yaml::parse(text).and_then(|tree| standalone::read(&own_part(&tree)?));
                    let located = |problem: Problem| {
                        container
                            .name
                            .problem(format!("{file}:{}: {}", problem.at.line, problem.message))
                    };
                    container.setup.adopt(router.map_err(located)?);
                }
            }
        }
        let image = container.text("image").unwrap_or_default();
        let routes = !configs.is_empty()
            || !["linux", "host", "ext-container"].contains(&clab_kind)
            || ["frr", "bird", "quagga"].iter().any(|daemon| image.contains(daemon));
        let labelled = container
            .entry("labels", exported::KIND_LABEL)
            .and_then(|kind| values::kind(kind).ok());
        let kind = container.setup.node.kind.or(labelled).or((!routes).then_some(Kind::Host));
        if kind != Some(Kind::Host) && !container.setup.runs_ospf {
            notes.changed(
                "routers with no OSPF config that can be read run OSPF on every link",
                name,
            );
        }
        let wanted = container.entry("labels", exported::NAME_LABEL).map(exported::unescape);
        let id = self.import.add_node(wanted.as_deref().unwrap_or(name), container.name.at)?;
        let NodeDraft { name, origin, .. } = std::mem::take(&mut self.import.draft.nodes[id]);
        let position = container
            .entry("labels", exported::POSITION_LABEL)
            .and_then(|text| text.split_once(','));
        let coordinates = position.and_then(|(x, y)| {
            Some(Coordinates { x: values::number(x).ok()?, y: values::number(y).ok()? })
        });
        let boot =
            container.text("startup-delay").and_then(|seconds| values::duration(seconds).ok());
        let (gateway, said) = (container.setup.gateway, std::mem::take(&mut container.setup.node));
        self.import.draft.nodes[id] =
            NodeDraft { name, origin, kind, coordinates, boot, gateway, ..said };
        container.node = Some(id);
        self.identify(index, id);
        Ok(())
    }

    /// A router's loopback, ID and areas.
    fn identify(&mut self, index: usize, id: NodeId) {
        let Import { draft, notes, .. } = &mut *self.import;
        let (container, node) = (&self.containers[index], &mut draft.nodes[id]);
        let setup = &container.setup;
        let lo = setup.ports.get("lo").filter(|lo| !lo.addresses.is_empty());
        if node.kind == Some(Kind::Host) {
            return lo.into_iter().for_each(|_| notes.left_out("a host's loopback", &node.name));
        }
        node.loopback =
            lo.map(|lo| lo.addresses.first().copied()).or(container.is_exported().then_some(None));
        node.loopback_area = lo.and_then(|lo| lo.settings.area);
        if setup.runs_ospf && lo.is_some_and(|lo| lo.settings.area.is_none()) {
            notes.changed("loopbacks that were outside OSPF are announced", &node.name);
        }
        let highest = |ports: &mut dyn Iterator<Item = &setup::Port>| {
            ports.flat_map(|port| &port.addresses).map(|own| own.addr()).max()
        };
        let implied = highest(&mut lo.into_iter()).or(highest(&mut setup.ports.values()));
        node.router_id = node.router_id.or(implied.map(Into::into));
        for (&area, own) in setup.areas.iter().filter(|(_, own)| **own != Default::default()) {
            // Only the border routers say `no-summary`, a default cost or a range.
            let all = draft.areas.entry(area).or_default();
            if all.kind == AreaType::Normal || own.kind == AreaType::TotallyStubby {
                all.kind = own.kind;
            }
            all.default_cost = all.default_cost.max(own.default_cost);
            all.ranges.extend(&own.ranges);
            let mut seen = std::collections::HashSet::new();
            all.ranges.retain(|range| seen.insert(range.prefix));
        }
    }

    /// Each routing config that a container is given: whose it is, its file's name and its text.
    fn configs(&mut self, index: usize) -> Result<Vec<(Daemon, String, String)>> {
        let container = &self.containers[index];
        let (name, place) = (container.name(), container.name);
        let inline = Daemon::ALL.into_iter().filter_map(|daemon| {
            Some((
                daemon,
                daemon.variable().to_owned(),
                container.entry("env", daemon.variable())?.to_owned(),
            ))
        });
        let mut configs: Vec<_> = inline.collect();
        for bind in container.lines("binds") {
            let (source, target) = bind.split_once(':').unwrap_or((bind, ""));
            let (source, target) = (
                self.expanded(source, name),
                Path::new(target.split(':').next().unwrap_or(target)),
            );
            let files = config_files(&source, target);
            if files.is_empty() && !target.ends_with("daemons") && !target.ends_with("vtysh.conf") {
                self.import.notes.left_out(&format!("the bound file {}", target.display()), name);
            }
            for (daemon, path) in files {
                let file = path.display().to_string();
                let Some(text) = self.folder.and_then(|folder| read_file(&folder.join(&path)))
                else {
                    if path == source {
                        self.import.notes.left_out("configs that cannot be read", &file);
                    }
                    continue;
                };
                self.spend(text.len() + 1000, place)?;
                // FRR's daemons may each have a file, which only make sense together.
                match configs.iter_mut().find(|config| config.0 == daemon && daemon == Daemon::Frr)
                {
                    Some((_, _, earlier)) => earlier.extend(["\nend\n", &text]),
                    None => configs.push((daemon, file, text)),
                }
            }
        }
        Ok(configs)
    }

    fn expanded(&self, path: &str, node: &str) -> PathBuf {
        let clip = |text: &'_ str| text[..text.floor_char_boundary(4096)].to_owned();
        let (path, node, lab) = (clip(path), clip(node), clip(self.lab_name));
        let path = path.replacen("__clabNodeDir__", "__clabDir__/__clabNodeName__", 1);
        path.replacen("__clabDir__", &format!("clab-{lab}"), 1)
            .replacen("__clabNodeName__", &node, 4)
            .into()
    }
}

/// The routing configs that a bind of `source` onto `target` may bring.
fn config_files(source: &Path, target: &Path) -> Vec<(Daemon, PathBuf)> {
    let file = target.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    match file {
        "frr" | "quagga" if target.starts_with("/etc") => {
            FRR_FILES.map(|file| (Daemon::Frr, source.join(file))).to_vec()
        }
        "bird" => vec![(Daemon::Bird, source.join("bird.conf"))],
        "bird.conf" => vec![(Daemon::Bird, source.to_owned())],
        _ if FRR_FILES.contains(&file) => vec![(Daemon::Frr, source.to_owned())],
        _ if target == Path::new(Daemon::Ours.path()) => vec![(Daemon::Ours, source.to_owned())],
        _ => Vec::new(),
    }
}

/// Only a regular file: a pipe or a device could block, or never end.
fn read_file(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path).ok())??;
    let bytes = text::read_bounded(file).ok()?;
    Some(text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned()))
}
