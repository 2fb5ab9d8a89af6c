//! An area's router-LSAs and network-LSAs as a graph over dense indexes.

use super::prefix_of;
use crate::base::{AreaId, LsaKind, RouterId};
use crate::model::{Lsdb, Scope};
use crate::wire::{Body, LinkKind, Lsa, RouterFlags, RouterLink};
use ipnet::Ipv4Net;
use rustc_hash::FxHashMap;
use std::net::Ipv4Addr;
use std::ops::Range;

pub(super) struct Vertex {
    /// A router's ID, or the address of a network's designated router.
    pub id: Ipv4Addr,
    /// A network's prefix; a router has none.
    pub prefix: Option<Ipv4Net>,
    pub flags: RouterFlags,
    links: Range<usize>,
}

/// Networks come before routers, which is the order that §16.1 (3) wants at equal distance.
#[derive(Default)]
pub(super) struct Graph {
    pub vertices: Vec<Vertex>,
    /// A network has a point-to-point link of cost 0 to each of its routers.
    links: Vec<RouterLink>,
    routers: FxHashMap<u32, u32>,
    networks: FxHashMap<u32, u32>,
}

impl Graph {
    pub fn of(lsdb: &Lsdb<Lsa>, area: AreaId) -> Self {
        let live = |kind| {
            lsdb.of_kind(Scope::Area(area), kind).filter(|(_, lsa)| !lsa.header().age.is_max())
        };
        let mut graph = Self::default();
        for (key, lsa) in live(LsaKind::NETWORK) {
            let Ok(Body::Network { mask, routers }) = lsa.body() else { continue };
            let Some(prefix) = prefix_of(key.id_address(), mask) else { continue };
            let links = routers.into_iter().map(|router| RouterLink {
                kind: LinkKind::POINT_TO_POINT,
                id: router.into(),
                data: Ipv4Addr::UNSPECIFIED,
                metric: 0,
            });
            let index = graph.add(key.id_address(), Some(prefix), RouterFlags::default(), links);
            graph.networks.insert(key.id, index);
        }
        let routers: Vec<_> =
            live(LsaKind::ROUTER).filter(|(key, _)| key.id == key.origin.0).collect();
        graph.routers.reserve(routers.len());
        graph.vertices.reserve(routers.len());
        graph.links.reserve(routers.iter().map(|(_, lsa)| lsa.size() / 12).sum());
        for (key, lsa) in routers {
            let index = graph.add(key.id_address(), None, lsa.router_flags(), lsa.router_links());
            graph.routers.insert(key.id, index);
        }
        graph
    }

    fn add(
        &mut self,
        id: Ipv4Addr,
        prefix: Option<Ipv4Net>,
        flags: RouterFlags,
        links: impl Iterator<Item = RouterLink>,
    ) -> u32 {
        let first = self.links.len();
        self.links.extend(links);
        self.vertices.push(Vertex { id, prefix, flags, links: first..self.links.len() });
        self.vertices.len() as u32 - 1
    }

    pub fn router(&self, id: RouterId) -> Option<usize> {
        self.routers.get(&id.0).map(|&index| index as usize)
    }

    pub fn links(&self, vertex: usize) -> &[RouterLink] {
        &self.links[self.vertices[vertex].links.clone()]
    }

    pub fn link_count(&self) -> usize {
        self.links.len()
    }

    /// The vertex that a link leads to; a stub link leads to none.
    pub fn target(&self, link: &RouterLink) -> Option<usize> {
        match link.kind {
            LinkKind::POINT_TO_POINT | LinkKind::VIRTUAL => self.router(link.id.into()),
            LinkKind::TRANSIT => self.networks.get(&link.id.into()).map(|&index| index as usize),
            _ => None,
        }
    }

    /// §16.1 (2b): the links by which `to` leads back to `from`.
    pub fn links_back(&self, from: usize, to: usize) -> impl Iterator<Item = &RouterLink> {
        let from = &self.vertices[from];
        self.links(to).iter().filter(|link| {
            link.id == from.id
                && match link.kind {
                    LinkKind::TRANSIT => from.prefix.is_some(),
                    LinkKind::POINT_TO_POINT | LinkKind::VIRTUAL => from.prefix.is_none(),
                    _ => false,
                }
        })
    }
}
