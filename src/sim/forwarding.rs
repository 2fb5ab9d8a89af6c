//! What the kernel does in a lab: forwarding by the routes that a router has installed.

use super::Simulation;
use crate::router::{NextHop, Router};
use crate::topology::NodeId;
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;
use std::sync::Arc;

const PING_TTL: u8 = 64;

/// A prefix and its next hops, of which a discard route has none.
pub fn gateways(
    (prefix, hops): (Ipv4Net, &Arc<[NextHop]>),
) -> (Ipv4Net, impl Iterator<Item = Ipv4Addr>) {
    (prefix, hops.iter().map(|hop| hop.gateway))
}

impl Simulation {
    pub(super) fn table(&self, node: NodeId) -> impl Iterator<Item = (Ipv4Net, &Arc<[NextHop]>)> {
        self.router(node).into_iter().flat_map(Router::installed_routes)
    }

    pub(super) fn owns(&self, node: NodeId, address: Ipv4Addr) -> bool {
        let interfaces = self.topology.ends_of(node).map(|(_, end)| end.interface.address);
        interfaces.chain(self.topology.nodes[node].loopback).any(|own| own.addr() == address)
    }

    /// Where a node sends a packet for `address`: by `interface`, if it can be one of the ways.
    pub(super) fn next_hop(
        &self,
        node: NodeId,
        address: Ipv4Addr,
        interface: Option<usize>,
    ) -> Option<NextHop> {
        let attached = |gateway: Ipv4Addr| {
            let ends = self.topology.ends_of(node).map(|(_, end)| end);
            let mut usable = ends.filter(|end| self.has_carrier(node, end.port));
            let end = usable.find(|end| end.interface.address.contains(&gateway))?;
            Some((end.interface.address.prefix_len(), NextHop { interface: end.port, gateway }))
        };
        let matching = self.table(node).filter(|(prefix, _)| prefix.contains(&address));
        let learned = matching.map(|(prefix, hops)| {
            let preferred = hops.iter().find(|hop| Some(hop.interface) == interface);
            (prefix.prefix_len(), preferred.or(hops.first()).copied())
        });
        let default = self.topology.nodes[node].gateway.and_then(attached).map(|(_, hop)| (0, hop));
        let own =
            default.into_iter().chain(attached(address)).map(|(length, hop)| (length, Some(hop)));
        learned.chain(own).max_by_key(|&(length, _)| length)?.1
    }

    /// The end of the hop's link that has its gateway's address.
    pub(super) fn far_end(&self, node: NodeId, hop: NextHop) -> Option<usize> {
        let (link, _) = self.topology.nodes[node].ports[hop.interface];
        let ends = &self.topology.links[link].ends;
        ends.iter().position(|end| end.interface.address.addr() == hop.gateway)
    }

    /// Whether the tables lead there and back. It takes no time, and random loss spares it.
    pub fn ping(&self, from: NodeId, to: Ipv4Addr) -> bool {
        let answer = || {
            let source = self.topology.address_of(from)?;
            self.travel(self.travel(from, to)?, source).filter(|&node| node == from)
        };
        answer().is_some()
    }

    /// The node at which a packet for `address` ends up, if it arrives.
    fn travel(&self, mut node: NodeId, address: Ipv4Addr) -> Option<NodeId> {
        for hops in 0..=PING_TTL {
            if self.owns(node, address) {
                return Some(node);
            }
            let forwards = hops == 0 || self.topology.nodes[node].kind.is_router();
            let hop = self.next_hop(node, address, None).filter(|_| forwards)?;
            let (link, near) = self.topology.nodes[node].ports[hop.interface];
            let far = self.far_end(node, hop)?;
            self.conditions.link(link).carries(near, far).then_some(())?;
            node = self.topology.links[link].ends[far].node;
        }
        None
    }
}
