//! External routes for FRR and Quagga, which only redistribute what zebra already knows.
//!
//! A route map gives each its metric, type and tag. The next hop of zebra's route becomes the
//! forwarding address.

use crate::peers::text::put;
use crate::router::config::External;
use ipnet::Ipv4Net;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;

/// FRR's time to read a prefix list grows with the square of its length: about a second for this
/// many lines. Past them, groups of externals are recognised in other ways.
const SHORT_LIST: usize = 300;
/// The most lines of one prefix list, and the most entries of the route map.
const MOST_LINES: usize = 1000;
/// Link-local, so in none of a lab's subnets, and so never taken for a forwarding address.
const FIRST_MARKER: Ipv4Addr = Ipv4Addr::new(169, 254, 0, 1);

/// Metric, type 2, tag.
type Attributes = (u32, bool, u32);

/// How the route map recognises a group of externals.
enum Match {
    /// By the entries of a prefix list.
    Listed(Vec<String>),
    /// By a made-up next hop, which their kernel routes have.
    Marked(Ipv4Addr),
    /// As those that no other entry matches.
    Rest,
}

/// The entries of the route map, which has one for the externals that share their attributes.
pub struct RouteMap(BTreeMap<Attributes, Match>);

fn is_default(external: &External) -> bool {
    external.prefix.prefix_len() == 0
}

fn attributes(external: &External) -> Attributes {
    (external.metric, external.type2, external.tag)
}

impl RouteMap {
    /// `may_mark` says that the routes to redistribute are ours to make.
    pub fn new(externals: &[External], may_mark: bool) -> Self {
        let mut groups = BTreeMap::<Attributes, (Vec<Ipv4Net>, bool)>::new();
        for external in externals.iter().filter(|external| !is_default(external)) {
            let (prefixes, forwarded) = groups.entry(attributes(external)).or_default();
            prefixes.push(external.prefix.trunc());
            *forwarded |= external.forwarding.is_some();
        }
        let mut lists: Vec<_> = groups
            .into_iter()
            .map(|(key, (prefixes, forwarded))| (key, prefix_list(&prefixes), forwarded))
            .collect();
        let long = lists.iter().map(|(_, lines, _)| lines.len()).sum::<usize>() > SHORT_LIST;
        // The last becomes the rest: the longest of those that cannot be marked, if it matters.
        lists.sort_by_key(|(_, lines, forwarded)| {
            (*forwarded && lines.len() > SHORT_LIST, lines.len())
        });
        let rest = lists.pop_if(|_| long).map(|(key, ..)| (key, Match::Rest));
        let others =
            (FIRST_MARKER.to_bits()..).zip(lists).map(|(marker, (key, lines, forwarded))| {
                let marked = may_mark && long && !forwarded && lines.len() > 1;
                (key, if marked { Match::Marked(marker.into()) } else { Match::Listed(lines) })
            });
        Self(others.chain(rest).collect())
    }

    /// The next hop by which an external must be recognised.
    pub fn marker(&self, external: &External) -> Option<Ipv4Addr> {
        match self.0.get(&attributes(external)) {
            Some(&Match::Marked(marker)) if !is_default(external) => Some(marker),
            _ => None,
        }
    }

    /// Refuses what the daemon would take minutes to read.
    pub fn admit(&self) -> Result<(), String> {
        let too_long = |by: &Match| matches!(by, Match::Listed(lines) if lines.len() > MOST_LINES);
        if self.0.len() > MOST_LINES {
            Err(format!(
                "give externals more than {MOST_LINES} combinations of metric, type and tag"
            ))
        } else if self.0.values().any(too_long) {
            Err(format!(
                "give several combinations of metric, type and tag to more than {MOST_LINES} \
                 externals each, if they have forwarding addresses"
            ))
        } else {
            Ok(())
        }
    }

    pub fn write(&self, text: &mut String) {
        for (number, (&attributes, by)) in (1..).zip(&self.0) {
            let (subject, lines) = match by {
                Match::Listed(lines) => ("address", lines.clone()),
                Match::Marked(marker) => ("next-hop", vec![format!("{marker}/32")]),
                Match::Rest => {
                    put!(text, "route-map externals permit {}", u16::MAX);
                    settings(text, attributes);
                    continue;
                }
            };
            for (sequence, line) in (1..).zip(lines) {
                put!(text, "ip prefix-list external-{number} seq {sequence} permit {line}");
            }
            put!(text, "route-map externals permit {number}");
            put!(text, " match ip {subject} prefix-list external-{number}");
            settings(text, attributes);
        }
    }
}

fn settings(text: &mut String, (metric, type2, tag): Attributes) {
    put!(text, " set metric {metric}");
    put!(text, " set metric-type type-{}", if type2 { 2 } else { 1 });
    if tag != 0 {
        put!(text, " set tag {tag}");
    }
    put!(text, "!");
}

/// The fewest entries that match exactly `prefixes`: a run of equal lengths takes one a block.
fn prefix_list(prefixes: &[Ipv4Net]) -> Vec<String> {
    let mut by_length = BTreeMap::<u8, Vec<Ipv4Net>>::new();
    for prefix in prefixes {
        by_length.entry(prefix.prefix_len()).or_default().push(*prefix);
    }
    let entries = |(length, prefixes): (u8, Vec<Ipv4Net>)| {
        Ipv4Net::aggregate(&prefixes).into_iter().map(move |block| match block.prefix_len() {
            shorter if shorter < length => format!("{block} ge {length} le {length}"),
            _ => block.to_string(),
        })
    };
    by_length.into_iter().flat_map(entries).collect()
}

pub fn redistribution(text: &mut String, externals: &[External], source: &str) {
    if !externals.iter().all(is_default) {
        put!(text, " redistribute {source} route-map externals");
    }
    if let Some(default) = externals.iter().find(|external| is_default(external)) {
        let (metric, kind) = (default.metric, if default.type2 { 2 } else { 1 });
        put!(text, " default-information originate metric {metric} metric-type {kind}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_prefixes_takes_one_entry_and_matches_no_other_length() {
        let prefixes = ["10.1.0.0/24", "10.1.1.0/24", "10.1.2.0/24", "10.1.3.0/25"];
        let entries = prefix_list(&prefixes.map(|prefix| prefix.parse().unwrap()));
        assert_eq!(entries, ["10.1.0.0/23 ge 24 le 24", "10.1.2.0/24", "10.1.3.0/25"]);
    }
}
