//! What summary- and external LSAs tell: area types, ranges, unseen areas and external routes.

use super::Network;
use super::links::around;
use crate::base::{AreaId, LsaKind, Options, RouterId};
use crate::router::config::{AreaType, External, Range};
use crate::topology::NodeId;
use crate::topology::draft::{EndDraft, LinkDraft};
use crate::topology::problem::{Position, Result};
use crate::wire::{Body, RouterFlags};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// For each prefix, the border routers that summarise it and at what cost.
type Summaries = BTreeMap<Ipv4Net, BTreeMap<RouterId, u32>>;

/// What `map` holds for the first of its prefixes that lies within `outer`.
fn first_inside<T>(map: &BTreeMap<Ipv4Net, T>, outer: Ipv4Net) -> Option<&T> {
    map.range(outer..).next().filter(|(inner, _)| outer.contains(*inner)).map(|(_, value)| value)
}

impl Network<'_> {
    pub(super) fn add_what_lies_beyond(&mut self) -> Result<()> {
        let seen: BTreeSet<_> = self.listings.keys().map(|&(_, area)| area).collect();
        let summaries = self.area_types();
        // One area stands for all that the capture does not show.
        let unseen = (0..).map(AreaId).find(|area| !seen.contains(area)).unwrap_or_default();
        let known = self.known_prefixes();
        if self.database.missing == 0 {
            self.hidden_ranges(&known, &summaries);
        }
        for (prefix, borders) in summaries {
            if around(prefix.addr(), prefix.prefix_len()).any(|outer| known.contains_key(&outer)) {
                continue;
            }
            match first_inside(&known, prefix) {
                Some(&area) => self
                    .import
                    .draft
                    .areas
                    .entry(area)
                    .or_default()
                    .ranges
                    .push(Range { prefix, advertise: true }),
                None => self.unseen_network(prefix, &borders, unseen)?,
            }
        }
        self.unseen_boundary_routers(unseen)?;
        self.externals();
        self.keep_borders(&seen, unseen)
    }

    /// Sets each area's type and default cost, and returns the summaries other than defaults.
    fn area_types(&mut self) -> Summaries {
        let areas = &mut self.import.draft.areas;
        let with_type_7: HashSet<_> =
            self.database.of_kind(LsaKind::NSSA).map(|(area, ..)| area).collect();
        for (area, _, own, _) in
            self.database.of_kind(LsaKind::ROUTER).filter(|(area, ..)| *area != AreaId::BACKBONE)
        {
            let options = self.database.options.get(&area).copied().unwrap_or(own);
            if options.has(Options::NSSA) || with_type_7.contains(&area) {
                areas.entry(area).or_default().kind = AreaType::Nssa;
            } else if !options.has(Options::EXTERNAL) {
                areas.entry(area).or_default().kind = AreaType::Stub;
            }
        }
        let (mut summaries, mut with_default, mut with_others) =
            (Summaries::new(), HashSet::new(), HashSet::new());
        for (area, key, _, body) in self.database.of_kind(LsaKind::SUMMARY) {
            let Body::Summary { mask, metric: metric @ ..Body::INFINITY } = body else { continue };
            let Ok(prefix) = Ipv4Net::with_netmask(key.id_address(), mask) else { continue };
            if prefix.prefix_len() == 0 {
                areas.entry(area).or_default().default_cost = metric;
                with_default.insert(area);
            } else if self.nodes.contains_key(&key.origin) {
                summaries.entry(prefix.trunc()).or_default().insert(key.origin, metric);
                with_others.insert(area);
            }
        }
        for (id, area) in areas.iter_mut().filter(|(_, area)| area.kind == AreaType::Stub) {
            if with_default.contains(id) && !with_others.contains(id) {
                area.kind = AreaType::TotallyStubby;
            }
        }
        summaries
    }

    /// Every subnet and loopback so far, with its area.
    fn known_prefixes(&self) -> BTreeMap<Ipv4Net, AreaId> {
        let draft = &self.import.draft;
        let links =
            draft.links.iter().filter_map(|link| link.subnet.zip(link.ends[0].settings.area));
        let loopbacks =
            draft.nodes.iter().filter_map(|node| node.loopback.flatten().zip(node.loopback_area));
        links.chain(loopbacks).map(|(prefix, area)| (prefix.trunc(), area)).collect()
    }

    /// A network that nobody summarises, in an area whose other networks are summarised, is hidden.
    fn hidden_ranges(&mut self, known: &BTreeMap<Ipv4Net, AreaId>, summaries: &Summaries) {
        let is_summarised = |prefix: Ipv4Net| {
            first_inside(summaries, prefix).is_some()
                || around(prefix.addr(), prefix.prefix_len())
                    .any(|outer| summaries.contains_key(&outer))
        };
        let open: HashSet<_> = known
            .iter()
            .filter(|&(&prefix, _)| is_summarised(prefix))
            .map(|(_, &area)| area)
            .collect();
        for (&prefix, area) in
            known.iter().filter(|&(&prefix, area)| open.contains(area) && !is_summarised(prefix))
        {
            self.import
                .draft
                .areas
                .entry(*area)
                .or_default()
                .ranges
                .push(Range { prefix, advertise: false });
        }
    }

    fn unseen_end(&self, node: NodeId, area: AreaId, cost: u32) -> EndDraft {
        let mut end = EndDraft::of(node, Position::default());
        (end.settings.area, end.settings.cost) = (Some(area), Some(cost.clamp(1, 65_535) as u16));
        end
    }

    /// A network in another area becomes a passive interface of its border routers, at their cost.
    fn unseen_network(
        &mut self,
        prefix: Ipv4Net,
        borders: &BTreeMap<RouterId, u32>,
        area: AreaId,
    ) -> Result<()> {
        let text = format!(
            "networks known only from summaries hang on their border routers, in area {area}"
        );
        self.import.notes.changed(&text, &prefix.to_string());
        let mut nearest: Vec<_> =
            borders.iter().map(|(router, &cost)| (cost, self.nodes[router])).collect();
        nearest.sort_unstable();
        let owner = &mut self.import.draft.nodes[nearest[0].1];
        if nearest[0].0 == 0 && prefix.prefix_len() == 32 && owner.loopback.flatten().is_none() {
            (owner.loopback, owner.loopback_area) = (Some(Some(prefix)), Some(area));
            return Ok(());
        }
        let room = prefix.hosts().take(nearest.len()).count();
        if room < nearest.len() {
            self.import
                .notes
                .left_out("the further border routers of a small network", &prefix.to_string());
        }
        let ends =
            nearest[..room].iter().map(|&(cost, node)| self.unseen_end(node, area, cost)).collect();
        let mut link = LinkDraft { subnet: Some(prefix), ends, ..LinkDraft::default() };
        link.settings.passive = Some(true);
        self.import.add_link(link)
    }

    /// An AS boundary router in another area gets a link to each border router that reaches it.
    fn unseen_boundary_routers(&mut self, area: AreaId) -> Result<()> {
        let mut reached = BTreeMap::new();
        for (_, key, _, body) in self.database.of_kind(LsaKind::ASBR_SUMMARY) {
            if let (Body::Summary { metric, .. }, Some(&border)) =
                (body, self.nodes.get(&key.origin))
            {
                let is_unseen =
                    !self.nodes.contains_key(&RouterId(key.id)) && metric < Body::INFINITY;
                reached.extend(is_unseen.then_some(((RouterId(key.id), border), metric)));
            }
        }
        for ((router, border), cost) in reached {
            let node =
                self.nodes.get(&router).copied().map_or_else(|| self.add_router(router), Ok)?;
            self.import.notes.changed(
                "boundary routers in other areas are linked to their border routers",
                &router.to_string(),
            );
            let ends = [border, node].map(|node| self.unseen_end(node, area, cost)).to_vec();
            self.import.add_link(LinkDraft { ends, ..LinkDraft::default() })?;
        }
        Ok(())
    }

    fn externals(&mut self) {
        let ends = self.import.draft.links.iter().flat_map(|link| &link.ends);
        let mut own: HashSet<_> = ends.filter_map(|end| Some((end.node, end.address?))).collect();
        let nodes = self.import.draft.nodes.iter().enumerate();
        own.extend(nodes.filter_map(|(id, node)| Some((id, node.loopback??.addr()))));
        let (mut translated, mut seen) = (HashSet::new(), HashSet::new());
        for (area, key, _, body) in
            self.database.of_kind(LsaKind::NSSA).chain(self.database.of_kind(LsaKind::EXTERNAL))
        {
            let Body::External(route) = body else { continue };
            let prefix = Ipv4Net::with_netmask(key.id_address(), route.mask)
                .ok()
                .filter(|_| route.metric < Body::INFINITY);
            let (Some(prefix), Some(&node)) =
                (prefix.map(|prefix| prefix.trunc()), self.nodes.get(&key.origin))
            else {
                self.import
                    .notes
                    .left_out("external routes that nobody can reach", &key.origin.to_string());
                continue;
            };
            let is_border = self
                .listings
                .get(&(key.origin, area))
                .is_some_and(|own| own.flags.has(RouterFlags::BORDER));
            if key.kind == LsaKind::NSSA && is_border && prefix.prefix_len() == 0 {
                self.import.draft.areas.entry(area).or_default().default_cost = route.metric;
                continue;
            } else if key.kind == LsaKind::NSSA && !route.forwarding.is_unspecified() {
                translated.insert((prefix, route.forwarding));
            } else if translated.contains(&(prefix, route.forwarding)) {
                continue;
            }
            // In an NSSA a router names an address of its own unasked.
            let forwarding = Some(route.forwarding)
                .filter(|&to| !to.is_unspecified() && !own.contains(&(node, to)));
            let route = External {
                prefix,
                metric: route.metric,
                type2: route.type2,
                forwarding,
                tag: route.tag,
            };
            let externals = self.import.draft.nodes[node].externals.get_or_insert_default();
            externals.extend(seen.insert((node, prefix)).then_some(route));
        }
    }

    /// A border router whose other side left no trace gets a stub network there, to stay one.
    fn keep_borders(&mut self, seen: &BTreeSet<AreaId>, unseen: AreaId) -> Result<()> {
        let ends = self.import.draft.links.iter().flat_map(|link| &link.ends);
        let attached: HashSet<_> =
            ends.filter(|end| end.settings.area == Some(unseen)).map(|end| end.node).collect();
        for (&(router, _), listing) in
            self.listings.iter().filter(|_| !seen.contains(&AreaId::BACKBONE))
        {
            let node = self.nodes[&router];
            let is_first = self
                .listings_of(router)
                .next()
                .is_some_and(|(_, first)| std::ptr::eq(first, listing));
            if is_first && listing.flags.has(RouterFlags::BORDER) && !attached.contains(&node) {
                self.import.notes.changed(
                    "border routers have a stub network for the backbone",
                    &router.to_string(),
                );
                let ends = vec![self.unseen_end(node, unseen, 10)];
                self.import.add_link(LinkDraft { ends, ..LinkDraft::default() })?;
            }
        }
        Ok(())
    }
}
