//! Who is in a recording: nodes and links, from a topology or else from the packets.

use crate::base::{AreaId, RouterId};
use crate::topology::{Coordinates, Kind, Topology};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::net::Ipv4Addr;

#[derive(Default, Serialize)]
pub struct Cast {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    #[serde(skip)]
    by_id: FxHashMap<RouterId, usize>,
    #[serde(skip)]
    by_address: FxHashMap<(usize, Ipv4Addr), usize>,
    /// The topology's interfaces: each address's link and node.
    #[serde(skip)]
    planned: FxHashMap<Ipv4Addr, (usize, usize)>,
    #[serde(skip)]
    virtual_links: FxHashMap<(usize, usize), usize>,
}

#[derive(Serialize)]
pub struct Node {
    name: String,
    kind: Option<Kind>,
    /// A host has none.
    pub id: Option<RouterId>,
    /// Whether its neighbour states are read from packets, and not from the router itself.
    pub inferred: bool,
    #[serde(skip)]
    pub coordinates: Option<Coordinates>,
    pub at: [f32; 2],
}

#[derive(Serialize)]
pub struct Link {
    name: String,
    pub ends: Vec<usize>,
    /// Of each end, at the start; empty without a topology.
    costs: Vec<u16>,
    /// Unless it is the backbone.
    area: Option<String>,
    /// Where its ends meet, unless it is a wire.
    pub at: Option<[f32; 2]>,
}

impl Cast {
    /// Nodes and links keep their numbers; virtual links follow the others.
    pub fn of(topology: &Topology) -> Self {
        let mut cast = Self::default();
        for node in &topology.nodes {
            let id = node.kind.is_router().then_some(node.router_id);
            cast.add_node(node.name.clone(), Some(node.kind), id).coordinates = node.coordinates;
        }
        for (index, link) in topology.links.iter().enumerate() {
            cast.add_link(topology.link_name(index));
            let mut areas = link.ends.iter().map(|end| end.interface.area);
            cast.links[index].area = areas.find(|&area| area != AreaId::BACKBONE).map(area_name);
            for end in &link.ends {
                cast.links[index].costs.push(end.interface.cost);
                cast.attach(index, end.interface.address.addr(), end.node);
                cast.planned.insert(end.interface.address.addr(), (index, end.node));
            }
        }
        for [one, other] in topology.virtual_links.iter().map(|link| link.nodes) {
            let name = format!("{}-{} (virtual)", cast.nodes[one].name, cast.nodes[other].name);
            let link = cast.add_link(name);
            cast.links[link].ends = vec![one, other];
            cast.virtual_links.extend([((one, other), link), ((other, one), link)]);
        }
        cast
    }

    pub fn add_link(&mut self, name: String) -> usize {
        self.links.push(Link { name, ends: Vec::new(), costs: Vec::new(), area: None, at: None });
        self.links.len() - 1
    }

    /// The link that a capture calls `name` and on which `source` speaks, if the topology has it.
    pub fn planned_link(&self, name: &str, source: Ipv4Addr) -> Option<usize> {
        let by_source = self.planned.get(&source).map(|&(link, _)| link);
        let named = |&link: &usize| self.links[link].name == name;
        by_source.filter(named).or_else(|| (0..self.links.len()).find(named)).or(by_source)
    }

    /// Whether a packet from `source` is only passing through `link`, as a virtual link's do.
    pub fn is_in_transit(&self, link: usize, source: Ipv4Addr) -> bool {
        self.planned.get(&source).is_some_and(|&(home, _)| home != link)
    }

    pub fn virtual_link(&self, from: usize, destination: Ipv4Addr) -> Option<usize> {
        self.virtual_link_between(from, self.planned.get(&destination)?.1)
    }

    pub fn virtual_link_between(&self, one: usize, other: usize) -> Option<usize> {
        self.virtual_links.get(&(one, other)).copied()
    }

    /// The node behind an address, which joins the cast if it is new.
    pub fn sender(&mut self, link: usize, source: Ipv4Addr, id: Option<RouterId>) -> usize {
        if let Some(&node) = self.by_address.get(&(link, source)) {
            return node;
        }
        // Two addresses with one ID on one link are two routers, wrongly configured.
        let known = id.and_then(|id| self.by_id.get(&id).copied());
        let node =
            known.filter(|node| !self.links[link].ends.contains(node)).unwrap_or_else(|| {
                let name = match (id, known) {
                    (Some(id), None) => id.to_string(),
                    _ => source.to_string(),
                };
                self.add_node(name, None, id.or(Some(source.into())));
                self.nodes.len() - 1
            });
        self.attach(link, source, node);
        node
    }

    /// Whom a packet is for; `None` if for all on a LAN, or for somebody never heard.
    pub fn receiver(&self, link: usize, from: usize, destination: Ipv4Addr) -> Option<usize> {
        match self.links[link].ends[..] {
            [one, other] if destination.is_multicast() => Some(one + other - from),
            _ => (self.by_address.get(&(link, destination)).copied())
                .or_else(|| Some(self.planned.get(&destination)?.1)),
        }
    }

    pub fn node_with_id(&self, id: RouterId) -> Option<usize> {
        self.by_id.get(&id).copied()
    }

    pub fn name_of(&self, id: RouterId) -> String {
        self.node_with_id(id).map_or_else(|| id.to_string(), |node| self.nodes[node].name.clone())
    }

    pub fn name_at(&self, address: Ipv4Addr) -> String {
        let node = self.planned.get(&address);
        node.map_or_else(|| address.to_string(), |&(_, node)| self.nodes[node].name.clone())
    }

    fn add_node(&mut self, name: String, kind: Option<Kind>, id: Option<RouterId>) -> &mut Node {
        if let Some(id) = id {
            self.by_id.entry(id).or_insert(self.nodes.len());
        }
        let inferred = id.is_some();
        self.nodes.push_mut(Node { name, kind, id, inferred, coordinates: None, at: [0.0; 2] })
    }

    fn attach(&mut self, link: usize, address: Ipv4Addr, node: usize) {
        self.by_address.insert((link, address), node);
        self.links[link].ends.push(node);
    }
}

fn area_name(area: AreaId) -> String {
    if area.0 < 256 { area.0.to_string() } else { area.to_string() }
}
