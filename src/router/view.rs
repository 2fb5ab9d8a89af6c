//! The rows of `show`, which are the same for our routers and for peers.

use crate::base::{AreaId, LsaKind, RouterId};
use crate::model::State;
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::net::Ipv4Addr;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NeighbourView {
    pub router_id: RouterId,
    pub address: Ipv4Addr,
    pub interface: String,
    pub state: State,
    pub priority: u8,
    /// The neighbour's, on a network that elects.
    pub role: Option<RoleView>,
    /// Seconds until it is declared dead.
    pub dead_in: u32,
    /// The last reason that the adjacency did not form, until it is Full.
    pub problem: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum RoleView {
    #[serde(rename = "DR")]
    Designated,
    #[serde(rename = "BDR")]
    Backup,
    #[serde(rename = "DROther")]
    Other,
}

impl fmt::Display for RoleView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["DR", "BDR", "DROther"][*self as usize])
    }
}

/// The last reason that packets from one address were not taken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RefusalView {
    pub interface: String,
    pub address: Ipv4Addr,
    /// Missing if the packet could not be read that far.
    pub router_id: Option<RouterId>,
    pub code: String,
    pub reason: String,
    pub count: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LsaView {
    /// Missing for an LSA that belongs to the whole domain.
    pub area: Option<AreaId>,
    #[serde(rename = "type")]
    pub kind: LsaKind,
    pub id: Ipv4Addr,
    pub adv_router: RouterId,
    /// As `0x80000001`.
    pub seq: String,
    pub checksum: u16,
    pub age: u16,
}

/// §11, in order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PathType {
    IntraArea,
    /// An area range that this router advertises, §11.1.
    Discard,
    InterArea,
    #[serde(rename = "external-1")]
    External1,
    #[serde(rename = "external-2")]
    External2,
}

impl fmt::Display for PathType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["intra-area", "discard", "inter-area", "external-1", "external-2"][*self as usize])
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RouteView {
    pub prefix: Ipv4Net,
    #[serde(rename = "type")]
    pub path: PathType,
    /// For a type 2 external, the distance to the router that it leaves by.
    pub cost: u32,
    pub type2_cost: Option<u32>,
    pub tag: Option<u32>,
    pub area: Option<AreaId>,
    /// Empty for a discard route.
    pub next_hops: Vec<NextHopView>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NextHopView {
    pub interface: String,
    /// Missing for an attached network.
    pub gateway: Option<Ipv4Addr>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Counters {
    /// Packets, by `PacketType::index`.
    pub sent: [u64; 5],
    pub received: [u64; 5],
    /// By `Dropped::code`.
    pub dropped: BTreeMap<String, u64>,
    /// How often a neighbour has left state Full.
    pub adjacencies_lost: u64,
}
