//! One node of a topology as a config for `ospf-ns router`.

use super::{Entries, area, text, yaml};
use crate::router::config::InterfaceConfig;
use crate::topology::{NodeId, Topology, values};
use serde_json::{Value, json};

impl Topology {
    /// The config that runs `node` by itself. It holds any authentication keys.
    pub fn standalone_yaml(&self, node: NodeId) -> String {
        let (kind, config) = (self.nodes[node].kind, self.router_config(node));
        let mut file = Entries::new(false);
        file.put("kind", kind.name());
        file.amendments(kind, config.amendments);
        file.put("router-id", text(config.id));
        if let Some(loopback) = config.loopbacks.first() {
            file.put("loopback", text(loopback.prefix));
            file.put("loopback-area", area(loopback.area, false));
        }
        file.router(&config);
        file.areas(&config.areas);
        let interfaces = config.interfaces.iter().map(|one| (one.name.clone(), interface(one)));
        file.put("interfaces", Value::from_iter(interfaces));
        let virtual_links = config.virtual_links.iter().map(|link| {
            let mut entries = Entries::new(false);
            entries.put("neighbor", text(link.neighbour));
            entries.put("area", area(link.transit_area, false));
            entries.session(link.timers, &link.auth);
            entries
        });
        file.some("virtual-links", Value::from_iter(virtual_links));
        yaml::document(&file.into())
    }
}

fn interface(interface: &InterfaceConfig) -> Entries {
    let mut entries = Entries::new(false);
    entries.put("address", text(interface.address));
    entries.put("network", values::NETWORKS.name(interface.network));
    entries.interface(interface, &InterfaceConfig::new("", interface.address));
    let neighbours = interface.neighbours.iter();
    let neighbours =
        neighbours.map(|one| json!({"address": one.address, "priority": one.priority}));
    entries.some("neighbors", Value::from_iter(neighbours));
    if let Some(adjacent) = &interface.adjacent {
        entries.put("adjacent", Value::from_iter(adjacent.iter().map(text)));
    }
    entries
}
