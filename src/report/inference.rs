//! Neighbour states read from packets alone, for routers that cannot be asked, RFC 2328 §10.3.
//!
//! What a router sends shows its state; what it is sent is taken to arrive, unless marked as lost.

use super::contents::Facts;
use super::recording::{Change, Packet, Recording};
use crate::base::{RouterId, Stamp, Time};
use crate::topology::{Action, NeighbourState as State};
use crate::wire::PacketType;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::time::Duration;

/// A link with more routers than this is damage or noise, and its pairs would be countless.
const LARGEST_LAN: usize = 256;

/// A node, one of its links, and a neighbour there.
type Pair = (usize, usize, usize);

/// What a node probably holds of one neighbour.
struct View {
    state: State,
    /// The sequence number of its last DBD, once that had the M bit clear.
    described: Option<u32>,
    /// By LSA, what the neighbour has described and this node lacks.
    wanted: FxHashMap<u32, Stamp>,
    /// The two already heard each other when the capture began.
    predates: bool,
}

struct Inference<'a> {
    recording: &'a Recording,
    views: BTreeMap<Pair, View>,
    /// By node and LSA.
    held: FxHashMap<(usize, u32), Stamp>,
    /// By node and link, when its neighbours give it up unless another Hello comes.
    expiries: FxHashMap<(usize, usize), Time>,
    /// By node and link, those whose last Hello was lost: they are given up, and are still there.
    unheard: FxHashSet<(usize, usize)>,
    due: BinaryHeap<Reverse<(Time, usize, usize)>>,
    position: usize,
    now: Time,
    changes: Vec<Change>,
}

pub fn changes(recording: &Recording) -> Vec<Change> {
    if !recording.cast.nodes.iter().any(|node| node.inferred) {
        return Vec::new();
    }
    let mut inference = Inference {
        recording,
        views: BTreeMap::new(),
        held: FxHashMap::default(),
        expiries: FxHashMap::default(),
        unheard: FxHashSet::default(),
        due: BinaryHeap::new(),
        position: 0,
        now: Time::ZERO,
        changes: Vec::new(),
    };
    let mut marks = recording.marks.iter().peekable();
    for packet in &recording.packets {
        while let Some(mark) = marks.next_if(|mark| mark.time <= packet.time) {
            inference.advance(mark.time);
            inference.on_action(&mark.action);
        }
        inference.advance(packet.time);
        inference.on_packet(packet);
    }
    for mark in marks {
        inference.advance(mark.time);
        inference.on_action(&mark.action);
    }
    inference.advance(recording.settled);
    inference.changes
}

impl<'a> Inference<'a> {
    fn advance(&mut self, time: Time) {
        while let Some(&Reverse((due, node, link))) =
            self.due.peek().filter(|next| next.0.0 <= time)
        {
            self.due.pop();
            if self.expiries.get(&(node, link)) == Some(&due) {
                self.now = due;
                for other in self.others(link, node) {
                    self.set((other, link, node), State::Down);
                    if !self.unheard.contains(&(node, link)) {
                        self.set((node, link, other), State::Down);
                    }
                }
            }
        }
        self.now = time;
    }

    fn on_action(&mut self, action: &Action) {
        let is_hit = |&&(node, link, _): &&Pair| match action {
            Action::LinkDown { link: down, nodes } => {
                let is_wire = self.recording.cast.links[link].ends.len() <= 2;
                link == *down && (is_wire || nodes.contains(&node))
            }
            Action::NodeStop { node: stopped, .. } => node == *stopped,
            _ => false,
        };
        for pair in self.views.keys().filter(is_hit).copied().collect::<Vec<_>>() {
            self.set(pair, State::Down);
        }
    }

    fn on_packet(&mut self, packet: &'a Packet) {
        self.position += 1;
        let facts = &self.recording.contents.fields.values[packet.fields as usize].facts;
        match *facts {
            Facts::Hello { ref heard, dead } => self.hello_sent(packet, heard, dead),
            Facts::Dbd { init, more, sequence } => self.dbd_sent(packet, init, more, sequence),
            Facts::None => self.flooding_sent(packet),
        }
        if packet.kind != Some(PacketType::Request) {
            self.hold(packet.from, packet);
        }
        for to in self.receivers(packet).filter(|_| !packet.lost) {
            match *facts {
                Facts::Hello { ref heard, .. } => self.hello_received(packet, to, heard),
                Facts::Dbd { init: false, .. } => self.dbd_received(packet, to),
                _ if packet.kind == Some(PacketType::Update) => self.hold(to, packet),
                _ => {}
            }
        }
    }

