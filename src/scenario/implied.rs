//! The judge of convergence: how a router's neighbours and routes differ from the topology's.

use super::adjacencies::{self, Adjacency, Heard, Passage};
use super::paths::Paths;
use super::prefixes::{Gateways, Prefix, Prefixes};
use super::{Conditions, quirks};
use crate::base::{AreaId, RouterId};
use crate::sim::{self, QuietRoutes};
use crate::topology::{Kind, NeighbourState, NodeId, Topology};
use ipnet::Ipv4Net;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fmt;
use std::net::Ipv4Addr;
use std::ops::Range;

/// A router that has just booted lacks every route; a few say enough.
const MOST_GAPS: usize = 8;
/// BIRD's default limit on equal-cost next hops, the least of any peer's.
const PEERS_PATH_LIMIT: usize = 16;

/// One way in which a router has not converged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gap {
    pub node: NodeId,
    /// A whole sentence, with the nodes' names.
    pub message: String,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// What a topology implies under one set of faults. It keeps the graph and no tables, so its size
/// follows the topology's, not its square.
pub struct Implied {
    members: Vec<Member>,
    adjacencies: Vec<Vec<Adjacency>>,
    prefixes: Prefixes,
    node_at: FxHashMap<Ipv4Addr, NodeId>,
    /// Whether `adj` leaves a pair out whose link may or may not be in the LSDB.
    uncertain: bool,
    /// The routes of a network that shortest paths alone do not describe.
    simulated: Option<QuietRoutes>,
}

struct Member {
    name: String,
    kind: Kind,
    running: bool,
    areas: BTreeSet<AreaId>,
    /// Routers with which it has a virtual link, which its routes vouch for.
    virtual_neighbours: Vec<RouterId>,
}

/// What a table must say about one prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    Absent,
    Exactly,
    /// Some of the gateways, and no other.
    Among,
    /// Through any neighbours.
    Present,
    Either,
}

impl Implied {
    pub fn new(topology: &Topology, conditions: &Conditions) -> Self {
        let adjacencies = adjacencies::adjacencies(topology, conditions);
        let is_flat = is_flat(topology);
        let prefixes = Prefixes::new(topology, conditions, is_flat);
        let simulated = (!is_flat).then(|| sim::quiet_routes(topology, conditions));
        let mut members: Vec<Member> = (topology.nodes.iter().enumerate())
            .map(|(id, node)| Member {
                name: node.name.clone(),
                kind: node.kind,
                running: conditions.is_running(id),
                areas: quirks::areas_of(topology, id),
                virtual_neighbours: Vec::new(),
            })
            .collect();
        for [one, other] in topology.virtual_links.iter().map(|link| link.nodes) {
            members[one].virtual_neighbours.push(topology.nodes[other].router_id);
            members[other].virtual_neighbours.push(topology.nodes[one].router_id);
        }
        let ends = topology.links.iter().flat_map(|link| &link.ends);
        let node_at = ends.map(|end| (end.interface.address.addr(), end.node)).collect();
        let uncertain = adjacencies.iter().flatten().any(|edge| edge.passage == Passage::Uncertain);
        Self { members, adjacencies, prefixes, node_at, uncertain, simulated }
    }

    /// The adjacencies that are missing, and those that should have died.
    pub fn neighbour_gaps(&self, node: NodeId, heard: impl IntoIterator<Item = Heard>) -> Vec<Gap> {
        let member = &self.members[node];
        if !member.running {
            return Vec::new();
        }
        let expected = &self.adjacencies[node];
        let places: FxHashMap<_, _> =
            expected.iter().enumerate().map(|(place, edge)| (edge.address, place)).collect();
        let mut states = vec![NeighbourState::Down; expected.len()];
        let mut gaps = Vec::new();
        for neighbour in heard {
            let is_virtual = member.virtual_neighbours.contains(&neighbour.router_id);
            match places.get(&neighbour.address) {
                Some(&place) => states[place] = states[place].max(neighbour.state),
                None if neighbour.state < NeighbourState::TwoWay || is_virtual => {}
                // Whoever is not in the topology, such as a user's own router, is welcome.
                None if !self.node_at.contains_key(&neighbour.address) => {}
                None => {
                    let (far, state) = (self.name_at(neighbour.address), neighbour.state);
                    let text = format!("still holds {far} in {state}, though they are cut off");
                    gaps.push(self.gap(node, text));
                }
            }
        }
        for span in spans_of_links(expected) {
            for (place, wanted) in
                adjacencies::unmet(&expected[span.clone()], &states[span.clone()])
            {
                let place = span.start + place;
                gaps.push(self.unmet(node, &expected[place], states[place], wanted));
            }
        }
        gaps.truncate(MOST_GAPS);
        gaps
    }

    fn unmet(
        &self,
        node: NodeId,
        adjacency: &Adjacency,
        state: NeighbourState,
        wanted: NeighbourState,
    ) -> Gap {
        let far = self.name_at(adjacency.address);
        let mut text = match state {
            NeighbourState::Down => format!("has not heard from {far}"),
            _ => format!("holds {far} in {state}, not {wanted}"),
        };
        if let Some(setting) = adjacency.mismatch {
            text += &format!(": their ends of the link disagree on the {setting}");
        }
        self.gap(node, text)
    }

