//! The simple model: a file for each process.
//!
//! It runs on the detailed model's state and leaves most of it unused. Every neighbour is
//! adjacent from the first message, so it is kept as Full.

mod dbd;
mod hello;
mod ospf;
mod req;
mod upd;

pub(super) use ospf::{on_message, on_timer, originate};
