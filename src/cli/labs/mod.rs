//! The commands that build, inspect and remove labs.

mod capture;
mod down;
mod exec;
mod faults;
mod router;
mod show;
mod status;
pub mod tables;
mod up;
mod wait;

use super::{Answer, Outcome};
use crate::lab::{self, Lab};
use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

/// What a shell reports of a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

#[derive(clap::Subcommand)]
pub enum Command {
    Up(up::Args),
    Down(down::Args),
    Status(status::Args),
    Show(show::Args),
    Exec(exec::Args),
    Capture(capture::Args),
    Link(faults::LinkArgs),
    Node(faults::NodeArgs),
    Wait(wait::Args),
    Router(router::Args),
    /// The process that `up` leaves running
    #[command(hide = true)]
    Supervise {
        folder: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Outcome {
        let outcome = match self {
            Self::Up(args) => args.run(),
            Self::Down(args) => args.run(),
            Self::Status(args) => args.run(),
            Self::Show(args) => args.run(),
            Self::Exec(args) => args.run(),
            Self::Capture(args) => args.run(),
            Self::Link(args) => args.run(),
            Self::Node(args) => args.run(),
            Self::Wait(args) => args.run(),
            Self::Router(args) => args.run(),
            Self::Supervise { folder } => Ok(lab::supervisor::run(folder).map(|()| Answer::Yes)?),
        };
        unless_interrupted(outcome)
    }
}

/// Gives a command that Ctrl-C ended the status that a shell would.
pub fn unless_interrupted(outcome: Outcome) -> Outcome {
    outcome.or_else(|error| match error.downcast_ref() {
        Some(lab::Error::Interrupted) => {
            remark("interrupted");
            Ok(Answer::Status(INTERRUPTED))
        }
        _ => Err(error),
    })
}

#[derive(clap::Args)]
struct Which {
    /// The lab, which may be left out when one runs
    #[arg(long, global = true)]
    lab: Option<String>,
}

impl Which {
    fn open(&self) -> lab::Result<Lab> {
        lab::registry::open(self.lab.as_deref())
    }
}

/// A line on standard error.
fn remark(text: impl Display) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{text}");
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn or_dash(value: Option<impl Display>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}

/// The word that JSON has for a value.
fn word(value: impl serde::Serialize) -> String {
    or_dash(serde_json::to_value(value).unwrap_or_default().as_str())
}
