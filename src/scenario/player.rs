//! Plays a topology's `events` on a stage, and checks its `expect`.

use super::checks::{self, Check};
use super::{PacketCounts, Stage, StageError};
use crate::base::Time;
use crate::model::Amendment;
use crate::topology::{Action, Event, Expectation, Topology, When};
use serde::{Serialize, Serializer};
use std::time::Duration;

/// The start or an action, and what followed until the next action.
#[derive(Clone, Debug, Serialize)]
pub struct Phase {
    pub event: String,
    #[serde(skip)]
    pub action: Option<Action>,
    #[serde(serialize_with = "in_seconds")]
    pub at: Time,
    pub outcome: Outcome,
    /// How long it took to converge, in seconds.
    pub converged_after: Option<f64>,
    /// Until it converged, or else until the phase ended.
    pub packets: PacketCounts,
    /// Why it has not converged.
    pub reasons: Vec<String>,
    pub checks: Vec<Check>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Converged,
    /// The next event came first, which is no failure.
    Overtaken,
    /// It did not converge, and the file expects that.
    Broken,
    TimedOut,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Playback {
    pub phases: Vec<Phase>,
    /// How many events were left when a wait for convergence timed out.
    pub unplayed: usize,
}

impl Playback {
    /// Whether the network ended converged.
    pub fn converged(&self) -> bool {
        self.phases.last().is_some_and(|phase| phase.outcome == Outcome::Converged)
    }

    /// When it last did so, in seconds from the start.
    pub fn converged_at(&self) -> Option<f64> {
        let last = self.phases.last()?;
        Some(((last.at.as_secs_f64() + last.converged_after?) * 1e6).round() / 1e6)
    }

    pub fn checks(&self) -> impl Iterator<Item = &Check> {
        self.phases.iter().flat_map(|phase| &phase.checks)
    }

    /// Whether no wait timed out, and every expectation was met.
    pub fn holds(&self) -> bool {
        self.failure().is_none()
    }

    /// The first thing that went wrong.
    pub fn failure(&self) -> Option<String> {
        self.phases.iter().find_map(|phase| {
            let what = if phase.outcome == Outcome::TimedOut {
                format!("not converged: {}", phase.reasons.first().map_or("", String::as_str))
            } else {
                let check = phase.checks.iter().find(|check| !check.holds)?;
                format!("expected that {}, but {}", check.expected, check.found)
            };
            Some(format!("{}: {what}", phase.event))
        })
    }
}

/// Waits at most `timeout` for each convergence, and shows `watch` each phase as it ends.
pub fn play(
    topology: &Topology,
    stage: &mut impl Stage,
    timeout: Duration,
    mut watch: impl FnMut(&Phase),
) -> Result<Playback, StageError> {
    let mut player = Player::new(topology, stage, timeout);
    let mut playback = Playback { phases: Vec::new(), unplayed: topology.events.len() };
    let mut keep = |phase: Phase| watch(playback.phases.push_mut(phase));
    for event in &topology.events {
        if !player.reach(event)? {
            break;
        }
        if let Some(action) = &event.action {
            keep(player.end_phase()?);
            player.begin_phase(action)?;
        }
        playback.unplayed -= 1;
        let waits = event.action.is_some() && !event.expect.is_empty();
        player.check(&event.expect, waits)?;
    }
    if playback.unplayed == 0 {
        let is_general = |wish: &&Expectation| matches!(wish, Expectation::Converged { .. });
        let last: Vec<_> =
            topology.expect.iter().filter(|wish| !is_general(wish)).cloned().collect();
        player.check(&last, true)?;
    }
    keep(player.end_phase()?);
    Ok(playback)
}

/// Long enough for any network that will converge: a few dead intervals, and for the model a
/// retransmit interval for each LSA that a late joiner must request.
pub fn default_timeout(topology: &Topology) -> Duration {
    let timers =
        || topology.links.iter().flat_map(|link| &link.ends).map(|end| end.interface.timers);
    let dead = timers().map(|timers| timers.dead).max().unwrap_or_default();
    let retransmit = timers().map(|timers| timers.retransmit).max().unwrap_or_default();
    let routers = || topology.routers().map(|node| &topology.nodes[node]);
    let pacing = routers().map(|node| node.min_ls_interval).max().unwrap_or_default();
    let is_slow = routers().any(|node| !node.amendments.has(Amendment::PromptRequests));
    let requests = if is_slow { 2 * routers().count() as u32 } else { 0 };
    let is_lossy = topology.links.iter().any(|link| link.loss.0 > 0);
    let quiet = Duration::from_secs(20) + 4 * (dead + pacing) + retransmit * (4 + requests);
    if is_lossy { 3 * quiet } else { quiet }
}

struct Player<'a, S> {
    topology: &'a Topology,
    stage: &'a mut S,
    timeout: Duration,
    phase: Phase,
    packets_before: PacketCounts,
    /// When the last event was played, be it only a check.
    last_event: Time,
    /// When the last router boots of those that the topology delays.
    last_boot: Time,
}

