//! The states and transitions that a breadth-first search has seen, kept as numbers.

use crate::check::Facts;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A state's place in the order in which the search examined them. The root is 0.
pub type StateIndex = usize;
/// A transition's place among all of them.
pub type EdgeIndex = usize;

const UNSEEN: u32 = u32::MAX;

/// What a transition is, besides where it leads.
#[derive(Clone, Copy)]
pub struct Label {
    pub fault: bool,
    pub sent: u8,
}

/// What the search writes down as it goes, by fingerprint.
#[derive(Default)]
pub struct Log {
    pub facts: Vec<Facts>,
    fingerprints: Vec<u64>,
    /// For each state, where its transitions end.
    ends: Vec<EdgeIndex>,
    targets: Vec<u64>,
    labels: Vec<Label>,
}

impl Log {
    /// Adds a transition of the state that the next `close` names.
    pub fn transition(&mut self, target: u64, label: Label) {
        self.targets.push(target);
        self.labels.push(label);
    }

    pub fn close(&mut self, fingerprint: u64, facts: Facts) {
        self.fingerprints.push(fingerprint);
        self.facts.push(facts);
        self.ends.push(self.targets.len());
    }

    pub fn states(&self) -> usize {
        self.facts.len()
    }

    pub fn transitions(&self) -> usize {
        self.targets.len()
    }

    /// The bytes that `graph` and the analyses on it will need.
    pub fn bytes_to_analyse(&self) -> u64 {
        (48 * self.states() + 4 * self.transitions()) as u64
    }

    pub fn graph(&self) -> Graph<'_> {
        let index: FxHashMap<u64, u32> = self.fingerprints.iter().copied().zip(0..).collect();
        let targets = self.targets.iter().map(|target| *index.get(target).unwrap_or(&UNSEEN));
        Graph { log: self, targets: targets.collect() }
    }
}

/// A log whose transitions can be followed.
pub struct Graph<'a> {
    log: &'a Log,
    targets: Vec<u32>,
}

impl Graph<'_> {
    pub fn facts(&self) -> &[Facts] {
        &self.log.facts
    }

    pub fn edges(&self, state: StateIndex) -> Range<EdgeIndex> {
        state.checked_sub(1).map_or(0, |before| self.log.ends[before])..self.log.ends[state]
    }

    /// `None` if the search stopped before it examined the target.
    pub fn target(&self, edge: EdgeIndex) -> Option<StateIndex> {
        Some(self.targets[edge]).filter(|&target| target != UNSEEN).map(|target| target as usize)
    }

    pub fn label(&self, edge: EdgeIndex) -> Label {
        self.log.labels[edge]
    }

    pub fn source(&self, edge: EdgeIndex) -> StateIndex {
        self.log.ends.partition_point(|&end| end <= edge)
    }

    /// A transition's place among those of its state.
    pub fn choice(&self, edge: EdgeIndex) -> usize {
        edge - self.edges(self.source(edge)).start
    }

    /// A shortest path from the root.
    pub fn path(&self, mut state: StateIndex) -> Vec<EdgeIndex> {
        // States are in breadth-first order, so the first transition into one is on such a path.
        let mut entries = vec![None; state + 1];
        for edge in 0..self.edges(state).start {
            if let Some(entry) = self.target(edge).and_then(|target| entries.get_mut(target)) {
                entry.get_or_insert(edge);
            }
        }
        let mut path = Vec::new();
        while let Some(edge) = entries[state].filter(|_| state != 0) {
            path.push(edge);
            state = self.source(edge);
        }
        path.reverse();
        path
    }
}

#[cfg(test)]
impl Log {
    /// States in order, each `(quiet, targets)`. A negative target is reached by a fault.
    pub fn sketch(states: &[(bool, &[i64])]) -> Self {
        let mut log = Self::default();
        for (number, &(quiet, targets)) in (0..).zip(states) {
            for target in targets {
                log.transition(target.unsigned_abs(), Label { fault: *target < 0, sent: 1 });
            }
            let mut facts = Facts::default();
            facts.premises.add_if(quiet, crate::check::Property::ReachesQuiet);
            log.close(number, facts);
        }
        log
    }
}
