//! The interface data structure, §9, and what is known of each neighbour beyond the kernel's part.

use super::Dropped;
use super::config::{AreaType, InterfaceConfig, NetworkType, RouterConfig};
use crate::base::{AreaId, Options, RouterId, Time};
use crate::model::{Adjacency, Amendment, Election, Port};
use crate::wire::{IP_HEADER_LEN, PACKET_HEADER_LEN};
use ipnet::Ipv4Net;
use std::collections::BTreeMap;
use std::net::Ipv4Addr;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Interface {
    pub config: InterfaceConfig,
    pub up: bool,
    /// In state Waiting, when that ends; otherwise `NEVER`.
    pub wait_timer: Time,
    /// When to stop holding back a first network-LSA; otherwise `NEVER`.
    pub network_timer: Time,
    /// The addresses that this router's Hellos give for the designated router and its backup.
    pub declared: Declared,
    /// Has an entry for each of the kernel's neighbours on this port.
    pub heard: BTreeMap<RouterId, Heard>,
    pub problems: BTreeMap<Ipv4Addr, Problem>,
    pub tunnel: Option<Tunnel>,
}

/// 0.0.0.0 means nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Declared {
    pub designated: Ipv4Addr,
    pub backup: Ipv4Addr,
}

impl Declared {
    pub const NOBODY: Self =
        Self { designated: Ipv4Addr::UNSPECIFIED, backup: Ipv4Addr::UNSPECIFIED };
}

/// What a neighbour's last Hello said.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Heard {
    pub address: Ipv4Addr,
    pub priority: u8,
    pub declared: Declared,
    pub crypto_sequence: u32,
}

impl Heard {
    pub fn claims_designated(&self) -> bool {
        self.declared.designated == self.address
    }

    pub fn claims_backup(&self) -> bool {
        self.declared.backup == self.address
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Problem {
    pub router: Option<RouterId>,
    pub reason: Dropped,
    pub count: u64,
}

/// What a virtual link has beside an interface, §15.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tunnel {
    pub transit_area: AreaId,
    pub neighbour: RouterId,
    /// The interface that it leaves by and the address that it leads to, while it is up.
    pub path: Option<(usize, Ipv4Addr)>,
}

impl Interface {
    pub const MAX_NEIGHBOURS: usize = 4096;
    /// The most addresses whose problems are remembered.
    const MAX_PROBLEMS: usize = 64;

    /// Takes the interfaces out of `config`, and adds one for each virtual link. All are down.
    pub fn all_of(config: &mut RouterConfig) -> Vec<Self> {
        let mut all = Vec::new();
        for mut interface in std::mem::take(&mut config.interfaces) {
            if interface.network.elects() && !config.amendments.has(Amendment::DynamicAdj) {
                interface.network = NetworkType::PointToMultipoint;
            }
            all.push(Self::new(interface, None));
        }
        for link in &config.virtual_links {
            let interface = InterfaceConfig {
                timers: link.timers,
                auth: link.auth.clone(),
                ..InterfaceConfig::new(format!("vlink-{}", link.neighbour), Ipv4Net::default())
            };
            let tunnel =
                Tunnel { transit_area: link.transit_area, neighbour: link.neighbour, path: None };
            all.push(Self::new(interface, Some(tunnel)));
        }
        all
    }

    fn new(config: InterfaceConfig, tunnel: Option<Tunnel>) -> Self {
        Self {
            config,
            up: false,
            wait_timer: Time::NEVER,
            network_timer: Time::NEVER,
            declared: Declared::NOBODY,
            heard: BTreeMap::new(),
            problems: BTreeMap::new(),
            tunnel,
        }
    }

    /// The kernel's view of this interface while it is down.
    pub fn port(&self, router: &RouterConfig) -> Port {
        let InterfaceConfig { area, timers, network, adjacent, .. } = &self.config;
        Port {
            area: *area,
            active: false,
            adjacency: match adjacent {
                _ if network.elects() => Adjacency::Elected(Election::default()),
                Some(routers) => Adjacency::Only(routers.clone()),
                None => Adjacency::All,
            },
            options: area_options(router.area_type(*area)).with(Options::OPAQUE),
            is_virtual: self.tunnel.is_some(),
            // A peer restarts an exchange that describes an unknown type, and so does this rule.
            carries_unknown: !router.amendments.has(Amendment::StrictDuplicates),
            room: self.room(),
            ..Port::new(timers.hello, timers.dead, timers.retransmit)
        }
    }

    /// The bytes that the MTU leaves for a packet's body.
    pub fn room(&self) -> usize {
        let overhead = IP_HEADER_LEN + PACKET_HEADER_LEN + self.config.auth.trailer_len();
        usize::from(self.config.mtu).saturating_sub(overhead)
    }

    pub fn address(&self) -> Ipv4Addr {
        self.config.address.addr()
    }

    /// Whether it can have only one neighbour.
    pub fn is_point_to_point(&self) -> bool {
        self.config.network == NetworkType::PointToPoint
    }

    /// HelloInterval and RouterDeadInterval as a Hello carries them.
    pub fn intervals(&self) -> (u16, u32) {
        let timers = self.config.timers;
        let hello = u16::try_from(timers.hello.as_secs()).unwrap_or(u16::MAX);
        (hello, u32::try_from(timers.dead.as_secs()).unwrap_or(u32::MAX))
    }

    pub fn deadline(&self) -> Time {
        self.wait_timer.min(self.network_timer)
    }

    pub fn note(&mut self, address: Ipv4Addr, router: Option<RouterId>, reason: Dropped) {
        if self.problems.len() >= Self::MAX_PROBLEMS && !self.problems.contains_key(&address) {
            // A router that keeps trying outlasts a spray of forged sources.
            let rarest = self.problems.iter().min_by_key(|(_, problem)| problem.count);
            if let Some((&rarest, _)) = rarest {
                self.problems.remove(&rarest);
            }
        }
        let earlier = self.problems.get(&address).filter(|old| old.reason.code() == reason.code());
        let count = earlier.map_or(0, |old| old.count) + 1;
        self.problems.insert(address, Problem { router, reason, count });
    }

    /// Forgets what kept a neighbour from becoming Full, unless its LSDB can still be incomplete.
    pub fn forgive(&mut self, router: RouterId) {
        let address = self.heard.get(&router).map(|heard| heard.address);
        self.problems.retain(|&source, problem| {
            Some(source) != address || problem.reason == Dropped::NeedsPaging
        });
    }
}

/// The E and N bits of a Hello in an area of this type.
pub(super) fn area_options(kind: AreaType) -> Options {
    match kind {
        AreaType::Normal => Options::EXTERNAL,
        AreaType::Nssa => Options::NSSA,
        AreaType::Stub | AreaType::TotallyStubby => Options::NONE,
    }
}
