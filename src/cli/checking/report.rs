//! A verdict as a report, whose chart is of real packets in the simulator.

use super::printing;
use crate::check::{self, Finding, Verdict};
use crate::report::{Note, Report, Tone};
use crate::sim;
use crate::topology::{Kind, Topology};
use std::error::Error;
use std::time::Duration;

pub fn of(
    topology: &Topology,
    verdict: &Verdict,
    scope: &str,
    elapsed: Duration,
) -> Result<Report, Box<dyn Error + Send + Sync>> {
    let counterexample = verdict.counterexample();
    let headline = match counterexample {
        Some((property, run)) => format!("{property} fails in {} steps", run.steps.len()),
        None => printing::conclusion(verdict),
    };
    let run = counterexample.map(|(_, run)| run).or(verdict.counted_run());
    let mut shown = check::scripted(topology, run);
    let mut chart = if run.is_some() { "that run" } else { "one of the runs" };
    for node in shown.nodes.iter_mut().filter(|node| node.kind == Kind::Uppaal) {
        (node.kind, node.amendments) = (Kind::Simple, Kind::Simple.amendments());
        chart = "a run of the simple model, since the Uppaal model sends no packets";
    }
    let mut report = Report::new("check", &topology.name, verdict.is_proof(), &headline);
    report.notes.extend(verdict.properties.iter().map(note));
    report.notes.push(Note {
        tone: Tone::Remark,
        title: "The search".into(),
        text: format!("{scope} {} The chart shows {chart}.", printing::effort(verdict, elapsed)),
        at: None,
    });
    report.recordings.push(sim::record(&shown)?);
    Ok(report)
}

fn note(finding: &Finding) -> Note {
    let detail = match &finding.counterexample {
        Some(run) => format!("But {}", run.wrong.join("; ")),
        None => format!("Witness: {}", printing::witness(finding)),
    };
    Note {
        tone: finding.holds.map_or(Tone::Remark, Tone::from),
        title: format!("{}: {}", finding.name, printing::result(finding)),
        text: format!("Claim: {}. {detail}.", finding.name.claim()),
        at: None,
    }
}
