//! `ospf-ns export`.

use super::destination::{cannot_write, deliver};
use crate::check;
use crate::cli::Outcome;
use crate::topology::export::{Export, containerlab, graphviz};
use crate::topology::{Kind, Overrides, Topology};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// A graph to draw with dot or neato
    #[value(alias = "dot")]
    Graphviz,
    /// A containerlab topology, with a config for each router
    #[value(alias = "clab")]
    Containerlab,
    /// The paper's timed automata, with queries
    Uppaal,
}

/// Write a topology in another tool's format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ospf-ns export topo.yaml --to graphviz | dot -Tsvg > topo.svg
  ospf-ns export topo.yaml --to containerlab --kind frr -o clab/")]
pub struct Args {
    /// The topology, in any format that `import` reads
    #[arg(value_name = "FILE")]
    source: PathBuf,
    #[arg(long, ignore_case = true, value_name = "FORMAT")]
    to: Target,
    /// Replace every router's kind
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    /// Write to this file in place of standard output. For containerlab: a folder, or a .yml file
    /// with the configs in a folder beside it
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Outcome {
        let topology = super::load(&self.source, &Overrides { kind: self.kind, name: None })?;
        let output = self.output.as_deref().filter(|&path| path != Path::new("-"));
        let export = match (self.to, output) {
            (Target::Containerlab, Some(path)) => return with_configs(&topology, path),
            (Target::Containerlab, None) => containerlab::export(&topology, None)?,
            (Target::Graphviz, _) => graphviz::export(&topology),
            (Target::Uppaal, _) => {
                Export { main: check::uppaal_xml(&topology)?, ..Export::default() }
            }
        };
        warn_of(&export);
        deliver(output, &export.main, false)
    }
}

fn warn_of(export: &Export) {
    super::warn(&Vec::from_iter(
        export.left_out.iter().map(|what| format!("not carried over: {what}")),
    ));
}

fn with_configs(topology: &Topology, output: &Path) -> Outcome {
    let is_file = output.is_file()
        || output.extension().is_some_and(|end| end == "yml" || end == "yaml") && !output.is_dir();
    let (main, folder) = match output.file_stem().filter(|_| is_file) {
        Some(stem) => {
            let stem = stem.to_string_lossy();
            (
                output.to_owned(),
                containerlab::plain_name(stem.trim_end_matches(".clab")) + "-configs",
            )
        }
        None => (
            output.join(containerlab::plain_name(&topology.name) + ".clab.yml"),
            "configs".to_owned(),
        ),
    };
    let export = containerlab::export(topology, Some(&folder))?;
    warn_of(&export);
    let write = |path: &Path, text: &str, private| {
        let parent = path.parent().unwrap_or(path);
        fs::create_dir_all(parent).map_err(|error| cannot_write(parent, &error))?;
        deliver(Some(path), text, private)
    };
    let private = topology.has_keys();
    for config in &export.configs {
        write(&main.with_file_name(&config.path), &config.text, private)?;
    }
    write(&main, &export.main, false)
}
