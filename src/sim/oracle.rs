//! The routes that areas, virtual links and externals imply, found by letting `rfc` routers
//! settle on a flawless copy of the network.

use super::forwarding::gateways;
use super::{Outputs, Simulation};
use crate::base::Time;
use crate::router::NextHop;
use crate::router::config::LinkTimers;
use crate::scenario::Conditions;
use crate::topology::{Kind, NodeId, Topology};
use crate::wire::Auth;
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

/// Only a network that can never settle, such as one with two network types on a link, needs it.
const LIMIT: Duration = Duration::from_secs(120);

/// Each node's installed routes.
pub struct QuietRoutes(Vec<Vec<(Ipv4Net, Arc<[NextHop]>)>>);

impl QuietRoutes {
    pub fn of(
        &self,
        node: NodeId,
    ) -> impl Iterator<Item = (Ipv4Net, impl Iterator<Item = Ipv4Addr>)> {
        self.0[node].iter().map(|(prefix, hops)| gateways((*prefix, hops)))
    }
}

pub fn quiet_routes(topology: &Topology, conditions: &Conditions) -> QuietRoutes {
    let topology = Arc::new(flawless(topology));
    let mut simulation = Simulation::under(topology, conditions.flawless(), 0, Outputs::default());
    // An election waits in silence for the dead interval, and a virtual link for a Hello.
    let silence = LinkTimers::default().dead + LinkTimers::default().hello;
    let mut busy = Time::ZERO;
    while simulation.step((busy + silence).min(LIMIT.into())) {
        if !simulation.is_quiet() {
            busy = simulation.now;
        }
    }
    let table =
        |node| simulation.table(node).map(|(prefix, hops)| (prefix, hops.clone())).collect();
    QuietRoutes((0..simulation.nodes.len()).map(table).collect())
}

/// The same areas and costs, with nothing that could slow or break an adjacency.
fn flawless(topology: &Topology) -> Topology {
    let mut topology = topology.clone();
    for node in topology.nodes.iter_mut().filter(|node| node.kind.is_router()) {
        (node.kind, node.amendments) = (Kind::Rfc, Kind::Rfc.amendments());
        (node.boot, node.refresh) = (Duration::ZERO, 2 * LIMIT);
        (node.min_ls_interval, node.min_ls_arrival) = (Duration::from_secs(1), Duration::ZERO);
    }
    for link in &mut topology.links {
        link.drops.clear();
        for interface in link.ends.iter_mut().map(|end| &mut end.interface) {
            (interface.timers, interface.auth) = (LinkTimers::default(), Auth::None);
            interface.mtu = u16::MAX;
        }
    }
    for link in &mut topology.virtual_links {
        (link.timers, link.auth) = (LinkTimers::default(), Auth::None);
    }
    topology
}
