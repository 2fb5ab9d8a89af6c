//! The flags that `run` and `sim` share, and what the two do with them alike.

use super::telling;
use crate::cli::labs::tables::{Rows, Subject};
use crate::cli::{Outcome, files, output};
use crate::lab::Output;
use crate::report::Recording;
use crate::scenario::{self, Playback, Stage, StageError};
use crate::topology::{Kind, Overrides, Topology, values};
use clap::ValueEnum;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Shared {
    /// The topology, in any format that `import` reads
    file: PathBuf,
    /// Run this kind in every router
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    /// The longest wait for each convergence [default: from the topology's timers and size]
    #[arg(long, value_name = "SECS", value_parser = values::duration)]
    timeout: Option<Duration>,
    /// Capture every link to this pcapng file
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
    /// Write every step of our routers to this file, as JSON lines
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Write the run as an HTML page
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print this table of every router at the end; may be repeated
    #[arg(long, value_name = "TABLE", ignore_case = true)]
    show: Vec<Subject>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

/// All that is kept of a stage once its events are played.
pub struct Played<'a> {
    topology: &'a Topology,
    pub playback: Playback,
    pub summary: Value,
    tables: Vec<(Subject, Rows<'a>)>,
}

impl Shared {
    pub fn load(&self, name: Option<String>) -> Result<Topology, StageError> {
        let topology = files::load(&self.file, &Overrides { kind: self.kind, name })?;
        refuse_shared_paths(&self.file, [&self.pcap, &self.trace, &self.report])?;
        Ok(topology)
    }

    pub fn timeout(&self, topology: &Topology) -> Duration {
        self.timeout.unwrap_or_else(|| scenario::default_timeout(topology))
    }

    /// Better to learn before the run than after it that the report cannot be written.
    pub fn reserve_report(&self) -> Result<Option<Output>, StageError> {
        Ok(self.report.as_deref().map(|path| Output::open(path, false)).transpose()?)
    }

    pub fn play<'a>(
        &self,
        topology: &'a Topology,
        stage: &mut impl Stage,
    ) -> Result<Played<'a>, StageError> {
        if !self.json && !topology.script.is_empty() {
            output::line(format_args!("replayed {} steps", topology.script.len()))?;
        }
        // If standard output fails here, it fails again for the verdict, which reports it.
        let watch = |phase: &_| drop((!self.json).then(|| telling::print_phase(phase)));
        let playback = scenario::play(topology, stage, self.timeout(topology), watch)?;
        let mut summary = telling::to_json(&playback, stage.now()?, stage.packets()?);
        summary["script_steps"] = topology.script.len().into();
        let tables =
            self.show.iter().map(|&subject| Ok((subject, table(topology, stage, subject)?)));
        Ok(Played {
            topology,
            playback,
            summary,
            tables: tables.collect::<Result<_, StageError>>()?,
        })
    }

    /// Writes the report into the file that was reserved for it, and prints the verdict.
    pub fn conclude(
        &self,
        command: &'static str,
        played: Played,
        report: Option<(Output, Recording)>,
    ) -> Outcome {
        let Played { topology, playback, mut summary, tables } = played;
        if let Some((path, (reserved, recording))) = self.report.as_ref().zip(report) {
            telling::report(command, topology, &playback, recording).write(path)?;
            reserved.keep();
        }
        for (subject, rows) in &tables {
            match subject.to_possible_value().filter(|_| self.json) {
                Some(name) => summary[name.get_name()] = serde_json::to_value(rows)?,
                None => output::line("").and_then(|()| rows.print())?,
            }
        }
        match self.json {
            true => output::json(&summary)?,
            false => output::line(format_args!("\n{}", telling::headline(&playback)))?,
        }
        Ok(playback.holds().into())
    }
}

fn table<'a>(
    topology: &'a Topology,
    stage: &impl Stage,
    subject: Subject,
) -> Result<Rows<'a>, StageError> {
    let mut rows = Rows::new(topology, subject);
    for node in topology.routers() {
        match subject {
            Subject::Neighbors => {
                rows.add_neighbours(node, stage.neighbours(node)?, stage.refusals(node)?)
            }
            Subject::Lsdb => rows.add_lsdb(node, stage.lsdb(node)?),
            Subject::Routes => rows.add_routes(node, stage.routes(node)?),
        }
    }
    Ok(rows)
}

/// No output may overwrite the topology, or another output.
fn refuse_shared_paths(topology: &Path, outputs: [&Option<PathBuf>; 3]) -> Result<(), String> {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let mut taken = vec![resolved(topology)];
    for path in outputs.into_iter().flatten().filter(|path| path.is_file() || !path.exists()) {
        if taken.contains(&resolved(path)) {
            return Err(format!(
                "{} is named twice; give each output a file of its own",
                path.display()
            ));
        }
        taken.push(resolved(path));
    }
    Ok(())
}
