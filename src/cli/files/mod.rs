//! The commands that make, convert and describe files.

mod destination;
mod generate;

use super::Outcome;
use crate::topology::{self, Overrides, Topology};
use std::io::{self, Write};
use std::path::Path;

#[derive(clap::Subcommand)]
pub enum Command {
    Generate(generate::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Generate(args) => args.run(),
        }
    }
}

/// Loads a topology in any format, and tells the user of its warnings.
pub fn load(path: &Path, overrides: &Overrides) -> Result<Topology, topology::Error> {
    let topology = topology::load(path, overrides)?;
    warn(&topology.warnings);
    Ok(topology)
}

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        // With standard error gone there is nobody left to tell.
        let _ = writeln!(io::stderr(), "warning: {warning}");
    }
}
