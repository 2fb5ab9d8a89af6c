//! Finds the IP datagram in a frame, under whatever link layers and tunnels carry it.

use smallvec::SmallVec;
use std::fmt;
use std::net::Ipv4Addr;

/// One step of the way that tells a link from the others on the same interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Circuit {
    Vlan(u16),
    Dlci(u16),
    /// The kernel's interface index in a Linux cooked v2 header.
    Device(u32),
    /// Its two ends, the lower first.
    Tunnel(Ipv4Addr, Ipv4Addr),
    Vxlan(u32),
}

pub type Path = SmallVec<[Circuit; 2]>;

impl fmt::Display for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vlan(number) => write!(f, "VLAN {number}"),
            Self::Dlci(number) => write!(f, "DLCI {number}"),
            Self::Device(number) => write!(f, "device {number}"),
            Self::Tunnel(one, other) => write!(f, "tunnel {one}-{other}"),
            Self::Vxlan(number) => write!(f, "VXLAN {number}"),
        }
    }
}

/// What the bytes at hand start with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    Ethernet,
    /// The payload of a header that gave this EtherType.
    Typed(u16),
    Llc,
    Ppp,
    CiscoHdlc,
    FrameRelay,
    Cooked,
    CookedV2,
    Loopback,
    /// One byte that says which way the frame went, before PPP, HDLC or Frame Relay.
    Direction(u16),
    Gre,
    Udp,
    /// Of either version.
    Ip,
}

impl Layer {
    /// By the numbers of tcpdump's list of link-layer header types.
    pub fn of_link_type(link_type: u16) -> Option<Self> {
        Some(match link_type {
            0 | 108 => Self::Loopback,
            1 => Self::Ethernet,
            9 | 50 => Self::Ppp,
            12 | 14 | 101 | 228 | 229 => Self::Ip,
            104 | 112 => Self::CiscoHdlc,
            107 => Self::FrameRelay,
            113 => Self::Cooked,
            204 => Self::Direction(9),
            205 => Self::Direction(104),
            206 => Self::Direction(107),
            276 => Self::CookedV2,
            _ => return None,
        })
    }

    /// The layer inside an IPv4 datagram of this protocol, if it can be a tunnel.
    pub fn of_protocol(protocol: u8) -> Option<Self> {
        match protocol {
            4 | 41 => Some(Self::Ip),
            17 => Some(Self::Udp),
            47 => Some(Self::Gre),
            _ => None,
        }
    }
}

/// More headers than any real frame has; it bounds the work on a crafted one.
const MOST_HEADERS: usize = 16;

/// Strips headers down to the next IP datagram, adding the circuits that they name to `path`.
pub fn ip_datagram<'a>(mut layer: Layer, mut bytes: &'a [u8], path: &mut Path) -> Option<&'a [u8]> {
    for _ in 0..MOST_HEADERS {
        if layer == Layer::Ip {
            return Some(bytes);
        }
        let (inner, header_length) = strip(layer, bytes, path)?;
        (layer, bytes) = (inner, bytes.get(header_length..)?);
    }
    None
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

fn long(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().copied().map(u32::from_be_bytes)
}

/// The next layer and the length of this one's header.
fn strip(layer: Layer, bytes: &[u8], path: &mut Path) -> Option<(Layer, usize)> {
    let typed = |at: usize, length: usize| Some((Layer::Typed(word(bytes, at)?), length));
    match layer {
        Layer::Ip => Some((Layer::Ip, 0)),
        Layer::Ethernet => typed(12, 14),
        Layer::Typed(ether_type) => strip_typed(ether_type, bytes, path),
        Layer::Llc if bytes.starts_with(&[0xaa, 0xaa, 0x03]) => typed(6, 8),
        Layer::Llc => None,
        Layer::Ppp => strip_ppp(bytes),
        Layer::CiscoHdlc => typed(2, 4),
        Layer::FrameRelay => strip_frame_relay(bytes, path),
        Layer::Cooked => typed(14, 16),
        Layer::CookedV2 => {
            path.push(Circuit::Device(long(bytes, 4)?));
            typed(0, 20)
        }
        // The address family is in the writer's byte order; the IP version says as much.
        Layer::Loopback => Some((Layer::Ip, 4)),
        Layer::Direction(link_type) => Some((Layer::of_link_type(link_type)?, 1)),
        Layer::Gre => {
            // RFC 2890: a checksum, a key and a sequence number take four bytes each.
            let flags = word(bytes, 0)?;
            let length = 4 + 4 * (flags & 0xb000).count_ones() as usize;
            match word(bytes, 2)? {
                // ERSPAN type I has no header of its own, and no sequence number.
                0x88be if flags & 0x1000 == 0 => Some((Layer::Ethernet, length)),
                _ => typed(2, length),
            }
        }
        Layer::Udp if word(bytes, 2)? == 4789 => {
            path.push(Circuit::Vxlan(long(bytes, 12)? >> 8));
            Some((Layer::Ethernet, 16))
        }
        Layer::Udp => None,
    }
}

