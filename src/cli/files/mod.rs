//! The commands that make, convert and describe files.

mod destination;
mod export;
mod generate;
mod help;
mod import;

pub use destination::deliver;

use super::Outcome;
use crate::topology::{self, Overrides, Topology};
use std::io::{self, Write};
use std::path::Path;

#[derive(clap::Subcommand)]
pub enum Command {
    Generate(generate::Args),
    Import(import::Args),
    Export(export::Args),
    Schema(help::Schema),
    Completions(help::Completions),
    Man(help::Man),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Generate(args) => args.run(),
            Self::Import(args) => args.run(),
            Self::Export(args) => args.run(),
            Self::Schema(args) => args.run(),
            Self::Completions(args) => args.run(),
            Self::Man(args) => args.run(),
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
