//! A topology as a file: concise YAML for people, or JSON with nothing left implicit.

mod standalone;
mod story;
pub mod yaml;

use super::draft::{Timers, plain_external};
use super::resolve::{loopback_area, usual_network};
use super::values::{self, AuthType, duration_text, probability_text};
use super::{ChosenDrop, End, Kind, Link, NodeId, Topology, VirtualLink, plan};
use crate::base::{AreaId, RouterId};
use crate::model::{Amendment, Amendments};
use crate::router::config::{AreaConfig, External, InterfaceConfig, LinkTimers, RouterConfig};
use crate::wire::Auth;
use ipnet::Ipv4Net;
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::time::Duration;

impl Topology {
    /// The shortest file that loads as this topology. It holds any authentication keys.
    pub fn to_yaml(&self) -> String {
        yaml::document(&Writer::new(self, false).file())
    }

    /// The file with every default spelt out. It holds any authentication keys.
    pub fn to_json(&self) -> Value {
        Writer::new(self, true).file()
    }

    /// Whether a file that describes this topology holds a key, and so must be private.
    pub fn has_keys(&self) -> bool {
        let interfaces =
            self.links.iter().flat_map(|link| &link.ends).map(|end| &end.interface.auth);
        interfaces
            .chain(self.virtual_links.iter().map(|link| &link.auth))
            .any(|auth| *auth != Auth::None)
            || self.nodes.iter().any(|node| node.config.is_some())
    }
}

/// A map that leaves out what is usual, unless it is `explicit`.
struct Entries {
    map: Map<String, Value>,
    explicit: bool,
}

impl Entries {
    fn new(explicit: bool) -> Self {
        Self { map: Map::new(), explicit }
    }

    fn put(&mut self, key: &str, value: impl Into<Value>) {
        self.map.insert(key.to_owned(), value.into());
    }

    fn unless<T: PartialEq, V: Into<Value>>(
        &mut self,
        key: &str,
        value: T,
        usual: T,
        show: impl Fn(T) -> V,
    ) {
        if self.explicit || value != usual {
            self.put(key, show(value));
        }
    }

    /// Puts a value that holds something: no null, empty list or empty map.
    fn some(&mut self, key: &str, value: impl Into<Value>) {
        match value.into() {
            Value::Null => {}
            Value::Array(items) if items.is_empty() => {}
            Value::Object(entries) if entries.is_empty() => {}
            value => self.put(key, value),
        }
    }

    fn amendments(&mut self, kind: Kind, set: Amendments) {
        let beyond = |more: Amendments, fewer: Amendments| -> Value {
            more.iter().filter(|&one| !fewer.has(one)).map(Amendment::name).collect()
        };
        self.some("amend", beyond(set, kind.amendments()));
        self.some("without", beyond(kind.amendments(), set));
    }

    /// The settings of a whole router, other than its identity.
    fn router(&mut self, config: &RouterConfig) {
        let usual = RouterConfig::new(config.id, config.amendments);
        let mut timers = Self::new(self.explicit);
        timers.unless("refresh", config.refresh, usual.refresh, seconds);
        timers.unless("min-ls-interval", config.min_ls_interval, usual.min_ls_interval, seconds);
        timers.unless("min-ls-arrival", config.min_ls_arrival, usual.min_ls_arrival, seconds);
        self.some("timers", timers);
        self.some(
            "external",
            Value::from_iter(config.externals.iter().map(|one| external(one, self.explicit))),
        );
        self.some("rfc1583-compatible", config.rfc1583_compatible.then_some(true));
    }

    fn interface(&mut self, interface: &InterfaceConfig, usual: &InterfaceConfig) {
        let explicit = self.explicit;
        self.unless("cost", interface.cost, usual.cost, Value::from);
        self.unless("area", interface.area, usual.area, |id| area(id, explicit));
        self.unless("network", interface.network, usual.network, |kind| {
            values::NETWORKS.name(kind)
        });
        self.unless("priority", interface.priority, usual.priority, Value::from);
        self.unless("passive", interface.passive, usual.passive, Value::from);
        self.unless("mtu", interface.mtu, usual.mtu, Value::from);
        self.session(interface.timers, &interface.auth);
    }

