//! A simulation as a stage for the player.

use super::Simulation;
use super::forwarding::gateways;
use crate::base::Time;
use crate::router::{LsaView, NeighbourView, RefusalView, RouteView, Router};
use crate::scenario::{PacketCounts, Stage, StageError};
use crate::topology::{Action, NodeId};
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;

impl Stage for Simulation {
    fn now(&self) -> Result<Time, StageError> {
        Ok(self.now)
    }

    fn run_until(&mut self, time: Time) -> Result<(), StageError> {
        Simulation::run_until(self, time);
        Ok(())
    }

    fn converge(&mut self, deadline: Time) -> Result<Option<Time>, StageError> {
        Ok(Simulation::converge(self, deadline))
    }

    fn reasons(&self) -> Result<Vec<String>, StageError> {
        Ok(Simulation::reasons(self))
    }

    fn apply(&mut self, action: &Action) -> Result<Time, StageError> {
        Simulation::apply(self, action);
        Ok(self.now)
    }

    fn packets(&self) -> Result<PacketCounts, StageError> {
        Ok(self.sent)
    }

    fn neighbours(&self, node: NodeId) -> Result<Vec<NeighbourView>, StageError> {
        Ok(self.router(node).map(|router| router.neighbours(self.now)).unwrap_or_default())
    }

    fn refusals(&self, node: NodeId) -> Result<Vec<RefusalView>, StageError> {
        Ok(self.router(node).map(Router::refusals).unwrap_or_default())
    }

    fn lsdb(&self, node: NodeId) -> Result<Vec<LsaView>, StageError> {
        Ok(self.router(node).map(|router| router.lsdb(self.now)).unwrap_or_default())
    }

    fn installed(&self, node: NodeId) -> Result<Vec<(Ipv4Net, Vec<Ipv4Addr>)>, StageError> {
        let routes = self.table(node).map(gateways);
        Ok(routes.map(|(prefix, gateways)| (prefix, gateways.collect())).collect())
    }

    fn routes(&self, node: NodeId) -> Result<Vec<RouteView>, StageError> {
        Ok(self.router(node).map(Router::routes).unwrap_or_default())
    }

    fn ping(&self, from: NodeId, to: Ipv4Addr) -> Result<bool, StageError> {
        Ok(Simulation::ping(self, from, to))
    }
}
