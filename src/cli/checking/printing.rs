//! A verdict as text.

use crate::check::{Counterexample, Finding, Messages, Reductions, Setting, Stop, Verdict};
use crate::cli::output;
use crate::topology::Topology;
use indicatif::HumanCount;
use std::collections::BTreeSet;
use std::io;
use std::time::Duration;

/// Such as `2 routers of kind model`.
pub fn network(topology: &Topology) -> String {
    let routers = || topology.routers().map(|node| &topology.nodes[node]);
    let kinds = routers().map(|node| {
        let usual = node.kind.amendments();
        let added = node.amendments.iter().filter(|&it| !usual.has(it));
        let removed = usual.iter().filter(|&it| !node.amendments.has(it));
        let changes = added.map(|it| format!(" with {it}"));
        let changes: String = changes.chain(removed.map(|it| format!(" without {it}"))).collect();
        format!("{}{changes}", node.kind)
    });
    let kinds = Vec::from_iter(kinds.collect::<BTreeSet<_>>()).join(" and ");
    format!("{} of kind {kinds}", count(routers().count(), "router", "routers"))
}

pub fn setting(setting: &Setting) -> String {
    let faults = [
        (setting.faults.losses, "loss", "losses"),
        (setting.faults.link_failures, "link failure", "link failures"),
        (setting.faults.restarts, "restart", "restarts"),
        (setting.faults.early_timers, "early timer", "early timers"),
    ];
    let faults = faults.into_iter().filter(|&(most, ..)| most > 0);
    let faults: Vec<_> = faults.map(|(most, one, many)| count(most.into(), one, many)).collect();
    format!(
        ", from {}, with {}.\nQueues hold {}{}.",
        if setting.converged { "converged" } else { "boot" },
        if faults.is_empty() { "no faults".into() } else { format!("up to {}", faults.join(", ")) },
        setting.queue,
        match setting.reductions {
            Reductions::NONE => "",
            _ => ", measured in the reduced search; --queue measures them in every order",
        }
    )
}

fn count(number: usize, one: &str, many: &str) -> String {
    format!("{} {}", HumanCount(number as u64), if number == 1 { one } else { many })
}

pub fn verdict(verdict: &Verdict, elapsed: Duration) -> io::Result<()> {
    if let Some((property, counterexample)) = verdict.counterexample() {
        let how = if counterexample.random { ", found by random runs and shortened" } else { "" };
        let steps = counterexample.steps.len();
        output::line(format_args!("Counterexample to {property}, {steps} steps{how}:\n"))?;
        sequence(counterexample)?;
    }
    if let Some(run) = verdict.counted_run() {
        sequence(run)?;
    }
    let row = |finding: &Finding| {
        let (name, claim) = (finding.name.to_string(), finding.name.claim().into());
        vec![name, result(finding), claim, witness(finding)]
    };
    let titles = ["PROPERTY", "RESULT", "CLAIM", "WITNESS"];
    output::table(&titles, verdict.properties.iter().map(row))?;
    output::line(format_args!("\n{}", effort(verdict, elapsed)))?;
    if let Some(messages) = &verdict.messages {
        output::line(totals(messages, verdict.complete))?;
    }
    output::line(conclusion(verdict))
}

pub fn result(finding: &Finding) -> String {
    match (finding.holds, &finding.counterexample) {
        (_, Some(counterexample)) => format!("FAILS in {} steps", counterexample.steps.len()),
        (Some(true), _) if finding.witness.is_none() => "holds emptily".into(),
        (Some(true), _) => "holds".into(),
        _ => "undecided".into(),
    }
}

pub fn witness(finding: &Finding) -> String {
    match &finding.witness {
        Some(witness) => format!("{}, after {} steps", witness.premise, witness.steps),
        None => format!("none: never {}", finding.name.premise()),
    }
}

fn sequence(run: &Counterexample) -> io::Result<()> {
    let names = run.steps.iter().filter_map(|step| step.router.as_ref());
    let width = names.map(|name| name.chars().count()).max().unwrap_or(0);
    let indent = " ".repeat(width + 10);
    for (number, step) in (1..).zip(&run.steps) {
        if run.repeats_from == Some(number) {
            output::line("      and from here round and round:")?;
        }
        let router = step.router.as_deref().unwrap_or_default();
        let cited = cite(step.line.as_deref(), step.guard.as_deref());
        output::line(format_args!("{number:>4}  {router:width$}  {}{cited}", step.event))?;
        for change in &step.changes {
            output::line(format_args!("{indent}{change}"))?;
        }
        for sent in &step.sends {
            let to = if sent.to.is_empty() { "nobody".into() } else { sent.to.join(", ") };
            let cited = cite(sent.line.as_deref(), None);
            output::line(format_args!("{indent}-> {to}: {}{cited}", sent.message))?;
        }
    }
    output::line("")?;
    run.wrong.iter().try_for_each(|wrong| output::line(format_args!("Wrong: {wrong}.")))?;
    if run.wrong.is_empty() { Ok(()) } else { output::line("") }
}

fn cite(line: Option<&str>, guard: Option<&str>) -> String {
    match (line, guard) {
        (Some(line), Some(guard)) => format!("  ({line} {guard})"),
        (Some(line), None) => format!("  ({line})"),
        (None, _) => String::new(),
    }
}

pub fn effort(verdict: &Verdict, elapsed: Duration) -> String {
    format!(
        "{}, {} and {} in {:.1} s; the longest queue held {}.",
        count(verdict.states, "state", "states"),
        count(verdict.transitions, "transition", "transitions"),
        count(verdict.random_runs, "random run", "random runs"),
        elapsed.as_secs_f64(),
        verdict.longest_queue,
    )
}

fn totals(messages: &Messages, complete: bool) -> String {
    let runs = if complete { "Runs" } else { "The runs searched" };
    let more = format!("more than {}", Messages::MOST);
    let range = match (&messages.totals[..], messages.more) {
        ([], false) => {
            return format!("{runs} are never quiet, so they have no total of messages.");
        }
        ([], true) => more,
        ([fewest, ..], true) => format!("from {fewest} to {more}"),
        ([only], false) => only.to_string(),
        ([fewest, .., most], false) => format!("from {fewest} to {most}"),
    };
    format!("{runs} send {range} messages before they are quiet, Hellos aside.")
}

pub fn conclusion(verdict: &Verdict) -> String {
    let (reason, flag) = match verdict.stopped_by {
        _ if verdict.counterexample().is_some() => return "A property fails.".into(),
        None => return "The search is complete, and every property holds.".into(),
        Some(Stop::States) => ("it reached its bound of states", "raise --max-states"),
        Some(Stop::Time) => ("it ran out of time", "raise --timeout"),
        Some(Stop::Memory) => ("it reached its bound of memory", "raise --max-memory"),
        Some(Stop::Queue) => ("a queue overflowed", "raise --queue"),
        Some(Stop::Random | Stop::Counterexample) => {
            ("it made only random runs", "use --search full")
        }
    };
    format!(
        "The search is incomplete, and proves nothing: {reason}. It found no counterexample. \
         To finish it, {flag} or check less."
    )
}
