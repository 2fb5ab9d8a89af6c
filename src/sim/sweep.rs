//! Many runs of one topology, a seed each, on all cores.

use super::{Outputs, Simulation};
use crate::scenario::{self, Outcome, PacketCounts, Playback, StageError};
use crate::topology::Topology;
use serde::Serialize;
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

#[derive(Serialize)]
pub struct Sweep {
    pub runs: u32,
    /// Whether every run ended converged.
    pub converged: bool,
    /// The median over the runs, as are the `messages` of each type.
    pub time: f64,
    pub messages: PacketCounts,
    pub phases: Vec<PhaseSpread>,
    pub failures: Vec<Failure>,
}

/// Over the runs in which the phase converged; `None` if it did in none.
#[derive(Serialize)]
pub struct PhaseSpread {
    pub event: String,
    pub converged: usize,
    pub time: Option<Spread<f64>>,
    /// Hellos aside.
    pub messages: Option<Spread<u64>>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Spread<T> {
    pub min: T,
    pub median: T,
    pub p95: T,
    pub max: T,
}

#[derive(Serialize)]
pub struct Failure {
    pub seed: u64,
    pub reason: String,
}

/// What is kept of one run.
struct Run {
    seed: u64,
    converged: bool,
    time: f64,
    messages: PacketCounts,
    /// The time and the messages of each phase that converged.
    phases: Vec<Option<(f64, u64)>>,
    failure: Option<String>,
}

/// Runs the seeds from `first` on, and calls `tick` after each.
pub fn sweep(
    topology: &Arc<Topology>,
    (first, runs): (u64, u32),
    timeout: Duration,
    tick: impl Fn() + Sync,
) -> Result<Sweep, StageError> {
    let next = AtomicU32::new(0);
    let work = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let seeds =
            turns.take_while(|&turn| turn < runs).map(|turn| first.wrapping_add(turn.into()));
        seeds.map(|seed| run(topology, seed, timeout).inspect(|_| tick())).collect::<Vec<_>>()
    };
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let mut all = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        let finished = workers.into_iter().map(|worker| worker.join());
        let results =
            finished.flat_map(|runs| runs.unwrap_or_else(|why| std::panic::resume_unwind(why)));
        results.collect::<Result<Vec<Run>, _>>()
    })?;
    all.sort_by_key(|run| run.seed);
    Ok(summarise(topology, all))
}

fn run(topology: &Arc<Topology>, seed: u64, timeout: Duration) -> Result<Run, StageError> {
    let mut simulation = Simulation::new(topology.clone(), seed, Outputs::default())?;
    let playback: Playback = scenario::play(topology, &mut simulation, timeout, |_| {})?;
    let phases = playback.phases.iter().map(|phase| {
        let time = phase.converged_after.filter(|_| phase.outcome == Outcome::Converged)?;
        Some((time, phase.packets.of_work()))
    });
    Ok(Run {
        seed,
        converged: playback.converged(),
        time: playback.converged_at().unwrap_or(simulation.now.as_secs_f64()),
        messages: simulation.sent,
        phases: phases.collect(),
        failure: playback.failure(),
    })
}

fn summarise(topology: &Topology, runs: Vec<Run>) -> Sweep {
    let actions = topology.events.iter().filter_map(|event| event.action.as_ref());
    let events =
        ["start".into()].into_iter().chain(actions.map(|action| topology.describe(action)));
    let phase = |(index, event): (usize, String)| {
        let figures = runs.iter().filter_map(|run| *run.phases.get(index)?);
        let (times, messages): (Vec<f64>, Vec<u64>) = figures.unzip();
        PhaseSpread {
            event,
            converged: times.len(),
            time: spread(times),
            messages: spread(messages),
        }
    };
    let median_sent = |index: usize| {
        let counts = runs.iter().map(|run| run.messages.0[index]).collect();
        spread(counts).map_or(0, |spread| spread.median)
    };
    Sweep {
        runs: runs.len() as u32,
        converged: runs.iter().all(|run| run.converged),
        time: spread(runs.iter().map(|run| run.time).collect()).map_or(0.0, |spread| spread.median),
        messages: PacketCounts(std::array::from_fn(median_sent)),
        phases: events.enumerate().map(phase).collect(),
        failures: (runs.into_iter())
            .filter_map(|run| Some(Failure { seed: run.seed, reason: run.failure? }))
            .collect(),
    }
}

/// Percentiles by nearest rank.
fn spread<T: Copy + PartialOrd>(mut values: Vec<T>) -> Option<Spread<T>> {
    values.sort_by(|one, other| one.partial_cmp(other).unwrap_or(std::cmp::Ordering::Equal));
    let (&min, &max) = (values.first()?, values.last()?);
    let percentile = |percent: usize| values[(values.len() * percent).div_ceil(100) - 1];
    Some(Spread { min, median: percentile(50), p95: percentile(95), max })
}
