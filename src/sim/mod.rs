//! A lab in virtual time: the same routers and the same bytes, with no kernel and no clock.

mod forwarding;
mod judge;
mod medium;
mod oracle;
mod outputs;
mod replay;
mod simulation;
mod stage;
mod sweep;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use oracle::{QuietRoutes, quiet_routes};
pub use outputs::Outputs;
pub use simulation::Simulation;
pub use sweep::{Spread, Sweep, sweep};

use crate::report::Recording;
use crate::scenario::{self, StageError};
use crate::topology::{Kind, Topology};
use std::sync::Arc;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "node `{node}` is of kind `{kind}`, a real daemon that cannot run in virtual time; \
         put one of ours in its place with `--kind rfc`, or use `ospf-ns run`"
    )]
    Peer { node: String, kind: Kind },
    #[error("kind `uppaal` is for `check` only; try `--kind simple`")]
    Uppaal,
    #[error(transparent)]
    Script(#[from] crate::check::Error),
}

/// One run for a report: a topology's script or, if it has none, its events.
pub fn record(topology: &Topology) -> Result<Recording, StageError> {
    let recording = Some(Recording::new(&topology.name, Some(topology)));
    let outputs = Outputs { recording, ..Outputs::default() };
    let mut simulation = Simulation::new(Arc::new(topology.clone()), 0, outputs)?;
    if topology.script.is_empty() {
        scenario::play(topology, &mut simulation, scenario::default_timeout(topology), |_| {})?;
    }
    Ok(simulation.finish().recording.ok_or("the recording was lost")?)
}
