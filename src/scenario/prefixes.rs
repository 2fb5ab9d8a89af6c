//! Every prefix that a topology names, and who announces it now.

use super::{Conditions, quirks};
use crate::base::AreaId;
use crate::model::{Amendment, Amendments};
use crate::router::config::NetworkType;
use crate::topology::{End, Node, NodeId, Topology};
use ipnet::Ipv4Net;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::net::Ipv4Addr;
use std::ops::Range;

pub struct Prefix {
    pub prefix: Ipv4Net,
    /// The routers that announce it inside their area, each with its cost.
    pub announcers: SmallVec<[(NodeId, u16); 2]>,
    /// The nodes that have it without OSPF, where a route to it is neither needed nor wrong.
    pub owners: SmallVec<[NodeId; 2]>,
    /// Correct routers differ on whether to announce it, so no route to it is judged.
    pub optional: bool,
    /// The areas whose routers may or may not have a route to it, by any way.
    pub doubtful_in: Vec<AreaId>,
    /// The router whose loopback it is.
    pub loopback_of: Option<NodeId>,
}

#[derive(Default)]
pub struct Prefixes {
    pub all: Vec<Prefix>,
    places: FxHashMap<Ipv4Net, usize>,
}

enum Announced {
    Yes,
    /// Yes, where an `rfc` router would not.
    AsModel,
    No,
    Perhaps,
}

impl Prefixes {
    /// Unless the network `is_flat`, its routes are taken from `rfc` routers.
    pub fn new(topology: &Topology, conditions: &Conditions, is_flat: bool) -> Self {
        let mut prefixes = Self::default();
        for (id, node) in topology.nodes.iter().enumerate() {
            if let Some(loopback) = node.loopback {
                let entry = prefixes.entry(loopback);
                entry.loopback_of = Some(id);
                entry.owners.push(id);
                entry.announcers.extend(conditions.is_running(id).then_some((id, 0)));
                // §12.4.1 makes a host route of a loopback, whatever its mask; BIRD keeps the mask.
                entry.optional |= loopback.prefix_len() < 32 && node.kind.is_peer();
            }
        }
        for (id, link) in topology.links.iter().enumerate() {
            for (end, condition) in link.ends.iter().zip(&conditions.link(id).ends) {
                let entry = prefixes.entry(end.interface.address);
                entry.owners.push(end.node);
                match announces_subnet(&topology.nodes[end.node], end, condition.carrier) {
                    _ if !conditions.is_running(end.node) => {}
                    Announced::AsModel if !is_flat => entry.optional = true,
                    Announced::Yes | Announced::AsModel => {
                        entry.announcers.push((end.node, condition.cost))
                    }
                    Announced::Perhaps => entry.optional = true,
                    Announced::No => {}
                }
            }
        }
        for (id, node) in topology.nodes.iter().enumerate() {
            for external in &node.externals {
                prefixes.entry(external.prefix).owners.push(id);
            }
        }
        for range in topology.areas.values().flat_map(|area| &area.ranges) {
            prefixes.entry(range.prefix);
        }
        if !topology.areas.is_empty() {
            prefixes.entry(Ipv4Net::default());
        }
        quirks::mark(topology, &mut prefixes);
        prefixes
    }

    /// Where a prefix is in `all`. One that the topology does not name, such as the host route
    /// to a point-to-multipoint interface or what a peer's `config` adds, has no place.
    fn place_of(&self, prefix: Ipv4Net) -> Option<usize> {
        self.places.get(&prefix).copied()
    }

    pub fn entry(&mut self, address: Ipv4Net) -> &mut Prefix {
        let prefix = address.trunc();
        let place = *self.places.entry(prefix).or_insert(self.all.len());
        if place == self.all.len() {
            let (announcers, owners) = Default::default();
            self.all.push(Prefix {
                prefix,
                announcers,
                owners,
                optional: false,
                doubtful_in: Vec::new(),
                loopback_of: None,
            });
        }
        &mut self.all[place]
    }
}

/// A routing table, arranged by the places of its prefixes.
pub struct Gateways {
    spans: Vec<Range<usize>>,
    addresses: Vec<Ipv4Addr>,
}

impl Gateways {
    pub fn of<G: IntoIterator<Item = Ipv4Addr>>(
        prefixes: &Prefixes,
        table: impl IntoIterator<Item = (Ipv4Net, G)>,
    ) -> Self {
        let (mut spans, mut addresses) = (vec![0..0; prefixes.all.len()], Vec::new());
        for (prefix, gateways) in table {
            if let Some(place) = prefixes.place_of(prefix) {
                let mut gateways: SmallVec<[Ipv4Addr; 8]> = gateways.into_iter().collect();
                gateways.sort_unstable();
                // FRR can list one gateway twice, the second time for a virtual link.
                gateways.dedup();
                let start = addresses.len();
                addresses.extend(gateways);
                spans[place] = start..addresses.len();
            }
        }
        Self { spans, addresses }
    }

    /// Sorted, and empty if there is no route.
    pub fn at(&self, place: usize) -> &[Ipv4Addr] {
        &self.addresses[self.spans[place].clone()]
    }
}

fn announces_subnet(node: &Node, end: &End, carrier: bool) -> Announced {
    if !carrier {
        // Without `carrier-loss` it takes some other reason to originate an LSA.
        let notices = node.amendments.has(Amendment::CarrierLoss);
        return if notices { Announced::No } else { Announced::Perhaps };
    }
    // §12.4.1.4 gives a point-to-multipoint network host routes; the model gives it a stub link.
    let is_model = node.amendments.iter().all(Amendment::is_repair);
    match end.interface.network {
        NetworkType::PointToMultipoint if end.interface.passive => Announced::Yes,
        NetworkType::PointToMultipoint if is_model => Announced::AsModel,
        NetworkType::PointToMultipoint if node.amendments == Amendments::ALL => Announced::No,
        NetworkType::PointToMultipoint => Announced::Perhaps,
        _ => Announced::Yes,
    }
}
