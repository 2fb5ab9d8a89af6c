//! The links: who receives a packet, and when.

use crate::base::Time;
use crate::scenario::Conditions;
use crate::topology::{ChosenDrop, Link, LinkId, NodeId, Probability, Topology};
use crate::wire::{IP_HEADER_LEN, PacketType};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::time::Duration;

/// What a packet takes to cross a link that has no `delay`.
pub const LATENCY: Duration = Duration::from_millis(1);
/// A silence that parts one flood from the next.
const PAUSE: Duration = Duration::from_millis(500);

/// An IP packet of protocol 89.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub ttl: u8,
    pub payload: Vec<u8>,
}

impl Datagram {
    pub fn packet_type(&self) -> Option<PacketType> {
        PacketType::from_number(*self.payload.get(1)?)
    }

    fn is_work(&self) -> bool {
        self.packet_type() != Some(PacketType::Hello)
    }
}

pub struct Arrival {
    pub node: NodeId,
    pub interface: usize,
    pub datagram: Rc<Datagram>,
}

/// One end of a link.
#[derive(Clone, Copy)]
pub struct Place {
    pub link: LinkId,
    pub end: usize,
}

pub struct Medium {
    /// In the order of sending, for each time of arrival.
    flying: BTreeMap<Time, Vec<Arrival>>,
    /// How many of those are not Hellos.
    work: usize,
    /// How many that are not Hellos have been sent since the last pause, and when the last arrives.
    unbroken_work: u64,
    last_work: Time,
    links: Vec<LinkState>,
    random: ChaCha8Rng,
}

#[derive(Default)]
struct LinkState {
    /// Each rule, and how many packets it has matched.
    drops: Vec<(ChosenDrop, u32)>,
    /// A link keeps its packets in order, even when its delay is shortened.
    last_arrival: Time,
}

impl Medium {
    pub fn new(topology: &Topology, random: ChaCha8Rng) -> Self {
        let links = topology.links.iter().map(|_| LinkState::default()).collect();
        let mut medium = Self {
            flying: BTreeMap::new(),
            work: 0,
            unbroken_work: 0,
            last_work: Time::ZERO,
            links,
            random,
        };
        for (id, link) in topology.links.iter().enumerate() {
            medium.set_drops(id, &link.drops);
        }
        medium
    }

    pub fn set_drops(&mut self, link: LinkId, drops: &[ChosenDrop]) {
        self.links[link].drops = drops.iter().map(|rule| (rule.clone(), 0)).collect();
    }

    /// Sends a packet to the end `to`, or else to all. False if it was for somebody, and nobody
    /// gets it.
    pub fn carry(
        &mut self,
        now: Time,
        (link, conditions): (&Link, &Conditions),
        from: Place,
        to: Option<usize>,
        datagram: &Rc<Datagram>,
    ) -> bool {
        let (condition, sender) = (conditions.link(from.link), &link.ends[from.end]);
        let state = &mut self.links[from.link];
        let is_chosen = state.chooses(sender.node, datagram);
        state.last_arrival = state.last_arrival.max(now + LATENCY + condition.delay);
        let time = state.last_arrival;
        let size = (IP_HEADER_LEN + datagram.payload.len()).min(sender.interface.mtu.into());
        let (mut addressed, mut reached) = (false, false);
        for end in to.map_or(0..link.ends.len(), |end| end..end + 1).filter(|&end| end != from.end)
        {
            let receiver = &link.ends[end];
            addressed = true;
            let fits = size <= receiver.interface.mtu.into();
            if is_chosen || !fits || !condition.carries(from.end, end) || self.loses(condition.loss)
            {
                continue;
            }
            reached = true;
            let (node, interface) = (receiver.node, receiver.port);
            self.schedule(time, Arrival { node, interface, datagram: datagram.clone() });
        }
        reached || !addressed
    }

    pub fn schedule(&mut self, time: Time, arrival: Arrival) {
        if arrival.datagram.is_work() {
            if time > self.last_work + PAUSE {
                self.unbroken_work = 0;
            }
            self.last_work = self.last_work.max(time);
            self.work += 1;
            self.unbroken_work += 1;
        }
        self.flying.entry(time).or_default().push(arrival);
    }

    pub fn next_arrival(&self) -> Time {
        self.flying.first_key_value().map_or(Time::NEVER, |(&time, _)| time)
    }

    pub fn arrivals_at(&mut self, time: Time) -> Vec<Arrival> {
        let arrivals = self.flying.remove(&time).unwrap_or_default();
        self.work -= arrivals.iter().filter(|arrival| arrival.datagram.is_work()).count();
        arrivals
    }

    /// The packets in flight that are not Hellos.
    pub fn work(&self) -> usize {
        self.work
    }

    pub fn unbroken_work(&self) -> u64 {
        self.unbroken_work
    }

    fn loses(&mut self, loss: Probability) -> bool {
        loss != Probability::NEVER && self.random.next_u32() % Probability::ALWAYS.0 < loss.0
    }
}

impl LinkState {
    fn chooses(&mut self, sender: NodeId, datagram: &Datagram) -> bool {
        let matches = |rule: &ChosenDrop| {
            rule.from.is_none_or(|from| from == sender)
                && rule.packet.is_none_or(|wanted| datagram.payload.get(1) == Some(&(wanted as u8)))
        };
        let matching = self.drops.iter_mut().filter(|(rule, _)| matches(rule));
        matching.fold(false, |chosen, (rule, count)| {
            *count = count.saturating_add(1);
            chosen || rule.nth.is_empty() || rule.nth.contains(count)
        })
    }
}
