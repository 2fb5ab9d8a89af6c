//! `ospf-ns schema`, `completions` and `man`: what editors, shells and `man` need to know.

use super::destination::cannot_write;
use crate::cli::{Answer, Cli, Outcome, output};
use crate::topology;
use clap::CommandFactory;
use clap_complete::Shell;
use std::path::PathBuf;

/// Print the JSON Schema of the topology file, for an editor
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  ospf-ns schema > ospf-ns.schema.json
  # then begin a topology with: # yaml-language-server: $schema=ospf-ns.schema.json")]
pub struct Schema {
    /// Describe the config of `ospf-ns router` instead
    #[arg(long)]
    router: bool,
    /// Changes nothing: a schema is JSON
    #[arg(long)]
    json: bool,
}

impl Schema {
    pub fn run(self) -> Outcome {
        output::json(&if self.router {
            topology::router_schema()
        } else {
            topology::topology_schema()
        })?;
        Ok(Answer::Yes)
    }
}

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  ospf-ns completions bash > ~/.local/share/bash-completion/completions/ospf-ns")]
pub struct Completions {
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "ospf-ns", &mut script);
        output::line(String::from_utf8_lossy(&script).trim_end())?;
        Ok(Answer::Yes)
    }
}

/// Write a man page for each command into a folder
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  ospf-ns man ~/.local/share/man/man1")]
pub struct Man {
    folder: PathBuf,
}

impl Man {
    pub fn run(self) -> Outcome {
        let folder = &self.folder;
        let written = std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
        written.map_err(|error| cannot_write(folder, &error))?;
        Ok(Answer::Yes)
    }
}
