//! Routes from summary-LSAs, §16.2 and §16.3.

use super::hops::HopSet;
use super::table::{Route, RouterRoute};
use super::{Calculation, prefix_of};
use crate::base::{AreaId, LsaKind, RouterId};
use crate::model::Scope;
use crate::router::PathType;
use crate::wire::{Body, RouterFlags};
use std::collections::btree_map::Entry;
use std::net::Ipv4Addr;

impl Calculation<'_> {
    /// §11.1: a discard route for each range that holds a network of its area.
    pub(super) fn add_ranges(&mut self) {
        let discards = self.table.routes.iter().filter_map(|route| {
            let range = route.range(&self.router.config)?;
            Some(Route::new(range.prefix.trunc(), PathType::Discard, route.area, 0, HopSet::EMPTY))
        });
        let discards: Vec<_> = discards.collect();
        self.add_all(discards);
    }

    pub(super) fn add_summaries(&mut self, area: AreaId) {
        for route in self.summaries(area, LsaKind::ASBR_SUMMARY) {
            match self.table.routers.entry((route.prefix.addr().into(), area)) {
                Entry::Vacant(entry) => {
                    entry.insert(RouterRoute {
                        route,
                        flags: RouterFlags::BOUNDARY,
                        address: Ipv4Addr::UNSPECIFIED,
                    });
                }
                Entry::Occupied(mut entry) if entry.get().route.path == PathType::InterArea => {
                    let known = &mut entry.get_mut().route;
                    improve(&mut self.hops, known, &route);
                }
                Entry::Occupied(_) => {}
            }
        }
        self.add_all(self.summaries(area, LsaKind::SUMMARY));
    }

    /// §16.3: a transit area may know a better way to what the backbone leads to.
    pub(super) fn add_transit_shortcuts(&mut self) {
        let is_candidate =
            |route: &&mut Route| route.area == AreaId::BACKBONE && route.path != PathType::Discard;
        for area in self.table.transit.clone().into_iter().filter(|&area| area != AreaId::BACKBONE)
        {
            for shortcut in self.summaries(area, LsaKind::SUMMARY) {
                let known =
                    self.table.find(shortcut.prefix).map(|place| &mut self.table.routes[place]);
                if let Some(known) =
                    known.filter(is_candidate).filter(|known| known.hops != HopSet::EMPTY)
                {
                    improve(&mut self.hops, known, &shortcut);
                }
            }
            for shortcut in self.summaries(area, LsaKind::ASBR_SUMMARY) {
                let key = (shortcut.prefix.addr().into(), AreaId::BACKBONE);
                if let Some(known) = self.table.routers.get_mut(&key) {
                    improve(&mut self.hops, &mut known.route, &shortcut);
                }
            }
        }
    }

    pub(super) fn add_all(&mut self, routes: Vec<Route>) {
        if !routes.is_empty() {
            self.table.routes.extend(routes);
            self.keep_best();
        }
    }

    /// §16.2 (1) to (4). A boundary router stands as a host route to its ID.
    fn summaries(&self, area: AreaId, kind: LsaKind) -> Vec<Route> {
        let own = self.router.config.id;
        let lsas = self.router.node.lsdb.of_kind(Scope::Area(area), kind);
        let routes = lsas.filter(|(_, lsa)| !lsa.header().age.is_max()).filter_map(|(key, lsa)| {
            let Ok(Body::Summary { mask, metric }) = lsa.body() else { return None };
            let border = self.table.routers.get(&(key.origin, area))?;
            let prefix = match kind {
                LsaKind::SUMMARY => prefix_of(key.id_address(), mask)?,
                _ => Some(key.id_address().into()).filter(|_| RouterId(key.id) != own)?,
            };
            let cost = border.route.cost.saturating_add(metric);
            (metric < Body::INFINITY && border.flags.has(RouterFlags::BORDER))
                .then(|| Route::new(prefix, PathType::InterArea, area, cost, border.route.hops))
        });
        routes.collect()
    }
}

fn improve(hops: &mut super::HopSets, known: &mut Route, other: &Route) {
    if other.cost < known.cost {
        (known.cost, known.hops) = (other.cost, other.hops);
    } else if other.cost == known.cost {
        known.hops = hops.union(known.hops, other.hops);
    }
}
