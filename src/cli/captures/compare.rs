//! `ospf-ns compare`.

use super::{Source, comparison};
use crate::cli::{Outcome, files};
use crate::lab::Output;
use crate::report::Recording;
use crate::scenario::StageError;
use crate::topology::{self, Kind, Topology, values};
use crate::trace::capture::CaptureReader;
use crate::trace::compare::{self, Run, Turn};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Run a topology as each kind in turn, or take two captures, and explain the differences
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  sudo ospf-ns compare netns/topo.yaml --kinds model,frr --report compare.html
  ospf-ns compare topo-model.pcapng topo-frr.pcapng

Exit status: 0 the outcomes agree, 1 they differ, 2 bad input or a missing prerequisite.")]
pub struct Args {
    /// A topology, or the first of two captures
    file: PathBuf,
    /// A capture to compare with the first
    #[arg(conflicts_with_all = ["kinds", "captures", "timeout"])]
    other: Option<PathBuf>,
    /// The kinds to run; each is compared with the first [default: model,frr]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    kinds: Vec<Kind>,
    /// Where to keep each kind's capture, as LAB-KIND.pcapng [default: the current folder]
    #[arg(long, value_name = "FOLDER")]
    captures: Option<PathBuf>,
    /// The longest wait for each convergence [default: from the topology's timers and size]
    #[arg(long, value_name = "SECS", value_parser = values::duration)]
    timeout: Option<Duration>,
    /// Write an HTML report with the runs side by side
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        match &self.other {
            Some(other) => self.of_captures(other),
            None => self.of_kinds(),
        }
    }

    fn of_captures(&self, other: &Path) -> Outcome {
        super::refuse_to_overwrite(self.report.as_deref(), &[&self.file, other])?;
        let sources = [Source::new(&self.file, true)?, Source::new(other, true)?];
        let mut runs = Vec::new();
        for source in &sources {
            let run = Run::of_capture(source.given.clone(), || source.open())?;
            super::warn(&run.name, &run.verdict.warnings);
            super::require_ospf(&run.name, &run.verdict)?;
            runs.push(run);
        }
        let record =
            |run: usize| Recording::from_capture(&runs[run].name, None, sources[run].path());
        let subject = format!("{} and {}", runs[0].name, runs[1].name);
        self.conclude(&subject, &runs, None, |run| Ok(record(run)?))
    }

    fn of_kinds(&self) -> Outcome {
        let turns = self.turns()?;
        let captures = turns.iter().map(|turn| turn.capture.as_path());
        super::refuse_to_overwrite(
            self.report.as_deref(),
            &captures.chain([&*self.file]).collect::<Vec<_>>(),
        )?;
        // Better to learn before the runs than after them that the report cannot be written.
        let reserved = self.report.as_deref().map(|path| Output::open(path, false)).transpose()?;
        let tell = |progress: &str| drop(writeln!(io::stderr(), "{progress}"));
        let runs = compare::run_in_turn(&turns, self.timeout, tell)?;
        runs.iter().for_each(|run| super::warn(&run.name, &run.verdict.warnings));
        let record = |run: usize| {
            let (Turn { name, topology, capture }, played) = (&turns[run], &runs[run].played);
            Ok(match played {
                Some((playback, epoch)) => {
                    Recording::of_lab(name, topology, capture, *epoch, playback)?
                }
                None => Recording::from_capture(name, Some(topology), capture)?,
            })
        };
        let answer =
            self.conclude(&turns[0].topology.name, &runs, Some(&turns[0].topology), record)?;
        reserved.into_iter().for_each(Output::keep);
        Ok(answer)
    }

    fn turns(&self) -> Result<Vec<Turn>, StageError> {
        if self.file.is_file() && CaptureReader::open(&self.file).is_ok() {
            let file = self.file.display();
            return Err(format!("{file} is a capture; name a second one to compare it with").into());
        }
        let kinds = if self.kinds.is_empty() { &[Kind::Model, Kind::Frr][..] } else { &self.kinds };
        if kinds.len() < 2 {
            return Err("--kinds needs two kinds or more, such as `--kinds model,frr`".into());
        }
        let topologies = topology::load_for_kinds(&self.file, kinds)?;
        files::warn(&topologies[0].warnings);
        let folder = self.captures.clone().unwrap_or_default();
        std::fs::create_dir_all(&folder)
            .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        let turns = topologies.into_iter().enumerate().map(|(place, topology)| {
            let name = match kinds[..place].iter().filter(|&&kind| kind == kinds[place]).count() {
                0 => kinds[place].to_string(),
                earlier => format!("{}-{}", kinds[place], earlier + 1),
            };
            let stem = topology.name.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
            Turn { capture: folder.join(format!("{stem}-{name}.pcapng")), name, topology }
        });
        Ok(turns.collect())
    }

    fn conclude(
        &self,
        subject: &str,
        runs: &[Run],
        topology: Option<&Topology>,
        record: impl Fn(usize) -> Result<Recording, StageError>,
    ) -> Outcome {
        let nodes = topology
            .iter()
            .flat_map(|topology| topology.routers().map(|node| &topology.nodes[node]));
        let names: std::collections::BTreeMap<_, _> =
            nodes.map(|node| (node.router_id, &node.name)).collect();
        let name = |id| names.get(&id).map(|name| name.to_string());
        let compared = compare::compare(runs, &name);
        match self.json {
            true => comparison::print_json(runs, &compared)?,
            false => comparison::print(runs, &compared, &name)?,
        }
        if let Some(path) = &self.report {
            let mut report = comparison::report(subject, runs, &compared);
            report.recordings = (0..runs.len()).map(record).collect::<Result<_, _>>()?;
            report.write(path)?;
        }
        Ok(compared.differences.is_empty().into())
    }
}
