//! Kernels joined by links, in the paper's discrete time: a message takes one tick.

use crate::base::{RouterId, Stamp, Time};
use crate::model::{
    Amendments, Intervals, Line, Message, Node, Peer, Port, PortId, State, Target, Triple,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

pub fn ticks(count: u32) -> Duration {
    Stamp::TICK * count
}

pub fn peer(id: u32) -> Peer {
    Peer { port: PortId(0), id: RouterId(id) }
}

/// The paper's router: one set of neighbours. Hello 10, dead 44, retransmit 5.
pub fn node(id: u32, amendments: Amendments, now: Time) -> Node<Triple> {
    let port = Port::new(ticks(10), ticks(44), ticks(5));
    let mut node = Node::new(RouterId(id), amendments, vec![port], now);
    node.intervals =
        Intervals { min_ls_interval: ticks(20), min_ls_arrival: ticks(4), ..node.intervals };
    node
}

#[derive(Clone, Debug)]
pub struct Sent {
    pub tick: u32,
    pub from: u32,
    pub to: u32,
    pub message: Message<Triple>,
}

pub struct Network {
    pub amendments: Amendments,
    pub simple: bool,
    pub links: BTreeSet<(u32, u32)>,
    /// The tick at which each router boots; 0 if it is not listed.
    pub boots: BTreeMap<u32, u32>,
    pub nodes: BTreeMap<u32, Node<Triple>>,
    pub tick: u32,
    pub loss: f64,
    pub log: Vec<Sent>,
    pub lines: BTreeSet<Line>,
    pub random: ChaCha8Rng,
    in_flight: Vec<Sent>,
}

impl Network {
    pub fn new(amendments: Amendments, links: &[(u32, u32)]) -> Self {
        Self {
            amendments,
            simple: false,
            links: links.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect(),
            boots: BTreeMap::new(),
            nodes: BTreeMap::new(),
            tick: 0,
            loss: 0.0,
            log: Vec::new(),
            lines: BTreeSet::new(),
            random: ChaCha8Rng::seed_from_u64(0),
            in_flight: Vec::new(),
        }
    }

    /// A connected network of 3 to 6 routers that boot within 200 ticks.
    pub fn random(amendments: Amendments, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let count = random.random_range(3..=6);
        let mut links: Vec<_> = (2..=count).map(|id| (random.random_range(1..id), id)).collect();
        let pairs = (1..=count).flat_map(|a| (1..a).map(move |b| (a, b)));
        links.extend(pairs.filter(|_| random.random_bool(0.3)));
        let boots = (1..=count).map(|id| (id, random.random_range(0..200))).collect();
        Self { boots, random, ..Self::new(amendments, &links) }
    }

    pub fn now(&self) -> Time {
        Time::from(ticks(self.tick + 1))
    }

    pub fn cut(&mut self, a: u32, b: u32) {
        self.links.retain(|&link| link != (a, b) && link != (b, a));
    }

    /// Has a router lose all its state, and boot again on the next tick.
    pub fn restart(&mut self, id: u32) {
        self.nodes.remove(&id);
    }

    pub fn run_until(&mut self, end: u32) -> &mut Self {
        while self.tick < end {
            self.run_tick();
            self.tick += 1;
        }
        self
    }

    fn run_tick(&mut self) {
        let now = self.now();
        for &(id, _) in &self.links {
            if self.boots.get(&id).is_none_or(|&boot| boot <= self.tick) {
                let boot = || {
                    let mut node = node(id, self.amendments, now);
                    node.simple = self.simple;
                    node
                };
                self.nodes.entry(id).or_insert_with(boot);
            }
        }
        for sent in std::mem::take(&mut self.in_flight) {
            if let Some(node) =
                self.nodes.get_mut(&sent.to).filter(|_| !self.random.random_bool(self.loss))
            {
                node.enqueue(peer(sent.from), sent.message);
            }
        }
        for (&from, node) in &mut self.nodes {
            while let Some(step) = node.handle_next(now).or_else(|| node.fire(now, node.due(now)?))
            {
                self.lines.extend(step.via.into_iter().chain([step.line]));
            }
            node.notices.clear();
            while let Some(outgoing) = node.poll_outgoing() {
                self.lines.insert(outgoing.line);
                for &(_, to) in self.links.range((from, 0)..(from + 1, 0)) {
                    if [Target::All, Target::Neighbour(RouterId(to))].contains(&outgoing.target) {
                        let message = outgoing.message.clone();
                        self.in_flight.push(Sent { tick: self.tick, from, to, message });
                    }
                }
            }
        }
        self.log.extend(self.in_flight.iter().cloned());
    }

    /// The DBDs, requests, updates and acknowledgements sent from tick `since` on.
    pub fn counts(&self, since: u32) -> [usize; 4] {
        let mut counts = [0; 4];
        for sent in self.log.iter().filter(|sent| sent.tick >= since) {
            match sent.message {
                Message::Hello(_) => {}
                Message::Description(_) => counts[0] += 1,
                Message::Request(_) => counts[1] += 1,
                Message::Update(_) => counts[2] += 1,
                Message::Ack(_) => counts[3] += 1,
            }
        }
        counts
    }

    pub fn all_full(&self) -> bool {
        let state = |(a, b): &(u32, u32)| self.nodes[a].neighbours.state(peer(*b));
        self.links.iter().all(|link| state(link) == Some(State::Full))
    }

    /// Every LSDB holds the same instances, and they list exactly the links that there are.
    pub fn lsdbs_are_true(&self) -> bool {
        let contents = |node: &Node<Triple>| -> Vec<_> {
            let lsas = node.lsdb.iter().map(|(_, entry)| &entry.lsa);
            lsas.map(|lsa| (lsa.origin.0, lsa.stamp, lsa.neighbours.clone())).collect()
        };
        let all: BTreeSet<_> = self.nodes.values().map(contents).collect();
        let listed =
            all.iter().flatten().flat_map(|(origin, _, ids)| ids.iter().map(|id| (*origin, id.0)));
        all.len() == 1 && listed.collect::<BTreeSet<_>>() == self.links
    }

    pub fn has_converged(&self) -> bool {
        self.all_full() && self.lsdbs_are_true() && self.nodes.values().all(Node::is_quiet)
    }
}
