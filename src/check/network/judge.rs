//! Holds the routers' states against the true network, and says what is wrong with them.

use super::layout::{Channel, Layout};
use super::routes::{self, Forwarding};
use super::{Node, RouterIndex, members};
use crate::base::AreaId;
use crate::check::{Facts, Property};
use crate::model::{Slot, State, Triple};

pub struct Scene<'a> {
    pub layout: &'a Layout,
    pub nodes: Vec<&'a Node>,
    pub links_down: u64,
}

impl Scene<'_> {
    pub fn judge_quiet(&self, facts: &mut Facts) {
        use Property::*;
        let (adjacency, two_way) =
            (self.live().any(|it| it.adjacent), self.live().any(|it| !it.adjacent));
        facts.premises.add_if(true, ReachesQuiet);
        for property in [AdjacenciesFull, LsdbsAgree, LsdbsTrue, RoutesDeliver, TwoWayLinks] {
            let premise = if property == TwoWayLinks { two_way } else { adjacency };
            facts.premises.add_if(premise, property);
            facts.broken.add_if(!self.wrongs(property).is_empty(), property);
        }
    }

    pub fn wrongs(&self, property: Property) -> Vec<String> {
        match property {
            Property::AdjacenciesFull | Property::ReachesQuiet => self.unfinished_adjacencies(),
            Property::LsdbsAgree => self.disagreements(),
            Property::LsdbsTrue => self.untruths(|channel| channel.adjacent),
            Property::TwoWayLinks => self.untruths(|_| true),
            Property::RoutesDeliver => self.with_forwarding(|it| self.lost_packets(it)),
            Property::TransientLoops => self.with_forwarding(|it| Vec::from_iter(self.a_loop(it))),
            Property::NoOverflow | Property::AgeOrder => Vec::new(),
        }
    }

    fn live(&self) -> impl Iterator<Item = &Channel> {
        self.layout.channels.iter().filter(|channel| self.links_down >> channel.link & 1 == 0)
    }

    fn name(&self, router: RouterIndex) -> &str {
        &self.layout.routers[router].name
    }

    fn names(&self, set: u32) -> String {
        match members(set).map(|router| self.name(router)).collect::<Vec<_>>().join(", ") {
            names if names.is_empty() => "nobody".into(),
            names => names,
        }
    }

    fn lsa(&self, holder: RouterIndex, origin: RouterIndex) -> Option<&Triple> {
        let slot = Slot::router(AreaId::BACKBONE, self.nodes[origin].id);
        self.nodes[holder].lsdb.get(slot).map(|entry| &entry.lsa)
    }

    fn neighbours(&self, router: RouterIndex, counts: impl Fn(&Channel) -> bool) -> u32 {
        self.live().filter(|it| it.from == router && counts(it)).map(|it| 1 << it.to).sum()
    }

    /// The routers that flooding can reach from this one.
    fn part(&self, router: RouterIndex) -> u32 {
        (0..self.nodes.len()).fold(1 << router, |part, _| {
            let joined = self.live().filter(|it| it.adjacent && part >> it.from & 1 == 1);
            joined.fold(part, |part, channel| part | 1 << channel.to)
        })
    }

    fn unfinished_adjacencies(&self) -> Vec<String> {
        let wrong = |channel: &Channel| {
            let state = self.nodes[channel.from].neighbours.state(channel.receiver);
            let wanted = if channel.adjacent { State::Full } else { State::TwoWay };
            (state != Some(wanted)).then(|| {
                let state = state.map_or("Down".into(), |state| state.to_string());
                let (near, far) = (self.name(channel.from), self.name(channel.to));
                format!("{near} has {far} in {state}, not {wanted}")
            })
        };
        self.live().filter_map(wrong).collect()
    }

    fn disagreements(&self) -> Vec<String> {
        let mut wrongs = Vec::new();
        for channel in self.live().filter(|it| it.adjacent && it.from < it.to) {
            for origin in members(self.part(channel.from)) {
                let [near, far] = [channel.from, channel.to]
                    .map(|it| (self.lsa(it, origin).map(|lsa| (lsa.stamp, &lsa.neighbours)), it));
                if near.0 != far.0 {
                    let (behind, ahead) = (near.min(far), near.max(far));
                    let how = if behind.0.is_some() { "another" } else { "none" };
                    let [behind, ahead, origin] =
                        [behind.1, ahead.1, origin].map(|it| self.name(it));
                    wrongs.push(format!("{ahead} holds one LSA of {origin}, and {behind} {how}"));
                }
            }
        }
        wrongs
    }

    /// An LSA must list the neighbours that are `required`, and may list any other true one.
    fn untruths(&self, required: impl Fn(&Channel) -> bool) -> Vec<String> {
        let mut wrongs = Vec::new();
        for origin in 0..self.nodes.len() {
            let (least, most) =
                (self.neighbours(origin, &required), self.neighbours(origin, |_| true));
            for holder in members(self.part(origin)) {
                let lsa = self.lsa(holder, origin);
                let ids = lsa.iter().flat_map(|lsa| &lsa.neighbours);
                let listed: u32 = ids.map(|&id| 1 << self.layout.index(id)).sum();
                if least & !listed == 0 && listed & !most == 0 {
                    continue;
                }
                let (holder, origin) = (self.name(holder), self.name(origin));
                wrongs.push(match lsa {
                    None => format!("{holder} has no LSA of {origin}"),
                    Some(_) => format!(
                        "{holder} holds an LSA of {origin} that lists {}, and should list {}",
                        self.names(listed),
                        self.names(least)
                    ),
                });
            }
        }
        wrongs
    }

    fn with_forwarding<T>(&self, judge: impl FnOnce(&Forwarding) -> T) -> T {
        let tables: Vec<_> =
            self.nodes.iter().map(|it| routes::next_hops(self.layout, it)).collect();
        let tables: Vec<_> = tables.iter().map(Vec::as_slice).collect();
        judge(&Forwarding::new(self.layout, &tables, self.links_down))
    }

    fn lost_packets(&self, forwarding: &Forwarding) -> Vec<String> {
        let mut wrongs = Vec::from_iter(self.a_loop(forwarding));
        for to in 0..self.nodes.len() {
            let (delivering, part) = (forwarding.delivering(to), self.part(to));
            for from in (0..self.nodes.len()).filter(|from| delivering >> from & 1 == 0) {
                let (near, far) = (self.name(from), self.name(to));
                if forwarding.has_route(from, to) {
                    wrongs.push(format!("{near} has a route to {far} on which packets are lost"));
                } else if part >> from & 1 == 1 {
                    wrongs.push(format!("{near} has no route to {far}"));
                }
            }
        }
        wrongs
    }

    fn a_loop(&self, forwarding: &Forwarding) -> Option<String> {
        let (to, round) = forwarding.find_loop()?;
        let names: Vec<_> = round.iter().chain(&round[..1]).map(|&it| self.name(it)).collect();
        Some(format!("a packet for {} can go round {}", self.name(to), names.join(" -> ")))
    }
}
