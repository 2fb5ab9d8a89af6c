//! Packets that cannot be trusted or read: bad checksums, malformed packets, short snaps.

use super::Verifier;
use super::findings::{Pending, Unknown};
use super::flooding::ACK_DELAY;
use super::verdict::Finding;
use crate::base::{LsaHeader, RouterId};
use crate::trace::capture::{Datagram, counted};
use crate::trace::listing::instance;
use crate::wire::{DecodeError, PACKET_HEADER_LEN, PacketType};
use std::collections::BTreeMap;
use std::net::Ipv4Addr;

/// Past so many senders of damage, it is only counted.
const MOST_SENDERS: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Packet,
    Lsa,
    Malformed,
}

/// The first finding of each kind for each sender on a link, and how many there were.
#[derive(Default)]
pub struct Damage(BTreeMap<(u32, Ipv4Addr, Kind), (Pending, u64)>);

impl Verifier {
    pub(super) fn unreadable(&mut self, datagram: &Datagram, error: &DecodeError) -> Unknown {
        self.blind(datagram.envelope.link);
        if datagram.is_snapped() {
            return Unknown::Snapped;
        }
        if !checksum_holds(datagram.payload) {
            return self.damaged_packet(datagram);
        }
        let text = |id| format!("{id} sends a malformed packet: {error}");
        self.note_damage(datagram, Kind::Malformed, text);
        Unknown::Damaged
    }

    pub(super) fn damaged_packet(&mut self, datagram: &Datagram) -> Unknown {
        let name = datagram.payload.get(1).copied().and_then(PacketType::from_number);
        let (name, payload) = (name.map_or("OSPF", PacketType::name), datagram.payload);
        let stated =
            payload.get(12..14).map_or(0, |bytes| u16::from_be_bytes([bytes[0], bytes[1]]));
        let right = checksum(payload).unwrap_or(0);
        self.blind(datagram.envelope.link);
        self.note_damage(datagram, Kind::Packet, |id| {
            format!("{id}'s {name} packet has the checksum {stated:#06x}, where its bytes give {right:#06x}")
        });
        Unknown::Damaged
    }

    pub(super) fn damaged_lsa(&mut self, port: usize, header: &LsaHeader) {
        let port = &self.net.ports[port];
        let (place, lsa) = ((port.link, port.address, Kind::Lsa), instance(header));
        let text = format!(
            "{} floods {lsa}, whose bytes do not give its checksum {:#06x}",
            port.id, header.checksum
        );
        self.damage.add(place, Pending::new("bad-checksum", "§13", self.at, port, text));
        self.blind(place.0);
    }

    fn note_damage(&mut self, datagram: &Datagram, kind: Kind, text: impl Fn(RouterId) -> String) {
        let (link, source) = (datagram.envelope.link, datagram.envelope.source);
        // The router ID in a damaged packet may be the damage.
        let mut ports =
            self.net.link_mut(link).ports.clone().into_iter().map(|port| &self.net.ports[port]);
        let stated = datagram.payload.get(4..).and_then(|rest| rest.first_chunk().copied());
        let stated = RouterId(stated.map_or(0, u32::from_be_bytes));
        let router = ports.rfind(|port| port.address == source).map_or(stated, |port| port.id);
        let finding = Finding {
            code: if kind == Kind::Malformed { "malformed-packet" } else { "bad-checksum" },
            frame: self.at.frame,
            time: self.at.time.as_secs_f64(),
            link: String::new(),
            router,
            neighbor: None,
            message: text(router),
            process: None,
            line: None,
            rfc: if kind == Kind::Malformed { "§A.3" } else { "§8.2" },
        };
        let doubt = super::findings::Doubt::None;
        self.damage.add((link, source, kind), Pending { finding, link, doubt });
    }

    /// Its receiver may have got the packet whole, or not at all: the shadows cannot follow.
    fn blind(&mut self, link: u32) {
        let now = self.at.time;
        let link = self.net.link_mut(link);
        (link.blind_until, link.losses) = (now + ACK_DELAY, link.losses + 1);
        for port in link.ports.clone() {
            for view in self.net.ports[port].views.clone() {
                self.net.views[view].adjacency.lose_thread(true);
            }
        }
    }

    pub(super) fn report_damage(&mut self) {
        for ((_, _, kind), (mut first, count)) in std::mem::take(&mut self.damage.0) {
            let noun = if kind == Kind::Lsa { "LSA" } else { "packet" };
            let more = match count {
                1 => String::new(),
                _ => format!(" ({} in all)", counted(count, noun)),
            };
            let fix = match kind {
                Kind::Packet => " Check the link and its interfaces for errors.",
                Kind::Lsa => {
                    " The packet around it is whole, so look at that router, or at one before it."
                }
                Kind::Malformed => "",
            };
            first.finding.message += &format!("{more}.{fix}");
            match kind {
                Kind::Malformed => self.findings.violate(first),
                _ => self.findings.diagnose(first),
            }
        }
    }
}

impl Damage {
    fn add(&mut self, place: (u32, Ipv4Addr, Kind), first: Pending) {
        if self.0.len() < MOST_SENDERS || self.0.contains_key(&place) {
            self.0.entry(place).or_insert((first, 0)).1 += 1;
        }
    }
}

/// §D.4.1, for a packet that may not decode. `None` if it has no checksum.
fn checksum(payload: &[u8]) -> Option<u16> {
    let header =
        payload.first_chunk::<PACKET_HEADER_LEN>().filter(|header| header[14..16] != [0, 2])?;
    let length = usize::from(u16::from_be_bytes([header[2], header[3]]));
    let mut sum = internet_checksum::Checksum::new();
    for part in [
        &header[..12],
        &header[14..16],
        &payload[PACKET_HEADER_LEN..length.clamp(PACKET_HEADER_LEN, payload.len())],
    ] {
        sum.add_bytes(part);
    }
    Some(u16::from_be_bytes(sum.checksum()))
}

fn checksum_holds(payload: &[u8]) -> bool {
    checksum(payload).is_none_or(|right| payload[12..14] == right.to_be_bytes())
}
