//! The model checker, and the replay of what it finds.
//!
//! `search` explores any `System`. There are two: `network`, of the kernels that a lab runs, and
//! `uppaal`, of the paper's timed automata.

mod network;
mod property;
mod replay;
mod script;
mod search;
mod system;
mod uppaal;
mod verdict;

pub use network::{Faults, Reductions, Setting};
pub use property::{Facts, Properties, Property};
pub use replay::{InFlight, Wire, rehearse, replay};
pub use search::{Bounds, Listener, Plan, Progress, Strategy};
pub use uppaal::{Constants, uppaal_xml};
pub use verdict::{Counterexample, Finding, Messages, Sent, Step, Stop, Verdict, Witness};

use crate::model::Amendment;
use crate::topology::{Probability, Topology};
use network::Network;
use std::time::Duration;
use uppaal::Automata;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Something that cannot be explored or replayed.
    #[error("{0}")]
    Refused(String),
    #[error("step {number} of the script cannot be replayed: {reason}")]
    Script { number: usize, reason: String },
}

impl Error {
    fn refused(reason: impl Into<String>) -> Self {
        Self::Refused(reason.into())
    }
}

/// Checks the `asked` properties of a network of kernels, or the usual ones if there are none.
pub fn check_kernels(
    topology: &Topology,
    setting: Setting,
    asked: &[Property],
    plan: &Plan,
) -> Result<Verdict, Error> {
    if asked.contains(&Property::AgeOrder) {
        return Err(Error::refused("only kind uppaal has ages that wrap; add `--kind uppaal`"));
    }
    let asked = if asked.is_empty() { &Network::PROPERTIES } else { asked };
    Ok(search::search(Network::new(topology, setting)?, asked.iter().copied().collect(), plan))
}

/// As [`check_kernels`], for the paper's Uppaal model.
pub fn check_automata(
    topology: &Topology,
    constants: Constants,
    reduce: bool,
    asked: &[Property],
    plan: &Plan,
) -> Result<Verdict, Error> {
    if let Some(property) = asked.iter().find(|it| !Automata::PROPERTIES.contains(it)) {
        return Err(Error::refused(format!(
            "kind uppaal has no property {property}, since it has no neighbour states and its \
             LSAs list no links; it has {}",
            Automata::PROPERTIES.map(Property::name).join(", ")
        )));
    }
    let asked = if asked.is_empty() { &Automata::PROPERTIES } else { asked };
    let automata = Automata::new(topology, constants, reduce)?;
    Ok(search::search(automata, asked.iter().copied().collect(), plan))
}

/// The network that was checked, without what the checker ignores, and with a run as its script.
pub fn scripted(topology: &Topology, run: Option<&Counterexample>) -> Topology {
    let mut topology = topology.clone();
    (topology.events, topology.expect) = Default::default();
    topology.script = run.map_or_else(Vec::new, |run| run.script.clone());
    for node in &mut topology.nodes {
        node.boot = Duration::ZERO;
        if node.amendments.has(Amendment::RateLimits) {
            node.min_ls_arrival = Duration::ZERO;
        }
    }
    for link in &mut topology.links {
        (link.loss, link.delay, link.drops) = (Probability::NEVER, Duration::ZERO, Vec::new());
    }
    topology
}
