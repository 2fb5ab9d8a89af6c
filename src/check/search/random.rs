//! Seeded random runs, for networks too large to search, and the shortening of what they find.

use super::breadth::Breadth;
use super::limits::{Limits, Progress};
use super::{Evidence, Shared, fingerprint};
use crate::check::system::{Run, System};
use crate::check::{Properties, Property};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The most states searched to prove that a run which goes round in circles is trapped.
const TRAP_STATES: usize = 20_000;
/// The most states visited to shorten one counterexample.
const SHORTENING_WORK: usize = 600_000;

pub struct Walker<S: System> {
    system: Shared<S>,
    asked: Properties,
    limits: Limits,
    /// For a state that a run came back to: its way into a trap, if it was shown to have one.
    traps: FxHashMap<u64, Option<Run<S::Action>>>,
    /// States visited so far.
    work: usize,
}

impl<S: System> Walker<S> {
    pub fn new(system: Shared<S>, asked: Properties, limits: &Limits) -> Self {
        Self { system, asked, limits: limits.clone(), traps: FxHashMap::default(), work: 0 }
    }

    /// Makes the runs with these numbers, up to the first that fails. Returns how many it made.
    pub fn search(&mut self, seed: u64, runs: Range<usize>, found: &mut Evidence<S>) -> usize {
        for number in runs.clone() {
            if self.limits.out_of_time() {
                return number - runs.start;
            }
            (self.limits.listener)(Progress::Random { runs: number });
            if self.system.lock().tidy() {
                self.traps.clear();
            }
            let mut dice = Dice::new(seed, number as u64);
            let choose = |enabled: &[S::Action], quiet| dice.choose::<S>(enabled, quiet);
            if let Some((property, run)) = self.walk(choose, found) {
                self.asked = Properties::from_iter([property]);
                let run = self.shorten(run, found);
                found.refute(property, run, true);
                return number + 1 - runs.start;
            }
        }
        runs.len()
    }

    /// Drops ever smaller stretches of a run for as long as it still fails, and gets shorter.
    fn shorten(&mut self, mut best: Run<S::Action>, found: &mut Evidence<S>) -> Run<S::Action> {
        let spent = self.work + SHORTENING_WORK;
        let mut stretch = best.actions.len() / 2;
        while stretch > 0 {
            let (before, mut start) = (best.actions.len(), 0);
            while start < best.lead().len() && self.work < spent && !self.limits.out_of_time() {
                let mut guide = best.lead().to_vec();
                guide.drain(start..guide.len().min(start + stretch));
                let mut guide = guide.into_iter();
                match self.walk(|enabled, _| guide.find(|it| enabled.contains(it)), found) {
                    Some((_, run)) if run.actions.len() < best.actions.len() => best = run,
                    _ => start += stretch.div_ceil(2),
                }
            }
            if best.actions.len() == before {
                stretch /= 2;
            }
        }
        best
    }

    /// One run: as `choose` says, and when that has no more to say, fairly and without faults.
    fn walk(
        &mut self,
        mut choose: impl FnMut(&[S::Action], bool) -> Option<S::Action>,
        found: &mut Evidence<S>,
    ) -> Option<(Property, Run<S::Action>)> {
        let shared = self.system.clone();
        let (mut state, patience) = {
            let mut system = shared.lock();
            (system.initial(), system.patience())
        };
        let (mut taken, mut enabled) = (Vec::new(), Vec::new());
        let mut fair = Fair::default();
        while taken.len() < 2 * patience && (taken.len() % 256 != 255 || !self.limits.out_of_time())
        {
            self.work += 1;
            let facts = shared.lock().facts(&state);
            found.observe(facts, taken.len());
            if let Some(broken) = facts.broken.iter().find(|&it| self.asked.has(it)) {
                return Some((broken, taken.into()));
            } else if facts.overflows() {
                return None;
            }
            enabled.clear();
            shared.lock().actions(&state, &mut enabled);
            let chosen = (taken.len() < patience).then(|| choose(&enabled, facts.is_quiet()));
            let action = match chosen.flatten() {
                Some(action) => action,
                None if facts.is_quiet() => return None,
                None => {
                    enabled.retain(|&action| !S::is_fault(action));
                    let (first, visits) = fair.visit(fingerprint(&state), taken.len());
                    let circling = visits == Fair::<S::Action>::SUSPICIOUS || enabled.is_empty();
                    if circling && let Some(rest) = self.trap_from(&state) {
                        let actions = [&taken[..first], &rest.actions].concat();
                        return Some((Property::ReachesQuiet, Run { actions, cycle: rest.cycle }));
                    }
                    fair.choose(&enabled, taken.len())?
                }
            };
            state = shared.lock().apply(&state, action).0;
            taken.push(action);
        }
        None
    }

