//! `ospf-ns router`.

use crate::cli::{Answer, Outcome};
use crate::{lab, topology};
use std::path::PathBuf;

/// Run one router on the interfaces of this network namespace, until SIGTERM or Ctrl-C
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sudo ospf-ns router r1.yaml")]
pub struct Args {
    /// The router's config
    config: PathBuf,
}

impl Args {
    pub fn run(self) -> Outcome {
        lab::standalone::run(topology::load_router(&self.config)?)?;
        Ok(Answer::Yes)
    }
}
