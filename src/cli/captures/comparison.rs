//! A comparison as text, as JSON and as a report.

use crate::base::RouterId;
use crate::cli::output;
use crate::report::{Note, Report, Tone};
use crate::trace::capture::counted;
use crate::trace::compare::{Aspect, Comparison, Difference, Divergence, Run};
use serde_json::{Value, json};
use std::io;

/// How many differences, or nodes, the text names. JSON has them all.
const SHOWN: usize = 12;

pub fn print_json(runs: &[Run], compared: &Comparison) -> io::Result<()> {
    let runs = runs.iter().map(|run| {
        let playback = run.played.as_ref().map(|played| &played.0);
        json!({
            "name": run.name,
            "capture": run.capture.to_string_lossy(),
            "converged": playback.map(|playback| playback.converged()),
            "converged_after": playback.and_then(|playback| playback.phases.first()?.converged_after),
            "phases": playback.map(|playback| &playback.phases),
            "packets": run.traffic.packets,
            "bytes": run.traffic.bytes,
            "quiet_after": run.traffic.quiet_after,
            "routers": run.verdict.routers,
            "violations": run.verdict.violations,
            "diagnoses": run.verdict.diagnoses,
        })
    });
    output::json(&json!({
        "same_outcome": compared.differences.is_empty(),
        "differences": compared.differences,
        "divergences": compared.divergences,
        "runs": runs.collect::<Value>(),
    }))
}

pub fn print(
    runs: &[Run],
    compared: &Comparison,
    name: &dyn Fn(RouterId) -> Option<String>,
) -> io::Result<()> {
    print_traffic(runs)?;
    for group in groups(&compared.divergences) {
        let Divergence { run, first, other, .. } = group[0];
        let (ours, width) = (&runs[0].name, runs[0].name.len().max(run.len()));
        output::line(format_args!(
            "\n{}\n  {ours:width$}  {first}\n  {run:width$}  {other}",
            title(&group)
        ))?;
    }
    for run in runs {
        for diagnosis in run.verdict.diagnoses.iter().take(SHOWN) {
            output::line(format_args!("\nin {}, {}", run.name, diagnosis.named(name)))?;
        }
    }
    if !compared.differences.is_empty() {
        output::line("")?;
    }
    for difference in compared.differences.iter().take(SHOWN) {
        output::line(format_args!(
            "{}: {}",
            subject(difference),
            sides(difference, &runs[0].name)
        ))?;
    }
    if compared.differences.len() > SHOWN {
        output::line(format_args!(
            "and {} more; --json lists them",
            compared.differences.len() - SHOWN
        ))?;
    }
    output::line(format_args!("\n{}", headline(runs, compared)))
}

fn print_traffic(runs: &[Run]) -> io::Result<()> {
    let is_lab = runs[0].played.is_some();
    let time = if is_lab { "CONVERGED IN" } else { "QUIET AFTER" };
    let titles = ["RUN", time, "HELLO", "DBD", "REQUEST", "UPDATE", "ACK", "BYTES", "CAPTURE"];
    let rows = runs.iter().map(|run| {
        let time = match &run.played {
            None => format!("{:.2} s", run.traffic.quiet_after),
            Some((playback, _)) => {
                let times = playback.phases.iter().map(|phase| phase.converged_after);
                let times =
                    times.map(|time| time.map_or("not".into(), |time| format!("{time:.2} s")));
                times.collect::<Vec<_>>().join(", ")
            }
        };
        let counts = run.traffic.packets.0.into_iter().chain([run.traffic.bytes]);
        let capture = is_lab.then(|| run.capture.display().to_string());
        [run.name.clone(), time]
            .into_iter()
            .chain(counts.map(|count| count.to_string()))
            .chain(capture)
            .collect()
    });
    output::table(&titles[..titles.len() - usize::from(!is_lab)], rows)
}

