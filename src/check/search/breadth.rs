//! The breadth-first search, on stateright.
//!
//! Stateright keeps the frontier and the visited set. Its `eventually` misses cycles, and it
//! keeps the last counterexample where we want the first, so we log the graph as it goes and read
//! the verdicts from that.

use super::graph::{EdgeIndex, Graph, Label, Log};
use super::limits::{Limits, Progress};
use super::{Shared, fingerprint, traps};
use crate::check::system::{Run, System};
use crate::check::{Properties, Property, Stop};
use stateright::{Checker, HasDiscoveries, Model};
use std::hash::{Hash, Hasher};

/// States between two looks at the clock and the memory.
const BATCH: usize = 1024;
/// After a counterexample the search goes on to this many states, so that a small network gets
/// a verdict on every property.
const GRACE: usize = 50_000;

/// One search: where it starts and what it follows.
pub struct Breadth<S: System> {
    pub system: Shared<S>,
    pub root: S::State,
    pub faults: bool,
    /// A counterexample to one of these ends the search.
    pub asked: Properties,
    pub limits: Limits,
}

#[derive(Default)]
pub struct Searched {
    pub log: Log,
    pub stop: Option<Stop>,
    refuted: bool,
}

impl<S: System> Breadth<S> {
    pub fn search(&self) -> Searched {
        let searched = Shared::new(Searched::default());
        let search = Self {
            system: self.system.clone(),
            root: self.root.clone(),
            limits: self.limits.clone(),
            ..*self
        };
        let checker = Logged { search, searched: searched.clone() }.checker();
        checker.finish_when(HasDiscoveries::AnyFailures).spawn_bfs().join();
        std::mem::take(&mut searched.lock())
    }

    fn actions(&self, system: &mut S, state: &S::State) -> Vec<S::Action> {
        let mut actions = Vec::new();
        system.actions(state, &mut actions);
        system.thin(state, &mut actions);
        actions.retain(|&action| self.faults || !S::is_fault(action));
        actions
    }

    /// The actions along a path from the root.
    pub fn follow(&self, graph: &Graph, path: &[EdgeIndex]) -> Vec<S::Action> {
        let mut system = self.system.lock();
        let mut state = self.root.clone();
        let step = |&edge: &EdgeIndex| {
            let action = self.actions(&mut system, &state)[graph.choice(edge)];
            state = system.apply(&state, action).0;
            action
        };
        path.iter().map(step).collect()
    }

    /// A shortest run into a trap, and once round it.
    pub fn trapped_run(&self, graph: &Graph) -> Option<Run<S::Action>> {
        let trapped = traps::nearest(graph)?;
        let cycle = traps::cycle(graph, trapped);
        let path = [graph.path(trapped), cycle.clone()].concat();
        Some(Run { actions: self.follow(graph, &path), cycle: cycle.len() })
    }

    /// Logs a state and returns its successors.
    fn expand(&self, searched: &mut Searched, node: &Node<S::State>) -> Vec<Node<S::State>> {
        let mut system = self.system.lock();
        let facts = system.facts(&node.state);
        searched.refuted |= facts.broken.overlaps(self.asked);
        let mut successors = Vec::new();
        if !facts.overflows() {
            for action in self.actions(&mut system, &node.state) {
                let (state, sent) = system.apply(&node.state, action);
                let next = Node::new(state);
                searched.log.transition(next.print, Label { fault: S::is_fault(action), sent });
                successors.push(next);
            }
        }
        searched.log.close(node.print, facts);
        successors
    }

    /// Why not to examine one more state.
    fn reason_to_stop(&self, searched: &mut Searched) -> Option<Stop> {
        let (states, transitions) = (searched.log.states(), searched.log.transitions());
        if states >= self.limits.bounds.states {
            return Some(Stop::States);
        } else if states == 0 || states % BATCH != 0 {
            return None;
        }
        (self.limits.listener)(Progress::Breadth { states, transitions });
        // Looking for traps at each doubling costs no more than looking twice at the end.
        if states >= GRACE && states.is_power_of_two() && self.asked.has(Property::ReachesQuiet) {
            searched.refuted |= traps::nearest(&searched.log.graph()).is_some();
        }
        if searched.refuted && states >= GRACE {
            return Some(Stop::Counterexample);
        }
        self.limits.reached(searched.log.bytes_to_analyse())
    }
}

/// A state that is hashed only once.
#[derive(Clone, PartialEq)]
struct Node<T> {
    print: u64,
    state: T,
}

impl<T: Hash> Node<T> {
    fn new(state: T) -> Self {
        Self { print: fingerprint(&state), state }
    }
}

impl<T> Hash for Node<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.print);
    }
}

struct Logged<S: System> {
    search: Breadth<S>,
    searched: Shared<Searched>,
}

impl<S: System> Model for Logged<S> {
    type State = Node<S::State>;
    /// An action is the state that it leads to, which `expand` had to compute for the log.
    type Action = Node<S::State>;

    fn init_states(&self) -> Vec<Self::State> {
        vec![Node::new(self.search.root.clone())]
    }

    fn actions(&self, node: &Self::State, actions: &mut Vec<Self::Action>) {
        let mut searched = self.searched.lock();
        searched.stop = searched.stop.or_else(|| self.search.reason_to_stop(&mut searched));
        if searched.stop.is_none() {
            actions.extend(self.search.expand(&mut searched, node));
        }
    }

    fn next_state(&self, _: &Self::State, successor: Self::Action) -> Option<Self::State> {
        Some(successor)
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        let goes_on = |model: &Self, _: &Self::State| model.searched.lock().stop.is_none();
        vec![stateright::Property::always("no counterexample, and within bounds", goes_on)]
    }
}
