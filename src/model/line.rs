//! The paper's lines, by which every step and every message is known.

use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Process {
    Ospf,
    Hello,
    Dbd,
    Snmis,
    Req,
    Upd,
    Ack,
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["OSPF", "HELLO", "DBD", "SNMIS", "REQ", "UPD", "ACK"][*self as usize])
    }
}

/// A branch is known by the line of its send or, if it sends nothing, by its last line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Line {
    pub process: Process,
    pub number: u8,
    /// A line of the simple model, whose processes have the same names.
    pub simple: bool,
}

macro_rules! constructors {
    ($($name:ident $process:ident),*) => {$(
        pub const fn $name(number: u8) -> Self {
            Self { process: Process::$process, number, simple: false }
        }
    )*};
}

impl Line {
    constructors!(ospf Ospf, hello Hello, dbd Dbd, snmis Snmis, req Req, upd Upd, ack Ack);

    pub const fn of_simple(self) -> Self {
        Self { simple: true, ..self }
    }

    /// The guard that leads to it, under the paper's name where the paper gives one.
    pub fn guard(self) -> &'static str {
        self.row().1
    }

    /// The section of RFC 2328 that it models.
    pub fn rfc(self) -> &'static str {
        self.row().2
    }

    pub fn meaning(self) -> &'static str {
        self.row().3
    }

    /// Every line that a step or a message can have.
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.0)
    }

    fn row(self) -> Row {
        TABLE.iter().copied().find(|row| row.0 == self).unwrap_or((self, "", "", ""))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.process, self.number)
    }
}

impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

