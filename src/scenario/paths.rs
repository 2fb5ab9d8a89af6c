//! Shortest paths over the topology itself. This shares no code with the routers that it judges.

use super::adjacencies::{Adjacency, Passage};
use crate::topology::NodeId;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::net::Ipv4Addr;

const UNREACHED: u64 = u64::MAX;

/// Every equal-cost path from one router.
pub struct Paths<'a> {
    first_hops: &'a [Adjacency],
    distance: Vec<u64>,
    /// For each node `words` words, with a bit for each of `first_hops` that leads to it.
    through: Vec<u64>,
    words: usize,
}

impl<'a> Paths<'a> {
    /// Dijkstra's algorithm over the adjacencies that are no more doubtful than `limit`.
    pub fn from(source: NodeId, graph: &'a [Vec<Adjacency>], limit: Passage) -> Self {
        let words = graph[source].len().div_ceil(64);
        let mut distance = vec![UNREACHED; graph.len()];
        let mut through = vec![0_u64; graph.len() * words];
        let mut frontier = BinaryHeap::from([Reverse((0, source))]);
        distance[source] = 0;
        while let Some(Reverse((reached, node))) = frontier.pop() {
            if reached > distance[node] {
                continue;
            }
            for (index, edge) in graph[node].iter().enumerate() {
                let (far, total) = (edge.neighbour, reached + u64::from(edge.cost));
                if edge.passage > limit || total > distance[far] {
                    continue;
                }
                if total < distance[far] {
                    distance[far] = total;
                    through[far * words..][..words].fill(0);
                    frontier.push(Reverse((total, far)));
                }
                if node == source {
                    through[far * words + index / 64] |= 1 << (index % 64);
                }
                for word in 0..words {
                    through[far * words + word] |= through[node * words + word];
                }
            }
        }
        Self { first_hops: &graph[source], distance, through, words }
    }

    /// The cost of a prefix that each of `announcers` offers at a cost of its own. Leaves the
    /// gateways towards it in `gateways`, sorted.
    pub fn towards(
        &self,
        announcers: &[(NodeId, u16)],
        gateways: &mut Vec<Ipv4Addr>,
    ) -> Option<u64> {
        let total = |&(node, cost): &(NodeId, u16)| self.distance[node].saturating_add(cost.into());
        gateways.clear();
        let least = announcers.iter().map(total).min().filter(|&least| least != UNREACHED)?;
        for word in 0..self.words {
            let nearest = announcers.iter().filter(|announcer| total(announcer) == least);
            let mut bits =
                nearest.fold(0, |bits, &(node, _)| bits | self.through[node * self.words + word]);
            while bits != 0 {
                gateways.push(self.first_hops[word * 64 + bits.trailing_zeros() as usize].address);
                bits &= bits - 1;
            }
        }
        gateways.sort_unstable();
        Some(least)
    }
}
