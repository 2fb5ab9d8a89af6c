//! Runs each kind in turn in one set of namespaces.

use super::Run;
use super::outcome::{Aspect, Outcome, Tables};
use super::survey::Survey;
use crate::lab::{Lab, Options};
use crate::scenario::{self, Playback, Stage, StageError};
use crate::topology::{NodeId, Topology};
use crate::trace::capture::CaptureReader;
use crate::trace::verify::verify;
use std::path::PathBuf;
use std::time::Duration;

const GLANCE: Duration = Duration::from_millis(250);
/// The longest silence that is waited for, and how many such the wait may last.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);
const SILENCES: u32 = 6;

/// One kind's turn.
pub struct Turn {
    pub name: String,
    pub topology: Topology,
    pub capture: PathBuf,
}

struct Ended {
    playback: Playback,
    epoch: Duration,
    tables: Vec<Tables>,
    warnings: Vec<String>,
}

/// `timeout` bounds each wait for convergence, and `tell` hears of the progress.
pub fn run_in_turn(
    turns: &[Turn],
    timeout: Option<Duration>,
    mut tell: impl FnMut(&str),
) -> Result<Vec<Run>, StageError> {
    let options = |turn: &Turn| Options {
        pcap: Some(turn.capture.clone()),
        count_packets: true,
        temporary: true,
        ..Options::default()
    };
    let Some(first) = turns.first() else { return Ok(Vec::new()) };
    turns.iter().try_for_each(|turn| Lab::check(&turn.topology))?;
    let mut lab = Lab::up(&first.topology, &options(first))?;
    let mut ends: Vec<Ended> = Vec::new();
    for turn in turns {
        if let Some(last) = ends.last_mut() {
            last.warnings = lab.restart(&turn.topology, &options(turn))?;
        }
        tell(&format!("running {}", turn.name));
        let timeout = timeout.unwrap_or_else(|| scenario::default_timeout(&turn.topology));
        let playback = scenario::play(&turn.topology, &mut lab, timeout, |_| ())?;
        if playback.converged() {
            await_silence(&mut lab, &turn.topology)?;
        }
        let tables = tables(&lab, &turn.topology)?;
        ends.push(Ended { playback, epoch: lab.epoch()?, tables, warnings: Vec::new() });
    }
    let warnings = lab.down()?;
    ends.last_mut().into_iter().for_each(|last| last.warnings.clone_from(&warnings));
    turns.iter().zip(ends).map(|(turn, ended)| conclude(turn, ended)).collect()
}

/// A peer's routes can be right while it still has acknowledgements and retransmissions to send.
fn await_silence(stage: &mut impl Stage, topology: &Topology) -> Result<(), StageError> {
    let ends = topology.links.iter().flat_map(|link| &link.ends);
    let retransmit = ends.map(|end| end.interface.timers.retransmit).max().unwrap_or_default();
    let silence = (retransmit + 2 * GLANCE).min(LONGEST_SILENCE);
    let (start, mut sent) = (stage.now()?, stage.packets()?.of_work());
    let (mut now, mut last) = (start, start);
    while now.since(last) < silence && now.since(start) < SILENCES * silence {
        stage.run_until(now + GLANCE)?;
        now = stage.now()?;
        if std::mem::replace(&mut sent, stage.packets()?.of_work()) != sent {
            last = now;
        }
    }
    Ok(())
}

fn tables(stage: &impl Stage, topology: &Topology) -> Result<Vec<Tables>, StageError> {
    let of = |node: NodeId| {
        Ok(Tables {
            id: topology.nodes[node].router_id,
            neighbours: stage.neighbours(node)?,
            lsdb: stage.lsdb(node)?,
            routes: stage.routes(node)?,
            installed: stage.installed(node)?,
        })
    };
    topology.routers().map(of).collect()
}

fn conclude(turn: &Turn, ended: Ended) -> Result<Run, StageError> {
    let Ended { playback, epoch, tables, warnings } = ended;
    let survey = Survey::of(&mut CaptureReader::open(&turn.capture)?)?;
    let mut outcome = Outcome::of_tables(&tables, &survey);
    for (number, phase) in playback.phases.iter().enumerate() {
        let name = if number == 0 {
            "the start".into()
        } else {
            format!("event {number}, {}", phase.event)
        };
        let failed =
            matches!(phase.outcome, scenario::Outcome::TimedOut | scenario::Outcome::Broken);
        let phrase = if failed { "does not converge" } else { "converges" };
        outcome.state(Aspect::Convergence, None, name, phrase.into());
    }
    let mut verdict = verify(&mut CaptureReader::open(&turn.capture)?)?;
    verdict.warnings = warnings;
    let nodes = turn.topology.routers().map(|node| &turn.topology.nodes[node]);
    let ours =
        nodes.filter(|node| node.kind.is_ours()).map(|node| (node.router_id, node.amendments));
    Ok(Run {
        name: turn.name.clone(),
        capture: turn.capture.clone(),
        traffic: survey.traffic,
        configured: ours.collect(),
        played: Some((playback, epoch)),
        verdict,
        outcome,
    })
}
