//! One router's routes in its kernel. Routes with the same next hops share a nexthop object, so
//! the kernel checks a gateway once and not once a route.

use super::attachment::Port;
use crate::lab::linux::netlink::Batch;
use crate::lab::linux::routes::OSPF;
use crate::router::NextHop;
use ipnet::Ipv4Net;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Objects that no route uses are dropped when there are this many more than after the last time.
const SLACK: usize = 256;

pub struct Fib {
    objects: FxHashMap<Box<[NextHop]>, u32>,
    next_id: u32,
    crowded_at: usize,
}

impl Fib {
    pub fn new(first_id: u32) -> Self {
        Self { objects: FxHashMap::default(), next_id: first_id, crowded_at: SLACK }
    }

    /// Adds the requests that make `hops` the way to `prefix`. With none, its packets are discarded.
    pub fn set(&mut self, batch: &mut Batch, ports: &[Port], prefix: Ipv4Net, hops: &[NextHop]) {
        // The model learns of a lost carrier only by its dead timer, and the kernel knows better.
        let usable: SmallVec<[NextHop; 8]> =
            hops.iter().filter(|hop| ports[hop.interface].state.up).cloned().collect();
        if hops.is_empty() {
            batch.set_blackhole(prefix);
        } else if usable.is_empty() {
            batch.delete_route(prefix, OSPF);
        } else {
            let object = self.object(batch, ports, &usable);
            batch.set_route(prefix, object);
        }
    }

    fn object(&mut self, batch: &mut Batch, ports: &[Port], hops: &[NextHop]) -> u32 {
        if let Some(&id) = self.objects.get(hops) {
            return id;
        }
        if let [hop] = hops {
            let port = &ports[hop.interface];
            let foreign =
                !hop.gateway.is_unspecified() && !port.state.address.contains(&hop.gateway);
            batch.add_nexthop(self.next_id, port.index, hop.gateway, foreign);
        } else {
            let members: Vec<_> =
                hops.chunks(1).map(|hop| self.object(batch, ports, hop)).collect();
            batch.add_nexthop_group(self.next_id, &members);
        }
        self.objects.insert(hops.into(), self.next_id);
        self.next_id += 1;
        self.next_id - 1
    }

    pub fn is_crowded(&self) -> bool {
        self.objects.len() > self.crowded_at
    }

    /// Installs the whole table over new objects and drops the old ones. The kernel deletes objects
    /// and routes with a carrier or an address, and does not bring them back.
    pub fn rebuild<'a>(
        &mut self,
        batch: &mut Batch,
        ports: &[Port],
        table: impl Iterator<Item = (Ipv4Net, &'a [NextHop])>,
    ) {
        let mut old: Vec<_> = self.objects.drain().map(|(_, id)| id).collect();
        table.for_each(|(prefix, hops)| self.set(batch, ports, prefix, hops));
        // Groups before their members, which is the quick order for the kernel.
        old.sort_unstable();
        old.iter().rev().for_each(|&id| batch.delete_nexthop(id));
        self.crowded_at = 2 * self.objects.len() + SLACK;
    }
}
