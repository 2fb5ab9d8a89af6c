//! Finds where a network can no longer reach quiet.
//!
//! That is so exactly if it can reach a *trap*: a strongly connected set of states, none of them
//! quiet, that only a fault can leave. A dead end is a trap of one state.

use super::graph::{EdgeIndex, Graph, StateIndex};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::Range;

/// The trapped state nearest the root. A state that was not examined counts as a way out.
pub fn nearest(graph: &Graph) -> Option<StateIndex> {
    let states = graph.facts().len();
    let mut search = Components {
        graph,
        rank: vec![UNVISITED; states],
        visited: 0,
        open: Vec::new(),
        nearest: None,
    };
    for root in 0..states {
        if search.rank[root] == UNVISITED {
            search.walk(root);
        }
    }
    search.nearest
}

/// A shortest way from a trapped state back to itself; empty at a dead end.
pub fn cycle(graph: &Graph, start: StateIndex) -> Vec<EdgeIndex> {
    let mut entries = FxHashMap::default();
    let mut frontier = VecDeque::from([start]);
    while let Some(state) = frontier.pop_front().filter(|_| !entries.contains_key(&start)) {
        for edge in graph.edges(state).filter(|&edge| !graph.label(edge).fault) {
            if let Some(target) = graph.target(edge).filter(|it| !entries.contains_key(it)) {
                entries.insert(target, edge);
                frontier.push_back(target);
            }
        }
    }
    let (mut cycle, mut state) = (Vec::new(), start);
    while let Some(edge) = entries.remove(&state) {
        cycle.push(edge);
        state = graph.source(edge);
    }
    cycle.reverse();
    cycle
}

const UNVISITED: u32 = 0;
const FINISHED: u32 = u32::MAX;

/// Tarjan's algorithm, without recursion.
struct Components<'a> {
    graph: &'a Graph<'a>,
    rank: Vec<u32>,
    visited: u32,
    /// Visited states whose component is not yet finished.
    open: Vec<StateIndex>,
    nearest: Option<StateIndex>,
}

struct Frame {
    edges: Range<EdgeIndex>,
    /// The state's place in `open`.
    place: usize,
    rank: u32,
    lowest: u32,
    /// Whether its component is known to be no trap.
    escapes: bool,
}

impl Components<'_> {
    fn walk(&mut self, root: StateIndex) {
        let mut path = vec![self.enter(root)];
        while let Some(mut frame) = path.pop() {
            match self.advance(&mut frame) {
                Some(child) => path.extend([frame, self.enter(child)]),
                None => self.leave(&frame, path.last_mut()),
            }
        }
    }

    fn enter(&mut self, state: StateIndex) -> Frame {
        self.visited += 1;
        self.rank[state] = self.visited;
        self.open.push(state);
        let facts = self.graph.facts()[state];
        Frame {
            edges: self.graph.edges(state),
            place: self.open.len() - 1,
            rank: self.visited,
            lowest: self.visited,
            escapes: facts.is_quiet() || facts.overflows(),
        }
    }

    /// Follows the state's transitions up to the next unvisited state.
    fn advance(&self, frame: &mut Frame) -> Option<StateIndex> {
        for edge in frame.edges.by_ref().filter(|&edge| !self.graph.label(edge).fault) {
            match self.graph.target(edge).map(|target| (target, self.rank[target])) {
                Some((target, UNVISITED)) => return Some(target),
                None | Some((_, FINISHED)) => frame.escapes = true,
                Some((_, rank)) => frame.lowest = frame.lowest.min(rank),
            }
        }
        None
    }

    fn leave(&mut self, frame: &Frame, parent: Option<&mut Frame>) {
        let finished = frame.lowest == frame.rank;
        if finished {
            for state in self.open.drain(frame.place..) {
                self.rank[state] = FINISHED;
                if !frame.escapes && self.nearest.is_none_or(|nearest| state < nearest) {
                    self.nearest = Some(state);
                }
            }
        }
        if let Some(parent) = parent {
            parent.lowest = parent.lowest.min(frame.lowest);
            parent.escapes |= finished || frame.escapes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::graph::Log;
    use super::*;

    fn trap(states: &[(bool, &[i64])]) -> Option<(StateIndex, usize)> {
        let log = Log::sketch(states);
        let graph = log.graph();
        nearest(&graph).map(|state| (state, cycle(&graph, state).len()))
    }

    #[test]
    fn a_cycle_with_a_way_out_is_no_trap() {
        assert_eq!(trap(&[(false, &[1]), (false, &[0, 2]), (true, &[])]), None);
    }

    #[test]
    fn a_cycle_with_no_way_out_is_a_trap() {
        let states: [(bool, &[i64]); 5] =
            [(false, &[1, 2]), (true, &[]), (false, &[3]), (false, &[4]), (false, &[3, 2])];
        assert_eq!(trap(&states), Some((2, 3)));
    }

    #[test]
    fn a_dead_end_is_a_trap() {
        assert_eq!(trap(&[(false, &[1, 2]), (true, &[]), (false, &[])]), Some((2, 0)));
    }

    #[test]
    fn a_fault_leads_into_a_trap_but_not_out() {
        assert_eq!(trap(&[(true, &[-1]), (false, &[1, -2]), (true, &[])]), Some((1, 1)));
    }

    #[test]
    fn a_cycle_beside_an_unexamined_state_is_not_yet_a_trap() {
        assert_eq!(trap(&[(false, &[1]), (false, &[0, 9])]), None);
    }
}
