//! The paper's Uppaal model: two timed automata a router, rebuilt from the prose.
//!
//! Every clock constraint is of the form `x <= c` or `x >= c`, so whole units of time reach the
//! same discrete states as Uppaal's dense time does.

mod automata;
mod export;
mod router;
mod story;

pub use automata::Automata;
pub use export::uppaal_xml;

use super::Error;
use crate::topology::{NodeId, Topology};

/// The constants of the paper's global declarations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Constants {
    /// `M`
    pub queue: u8,
    pub time_sending: u8,
    pub time_spread: u8,
    /// `hellointvl`
    pub hello_interval: u8,
    /// `rtdeadcount`
    pub dead_count: u8,
    pub start_interval: u8,
    pub age_bound: u16,
}

impl Constants {
    /// The paper's values. Its `N` is one more than the number of routers.
    pub fn of_paper(routers: usize) -> Self {
        Self {
            queue: 10,
            time_sending: 1,
            time_spread: 0,
            hello_interval: 10,
            dead_count: 5,
            start_interval: 10,
            age_bound: u16::try_from(2 * (routers + 1)).unwrap_or(u16::MAX),
        }
    }
}

/// A topology as the model sees it: which routers hear each other, and nothing else.
struct Connectivity {
    names: Vec<String>,
    neighbours: Vec<Vec<usize>>,
}

impl Connectivity {
    fn of(topology: &Topology) -> Result<Self, Error> {
        let routers: Vec<NodeId> = topology.routers().collect();
        if routers.is_empty() {
            return Err(Error::refused("the topology has no router"));
        }
        let mut neighbours = vec![Vec::new(); routers.len()];
        for link in &topology.links {
            let ends = link.ends.iter().filter(|end| !end.interface.passive);
            let ends: Vec<_> =
                ends.filter_map(|end| routers.binary_search(&end.node).ok()).collect();
            for &near in &ends {
                neighbours[near].extend(ends.iter().filter(|&&far| far != near));
            }
        }
        for heard in &mut neighbours {
            heard.sort_unstable();
            heard.dedup();
        }
        let names = routers.iter().map(|&node| topology.nodes[node].name.clone()).collect();
        Ok(Self { names, neighbours })
    }

    /// For each router, the lowest-numbered one of its connected part.
    fn parts(&self) -> Vec<usize> {
        let mut parts = vec![usize::MAX; self.names.len()];
        for first in 0..parts.len() {
            let mut waiting = vec![first];
            while let Some(router) = waiting.pop() {
                if parts[router] == usize::MAX {
                    parts[router] = first;
                    waiting.extend(&self.neighbours[router]);
                }
            }
        }
        parts
    }
}
