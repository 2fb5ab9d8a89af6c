//! External routes for FRR and Quagga, which only redistribute what zebra already knows.
//!
//! A route map gives each its metric, type and tag. The next hop of zebra's route becomes the
//! forwarding address.

use crate::peers::text::put;
use crate::router::config::External;
use ipnet::Ipv4Net;
use std::collections::BTreeMap;

/// FRR's time to read a prefix list grows with the square of its length, so lists are split.
const LINES_IN_A_LIST: usize = 20;
/// A group with more lines than this is matched as "all the rest", if it is the largest.
const MANY_LINES: usize = 200;
/// FRR's time to read a route map grows with the square of its length too.
const MOST_ENTRIES: usize = 1500;

/// Metric, type 2, tag.
type Attributes = (u32, bool, u32);

/// Each entry has attributes, and the prefix list that selects its routes unless it takes all.
pub struct RouteMap(Vec<(Attributes, Option<Vec<String>>)>);

fn is_default(external: &External) -> bool {
    external.prefix.prefix_len() == 0
}

impl RouteMap {
    pub fn new(externals: &[External]) -> Self {
        let mut groups = BTreeMap::<Attributes, Vec<Ipv4Net>>::new();
        for external in externals.iter().filter(|external| !is_default(external)) {
            let attributes = (external.metric, external.type2, external.tag);
            groups.entry(attributes).or_default().push(external.prefix.trunc());
        }
        let mut lists: Vec<_> = groups.iter().map(|(key, all)| (*key, prefix_list(all))).collect();
        lists.sort_by_key(|(_, lines)| lines.len());
        let rest = lists.pop_if(|(_, lines)| lines.len() > MANY_LINES).map(|(key, _)| (key, None));
        let listed = lists.iter().flat_map(|(key, lines)| {
            lines.chunks(LINES_IN_A_LIST).map(|lines| (*key, Some(lines.to_vec())))
        });
        Self(listed.chain(rest).collect())
    }

    /// Refuses what the daemon would take minutes to read.
    pub fn admit(&self) -> Result<(), String> {
        match self.0.len() {
            0..=MOST_ENTRIES => Ok(()),
            entries => Err(format!(
                "take externals with so many metrics, types and tags: they need {entries} entries \
                 in a route map, and the most is {MOST_ENTRIES}"
            )),
        }
    }

    /// `batched` has FRR commit the lines together, as vtysh does, and not check all after each.
    pub fn write(&self, text: &mut String, batched: bool) {
        let batched = batched && self.0.len() > 4;
        if batched {
            put!(text, "XFRR_start_configuration");
        }
        for (number, (attributes, list)) in (1..).zip(&self.0) {
            for (sequence, line) in (1..).zip(list.iter().flatten()) {
                put!(text, "ip prefix-list external-{number} seq {sequence} permit {line}");
            }
            put!(text, "route-map externals permit {number}");
            if list.is_some() {
                put!(text, " match ip address prefix-list external-{number}");
            }
            settings(text, *attributes);
        }
        if batched {
            put!(text, "XFRR_end_configuration");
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
