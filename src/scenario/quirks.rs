//! Where a sound peer gives an area other routes than an `rfc` router in its place would.

use super::prefixes::Prefixes;
use crate::base::AreaId;
use crate::router::config::AreaType;
use crate::topology::{Kind, NodeId, Topology};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet};

/// The areas that a router is attached to.
pub fn areas_of(topology: &Topology, node: NodeId) -> BTreeSet<AreaId> {
    let own = &topology.nodes[node];
    let has_virtual_link = topology.virtual_links.iter().any(|link| link.nodes.contains(&node));
    (topology.ends_of(node).map(|(_, end)| end.interface.area))
        .chain(own.loopback.map(|_| own.loopback_area))
        .chain(has_virtual_link.then_some(AreaId::BACKBONE))
        .collect()
}

/// Marks each prefix with the areas in which routes to it depend on the make of a border router.
pub fn mark(topology: &Topology, prefixes: &mut Prefixes) {
    let mut borders: BTreeMap<AreaId, Vec<NodeId>> = BTreeMap::new();
    for node in topology.routers() {
        let areas = areas_of(topology, node);
        for &area in areas.iter().filter(|_| areas.len() > 1) {
            borders.entry(area).or_default().push(node);
        }
    }
    for (area, borders) in borders {
        for prefix in doubtful(topology, prefixes, area, &borders) {
            prefixes.entry(prefix).doubtful_in.push(area);
        }
    }
}

fn doubtful(
    topology: &Topology,
    prefixes: &Prefixes,
    area: AreaId,
    borders: &[NodeId],
) -> Vec<Ipv4Net> {
    let borders = || borders.iter().map(|&node| &topology.nodes[node]);
    let has_frr = borders().any(|node| matches!(node.kind, Kind::Frr | Kind::Quagga));
    let is_transit = topology.virtual_links.iter().any(|link| link.transit_area == area);
    let ranges = || topology.areas.values().flat_map(|area| &area.ranges).map(|range| range.prefix);
    match topology.areas.get(&area).map_or(AreaType::Normal, |config| config.kind) {
        // FRR gives a transit area the networks inside any range; §12.4.3 only the backbone's.
        AreaType::Normal if has_frr && is_transit => {
            let all = prefixes.all.iter().map(|entry| entry.prefix);
            all.filter(|prefix| ranges().any(|range| range.contains(prefix))).collect()
        }
        // FRR announces ranges even here.
        AreaType::TotallyStubby if has_frr => ranges().collect(),
        AreaType::Nssa => {
            // FRR's default is a summary, which beats another border router's type 7.
            let default = (has_frr && borders().count() > 1).then(Ipv4Net::default);
            // As a border router, BIRD originates no type 7 for its own externals.
            let birds = borders().filter(|node| node.kind == Kind::Bird);
            let externals = birds.flat_map(|node| &node.externals).map(|external| external.prefix);
            externals.chain(default).collect()
        }
        _ => Vec::new(),
    }
}
