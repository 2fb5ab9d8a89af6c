//! One router's view of the topology.

use super::{End, Kind, LinkId, NodeId, Topology};
use crate::router::config::{
    InterfaceConfig, Loopback, NetworkType, RouterConfig, StaticNeighbour, VirtualLink,
};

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
        config.interfaces = self.ends_of(id).map(|(link, end)| self.interface(link, end)).collect();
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

    /// An end's interface, with the list of neighbours that multicast will not find for it.
    fn interface(&self, link: LinkId, end: &End) -> InterfaceConfig {
        let needs_list = match end.interface.network {
            NetworkType::Nbma => true,
            NetworkType::PointToMultipoint => self.nodes[end.node].kind.is_peer(),
            _ => false,
        };
        let mut interface = end.interface.clone();
        if needs_list {
            let is_other_router =
                |other: &&End| other.node != end.node && self.nodes[other.node].kind.is_router();
            let others =
                self.links[link].ends.iter().filter(is_other_router).map(|other| &other.interface);
            interface.neighbours = others
                .map(|other| StaticNeighbour {
                    address: other.address.addr(),
                    priority: other.priority,
                })
                .collect();
        }
        interface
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
