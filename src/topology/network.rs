//! A network with nothing left implicit.

use super::{Event, Expectation, Kind, ScriptStep};
use crate::base::{AreaId, RouterId};
use crate::model::Amendments;
use crate::router::config::{AreaConfig, External, InterfaceConfig, LinkTimers};
use crate::wire::{Auth, PacketType};
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

/// An index into [`Topology::nodes`].
pub type NodeId = usize;
/// An index into [`Topology::links`].
pub type LinkId = usize;

/// Its serialized form is the lab's state, not the topology file, and holds authentication keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    pub name: String,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    /// An area that is not listed is normal.
    pub areas: BTreeMap<AreaId, AreaConfig>,
    pub virtual_links: Vec<VirtualLink>,
    pub events: Vec<Event>,
    /// What must hold once every event has been played and the network has converged.
    pub expect: Vec<Expectation>,
    /// A run to replay step for step. Where there is one, it decides when routers boot.
    pub script: Vec<ScriptStep>,
    /// What the user should be told about the file.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// As typed: any text without control characters, so never fit for a path or a command.
    pub name: String,
    pub kind: Kind,
    /// The kind's set after `amend` and `without`.
    pub amendments: Amendments,
    /// A host has one too, which nothing uses.
    pub router_id: RouterId,
    /// The address on `lo`. A host has none, and a router may have none.
    pub loopback: Option<Ipv4Net>,
    pub loopback_area: AreaId,
    /// How long after the lab's start the router starts.
    pub boot: Duration,
    pub refresh: Duration,
    pub min_ls_interval: Duration,
    pub min_ls_arrival: Duration,
    pub externals: Vec<External>,
    pub rfc1583_compatible: bool,
    /// Lines added to a peer's config.
    pub config: Option<String>,
    /// The next hop of a host's default route.
    pub gateway: Option<Ipv4Addr>,
    pub coordinates: Option<Coordinates>,
    /// Each interface's link and its place among that link's ends, in link order.
    pub ports: Vec<(LinkId, usize)>,
}

/// Where to draw a node. `y` grows upwards, so longitude and latitude can stand as they are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coordinates {
    pub x: f64,
    pub y: f64,
}

/// One end makes a stub network, two a wire and more a LAN. No node has two ends on one link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub subnet: Ipv4Net,
    pub ends: Vec<End>,
    /// Of each packet, in each direction.
    pub loss: Probability,
    /// One way.
    pub delay: Duration,
    pub drops: Vec<ChosenDrop>,
    /// The paper's `adj`. `None` means all pairs.
    pub adjacencies: Option<Vec<(NodeId, NodeId)>>,
}

impl Link {
    pub fn is_lan(&self) -> bool {
        self.ends.len() > 2
    }

    pub fn end_of(&self, node: NodeId) -> Option<&End> {
        self.ends.iter().find(|end| end.node == node)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct End {
    pub node: NodeId,
    /// Its place in the node's `ports`, and so among its router's interfaces.
    pub port: usize,
    /// Only the name, the address and the MTU mean anything for a host. The list of
    /// neighbours is left to [`Topology::router_config`].
    pub interface: InterfaceConfig,
}

/// A chance from 0 to 1, in millionths.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Probability(pub u32);

impl Probability {
    pub const NEVER: Self = Self(0);
    pub const ALWAYS: Self = Self(1_000_000);
}

/// OSPF packets that a link loses on purpose, such as the second DBD from r1.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ChosenDrop {
    /// `None` counts every sender's packets together.
    pub from: Option<NodeId>,
    /// `None` means every type.
    pub packet: Option<PacketType>,
    /// Which of the matching packets, counted from 1 since the rule was set. Empty means all.
    pub nth: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VirtualLink {
    pub nodes: [NodeId; 2],
    pub transit_area: AreaId,
    pub timers: LinkTimers,
    pub auth: Auth,
}

impl Topology {
    #[cfg(test)]
    pub fn node_named(&self, name: &str) -> Option<NodeId> {
        self.nodes.iter().position(|node| node.name == name)
    }

    /// The nodes that speak OSPF.
    pub fn routers(&self) -> impl Iterator<Item = NodeId> {
        (0..self.nodes.len()).filter(|&node| self.nodes[node].kind.is_router())
    }

    /// A node's interfaces in order, each with its link.
    pub fn ends_of(&self, node: NodeId) -> impl Iterator<Item = (LinkId, &End)> {
        self.nodes[node].ports.iter().map(|&(link, end)| (link, &self.links[link].ends[end]))
    }

    /// The links that all of `nodes` are on.
    pub fn links_between(&self, nodes: &[NodeId]) -> Vec<LinkId> {
        let ports = nodes.first().map_or(&[][..], |&first| &self.nodes[first].ports);
        let has_all = |link: &Link| nodes.iter().all(|&node| link.end_of(node).is_some());
        ports.iter().map(|&(link, _)| link).filter(|&link| has_all(&self.links[link])).collect()
    }

    /// The address at which to ping a node: its loopback, or else its first interface's.
    pub fn address_of(&self, node: NodeId) -> Option<Ipv4Addr> {
        let first = || self.ends_of(node).next().map(|(_, end)| end.interface.address);
        self.nodes[node].loopback.or_else(first).map(|address| address.addr())
    }

    /// The address of the first router that shares a link and a subnet with `node`.
    pub(super) fn first_router_of(&self, node: NodeId) -> Option<Ipv4Addr> {
        self.ends_of(node).find_map(|(link, own)| {
            let others = self.links[link].ends.iter().filter(|end| end.node != node);
            let routers = others.filter(|end| self.nodes[end.node].kind.is_router());
            let mut addresses = routers.map(|end| end.interface.address.addr());
            addresses.find(|address| own.interface.address.contains(address))
        })
    }

    /// A link as people read it: `r1-r2`, and `r1-r2#2` for the second of parallel links.
    pub fn link_name(&self, link: LinkId) -> String {
        let nodes: Vec<_> = self.links[link].ends.iter().map(|end| end.node).collect();
        let names: Vec<_> = nodes.iter().map(|&node| self.nodes[node].name.as_str()).collect();
        let twin = |&other: &LinkId| other < link && self.links[other].ends.len() == nodes.len();
        match self.links_between(&nodes).into_iter().filter(twin).count() {
            0 => names.join("-"),
            earlier => format!("{}#{}", names.join("-"), earlier + 1),
        }
    }

    /// The nodes of each connected part, when every link is up.
    pub fn parts(&self) -> Vec<Vec<NodeId>> {
        let mut seen = vec![false; self.nodes.len()];
        let mut crossed = vec![false; self.links.len()];
        let mut parts = Vec::new();
        for start in 0..self.nodes.len() {
            if std::mem::replace(&mut seen[start], true) {
                continue;
            }
            let (mut part, mut next) = (vec![start], 0);
            while let Some(&node) = part.get(next) {
                next += 1;
                for &(link, _) in &self.nodes[node].ports {
                    if !std::mem::replace(&mut crossed[link], true) {
                        let nodes = self.links[link].ends.iter().map(|end| end.node);
                        part.extend(nodes.filter(|&far| !std::mem::replace(&mut seen[far], true)));
                    }
                }
            }
            parts.push(part);
        }
        parts
    }
}
