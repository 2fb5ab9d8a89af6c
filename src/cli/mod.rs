//! The command line: arguments in, tables or JSON out.

mod amendments;
mod captures;
mod checking;
mod files;
mod labs;
mod output;
mod playing;

use clap::{Parser, Subcommand};
use std::io::{self, Write};
use std::process::ExitCode;

/// How a command that ran came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Answer {
    /// Exit 0: it holds.
    Yes,
    /// Exit 1: not converged, a violation, a counterexample, a different outcome.
    No,
    /// The status of a command that `exec` ran, or of an interruption.
    Status(u8),
}

impl From<bool> for Answer {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

/// Any error is bad input or a missing prerequisite: printed after `error: `, with exit 2.
type Outcome = Result<Answer, Box<dyn std::error::Error + Send + Sync>>;

/// An OSPFv2 lab on Linux network namespaces, whose routers execute a formal model
#[derive(Parser)]
#[command(name = "ospf-ns", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Example:
  ospf-ns generate ring 4 -o ring.yaml
  sudo ospf-ns up ring.yaml --pcap ring.pcapng
  sudo ospf-ns show routes r1
  sudo ospf-ns down

Exit status: 0 it holds, 1 it ran and the answer is no, 2 bad input or a missing prerequisite.";

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Labs(labs::Command),
    #[command(flatten)]
    Playing(playing::Command),
    #[command(flatten)]
    Captures(captures::Command),
    #[command(flatten)]
    Checking(checking::Command),
    #[command(flatten)]
    Files(files::Command),
    Amendments(amendments::Args),
}

/// Runs the `ospf-ns` command line on this process's arguments.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Labs(command) => command.run(),
        Command::Playing(command) => command.run(),
        Command::Captures(command) => command.run(),
        Command::Checking(command) => command.run(),
        Command::Files(command) => command.run(),
        Command::Amendments(args) => args.run(),
    };
    ExitCode::from(match outcome {
        Ok(Answer::Yes) => 0,
        Ok(Answer::No) => 1,
        Ok(Answer::Status(status)) => status,
        Err(error) => {
            // With standard error gone there is nobody left to tell.
            let _ = writeln!(io::stderr(), "error: {error}");
            2
        }
    })
}
