//! The kernel on the paper's own LSAs, with no wire.

mod amendments;
mod branches;
mod network;
mod probe;
mod repairs;
