//! External routes for FRR and Quagga, which only redistribute what zebra already knows.
//!
//! A route map gives each its metric, type and tag. The next hop of zebra's route becomes the
//! forwarding address.

use crate::peers::text::put;
use crate::router::config::External;
use ipnet::Ipv4Net;
use std::collections::BTreeMap;

/// FRR takes seconds to read a thousand lines of prefix list. Past this many lines, the largest
/// group of externals is matched as "all the rest".
const LONGEST_LIST: usize = 200;

/// Metric, type 2, tag.
type Attributes = (u32, bool, u32);

fn is_default(external: &External) -> bool {
    external.prefix.prefix_len() == 0
}

fn attributes(external: &External) -> Attributes {
    (external.metric, external.type2, external.tag)
}

pub fn route_map(text: &mut String, externals: &[External]) {
    let mut groups = BTreeMap::<Attributes, Vec<Ipv4Net>>::new();
    for external in externals.iter().filter(|external| !is_default(external)) {
        groups.entry(attributes(external)).or_default().push(external.prefix.trunc());
    }
    let mut groups: Vec<_> = groups.iter().map(|(key, all)| (*key, prefix_list(all))).collect();
    groups.sort_by_key(|(_, lines)| lines.len());
    for (number, (attributes, lines)) in (1..).zip(&groups) {
        let listed = number < groups.len() || lines.len() <= LONGEST_LIST;
        for (sequence, line) in (1..).zip(lines).filter(|_| listed) {
            put!(text, "ip prefix-list external-{number} seq {sequence} permit {line}");
        }
        put!(text, "route-map externals permit {number}");
        if listed {
            put!(text, " match ip address prefix-list external-{number}");
        }
        settings(text, *attributes);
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
