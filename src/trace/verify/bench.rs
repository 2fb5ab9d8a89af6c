//! A shadow router between two neighbours, on which a situation from a capture is played again.

use crate::base::{Age, LsaHeader, LsaKey, RouterId, Stamp, Time};
use crate::model::{
    Amendments, Description, Lsa, Message, Neighbour, Node, Outgoing, Peer, Port, PortId, State,
    Timer, Triple,
};
use std::time::Duration;

pub const SELF: RouterId = RouterId(5);
/// The neighbour that the situation is about. The shadow is its slave.
pub const NEAR: Peer = Peer { port: PortId(0), id: RouterId(9) };
pub const OTHER: Peer = Peer { port: PortId(1), id: RouterId(1) };

const HELLO: Duration = Duration::from_secs(10);
pub const DEAD: Duration = Duration::from_secs(40);
pub const RETRANSMIT: Duration = Duration::from_secs(5);
/// Long enough for any timer that is due "at once", and shorter than any other.
pub const INSTANT: Duration = Duration::from_millis(1);

pub type Sent = Vec<Outgoing<Triple>>;

pub struct Bench {
    pub node: Node<Triple>,
    now: Time,
}

pub fn port() -> Port {
    Port::new(HELLO, DEAD, RETRANSMIT)
}

/// An instance of the LSA of a router that is far away.
pub fn lsa(origin: u32, stamp: i32) -> Triple {
    let (origin, stamp) = (RouterId(100 + origin), Stamp(stamp));
    Triple { origin, stamp, neighbours: Vec::new(), age: Age(0) }
}

impl Bench {
    /// Just booted, and alone.
    pub fn booted(amendments: Amendments) -> Self {
        let node = Node::new(SELF, amendments, vec![port(), port()], Time::ZERO);
        let mut bench = Self { node, now: Time::ZERO };
        bench.wait(INSTANT);
        bench
    }

    /// Booted a while ago, with `NEAR` in `state` and `OTHER` Full.
    pub fn with(amendments: Amendments, state: State) -> Self {
        let mut bench = Self::booted(amendments);
        bench.wait(2 * HELLO);
        bench.meet(NEAR, state);
        bench.meet(OTHER, State::Full);
        bench
    }

    pub fn meet(&mut self, peer: Peer, state: State) {
        let inactivity_timer = self.now + DEAD;
        let neighbour = Neighbour { state, inactivity_timer, ..Neighbour::new(peer, 0) };
        self.node.neighbours.insert(neighbour);
    }

    /// What it sends in the step that takes `message`.
    pub fn feed(&mut self, sender: Peer, message: Message<Triple>) -> Sent {
        self.node.enqueue(sender, message);
        self.node.handle_next(self.now);
        self.drain()
    }

    pub fn update(&mut self, sender: Peer, lsa: &Triple) -> Sent {
        self.feed(sender, Message::Update(vec![lsa.clone()]))
    }

    /// Gives it an LSA that everyone has had for a while.
    pub fn hold(&mut self, lsa: &Triple) {
        self.update(OTHER, lsa);
        self.wait(RETRANSMIT / 2);
        self.node.neighbours.0.iter_mut().for_each(Neighbour::clear_lists);
    }

    /// A whole exchange in which `NEAR` describes `headers`.
    pub fn exchange(&mut self, headers: Vec<LsaHeader>) -> Sent {
        let opening = Description { init: true, more: true, master: true, ..Default::default() };
        let mut sent = self.feed(NEAR, Message::Hello(vec![SELF]));
        sent.extend(self.feed(NEAR, Message::Description(opening)));
        let page = Description { headers, sequence: 1, master: true, ..Default::default() };
        sent.extend(self.feed(NEAR, Message::Description(page)));
        sent
    }

    /// What its timers send as time passes.
    pub fn wait(&mut self, span: Duration) -> Sent {
        let (end, mut sent) = (self.now + span, Vec::new());
        while self.node.next_deadline() <= end {
            self.now = self.now.max(self.node.next_deadline());
            let Some(timer) = self.node.due(self.now) else { break };
            self.node.fire(self.now, timer);
            sent.extend(self.drain());
        }
        self.now = end;
        sent
    }

    pub fn lose_carrier(&mut self) -> Sent {
        self.node.set_active(self.now, NEAR.port, false);
        self.drain()
    }

    pub fn refresh(&mut self) -> Sent {
        self.node.fire(self.now, Timer::Refresh);
        self.drain()
    }

    pub fn clock(&self) -> Stamp {
        Stamp::at(self.now)
    }

    fn drain(&mut self) -> Sent {
        std::iter::from_fn(|| self.node.poll_outgoing()).collect()
    }
}

fn to(sent: &Sent, peer: Peer) -> impl Iterator<Item = &Message<Triple>> {
    sent.iter().filter(move |one| one.port == peer.port).map(|one| &one.message)
}

/// The LSAs of each update for `peer`.
pub fn updates(sent: &Sent, peer: Peer) -> impl Iterator<Item = &Vec<Triple>> {
    to(sent, peer).filter_map(|message| match message {
        Message::Update(lsas) => Some(lsas),
        _ => None,
    })
}

pub fn floods(sent: &Sent, peer: Peer, lsa: &Triple) -> bool {
    updates(sent, peer).flatten().any(|one| (one.origin, one.stamp) == (lsa.origin, lsa.stamp))
}

/// The last instance of its own LSA that it sent to `peer`.
pub fn own(sent: &Sent, peer: Peer) -> Option<&Triple> {
    updates(sent, peer).flatten().filter(|lsa| lsa.origin == SELF).last()
}

/// The headers that it acknowledged to `NEAR`.
pub fn acks(sent: &Sent) -> Vec<LsaHeader> {
    let headers = to(sent, NEAR).filter_map(|message| match message {
        Message::Ack(headers) => Some(headers),
        _ => None,
    });
    headers.flatten().copied().collect()
}

/// What its first request to `NEAR` named.
pub fn requested(sent: &Sent) -> Vec<LsaKey> {
    let first = to(sent, NEAR).find_map(|message| match message {
        Message::Request(headers) => Some(headers),
        _ => None,
    });
    first.into_iter().flatten().map(|header| header.key).collect()
}

/// The neighbours that each Hello for `NEAR` listed.
pub fn hellos(sent: &Sent) -> impl Iterator<Item = &Vec<RouterId>> {
    to(sent, NEAR).filter_map(|message| match message {
        Message::Hello(heard) => Some(heard),
        _ => None,
    })
}

/// The DBDs for `NEAR`, past the one that opens an exchange.
pub fn pages(sent: &Sent) -> impl Iterator<Item = &Description> {
    to(sent, NEAR).filter_map(|message| match message {
        Message::Description(description) if !description.init => Some(description),
        _ => None,
    })
}

pub fn headers(lsas: &[Triple]) -> Vec<LsaHeader> {
    lsas.iter().map(Lsa::header).collect()
}
