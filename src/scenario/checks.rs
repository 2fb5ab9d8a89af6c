//! Whether one entry of `expect` is met, and what was found instead.

use super::{Heard, Phase, Stage, StageError};
use crate::topology::{Destination, Expectation, NeighbourState, NodeId, Role, Topology};
use ipnet::Ipv4Net;
use serde::Serialize;
use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::time::Duration;

#[derive(Clone, Debug, Serialize)]
pub struct Check {
    pub expected: String,
    pub holds: bool,
    pub found: String,
}

pub fn check(
    topology: &Topology,
    stage: &impl Stage,
    phase: &Phase,
    wish: &Expectation,
) -> Result<Check, StageError> {
    let checker = Checker { topology, stage };
    match *wish {
        Expectation::Route { from, to, ref via, cost } => {
            checker.route(from, to, via.as_deref(), cost)
        }
        Expectation::NoRoute { from, to } => checker.no_route(from, to),
        Expectation::Neighbour { node, neighbour, state, role } => {
            checker.neighbour(node, neighbour, state, role)
        }
        Expectation::Ping { from, to, answered } => checker.ping(from, to, answered),
        Expectation::Converged { within } => Ok(converged(phase, within)),
        Expectation::NotConverged { within } => {
            let Check { holds, found, .. } = converged(phase, within);
            let expected = format!("it has not converged after {} s", within.as_secs_f64());
            Ok(Check { expected, holds: !holds, found })
        }
    }
}

pub fn converged(phase: &Phase, within: Duration) -> Check {
    let limit = within.as_secs_f64();
    Check {
        expected: format!("it converges within {limit} s"),
        holds: phase.converged_after.is_some_and(|taken| taken <= limit),
        found: match phase.converged_after {
            Some(taken) => format!("it took {taken:.3} s"),
            None => "it has not converged".into(),
        },
    }
}

struct Checker<'a, S> {
    topology: &'a Topology,
    stage: &'a S,
}

/// With no gateway if the network is attached.
type Route = (Ipv4Net, Vec<Ipv4Addr>);

impl<S: Stage> Checker<'_, S> {
    fn route(
        &self,
        from: NodeId,
        to: Destination,
        via: Option<&[NodeId]>,
        cost: Option<u32>,
    ) -> Result<Check, StageError> {
        let via: Option<BTreeSet<_>> =
            via.map(|via| via.iter().map(|&node| self.name(node)).collect());
        let mut expected = format!("{} has a route to {}", self.name(from), self.place(to));
        expected.extend(via.as_ref().map(|via| format!(" via {}", listed(via))));
        expected.extend(cost.map(|cost| format!(" at cost {cost}")));
        let Some(route) = self.find_route(from, to)? else {
            return Ok(Check { expected, holds: false, found: "it has none".into() });
        };
        let mut holds = via.is_none_or(|via| via == self.next_nodes(from, &route.1));
        let mut found = self.describe(from, &route);
        if cost.is_some() {
            let table = self.stage.routes(from)?;
            let actual = table
                .iter()
                .find(|view| view.prefix == route.0)
                .map(|view| view.type2_cost.unwrap_or(view.cost));
            holds &= actual == cost;
            found.extend(actual.map(|cost| format!(" at cost {cost}")));
        }
        Ok(Check { expected, holds, found })
    }

    fn no_route(&self, from: NodeId, to: Destination) -> Result<Check, StageError> {
        let route = self.find_route(from, to)?;
        Ok(Check {
            expected: format!("{} has no route to {}", self.name(from), self.place(to)),
            holds: route.is_none(),
            found: route.map_or("it has none".into(), |route| self.describe(from, &route)),
        })
    }

    /// A node or an address is reached by the longest match; a prefix only by a route of its own.
    fn find_route(&self, from: NodeId, to: Destination) -> Result<Option<Route>, StageError> {
        let node = &self.topology.nodes[from];
        let is_loopback = self.topology.nodes.iter().any(|node| node.loopback == Some(to.address));
        let is_address = to.node.is_some() || to.address.prefix_len() == 32 && !is_loopback;
        let own =
            self.topology.ends_of(from).map(|(_, end)| end.interface.address).chain(node.loopback);
        let mut routes = self.stage.installed(from)?;
        routes.extend(node.gateway.map(|gateway| (Ipv4Net::default(), vec![gateway])));
        routes.extend(own.map(|address| (address.trunc(), Vec::new())));
        routes.retain(|(prefix, _)| match is_address {
            true => prefix.contains(&to.address.addr()),
            false => *prefix == to.address.trunc(),
        });
        Ok(routes.into_iter().max_by_key(|(prefix, _)| prefix.prefix_len()))
    }

    fn describe(&self, from: NodeId, (prefix, gateways): &Route) -> String {
        match gateways.is_empty() {
            true => format!("{prefix} is attached"),
            false => format!("{prefix} goes via {}", listed(&self.next_nodes(from, gateways))),
        }
    }

    fn next_nodes(&self, from: NodeId, gateways: &[Ipv4Addr]) -> BTreeSet<String> {
        let name = |gateway: &Ipv4Addr| {
            let links = self.topology.ends_of(from).map(|(link, _)| &self.topology.links[link]);
            let mut ends = links.flat_map(|link| &link.ends);
            let end = ends.find(|end| end.interface.address.addr() == *gateway);
            end.map_or_else(|| gateway.to_string(), |end| self.name(end.node))
        };
        gateways.iter().map(name).collect()
    }

    /// Over parallel links, the furthest state counts.
    fn neighbour(
        &self,
        node: NodeId,
        neighbour: NodeId,
        state: NeighbourState,
        role: Option<Role>,
    ) -> Result<Check, StageError> {
        let id = self.topology.nodes[neighbour].router_id;
        let views = self.stage.neighbours(node)?;
        let entries = views.iter().map(Heard::from).filter(|heard| heard.router_id == id);
        let heard = entries.max_by_key(|heard| (heard.state, heard.role == role));
        let (actual, actual_role) =
            heard.map_or((NeighbourState::Down, None), |heard| (heard.state, heard.role));
        let (near, far) = (self.name(node), self.name(neighbour));
        Ok(Check {
            expected: format!("{near} holds {far} in {state}{}", as_role(role)),
            holds: actual == state && (role.is_none() || role == actual_role),
            found: format!("it is {actual}{}", as_role(actual_role)),
        })
    }

    fn ping(&self, from: NodeId, to: Destination, wanted: bool) -> Result<Check, StageError> {
        let answered = self.stage.ping(from, to.address.addr())?;
        let verb = if wanted { "can ping" } else { "cannot ping" };
        let target = to.node.map_or_else(|| to.address.addr().to_string(), |node| self.name(node));
        Ok(Check {
            expected: format!("{} {verb} {target}", self.name(from)),
            holds: answered == wanted,
            found: if answered { "it is answered" } else { "no answer came" }.into(),
        })
    }

    fn name(&self, node: NodeId) -> String {
        self.topology.nodes[node].name.clone()
    }

    fn place(&self, to: Destination) -> String {
        to.node.map_or_else(|| to.address.trunc().to_string(), |node| self.name(node))
    }
}

fn listed(names: &BTreeSet<String>) -> String {
    names.iter().map(String::as_str).collect::<Vec<_>>().join(" and ")
}

fn as_role(role: Option<Role>) -> &'static str {
    match role {
        Some(Role::Dr) => ", as DR",
        Some(Role::Bdr) => ", as BDR",
        Some(Role::Other) => ", as DROther",
        None => "",
    }
}
