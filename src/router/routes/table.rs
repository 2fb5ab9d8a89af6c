//! The routing table, §11.

use super::hops::{HopSet, NextHop};
use crate::base::{AreaId, RouterId};
use crate::router::PathType;
use crate::router::config::{AreaType, Range, RouterConfig};
use crate::wire::{ExternalBody, RouterFlags};
use ipnet::Ipv4Net;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub prefix: Ipv4Net,
    pub path: PathType,
    /// An external route that §16.4.1 likes less: not by way of a non-backbone area alone.
    pub less_preferred: bool,
    /// The kernel has its own route there.
    pub attached: bool,
    pub cost: u32,
    pub type2_cost: u32,
    pub tag: u32,
    pub area: AreaId,
    pub hops: HopSet,
}

impl Route {
    pub(super) fn new(
        prefix: Ipv4Net,
        path: PathType,
        area: AreaId,
        cost: u32,
        hops: HopSet,
    ) -> Self {
        Self {
            prefix,
            path,
            less_preferred: false,
            attached: false,
            cost,
            type2_cost: 0,
            tag: 0,
            area,
            hops,
        }
    }

    /// Less is better, §16.4 (6).
    pub(super) fn rank(&self) -> (PathType, u32, bool, u32) {
        (self.path, self.type2_cost, self.less_preferred, self.cost)
    }

    /// What §16.4.1 makes of an external route that goes this way.
    pub(super) fn is_second_choice(&self, config: &RouterConfig) -> bool {
        !config.rfc1583_compatible
            && (self.path != PathType::IntraArea || self.area == AreaId::BACKBONE)
    }

    /// The narrowest range of its area that holds an intra-area route.
    pub fn range(&self, config: &RouterConfig) -> Option<Range> {
        let ranges =
            &config.areas.get(&self.area).filter(|_| self.path == PathType::IntraArea)?.ranges;
        let holding = ranges.iter().filter(|range| range.prefix.contains(&self.prefix));
        holding.max_by_key(|range| range.prefix.prefix_len()).copied()
    }
}

/// The way to a border or boundary router through one area.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RouterRoute {
    pub route: Route,
    pub flags: RouterFlags,
    /// Its interface at the end of that way.
    pub address: Ipv4Addr,
}

#[derive(Clone, Copy, Debug)]
pub struct TunnelEnd {
    pub interface: usize,
    pub address: Ipv4Addr,
    pub cost: u16,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Table {
    /// Sorted by [`order`].
    pub(super) routes: Vec<Route>,
    pub(super) routers: BTreeMap<(RouterId, AreaId), RouterRoute>,
    pub(super) hop_sets: Vec<Arc<[NextHop]>>,
    /// The areas with TransitCapability.
    pub(super) transit: BTreeSet<AreaId>,
    /// The type-7 routes that this router is to originate as type 5.
    pub(super) translations: Vec<(Ipv4Net, ExternalBody)>,
}

/// By address, then by length.
pub fn order(prefix: Ipv4Net) -> u64 {
    u64::from(u32::from(prefix.addr())) << 8 | u64::from(prefix.prefix_len())
}

impl Table {
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    pub fn hops(&self, route: &Route) -> &Arc<[NextHop]> {
        &self.hop_sets[route.hops.0 as usize]
    }

    pub fn is_transit(&self, area: AreaId) -> bool {
        self.transit.contains(&area)
    }

    pub fn translations(&self) -> &[(Ipv4Net, ExternalBody)] {
        &self.translations
    }

    pub(super) fn find(&self, prefix: Ipv4Net) -> Option<usize> {
        self.routes.binary_search_by_key(&order(prefix), |route| order(route.prefix)).ok()
    }

    pub(super) fn longest_match(&self, address: Ipv4Addr) -> Option<&Route> {
        let mut prefixes = (0..=32).rev().filter_map(|length| Ipv4Net::new(address, length).ok());
        prefixes.find_map(|prefix| self.find(prefix.trunc())).map(|place| &self.routes[place])
    }

    /// §16.4 (3): the preferred way to a boundary router, through areas that carry type 5.
    pub(super) fn boundary_router(&self, router: RouterId, config: &RouterConfig) -> Option<Route> {
        let ways = self.routers.range((router, AreaId(0))..=(router, AreaId(u32::MAX)));
        ways.filter(|(_, way)| way.flags.has(RouterFlags::BOUNDARY))
            .map(|(_, way)| way.route)
            .filter(|route| config.area_type(route.area) == AreaType::Normal)
            .min_by_key(|route| (route.is_second_choice(config), route.cost, Reverse(route.area)))
    }

    pub fn boundary_routers(&self, config: &RouterConfig) -> BTreeMap<RouterId, Route> {
        let routers = self.routers.keys().map(|&(router, _)| router);
        routers.filter_map(|router| Some((router, self.boundary_router(router, config)?))).collect()
    }

    /// §15: the path of a virtual link, if there is one whose cost a router-LSA can hold.
    pub fn tunnel_end(&self, transit_area: AreaId, neighbour: RouterId) -> Option<TunnelEnd> {
        let way = self.routers.get(&(neighbour, transit_area))?;
        Some(TunnelEnd {
            interface: self.hops(&way.route).first()?.interface,
            address: way.address,
            cost: u16::try_from(way.route.cost)
                .ok()
                .filter(|_| way.route.path == PathType::IntraArea)?,
        })
    }
}
