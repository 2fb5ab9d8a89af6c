//! Everything that one router is told, as plain data. Peers' configs are rendered from it too.

use crate::base::{AreaId, RouterId};
use crate::model::Amendments;
use crate::wire::Auth;
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::time::Duration;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RouterConfig {
    pub id: RouterId,
    /// Run the paper's simple model in place of the detailed one.
    pub simple: bool,
    pub amendments: Amendments,
    pub refresh: Duration,
    pub min_ls_interval: Duration,
    pub min_ls_arrival: Duration,
    /// Advertised as a stub link of cost 0.
    pub loopbacks: Vec<Loopback>,
    /// A router's interfaces are known by their index here.
    pub interfaces: Vec<InterfaceConfig>,
    /// An area that is not listed is normal.
    pub areas: BTreeMap<AreaId, AreaConfig>,
    pub virtual_links: Vec<VirtualLink>,
    pub externals: Vec<External>,
    /// §16.4.1: off by default, as in FRR and BIRD.
    pub rfc1583_compatible: bool,
}

impl RouterConfig {
    /// A router with the default timers and nothing attached.
    pub fn new(id: RouterId, amendments: Amendments) -> Self {
        Self {
            id,
            simple: false,
            amendments,
            refresh: Duration::from_secs(1800),
            min_ls_interval: Duration::from_secs(5),
            min_ls_arrival: Duration::from_secs(1),
            loopbacks: Vec::new(),
            interfaces: Vec::new(),
            areas: BTreeMap::new(),
            virtual_links: Vec::new(),
            externals: Vec::new(),
            rfc1583_compatible: false,
        }
    }

    pub fn area_type(&self, area: AreaId) -> AreaType {
        self.areas.get(&area).map_or(AreaType::Normal, |config| config.kind)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Loopback {
    pub prefix: Ipv4Net,
    pub area: AreaId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct InterfaceConfig {
    pub name: String,
    /// The interface's own address, with the subnet's prefix length.
    pub address: Ipv4Net,
    pub area: AreaId,
    pub network: NetworkType,
    pub cost: u16,
    pub priority: u8,
    pub passive: bool,
    pub mtu: u16,
    pub timers: LinkTimers,
    pub auth: Auth,
    /// The paper's `adj`: the only routers to become adjacent with. `None` means all.
    pub adjacent: Option<BTreeSet<RouterId>>,
    /// The other routers on an NBMA network, which no multicast can find.
    pub neighbours: Vec<StaticNeighbour>,
}

impl InterfaceConfig {
    /// A point-to-point backbone interface with the default settings.
    pub fn new(name: impl Into<String>, address: Ipv4Net) -> Self {
        Self {
            name: name.into(),
            address,
            area: AreaId::BACKBONE,
            network: NetworkType::PointToPoint,
            cost: 10,
            priority: 1,
            passive: false,
            mtu: 1500,
            timers: LinkTimers::default(),
            auth: Auth::None,
            adjacent: None,
            neighbours: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NetworkType {
    PointToPoint,
    Broadcast,
    PointToMultipoint,
    Nbma,
}

impl NetworkType {
    /// Whether the network elects a designated router.
    pub fn elects(self) -> bool {
        matches!(self, Self::Broadcast | Self::Nbma)
    }
}

/// A Hello carries `hello` and `dead` in whole seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LinkTimers {
    pub hello: Duration,
    pub dead: Duration,
    pub retransmit: Duration,
}

impl Default for LinkTimers {
    fn default() -> Self {
        Self {
            hello: Duration::from_secs(1),
            dead: Duration::from_secs(4),
            retransmit: Duration::from_secs(3),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct StaticNeighbour {
    pub address: Ipv4Addr,
    /// Zero if it cannot become designated router.
    pub priority: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AreaConfig {
    pub kind: AreaType,
    pub ranges: Vec<Range>,
    /// The cost of the default route that a border router gives a stub area or an NSSA.
    pub default_cost: u32,
}

impl Default for AreaConfig {
    fn default() -> Self {
        Self { kind: AreaType::Normal, ranges: Vec::new(), default_cost: 1 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AreaType {
    Normal,
    Stub,
    TotallyStubby,
    Nssa,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Range {
    pub prefix: Ipv4Net,
    /// False hides the range from other areas.
    pub advertise: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct VirtualLink {
    pub transit_area: AreaId,
    pub neighbour: RouterId,
    pub timers: LinkTimers,
    pub auth: Auth,
}

/// A route from outside OSPF that this router announces. `0.0.0.0/0` is a default route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct External {
    pub prefix: Ipv4Net,
    /// 24 bits.
    pub metric: u32,
    /// Type 2 metrics outweigh any distance inside the domain; type 1 metrics add to it.
    pub type2: bool,
    pub forwarding: Option<Ipv4Addr>,
    pub tag: u32,
}
