//! One kernel, given one message or timer at a time by a test that plays its neighbours.

use super::network::{node, peer, ticks};
use crate::base::{Age, AreaId, LsaHeader, RouterId, Stamp, Time};
use crate::model::{
    Amendments, Description, Line, Lsa, Message, Node, Outgoing, Slot, State, Timer, Triple,
};
use std::collections::BTreeSet;

/// The router under test. It is slave to [`HIGH`] and master of [`LOW`].
pub const SELF: u32 = 5;
pub const LOW: u32 = 2;
pub const HIGH: u32 = 8;

pub fn lsa(origin: u32, instance: i32) -> Triple {
    let stamp = Stamp(Stamp::INITIAL.0 + instance);
    Triple { origin: RouterId(origin), stamp, neighbours: Vec::new(), age: Age(0) }
}

pub fn hello() -> Message<Triple> {
    Message::Hello(vec![RouterId(SELF)])
}

/// A DBD with the bits that a correct `from` would set.
pub fn description(from: u32, sequence: u32, init: bool, lsas: &[Triple]) -> Description {
    let headers = lsas.iter().map(Lsa::header).collect();
    Description {
        headers,
        sequence,
        init,
        more: init,
        master: init || from > SELF,
        ..Description::default()
    }
}

pub struct Probe {
    pub node: Node<Triple>,
    pub now: Time,
    /// What the last step sent.
    pub sent: Vec<Outgoing<Triple>>,
    pub lines: BTreeSet<Line>,
}

impl Probe {
    /// A router that has booted, and run its timers for long enough to have an LSA.
    pub fn new(amendments: Amendments) -> Self {
        let now = Time::from(ticks(1));
        let mut probe = Self {
            node: node(SELF, amendments, now),
            now,
            sent: Vec::new(),
            lines: BTreeSet::new(),
        };
        probe.wait(0);
        probe.wait(50);
        probe.now = probe.now + ticks(50);
        probe
    }

    pub fn give(&mut self, from: u32, message: Message<Triple>) -> Line {
        self.node.enqueue(peer(from), message);
        let step = self.node.handle_next(self.now).unwrap();
        self.lines.extend(step.via.into_iter().chain([step.line]));
        self.collect();
        step.line
    }

    pub fn dbd(&mut self, from: u32, sequence: u32, init: bool, lsas: &[Triple]) -> Line {
        self.give(from, Message::Description(description(from, sequence, init, lsas)))
    }

    pub fn update(&mut self, from: u32, lsas: &[Triple]) -> Line {
        self.give(from, Message::Update(lsas.to_vec()))
    }

    /// Lets time pass with every neighbour alive, then runs the timers that are due.
    pub fn wait(&mut self, count: u32) {
        self.now = self.now + ticks(count);
        for neighbour in &mut self.node.neighbours.0 {
            neighbour.inactivity_timer = self.now + ticks(44);
        }
        while let Some(timer) = self.node.due(self.now) {
            self.lines.insert(self.node.fire(self.now, timer).unwrap().line);
        }
        self.collect();
        self.sent.retain(|one| !matches!(one.message, Message::Hello(_)));
    }

    pub fn fire(&mut self, timer: Timer) -> Line {
        let line = self.node.fire(self.now, timer).unwrap().line;
        self.lines.insert(line);
        self.collect();
        line
    }

    pub fn collect(&mut self) {
        self.sent = std::iter::from_fn(|| self.node.poll_outgoing()).collect();
        self.lines.extend(self.sent.iter().map(|one| one.line));
    }

    /// Takes a neighbour through the exchange, in which it describes `lsas`. A master's last
    /// sequence number is 101, and a slave's 2.
    pub fn exchange(&mut self, with: u32, lsas: &[Triple]) -> Line {
        self.give(with, hello());
        let first = if with > SELF { 100 } else { 1 };
        self.dbd(with, first, with > SELF, &[]);
        self.dbd(with, first + 1, false, lsas)
    }

    /// A router that is Full with both neighbours, has nothing to retransmit, and may originate.
    pub fn full(amendments: Amendments) -> Self {
        let mut probe = Self::new(amendments);
        for neighbour in [LOW, HIGH] {
            probe.exchange(neighbour, &[]);
            probe.wait(21);
        }
        probe.acknowledge_all();
        probe.wait(21);
        assert_eq!(probe.sent, []);
        probe
    }

    pub fn acknowledge_all(&mut self) {
        let headers: Vec<_> = self.node.lsdb.iter().map(|(_, entry)| entry.lsa.header()).collect();
        for neighbour in [LOW, HIGH] {
            self.give(neighbour, Message::Ack(headers.clone()));
        }
    }

    pub fn state(&self, of: u32) -> Option<State> {
        self.node.neighbours.state(peer(of))
    }

    pub fn held(&self, origin: u32) -> Option<&Triple> {
        self.node.lsdb.get(Slot::router(AreaId::BACKBONE, RouterId(origin))).map(|entry| &entry.lsa)
    }

    fn messages_to(&self, to: u32) -> impl Iterator<Item = &Message<Triple>> {
        let wanted = move |one: &&Outgoing<Triple>| (one.port, one.target) == peer(to).into();
        self.sent.iter().filter(wanted).map(|one| &one.message)
    }

    /// The LSAs that the last step sent to one neighbour.
    pub fn lsas_to(&self, to: u32) -> Vec<Triple> {
        let lsas = self.messages_to(to).filter_map(|message| match message {
            Message::Update(lsas) => Some(lsas.clone()),
            _ => None,
        });
        lsas.flatten().collect()
    }

    pub fn acks_to(&self, to: u32) -> Vec<LsaHeader> {
        let headers = self.messages_to(to).filter_map(|message| match message {
            Message::Ack(headers) => Some(headers.clone()),
            _ => None,
        });
        headers.flatten().collect()
    }

    pub fn requested_of(&self, to: u32) -> usize {
        let count = |message: &Message<Triple>| match message {
            Message::Request(headers) => headers.len(),
            _ => 0,
        };
        self.messages_to(to).map(count).sum()
    }

    pub fn description_to(&self, to: u32) -> Option<&Description> {
        self.messages_to(to).find_map(|message| match message {
            Message::Description(description) => Some(description),
            _ => None,
        })
    }
}