    fn hello_sent(&mut self, packet: &Packet, heard: &[RouterId], dead: Duration) {
        let (node, link, expiry) = (packet.from, packet.link, self.now + dead);
        let is_first = !self.expiries.contains_key(&(node, link));
        if packet.lost && !is_first {
            self.unheard.insert((node, link));
        } else {
            self.unheard.remove(&(node, link));
            self.expiries.insert((node, link), expiry);
            self.due.push(Reverse((expiry, node, link)));
        }
        for other in self.others(link, node) {
            let pair = (node, link, other);
            // A router may notice a death a little late, and has then not met the neighbour anew.
            let is_dead = self.expiries.get(&(other, link)).is_some_and(|&due| due <= self.now);
            if !self.is_among(other, heard) {
                self.set(pair, State::Down);
            } else if self.view(pair).state == State::Down && !is_dead {
                self.view(pair).predates = is_first && !self.expiries.contains_key(&(other, link));
                self.set(pair, State::Init);
            }
        }
    }

    fn hello_received(&mut self, packet: &Packet, to: usize, heard: &[RouterId]) {
        let pair = (to, packet.link, packet.from);
        match (self.is_among(to, heard), self.view(pair).state) {
            (true, state) if state < State::TwoWay => self.set(pair, State::TwoWay),
            (false, state) if state >= State::TwoWay => self.set(pair, State::Init),
            _ => {}
        }
    }

    fn dbd_sent(&mut self, packet: &Packet, init: bool, more: bool, sequence: u32) {
        let Some(to) = packet.to else { return };
        let pair = (packet.from, packet.link, to);
        if init {
            self.set(pair, State::ExStart);
        } else {
            let state = self.view(pair).state.max(State::Exchange);
            self.set(pair, state);
            self.view(pair).described = (!more).then_some(sequence);
        }
    }

    fn dbd_received(&mut self, packet: &'a Packet, to: usize) {
        let (pair, reverse) = ((to, packet.link, packet.from), (packet.from, packet.link, to));
        for (key, stamp) in self.instances(packet) {
            if self.held.get(&(to, key)).is_none_or(|&held| held < stamp) {
                self.view(pair).wanted.insert(key, stamp);
            }
        }
        let described = self.view(pair).described;
        if described.is_some() && described == self.view(reverse).described {
            for side in [reverse, pair] {
                let view = self.view(side);
                let next = if view.wanted.is_empty() { State::Full } else { State::Loading };
                if view.state == State::Exchange {
                    self.set(side, next);
                }
            }
        }
    }

    /// Flooding between two whose exchange came before the capture shows that it ended well.
    fn flooding_sent(&mut self, packet: &Packet) {
        let floods = matches!(packet.kind, Some(PacketType::Update | PacketType::Ack));
        let Some(to) = packet.to.filter(|_| floods) else { return };
        let sides = [(packet.from, packet.link, to), (to, packet.link, packet.from)];
        if sides.iter().any(|&side| self.view(side).predates) {
            sides.into_iter().for_each(|side| self.set(side, State::Full));
        }
    }

    fn hold(&mut self, node: usize, packet: &'a Packet) {
        let mut loaded = Vec::new();
        for (key, stamp) in self.instances(packet) {
            let held = self.held.entry((node, key)).or_insert(Stamp::ANY);
            if *held >= stamp {
                continue;
            }
            *held = stamp;
            for (&pair, view) in self.views.range_mut((node, 0, 0)..(node + 1, 0, 0)) {
                if view.wanted.get(&key).is_some_and(|&wanted| wanted <= stamp) {
                    view.wanted.remove(&key);
                    let is_done = view.wanted.is_empty() && view.state == State::Loading;
                    loaded.extend(is_done.then_some(pair));
                }
            }
        }
        loaded.into_iter().for_each(|pair| self.set(pair, State::Full));
    }

    fn set(&mut self, pair: Pair, state: State) {
        let view = self.view(pair);
        if state == State::Down || state == State::ExStart {
            view.wanted.clear();
            (view.described, view.predates) = (None, false);
        }
        let (node, link, neighbour) = pair;
        let is_new = std::mem::replace(&mut view.state, state) != state;
        if is_new && self.recording.cast.nodes[node].inferred {
            let (position, time) = (self.position, self.now);
            self.changes.push(Change { position, time, link, node, neighbour, state, cause: None });
        }
    }

    fn view(&mut self, pair: Pair) -> &mut View {
        self.views.entry(pair).or_insert_with(|| View {
            state: State::Down,
            described: None,
            wanted: FxHashMap::default(),
            predates: false,
        })
    }

    fn is_among(&self, node: usize, ids: &[RouterId]) -> bool {
        self.recording.cast.nodes[node].id.is_some_and(|id| ids.contains(&id))
    }

    fn others(&self, link: usize, node: usize) -> impl Iterator<Item = usize> + use<'a> {
        let ends = self.recording.cast.links[link].ends.iter().take(LARGEST_LAN);
        ends.copied().filter(move |&end| end != node)
    }

    fn receivers(&self, packet: &'a Packet) -> impl Iterator<Item = usize> + use<'a> {
        self.others(packet.link, packet.from).filter(|&end| packet.to.is_none_or(|to| to == end))
    }

    fn instances(&self, packet: &'a Packet) -> impl Iterator<Item = (u32, Stamp)> + use<'a> {
        let lsas = &self.recording.contents.lsas.values;
        let numbers = packet.lsas.iter().step_by(2);
        numbers.map(|&number| (lsas[number as usize].key, lsas[number as usize].stamp))
    }
}
