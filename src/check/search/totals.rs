//! Counts the messages that runs send before they are first quiet.

use super::graph::{EdgeIndex, Graph, StateIndex};
use crate::check::Messages;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// The top bit of a set of totals stands for every total above `Messages::MOST`.
const MORE: u128 = 1 << (Messages::MOST + 1);

/// For each state, the totals that the rest of a run can have, a bit each.
pub struct Totals(Vec<u128>);

impl Totals {
    pub fn of(graph: &Graph) -> Self {
        let quiet = graph.facts().iter().map(|facts| u128::from(facts.is_quiet()));
        let mut totals = Self(quiet.collect());
        // Most transitions lead to later states, so sweeping backwards settles in a few rounds.
        while totals.sweep(graph) {}
        totals
    }

    fn sweep(&mut self, graph: &Graph) -> bool {
        let mut changed = false;
        for state in (0..self.0.len()).rev().filter(|&state| !graph.facts()[state].is_quiet()) {
            let rest = graph.edges(state).filter_map(|edge| {
                Some(plus(self.0[graph.target(edge)?], graph.label(edge).sent.into()))
            });
            let totals = rest.fold(0, |all, some| all | some);
            changed |= std::mem::replace(&mut self.0[state], totals) != totals;
        }
        changed
    }

    fn allows(&self, state: StateIndex, total: u32) -> bool {
        total <= Messages::MOST && self.0.get(state).is_some_and(|set| set >> total & 1 == 1)
    }

    pub fn messages(&self) -> Messages {
        Messages {
            totals: (0..=Messages::MOST).filter(|&total| self.allows(0, total)).collect(),
            more: self.0.first().is_some_and(|set| set & MORE != 0),
            run: None,
        }
    }

    /// A shortest run from the root with exactly this total.
    pub fn run(&self, graph: &Graph, total: u32) -> Option<Vec<EdgeIndex>> {
        let mut seen = FxHashSet::default();
        let mut frontier = VecDeque::from([(0, total, Vec::new())]);
        while let Some((state, left, path)) = frontier.pop_front() {
            if !self.allows(state, left) {
                continue;
            } else if graph.facts()[state].is_quiet() {
                return Some(path);
            }
            for edge in graph.edges(state) {
                let next = graph.target(edge).zip(left.checked_sub(graph.label(edge).sent.into()));
                if let Some((target, left)) = next.filter(|&next| seen.insert(next)) {
                    frontier.push_back((target, left, [&path[..], &[edge]].concat()));
                }
            }
        }
        None
    }
}

fn plus(totals: u128, sent: u32) -> u128 {
    let spills = totals != 0 && totals.leading_zeros() < sent;
    totals.checked_shl(sent).unwrap_or(0) | if spills { MORE } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::super::graph::Log;
    use super::*;

    #[test]
    fn two_ways_to_quiet_give_two_totals_and_a_run_for_each() {
        let log = Log::sketch(&[(false, &[1, 2]), (true, &[2]), (false, &[3]), (false, &[1])]);
        let graph = log.graph();
        let totals = Totals::of(&graph);
        assert_eq!((totals.messages().totals, totals.messages().more), (vec![1, 3], false));
        let lengths = [1, 2, 3].map(|total| totals.run(&graph, total).map(|run| run.len()));
        assert_eq!(lengths, [Some(1), None, Some(3)]);
    }

    #[test]
    fn a_cycle_that_sends_leaves_no_most() {
        let log = Log::sketch(&[(false, &[0, 1]), (true, &[])]);
        assert!(Totals::of(&log.graph()).messages().more);
    }
}
