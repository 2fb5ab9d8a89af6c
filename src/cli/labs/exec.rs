//! `ospf-ns exec`.

use super::{Which, remark};
use crate::cli::{Answer, Outcome};
use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::process::CommandExt;
use std::process::Command;

/// Run a command in a node, and exit as it does
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns exec r1 -- ping -c 3 10.255.0.3")]
pub struct Args {
    #[command(flatten)]
    which: Which,
    /// The node
    node: String,
    /// The program and its arguments [default: your shell]
    #[arg(value_name = "CMD", trailing_var_arg = true)]
    command: Vec<OsString>,
}

impl Args {
    pub fn run(self) -> Outcome {
        self.which.open()?.enter(&self.node)?;
        let mut words = self.command.into_iter();
        let program = words.next().or(std::env::var_os("SHELL")).unwrap_or("sh".into());
        let error = Command::new(&program).args(words).exec();
        remark(format_args!("error: cannot run {}: {error}", program.display()));
        // As in a shell.
        Ok(Answer::Status(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }))
    }
}
