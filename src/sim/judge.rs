//! Finds the first instant at which a simulation has converged, without judging every router at
//! every instant.

use super::Simulation;
use super::forwarding::gateways;
use super::medium::Medium;
use crate::base::Time;
use crate::model::Amendment::LoadingDone;
use crate::scenario::{Gap, Heard, Implied};
use crate::topology::{Kind, Node, NodeId, Topology};

const MOST_REASONS: usize = 8;
/// More packets in flight than this would soon fill the memory.
const MOST_IN_FLIGHT: usize = 4_000_000;
/// The model floods an LSA about ten times over an adjacency before it rests; this is far more.
const STORM_FACTOR: u64 = 100;
const LEAST_STORM: u64 = 20_000;

pub struct Judge {
    /// Made when first needed after each action.
    implied: Option<Implied>,
    nodes: Vec<Standing>,
    unsettled: usize,
    /// The router that failed last time, and that has done nothing since.
    blocker: Option<NodeId>,
    /// Where the search for a blocker goes on.
    cursor: NodeId,
    /// A flood of this many packets, with never a pause, is one that will not end.
    storm: u64,
}

#[derive(Clone, Copy, Default)]
struct Standing {
    unsettled: bool,
    routes_are_right: bool,
}

impl Judge {
    pub fn new(topology: &Topology) -> Self {
        let externals: usize = topology.nodes.iter().map(|node| node.externals.len()).sum();
        let lsas = topology.nodes.len() + externals + topology.links.len();
        let pairs: usize = topology.links.iter().map(|link| link.ends.len().pow(2)).sum();
        Self {
            implied: None,
            nodes: vec![Standing::default(); topology.nodes.len()],
            unsettled: 0,
            blocker: None,
            cursor: 0,
            storm: LEAST_STORM + STORM_FACTOR * lsas as u64 * pairs as u64,
        }
    }

    /// The conditions have changed.
    pub fn forget(&mut self) {
        (self.implied, self.blocker) = (None, None);
        self.nodes.iter_mut().for_each(|node| node.routes_are_right = false);
    }

    pub fn routes_changed(&mut self, node: NodeId) {
        self.nodes[node].routes_are_right = false;
    }

    pub fn attended(&mut self, node: NodeId, is_settled: bool) {
        let was_unsettled = std::mem::replace(&mut self.nodes[node].unsettled, !is_settled);
        self.unsettled = self.unsettled + usize::from(!is_settled) - usize::from(was_unsettled);
        self.blocker.take_if(|&mut blocker| blocker == node);
    }

    pub fn sees_storm(&self, medium: &Medium) -> bool {
        medium.unbroken_work() > self.storm || medium.work() > MOST_IN_FLIGHT
    }
}

impl Simulation {
    /// Runs until the network has converged, and says when that was; or else until `deadline`.
    pub fn converge(&mut self, deadline: Time) -> Option<Time> {
        let implied = self.judge.implied.take();
        let implied = implied.unwrap_or_else(|| Implied::new(&self.topology, &self.conditions));
        let convergence = loop {
            if self.has_converged(&implied) {
                break Some(self.now);
            }
            if !self.step(deadline) {
                break None;
            }
        };
        self.judge.implied = Some(implied);
        convergence
    }

    /// Whether no router has work pending, and nothing but Hellos is in flight.
    pub(super) fn is_quiet(&self) -> bool {
        self.judge.unsettled == 0 && self.medium.work() == 0
    }

    fn has_converged(&mut self, implied: &Implied) -> bool {
        if self.judge.blocker.is_some() || !self.is_quiet() {
            return false;
        }
        let (start, count) = (self.judge.cursor, self.nodes.len());
        let mut turn = (start..count).chain(0..start);
        self.judge.blocker = turn.find(|&node| !self.is_right(implied, node));
        self.judge.cursor = self.judge.blocker.unwrap_or(start);
        self.judge.blocker.is_none()
    }

    fn is_right(&mut self, implied: &Implied, node: NodeId) -> bool {
        if self.has_yet_to_boot(node) || !self.neighbour_gaps(implied, node).is_empty() {
            return false;
        }
        let is_right =
            self.judge.nodes[node].routes_are_right || self.route_gaps(implied, node).is_empty();
        self.judge.nodes[node].routes_are_right = is_right;
        is_right
    }

    fn has_yet_to_boot(&self, node: NodeId) -> bool {
        self.conditions.is_running(node) && self.router(node).is_none()
    }

    fn neighbour_gaps(&self, implied: &Implied, node: NodeId) -> Vec<Gap> {
        let neighbours = self.router(node).map(|router| router.neighbours(self.now));
        implied.neighbour_gaps(node, neighbours.iter().flatten().map(Heard::from))
    }

    fn route_gaps(&self, implied: &Implied, node: NodeId) -> Vec<Gap> {
        implied.route_gaps(node, self.table(node).map(gateways))
    }

    /// Why the last call of `converge` failed. Causes come before their effects.
    pub fn reasons(&self) -> Vec<String> {
        let Some(implied) = &self.judge.implied else { return Vec::new() };
        let name = |node: NodeId| &self.topology.nodes[node].name;
        let nodes = || 0..self.nodes.len();
        let storm = self.describe_storm();
        let unbooted = (nodes().filter(|&node| self.has_yet_to_boot(node)))
            .map(|node| format!("{} has yet to boot", name(node)));
        let neighbours = nodes().flat_map(|node| self.neighbour_gaps(implied, node));
        let routes = nodes().flat_map(|node| self.route_gaps(implied, node));
        let busy = (nodes().filter(|&node| self.judge.nodes[node].unsettled))
            .map(|node| format!("{} still has an exchange or an update pending", name(node)));
        let gaps = neighbours.chain(routes).map(|gap| gap.message);
        let all = storm.into_iter().chain(unbooted).chain(gaps).chain(busy);
        let mut reasons: Vec<String> = all.take(MOST_REASONS).collect();
        if reasons.is_empty() {
            reasons.push("packets other than Hellos are still in flight".into());
        }
        reasons
    }

    fn describe_storm(&self) -> Option<String> {
        let stopped = self.judge.sees_storm(&self.medium).then(|| {
            let (time, packets) = (self.now.as_secs_f64(), self.medium.unbroken_work());
            format!("stopped at {time:.3} s, after {packets} packets without a pause")
        });
        let is_restless = |(node, standing): (&Node, &Standing)| {
            standing.unsettled && node.kind != Kind::Simple && !node.amendments.has(LoadingDone)
        };
        let cause =
            (self.topology.nodes.iter().zip(&self.judge.nodes).any(is_restless)).then(|| {
                "without `loading-done`, every new LSA makes its receiver originate another".into()
            });
        let parts: Vec<String> = cause.into_iter().chain(stopped).collect();
        (!parts.is_empty()).then(|| format!("the routers never go quiet: {}", parts.join("; ")))
    }
}
