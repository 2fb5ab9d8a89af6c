//! The five packet types as plain values, §A.3.

use super::Lsa;
use crate::base::{AreaId, LsaHeader, LsaKey, Options, RouterId};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::net::Ipv4Addr;

pub const PACKET_HEADER_LEN: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Packet {
    pub router_id: RouterId,
    pub area: AreaId,
    pub body: PacketBody,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PacketBody {
    Hello(Hello),
    Dbd(Dbd),
    Request(Vec<LsaKey>),
    Update(Vec<Lsa>),
    Ack(Vec<LsaHeader>),
}

impl PacketBody {
    pub fn packet_type(&self) -> PacketType {
        match self {
            Self::Hello(_) => PacketType::Hello,
            Self::Dbd(_) => PacketType::Dbd,
            Self::Request(_) => PacketType::Request,
            Self::Update(_) => PacketType::Update,
            Self::Ack(_) => PacketType::Ack,
        }
    }
}

/// The type field, with the numbers that it has on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PacketType {
    Hello = 1,
    Dbd,
    Request,
    Update,
    Ack,
}

impl PacketType {
    pub const ALL: [Self; 5] = [Self::Hello, Self::Dbd, Self::Request, Self::Update, Self::Ack];

    pub fn from_number(number: u8) -> Option<Self> {
        Self::ALL.get(usize::from(number).checked_sub(1)?).copied()
    }

    /// Its place in [`Self::ALL`].
    pub fn index(self) -> usize {
        self as usize - 1
    }

    pub fn name(self) -> &'static str {
        ["hello", "dbd", "request", "update", "ack"][self.index()]
    }
}

impl fmt::Display for PacketType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// §A.3.2.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hello {
    pub mask: Ipv4Addr,
    pub hello_interval: u16,
    pub options: Options,
    pub priority: u8,
    pub dead_interval: u32,
    /// An interface address, or 0.0.0.0 for none; the same for `backup`.
    pub designated: Ipv4Addr,
    pub backup: Ipv4Addr,
    pub neighbours: Vec<RouterId>,
}

/// A Database Description, §A.3.3.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dbd {
    pub mtu: u16,
    pub options: Options,
    pub init: bool,
    pub more: bool,
    pub master: bool,
    pub sequence: u32,
    pub headers: Vec<LsaHeader>,
}

impl Dbd {
    pub(super) const INIT: u8 = 4;
    pub(super) const MORE: u8 = 2;
    pub(super) const MASTER: u8 = 1;
}
