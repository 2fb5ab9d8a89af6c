//! netlab topologies: nodes and groups here, links and the `ospf` module beside.

mod dotted;
mod links;
mod ospf;

use super::Import;
use crate::topology::draft::within;
use crate::topology::names::Names;
use crate::topology::problem::{Problem, Result};
use crate::topology::tree::{Data, Value};
use crate::topology::values::{self, integer};
use crate::topology::{Kind, NodeId, limits};
use ipnet::Ipv4Net;
use std::collections::{HashMap, HashSet};

const MOST_GROUPS: usize = 256;
const MOST_MODULES: usize = 64;

const FILE_KEYS: [&str; 9] = [
    "name",
    "nodes",
    "links",
    "groups",
    "module",
    "addressing",
    "prefix",
    "defaults.device",
    "defaults.addressing",
];
const NODE_KEYS: [&str; 11] = [
    "name",
    "id",
    "module",
    "role",
    "mtu",
    "group",
    "router_id",
    "members",
    "_auto_create",
    "loopback.ipv4",
    "loopback.ospf.area",
];

/// Whether a document says something that only netlab's files do.
pub fn is_recognised(document: &Value) -> bool {
    const OF_FILE: [&str; 9] = [
        "module",
        "provider",
        "groups",
        "validate",
        "addressing",
        "message",
        "plugin",
        "ospf",
        "vlans",
    ];
    const OF_PART: [&str; 8] =
        ["device", "module", "ospf", "role", "id", "interfaces", "prefix", "members"];
    let has = |map: &Value, wanted: &[&str]| {
        let mut keys = map.as_map().unwrap_or_default().iter().filter_map(|(key, _)| key.as_text());
        keys.any(|key| wanted.contains(&key.split('.').next().unwrap_or(key)))
    };
    let entries = |key| document.get(key).and_then(Value::as_map).unwrap_or_default();
    let items = |key| document.get(key).filter(|list| list.is_list()).map_or(&[][..], Value::items);
    let mut nodes = entries("nodes").iter().map(|(_, node)| node).chain(items("nodes"));
    let dotted_defaults = document
        .as_map()
        .unwrap_or_default()
        .iter()
        .any(|(key, _)| key.as_text().is_some_and(|key| key.starts_with("defaults.")));
    // `- r1:` with nothing after it, where our files have `nodes`.
    let keyed_by_node = |link: &Value| {
        link.get("nodes").is_none()
            && link.as_map().is_some_and(|keys| keys.iter().any(|(_, value)| value.is_null()))
    };
    let is_ours = has(document, &["timers", "areas", "events", "expect", "version"])
        || nodes.clone().any(|node| node.get("kind").is_some());
    !is_ours
        && (has(document, &OF_FILE)
            || dotted_defaults
            || document
                .get("defaults")
                .is_some_and(|defaults| has(defaults, &["device", "devices", "provider"]))
            || nodes.any(|node| has(node, &OF_PART[..3]))
            || items("links").iter().any(|link| {
                keyed_by_node(link) || link.get("nodes").is_none() && has(link, &OF_PART)
            }))
}

/// Where an object's settings come from, the most specific place first.
#[derive(Clone, Default)]
struct Layers<'a>(Vec<&'a Value>);

impl<'a> Layers<'a> {
    fn get(&self, path: &str) -> Option<&'a Value> {
        self.0.iter().find_map(|layer| dotted::at(layer, path))
    }

    fn text(&self, path: &str) -> Option<&'a str> {
        self.get(path)?.as_text()
    }

    fn parse<T>(
        &self,
        path: &str,
        parser: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let named = |text: &str| parser(text).map_err(|why| format!("{path}: {why}"));
        self.get(path).map(|value| value.parse(named)).transpose()
    }

    fn is(&self, path: &str, wanted: bool) -> bool {
        self.text(path).is_some_and(|text| values::boolean(text) == Ok(wanted))
    }
}

/// A node as netlab has it.
struct Device<'a> {
    layers: Layers<'a>,
    /// netlab's node ID, from which its addresses follow.
    number: u32,
    /// `None` for a bridge, which is a part of a LAN.
    node: Option<NodeId>,
    is_router: bool,
}

struct Lab<'a> {
    file: &'a Value,
    import: &'a mut Import,
    names: Names,
    devices: Vec<Device<'a>>,
}

