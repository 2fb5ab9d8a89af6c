//! A network of kernels, with time and stamps abstracted so that it has finitely many states.
//!
//! `docs/checking.md` says what is abstracted and what that means for a verdict.

mod abstraction;
mod idle;
mod judge;
mod layout;
mod order;
mod routes;
mod store;
mod story;
#[cfg(test)]
mod tests;
mod words;
mod world;

pub use world::Network;

use crate::model::{self, Timer, Triple};

type Node = model::Node<Triple>;
type Message = model::Message<Triple>;
/// Indexes into the lists of a `Layout`.
type RouterIndex = usize;
type ChannelIndex = usize;
type LinkIndex = usize;

/// How many times each thing may go wrong in one run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
pub struct Faults {
    pub losses: u8,
    pub link_failures: u8,
    pub restarts: u8,
    /// Retransmission timers that run out while their link still has packets in flight.
    pub early_timers: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub faults: Faults,
    /// Start from the quiet network that one fixed order of booting leads to.
    pub converged: bool,
    /// The packets that one direction of a link holds.
    pub queue: u8,
    pub reductions: Reductions,
    /// Follow the routes in every state, and not only in the quiet ones.
    pub transient_loops: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reductions {
    /// Send no Hello that would change nothing.
    pub idle_hellos: bool,
    /// Drop any other message as soon as it can no longer change anything.
    pub idle_messages: bool,
    /// Needs `idle_hellos`.
    pub partial_order: bool,
}

impl Reductions {
    pub const NONE: Self = Self { idle_hellos: false, idle_messages: false, partial_order: false };
    pub const ALL: Self = Self { idle_hellos: true, idle_messages: true, partial_order: true };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    Boot(RouterIndex),
    Deliver(ChannelIndex),
    Fire(RouterIndex, Timer),
    FireEarly(RouterIndex, Timer),
    Lose(ChannelIndex),
    Stop(RouterIndex),
    LinkDown(LinkIndex),
    LinkUp(LinkIndex),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Action {
    event: Event,
    /// The router originates an LSA in the very tick in which it originated its last.
    same_tick: bool,
}

impl From<Event> for Action {
    fn from(event: Event) -> Self {
        Self { event, same_tick: false }
    }
}

/// The members of a set of routers.
fn members(mut set: u32) -> impl Iterator<Item = RouterIndex> {
    std::iter::from_fn(move || {
        let member = set.trailing_zeros() as usize;
        set &= set.checked_sub(1)?;
        Some(member)
    })
}
