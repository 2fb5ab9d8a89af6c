//! The address plan, which is fixed so that users can predict it.

use super::NodeId;
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;

/// A node's router ID and loopback.
pub fn identity(node: NodeId) -> Ipv4Addr {
    Ipv4Addr::from_bits(Ipv4Addr::new(10, 255, 0, 1).to_bits() + node as u32)
}

/// Hands out subnets in link order. Every link takes its turn, with a subnet of its own or not.
#[derive(Default)]
pub struct Subnets {
    stubs: u32,
    wires: u32,
    lans: u32,
}

/// Subnets of one length: `room` of them from `first`, and the rest from `overflow`.
struct Pool {
    length: u8,
    first: Ipv4Addr,
    room: u32,
    overflow: Ipv4Addr,
}

const WIRES: Pool = Pool {
    length: 30,
    first: Ipv4Addr::new(10, 0, 0, 0),
    room: u32::MAX,
    overflow: Ipv4Addr::UNSPECIFIED,
};
const STUBS: Pool = Pool {
    length: 24,
    first: Ipv4Addr::new(10, 64, 0, 0),
    room: 64 << 8,
    overflow: Ipv4Addr::new(100, 64, 0, 0),
};
const LANS: Pool = Pool {
    length: 24,
    first: Ipv4Addr::new(10, 128, 0, 0),
    room: 127 << 8,
    overflow: Ipv4Addr::new(172, 31, 0, 0),
};

impl Subnets {
    /// The subnet of the next link, which has this many `ends`.
    pub fn next(&mut self, ends: usize) -> Ipv4Net {
        let (taken, pool) = match ends {
            1 => (&mut self.stubs, STUBS),
            2 => (&mut self.wires, WIRES),
            _ => (&mut self.lans, LANS),
        };
        let (base, index) = match taken.checked_sub(pool.room) {
            Some(past) => (pool.overflow, past),
            None => (pool.first, *taken),
        };
        *taken += 1;
        let network = base.to_bits() + (index << (32 - pool.length));
        Ipv4Net::new_assert(network.into(), pool.length)
    }
}

/// The name of a node's interface number `port`, from 0.
pub fn interface_name(port: usize) -> String {
    format!("eth{}", port + 1)
}
