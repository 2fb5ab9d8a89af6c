//! The shortest-path tree of an area, with all equal-cost paths, §16.1.

use super::graph::Graph;
use super::hops::HopSet;
use super::table::{Route, RouterRoute};
use super::{Calculation, prefix_of};
use crate::base::{AreaId, RouterId};
use crate::model::{Amendment, Peer, PortId, State};
use crate::router::PathType;
use crate::wire::{LinkKind, RouterFlags, RouterLink};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::net::Ipv4Addr;

/// The best way found so far to a vertex.
#[derive(Clone, Copy)]
struct Way {
    cost: u32,
    hops: HopSet,
    /// The vertex's own interface on that way.
    address: Ipv4Addr,
    in_tree: bool,
}

const UNREACHED: Way =
    Way { cost: u32::MAX, hops: HopSet::EMPTY, address: Ipv4Addr::UNSPECIFIED, in_tree: false };

impl Calculation<'_> {
    /// Adds a route for every network and stub link of an area, not yet compared with each other.
    pub(super) fn add_area(&mut self, area: AreaId) {
        let graph = Graph::of(&self.router.node.lsdb, area);
        let Some(root) = graph.router(self.router.config.id) else { return };
        let ways = self.grow_tree(&graph, root, area);
        self.table.routes.reserve(graph.link_count() / 2 + graph.vertices.len());
        for (index, (vertex, way)) in graph.vertices.iter().zip(ways).enumerate() {
            if !way.in_tree {
                continue;
            }
            let route =
                |prefix, cost, hops| Route::new(prefix, PathType::IntraArea, area, cost, hops);
            self.table.routes.extend(vertex.prefix.map(|prefix| route(prefix, way.cost, way.hops)));
            if vertex.flags.has(RouterFlags::VIRTUAL) {
                self.table.transit.insert(area);
            }
            if index != root
                && (vertex.flags.has(RouterFlags::BORDER)
                    || vertex.flags.has(RouterFlags::BOUNDARY))
            {
                let route = route(vertex.id.into(), way.cost, way.hops);
                let entry = RouterRoute { route, flags: vertex.flags, address: way.address };
                self.table.routers.insert((vertex.id.into(), area), entry);
            }
            for link in graph.links(index).iter().filter(|link| link.kind == LinkKind::STUB) {
                let hops = if index == root { self.first_hop(area, link) } else { Some(way.hops) };
                if let Some((prefix, hops)) = prefix_of(link.id, link.data).zip(hops) {
                    self.table.routes.push(route(
                        prefix,
                        way.cost.saturating_add(link.metric.into()),
                        hops,
                    ));
                }
            }
        }
    }

    /// Dijkstra's algorithm.
    fn grow_tree(&mut self, graph: &Graph, root: usize, area: AreaId) -> Vec<Way> {
        let mut ways = vec![UNREACHED; graph.vertices.len()];
        ways[root].cost = 0;
        let mut candidates = BinaryHeap::from([Reverse((0, root as u32))]);
        while let Some(Reverse((_, from))) = candidates.pop() {
            let from = from as usize;
            if std::mem::replace(&mut ways[from].in_tree, true) {
                continue;
            }
            let here = ways[from];
            for link in graph.links(from) {
                let cost = here.cost.saturating_add(link.metric.into());
                let Some(to) =
                    graph.target(link).filter(|&to| !ways[to].in_tree && cost <= ways[to].cost)
                else {
                    continue;
                };
                let Some(back) = graph.links_back(from, to).next() else { continue };
                let hops = match graph.vertices[from].prefix {
                    None if from == root => self.first_hop(area, link),
                    None => Some(here.hops),
                    Some(_) => {
                        let each = graph.links_back(from, to);
                        let each: Vec<_> =
                            each.map(|back| self.hops.through(here.hops, back.data)).collect();
                        each.into_iter().reduce(|all, one| self.hops.union(all, one))
                    }
                };
                let Some(hops) = hops else { continue };
                if cost == ways[to].cost {
                    ways[to].hops = self.hops.union(ways[to].hops, hops);
                } else {
                    ways[to] = Way { cost, hops, address: back.data, in_tree: false };
                    candidates.push(Reverse((cost, to as u32)));
                }
            }
        }
        ways
    }

    /// §16.1.1 for one of this router's own links. Its LSA can lag behind by MinLSInterval, so a
    /// link that is gone already gives `None`.
    fn first_hop(&mut self, area: AreaId, link: &RouterLink) -> Option<HopSet> {
        let router = self.router;
        let mut interfaces = router
            .interfaces
            .iter()
            .enumerate()
            .filter(|(_, one)| one.up && one.config.area == area);
        if link.kind == LinkKind::STUB {
            let prefix = prefix_of(link.id, link.data)?;
            if router.config.loopbacks.iter().any(|loopback| loopback.prefix.trunc() == prefix) {
                return Some(HopSet::EMPTY);
            }
            let (index, _) = interfaces.find(|(_, one)| {
                one.tunnel.is_none()
                    && [one.config.address.trunc(), one.address().into()].contains(&prefix)
            })?;
            return Some(self.hops.one(index, Ipv4Addr::UNSPECIFIED));
        }
        let id = RouterId::from(link.id);
        let least =
            if router.node.has(Amendment::FullLinksOnly) { State::Full } else { State::TwoWay };
        let (index, interface) = interfaces.find(|&(index, one)| {
            let state = || router.node.neighbours.state(Peer { port: PortId(index as u16), id });
            one.address() == link.data
                && one.tunnel.is_some() == (link.kind == LinkKind::VIRTUAL)
                && (link.kind == LinkKind::TRANSIT || state() >= Some(least))
        })?;
        match interface.tunnel {
            Some(tunnel) => Some(self.table.routers.get(&(id, tunnel.transit_area))?.route.hops),
            None if link.kind == LinkKind::TRANSIT => {
                Some(self.hops.one(index, Ipv4Addr::UNSPECIFIED))
            }
            None => Some(self.hops.one(index, interface.heard.get(&id)?.address)),
        }
    }
}