pub fn read(document: &Value, import: &mut Import) -> Result<()> {
    let file = dotted::nested(document);
    dotted::check_width(&file)?;
    import.name_lab(file.get("name").and_then(Value::as_text));
    let carried = [&FILE_KEYS[..], &ospf::KEYS].concat();
    import.notes.unread("the file's", &file, &carried, "");
    let mut lab = Lab { file: &file, import, names: Names::default(), devices: Vec::new() };
    let typed = lab.gather()?;
    lab.join_groups()?;
    lab.number()?;
    let anyone_runs_ospf = lab.devices.iter().any(|device| lab.runs_ospf(device));
    if !anyone_runs_ospf {
        lab.import.notes.changed("no node has the `ospf` module, so every router runs OSPF", "");
    }
    for (index, name) in typed.into_iter().enumerate() {
        lab.add_node(index, name, anyone_runs_ospf)?;
    }
    let generates = ["plugin", "components"].iter().any(|key| file.get(key).is_some());
    links::read(&mut lab).map_err(|problem| {
        match generates && problem.message.starts_with("unknown node") {
            true => problem.help("nodes that a plugin or a component would make are not imported"),
            false => problem,
        }
    })
}

fn members(group: &Value) -> &[Value] {
    if group.is_list() { group.items() } else { group.get("members").map_or(&[], Value::items) }
}

