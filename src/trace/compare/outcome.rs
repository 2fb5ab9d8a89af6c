//! How a run ended, as facts that two runs can be compared by.
//!
//! Facts leave out what two correct runs need not share: sequence numbers, ages, the order of a
//! router's links, opaque LSAs, and what is left behind of routers that can no longer be reached.

use super::survey::{Place, Survey};
use crate::base::{LsaKey, LsaKind, RouterId};
use crate::router::{LsaView, NeighbourView, RouteView};
use crate::trace::verify::Verdict;
use crate::wire::{Body, LinkKind, Lsa, RouterFlags, RouterLink};
use ipnet::Ipv4Net;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Aspect {
    Convergence,
    Adjacencies,
    Lsdb,
    Routes,
}

/// What a fact is about, whose it is, and its name.
type Subject = (Aspect, Option<RouterId>, String);

/// A fact is a set of phrases. `None` is one that the run does not show.
#[derive(Default)]
pub struct Outcome(pub BTreeMap<Subject, Option<BTreeSet<String>>>);

/// A router's tables at the end of a lab.
pub struct Tables {
    pub id: RouterId,
    pub neighbours: Vec<NeighbourView>,
    pub lsdb: Vec<LsaView>,
    pub routes: Vec<RouteView>,
    pub installed: Vec<(Ipv4Net, Vec<Ipv4Addr>)>,
}

impl Outcome {
    pub fn state(&mut self, aspect: Aspect, owner: Option<RouterId>, name: String, phrase: String) {
        self.0.entry((aspect, owner, name)).or_default().get_or_insert_default().insert(phrase);
    }

    /// By what each router says of itself. The LSAs' contents are those in the capture.
    pub fn of_tables(routers: &[Tables], survey: &Survey) -> Self {
        let mut outcome = Self::default();
        let parts = parts(routers.iter().flat_map(|router| {
            router.neighbours.iter().map(|neighbour| (router.id, neighbour.router_id))
        }));
        let part = |id| parts.get(&id).copied().unwrap_or(id);
        for router in routers {
            let owner = Some(router.id);
            for NeighbourView { router_id, interface, state, .. } in &router.neighbours {
                let name = format!("neighbor {router_id} on {interface}");
                outcome.state(Aspect::Adjacencies, owner, name, state.to_string());
            }
            for row in router.lsdb.iter().filter(|row| part(row.adv_router) == part(router.id)) {
                outcome.add_row(owner, row, survey);
            }
            outcome.add_routes(router);
        }
        outcome
    }

    /// By the packets alone: the adjacencies that are left, and the last instance of each LSA.
    pub fn of_capture(verdict: &Verdict, survey: &Survey) -> Self {
        let mut outcome = Self::default();
        for link in &verdict.neighbors {
            let (owner, name) = (Some(link.router), format!("neighbor {}", link.neighbor));
            match link.state {
                Some(state) => outcome.state(Aspect::Adjacencies, owner, name, state.into()),
                None => drop(outcome.0.entry((Aspect::Adjacencies, owner, name)).or_default()),
            }
        }
        let speaks =
            |id| verdict.routers.binary_search_by_key(&id, |router| router.router_id).is_ok();
        let left: BTreeSet<_> = verdict.neighbors.iter().map(|link| link.router).collect();
        for (place, instances) in &survey.lsas {
            let gone = speaks(place.1.origin) && !left.contains(&place.1.origin);
            if let Some(lsa) = instances.last().filter(|lsa| !gone && !lsa.header().age.is_max()) {
                outcome.add_lsa(None, *place, lsa);
            }
        }
        outcome
    }

    fn add_row(&mut self, owner: Option<RouterId>, row: &LsaView, survey: &Survey) {
        let place =
            (row.area, LsaKey { kind: row.kind, id: row.id.into(), origin: row.adv_router });
        let mut instances = survey.lsas.get(&place).into_iter().flatten();
        let held = instances.find(|lsa| {
            lsa.header().checksum == row.checksum && lsa.header().stamp.to_string() == row.seq
        });
        match held {
            _ if crate::base::Age(row.age).is_max() => {}
            Some(lsa) => self.add_lsa(owner, place, lsa),
            // An LSA that never left its router, which is then alone, says nothing to anyone.
            None if row.kind == LsaKind::ROUTER => {
                self.0
                    .entry((Aspect::Lsdb, owner, in_area(place.1.to_string(), place)))
                    .or_default();
            }
            None => {}
        }
    }

