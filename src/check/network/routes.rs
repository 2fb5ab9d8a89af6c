//! The routes that LSDBs of triples give, and where packets go under them.

use super::layout::Layout;
use super::{Node, RouterIndex, members};
use crate::model::Triple;

/// For each destination, the set of a router's next hops on all its shortest paths. A link
/// counts only if both its ends list it, RFC 2328 §16.1.
pub fn next_hops(layout: &Layout, node: &Node) -> Vec<u32> {
    let routers = layout.routers.len();
    let mut listed = vec![0u32; routers];
    for (_, entry) in node.lsdb.iter() {
        let Triple { origin, neighbours, .. } = &entry.lsa;
        listed[layout.index(*origin)] = neighbours.iter().map(|&id| 1 << layout.index(id)).sum();
    }
    let root = layout.index(node.id);
    let (mut distance, mut hops) = (vec![u32::MAX; routers], vec![0; routers]);
    distance[root] = 0;
    let mut open = 1u32 << root;
    while let Some(near) = members(open).min_by_key(|&router| distance[router]) {
        open &= !(1 << near);
        for (_, channel) in layout.outgoing(near) {
            let (far, total) = (channel.to, distance[near] + u32::from(channel.cost));
            if (listed[near] >> far) & (listed[far] >> near) & 1 == 0 || total > distance[far] {
                continue;
            } else if total < distance[far] {
                (distance[far], hops[far]) = (total, 0);
                open |= 1 << far;
            }
            hops[far] |= if near == root { 1 << far } else { hops[near] };
        }
    }
    hops
}

/// Every router's next hops, over the links that are up.
pub struct Forwarding<'a> {
    tables: &'a [&'a [u32]],
    /// The neighbours that each router can get a packet to.
    reach: Vec<u32>,
}

impl<'a> Forwarding<'a> {
    pub fn new(layout: &Layout, tables: &'a [&'a [u32]], links_down: u64) -> Self {
        let reach = |router| {
            let live = layout.outgoing(router).filter(|(_, it)| links_down >> it.link & 1 == 0);
            live.map(|(_, channel)| 1 << channel.to).sum()
        };
        Self { tables, reach: (0..tables.len()).map(reach).collect() }
    }

    pub fn has_route(&self, from: RouterIndex, to: RouterIndex) -> bool {
        self.tables[from][to] != 0
    }

    pub fn has_transit(&self) -> bool {
        let indirect = |(to, hops): (usize, &u32)| hops & !(1 << to) != 0;
        self.tables.iter().any(|table| table.iter().enumerate().any(indirect))
    }

    /// The least set that holds `to` and each router whose `hops` all lie in the set.
    fn closure(&self, to: RouterIndex, hops: impl Fn(RouterIndex) -> Option<u32>) -> u32 {
        let mut set = 1 << to;
        loop {
            let inside = |&router: &usize| hops(router).is_some_and(|hops| hops & !set == 0);
            let grown = (0..self.tables.len()).filter(inside).fold(set, |set, it| set | 1 << it);
            if grown == set {
                return set;
            }
            set = grown;
        }
    }

    /// The routers from which every packet for `to` arrives.
    pub fn delivering(&self, to: RouterIndex) -> u32 {
        let usable = |router: usize, hops: u32| hops != 0 && hops & !self.reach[router] == 0;
        self.closure(to, |router| Some(self.tables[router][to]).filter(|&it| usable(router, it)))
    }

    /// A destination, and the routers round which a packet for it can go.
    pub fn find_loop(&self) -> Option<(RouterIndex, Vec<RouterIndex>)> {
        (0..self.tables.len()).find_map(|to| {
            let hops = |router: usize| self.tables[router][to] & self.reach[router];
            let ending = self.closure(to, |router| Some(hops(router)));
            let mut path = vec![(0..self.tables.len()).find(|router| ending >> router & 1 == 0)?];
            loop {
                let next = members(hops(*path.last()?) & !ending).next()?;
                if let Some(start) = path.iter().position(|&router| router == next) {
                    return Some((to, path.split_off(start)));
                }
                path.push(next);
            }
        })
    }
}