impl<'a, S: Stage> Player<'a, S> {
    fn new(topology: &'a Topology, stage: &'a mut S, timeout: Duration) -> Self {
        let boots = topology.nodes.iter().map(|node| node.boot);
        let last_boot = boots.chain(topology.script.last().map(|step| step.at)).max();
        Self {
            topology,
            stage,
            timeout,
            phase: Phase::new("start".into(), None, Time::ZERO),
            packets_before: PacketCounts::default(),
            last_event: Time::ZERO,
            last_boot: last_boot.unwrap_or_default().into(),
        }
    }

    /// Lets the event's time come. False if it never will.
    fn reach(&mut self, event: &Event) -> Result<bool, StageError> {
        let time = match event.when {
            _ if self.phase.outcome == Outcome::TimedOut => return Ok(false),
            When::At(time) => Some(time.into()),
            When::After(pause) => Some(self.last_event + pause),
            When::Converged => None,
        };
        // Waiting would contradict an event that only says that the network does not converge.
        let denies = event.action.is_none() && patience(&event.expect).is_some();
        if let Some(time) = time {
            self.watch_until(time)?;
            self.stage.run_until(time)?;
        } else if !denies && self.phase.outcome != Outcome::Broken {
            self.await_convergence()?;
        }
        self.last_event = self.stage.now()?;
        Ok(self.phase.outcome != Outcome::TimedOut)
    }

    fn begin_phase(&mut self, action: &Action) -> Result<(), StageError> {
        self.packets_before = self.stage.packets()?;
        self.last_event = self.stage.apply(action)?;
        self.phase =
            Phase::new(self.topology.describe(action), Some(action.clone()), self.last_event);
        Ok(())
    }

    /// A `converged` at the top of the file is about every phase that had the time to show it.
    fn end_phase(&mut self) -> Result<Phase, StageError> {
        let elapsed = self.stage.now()?.since(self.phase.at);
        if matches!(self.phase.outcome, Outcome::Broken | Outcome::TimedOut) {
            self.phase.reasons = self.stage.reasons()?;
        }
        for wish in &self.topology.expect {
            let &Expectation::Converged { within } = wish else { continue };
            let is_excused = match self.phase.outcome {
                Outcome::Overtaken => elapsed < within,
                outcome => outcome == Outcome::Broken,
            };
            if !is_excused {
                self.phase.checks.push(checks::converged(&self.phase, within));
            }
        }
        Ok(self.phase.clone())
    }

    /// Checks `wishes`: at once, or if it `waits` when the network has converged.
    fn check(&mut self, wishes: &[Expectation], waits: bool) -> Result<(), StageError> {
        let limits = wishes.iter().filter_map(|wish| match *wish {
            Expectation::Converged { within } => Some(self.phase.at + within),
            _ => None,
        });
        if let Some(limit) = limits.max() {
            self.watch_until(limit)?;
        }
        if let Some(patience) = patience(wishes) {
            self.watch_until(self.phase.at + patience)?;
            if self.phase.outcome == Outcome::Overtaken {
                self.phase.outcome = Outcome::Broken;
            }
        } else if waits && self.phase.outcome != Outcome::Broken {
            self.await_convergence()?;
        }
        for wish in wishes {
            let check = checks::check(self.topology, self.stage, &self.phase, wish)?;
            self.phase.checks.push(check);
        }
        Ok(())
    }

    fn await_convergence(&mut self) -> Result<(), StageError> {
        self.watch_until(self.phase.at.max(self.last_boot) + self.timeout)?;
        if self.phase.outcome != Outcome::Converged {
            self.phase.outcome = Outcome::TimedOut;
        }
        Ok(())
    }

    fn watch_until(&mut self, deadline: Time) -> Result<(), StageError> {
        if matches!(self.phase.outcome, Outcome::Converged | Outcome::TimedOut) {
            return Ok(());
        }
        if let Some(time) = self.stage.converge(deadline)? {
            self.phase.outcome = Outcome::Converged;
            self.phase.converged_after = Some(time.since(self.phase.at).as_secs_f64());
        }
        self.phase.packets = self.stage.packets()?.since(self.packets_before);
        Ok(())
    }
}

impl Phase {
    fn new(event: String, action: Option<Action>, at: Time) -> Self {
        Self {
            event,
            action,
            at,
            outcome: Outcome::Overtaken,
            converged_after: None,
            packets: PacketCounts::default(),
            reasons: Vec::new(),
            checks: Vec::new(),
        }
    }
}

/// How long the network is expected not to converge, if it is.
fn patience(wishes: &[Expectation]) -> Option<Duration> {
    let spans = wishes.iter().filter_map(|wish| match *wish {
        Expectation::NotConverged { within } => Some(within),
        _ => None,
    });
    spans.max()
}

fn in_seconds<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_secs_f64())
}