    fn add_lsa(&mut self, owner: Option<RouterId>, place: Place, lsa: &Lsa) {
        let key = place.1;
        let prefix =
            |mask| Ipv4Net::with_netmask(key.id_address(), mask).map(|net| net.trunc().to_string());
        let named = |mask| {
            format!("{}-LSA for {}", key.kind, prefix(mask).unwrap_or(key.id_address().to_string()))
        };
        let (name, phrases): (_, Vec<_>) = match lsa.body() {
            Ok(Body::Router { flags, links }) => {
                let roles = [
                    (RouterFlags::BORDER, "border router"),
                    (RouterFlags::BOUNDARY, "boundary router"),
                ];
                let roles =
                    roles.into_iter().filter(|role| flags.has(role.0)).map(|role| role.1.into());
                (key.to_string(), links.iter().map(link_phrase).chain(roles).collect())
            }
            Ok(Body::Network { mask, routers }) => {
                (named(mask), routers.iter().map(|id| format!("attached {id}")).collect())
            }
            Ok(Body::Summary { metric, .. }) if key.kind == LsaKind::ASBR_SUMMARY => {
                (key.to_string(), vec![format!("metric {metric}")])
            }
            Ok(Body::Summary { mask, metric }) => {
                (named(mask), vec![format!("metric {metric} from {}", key.origin)])
            }
            Ok(Body::External(route)) => {
                let (kind, metric, tag) = (1 + u8::from(route.type2), route.metric, route.tag);
                (
                    named(route.mask),
                    vec![format!("type {kind} metric {metric} tag {tag} from {}", key.origin)],
                )
            }
            Ok(Body::Other(_)) | Err(_) => return,
        };
        let fact = self.0.entry((Aspect::Lsdb, owner, in_area(name, place))).or_default();
        fact.get_or_insert_default().extend(phrases);
    }

    /// The routes that are in the kernel, at the costs in the router's own table.
    fn add_routes(&mut self, router: &Tables) {
        let costs: BTreeMap<_, _> =
            router.routes.iter().map(|route| (route.prefix, route)).collect();
        let is_attached =
            |route: &RouteView| route.next_hops.iter().any(|hop| hop.gateway.is_none());
        for (prefix, gateways) in router.installed.iter().filter(|route| !route.1.is_empty()) {
            let route = costs.get(prefix).copied();
            if route.is_some_and(is_attached) {
                continue;
            }
            let cost = route.map(|route| format!("{} at cost {}", route.path, route.cost));
            for phrase in gateways.iter().map(|gateway| format!("via {gateway}")).chain(cost) {
                self.state(Aspect::Routes, Some(router.id), format!("route to {prefix}"), phrase);
            }
        }
    }
}

fn in_area(name: String, (area, _): Place) -> String {
    match area.filter(|area| area.0 != 0) {
        Some(area) => format!("{name} in area {area}"),
        None => name,
    }
}

/// A transit link is named by the router's own address, not by who was elected.
fn link_phrase(link: &RouterLink) -> String {
    let RouterLink { kind, id, data, metric } = *link;
    match kind {
        LinkKind::STUB => match Ipv4Net::with_netmask(id, data) {
            Ok(prefix) => format!("stub {prefix} at {metric}"),
            Err(_) => format!("stub {id}/{data} at {metric}"),
        },
        LinkKind::TRANSIT => format!("transit link from {data} at {metric}"),
        LinkKind::VIRTUAL => format!("virtual link to {id} at {metric}"),
        _ => format!("link to {id} at {metric}"),
    }
}

/// For each router, the least ID among those that it is connected to.
fn parts(links: impl Iterator<Item = (RouterId, RouterId)>) -> BTreeMap<RouterId, RouterId> {
    let mut neighbours: BTreeMap<RouterId, Vec<RouterId>> = BTreeMap::new();
    for (one, other) in links {
        neighbours.entry(one).or_default().push(other);
        neighbours.entry(other).or_default().push(one);
    }
    let mut parts = BTreeMap::new();
    for &least in neighbours.keys() {
        let mut reached = vec![least];
        while let Some(router) = reached.pop() {
            if let std::collections::btree_map::Entry::Vacant(entry) = parts.entry(router) {
                entry.insert(least);
                reached.extend(&neighbours[&router]);
            }
        }
    }
    parts
}
