//! What the model needs of an LSA, and the paper's own: a triple.

use super::Peer;
use crate::base::{Age, AreaId, LsaHeader, LsaKey, RouterId, Stamp};
use std::fmt::Debug;
use std::hash::Hash;

pub trait Lsa: Clone + Debug + Eq + Hash {
    /// What an LSA says, apart from its header.
    type Body: Clone + Debug + Eq + Hash;
    /// What a router must know of itself to write its LSA: nothing, in the paper.
    type Site: Clone + Debug + Default + Eq + Hash;

    /// The body of the router-LSA for `area` that lists `neighbours`.
    fn describe(site: &Self::Site, area: AreaId, neighbours: &[Peer]) -> Self::Body;

    fn new(key: LsaKey, stamp: Stamp, body: &Self::Body) -> Self;

    fn header(&self) -> LsaHeader;

    fn with_age(&self, age: Age) -> Self;

    /// Whether two instances differ only in stamp and age, §13.2.
    fn same_contents(&self, other: &Self) -> bool;
}

/// The paper's `(ip, t, ips)`. The age moves only under `ageing`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Triple {
    pub origin: RouterId,
    pub stamp: Stamp,
    /// Sorted, each once.
    pub neighbours: Vec<RouterId>,
    pub age: Age,
}

impl Lsa for Triple {
    type Body = Vec<RouterId>;
    type Site = ();

    fn describe((): &(), _: AreaId, neighbours: &[Peer]) -> Self::Body {
        let mut ids: Vec<_> = neighbours.iter().map(|peer| peer.id).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    fn new(key: LsaKey, stamp: Stamp, body: &Self::Body) -> Self {
        Self { origin: key.origin, stamp, neighbours: body.clone(), age: Age(0) }
    }

    fn header(&self) -> LsaHeader {
        // §13.1 tells apart two instances with one stamp by a digest of their contents.
        let digest = |sum: u16, id: &RouterId| sum.wrapping_mul(31).wrapping_add(id.0 as u16);
        LsaHeader {
            age: self.age,
            checksum: self.neighbours.iter().fold(1, digest),
            ..LsaHeader::bare(LsaKey::router(self.origin), self.stamp)
        }
    }

    fn with_age(&self, age: Age) -> Self {
        Self { age, ..self.clone() }
    }

    fn same_contents(&self, other: &Self) -> bool {
        self.neighbours == other.neighbours
    }
}
