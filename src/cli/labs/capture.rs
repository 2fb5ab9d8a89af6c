//! `ospf-ns capture`.

use super::{Which, counted, remark};
use crate::cli::{Answer, Outcome, files, output};
use crate::lab::{self, Output};
use crate::topology::{LinkId, Topology, values};
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Capture a running lab's links as pcapng, until Ctrl-C
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns capture r1 r2 -w - | wireshark -k -i -")]
pub struct Args {
    #[command(flatten)]
    which: Which,
    /// One node for all of its links, or two for the links between them [default: every link]
    #[arg(value_name = "NODE", num_args = 0..=2)]
    nodes: Vec<String>,
    /// The file to write, or - for standard output
    #[arg(short = 'w', long = "write", value_name = "FILE")]
    file: PathBuf,
    /// Stop after this long
    #[arg(long, value_name = "SECS", value_parser = values::duration)]
    duration: Option<Duration>,
    /// Print the counts as JSON at the end
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let is_piped = self.file.as_os_str() == "-";
        if is_piped && (self.json || io::stdout().is_terminal()) {
            return Err("`-w -` needs standard output for packets: pipe it, without --json".into());
        }
        let lab = self.which.open()?;
        let topology = lab.topology()?;
        let links = self.links(&topology)?;
        let count = counted(links.as_ref().map_or(topology.links.len(), Vec::len), "link");
        let output = match is_piped {
            true => Output::standard()?,
            false => Output::open(&self.file, lab::shows_passwords(&topology))?,
        };
        let capture = lab.capture(links, output)?;
        remark(format_args!("capturing {count}"));
        let start = Instant::now();
        let status =
            capture.until(|| self.duration.is_some_and(|limit| start.elapsed() >= limit))?;
        files::warn(&status.warnings());
        match self.json {
            true => output::json(&status)?,
            false => {
                remark(format_args!("captured {}", counted(status.packets as usize, "packet")))
            }
        }
        Ok(Answer::Yes)
    }

    fn links(&self, topology: &Topology) -> Result<Option<Vec<LinkId>>, String> {
        let nodes: Result<Vec<_>, _> =
            self.nodes.iter().map(|name| topology.find_node(name)).collect();
        match nodes.map(|nodes| topology.links_between(&nodes)) {
            _ if self.nodes.is_empty() => Ok(None),
            Ok(links) if !links.is_empty() => Ok(Some(links)),
            // It may be `r1-r2` or `r1:eth2`; if not, this says what is wrong.
            _ => Ok(Some(vec![topology.find_link(&self.nodes)?.0])),
        }
    }
}
