//! The names that a script gives the kernel's timers.

use crate::model::{Peer, Timer};

pub const TIMER_NAMES: &str =
    "hello, dead, dbd, request, retransmit, refresh, deferred, acks, max-age";

/// A timer's name, and the neighbour that it concerns.
pub fn timer_name(timer: Timer) -> (&'static str, Option<Peer>) {
    match timer {
        Timer::Hello(_) => ("hello", None),
        Timer::Dead(peer) => ("dead", Some(peer)),
        Timer::Description(peer) => ("dbd", Some(peer)),
        Timer::Request(peer) => ("request", Some(peer)),
        Timer::Retransmit(peer) => ("retransmit", Some(peer)),
        Timer::Refresh => ("refresh", None),
        Timer::Deferred => ("deferred", None),
        Timer::Acks(_) => ("acks", None),
        Timer::MaxAge => ("max-age", None),
    }
}