    /// The first few routes that are missing, wrong or stale in a table of prefixes and gateways.
    pub fn route_gaps<G: IntoIterator<Item = Ipv4Addr>>(
        &self,
        node: NodeId,
        table: impl IntoIterator<Item = (Ipv4Net, G)>,
    ) -> Vec<Gap> {
        if !self.members[node].running {
            return Vec::new();
        }
        let held = Gateways::of(&self.prefixes, table);
        let judged = self.prefixes.all.iter().enumerate();
        let judged =
            judged.filter(|(_, prefix)| !prefix.optional && !prefix.owners.contains(&node));
        if let Some(simulated) = &self.simulated {
            let wanted = Gateways::of(&self.prefixes, simulated.of(node));
            let gap = |(place, prefix): (usize, &Prefix)| {
                let rule = self.simulated_rule(node, prefix, wanted.at(place));
                self.route_gap(node, prefix, rule, wanted.at(place), held.at(place))
            };
            return judged.filter_map(gap).take(MOST_GAPS).collect();
        }
        let sure = Paths::from(node, &self.adjacencies, Passage::Open);
        let possible =
            self.uncertain.then(|| Paths::from(node, &self.adjacencies, Passage::Uncertain));
        let mut wanted = Vec::new();
        let gap = |(place, prefix): (usize, &Prefix)| {
            let rule = rule(prefix, &sure, possible.as_ref(), &mut wanted);
            self.route_gap(node, prefix, rule, &wanted, held.at(place))
        };
        judged.filter_map(gap).take(MOST_GAPS).collect()
    }

    fn simulated_rule(&self, node: NodeId, prefix: &Prefix, wanted: &[Ipv4Addr]) -> Rule {
        let areas = &self.members[node].areas;
        match (wanted.is_empty(), self.uncertain) {
            _ if prefix.doubtful_in.iter().any(|area| areas.contains(area)) => Rule::Either,
            (true, true) => Rule::Either,
            (true, false) => Rule::Absent,
            (false, true) => Rule::Present,
            // BIRD keeps one of several equally good border or boundary routers.
            (false, false) if self.members[node].kind == Kind::Bird => Rule::Among,
            (false, false) => Rule::Exactly,
        }
    }

    fn route_gap(
        &self,
        node: NodeId,
        prefix: &Prefix,
        rule: Rule,
        wanted: &[Ipv4Addr],
        held: &[Ipv4Addr],
    ) -> Option<Gap> {
        let is_neighbour =
            |gateway: &Ipv4Addr| self.adjacencies[node].iter().any(|edge| edge.address == *gateway);
        let is_among = || !held.is_empty() && held.iter().all(|gateway| wanted.contains(gateway));
        let is_capped = self.members[node].kind.is_peer() && held.len() >= PEERS_PATH_LIMIT;
        let holds = match rule {
            Rule::Absent => held.is_empty(),
            Rule::Exactly => held == wanted || is_capped && is_among(),
            Rule::Among => is_among(),
            Rule::Present => !held.is_empty() && held.iter().all(is_neighbour),
            Rule::Either => true,
        };
        if holds {
            return None;
        }
        let to = match prefix.loopback_of {
            Some(owner) => format!("{} ({})", self.members[owner].name, prefix.prefix),
            None => prefix.prefix.to_string(),
        };
        let (should, does) = (self.names_at(wanted), self.names_at(held));
        let text = match rule {
            Rule::Absent => format!("still has a route to {to}, which it should not reach"),
            _ if held.is_empty() => format!("has no route to {to}; it should go via {should}"),
            _ => format!("reaches {to} via {does}; it should go via {should}"),
        };
        Some(self.gap(node, text))
    }

    fn gap(&self, node: NodeId, predicate: String) -> Gap {
        Gap { node, message: format!("{} {predicate}", self.members[node].name) }
    }

    fn name_at(&self, address: Ipv4Addr) -> String {
        match self.node_at.get(&address) {
            Some(&node) => format!("{} ({address})", self.members[node].name),
            None => address.to_string(),
        }
    }

    fn names_at(&self, addresses: &[Ipv4Addr]) -> String {
        addresses.iter().map(|&address| self.name_at(address)).collect::<Vec<_>>().join(" and ")
    }
}

/// Whether the network is one area, with nothing from outside.
fn is_flat(topology: &Topology) -> bool {
    let ends = topology.links.iter().flat_map(|link| &link.ends);
    let ends = ends.filter(|end| topology.nodes[end.node].kind.is_router());
    let loopbacks = topology.nodes.iter().filter(|node| node.loopback.is_some());
    let mut areas =
        ends.map(|end| end.interface.area).chain(loopbacks.map(|node| node.loopback_area));
    let first = areas.next();
    areas.all(|area| Some(area) == first)
        && topology.nodes.iter().all(|node| node.externals.is_empty())
}

/// Leaves the gateways of the shortest sure paths in `wanted`.
fn rule(
    prefix: &Prefix,
    sure: &Paths,
    possible: Option<&Paths>,
    wanted: &mut Vec<Ipv4Addr>,
) -> Rule {
    let cost = sure.towards(&prefix.announcers, wanted);
    let doubtful = possible.is_some_and(|paths| {
        let mut gateways = Vec::new();
        paths.towards(&prefix.announcers, &mut gateways) != cost || gateways != *wanted
    });
    match (cost, doubtful) {
        (Some(_), false) => Rule::Exactly,
        (Some(_), true) => Rule::Present,
        (None, false) => Rule::Absent,
        (None, true) => Rule::Either,
    }
}

fn spans_of_links(adjacencies: &[Adjacency]) -> impl Iterator<Item = Range<usize>> {
    adjacencies.chunk_by(|one, next| one.link == next.link).scan(0, |end, chunk| {
        let start = std::mem::replace(end, *end + chunk.len());
        Some(start..*end)
    })
}
