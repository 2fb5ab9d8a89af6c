//! `ospf-ns sim`.

use super::shared::Shared;
use crate::check;
use crate::cli::{Outcome, output};
use crate::lab::{self, Output};
use crate::report::Recording;
use crate::scenario::StageError;
use crate::sim::{self, Outputs, Simulation, Spread, Sweep};
use crate::topology::{Event, Probability, Topology, When, values};
use crate::trace::EventWriter;
use indicatif::ProgressBar;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

const MOST_FAILURES_SHOWN: usize = 10;

/// Run a topology in virtual time, with no privileges
#[derive(clap::Args)]
#[command(after_help = "Example:
  ospf-ns sim netns/failover.yaml --pcap failover.pcapng
  ospf-ns sim netns/topo.yaml --loss 15% --runs 1000")]
pub struct Args {
    #[command(flatten)]
    shared: Shared,
    /// Decides random loss and, unless it is 0, spreads the boots over 100 ms
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Run this many seeds, from --seed on, and print the spread of the results
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    #[arg(conflicts_with_all = ["pcap", "trace", "report", "show"])]
    runs: Option<u32>,
    /// Give every link this loss, such as 10%
    #[arg(long, value_parser = values::probability)]
    loss: Option<Probability>,
    /// Give every link this delay, such as 20ms
    #[arg(long, value_parser = values::duration)]
    delay: Option<Duration>,
    /// Keep running until this virtual time
    #[arg(long, value_name = "SECS", value_parser = values::duration)]
    until: Option<Duration>,
}

impl Args {
    pub fn run(self) -> Outcome {
        let topology = Arc::new(self.topology()?);
        match self.runs {
            Some(runs) => self.sweep(&topology, runs),
            None => self.simulate(&topology),
        }
    }

    fn topology(&self) -> Result<Topology, StageError> {
        let mut topology = self.shared.load(None)?;
        Simulation::admit(&topology)?;
        for link in &mut topology.links {
            link.loss = self.loss.unwrap_or(link.loss);
            link.delay = self.delay.unwrap_or(link.delay);
        }
        let idle = |time| Event { when: When::At(time), action: None, expect: Vec::new() };
        topology.events.extend(self.until.map(idle));
        Ok(topology)
    }

    fn simulate(&self, topology: &Arc<Topology>) -> Outcome {
        if !topology.script.is_empty() {
            // A script that cannot be replayed is bad input, which must cost no existing file.
            check::rehearse(topology)?;
        }
        let reserved = self.shared.reserve_report()?;
        let mut outputs = self.open_files(topology)?;
        outputs.recording =
            reserved.as_ref().map(|_| Recording::new(&topology.name, Some(topology)));
        let mut simulation = Simulation::new(topology.clone(), self.seed, outputs)?;
        let mut played = self.shared.play(topology, &mut simulation)?;
        played.summary["seed"] = self.seed.into();
        let mut outputs = simulation.finish();
        outputs
            .flush()
            .map_err(|error| format!("cannot write the capture or the trace: {error}"))?;
        self.shared.conclude("sim", played, reserved.zip(outputs.recording))
    }

    /// Empties neither until both are open.
    fn open_files(&self, topology: &Topology) -> Result<Outputs, StageError> {
        let open = |path: &Option<PathBuf>, private| {
            path.as_deref().map(|path| Output::open(path, private))
        };
        let pcap = open(&self.shared.pcap, lab::shows_passwords(topology)).transpose()?;
        let trace = open(&self.shared.trace, false).transpose()?;
        let begin = |output: Output| {
            output.file.try_clone().and_then(lab::begin).inspect(|_| output.keep())
        };
        let mut outputs = Outputs::default();
        if let Some(pcap) = pcap {
            let begun = begin(pcap).and_then(|file| outputs.capture_to(file, topology));
            begun.map_err(|error| format!("cannot write the capture: {error}"))?;
        }
        outputs.trace = trace.map(begin).transpose()?.map(EventWriter::new);
        Ok(outputs)
    }

    fn sweep(&self, topology: &Arc<Topology>, runs: u32) -> Outcome {
        let (timeout, progress) = (self.shared.timeout(topology), ProgressBar::new(runs.into()));
        let sweep = sim::sweep(topology, (self.seed, runs), timeout, || progress.inc(1));
        progress.finish_and_clear();
        let sweep = sweep?;
        match self.shared.json {
            true => output::json(&sweep)?,
            false => print_sweep(&sweep)?,
        }
        Ok(sweep.failures.is_empty().into())
    }
}

fn print_sweep(sweep: &Sweep) -> std::io::Result<()> {
    fn cells<T: Copy>(spread: Option<Spread<T>>, show: impl Fn(T) -> String) -> [String; 4] {
        let figures =
            spread.map(|Spread { min, median, p95, max }| [min, median, p95, max].map(show));
        figures.unwrap_or_else(|| ["-"; 4].map(String::from))
    }
    let rows = sweep.phases.iter().flat_map(|phase| {
        let converged = format!("{} of {}", phase.converged, sweep.runs);
        let time = cells(phase.time, |seconds| format!("{seconds:.3}"));
        let messages = cells(phase.messages, |count| count.to_string());
        [
            [&[phase.event.clone(), converged, "seconds".into()][..], &time].concat(),
            [&[String::new(), String::new(), "messages, Hellos aside".into()][..], &messages]
                .concat(),
        ]
    });
    output::table(&["event", "converged", "", "min", "median", "95%", "max"], rows)?;
    for failure in sweep.failures.iter().take(MOST_FAILURES_SHOWN) {
        output::line(format_args!("seed {}: {}", failure.seed, failure.reason))?;
    }
    let seeds: Vec<_> = sweep.failures.iter().map(|failure| failure.seed.to_string()).collect();
    output::line(match seeds.len() {
        0 => format!("No seed of {} fails", sweep.runs),
        count => format!(
            "{count} of {} seeds fail: {}\nRun one again with --seed",
            sweep.runs,
            seeds.join(" ")
        ),
    })
}