    fn session(&mut self, own: LinkTimers, authentication: &Auth) {
        let usual = Timers { hello: Some(own.hello), ..Timers::default() }.of_link();
        let mut timers = Self::new(self.explicit);
        timers.unless("hello", own.hello, LinkTimers::default().hello, seconds);
        timers.unless("dead", own.dead, usual.dead, seconds);
        timers.unless("retransmit", own.retransmit, usual.retransmit, seconds);
        self.some("timers", timers);
        self.some("auth", auth(authentication));
    }

    fn areas(&mut self, areas: &BTreeMap<AreaId, AreaConfig>) {
        let mut all = Self::new(self.explicit);
        for (&id, config) in areas {
            let (mut entries, usual) = (Self::new(self.explicit), AreaConfig::default());
            entries.unless("type", config.kind, usual.kind, |kind| values::AREA_TYPES.name(kind));
            let ranges =
                config.ranges.iter().map(|range| match range.advertise && !self.explicit {
                    true => text(range.prefix),
                    false => json!({"prefix": range.prefix, "advertise": range.advertise}),
                });
            entries.some("ranges", Value::from_iter(ranges));
            entries.unless("default-cost", config.default_cost, usual.default_cost, Value::from);
            all.put(&id.to_string(), entries);
        }
        self.some("areas", all);
    }
}

impl From<Entries> for Value {
    fn from(entries: Entries) -> Self {
        entries.map.into()
    }
}

fn text(value: impl ToString) -> Value {
    value.to_string().into()
}

fn seconds(time: Duration) -> Value {
    if time.subsec_micros() == 0 { time.as_secs().into() } else { duration_text(time).into() }
}

fn area(id: AreaId, explicit: bool) -> Value {
    if id.0 <= 0xffff && !explicit { id.0.into() } else { text(id) }
}

fn auth(auth: &Auth) -> Value {
    match auth {
        Auth::None => Value::Null,
        Auth::Simple(key) => json!({"type": "simple", "key": key.expose()}),
        Auth::Cryptographic { algorithm, key_id, key } => {
            let kind = values::AUTH_TYPES.name(AuthType::Cryptographic(*algorithm));
            json!({"type": kind, "key-id": key_id, "key": key.expose()})
        }
    }
}

fn external(route: &External, explicit: bool) -> Value {
    let (mut entries, usual) = (Entries::new(explicit), plain_external(route.prefix));
    entries.put("prefix", text(route.prefix));
    entries.unless("metric", route.metric, usual.metric, Value::from);
    entries.unless("type", route.type2, usual.type2, |type2| 1 + u8::from(type2));
    entries.some("forwarding", route.forwarding.map(text));
    entries.unless("tag", route.tag, usual.tag, Value::from);
    entries.into()
}

/// Takes out of `maps` the entries that all of them have, and returns those.
fn hoist(maps: &mut [&mut Map<String, Value>], keys: &[&str]) -> Map<String, Value> {
    let mut common = Map::new();
    for &key in keys {
        let Some(value) = maps.first().and_then(|first| first.get(key)).cloned() else { continue };
        if maps.iter().all(|map| map.get(key) == Some(&value)) {
            maps.iter_mut().for_each(|map| drop(map.shift_remove(key)));
            common.insert(key.to_owned(), value);
        }
    }
    common
}

/// The keys that a link can hold for all its routers, and that mean nothing to its hosts.
const OSPF_KEYS: [&str; 7] = ["cost", "area", "network", "priority", "passive", "timers", "auth"];

struct Writer<'a> {
    topology: &'a Topology,
    explicit: bool,
    /// The kind that `defaults` gives.
    usual_kind: Kind,
}

