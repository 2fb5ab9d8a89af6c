//! A network as a file, an importer or a generator gives it: whatever is unsaid is `None`.

use super::problem::{Position, Result};
use super::tree::Value;
use super::{ChosenDrop, Coordinates, Kind, NodeId, Probability, limits};
use crate::base::{AreaId, RouterId};
use crate::model::Amendments;
use crate::router::config::{AreaConfig, External, InterfaceConfig, LinkTimers, NetworkType};
use crate::wire::Auth;
use ipnet::Ipv4Net;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

#[derive(Clone, Default)]
pub struct Draft {
    pub name: Option<String>,
    /// Its name and what identifies a node mean nothing.
    pub defaults: NodeDraft,
    pub impairment: Impairment,
    pub nodes: Vec<NodeDraft>,
    pub links: Vec<LinkDraft>,
    pub areas: BTreeMap<AreaId, AreaConfig>,
    pub virtual_links: Vec<VirtualDraft>,
    pub warnings: Vec<String>,
    /// Why an importer chose the kind in `defaults`.
    pub reason_for_kind: Option<String>,
}

impl Draft {
    pub fn add_node(&mut self, node: NodeDraft) -> Result<NodeId> {
        within(self.nodes.len() + 1, limits::NODES, "nodes", node.origin.at)?;
        self.nodes.push(node);
        Ok(self.nodes.len() - 1)
    }

    pub fn add_link(&mut self, link: LinkDraft) -> Result<()> {
        within(self.links.len() + 1, limits::LINKS, "links", link.origin.at)?;
        within(link.ends.len(), limits::LAN_NODES, "nodes on one link", link.origin.at)?;
        self.links.push(link);
        Ok(())
    }
}

pub fn within(count: usize, limit: usize, what: &str, at: Position) -> Result<()> {
    match count > limit {
        true => Err(at.problem(format!("more {what} than the limit of {limit}"))),
        false => Ok(()),
    }
}

#[derive(Clone, Default)]
pub struct NodeDraft {
    pub name: String,
    /// Where it was typed, for errors.
    pub origin: Value,
    pub kind: Option<Kind>,
    pub amend: Amendments,
    pub without: Amendments,
    pub router_id: Option<RouterId>,
    /// `Some(None)` is `loopback: none`.
    pub loopback: Option<Option<Ipv4Net>>,
    pub loopback_area: Option<AreaId>,
    pub boot: Option<Duration>,
    pub externals: Option<Vec<External>>,
    pub rfc1583_compatible: Option<bool>,
    pub config: Option<String>,
    pub gateway: Option<Ipv4Addr>,
    pub coordinates: Option<Coordinates>,
    /// For each of its interfaces whose end and link say nothing.
    pub settings: Settings,
}

impl NodeDraft {
    pub fn named(name: impl Into<String>, at: Position) -> Self {
        Self { name: name.into(), origin: Value::at(at), ..Self::default() }
    }
}

#[derive(Clone, Default)]
pub struct LinkDraft {
    pub origin: Value,
    pub ends: Vec<EndDraft>,
    pub subnet: Option<Ipv4Net>,
    pub settings: Settings,
    pub impairment: Impairment,
    pub adjacencies: Option<Vec<(NodeId, NodeId)>>,
}

impl LinkDraft {
    pub fn between(nodes: impl IntoIterator<Item = NodeId>, at: Position) -> Self {
        let ends = nodes.into_iter().map(|node| EndDraft::of(node, at)).collect();
        Self { origin: Value::at(at), ends, ..Self::default() }
    }
}

#[derive(Clone, Default)]
pub struct EndDraft {
    pub node: NodeId,
    pub origin: Value,
    pub interface: Option<String>,
    pub address: Option<Ipv4Addr>,
    /// By default the subnet's.
    pub prefix_length: Option<u8>,
    pub settings: Settings,
}

impl EndDraft {
    pub fn of(node: NodeId, at: Position) -> Self {
        Self { node, origin: Value::at(at), ..Self::default() }
    }

    pub fn set_address(&mut self, address: Option<Ipv4Net>) {
        self.address = address.map(|address| address.addr());
        self.prefix_length = address.map(|address| address.prefix_len());
    }

    /// The address, if it came with a prefix length.
    pub fn full_address(&self) -> Option<Ipv4Net> {
        Ipv4Net::new(self.address?, self.prefix_length?).ok()
    }
}

#[derive(Clone)]
pub struct VirtualDraft {
    pub origin: Value,
    pub nodes: [NodeId; 2],
    pub transit_area: AreaId,
    pub settings: Settings,
}

#[derive(Clone, Default)]
pub struct Impairment {
    pub loss: Option<Probability>,
    pub delay: Option<Duration>,
    pub drops: Option<Vec<ChosenDrop>>,
}

/// An interface's settings. They can be given for an end, a link, a node or the whole file.
#[derive(Clone, Default, PartialEq)]
pub struct Settings {
    pub cost: Option<u16>,
    pub area: Option<AreaId>,
    pub network: Option<NetworkType>,
    pub priority: Option<u8>,
    pub passive: Option<bool>,
    pub mtu: Option<u16>,
    pub auth: Option<Auth>,
    pub timers: Timers,
}

impl Settings {
    /// These, with the gaps filled from `wider`.
    pub fn or(&self, wider: &Self) -> Self {
        Self {
            cost: self.cost.or(wider.cost),
            area: self.area.or(wider.area),
            network: self.network.or(wider.network),
            priority: self.priority.or(wider.priority),
            passive: self.passive.or(wider.passive),
            mtu: self.mtu.or(wider.mtu),
            auth: self.auth.as_ref().or(wider.auth.as_ref()).cloned(),
            timers: self.timers.or(wider.timers),
        }
    }

    /// `plain` with everything that is said here.
    pub fn applied_to(self, plain: InterfaceConfig) -> InterfaceConfig {
        InterfaceConfig {
            cost: self.cost.unwrap_or(plain.cost),
            area: self.area.unwrap_or(plain.area),
            network: self.network.unwrap_or(plain.network),
            priority: self.priority.unwrap_or(plain.priority),
            passive: self.passive.unwrap_or(plain.passive),
            mtu: self.mtu.unwrap_or(plain.mtu),
            auth: self.auth.unwrap_or_default(),
            timers: self.timers.of_link(),
            ..plain
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Timers {
    pub hello: Option<Duration>,
    pub dead: Option<Duration>,
    pub retransmit: Option<Duration>,
    pub refresh: Option<Duration>,
    pub min_ls_interval: Option<Duration>,
    pub min_ls_arrival: Option<Duration>,
}

impl Timers {
    pub fn or(self, wider: Self) -> Self {
        Self {
            hello: self.hello.or(wider.hello),
            dead: self.dead.or(wider.dead),
            retransmit: self.retransmit.or(wider.retransmit),
            refresh: self.refresh.or(wider.refresh),
            min_ls_interval: self.min_ls_interval.or(wider.min_ls_interval),
            min_ls_arrival: self.min_ls_arrival.or(wider.min_ls_arrival),
        }
    }

    pub fn of_link(self) -> LinkTimers {
        let usual = LinkTimers::default();
        let hello = self.hello.unwrap_or(usual.hello);
        LinkTimers {
            hello,
            dead: self.dead.unwrap_or((hello * 4).min(Duration::from_secs(65_535))),
            retransmit: self.retransmit.unwrap_or(usual.retransmit),
        }
    }
}

/// An external route of which nothing is said but its prefix.
pub fn plain_external(prefix: Ipv4Net) -> External {
    External { prefix, metric: 20, type2: true, forwarding: None, tag: 0 }
}
