//! A port: as much of an interface as the processes need to know.
//!
//! The paper has one set of neighbours and one set of timers. Ports let two routers be neighbours
//! twice over, and each link have its own timers, area and `adj`.

use super::{Scope, Target};
use crate::base::{AreaId, LsaHeader, LsaKind, Options, RouterId, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// An index into a node's ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PortId(pub u16);

impl PortId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    pub area: AreaId,
    /// It is up and not passive.
    pub active: bool,
    pub hello_interval: Duration,
    pub dead_interval: Duration,
    pub retransmit_interval: Duration,
    pub adjacency: Adjacency,
    /// What its DBDs say. The E and N bits also decide which LSAs cross it.
    pub options: Options,
    /// AS-wide LSAs cross no virtual link, §15.
    pub is_virtual: bool,
    /// Store and flood LSAs of unknown types, which §13 (2) would discard.
    pub carries_unknown: bool,
    /// The bytes that a packet has for its body.
    pub room: usize,
    /// `hellot`.
    pub hello_timer: Time,
    /// Under `delayed-acks`, what waits for `ack_timer`.
    pub delayed_acks: BTreeMap<Target, Vec<LsaHeader>>,
    pub ack_timer: Time,
}

/// The paper's `adj`, for the neighbours on one port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Adjacency {
    All,
    Only(BTreeSet<RouterId>),
    /// `dynamic-adj`.
    Elected(Election),
}

/// The result of §9.4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Election {
    pub designated: Option<RouterId>,
    pub backup: Option<RouterId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Designated,
    Backup,
    Other,
}

impl Election {
    pub fn role(self, router: RouterId) -> Role {
        match Some(router) {
            id if id == self.designated => Role::Designated,
            id if id == self.backup => Role::Backup,
            _ => Role::Other,
        }
    }

    /// Where `router` sends what it floods, §13.3 (5).
    pub fn flooding_target(self, router: RouterId) -> Target {
        match self.role(router) {
            Role::Other => Target::Designated,
            Role::Designated | Role::Backup => Target::All,
        }
    }
}

impl Port {
    /// An Ethernet port in the backbone that wants every adjacency.
    pub fn new(hello: Duration, dead: Duration, retransmit: Duration) -> Self {
        Self {
            area: AreaId::BACKBONE,
            active: true,
            hello_interval: hello,
            dead_interval: dead,
            retransmit_interval: retransmit,
            adjacency: Adjacency::All,
            options: Options::EXTERNAL.with(Options::OPAQUE),
            is_virtual: false,
            carries_unknown: true,
            room: 1456,
            hello_timer: Time::ZERO,
            delayed_acks: BTreeMap::new(),
            ack_timer: Time::ZERO,
        }
    }

    /// `adj(ip, sip)`.
    pub fn adjacent(&self, own: RouterId, neighbour: RouterId) -> bool {
        match &self.adjacency {
            Adjacency::All => true,
            Adjacency::Only(routers) => routers.contains(&neighbour),
            Adjacency::Elected(result) => {
                result.role(own) != Role::Other || result.role(neighbour) != Role::Other
            }
        }
    }

    pub fn election(&self) -> Option<Election> {
        match self.adjacency {
            Adjacency::Elected(result) => Some(result),
            Adjacency::All | Adjacency::Only(_) => None,
        }
    }

    /// The scope of an LSA that arrives here, or `None` if its type does not belong here.
    pub fn scope_of(&self, own: PortId, kind: LsaKind) -> Option<Scope> {
        let area = Scope::Area(self.area);
        match kind {
            LsaKind(1..=4) | LsaKind::OPAQUE_AREA => Some(area),
            LsaKind::OPAQUE_LINK => Some(Scope::Link(own)),
            LsaKind::EXTERNAL | LsaKind::OPAQUE_DOMAIN => {
                self.options.has(Options::EXTERNAL).then_some(Scope::Domain)
            }
            LsaKind::NSSA => self.options.has(Options::NSSA).then_some(area),
            _ => self.carries_unknown.then_some(area),
        }
    }

    /// Whether LSAs of `scope` leave by this port.
    pub fn floods(&self, own: PortId, scope: Scope) -> bool {
        match scope {
            Scope::Link(port) => port == own,
            Scope::Area(area) => area == self.area,
            Scope::Domain => self.options.has(Options::EXTERNAL) && !self.is_virtual,
        }
    }
}
