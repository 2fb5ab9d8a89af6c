//! The LSAs that the paper lacks: network, §12.4.2; summary, §12.4.3; external, §12.4.4; type 7.

use super::config::{AreaType, External};
use super::routes::Route;
use super::{PathType, Router};
use crate::base::{AreaId, LsaKey, LsaKind, Options, Time};
use crate::model::{Amendment, PortId, Scope, Slot, State, Wish};
use crate::wire::{Body, ExternalBody};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

type Contents = (Options, Body);
type Wanted = BTreeMap<Slot, Contents>;

impl Router {
    /// Originates or flushes the network-LSA of one interface.
    pub(super) fn advertise_network(&mut self, now: Time, port: PortId) {
        let Some(election) = self.node.port(port).election() else { return };
        let own = self.config.id;
        let interface = &self.interfaces[port.index()];
        let key = LsaKey { kind: LsaKind::NETWORK, id: interface.address().into(), origin: own };
        let slot = Slot { scope: Scope::Area(interface.config.area), key };
        let neighbours = || self.node.neighbours.on(port);
        let full = neighbours().filter(|one| one.state == State::Full).map(|one| one.peer.id);
        let routers: Vec<_> = std::iter::once(own).chain(full).collect();
        let wanted = election.designated == Some(own) && routers.len() > 1 && !self.stopping;
        let body = Body::Network { mask: interface.config.address.netmask(), routers };
        let contents = (self.lsa_options(interface.config.area), body);
        let advertised = self.is_advertised(slot);
        // `quiet-start`: a first instance that missed a router would stand for MinLSInterval.
        let patience = interface.network_timer.min(now + self.config.min_ls_interval);
        let held = wanted
            && !advertised
            && now < patience
            && self.node.has(Amendment::QuietStart)
            && neighbours().any(|one| one.state.is_forming());
        self.interfaces[port.index()].network_timer = if held { patience } else { Time::NEVER };
        let step = match wanted && !held {
            true => self.node.advertise(now, slot, contents),
            false => advertised.then(|| self.node.withdraw(now, slot)),
        };
        if let Some(step) = step {
            self.conclude(now, step, None);
        }
    }

    /// Makes this router's summary, external and type-7 LSAs agree with its routing table.
    pub(super) fn advertise_routes(&mut self, now: Time) {
        let attached = self.attached_areas();
        let mut wanted = Wanted::new();
        if !self.stopping {
            self.want_externals(&attached, &mut wanted);
            for &area in attached.iter().filter(|_| attached.len() > 1) {
                self.want_summaries(area, &mut wanted);
            }
        }
        let ours = self.node.own.keys().filter(|slot| slot.key.kind > LsaKind::NETWORK);
        let unwanted = ours.filter(|slot| !wanted.contains_key(slot) && self.is_advertised(**slot));
        for slot in unwanted.copied().collect::<Vec<_>>() {
            let step = self.node.withdraw(now, slot);
            self.conclude(now, step, None);
        }
        for (slot, contents) in wanted {
            if let Some(step) = self.node.advertise(now, slot, contents) {
                self.conclude(now, step, None);
            }
        }
    }

    fn is_advertised(&self, slot: Slot) -> bool {
        self.node.own.get(&slot).is_some_and(|own| own.wish != Wish::Withdrawn)
    }

    fn want_summaries(&self, area: AreaId, wanted: &mut Wanted) {
        let kind = self.config.area_type(area);
        let mut costs = BTreeMap::new();
        if kind != AreaType::TotallyStubby {
            for route in self.table.routes() {
                if let Some(prefix) = self.summary_of(route, area) {
                    // A range costs as much as its dearest part.
                    let cost: &mut u32 = costs.entry(prefix).or_default();
                    *cost = route.cost.max(*cost);
                }
            }
        }
        if matches!(kind, AreaType::Stub | AreaType::TotallyStubby) {
            costs.insert(Ipv4Net::default(), self.config.areas[&area].default_cost);
        }
        let summary = |mask, metric| (self.lsa_options(area), Body::Summary { mask, metric });
        let networks =
            costs.into_iter().map(|(prefix, cost)| (prefix, summary(prefix.netmask(), cost)));
        self.number(Scope::Area(area), LsaKind::SUMMARY, networks.collect(), wanted);
        for (router, route) in self.table.boundary_routers(&self.config) {
            if kind == AreaType::Normal && self.is_news_to(area, &route) {
                let key =
                    LsaKey { kind: LsaKind::ASBR_SUMMARY, id: router.0, origin: self.config.id };
                let slot = Slot { scope: Scope::Area(area), key };
                wanted.insert(slot, summary(Ipv4Addr::UNSPECIFIED, route.cost));
            }
        }
    }

