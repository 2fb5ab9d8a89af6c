//! The external routes that an FRR config announces: static and connected routes, through route maps.

use super::setup::Setup;
use crate::router::config::External;
use crate::topology::draft::plain_external;
use crate::topology::import::notes::Notes;
use crate::topology::values::{LARGEST_METRIC, integer};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

/// The most comparisons of a route with a line of policy that one config may need.
const MOST_WORK: usize = 20_000_000;

#[derive(Clone, Copy, Default)]
struct Changes {
    metric: Option<u32>,
    type2: Option<bool>,
    tag: Option<u32>,
}

impl Changes {
    fn applied_to(self, route: External) -> External {
        let (metric, type2) =
            (self.metric.unwrap_or(route.metric), self.type2.unwrap_or(route.type2));
        External { metric, type2, tag: self.tag.unwrap_or(route.tag), ..route }
    }
}

/// One entry of a route map.
#[derive(Default)]
struct Rule<'a> {
    permits: bool,
    prefix_list: Option<&'a str>,
    changes: Changes,
}

/// One entry of a prefix list.
struct Filter {
    permits: bool,
    within: Ipv4Net,
    lengths: RangeInclusive<u8>,
}

/// A `redistribute` or `default-information originate` line.
#[derive(Clone, Copy, Default)]
struct Source<'a> {
    changes: Changes,
    route_map: Option<&'a str>,
    always: bool,
}

#[derive(Default)]
pub struct Redistribution<'a> {
    statics: Vec<(Ipv4Net, Option<Ipv4Addr>)>,
    sources: HashMap<&'a str, Source<'a>>,
    route_maps: HashMap<&'a str, BTreeMap<u32, Rule<'a>>>,
    open: (&'a str, u32),
    prefix_lists: HashMap<&'a str, BTreeMap<u32, Filter>>,
}

impl<'a> Redistribution<'a> {
    pub fn static_route(&mut self, prefix: Ipv4Net, gateway: Option<Ipv4Addr>) {
        self.statics.push((prefix.trunc(), gateway));
    }

    pub fn open_rule(&mut self, map: &'a str, permits: bool, sequence: u32) {
        self.open = (map, sequence);
        self.route_maps.entry(map).or_default().entry(sequence).or_default().permits = permits;
    }

