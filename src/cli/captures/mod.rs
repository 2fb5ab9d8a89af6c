//! The commands that read, judge and compare captures.

mod decode;

use super::Outcome;
use std::io::{self, Write};

#[derive(clap::Subcommand)]
pub enum Command {
    Decode(decode::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Decode(args) => args.run(),
        }
    }
}

fn warn(capture: &str, warnings: &[String]) {
    for warning in warnings {
        // With standard error gone there is nobody left to tell.
        let _ = writeln!(io::stderr(), "warning: {capture}: {warning}");
    }
}
