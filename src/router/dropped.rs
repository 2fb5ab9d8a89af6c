//! Why a packet was not taken, or an adjacency does not form.

use crate::base::{AreaId, LsaKey, RouterId};
use crate::wire::{AuthError, DecodeError};
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;

/// Each reads after "a packet from 10.0.0.2 was dropped: ".
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum Dropped {
    #[error(transparent)]
    Malformed(#[from] DecodeError),
    #[error("its checksum is wrong")]
    Checksum,
    #[error("the checksum of {0} in it is wrong")]
    LsaChecksum(LsaKey),
    #[error("{0} in it is malformed")]
    LsaMalformed(LsaKey),
    #[error("it is addressed to {0}, which is not this interface")]
    Destination(Ipv4Addr),
    #[error("its source is outside this interface's subnet, {0}")]
    Subnet(Ipv4Net),
    #[error("its area is {theirs}, and this interface's is {ours}")]
    Area { ours: AreaId, theirs: AreaId },
    #[error("its router ID, {0}, is already another router's")]
    DuplicateId(RouterId),
    #[error(transparent)]
    Auth(#[from] AuthError),
    #[error("its cryptographic sequence number, {theirs}, is below the last, {last}: a replay")]
    Replay { last: u32, theirs: u32 },
    #[error("its mask is {theirs}, and this interface's is {ours}")]
    Mask { ours: Ipv4Addr, theirs: Ipv4Addr },
    #[error("its Hello interval is {theirs} s, and this interface's is {ours} s")]
    HelloInterval { ours: u16, theirs: u16 },
    #[error("its dead interval is {theirs} s, and this interface's is {ours} s")]
    DeadInterval { ours: u32, theirs: u32 },
    #[error("its area is {theirs}, and this interface's is {ours}")]
    AreaType { ours: &'static str, theirs: &'static str },
    #[error("its MTU is {theirs}, and this interface's only {ours}")]
    Mtu { ours: u16, theirs: u16 },
    #[error("this interface already has {0} neighbours, the most that it takes")]
    TooManyNeighbours(usize),
    #[error("the LSDB is full")]
    DatabaseFull,
    #[error("the exchange does not fit one DBD each way: `amend: [dbd-paging]`, or kind `rfc`")]
    NeedsPaging,
    #[error("its Hello does not list this router")]
    OneWay,
    #[error("the exchange went out of step, and began again")]
    Restarted,
}

impl Dropped {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Malformed(_) | Self::LsaMalformed(_) => "malformed",
            Self::Checksum | Self::LsaChecksum(_) => "bad-checksum",
            Self::Destination(_) => "wrong-destination",
            Self::Subnet(_) => "subnet-mismatch",
            Self::Area { .. } => "area-mismatch",
            Self::DuplicateId(_) => "duplicate-router-id",
            Self::Auth(_) => "auth-mismatch",
            Self::Replay { .. } => "replay",
            Self::Mask { .. } => "mask-mismatch",
            Self::HelloInterval { .. } => "hello-interval-mismatch",
            Self::DeadInterval { .. } => "dead-interval-mismatch",
            Self::AreaType { .. } => "options-mismatch",
            Self::Mtu { .. } => "mtu-mismatch",
            Self::TooManyNeighbours(_) => "too-many-neighbours",
            Self::DatabaseFull => "lsdb-full",
            Self::NeedsPaging => "needs-dbd-paging",
            Self::OneWay => "one-way",
            Self::Restarted => "exchange-restarted",
        }
    }
}