    pub fn rule_line(&mut self, words: &[&'a str]) -> Option<()> {
        let rule = self.route_maps.get_mut(self.open.0)?.get_mut(&self.open.1)?;
        match words {
            ["match", "ip", "address", "prefix-list", list] => rule.prefix_list = Some(list),
            ["set", "metric", metric] => {
                rule.changes.metric = Some(integer(0, LARGEST_METRIC)(metric).ok()?)
            }
            ["set", "metric-type", kind] => rule.changes.type2 = Some(*kind != "type-1"),
            ["set", "tag", tag] => rule.changes.tag = Some(tag.parse().ok()?),
            _ => return None,
        }
        Some(())
    }

    pub fn prefix_list(&mut self, words: &[&'a str]) -> Option<()> {
        let list = self.prefix_lists.entry(words.first()?).or_default();
        let next = list.keys().next_back().map_or(5, |last| last.saturating_add(5));
        let (sequence, rest) = match &words[1..] {
            ["seq", sequence, rest @ ..] => (sequence.parse().ok()?, rest),
            rest => (next, rest),
        };
        let [verdict, prefix, bounds @ ..] = rest else { return None };
        let within = if *prefix == "any" { Ipv4Net::default() } else { prefix.parse().ok()? };
        let bound = |name| bounds.chunks(2).find(|pair| pair[0] == name)?.get(1)?.parse().ok();
        let is_exact = bounds.is_empty() && *prefix != "any";
        let longest = bound("le").unwrap_or(if is_exact { within.prefix_len() } else { 32 });
        list.insert(
            sequence,
            Filter {
                permits: *verdict == "permit",
                within,
                lengths: bound("ge").unwrap_or(0)..=longest,
            },
        );
        Some(())
    }

    pub fn ospf_line(&mut self, words: &[&'a str]) -> Option<()> {
        let (name, mut options) = match words {
            ["redistribute", name @ ("static" | "connected"), options @ ..] => (*name, options),
            ["default-information", "originate", options @ ..] => ("default", options),
            _ => return None,
        };
        let mut source = Source::default();
        while let [option, rest @ ..] = options {
            match (*option, rest.first()) {
                ("always", _) => source.always = true,
                ("metric", Some(metric)) => {
                    source.changes.metric = Some(integer(0, LARGEST_METRIC)(metric).ok()?)
                }
                ("metric-type", Some(&kind)) => source.changes.type2 = Some(kind != "1"),
                ("route-map", Some(map)) => source.route_map = Some(map),
                _ => return None,
            }
            options = &rest[usize::from(*option != "always")..];
        }
        self.sources.insert(name, source);
        Some(())
    }

    /// `route` as the source called `name` announces it, if it does.
    fn announced(&self, name: &str, route: External) -> Option<External> {
        let source = self.sources.get(name)?;
        let route = source.changes.applied_to(route);
        let Some(map) = source.route_map else { return Some(route) };
        let listed = |list: &str| {
            let mut filters = self.prefix_lists.get(list).into_iter().flat_map(BTreeMap::values);
            let fits = |filter: &&Filter| {
                filter.within.contains(&route.prefix)
                    && filter.lengths.contains(&route.prefix.prefix_len())
            };
            filters.find(fits).is_some_and(|filter| filter.permits)
        };
        let rule =
            self.route_maps.get(map)?.values().find(|rule| rule.prefix_list.is_none_or(listed))?;
        rule.permits.then(|| rule.changes.applied_to(route))
    }

    fn policy_size(&self) -> usize {
        let rules = self.route_maps.values().flat_map(BTreeMap::values);
        rules
            .map(|rule| {
                1 + rule
                    .prefix_list
                    .and_then(|list| self.prefix_lists.get(list))
                    .map_or(0, BTreeMap::len)
            })
            .sum()
    }

    pub fn apply(&self, setup: &mut Setup, notes: &mut Notes, node: &str) {
        let addresses: usize = setup.ports.values().map(|port| port.addresses.len()).sum();
        if (self.statics.len() + addresses).saturating_mul(self.policy_size() + addresses)
            > MOST_WORK
        {
            return notes.left_out("redistribution whose routes and filters are too many", node);
        }
        let inside = setup.ports.values().filter(|port| port.settings.area.is_some());
        let inside: Vec<_> = inside.flat_map(|port| port.addresses.iter().copied()).collect();
        let route = |&(prefix, gateway): &(Ipv4Net, Option<Ipv4Addr>)| External {
            forwarding: gateway
                .filter(|gateway| inside.iter().any(|subnet| subnet.contains(gateway))),
            ..plain_external(prefix)
        };
        let (defaults, statics): (Vec<_>, Vec<_>) =
            self.statics.iter().map(route).partition(|route| route.prefix.prefix_len() == 0);
        let mut externals: Vec<_> =
            statics.iter().filter_map(|&route| self.announced("static", route)).collect();
        let always = self.sources.get("default").is_some_and(|source| source.always);
        let default = match always {
            true => Some(External { metric: 1, ..plain_external(Ipv4Net::default()) }),
            false => defaults.first().map(|&route| External { metric: 10, ..route }),
        };
        externals.extend(default.and_then(|route| self.announced("default", route)));
        if self.sources.contains_key("default") && default.is_none() {
            notes.left_out("a default route that waits for another protocol", node);
        }
        if externals.len() < self.statics.len() {
            notes.left_out("static routes that are not redistributed", node);
        }
        // The subnet of a link, and the first loopback address, are announced inside OSPF.
        for (name, port) in setup
            .ports
            .iter_mut()
            .filter(|(_, port)| port.settings.area.is_none() && !port.is_linked)
        {
            let mut kept = usize::from(name == "lo");
            port.addresses.retain(|address| {
                let announced = self
                    .announced("connected", plain_external(address.trunc()))
                    .filter(|_| kept == 0);
                kept = 0;
                externals.extend(announced);
                announced.is_none()
            });
        }
        let mut seen = BTreeSet::new();
        externals.retain(|route| seen.insert(route.prefix));
        setup.node.externals = Some(externals);
    }
}
