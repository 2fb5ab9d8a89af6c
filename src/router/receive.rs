//! From a packet to the kernel's message: the checks of §8.2, §10.5, §10.6 and §13.

use super::interface::{Declared, Heard, Interface};
use super::{Dropped, Router};
use crate::base::{LsaHeader, Options, Stamp, Time};
use crate::model::{Amendment, Description, Line, Message, Peer, PortId, Role, State};
use crate::wire::{
    self, ALL_D_ROUTERS, ALL_SPF_ROUTERS, AuthField, Dbd, Decoded, Hello, LSA_HEADER_LEN, Lsa,
    LsaPool, Packet, PacketBody,
};
use std::net::Ipv4Addr;

impl Router {
    /// Takes the payload of an IP packet, and runs its process but no timer.
    ///
    /// An error has been counted, and is for the caller to log. Where it concerns one LSA, the
    /// rest of the update was taken.
    pub fn receive(
        &mut self,
        now: Time,
        interface: usize,
        source: Ipv4Addr,
        destination: Ipv4Addr,
        payload: &[u8],
        pool: &mut LsaPool,
    ) -> Result<(), Dropped> {
        let Some(port) =
            self.physical(interface).filter(|&port| self.hears(port, source, destination))
        else {
            return Ok(());
        };
        let (mut port, mut router) = (port, None);
        let outcome = wire::decode(payload, pool).map_err(Dropped::from).and_then(|decoded| {
            if !decoded.checksum_ok {
                return Err(Dropped::Checksum);
            }
            router = Some(decoded.packet.router_id);
            port = self.attribute(port, source, destination, &decoded.packet)?;
            self.interfaces[port.index()].config.auth.check(&decoded, payload)?;
            self.admit(now, port, source, decoded)
        });
        if let Err(reason) = &outcome {
            *self.counters.dropped.entry(reason.code().into()).or_default() += 1;
            self.interfaces[port.index()].note(source, router, reason.clone());
        }
        outcome
    }

    /// False for what is nothing wrong and yet not for this router.
    fn hears(&self, port: PortId, source: Ipv4Addr, destination: Ipv4Addr) -> bool {
        let role = self.node.port(port).election().map(|result| result.role(self.config.id));
        self.node.port(port).active
            && source != self.interfaces[port.index()].address()
            && (destination != ALL_D_ROUTERS || role.is_some_and(|role| role != Role::Other))
    }

    /// §8.2: the interface or virtual link that a packet belongs to.
    fn attribute(
        &self,
        port: PortId,
        source: Ipv4Addr,
        destination: Ipv4Addr,
        packet: &Packet,
    ) -> Result<PortId, Dropped> {
        let interface = &self.interfaces[port.index()];
        let config = &interface.config;
        if !matches!(destination, ALL_SPF_ROUTERS | ALL_D_ROUTERS)
            && !self.is_own_address(destination)
        {
            return Err(Dropped::Destination(destination));
        }
        if packet.router_id == self.config.id {
            return Err(Dropped::DuplicateId(packet.router_id));
        }
        if packet.area != config.area {
            let leads_there = |one: &Interface| {
                one.config.area == packet.area
                    && one.tunnel.is_some_and(|tunnel| {
                        (tunnel.transit_area, tunnel.neighbour) == (config.area, packet.router_id)
                    })
            };
            let tunnel = self.interfaces.iter().position(leads_there);
            let mismatch = Dropped::Area { ours: config.area, theirs: packet.area };
            return tunnel.map(|index| PortId(index as u16)).ok_or(mismatch);
        }
        if !interface.is_point_to_point() && !config.address.contains(&source) {
            return Err(Dropped::Subnet(config.address.trunc()));
        }
        Ok(port)
    }

    /// Checks an authentic packet against its sender's past, and hands it to the kernel.
    fn admit(
        &mut self,
        now: Time,
        port: PortId,
        source: Ipv4Addr,
        decoded: Decoded,
    ) -> Result<(), Dropped> {
        let sender = Peer { port, id: decoded.packet.router_id };
        let interface = &mut self.interfaces[port.index()];
        if !interface.up {
            return Ok(());
        }
        let sequence = match decoded.auth {
            AuthField::Cryptographic { sequence, .. } => sequence,
            _ => 0,
        };
        let before = interface.heard.get(&sender.id).copied();
        match before {
            Some(heard) if heard.address != source && !interface.is_point_to_point() => {
                return Err(Dropped::DuplicateId(sender.id));
            }
            Some(heard) if sequence < heard.crypto_sequence => {
                return Err(Dropped::Replay { last: heard.crypto_sequence, theirs: sequence });
            }
            None if interface.heard.len() >= Interface::MAX_NEIGHBOURS => {
                return Err(Dropped::TooManyNeighbours(Interface::MAX_NEIGHBOURS));
            }
            _ => {}
        }
        interface.heard.entry(sender.id).and_modify(|heard| heard.crypto_sequence = sequence);
        let packet_type = decoded.packet.body.packet_type();
        let mut outcome = Ok(());
        let mut heard = Heard {
            address: source,
            priority: 0,
            declared: Declared::NOBODY,
            crypto_sequence: sequence,
        };
        let message = match decoded.packet.body {
            PacketBody::Hello(hello) => {
                self.check_hello(port, &hello)?;
                heard.priority = hello.priority;
                heard.declared = Declared { designated: hello.designated, backup: hello.backup };
                Message::Hello(hello.neighbours)
            }
            PacketBody::Dbd(dbd) => Message::Description(self.read_dbd(sender, dbd)?),
            // The packet has no room for a stamp, so any instance will do.
            PacketBody::Request(keys) => Message::Request(
                keys.into_iter().map(|key| LsaHeader::bare(key, Stamp::ANY)).collect(),
            ),
            PacketBody::Update(mut lsas) => {
                lsas.retain(|lsa| check_lsa(lsa).map_err(|reason| outcome = Err(reason)).is_ok());
                Message::Update(lsas)
            }
            PacketBody::Ack(headers) => Message::Ack(headers),
        };
        self.counters.received[packet_type.index()] += 1;
        self.deliver(now, sender, message, heard, before);
        outcome
    }

