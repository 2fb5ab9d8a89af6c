//! Routers' tables as text and as JSON: one list of rows, each of which names its node.

use super::or_dash;
use crate::base::RouterId;
use crate::cli::output;
use crate::router::{LsaView, NeighbourView, NextHopView, RefusalView, RouteView};
use crate::topology::{NodeId, Topology};
use serde::{Serialize, Serializer};
use std::collections::HashMap;
use std::net::Ipv4Addr;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Subject {
    /// Each neighbour's state, and the last reason that an adjacency did not form
    #[value(alias = "neighbours", alias = "neighbor", alias = "neighbour")]
    Neighbors,
    /// The link-state database
    #[value(alias = "database")]
    Lsdb,
    /// The routing table
    #[value(alias = "route")]
    Routes,
}

#[derive(Serialize)]
struct Row<'a> {
    node: &'a str,
    #[serde(flatten)]
    entry: Entry<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Entry<'a> {
    Neighbour {
        neighbor: Option<&'a str>,
        #[serde(flatten)]
        view: NeighbourView,
    },
    /// A sender that never became a neighbour.
    Refused {
        neighbor: Option<&'a str>,
        router_id: Option<RouterId>,
        address: Ipv4Addr,
        interface: String,
        state: &'static str,
        problem: String,
    },
    Lsa(LsaView),
    Route(RouteView),
}

pub struct Rows<'a> {
    topology: &'a Topology,
    subject: Subject,
    /// Whose each interface address and loopback is.
    owners: HashMap<Ipv4Addr, &'a str>,
    rows: Vec<Row<'a>>,
}

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.rows.serialize(serializer)
    }
}

impl<'a> Rows<'a> {
    pub fn new(topology: &'a Topology, subject: Subject) -> Self {
        let ends = topology.links.iter().flat_map(|link| &link.ends);
        let interfaces = ends.map(|end| (end.interface.address, &topology.nodes[end.node]));
        let loopbacks = topology.nodes.iter().filter_map(|node| Some((node.loopback?, node)));
        let owners =
            interfaces.chain(loopbacks).map(|(address, node)| (address.addr(), &node.name[..]));
        Self { topology, subject, owners: owners.collect(), rows: Vec::new() }
    }

    fn add(&mut self, node: NodeId, entries: impl IntoIterator<Item = Entry<'a>>) {
        let node = &self.topology.nodes[node].name;
        self.rows.extend(entries.into_iter().map(|entry| Row { node, entry }));
    }

    fn owner(&self, address: Ipv4Addr) -> Option<&'a str> {
        self.owners.get(&address).copied()
    }

    pub fn add_neighbours(
        &mut self,
        node: NodeId,
        views: Vec<NeighbourView>,
        mut refusals: Vec<RefusalView>,
    ) {
        refusals.retain(|refusal| views.iter().all(|view| view.address != refusal.address));
        let neighbours = views
            .into_iter()
            .map(|view| Entry::Neighbour { neighbor: self.owner(view.address), view });
        let refused = refusals.into_iter().map(|refusal| Entry::Refused {
            neighbor: self.owner(refusal.address),
            router_id: refusal.router_id,
            address: refusal.address,
            interface: refusal.interface,
            state: "Down",
            problem: refusal.reason,
        });
        let entries: Vec<_> = neighbours.chain(refused).collect();
        self.add(node, entries);
    }

    pub fn add_lsdb(&mut self, node: NodeId, views: Vec<LsaView>) {
        self.add(node, views.into_iter().map(Entry::Lsa));
    }

    pub fn add_routes(&mut self, node: NodeId, views: Vec<RouteView>) {
        self.add(node, views.into_iter().map(Entry::Route));
    }

    pub fn print(&self) -> std::io::Result<()> {
        let titles: &[&str] = match self.subject {
            Subject::Neighbors => &[
                "NODE",
                "NEIGHBOR",
                "ROUTER ID",
                "ADDRESS",
                "INTERFACE",
                "STATE",
                "DEAD IN",
                "PROBLEM",
            ],
            Subject::Lsdb => {
                &["NODE", "AREA", "TYPE", "ID", "ROUTER", "SEQUENCE", "CHECKSUM", "AGE"]
            }
            Subject::Routes => &["NODE", "PREFIX", "TO", "TYPE", "AREA", "COST", "NEXT HOPS"],
        };
        let cells =
            |row: &Row| [row.node.to_owned()].into_iter().chain(self.cells(&row.entry)).collect();
        output::table(titles, self.rows.iter().map(cells))
    }

    fn cells(&self, entry: &Entry) -> Vec<String> {
        match entry {
            Entry::Neighbour { neighbor, view } => vec![
                or_dash(*neighbor),
                view.router_id.to_string(),
                view.address.to_string(),
                view.interface.clone(),
                view.role.map_or(view.state.to_string(), |role| format!("{}/{role}", view.state)),
                format!("{} s", view.dead_in),
                or_dash(view.problem.as_ref()),
            ],
            Entry::Refused { neighbor, router_id, address, interface, state, problem } => vec![
                or_dash(*neighbor),
                or_dash(*router_id),
                address.to_string(),
                interface.clone(),
                state.to_string(),
                "-".into(),
                problem.clone(),
            ],
            Entry::Lsa(lsa) => vec![
                or_dash(lsa.area),
                lsa.kind.to_string(),
                lsa.id.to_string(),
                lsa.adv_router.to_string(),
                lsa.seq.clone(),
                format!("{:#06x}", lsa.checksum),
                lsa.age.to_string(),
            ],
            Entry::Route(route) => vec![
                route.prefix.to_string(),
                or_dash(
                    self.owner(route.prefix.addr()).filter(|_| route.prefix.prefix_len() == 32),
                ),
                route.path.to_string(),
                or_dash(route.area),
                route
                    .type2_cost
                    .map_or(route.cost.to_string(), |outer| format!("{}/{outer}", route.cost)),
                Vec::from_iter(route.next_hops.iter().map(|hop| self.hop(hop))).join(", "),
            ],
        }
    }

    fn hop(&self, NextHopView { interface, gateway }: &NextHopView) -> String {
        match gateway.map(|gateway| (gateway, self.owner(gateway))) {
            Some((gateway, Some(name))) => format!("{name} ({gateway} on {interface})"),
            Some((gateway, None)) => format!("{gateway} on {interface}"),
            None => format!("direct on {interface}"),
        }
    }
}