    /// The prefix under which `area` is told of a route, if it is.
    fn summary_of(&self, route: &Route, area: AreaId) -> Option<Ipv4Net> {
        if !matches!(route.path, PathType::IntraArea | PathType::InterArea)
            || !self.is_news_to(area, route)
        {
            return None;
        }
        // The backbone's ranges do not apply to a transit area.
        let exempt = route.area == AreaId::BACKBONE && self.table.is_transit(area);
        match route.range(&self.config).filter(|_| !exempt) {
            Some(range) => range.advertise.then_some(range.prefix.trunc()),
            None => Some(route.prefix),
        }
    }

    fn is_news_to(&self, area: AreaId, route: &Route) -> bool {
        let leads_into = self
            .table
            .hops(route)
            .iter()
            .any(|hop| self.interfaces[hop.interface].config.area == area);
        route.area != area && route.cost < Body::INFINITY && !leads_into
    }

    fn want_externals(&self, attached: &BTreeSet<AreaId>, wanted: &mut Wanted) {
        let of_type = |kind| {
            attached.iter().copied().filter(move |&area| self.config.area_type(area) == kind)
        };
        let own =
            || self.config.externals.iter().map(|one| (one.prefix.trunc(), external_body(one)));
        let reaches_domain = of_type(AreaType::Normal).next().is_some();
        if reaches_domain {
            let all = self.table.translations().iter().copied().chain(own());
            let all = all.map(|(prefix, body)| (prefix, (Options::EXTERNAL, Body::External(body))));
            self.number(Scope::Domain, LsaKind::EXTERNAL, all.collect(), wanted);
        }
        for area in of_type(AreaType::Nssa) {
            let mut all = BTreeMap::new();
            if attached.len() > 1 {
                // RFC 3101 §2.7.
                let metric = self.config.areas[&area].default_cost;
                let default = External {
                    prefix: Ipv4Net::default(),
                    metric,
                    type2: false,
                    forwarding: None,
                    tag: 0,
                };
                all.insert(
                    default.prefix,
                    (Options::NONE, Body::External(external_body(&default))),
                );
            }
            // RFC 3101 §2.3, §2.4: only what is not also a type 5 asks to be translated.
            let address = self.address_in(area).filter(|_| !reaches_domain);
            for (prefix, mut body) in own() {
                if let Some(address) = address.filter(|_| body.forwarding.is_unspecified()) {
                    body.forwarding = address;
                }
                let options = if address.is_some() { Options::NSSA } else { Options::NONE };
                all.insert(prefix, (options, Body::External(body)));
            }
            self.number(Scope::Area(area), LsaKind::NSSA, all, wanted);
        }
    }

    /// An address at which this router can be reached inside `area`; a loopback's if there is one.
    fn address_in(&self, area: AreaId) -> Option<Ipv4Addr> {
        let loopback = self.config.loopbacks.iter().find(|loopback| loopback.area == area);
        let interface = self.interfaces.iter().find(|one| one.up && one.config.area == area);
        loopback.map(|loopback| loopback.prefix.addr()).or(interface.map(|one| one.address()))
    }

    /// Appendix E: gives each prefix a Link State ID, with host bits set where two would collide.
    fn number(
        &self,
        scope: Scope,
        kind: LsaKind,
        prefixes: BTreeMap<Ipv4Net, Contents>,
        wanted: &mut Wanted,
    ) {
        let (hosts, networks): (Vec<_>, Vec<_>) =
            prefixes.into_iter().partition(|(prefix, _)| prefix.prefix_len() == 32);
        for (prefix, contents) in hosts.into_iter().chain(networks) {
            let (first, last) = (u32::from(prefix.network()), u32::from(prefix.broadcast()));
            let slot = |id| Slot { scope, key: LsaKey { kind, id, origin: self.config.id } };
            let mut slots = std::iter::once(first).chain((first..=last).rev()).map(slot);
            if let Some(slot) = slots.find(|slot| !wanted.contains_key(slot)) {
                wanted.insert(slot, contents);
            }
        }
    }
}

fn external_body(external: &External) -> ExternalBody {
    ExternalBody {
        mask: external.prefix.netmask(),
        type2: external.type2,
        metric: external.metric,
        forwarding: external.forwarding.unwrap_or(Ipv4Addr::UNSPECIFIED),
        tag: external.tag,
    }
}
