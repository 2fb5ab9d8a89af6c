//! Networks of point-to-point links, and their shortest paths worked out from the documented
//! address plan alone.

use super::{Lab, Routes};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::net::Ipv4Addr;

/// Router `i`, from 0, is named `r{i+1}`.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub routers: usize,
    /// Two routers and the cost between them.
    pub links: Vec<(usize, usize, u32)>,
    /// Places in `links` that carry nothing.
    pub broken: BTreeSet<usize>,
    pub stopped: BTreeSet<usize>,
}

pub fn loopback(router: usize) -> String {
    Ipv4Addr::from(0x0aff_0001 + router as u32).to_string()
}

impl Graph {
    pub fn new(routers: usize, links: &[(usize, usize, u32)]) -> Self {
        Self { routers, links: links.to_vec(), ..Self::default() }
    }

    pub fn ring(routers: usize) -> Self {
        Self::new(routers, &Vec::from_iter((0..routers).map(|i| (i, (i + 1) % routers, 10))))
    }

    pub fn grid(side: usize) -> Self {
        let across = (0..side * side).filter(|i| i % side + 1 < side).map(|i| (i, i + 1, 10));
        let down = (0..side * (side - 1)).map(|i| (i, i + side, 10));
        Self::new(side * side, &Vec::from_iter(across.chain(down)))
    }

    /// Abilene from the Internet Topology Zoo (Knight et al., 2011), with costs made up to give
    /// both ties and detours.
    pub fn abilene() -> Self {
        let ends =
            [(0, 1), (0, 2), (1, 10), (2, 9), (3, 4), (3, 6), (4, 5), (4, 6), (5, 8), (6, 7)];
        let ends = ends.into_iter().chain([(7, 8), (7, 10), (8, 9), (9, 10)]);
        let costs = [10, 5, 5, 10, 10, 25, 5, 15, 20, 10, 45, 10, 10, 10];
        Self::new(11, &Vec::from_iter(ends.zip(costs).map(|((a, b), cost)| (a, b, cost))))
    }

    pub fn name(router: usize) -> String {
        format!("r{}", router + 1)
    }

    /// A topology file in which the routers take the `kinds` in turn.
    pub fn yaml(&self, kinds: &[&str]) -> String {
        let node =
            |i: usize| format!("  {}: {{kind: {}}}\n", Self::name(i), kinds[i % kinds.len()]);
        let link = |&(a, b, cost): &(usize, usize, u32)| {
            format!("  - {{nodes: [{}, {}], cost: {cost}}}\n", Self::name(a), Self::name(b))
        };
        let nodes: String = (0..self.routers).map(node).collect();
        format!("nodes:\n{nodes}links:\n{}", self.links.iter().map(link).collect::<String>())
    }

    /// A router's live neighbours, each with the cost to it and its address on their link.
    fn edges(&self, router: usize) -> impl Iterator<Item = (usize, u32, Ipv4Addr)> {
        let working = self.links.iter().enumerate().filter(|(k, _)| !self.broken.contains(k));
        let edges = working.filter_map(move |(k, &(a, b, cost))| {
            let address = |host: u32| Ipv4Addr::from(0x0a00_0000 + 4 * k as u32 + host);
            (a == router)
                .then(|| (b, cost, address(2)))
                .or((b == router).then(|| (a, cost, address(1))))
        });
        edges.filter(|(far, ..)| !self.stopped.contains(far))
    }

    fn distances(&self, from: usize) -> Vec<Option<u32>> {
        let mut distances = vec![None; self.routers];
        let mut frontier = BinaryHeap::from([Reverse((0, from))]);
        while let Some(Reverse((distance, router))) = frontier.pop() {
            if distances[router].is_none() {
                distances[router] = Some(distance);
                frontier.extend(
                    self.edges(router).map(|(far, cost, _)| Reverse((distance + cost, far))),
                );
            }
        }
        distances
    }

    /// The routes that `from` should have to the other routers' loopbacks.
    pub fn routes(&self, from: usize) -> Routes {
        let mut routes = Routes::new();
        if self.stopped.contains(&from) {
            return routes;
        }
        let shortest = self.distances(from);
        for (neighbour, cost, gateway) in self.edges(from) {
            for (to, onward) in self.distances(neighbour).into_iter().enumerate() {
                if onward.is_some_and(|onward| shortest[to] == Some(cost + onward)) {
                    routes.entry(loopback(to) + "/32").or_default().insert(gateway.to_string());
                }
            }
        }
        routes
    }

    /// Compares every kernel's routes to loopbacks with the shortest paths.
    pub fn check(&self, lab: &Lab) -> Result<(), String> {
        (0..self.routers).try_for_each(|router| {
            let (name, expected) = (Self::name(router), self.routes(router));
            let mut held = lab.kernel_routes(&name);
            held.retain(|prefix, _| prefix.starts_with("10.255."));
            (held == expected).then_some(()).ok_or(format!("{name} has {held:?}, not {expected:?}"))
        })
    }

    #[track_caller]
    pub fn assert_routes(&self, lab: &Lab) {
        assert_eq!(self.check(lab), Ok(()));
    }
}
