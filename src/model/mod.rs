//! The paper's models, with no I/O and no clock.
//!
//! [`Node`] is the state of one router. `detailed` and `simple` have a file for each process;
//! QMSG and QSND are common to both. `amended` has the steps that only an amendment takes.
//! `docs/model.md` maps the paper's names to the ones here.

mod amended;
mod amendment;
mod detailed;
mod line;
mod lsa;
mod lsdb;
mod message;
mod neighbour;
mod node;
mod origination;
mod port;
mod qmsg;
mod qsnd;
mod simple;
#[cfg(test)]
mod tests;

pub use amendment::{Amendment, Amendments};
pub use line::{Line, Process};
pub use lsa::{Lsa, Triple};
pub use lsdb::{Entry, Lsdb, Scope, Slot};
pub use message::{Description, Message, Outgoing, Target};
pub use neighbour::{Neighbour, Neighbours, Peer, Retransmission, State};
pub use node::{Intervals, Node, Notice, Step, Timer};
pub use origination::{Due, Own, Wish};
pub use port::{Adjacency, Election, Port, PortId, Role};
