//! The paper's five messages. Their sender, `sip`, travels beside them as a [`Peer`].

use super::{Amendments, Line, Peer, PortId};
use crate::base::{LsaHeader, Options, RouterId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Message<L> {
    Hello(Vec<RouterId>),
    Description(Description),
    /// Each asks for an instance at least as new as the header.
    Request(Vec<LsaHeader>),
    Update(Vec<L>),
    Ack(Vec<LsaHeader>),
}

/// `dbd(hdrs, sqn, ibit)`, and the fields that only amendments read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Description {
    pub headers: Vec<LsaHeader>,
    pub sequence: u32,
    pub init: bool,
    pub more: bool,
    pub master: bool,
    pub options: Options,
}

impl Description {
    /// What §10.6 compares to find a duplicate.
    pub fn without_headers(&self) -> Self {
        Self { headers: Vec::new(), ..*self }
    }
}

/// Whom a message on a port is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    All,
    /// The designated router and its backup.
    Designated,
    Neighbour(RouterId),
}

/// The paper's `sndmsg`, for one destination.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Outgoing<L> {
    pub port: PortId,
    pub target: Target,
    pub message: Message<L>,
    pub line: Line,
    /// The amendments that had changed the step when it sent this.
    pub amendments: Amendments,
}

impl From<Peer> for (PortId, Target) {
    fn from(peer: Peer) -> Self {
        (peer.port, Target::Neighbour(peer.id))
    }
}
