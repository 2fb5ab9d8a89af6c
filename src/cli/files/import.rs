//! `ospf-ns import`.

use super::destination::TopologyFile;
use crate::cli::Outcome;
use crate::topology::{self, Format, Kind, Overrides};
use std::path::PathBuf;

/// Convert another tool's topology, or a capture, to a topology file
///
/// Reads GraphML, GML, Graphviz, containerlab, netlab, CORE sessions, pcap and pcapng. Whatever is
/// not carried over is listed on standard error, and nothing in the file is executed.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ospf-ns import Abilene.graphml -o abilene.yaml
  ospf-ns import exchange.pcap --kind frr -o production.yaml")]
pub struct Args {
    /// The file to read, or - for standard input
    #[arg(value_name = "FILE")]
    source: PathBuf,
    /// The file's format, where its content is not enough to tell
    #[arg(long, ignore_case = true, value_name = "FORMAT")]
    from: Option<Format>,
    /// The kind of every router [default: model, or rfc if the network needs it]
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    #[command(flatten)]
    file: TopologyFile,
}

impl Args {
    pub fn run(self) -> Outcome {
        let topology =
            topology::load_as(&self.source, self.from, &Overrides { kind: self.kind, name: None })?;
        super::warn(&topology.warnings);
        self.file.write(&topology, &topology.warnings)
    }
}
