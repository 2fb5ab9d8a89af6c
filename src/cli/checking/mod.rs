//! The commands that run the model checker.

mod check;
mod flags;
mod printing;
mod progress;
mod report;

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Check(check::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Check(args) => args.run(),
        }
    }
}