/// The nodes of one run that need one amendment are told of together.
fn groups(divergences: &[Divergence]) -> Vec<Vec<&Divergence>> {
    let mut groups: Vec<Vec<&Divergence>> = Vec::new();
    for one in divergences {
        let alike = |group: &&mut Vec<&Divergence>| {
            let first = group[0];
            one.amendment.is_some()
                && (&first.run, first.seen_at, first.amendment)
                    == (&one.run, one.seen_at, one.amendment)
        };
        match groups.iter_mut().find(alike) {
            Some(group) => group.push(one),
            None => groups.push(vec![one]),
        }
    }
    groups
}

fn title(group: &[&Divergence]) -> String {
    let Divergence { amendment, seen_in, frame, process, line, rfc, .. } = group[0];
    let name = amendment.map_or("unexplained", |amendment| amendment.name());
    let line =
        process.zip(*line).map(|(process, line)| format!("{process} {line}; ")).unwrap_or_default();
    let mut nodes: Vec<_> = group.iter().map(|one| one.node.as_str()).collect();
    nodes.sort_by_key(|node| (node.len(), *node));
    let nodes = match nodes.len() {
        ..=SHOWN => nodes.join(", "),
        count => format!("{count} nodes"),
    };
    format!("{name} ({line}RFC 2328 {rfc}): {nodes}; first in frame {frame} of {seen_in}")
}

fn subject(difference: &Difference) -> String {
    let Difference { node, subject, .. } = difference;
    node.as_ref().map_or(subject.clone(), |node| format!("{node}, {subject}"))
}

fn sides(difference: &Difference, first: &str) -> String {
    let side = |name: &str, phrases: &[String]| {
        (!phrases.is_empty()).then(|| format!("in {name}, {}", phrases.join(", ")))
    };
    let both = [side(first, &difference.first), side(&difference.run, &difference.other)];
    both.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

fn headline(runs: &[Run], compared: &Comparison) -> String {
    let aspects = [
        (Aspect::Adjacencies, "neighbor"),
        (Aspect::Lsdb, "LSA"),
        (Aspect::Routes, "route"),
        (Aspect::Convergence, "phase"),
    ];
    let list = |count: &dyn Fn(Aspect) -> usize| {
        let counts = aspects.iter().map(|&(aspect, noun)| (count(aspect) as u64, noun));
        let counts = counts.filter(|count| count.0 > 0).map(|(count, noun)| counted(count, noun));
        counts.collect::<Vec<_>>().join(", ")
    };
    let unexplained = compared.divergences.iter().filter(|one| one.amendment.is_none()).count();
    let divergences = counted(compared.divergences.len() as u64, "divergence");
    let outcome = match compared.differences.is_empty() {
        true => {
            let facts = list(&|aspect| {
                if aspect == Aspect::Convergence { 0 } else { runs[0].count(aspect) }
            });
            format!("Same outcome: {}", if facts.is_empty() { "no neighbors" } else { &facts })
        }
        false => {
            let count =
                |aspect| compared.differences.iter().filter(|one| one.aspect == aspect).count();
            format!("The outcomes differ in {}", list(&count))
        }
    };
    format!("{outcome}. {divergences}, {unexplained} unexplained.")
}

pub fn report(name: &str, runs: &[Run], compared: &Comparison) -> Report {
    let holds = compared.differences.is_empty();
    let mut report = Report::new("compare", name, holds, &headline(runs, compared));
    report.notes.extend(compared.differences.iter().take(10 * SHOWN).map(|difference| Note {
        tone: Tone::Bad,
        title: subject(difference),
        text: sides(difference, &runs[0].name),
        at: None,
    }));
    report.notes.extend(groups(&compared.divergences).iter().map(|group| {
        let Divergence { run, first, other, seen_at, frame, amendment, .. } = group[0];
        Note {
            tone: if amendment.is_some() { Tone::Remark } else { Tone::Bad },
            title: title(group),
            text: format!("{}: {first}\n{run}: {other}", runs[0].name),
            at: Some((*seen_at, *frame)),
        }
    }));
    report
}