type Row = (Line, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const TABLE: &[Row] = &[
    (Line::ospf(17), "hello_timer", "§9.5", "The Hello timer fired: list the neighbours heard."),
    (Line::ospf(24), "dead_neighbours", "§10.3", "A neighbour is dead: remove it and flood a new LSA."),
    (Line::ospf(28), "dd_timer", "§10.8", "The last DBD was not answered: send it again."),
    (Line::ospf(32), "request_timer", "§10.9", "Request what the neighbour has and this router lacks."),
    (Line::ospf(36), "retransmission_timer", "§13.6", "Send the unacknowledged LSAs again."),
    (Line::ospf(39), "contents_changed", "§12.4", "What this router advertises has changed: flood a new LSA."),
    (Line::ospf(40), "max_age", "§14", "An LSA is withdrawn or has reached MaxAge: flush it."),
    (Line::ospf(42), "refresh", "§12.4", "This router's LSA is missing or too old: flood a new one."),
    (Line::hello(3), "unknown_sender", "§10.5", "A new neighbour is heard."),
    (Line::hello(12), "start_adjacency", "§10.3", "The neighbour hears this router too: start the exchange."),
    (Line::hello(15), "adjacency_underway", "§10.5", "The adjacency is forming or formed: nothing to do."),
    (Line::hello(17), "two_way", "§10.4", "Both hear each other, and no adjacency is wanted."),
    (Line::hello(20), "one_way", "§10.3", "The Hello does not list this router: back to Init."),
    (Line::dbd(2), "unknown_sender", "§8.2", "A DBD from a stranger is ignored."),
    (Line::dbd(5), "two_way", "§10.6", "The DBD shows that both hear each other; no adjacency is wanted."),
    (Line::dbd(7), "not_adjacent", "§10.6", "A DBD in state 2-Way is ignored."),
    (Line::dbd(11), "start_adjacency", "§10.6", "The DBD shows that both hear each other: start the exchange."),
    (Line::dbd(15), "negotiate_slave", "§10.6", "Become slave, adopt the master's number and describe the LSDB."),
    (Line::dbd(19), "negotiate_master", "§10.6", "The slave has agreed: note what it has and describe the LSDB."),
    (Line::dbd(21), "negotiate_others", "§10.6", "The DBD does not settle master and slave, and is ignored."),
    (Line::dbd(23), "exchange_duplicate_slave", "§10.6", "The master repeated itself: answer again."),
    (Line::dbd(25), "exchange_duplicate_master", "§10.6", "The slave repeated itself: ignore it."),
    (Line::dbd(29), "exchange_slave", "§10.8", "Note what the master has, and answer with its number."),
    (Line::dbd(31), "exchange_slave", "§10.3", "The exchange is done and LSAs are missing: Loading."),
    (Line::dbd(35), "exchange_slave", "§10.3", "The exchange is done and nothing is missing: Full."),
    (Line::dbd(37), "exchange_master", "§10.8", "Note what the slave has, and send the next page."),
    (Line::dbd(39), "exchange_master", "§10.3", "The exchange is done and LSAs are missing: Loading."),
    (Line::dbd(43), "exchange_master", "§10.3", "The exchange is done and nothing is missing: Full."),
    (Line::dbd(45), "sequence_mismatch", "§10.6", "The DBD is neither the next nor a duplicate."),
    (Line::dbd(47), "load_duplicate_slave", "§10.8", "The master missed the last answer: send it again."),
    (Line::dbd(49), "load_duplicate_master", "§10.6", "The slave repeated its last answer: ignore it."),
    (Line::snmis(4), "restart_exchange", "§10.3", "The exchange went wrong: start it again."),
    (Line::req(3), "cannot_answer", "§10.7", "The request is premature or names no known LSA."),
    (Line::req(6), "answer", "§10.7", "Send what was requested."),
    (Line::upd(2), "unknown_sender", "§13", "The update is from a stranger, or premature, and is ignored."),
    (Line::upd(4), "acknowledge", "§13.5", "Acknowledge the LSAs received."),
    (Line::upd(5), "stale", "§13", "The sender's copy is older than this router's."),
    (Line::upd(8), "nothing_new", "§13", "The update holds nothing new."),
    (Line::upd(10), "own_lsa", "§13.4", "A newer copy of this router's own LSA arrived: outbid or flush it."),
    (Line::upd(13), "flood", "§13.3", "Flood the new LSAs."),
    (Line::upd(16), "installed", "§13", "The new LSAs are installed, and the sender's state stays."),
    (Line::upd(22), "loading_done", "§10.3", "Nothing is left to request: Full, and flood a new LSA."),
    (Line::ack(2), "unknown_sender", "§13.7", "The acknowledgement is from a stranger, or premature, and is ignored."),
    (Line::ack(4), "acknowledged", "§13.7", "Stop retransmitting what was acknowledged."),
    (Line::ospf(15).of_simple(), "hello_timer", "§9.5", "The Hello timer fired: list the neighbours heard."),
    (Line::ospf(21).of_simple(), "dead_neighbours", "§10.3", "A neighbour is dead: remove it and flood a new LSA."),
    (Line::hello(6).of_simple(), "unknown_sender", "§12.4", "A new neighbour is heard: flood a new LSA."),
    (Line::hello(7).of_simple(), "unknown_sender", "§10.8", "Describe the LSDB to the new neighbour."),
    (Line::hello(10).of_simple(), "known_sender", "§10.5", "The neighbour is alive."),
    (Line::dbd(6).of_simple(), "unknown_sender", "§12.4", "A new neighbour is heard: flood a new LSA."),
    (Line::dbd(7).of_simple(), "unknown_sender", "§10.8", "Describe the LSDB to the new neighbour."),
    (Line::dbd(10).of_simple(), "known_sender", "§10.9", "Request what is missing, even if that is nothing."),
    (Line::req(2).of_simple(), "unknown_sender", "§10.7", "A request from a stranger is ignored."),
    (Line::req(4).of_simple(), "answer", "§10.7", "Send what was requested, even if that is nothing."),
    (Line::upd(4).of_simple(), "nothing_new", "§13", "The update holds nothing new."),
    (Line::upd(7).of_simple(), "flood", "§13.3", "Install the new LSAs and flood them."),
];
