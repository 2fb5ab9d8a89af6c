//! One router's view of the topology.

use super::{Kind, NodeId, Topology};
use crate::router::config::{Loopback, RouterConfig, VirtualLink};

impl Topology {
    /// What a router is told, be it ours or a peer. Its interfaces are in the order of `ports`.
    pub fn router_config(&self, id: NodeId) -> RouterConfig {
        let node = &self.nodes[id];
        let mut config = RouterConfig::new(node.router_id, node.amendments);
        config.simple = node.kind == Kind::Simple;
        config.refresh = node.refresh;
        config.min_ls_interval = node.min_ls_interval;
        config.min_ls_arrival = node.min_ls_arrival;
        config.rfc1583_compatible = node.rfc1583_compatible;
        config.externals = node.externals.clone();
        config.interfaces = self.ends_of(id).map(|(_, end)| end.interface.clone()).collect();
        let area = node.loopback_area;
        config.loopbacks.extend(node.loopback.map(|prefix| Loopback { prefix, area }));
        config.virtual_links = self.virtual_links_of(id).collect();
        let attached = config.interfaces.iter().map(|interface| interface.area);
        config.areas = attached
            .chain(config.loopbacks.iter().map(|loopback| loopback.area))
            .filter_map(|area| Some((area, self.areas.get(&area)?.clone())))
            .collect();
        config
    }

    fn virtual_links_of(&self, node: NodeId) -> impl Iterator<Item = VirtualLink> {
        self.virtual_links.iter().filter_map(move |link| {
            let near = link.nodes.iter().position(|&end| end == node)?;
            Some(VirtualLink {
                transit_area: link.transit_area,
                neighbour: self.nodes[link.nodes[1 - near]].router_id,
                timers: link.timers,
                auth: link.auth.clone(),
            })
        })
    }
}
