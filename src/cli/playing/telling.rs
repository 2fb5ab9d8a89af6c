//! How `run` and `sim` tell what came of a topology's events.

use crate::base::Time;
use crate::cli::output;
use crate::report::{Note, Recording, Report, Tone};
use crate::scenario::{Check, Outcome, PacketCounts, Phase, Playback};
use crate::topology::Topology;
use crate::wire::PacketType;
use serde_json::{Value, json};
use std::io;

/// Prints a phase, and under it what was checked in it.
pub fn print_phase(phase: &Phase) -> io::Result<()> {
    let at = phase.at.as_secs_f64();
    output::line(format_args!("{at:9.3} s  {}: {}", phase.event, course(phase)))?;
    let under = |text: String| output::line(format_args!("{:13}{text}", ""));
    phase.reasons.iter().try_for_each(|reason| under(format!("why   {reason}")))?;
    phase.checks.iter().try_for_each(|check| match check.holds {
        true => under(format!("ok    {}", check.expected)),
        false => under(format!("FAIL  {}, but {}", check.expected, check.found)),
    })
}

fn course(phase: &Phase) -> String {
    let outcome = match (phase.outcome, phase.converged_after) {
        (_, Some(taken)) => format!("converged in {taken:.3} s"),
        (Outcome::Overtaken, _) => "not yet converged at the next event".into(),
        (Outcome::Broken, _) => "not converged, as expected".into(),
        _ => "not converged".into(),
    };
    format!("{outcome}; {}", packets(phase.packets))
}

fn packets(counts: PacketCounts) -> String {
    let sent = PacketType::ALL.into_iter().filter(|&packet| counts.of(packet) > 0);
    let parts: Vec<_> = sent.map(|packet| format!("{} {packet}", counts.of(packet))).collect();
    if parts.is_empty() { "no packet".into() } else { parts.join(", ") }
}

/// The verdict in a sentence.
pub fn headline(playback: &Playback) -> String {
    let total = playback.checks().count();
    let failed = playback.checks().filter(|check| !check.holds).count();
    let end = match (playback.converged_at(), playback.phases.last()) {
        (Some(time), _) => format!("Converged at {time:.3} s"),
        (_, Some(last)) if last.outcome == Outcome::Broken => "Not converged, as expected".into(),
        (_, Some(last)) if last.action.is_some() => format!("Not converged after {}", last.event),
        _ => "Not converged".into(),
    };
    let checks = match (total, failed) {
        (0, _) => String::new(),
        (1, 0) => "; the expectation is met".into(),
        (1, _) => "; the expectation failed".into(),
        (2, 0) => "; both expectations are met".into(),
        (_, 0) => format!("; all {total} expectations are met"),
        _ => format!("; {failed} of {total} expectations failed"),
    };
    let unplayed = match playback.unplayed {
        0 => String::new(),
        1 => "; 1 event was not played".into(),
        many => format!("; {many} events were not played"),
    };
    format!("{end}{checks}{unplayed}")
}

/// `end` is when the run ended, which is its `time` if it has not converged.
pub fn to_json(playback: &Playback, end: Time, messages: PacketCounts) -> Value {
    json!({
        "holds": playback.holds(),
        "converged": playback.converged(),
        "time": playback.converged_at().unwrap_or(end.as_secs_f64()),
        "messages": messages,
        "phases": playback.phases,
        "unplayed": playback.unplayed,
    })
}

pub fn report(
    command: &'static str,
    topology: &Topology,
    playback: &Playback,
    recording: Recording,
) -> Report {
    let mut report = Report::new(command, &topology.name, playback.holds(), &headline(playback));
    let note = |tone, title: &str, text: &str| Note {
        tone,
        title: title.into(),
        text: text.into(),
        at: None,
    };
    let of_check = |check: &Check| match check.holds {
        true => note(Tone::Good, "", &check.expected),
        false => note(Tone::Bad, &check.expected, &format!("but {}", check.found)),
    };
    for phase in &playback.phases {
        let tone = if phase.outcome == Outcome::TimedOut { Tone::Bad } else { Tone::Remark };
        report.notes.push(note(tone, &phase.event, &course(phase)));
        report.notes.extend(phase.reasons.iter().map(|reason| note(tone, "", reason)));
        report.notes.extend(phase.checks.iter().map(of_check));
    }
    report.recordings.push(recording);
    report
}
