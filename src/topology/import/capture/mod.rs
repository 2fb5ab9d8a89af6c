//! A network rebuilt from the LSAs in a capture.

mod beyond;
mod database;
mod links;

use super::Import;
use crate::base::{AreaId, LsaKind, RouterId};
use crate::topology::NodeId;
use crate::topology::draft::Draft;
use crate::topology::problem::{Position, Problem, Result};
use crate::trace::capture::CaptureReader;
use crate::wire::{Body, LinkKind, RouterFlags, RouterLink};
use database::Database;
use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

/// Whether a file that begins so is a pcap or a pcapng, or is packed as one may be.
pub fn begins(head: &[u8]) -> bool {
    matches!(
        head,
        [0x0a, 0x0d, 0x0d, 0x0a, ..] | [0xa1, 0xb2, ..] | [_, _, 0xb2, 0xa1, ..] | [0x1f, 0x8b, ..]
    )
}

pub fn read(name: &str, source: impl Read + Send + 'static) -> Result<Draft> {
    let reader = CaptureReader::new(name, source)
        .map_err(|error| Problem::new(error.to_string().replacen(name, "it", 1)))?;
    let mut import = Import::default();
    let database = Database::read(reader, &mut import.notes)?;
    let mut listings = BTreeMap::new();
    for (area, key, _, body) in database.of_kind(LsaKind::ROUTER) {
        if let Body::Router { flags, links } = body {
            listings.insert((key.origin, area), Listing { flags, links });
        }
    }
    if listings.is_empty() {
        let help = "capture a database exchange: start the capture, then reset an adjacency";
        return Err(
            Problem::new("the capture holds no router-LSA to rebuild a network from").help(help)
        );
    }
    for kind in database.kinds().into_iter().filter(|kind| !matches!(kind.0, 1..=5 | 7)) {
        import.notes.left_out(&format!("{kind}-LSAs"), "");
    }
    let mut network =
        Network { import, database: &database, listings: &listings, nodes: BTreeMap::new() };
    network.add_routers()?;
    network.add_links()?;
    network.add_what_lies_beyond()?;
    network.import.finish()
}

/// A router-LSA.
struct Listing {
    flags: RouterFlags,
    links: Vec<RouterLink>,
}

struct Network<'a> {
    import: Import,
    database: &'a Database,
    listings: &'a BTreeMap<(RouterId, AreaId), Listing>,
    nodes: BTreeMap<RouterId, NodeId>,
}

impl Network<'_> {
    /// In the order of their IDs, and with the neighbours whose own LSA is not in the capture.
    fn add_routers(&mut self) -> Result<()> {
        let listed: BTreeSet<_> = self.listings.keys().map(|&(router, _)| router).collect();
        let links = self.listings.values().flat_map(|listing| &listing.links);
        let mut all: BTreeSet<_> = links
            .filter(|link| link.kind == LinkKind::POINT_TO_POINT)
            .map(|link| link.id.into())
            .collect();
        for (.., body) in self.database.of_kind(LsaKind::NETWORK) {
            if let Body::Network { routers, .. } = body {
                all.extend(routers);
            }
        }
        for &router in all.union(&listed) {
            let node = self.add_router(router)?;
            if !listed.contains(&router) {
                let name = &self.import.draft.nodes[node].name;
                self.import.notes.changed(
                    "routers without an LSA in the capture have only the links that others list",
                    name,
                );
            }
        }
        Ok(())
    }

    fn add_router(&mut self, router: RouterId) -> Result<NodeId> {
        let name = self.database.names.get(&router).cloned().unwrap_or_else(|| router.to_string());
        let id = self.import.add_node(&name, Position::default())?;
        let node = &mut self.import.draft.nodes[id];
        (node.router_id, node.loopback) = (Some(router), Some(None));
        self.nodes.insert(router, id);
        Ok(id)
    }

    /// A router's LSAs, one for each of its areas.
    fn listings_of(&self, router: RouterId) -> impl Iterator<Item = (AreaId, &Listing)> {
        let own = self.listings.range((router, AreaId(0))..=(router, AreaId(u32::MAX)));
        own.map(|(&(_, area), listing)| (area, listing))
    }
}
