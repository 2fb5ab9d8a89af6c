//! From the kernel's message to packets: addresses, §8.1, and splitting at the MTU.

use super::config::NetworkType;
use super::interface::Interface;
use super::{Dropped, Router};
use crate::base::{Options, Stamp, Time};
use crate::model::{
    Amendment, Amendments, Description, Line, Message, Outgoing, Peer, PortId, Role, State, Target,
};
use crate::wire::{
    ALL_D_ROUTERS, ALL_SPF_ROUTERS, Dbd, Hello, LSA_HEADER_LEN, Lsa, Packet, PacketBody,
};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeMap;
use std::net::Ipv4Addr;

/// A packet to send as IP protocol 89. It may exceed the MTU; IP then fragments it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transmit {
    pub interface: usize,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub ttl: u8,
    pub payload: Vec<u8>,
    pub line: Line,
    pub amendments: Amendments,
}

/// The most headers that the largest IP datagram holds in a DBD, whatever its digest.
const MAX_HEADERS: usize = 3270;
const TUNNEL_TTL: u8 = 64;

type Addresses = SmallVec<[Ipv4Addr; 2]>;
type Bodies = SmallVec<[PacketBody; 1]>;

impl Router {
    /// The next packet to send.
    ///
    /// In the paper a message takes at least a tick, and on a veth it takes far less. Without
    /// `loading-done` that would hide the defect: two LSAs of the storm would share a stamp and end
    /// it. So such a router holds its messages for a tick, which also bounds the storm's rate.
    pub fn poll_transmit(&mut self, now: Time) -> Option<Transmit> {
        let paced = !self.node.simple && !self.node.has(Amendment::LoadingDone);
        if paced && self.transmits.is_empty() && !self.node.outbox.is_empty() {
            self.sending_ends = self.sending_ends.min(now + Stamp::TICK);
            if now < self.sending_ends {
                return None;
            }
            self.sending_ends = Time::NEVER;
            while let Some(outgoing) = self.node.poll_outgoing() {
                self.packetise(now, outgoing);
            }
        }
        self.poll_unpaced(now)
    }

    /// As [`Self::poll_transmit`], for a replay, whose script says when each message moves.
    pub fn poll_unpaced(&mut self, now: Time) -> Option<Transmit> {
        while self.transmits.is_empty() {
            let Some(outgoing) = self.node.poll_outgoing() else {
                self.transmits.shrink_to(4);
                return None;
            };
            self.packetise(now, outgoing);
        }
        self.transmits.pop_front()
    }

    fn packetise(&mut self, now: Time, outgoing: Outgoing<Lsa>) {
        let Outgoing { port, target, message, line, amendments } = outgoing;
        let destinations = self.destinations(port, target, matches!(message, Message::Hello(_)));
        let bodies = self.bodies(port, target, message);
        let sequence = self.wall_clock(now);
        let from = &self.interfaces[port.index()];
        let (interface, ttl) = match from.tunnel.and_then(|tunnel| tunnel.path) {
            Some((via, _)) => (via, TUNNEL_TTL),
            None => (port.index(), 1),
        };
        for body in bodies {
            self.counters.sent[body.packet_type().index()] += destinations.len() as u64;
            let packet = Packet { router_id: self.config.id, area: from.config.area, body };
            self.transmits.extend(destinations.iter().map(|&destination| Transmit {
                interface,
                source: from.address(),
                destination,
                ttl,
                payload: packet.encode(&from.config.auth, sequence),
                line,
                amendments,
            }));
        }
    }

