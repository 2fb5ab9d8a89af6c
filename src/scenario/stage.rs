//! What the player needs of a network, be it a lab or a simulation.

use crate::base::Time;
use crate::router::{LsaView, NeighbourView, RefusalView, RouteView};
use crate::topology::{Action, NodeId};
use crate::wire::PacketType;
use ipnet::Ipv4Net;
use serde::{Serialize, Serializer};
use std::net::Ipv4Addr;

pub type StageError = Box<dyn std::error::Error + Send + Sync>;

pub trait Stage {
    fn now(&self) -> Result<Time, StageError>;

    fn run_until(&mut self, time: Time) -> Result<(), StageError>;

    /// Runs until the network has converged, and says when that was; or else until `deadline`.
    fn converge(&mut self, deadline: Time) -> Result<Option<Time>, StageError>;

    /// Why it has not converged. A lab may take seconds to find out.
    fn reasons(&self) -> Result<Vec<String>, StageError>;

    /// Returns when the action took effect.
    fn apply(&mut self, action: &Action) -> Result<Time, StageError>;

    /// Since the start.
    fn packets(&self) -> Result<PacketCounts, StageError>;

    fn neighbours(&self, node: NodeId) -> Result<Vec<NeighbourView>, StageError>;

    /// Why packets from each sender were last turned away.
    fn refusals(&self, node: NodeId) -> Result<Vec<RefusalView>, StageError>;

    fn lsdb(&self, node: NodeId) -> Result<Vec<LsaView>, StageError>;

    /// What OSPF has put in the node's kernel: prefixes, and their gateways.
    fn installed(&self, node: NodeId) -> Result<Vec<(Ipv4Net, Vec<Ipv4Addr>)>, StageError>;

    /// The router's own table, which has the costs.
    fn routes(&self, node: NodeId) -> Result<Vec<RouteView>, StageError>;

    fn ping(&self, from: NodeId, to: Ipv4Addr) -> Result<bool, StageError>;
}

/// OSPF packets sent, in the order of [`PacketType::ALL`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PacketCounts(pub [u64; 5]);

impl PacketCounts {
    pub fn of(self, packet: PacketType) -> u64 {
        self.0[packet.index()]
    }

    pub fn since(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index].saturating_sub(earlier.0[index])))
    }

    /// All but the Hellos, which a quiet network sends too.
    pub fn of_work(self) -> u64 {
        self.0.iter().sum::<u64>() - self.of(PacketType::Hello)
    }
}

impl Serialize for PacketCounts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(PacketType::ALL.map(|packet| (packet.name(), self.of(packet))))
    }
}
