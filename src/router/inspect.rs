//! Filling in the rows of `show`.

use super::{
    Counters, LsaView, NeighbourView, NextHopView, PathType, RefusalView, RoleView, RouteView,
    Router,
};
use crate::base::Time;
use crate::model::{Amendment, PortId, Role, Scope, State};

impl Router {
    /// An interface's name, or `vlink-` and the neighbour's ID for a virtual link.
    pub fn port_name(&self, port: PortId) -> &str {
        &self.interfaces[port.index()].config.name
    }

    pub fn neighbours(&self, now: Time) -> Vec<NeighbourView> {
        let rows = self.node.neighbours.iter().filter_map(|neighbour| {
            let (port, id) = (neighbour.peer.port, neighbour.peer.id);
            let interface = &self.interfaces[port.index()];
            let heard = interface.heard.get(&id)?;
            let problem =
                interface.problems.get(&heard.address).filter(|_| neighbour.state != State::Full);
            Some(NeighbourView {
                router_id: id,
                address: heard.address,
                interface: interface.config.name.clone(),
                state: neighbour.state,
                priority: heard.priority,
                role: self.node.port(port).election().map(|election| match election.role(id) {
                    Role::Designated => RoleView::Designated,
                    Role::Backup => RoleView::Backup,
                    Role::Other => RoleView::Other,
                }),
                dead_in: neighbour.inactivity_timer.since(now).as_secs_f64().ceil() as u32,
                problem: problem.map(|problem| problem.reason.to_string()),
            })
        });
        rows.collect()
    }

    /// The last problem with each source, including those that never became neighbours.
    pub fn refusals(&self) -> Vec<RefusalView> {
        let rows = self.interfaces.iter().flat_map(|interface| {
            interface.problems.iter().map(|(&address, problem)| RefusalView {
                interface: interface.config.name.clone(),
                address,
                router_id: problem.router,
                code: problem.reason.code().into(),
                reason: problem.reason.to_string(),
                count: problem.count,
            })
        });
        rows.collect()
    }

    pub fn lsdb(&self, now: Time) -> Vec<LsaView> {
        let rows = self.node.lsdb.iter().map(|(slot, entry)| {
            let header = entry.lsa.header();
            let aged = header.age.plus(now.since(entry.installed));
            LsaView {
                area: match slot.scope {
                    Scope::Link(port) => Some(self.node.port(port).area),
                    Scope::Area(area) => Some(area),
                    Scope::Domain => None,
                },
                kind: slot.key.kind,
                id: slot.key.id_address(),
                adv_router: slot.key.origin,
                seq: header.stamp.to_string(),
                checksum: header.checksum,
                age: if self.node.has(Amendment::Ageing) { aged } else { header.age }.seconds(),
            }
        });
        rows.collect()
    }

    /// The routing table, attached networks included.
    pub fn routes(&self) -> Vec<RouteView> {
        let rows = self.table.routes().iter().map(|route| {
            let is_external = route.path >= PathType::External1;
            let hops = self.table.hops(route).iter().map(|hop| NextHopView {
                interface: self.interfaces[hop.interface].config.name.clone(),
                gateway: Some(hop.gateway).filter(|gateway| !gateway.is_unspecified()),
            });
            let mut next_hops: Vec<_> = hops.collect();
            if next_hops.is_empty() && route.path != PathType::Discard {
                next_hops.push(NextHopView { interface: "lo".into(), gateway: None });
            }
            RouteView {
                prefix: route.prefix,
                path: route.path,
                cost: route.cost,
                type2_cost: (route.path == PathType::External2).then_some(route.type2_cost),
                tag: is_external.then_some(route.tag),
                area: (!is_external).then_some(route.area),
                next_hops,
            }
        });
        rows.collect()
    }

    pub fn counters(&self) -> &Counters {
        &self.counters
    }
}
