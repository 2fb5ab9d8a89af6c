//! A lab as a stage for the player.

use super::{PacketCounts, Stage, StageError};
use crate::base::Time;
use crate::lab::Lab;
use crate::router::{LsaView, NeighbourView, RefusalView, RouteView};
use crate::topology::{Action, NodeId};
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;

impl Stage for Lab {
    fn now(&self) -> Result<Time, StageError> {
        Ok(Lab::now(self)?)
    }

    fn run_until(&mut self, time: Time) -> Result<(), StageError> {
        Ok(self.sleep_until(time)?)
    }

    fn converge(&mut self, deadline: Time) -> Result<Option<Time>, StageError> {
        Ok(self.converged_by(deadline.since(Lab::now(self)?))?)
    }

    fn reasons(&self) -> Result<Vec<String>, StageError> {
        Ok(Lab::reasons(self)?)
    }

    fn apply(&mut self, action: &Action) -> Result<Time, StageError> {
        Ok(Lab::apply(self, action)?)
    }

    fn packets(&self) -> Result<PacketCounts, StageError> {
        Ok(PacketCounts(Lab::packets(self)?))
    }

    fn neighbours(&self, node: NodeId) -> Result<Vec<NeighbourView>, StageError> {
        Ok(Lab::neighbours(self, node)?)
    }

    fn refusals(&self, node: NodeId) -> Result<Vec<RefusalView>, StageError> {
        Ok(Lab::refusals(self, node)?)
    }

    fn lsdb(&self, node: NodeId) -> Result<Vec<LsaView>, StageError> {
        Ok(Lab::lsdb(self, node)?)
    }

    fn installed(&self, node: NodeId) -> Result<Vec<(Ipv4Net, Vec<Ipv4Addr>)>, StageError> {
        let routes = self.kernel_routes(node)?.into_iter();
        Ok(routes.map(|route| (route.prefix, route.gateways)).collect())
    }

    fn routes(&self, node: NodeId) -> Result<Vec<RouteView>, StageError> {
        Ok(Lab::routes(self, node)?)
    }

    fn ping(&self, from: NodeId, to: Ipv4Addr) -> Result<bool, StageError> {
        Ok(Lab::ping(self, from, to)?)
    }
}
