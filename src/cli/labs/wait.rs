//! `ospf-ns wait`, and the waiting that `up` shares with it.

use super::{Which, remark};
use crate::cli::{Outcome, output};
use crate::lab::{self, Lab, Verdict};
use crate::scenario;
use crate::topology::{Topology, values};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;
use std::time::{Duration, Instant};

/// Without a terminal, a long wait is explained this often.
const REMARK_INTERVAL: Duration = Duration::from_secs(15);

/// Wait until a lab has converged on its topology as it now is
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns link down r1 r2 && ospf-ns wait")]
pub struct Args {
    #[command(flatten)]
    which: Which,
    /// How long to wait [default: over a minute, by the timers, the loss and the kinds]
    #[arg(long, value_name = "SECS", value_parser = values::duration)]
    timeout: Option<Duration>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let lab = self.which.open()?;
        let timeout =
            self.timeout.map_or_else(|| lab.topology().map(|it| default_timeout(&it)), Ok)?;
        let verdict = Spinner::new(String::new()).wait(&lab, timeout)?;
        let time = verdict.converged.map(|at| at.since(verdict.since).as_secs_f64());
        match time {
            _ if self.json => output::json(
                &json!({"converged": time.is_some(), "time": time, "reasons": verdict.reasons}),
            )?,
            Some(time) => {
                let since = if verdict.since.0 == 0 { "the start" } else { "the last change" };
                output::line(format_args!("Converged {time:.3} s after {since}."))?;
            }
            None => {
                output::line(format_args!(
                    "Not converged after {}:",
                    values::duration_text(timeout)
                ))?;
                print_reasons(&verdict)?;
            }
        }
        Ok(time.is_some().into())
    }
}

pub fn print_reasons(verdict: &Verdict) -> std::io::Result<()> {
    verdict.reasons.iter().try_for_each(|reason| output::line(format_args!("  - {reason}")))
}

pub fn default_timeout(topology: &Topology) -> Duration {
    let last_boot = topology.nodes.iter().map(|node| node.boot).max();
    scenario::default_timeout(topology) + last_boot.unwrap_or_default()
}

/// Progress on standard error, if that is a terminal.
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn new(message: String) -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
        let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        bar.set_message(message);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self(bar)
    }

    pub fn wait(&self, lab: &Lab, timeout: Duration) -> lab::Result<Verdict> {
        let mut last_remark = Instant::now();
        lab.wait_and_tell(timeout, |awaited| {
            self.0.set_message(format!("waiting: {awaited}"));
            if self.0.is_hidden() && last_remark.elapsed() > REMARK_INTERVAL {
                remark(self.0.message());
                last_remark = Instant::now();
            }
        })
    }
}