impl<'a> Writer<'a> {
    fn new(topology: &'a Topology, explicit: bool) -> Self {
        let count =
            |&kind: &Kind| topology.routers().filter(|&id| topology.nodes[id].kind == kind).count();
        let usual_kind = Kind::ALL.into_iter().rev().max_by_key(count).unwrap_or(Kind::Model);
        Self { topology, explicit, usual_kind }
    }

    fn name(&self, node: NodeId) -> &'a str {
        &self.topology.nodes[node].name
    }

    fn file(&self) -> Value {
        let topology = self.topology;
        let mut nodes: Vec<_> = (0..topology.nodes.len()).map(|id| self.node(id)).collect();
        let mut subnets = plan::Subnets::default();
        let mut links: Vec<_> = topology
            .links
            .iter()
            .map(|link| self.link(link, subnets.next(link.ends.len())))
            .collect();
        let mut file = Entries::new(self.explicit);
        file.some("version", self.explicit.then_some(1));
        file.some("name", (!topology.name.is_empty()).then_some(topology.name.as_str()));
        if !self.explicit {
            file.some("defaults", self.defaults(&mut nodes, &mut links));
        }
        file.areas(&topology.areas);
        file.put("nodes", self.named((0..nodes.len()).zip(nodes)));
        let bare = |mut link: Map<String, Value>| match link.len() == 1 && link["nodes"].is_array()
        {
            true => link.shift_remove("nodes").unwrap_or_default(),
            false => link.into(),
        };
        file.put("links", Value::from_iter(links.into_iter().map(bare)));
        file.some(
            "virtual-links",
            Value::from_iter(topology.virtual_links.iter().map(|link| self.virtual_link(link))),
        );
        self.story(&mut file);
        file.into()
    }

    /// Moves what every router, or every link, has in common into `defaults`.
    fn defaults(
        &self,
        nodes: &mut [Map<String, Value>],
        links: &mut [Map<String, Value>],
    ) -> Entries {
        let mut defaults = Entries::new(false);
        defaults.unless("kind", self.usual_kind, Kind::Model, Kind::name);
        if nodes.len() > 1 {
            defaults.map.extend(hoist(&mut Vec::from_iter(nodes), &["amend", "without"]));
        }
        if links.len() > 1 && self.topology.virtual_links.is_empty() {
            defaults.map.extend(hoist(
                &mut Vec::from_iter(links),
                &["cost", "mtu", "timers", "loss", "delay"],
            ));
        }
        defaults
    }

    /// A list of names if no node has settings, and otherwise a map.
    fn named(&self, entries: impl Iterator<Item = (NodeId, Map<String, Value>)>) -> Value {
        let entries: Vec<_> = entries.map(|(node, map)| (self.name(node), map)).collect();
        match entries.iter().all(|(_, map)| map.is_empty()) {
            true => entries.into_iter().map(|(name, _)| name).collect(),
            false => entries.into_iter().collect(),
        }
    }

    fn node(&self, id: NodeId) -> Map<String, Value> {
        let (node, explicit) = (&self.topology.nodes[id], self.explicit);
        let mut entries = Entries::new(explicit);
        entries.unless("kind", node.kind, self.usual_kind, Kind::name);
        if node.kind.is_router() {
            let planned = plan::identity(id);
            let loopback = |one: Option<Ipv4Net>| one.map_or("none".into(), text);
            let areas = self.topology.ends_of(id).map(|(_, end)| end.interface.area);
            entries.amendments(node.kind, node.amendments);
            entries.unless("router-id", node.router_id, RouterId::from(planned), text);
            entries.unless("loopback", node.loopback, Some(planned.into()), loopback);
            entries.unless("loopback-area", node.loopback_area, loopback_area(areas), |id| {
                area(id, explicit)
            });
            entries.unless("boot", node.boot, Duration::ZERO, duration_text);
            entries.router(&self.topology.router_config(id));
            entries.some("config", node.config.clone());
        } else if explicit || node.gateway != self.topology.first_router_of(id) {
            entries.some("gateway", node.gateway.map(text));
        }
        entries.some("position", node.coordinates.map(|at| json!([at.x, at.y])));
        entries.map
    }

    fn link(&self, link: &Link, planned: Ipv4Net) -> Map<String, Value> {
        let is_router = |end: &End| self.topology.nodes[end.node].kind.is_router();
        let elects =
            |end: &End| self.topology.nodes[end.node].amendments.has(Amendment::DynamicAdj);
        let routers = link.ends.iter().filter(|end| is_router(end));
        let mut usual = InterfaceConfig::new("", link.subnet);
        let elects = link.adjacencies.is_none() && routers.clone().all(elects);
        usual.network = usual_network(link.ends.len(), routers.clone().count(), elects);
        usual.passive = link.ends.len() == 1;
        let in_order =
            link.subnet.hosts().map(|host| Ipv4Net::new_assert(host, link.subnet.prefix_len()));
        let as_planned =
            in_order.take(link.ends.len()).eq(link.ends.iter().map(|end| end.interface.address));
        let mut ends: Vec<_> =
            link.ends.iter().map(|end| self.end(end, &usual, as_planned)).collect();
        let mut entries = Entries::new(self.explicit);
        entries.put("nodes", Value::Null);
        if self.explicit {
            let cost = routers.map(|end| end.interface.cost).next().unwrap_or(usual.cost);
            entries.put("cost", cost);
            // An end that repeated it would defeat an edit of the link's cost.
            for end in &mut ends {
                end.retain(|key, value| key != "cost" || *value != cost);
            }
        } else {
            entries.map.extend(hoist(&mut Vec::from_iter(&mut ends), &["mtu"]));
            let of_routers = ends.iter_mut().zip(&link.ends).filter(|(_, end)| is_router(end));
            entries
                .map
                .extend(hoist(&mut Vec::from_iter(of_routers.map(|(map, _)| map)), &OSPF_KEYS));
        }
        entries.put("nodes", self.named(link.ends.iter().map(|end| end.node).zip(ends)));
        let implied = if as_planned { planned } else { link.ends[0].interface.address.trunc() };
        entries.unless("subnet", link.subnet, implied, text);
        entries.unless("loss", link.loss, Default::default(), probability_text);
        entries.unless("delay", link.delay, Duration::ZERO, duration_text);
        entries.some("drop", self.drops(&link.drops));
        if let Some(pairs) = &link.adjacencies {
            let pairs = pairs.iter().map(|&(one, other)| json!([self.name(one), self.name(other)]));
            entries.put("adjacencies", Value::from_iter(pairs));
        }
        entries.map
    }

    fn end(&self, end: &End, usual: &InterfaceConfig, as_planned: bool) -> Map<String, Value> {
        let mut entries = Entries::new(self.explicit);
        entries.unless("interface", &end.interface.name, &plan::interface_name(end.port), text);
        entries
            .some("address", (self.explicit || !as_planned).then(|| text(end.interface.address)));
        match self.topology.nodes[end.node].kind.is_router() {
            true => entries.interface(&end.interface, usual),
            false => entries.unless("mtu", end.interface.mtu, usual.mtu, Value::from),
        }
        entries.map
    }

    fn drops(&self, rules: &[ChosenDrop]) -> Value {
        let rule = |rule: &ChosenDrop| {
            let mut entries = Entries::new(false);
            entries.some("from", rule.from.map(|node| self.name(node)));
            entries.some("type", rule.packet.map(|packet| values::PACKET_TYPES.name(packet)));
            entries.some("nth", rule.nth.clone());
            entries
        };
        rules.iter().map(rule).collect()
    }

    fn virtual_link(&self, link: &VirtualLink) -> Entries {
        let mut entries = Entries::new(self.explicit);
        entries.put("nodes", link.nodes.map(|node| self.name(node)).to_vec());
        entries.put("area", area(link.transit_area, self.explicit));
        entries.session(link.timers, &link.auth);
        entries
    }
}
