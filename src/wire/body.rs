//! The bodies of LSA types 1 to 5 and 7, §A.4.2 to §A.4.5 and RFC 3101 appendix C.
//!
//! Metrics for a TOS other than 0 are skipped when reading, as §12.3 allows. They still travel
//! on, since an LSA is flooded as its bytes.

use super::reader::{DecodeError, Reader};
use crate::base::{LsaKind, RouterId};
use std::net::Ipv4Addr;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Body {
    Router {
        flags: RouterFlags,
        links: Vec<RouterLink>,
    },
    Network {
        mask: Ipv4Addr,
        routers: Vec<RouterId>,
    },
    /// Types 3 and 4.
    Summary {
        mask: Ipv4Addr,
        metric: u32,
    },
    /// Types 5 and 7.
    External(ExternalBody),
    /// Opaque and unknown types.
    Other(Vec<u8>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RouterFlags(pub u8);

impl RouterFlags {
    /// B: an area border router.
    pub const BORDER: Self = Self(0x01);
    /// E: an AS boundary router.
    pub const BOUNDARY: Self = Self(0x02);
    /// V: the end of a Full virtual link through this area.
    pub const VIRTUAL: Self = Self(0x04);
    /// Nt: always translates type-7 LSAs.
    pub const TRANSLATOR: Self = Self(0x10);

    pub fn has(self, bit: Self) -> bool {
        self.0 & bit.0 != 0
    }

    pub fn with_if(self, bit: Self, condition: bool) -> Self {
        if condition { Self(self.0 | bit.0) } else { self }
    }
}

/// The type of a router's link. Any number can arrive, so this is no enum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkKind(pub u8);

impl LinkKind {
    pub const POINT_TO_POINT: Self = Self(1);
    pub const TRANSIT: Self = Self(2);
    pub const STUB: Self = Self(3);
    pub const VIRTUAL: Self = Self(4);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RouterLink {
    pub kind: LinkKind,
    /// A router ID, a designated router's address, or a stub network.
    pub id: Ipv4Addr,
    /// The interface's address, or a stub network's mask.
    pub data: Ipv4Addr,
    pub metric: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExternalBody {
    pub mask: Ipv4Addr,
    pub type2: bool,
    pub metric: u32,
    /// 0.0.0.0 means the originator itself.
    pub forwarding: Ipv4Addr,
    pub tag: u32,
}

const TYPE_2: u32 = 1 << 31;

impl Body {
    /// LSInfinity: the 24-bit metric of an unreachable destination.
    pub const INFINITY: u32 = 0xff_ffff;

    pub(super) fn read(kind: LsaKind, bytes: &[u8]) -> Result<Self, DecodeError> {
        let reader = &mut Reader::new(bytes, "an LSA's body");
        Ok(match kind {
            LsaKind::ROUTER => {
                let [flags, _] = reader.array()?;
                let count = reader.u16()?;
                let links = (0..count).map(|_| read_link(reader)).collect::<Result<_, _>>()?;
                if !reader.rest().is_empty() {
                    return Err(DecodeError::Trailing(reader.rest().len()));
                }
                Self::Router { flags: RouterFlags(flags), links }
            }
            LsaKind::NETWORK => Self::Network {
                mask: reader.address()?,
                routers: reader.list(4, |reader| reader.u32().map(RouterId))?,
            },
            LsaKind::SUMMARY | LsaKind::ASBR_SUMMARY => {
                Self::Summary { mask: reader.address()?, metric: reader.u32()? & Self::INFINITY }
            }
            LsaKind::EXTERNAL | LsaKind::NSSA => {
                let (mask, metric) = (reader.address()?, reader.u32()?);
                Self::External(ExternalBody {
                    mask,
                    type2: metric & TYPE_2 != 0,
                    metric: metric & Self::INFINITY,
                    forwarding: reader.address()?,
                    tag: reader.u32()?,
                })
            }
            _ => Self::Other(bytes.to_vec()),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Router { flags, links } => {
                out.extend([flags.0, 0]);
                out.extend((links.len() as u16).to_be_bytes());
                for link in links {
                    out.extend(link.id.octets());
                    out.extend(link.data.octets());
                    out.extend([link.kind.0, 0]);
                    out.extend(link.metric.to_be_bytes());
                }
            }
            Self::Network { mask, routers } => {
                out.extend(mask.octets());
                out.extend(routers.iter().flat_map(|router| router.0.to_be_bytes()));
            }
            Self::Summary { mask, metric } => {
                out.extend(mask.octets());
                out.extend((*metric).min(Self::INFINITY).to_be_bytes());
            }
            Self::External(external) => {
                let type_bit = if external.type2 { TYPE_2 } else { 0 };
                out.extend(external.mask.octets());
                out.extend((external.metric.min(Self::INFINITY) | type_bit).to_be_bytes());
                out.extend(external.forwarding.octets());
                out.extend(external.tag.to_be_bytes());
            }
            Self::Other(bytes) => out.extend(bytes),
        }
    }
}

fn read_link(reader: &mut Reader<'_>) -> Result<RouterLink, DecodeError> {
    let (id, data) = (reader.address()?, reader.address()?);
    let [kind, other_metrics] = reader.array()?;
    let metric = reader.u16()?;
    reader.take(4 * usize::from(other_metrics))?;
    Ok(RouterLink { kind: LinkKind(kind), id, data, metric })
}

pub(super) fn router_links(body: &[u8]) -> impl Iterator<Item = RouterLink> + '_ {
    let mut reader = Reader::new(body, "a router-LSA");
    let count = reader.u32().map_or(0, |flags_and_count| flags_and_count & 0xffff);
    (0..count).map_while(move |_| read_link(&mut reader).ok())
}

/// Whether a router-LSA's body is exactly its links, none of which has other metrics.
pub(super) fn has_only_plain_links(body: &[u8]) -> bool {
    let Some(([_, _, count @ ..], links)) = body.split_first_chunk::<4>() else { return false };
    links.len() == 12 * usize::from(u16::from_be_bytes(*count))
        && links.chunks_exact(12).all(|link| link[9] == 0)
}