    fn trap_from(&mut self, state: &S::State) -> Option<Run<S::Action>> {
        if !self.asked.has(Property::ReachesQuiet) {
            return None;
        }
        let search = || {
            let mut limits = self.limits.clone();
            limits.bounds.states = TRAP_STATES;
            limits.listener = Arc::new(|_| ());
            let (system, root) = (self.system.clone(), state.clone());
            let breadth = Breadth { system, root, faults: false, asked: self.asked, limits };
            let log = breadth.search().log;
            self.work += log.states();
            breadth.trapped_run(&log.graph())
        };
        self.traps.entry(fingerprint(state)).or_insert_with(search).clone()
    }
}

/// Takes the action that has waited longest, and notices states that come round again.
struct Fair<A> {
    last_taken: FxHashMap<A, usize>,
    visits: FxHashMap<u64, (usize, u32)>,
}

impl<A> Default for Fair<A> {
    fn default() -> Self {
        Self { last_taken: FxHashMap::default(), visits: FxHashMap::default() }
    }
}

impl<A: Copy + Eq + std::hash::Hash> Fair<A> {
    const SUSPICIOUS: u32 = 3;

    /// The step at which the state was first seen, and how often it has been.
    fn visit(&mut self, state: u64, step: usize) -> (usize, u32) {
        let visits = self.visits.entry(state).or_insert((step, 0));
        visits.1 += 1;
        *visits
    }

    fn choose(&mut self, enabled: &[A], step: usize) -> Option<A> {
        let action = *enabled.iter().min_by_key(|action| self.last_taken.get(action))?;
        self.last_taken.insert(action, step);
        Some(action)
    }
}

/// Chooses with a bias of its own for each run. With even odds a router would hardly ever boot
/// late or a link be slow for long, and that is where the defects are.
struct Dice {
    generator: ChaCha8Rng,
    bias: u64,
    /// The odds of a fault are halved this many times more than those of other actions.
    calm: u64,
}

impl Dice {
    fn new(seed: u64, run: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(run);
        Self { bias: generator.random(), calm: generator.random_range(2..12), generator }
    }

    /// Stops at a quiet state unless a fault can stir it up.
    fn choose<S: System>(&mut self, enabled: &[S::Action], quiet: bool) -> Option<S::Action> {
        let weight = |action: &S::Action| -> u64 {
            let halvings = fingerprint(&(self.bias, action)) % 8;
            match S::is_fault(*action) {
                true => 1 << (24 - self.calm - halvings),
                false if quiet => 0,
                false => 1 << (24 - halvings),
            }
        };
        let weights: Vec<u64> = enabled.iter().map(weight).collect();
        let total = Some(weights.iter().sum::<u64>()).filter(|&total| total > 0)?;
        let mut left = self.generator.random_range(0..total);
        let hit = weights.iter().position(|&weight| {
            let hit = left < weight;
            left = left.wrapping_sub(weight);
            hit
        });
        hit.map(|place| enabled[place])
    }
}