    fn deliver(
        &mut self,
        now: Time,
        sender: Peer,
        message: Message<Lsa>,
        heard: Heard,
        before: Option<Heard>,
    ) {
        let is_hello = matches!(message, Message::Hello(_));
        let consumed = self.node.journal.is_some().then(|| (sender, message.clone()));
        self.node.enqueue(sender, message);
        let Some(step) = self.node.handle_next(now) else { return };
        // The simple model meets a neighbour through a DBD too.
        if (is_hello || before.is_none()) && self.node.neighbours.get(sender).is_some() {
            self.interfaces[sender.port.index()].heard.insert(sender.id, heard);
        }
        self.conclude(now, step, consumed);
        if is_hello {
            if before.is_some_and(|before| before.address != heard.address) {
                self.outdate_routes(now);
            }
            self.review_hello(now, sender, before);
        }
        if step.line == Line::snmis(4) {
            self.note_problem(sender, Dropped::Restarted);
        } else if step.line == Line::hello(20) && before.is_some() {
            self.note_problem(sender, Dropped::OneWay);
        } else if step.line == Line::hello(17)
            && self.node.neighbours.state(sender) == Some(State::TwoWay)
        {
            self.interfaces[sender.port.index()].forgive(sender.id);
        }
    }

    fn check_hello(&self, port: PortId, hello: &Hello) -> Result<(), Dropped> {
        let interface = &self.interfaces[port.index()];
        let (mask, (hello_interval, dead_interval)) =
            (interface.config.address.netmask(), interface.intervals());
        let (ours, theirs) = (area_type(self.node.port(port).options), area_type(hello.options));
        if hello.mask != mask && !interface.is_point_to_point() {
            Err(Dropped::Mask { ours: mask, theirs: hello.mask })
        } else if hello.hello_interval != hello_interval {
            Err(Dropped::HelloInterval { ours: hello_interval, theirs: hello.hello_interval })
        } else if hello.dead_interval != dead_interval {
            Err(Dropped::DeadInterval { ours: dead_interval, theirs: hello.dead_interval })
        } else if ours != theirs {
            Err(Dropped::AreaType { ours, theirs })
        } else {
            Ok(())
        }
    }

    fn read_dbd(&mut self, sender: Peer, dbd: Dbd) -> Result<Description, Dropped> {
        let Dbd { mtu, options, init, more, master, sequence, headers } = dbd;
        let interface = &self.interfaces[sender.port.index()];
        let ours = interface.config.mtu;
        if !self.node.has(Amendment::DbdPaging) {
            // Some routers set M on a page that is not full, and have nothing more.
            if more && !init && headers.len() * LSA_HEADER_LEN > usize::from(mtu) / 2 {
                self.note_problem(sender, Dropped::NeedsPaging);
            }
        } else if mtu > ours && interface.tunnel.is_none() {
            return Err(Dropped::Mtu { ours, theirs: mtu });
        }
        Ok(Description { headers, sequence, init, more, master, options })
    }

    pub(super) fn note_problem(&mut self, Peer { port, id }: Peer, reason: Dropped) {
        let interface = &mut self.interfaces[port.index()];
        if let Some(heard) = interface.heard.get(&id) {
            interface.note(heard.address, Some(id), reason);
        }
    }
}

/// §13 (1). A malformed LSA is not passed on either: a peer would drop all that travels with it.
fn check_lsa(lsa: &Lsa) -> Result<(), Dropped> {
    let header = lsa.header();
    if !lsa.checksum_ok() {
        Err(Dropped::LsaChecksum(header.key))
    } else if header.stamp == Stamp::ANY || !lsa.is_well_formed() {
        Err(Dropped::LsaMalformed(header.key))
    } else {
        Ok(())
    }
}

fn area_type(options: Options) -> &'static str {
    match (options.has(Options::EXTERNAL), options.has(Options::NSSA)) {
        (true, false) => "normal",
        (false, false) => "a stub",
        (false, true) => "an NSSA",
        (true, true) => "both normal and an NSSA",
    }
}
