//! The commands that play a topology's events.

mod run;
mod shared;
mod sim;
mod telling;

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Args),
    Sim(sim::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Run(args) => super::labs::unless_interrupted(args.run()),
            Self::Sim(args) => args.run(),
        }
    }
}
