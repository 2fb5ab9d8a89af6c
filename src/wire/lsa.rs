//! An LSA as shared, immutable bytes, and its header, §A.4.1.

use super::body::{self, Body, RouterFlags, RouterLink};
use super::checksum;
use super::reader::{DecodeError, Reader};
use crate::base::{Age, LsaHeader, LsaKey, LsaKind, Options, RouterId, Stamp};
use rustc_hash::FxHashSet;
use std::borrow::Borrow;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub const LSA_HEADER_LEN: usize = 20;

/// One instance of an LSA of any type, exactly as its originator wrote it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Lsa {
    /// At least a header. The age in it is whatever it first was, and is never read.
    bytes: Ageless,
    /// The one field that changes as an LSA travels, kept apart so that the rest can be shared.
    age: Age,
}

impl Lsa {
    /// A new instance of age 0. A body too long for the length field is the caller's to avoid.
    pub fn new(key: LsaKey, stamp: Stamp, options: Options, body: &Body) -> Self {
        let mut bytes = Vec::new();
        write_header(&mut bytes, &LsaHeader { options, ..LsaHeader::bare(key, stamp) });
        body.write(&mut bytes);
        let length = u16::try_from(bytes.len()).unwrap_or(u16::MAX);
        bytes[18..20].copy_from_slice(&length.to_be_bytes());
        let checksum = checksum::of_lsa(&bytes);
        bytes[16..18].copy_from_slice(&checksum);
        Self { bytes: Ageless(bytes.into()), age: Age(0) }
    }

    pub fn header(&self) -> LsaHeader {
        let bytes = self.bytes.0.first_chunk().unwrap_or(&[0; LSA_HEADER_LEN]);
        LsaHeader { age: self.age, ..parse_header(bytes) }
    }

    pub fn with_age(&self, age: Age) -> Self {
        Self { bytes: self.bytes.clone(), age }
    }

    /// Its size on the wire.
    pub fn size(&self) -> usize {
        self.bytes.0.len()
    }

    pub fn checksum_ok(&self) -> bool {
        checksum::lsa_is_intact(&self.bytes.0)
    }

    pub fn body_bytes(&self) -> &[u8] {
        &self.bytes.0[LSA_HEADER_LEN..]
    }

    pub fn body(&self) -> Result<Body, DecodeError> {
        Body::read(self.header().key.kind, self.body_bytes())
    }

    /// Whether [`Self::body`] would succeed, without allocating for the commonest type.
    pub fn is_well_formed(&self) -> bool {
        match self.header().key.kind {
            LsaKind::ROUTER if body::has_only_plain_links(self.body_bytes()) => true,
            _ => self.body().is_ok(),
        }
    }

    /// The flags of a router-LSA.
    pub fn router_flags(&self) -> RouterFlags {
        RouterFlags(self.body_bytes().first().copied().unwrap_or(0))
    }

    /// The links of a router-LSA, as far as they are whole, without allocating.
    pub fn router_links(&self) -> impl Iterator<Item = RouterLink> + '_ {
        body::router_links(self.body_bytes())
    }

    pub(super) fn read(reader: &mut Reader<'_>, pool: &mut LsaPool) -> Result<Self, DecodeError> {
        let header = read_header(&mut Reader::new(reader.rest(), "an LSA header"))?;
        if usize::from(header.length) < LSA_HEADER_LEN {
            return Err(DecodeError::LsaLength(header.length));
        }
        let bytes = reader.take(header.length.into())?;
        Ok(Self { bytes: pool.share(bytes), age: header.age })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.age.0.to_be_bytes());
        out.extend_from_slice(self.bytes.borrow());
    }
}

impl fmt::Debug for Lsa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = self.header();
        write!(f, "{} {} age {}", header.key, header.stamp, header.age.0)
    }
}

fn parse_header(bytes: &[u8; LSA_HEADER_LEN]) -> LsaHeader {
    let short = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
    let long = |at: usize| u32::from(short(at)) << 16 | u32::from(short(at + 2));
    LsaHeader {
        age: Age(short(0)),
        options: Options(bytes[2]),
        key: LsaKey { kind: LsaKind(bytes[3]), id: long(4), origin: RouterId(long(8)) },
        stamp: Stamp(long(12).cast_signed()),
        checksum: short(16),
        length: short(18),
    }
}

pub(super) fn read_header(reader: &mut Reader<'_>) -> Result<LsaHeader, DecodeError> {
    reader.array().map(|bytes| parse_header(&bytes))
}

pub(super) fn write_header(out: &mut Vec<u8>, header: &LsaHeader) {
    out.extend(header.age.0.to_be_bytes());
    out.extend([header.options.0, header.key.kind.0]);
    out.extend(header.key.id.to_be_bytes());
    out.extend(header.key.origin.0.to_be_bytes());
    out.extend(header.stamp.0.to_be_bytes());
    out.extend(header.checksum.to_be_bytes());
    out.extend(header.length.to_be_bytes());
}

/// An LSA's bytes, compared without the first two.
#[derive(Clone)]
struct Ageless(Arc<[u8]>);

impl Borrow<[u8]> for Ageless {
    fn borrow(&self) -> &[u8] {
        &self.0[2..]
    }
}

impl PartialEq for Ageless {
    fn eq(&self, other: &Self) -> bool {
        self.0[2..] == other.0[2..]
    }
}

impl Eq for Ageless {}

impl Hash for Ageless {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0[2..].hash(state);
    }
}

/// Lets everything that one thread decodes hold a single copy of equal LSAs.
///
/// It only saves memory: a router still has nothing that did not reach it in a packet.
#[derive(Default)]
pub struct LsaPool {
    shared: FxHashSet<Ageless>,
    /// The size at which to forget what nobody holds any more.
    sweep_at: usize,
}

impl LsaPool {
    fn share(&mut self, bytes: &[u8]) -> Ageless {
        if let Some(known) = self.shared.get(&bytes[2..]) {
            return known.clone();
        }
        if self.shared.len() >= self.sweep_at {
            self.shared.retain(|lsa| Arc::strong_count(&lsa.0) > 1);
            self.sweep_at = (2 * self.shared.len()).max(256);
            self.shared.shrink_to(2 * self.sweep_at);
        }
        let new = Ageless(bytes.into());
        self.shared.insert(new.clone());
        new
    }
}