fn strip_typed(ether_type: u16, bytes: &[u8], path: &mut Path) -> Option<(Layer, usize)> {
    match ether_type {
        0x0800 | 0x86dd => Some((Layer::Ip, 0)),
        0x8100 | 0x88a8 | 0x9100 => {
            // VLAN 0 carries only a priority.
            let vlan = word(bytes, 0)? & 0x0fff;
            path.extend((vlan != 0).then_some(Circuit::Vlan(vlan)));
            Some((Layer::Typed(word(bytes, 2)?), 4))
        }
        0x8847 if long(bytes, 0)? & 0x100 == 0 => Some((Layer::Typed(0x8847), 4)),
        0x8847 => match *bytes.get(4)? >> 4 {
            // A pseudowire's control word, RFC 4385.
            0 => Some((Layer::Ethernet, 8)),
            _ => Some((Layer::Ip, 4)),
        },
        0x8864 => Some((Layer::Ppp, 6)),
        0x6558 => Some((Layer::Ethernet, 0)),
        0x88be => Some((Layer::Ethernet, 8)),
        0..=1500 => Some((Layer::Llc, 0)),
        _ => None,
    }
}

fn strip_ppp(bytes: &[u8]) -> Option<(Layer, usize)> {
    match bytes {
        [0xff, 0x03, ..] => Some((Layer::Ppp, 2)),
        [0x0f | 0x8f, 0x00, ..] => Some((Layer::CiscoHdlc, 0)),
        [0x00, 0x21 | 0x57, ..] => Some((Layer::Ip, 2)),
        [0x21 | 0x57, ..] => Some((Layer::Ip, 1)),
        [0x02, 0x81, ..] => Some((Layer::Typed(0x8847), 2)),
        _ => None,
    }
}

fn strip_frame_relay(bytes: &[u8], path: &mut Path) -> Option<(Layer, usize)> {
    let address = word(bytes, 0)?;
    path.push(Circuit::Dlci((address >> 10) << 4 | (address >> 4) & 0x0f));
    // The address ends with the first byte whose low bit is set.
    let length = 1 + bytes.iter().take(4).position(|byte| byte & 1 == 1)?;
    match bytes[length..] {
        // RFC 2427, by NLPID or by SNAP; otherwise Cisco's bare EtherType.
        [0x03, 0xcc | 0x8e, ..] => Some((Layer::Ip, length + 2)),
        [0x03, 0x00, 0xcc | 0x8e, ..] => Some((Layer::Ip, length + 3)),
        [0x03, 0x00, 0x80, ..] => Some((Layer::Typed(word(bytes, length + 6)?), length + 8)),
        [0x03, 0xcf, ..] => Some((Layer::Ppp, length + 2)),
        _ => Some((Layer::Typed(word(bytes, length)?), length + 2)),
    }
}

/// Whether an IPv6 datagram carries OSPF, which is then version 3.
pub fn is_ospf_v3(datagram: &[u8]) -> Option<bool> {
    let (mut next, mut at) = (*datagram.get(6)?, 40);
    for _ in 0..MOST_HEADERS {
        let length = match next {
            0 | 43 | 60 => 8 * (usize::from(*datagram.get(at + 1)?) + 1),
            44 => 8,
            51 => 4 * (usize::from(*datagram.get(at + 1)?) + 2),
            _ => break,
        };
        (next, at) = (*datagram.get(at)?, at + length);
    }
    Some(next == 89)
}