impl<'a> Lab<'a> {
    fn groups(&self) -> impl Iterator<Item = (&'a str, &'a Value)> + use<'a> {
        let places = ["groups", "defaults.groups"].map(|path| dotted::at(self.file, path));
        let groups = places.into_iter().flatten().filter_map(Value::as_map).flatten();
        let of_nodes = |group: &Value| {
            group.get("type").and_then(Value::as_text).is_none_or(|kind| kind == "node")
        };
        groups.filter_map(move |(name, group)| {
            Some((name.as_text().filter(|name| !name.starts_with('_') && of_nodes(group))?, group))
        })
    }

    /// Finds the nodes, those that groups create included, and returns their names.
    fn gather(&mut self) -> Result<Vec<&'a Value>> {
        let mut found = Vec::new();
        let listed = self.file.get("nodes");
        for item in listed.map_or(&[][..], Value::items) {
            match (&item.data, item.get("name").filter(|_| listed.is_some_and(Value::is_list))) {
                (_, Some(name)) => found.push((name, Some(item))),
                (Data::Map(entries), _) => {
                    found.extend(entries.iter().map(|(name, own)| (name, Some(own))))
                }
                _ => found.push((item, None)),
            }
        }
        let creates =
            |owner: Option<&Value>| Layers(Vec::from_iter(owner)).is("_auto_create", true);
        let all_create = creates(self.file.get("groups"));
        let mut known: HashSet<_> = found
            .iter()
            .filter_map(|(name, _)| name.as_text())
            .chain(self.groups().map(|(name, _)| name))
            .collect();
        for (_, group) in self.groups().filter(|(_, group)| all_create || creates(Some(group))) {
            let fresh = members(group)
                .iter()
                .filter(|name| name.as_text().is_some_and(|name| known.insert(name)));
            found.extend(fresh.map(|name| (name, None)));
        }
        for &(name, own) in &found {
            within(self.devices.len() + 1, limits::NODES, "nodes", name.at)?;
            if !self.names.add(name.text()?) {
                return Err(name.problem(format!("the node `{}` is repeated", name.text()?)));
            }
            let layers = Layers(Vec::from_iter(own));
            self.devices.push(Device { layers, number: 0, node: None, is_router: false });
        }
        match found.is_empty() {
            true => Err(Problem::new("the netlab topology lists no `nodes`")),
            false => Ok(found.into_iter().map(|(name, _)| name).collect()),
        }
    }

    /// Gives each node the settings of its groups, the nearest first.
    fn join_groups(&mut self) -> Result<()> {
        within(self.groups().count(), MOST_GROUPS, "groups", self.file.nearest("groups").at)?;
        let groups: HashMap<_, _> = self.groups().collect();
        let mut parents: HashMap<&str, Vec<&str>> = HashMap::new();
        for (name, group) in self.groups() {
            let mut seen = HashSet::new();
            for member in members(group)
                .iter()
                .filter_map(Value::as_text)
                .filter(|member| seen.insert(*member))
            {
                parents.entry(member).or_default().push(name);
            }
            self.import.notes.unread(
                "a node's",
                group,
                &[&NODE_KEYS[..], &ospf::KEYS, &["node_data"]].concat(),
                name,
            );
        }
        for (index, device) in self.devices.iter_mut().enumerate() {
            let own = device
                .layers
                .get("group")
                .map_or(&[][..], Value::items)
                .iter()
                .filter_map(Value::as_text);
            let parents_of = |name: &str| parents.get(name).into_iter().flatten().copied();
            let mut queue: Vec<_> = own.chain(parents_of(self.names.name(index))).collect();
            let mut seen: HashSet<_> = queue.iter().copied().collect();
            let mut next = 0;
            while let Some(&name) = queue.get(next) {
                queue.extend(parents_of(name).filter(|parent| seen.insert(parent)));
                next += 1;
            }
            for group in
                queue.iter().take(MOST_GROUPS).chain(&["all"]).filter_map(|name| groups.get(name))
            {
                device.layers.0.extend(group.get("node_data").into_iter().chain([*group]));
            }
        }
        Ok(())
    }

    fn number(&mut self) -> Result<()> {
        let given = self.devices.iter().map(|device| device.layers.parse("id", integer(1, 65_535)));
        let given = given.collect::<Result<Vec<Option<u32>>>>()?;
        let taken: HashSet<_> = given.iter().flatten().copied().collect();
        let mut free = (1..).filter(|number| !taken.contains(number));
        for (device, given) in self.devices.iter_mut().zip(given) {
            device.number = given.or_else(|| free.next()).unwrap_or_default();
        }
        Ok(())
    }

    /// A setting of the whole file, or of its `defaults`.
    fn global(&self, path: &str) -> Option<&'a Value> {
        dotted::at(self.file, path).or_else(|| dotted::at(self.file.get("defaults")?, path))
    }

    fn role(&self, device: &Device<'a>) -> &'a str {
        let model = device.layers.get("device").or(self.global("device")).and_then(Value::as_text);
        device.layers.text("role").unwrap_or(if model == Some("linux") { "host" } else { "router" })
    }

    fn runs_ospf(&self, device: &Device<'a>) -> bool {
        let inherited = self.global("module").filter(|_| self.role(device) != "host");
        let modules = device.layers.get("module").or(inherited).map_or(&[][..], Value::items);
        modules.iter().take(MOST_MODULES).any(|module| module.as_text() == Some("ospf"))
    }

    fn add_node(&mut self, index: usize, name: &Value, only_with_module: bool) -> Result<()> {
        let (device, text) = (&self.devices[index], name.text()?);
        if let Some(own) = device.layers.0.first().filter(|own| own.get("members").is_none()) {
            self.import.notes.unread(
                "a node's",
                own,
                &[&NODE_KEYS[..], &ospf::KEYS].concat(),
                text,
            );
        }
        let modules =
            device.layers.get("module").or(self.global("module")).map_or(&[][..], Value::items);
        for module in modules
            .iter()
            .take(MOST_MODULES)
            .filter_map(Value::as_text)
            .filter(|&module| module != "ospf")
        {
            self.import.notes.left_out(&format!("the module `{module}`"), "");
        }
        let role = self.role(device);
        if role == "bridge" {
            return Ok(());
        }
        let is_router = if only_with_module { self.runs_ospf(device) } else { role != "host" };
        let id = self.import.add_node(text, name.at)?;
        (self.devices[index].node, self.devices[index].is_router) = (Some(id), is_router);
        self.import.draft.nodes[id].settings.mtu =
            self.devices[index].layers.parse("mtu", integer(576, 65_535))?;
        if is_router {
            return self.make_router(index, id);
        }
        self.import.draft.nodes[id].kind = Some(Kind::Host);
        if role != "host" {
            self.import.notes.changed("routers without the `ospf` module are hosts", text);
        }
        Ok(())
    }

    fn make_router(&mut self, index: usize, id: NodeId) -> Result<()> {
        let Device { layers, number, .. } = &self.devices[index];
        let pool = self.pool("loopback")?.map(|pool| pool.prefix);
        let numbered = pool.and_then(|pool| pool.network().to_bits().checked_add(*number));
        let own =
            layers.text("loopback.ipv4").and_then(|text| values::address_and_length(text).ok());
        let loopback =
            own.or(numbered.map(|address| Ipv4Net::from(std::net::Ipv4Addr::from(address))));
        let mut layers = layers.clone();
        let node = &mut self.import.draft.nodes[id];
        node.loopback = if layers.is("loopback", false) { Some(None) } else { loopback.map(Some) };
        let stated = layers.parse("ospf.router_id", values::router_id)?;
        node.router_id = stated
            .or(layers.parse("router_id", values::router_id)?)
            .or(loopback.map(|own| own.addr().into()));
        layers.0.extend([self.file].into_iter().chain(self.file.get("defaults")));
        ospf::router(&layers, id, self.import)
    }
}
