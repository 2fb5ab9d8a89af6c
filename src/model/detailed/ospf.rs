//! Process OSPF: hand each message to its process, and act on the timers.

use crate::base::Time;
use crate::model::{
    Amendment, Line, Lsa, Message, Neighbour, Node, Peer, PortId, State, Target, Timer,
};
use std::collections::BTreeSet;

impl<L: Lsa> Node<L> {
    /// Lines 4 to 13.
    pub(in crate::model) fn on_message(&mut self, sender: Peer, message: Message<L>) -> Line {
        match message {
            Message::Hello(heard) => self.on_hello(sender, &heard),
            Message::Description(description) => self.on_description(sender, &description),
            Message::Request(wanted) => self.on_request(sender, &wanted),
            Message::Update(lsas) => self.on_update(sender, lsas),
            Message::Ack(headers) => self.on_ack(sender, &headers),
        }
    }

    /// The guards of lines 15, 19, 26, 30, 34 and 38. A guard that cannot hold is due `NEVER`.
    pub(in crate::model) fn armed(&self) -> impl Iterator<Item = (Time, Timer)> + '_ {
        let when = |holds: bool, at: Time| if holds { at } else { Time::NEVER };
        let ports = || self.port_ids().zip(&self.ports);
        let hellos =
            ports().map(move |(id, port)| (when(port.active, port.hello_timer), Timer::Hello(id)));
        let of_neighbours = self.neighbours.iter().flat_map(move |neighbour| {
            let Neighbour { peer, state, requests, retransmissions, .. } = neighbour;
            let leads =
                *state == State::ExStart || (*state == State::Exchange && peer.id <= self.id);
            [
                (neighbour.inactivity_timer, Timer::Dead(*peer)),
                (when(leads, neighbour.dd_timer), Timer::Description(*peer)),
                (when(!requests.is_empty(), neighbour.request_timer), Timer::Request(*peer)),
                (
                    when(!retransmissions.is_empty(), neighbour.retransmission_timer),
                    Timer::Retransmit(*peer),
                ),
            ]
            .map(|(at, timer)| (at.just_after(), timer))
        });
        let acks = ports().map(move |(id, port)| {
            (when(!port.delayed_acks.is_empty(), port.ack_timer), Timer::Acks(id))
        });
        let of_lsas = [
            (self.refresh_timer, Timer::Refresh),
            (self.deferral_timer, Timer::Deferred),
            (self.max_age_timer, Timer::MaxAge),
        ];
        hellos.chain(of_neighbours).chain(of_lsas).chain(acks)
    }

    pub(in crate::model) fn on_timer(&mut self, timer: Timer) -> Line {
        match timer {
            Timer::Hello(port) => self.say_hello(port, Line::ospf(17)),
            Timer::Dead(peer) => self.bury(&self.dead_neighbours(peer)),
            Timer::Description(peer) => {
                self.neighbours[peer].dd_timer = self.retransmission_time(peer);
                self.send_description(peer, Line::ospf(28))
            }
            Timer::Request(peer) => self.request(peer),
            Timer::Retransmit(peer) => self.retransmit(peer),
            Timer::Refresh => self.refresh(),
            Timer::Deferred => self.originate_deferred(),
            Timer::Acks(port) => self.send_delayed_acks(port),
            Timer::MaxAge => self.flush_expired(),
        }
    }

    /// Lines 16 and 17.
    pub(in crate::model) fn say_hello(&mut self, port: PortId, line: Line) -> Line {
        self.ports[port.index()].hello_timer = self.now + self.port(port).hello_interval;
        let heard = self.neighbours.on(port).map(|neighbour| neighbour.peer.id).collect();
        self.send(Message::Hello(heard), (port, Target::All), line);
        line
    }

    /// `deadNBRS`, given one of them.
    pub(in crate::model) fn dead_neighbours(&self, one: Peer) -> Vec<Peer> {
        self.neighbours.peers(|other| other.peer == one || other.inactivity_timer < self.now)
    }

    /// Lines 20 to 24.
    pub(in crate::model) fn bury(&mut self, dead: &[Peer]) -> Line {
        dead.iter().for_each(|&peer| self.remove_neighbour(peer));
        let areas: BTreeSet<_> = dead.iter().map(|peer| self.port(peer.port).area).collect();
        for area in areas {
            self.originate(area, Line::ospf(24));
        }
        Line::ospf(24)
    }

    /// Lines 31 and 32. `sel` is the least.
    fn request(&mut self, peer: Peer) -> Line {
        const BYTES_EACH: usize = 12;
        let prompt = self.applies(Amendment::PromptRequests);
        let count = if prompt { (self.port(peer.port).room / BYTES_EACH).max(1) } else { 1 };
        let again = self.retransmission_time(peer);
        let neighbour = &mut self.neighbours[peer];
        neighbour.request_timer = again;
        let wanted: Vec<_> = neighbour.requests.values().take(count).copied().collect();
        if prompt {
            neighbour.awaited = wanted.iter().map(|header| header.key).collect();
        }
        self.send(Message::Request(wanted), peer, Line::ospf(32));
        Line::ospf(32)
    }

    /// Lines 35 and 36.
    fn retransmit(&mut self, peer: Peer) -> Line {
        let again = self.retransmission_time(peer);
        let overdue = match self.applies(Amendment::ArmedRetransmit) {
            true => self.neighbours[peer].take_overdue(self.now, again),
            false => {
                self.neighbours[peer].retransmission_timer = again;
                self.neighbours[peer].retransmissions.values().cloned().collect()
            }
        };
        let lsas: Vec<_> =
            overdue.iter().map(|one| self.copy_to_send(&one.lsa, one.installed)).collect();
        if !lsas.is_empty() {
            self.send(Message::Update(lsas), peer, Line::ospf(36));
        }
        Line::ospf(36)
    }
}
