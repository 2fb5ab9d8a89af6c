//! The detailed model: a file for each process, and two for the functions that they share.

mod ack;
mod dbd;
mod description;
mod flooding;
mod hello;
mod ospf;
mod req;
mod snmis;
mod upd;

pub(super) use dbd::Reading;
pub(super) use upd::Verdict;
