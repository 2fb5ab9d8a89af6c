//! External routes, §16.4, with the type-7 routes and their translation of RFC 3101 §2.5 and §3.

use super::table::Route;
use super::{Calculation, prefix_of};
use crate::base::{AreaId, LsaKey, LsaKind, Options, RouterId};
use crate::model::Scope;
use crate::router::PathType;
use crate::router::config::AreaType;
use crate::wire::{Body, ExternalBody, Lsa, RouterFlags};
use std::collections::BTreeSet;

impl Calculation<'_> {
    pub(super) fn add_externals(&mut self, areas: &BTreeSet<AreaId>) {
        let (config, lsdb) = (&self.router.config, &self.router.node.lsdb);
        let is_border = areas.len() > 1;
        let mut routes = Vec::new();
        for (key, lsa) in lsdb.of_kind(Scope::Domain, LsaKind::EXTERNAL) {
            routes.extend(self.external(key, lsa, None).map(|(route, _)| route));
        }
        let mut translatable = Vec::new();
        for &area in areas.iter().filter(|&&area| config.area_type(area) == AreaType::Nssa) {
            let translates = is_border && self.is_translator(area);
            for (key, lsa) in lsdb.of_kind(Scope::Area(area), LsaKind::NSSA) {
                let Some((route, body)) = self.external(key, lsa, Some(area)) else { continue };
                let propagate = lsa.header().options.has(Options::NSSA);
                // Another border router's default leads nowhere that this one does not.
                if is_border && !propagate && route.prefix.prefix_len() == 0 {
                    continue;
                }
                routes.push(route);
                if translates && propagate && !body.forwarding.is_unspecified() {
                    translatable.push((route, body));
                }
            }
        }
        self.add_all(routes);
        let is_installed = |route: &Route| {
            self.table
                .find(route.prefix)
                .is_some_and(|place| self.table.routes[place].rank() == route.rank())
        };
        let installed = translatable.into_iter().filter(|(route, _)| is_installed(route));
        self.table.translations = installed.map(|(route, body)| (route.prefix, body)).collect();
    }

    /// Steps 1 to 5, for a type-5 LSA, or a type-7 LSA of `nssa`.
    fn external(
        &mut self,
        key: LsaKey,
        lsa: &Lsa,
        nssa: Option<AreaId>,
    ) -> Option<(Route, ExternalBody)> {
        let config = &self.router.config;
        let Ok(Body::External(body)) = lsa.body() else { return None };
        if lsa.header().age.is_max() || body.metric == Body::INFINITY {
            return None;
        }
        let mut way = match nssa {
            None => self.table.boundary_router(key.origin, config)?,
            Some(area) => {
                let way = self.table.routers.get(&(key.origin, area));
                way.filter(|way| way.flags.has(RouterFlags::BOUNDARY))?.route
            }
        };
        if !body.forwarding.is_unspecified() {
            way = *self.table.longest_match(body.forwarding)?;
            let usable = match nssa {
                None => {
                    way.path != PathType::Discard && config.area_type(way.area) == AreaType::Normal
                }
                Some(area) => way.path == PathType::IntraArea && way.area == area,
            };
            if !usable || self.router.is_own_address(body.forwarding) {
                return None;
            }
            way.hops = self.hops.through(way.hops, body.forwarding);
        }
        let (path, cost, type2_cost) = match body.type2 {
            true => (PathType::External2, way.cost, body.metric),
            false => (PathType::External1, way.cost.saturating_add(body.metric), 0),
        };
        let route = Route {
            type2_cost,
            tag: body.tag,
            less_preferred: way.is_second_choice(config),
            ..Route::new(prefix_of(key.id_address(), body.mask)?, path, way.area, cost, way.hops)
        };
        Some((route, body))
    }

    /// RFC 3101 §3.1: whether no other border router that can translate has a better claim.
    fn is_translator(&self, nssa: AreaId) -> bool {
        let config = &self.router.config;
        let outranks = |router: RouterId, flags: RouterFlags| {
            flags.has(RouterFlags::BORDER)
                && (router > config.id || flags.has(RouterFlags::TRANSLATOR))
                && self.table.boundary_router(router, config).is_some()
        };
        !self
            .table
            .routers
            .iter()
            .any(|(&(router, area), way)| area == nssa && outranks(router, way.flags))
    }
}
