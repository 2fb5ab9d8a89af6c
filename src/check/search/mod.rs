//! Searches any [`System`]: breadth first where that can finish, and at random where not.

mod breadth;
mod graph;
mod limits;
mod random;
mod totals;
mod traps;

pub use limits::{Bounds, Listener, Progress};

use super::system::{Run, System};
use super::{Facts, Finding, Messages, Properties, Property, Stop, Verdict, Witness};
use breadth::Breadth;
use graph::Graph;
use limits::Limits;
use random::Walker;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use totals::Totals;

/// Random runs made first, since they find a deep defect long before the full search would.
const PROBES: usize = 300;
/// The states in which to look for a shorter counterexample than those runs found.
const SHORTER_STATES: usize = 200_000;
/// The part of the time that the full search gets when random runs are to follow it.
const BREADTH_SHARE: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Strategy {
    /// A few random runs, the full search, and more random runs if that does not finish
    Auto,
    /// Only the full, breadth-first search
    Full,
    /// Only random runs, which can refute but never prove
    Random,
}

#[derive(Clone)]
pub struct Plan {
    pub strategy: Strategy,
    pub bounds: Bounds,
    pub runs: usize,
    pub seed: u64,
    /// Count the messages of the runs, and look for a run with this total if one is given.
    pub messages: Option<Option<u32>>,
    pub listener: Listener,
}

pub fn search<S: System>(system: S, asked: Properties, plan: &Plan) -> Verdict {
    let system = Shared::new(system);
    let limits =
        Limits { bounds: plan.bounds, started: Instant::now(), listener: plan.listener.clone() };
    let mut found = Evidence::default();
    let mut verdict = Verdict {
        states: 0,
        transitions: 0,
        complete: false,
        stopped_by: Some(Stop::Random),
        random_runs: 0,
        longest_queue: 0,
        properties: Vec::new(),
        messages: None,
    };
    if plan.strategy == Strategy::Auto {
        let mut walker = Walker::new(system.clone(), asked, &limits.with_share_of_time(0.3));
        verdict.random_runs = walker.search(plan.seed, 0..plan.runs.min(PROBES), &mut found);
    }
    if plan.strategy != Strategy::Random {
        let limits = match plan.strategy {
            _ if !found.refuted.is_empty() => limits.with_states(SHORTER_STATES),
            Strategy::Auto => limits.with_share_of_time(BREADTH_SHARE),
            _ => limits.clone(),
        };
        let root = system.lock().initial();
        let breadth = Breadth { system: system.clone(), root, faults: true, asked, limits };
        search_fully(&breadth, plan, &mut found, &mut verdict);
    }
    if plan.strategy != Strategy::Full && !verdict.complete && found.refuted.is_empty() {
        let mut walker = Walker::new(system.clone(), asked, &limits);
        verdict.random_runs += walker.search(plan.seed, verdict.random_runs..plan.runs, &mut found);
    }
    if !verdict.complete && !found.refuted.is_empty() {
        verdict.stopped_by = Some(Stop::Counterexample);
    }
    verdict.longest_queue = found.longest_queue;
    let finding = |property| found.finding(&mut system.lock(), property, verdict.complete);
    verdict.properties = asked.iter().map(finding).collect();
    verdict
}

fn search_fully<S: System>(
    breadth: &Breadth<S>,
    plan: &Plan,
    found: &mut Evidence<S>,
    verdict: &mut Verdict,
) {
    let searched = breadth.search();
    let graph = searched.log.graph();
    let first = |test: &dyn Fn(&Facts) -> bool| graph.facts().iter().position(test);
    for property in breadth.asked.iter() {
        if let Some(state) = first(&|facts| facts.premises.has(property)) {
            found.observe(graph.facts()[state], graph.path(state).len());
        }
        let run = match property {
            Property::ReachesQuiet => breadth.trapped_run(&graph),
            _ => first(&|facts| facts.broken.has(property))
                .map(|state| breadth.follow(&graph, &graph.path(state)).into()),
        };
        if let Some(run) = run {
            found.refute(property, run, false);
        }
    }
    let queues = graph.facts().iter().map(|facts| facts.queue);
    found.longest_queue = queues.fold(found.longest_queue, u8::max);
    verdict.states = searched.log.states();
    verdict.transitions = searched.log.transitions();
    verdict.stopped_by = searched.stop.or(first(&|facts| facts.overflows()).map(|_| Stop::Queue));
    verdict.complete = verdict.stopped_by.is_none();
    verdict.messages = plan.messages.map(|total| count_messages(breadth, &graph, total));
}

fn count_messages<S: System>(breadth: &Breadth<S>, graph: &Graph, total: Option<u32>) -> Messages {
    let totals = Totals::of(graph);
    let run = total.and_then(|total| totals.run(graph, total));
    let run = run.map(|path| Run::from(breadth.follow(graph, &path)));
    Messages { run: run.map(|run| breadth.system.lock().tell(&run, None)), ..totals.messages() }
}

/// What the searches have found so far.
struct Evidence<S: System> {
    /// The fewest steps to each property's premise.
    witnesses: [Option<usize>; Property::ALL.len()],
    /// The shortest run against each property, and whether it was a random one.
    refuted: BTreeMap<Property, (Run<S::Action>, bool)>,
    longest_queue: u8,
}

impl<S: System> Default for Evidence<S> {
    fn default() -> Self {
        Self { witnesses: Default::default(), refuted: BTreeMap::new(), longest_queue: 0 }
    }
}

impl<S: System> Evidence<S> {
    fn observe(&mut self, facts: Facts, steps: usize) {
        self.longest_queue = self.longest_queue.max(facts.queue);
        for property in facts.premises.iter() {
            let fewest = &mut self.witnesses[property as usize];
            *fewest = Some(fewest.map_or(steps, |fewest| fewest.min(steps)));
        }
    }

    fn refute(&mut self, property: Property, run: Run<S::Action>, random: bool) {
        let known = self.refuted.get(&property);
        if known.is_none_or(|(known, _)| run.actions.len() <= known.actions.len()) {
            self.refuted.insert(property, (run, random));
        }
    }

    fn finding(&self, system: &mut S, name: Property, complete: bool) -> Finding {
        let counterexample = self.refuted.get(&name).map(|(run, random)| {
            let mut told = system.tell(run, Some(name));
            told.random = *random;
            told
        });
        let witness = self.witnesses[name as usize];
        Finding {
            name,
            holds: if counterexample.is_some() { Some(false) } else { complete.then_some(true) },
            witness: witness.map(|steps| Witness { premise: name.premise(), steps }),
            counterexample,
        }
    }
}

/// Stateright wants to own what it searches, on a thread of its own.
struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new(value)))
    }

    fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// SipHash with a fixed key: a weaker hash would make collisions likelier than 64 bits promise.
fn fingerprint(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
