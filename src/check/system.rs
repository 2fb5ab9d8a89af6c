//! What a search needs to know of a model.

use super::{Counterexample, Facts, Property};
use std::hash::Hash;

/// A transition system. It may fill caches as it goes, hence `&mut self`.
pub trait System: Send + 'static {
    type State: Clone + Hash + PartialEq + Send + Sync + 'static;
    type Action: Copy + Eq + Hash + Send + Sync + 'static;

    fn initial(&mut self) -> Self::State;

    /// Appends the enabled actions, in an order that depends on the state alone.
    fn actions(&mut self, state: &Self::State, actions: &mut Vec<Self::Action>);

    /// Partial-order reduction: drops enabled actions that can as well be taken later.
    fn thin(&mut self, _state: &Self::State, _actions: &mut Vec<Self::Action>) {}

    /// The state after an enabled action, and how many messages other than Hellos it sends.
    fn apply(&mut self, state: &Self::State, action: Self::Action) -> (Self::State, u8);

    /// Whether the action is the environment's, which the network must not need to reach quiet.
    fn is_fault(_action: Self::Action) -> bool {
        false
    }

    fn facts(&mut self, state: &Self::State) -> Facts;

    /// More steps than a healthy run takes.
    fn patience(&self) -> usize;

    /// Empties the caches if they have grown large, which voids every state but no action.
    fn tidy(&mut self) -> bool {
        false
    }

    /// Puts a run into words, with what is wrong with `property` at its end.
    fn tell(&mut self, run: &Run<Self::Action>, property: Option<Property>) -> Counterexample;
}

/// Actions from the initial state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run<A> {
    pub actions: Vec<A>,
    /// The last this many actions lead back to the state before them.
    pub cycle: usize,
}

impl<A> Run<A> {
    /// The actions before the cycle.
    pub fn lead(&self) -> &[A] {
        &self.actions[..self.actions.len() - self.cycle]
    }
}

impl<A> From<Vec<A>> for Run<A> {
    fn from(actions: Vec<A>) -> Self {
        Self { actions, cycle: 0 }
    }
}
