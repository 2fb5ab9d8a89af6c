//! Labs on Linux.

mod error;
mod limits;
pub mod linux;
mod network;
mod output;
mod state;