    fn destinations(&self, port: PortId, target: Target, is_hello: bool) -> Addresses {
        let interface = &self.interfaces[port.index()];
        let address_of = |id| interface.heard.get(&id).map(|heard| heard.address);
        if let Some(tunnel) = interface.tunnel {
            return tunnel.path.map(|(_, address)| address).into_iter().collect();
        }
        match (interface.config.network, target) {
            _ if !interface.up => smallvec![],
            // A point-to-point interface on a shared link can still hear several routers.
            (NetworkType::PointToPoint, _) if interface.heard.len() <= 1 => {
                smallvec![ALL_SPF_ROUTERS]
            }
            (_, Target::Neighbour(id)) => address_of(id).into_iter().collect(),
            (NetworkType::Nbma, _) if is_hello => self.polled(port, interface),
            (NetworkType::Nbma, _) => {
                let adjacent =
                    self.node.neighbours.on(port).filter(|one| one.state >= State::Exchange);
                adjacent.filter_map(|one| address_of(one.peer.id)).collect()
            }
            (_, Target::All) => smallvec![ALL_SPF_ROUTERS],
            (_, Target::Designated) => smallvec![ALL_D_ROUTERS],
        }
    }

    /// §9.5.1: who gets Hellos on an NBMA network. The poll interval is the Hello interval.
    fn polled(&self, port: PortId, interface: &Interface) -> Addresses {
        let role = self.node.port(port).election().map(|result| result.role(self.config.id));
        let listed = interface.config.neighbours.iter().filter(|_| interface.config.priority > 0);
        let known: BTreeMap<_, _> = listed
            .map(|one| (one.address, one.priority))
            .chain(interface.heard.values().map(|heard| (heard.address, heard.priority)))
            .collect();
        let polled =
            known.into_iter().filter(|&(_, priority)| priority > 0 || role != Some(Role::Other));
        polled.map(|(address, _)| address).collect()
    }

    fn bodies(&mut self, port: PortId, target: Target, message: Message<Lsa>) -> Bodies {
        let interface = &self.interfaces[port.index()];
        let room = interface.room();
        match message {
            Message::Hello(neighbours) => {
                let (hello_interval, dead_interval) = interface.intervals();
                let mask = interface.config.address.netmask();
                smallvec![PacketBody::Hello(Hello {
                    mask: if interface.tunnel.is_some() { Ipv4Addr::UNSPECIFIED } else { mask },
                    hello_interval,
                    options: self.node.port(port).options.without(Options::OPAQUE),
                    priority: interface.config.priority,
                    dead_interval,
                    designated: interface.declared.designated,
                    backup: interface.declared.backup,
                    neighbours,
                })]
            }
            Message::Description(Description {
                mut headers,
                sequence,
                init,
                more,
                master,
                options,
            }) => {
                let mtu = if interface.tunnel.is_some() { 0 } else { interface.config.mtu };
                if let Target::Neighbour(id) = target
                    && headers.len() > MAX_HEADERS
                    && !self.node.has(Amendment::DbdPaging)
                {
                    headers.truncate(MAX_HEADERS);
                    self.note_problem(Peer { port, id }, Dropped::NeedsPaging);
                }
                smallvec![PacketBody::Dbd(Dbd {
                    mtu,
                    options,
                    init,
                    more,
                    master,
                    sequence,
                    headers
                })]
            }
            Message::Request(wanted) => {
                let keys = wanted.iter().map(|header| header.key).collect();
                split(keys, room, |_| 12, PacketBody::Request)
            }
            Message::Update(lsas) => {
                split(lsas, room.saturating_sub(4), Lsa::size, PacketBody::Update)
            }
            Message::Ack(headers) => split(headers, room, |_| LSA_HEADER_LEN, PacketBody::Ack),
        }
    }
}

/// Packs `items` into as few bodies as fit `room`, and at least one. An item is never cut.
fn split<T>(
    items: Vec<T>,
    room: usize,
    size: fn(&T) -> usize,
    body: fn(Vec<T>) -> PacketBody,
) -> Bodies {
    if items.iter().map(size).sum::<usize>() <= room {
        return smallvec![body(items)];
    }
    let (mut bodies, mut batch, mut used) = (Bodies::new(), Vec::new(), 0);
    for item in items {
        if used + size(&item) > room && !batch.is_empty() {
            bodies.push(body(std::mem::take(&mut batch)));
            used = 0;
        }
        used += size(&item);
        batch.push(item);
    }
    bodies.push(body(batch));
    bodies
}
