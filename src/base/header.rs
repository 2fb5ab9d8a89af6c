//! The LSA header, RFC 2328 §12.1. The paper's header `(ip, t)` is its origin and its stamp.

use super::{RouterId, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;
use std::fmt;
use std::net::Ipv4Addr;
use std::time::Duration;

/// The LS type. Any number can arrive, so this is no enum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LsaKind(pub u8);

impl LsaKind {
    pub const ROUTER: Self = Self(1);
    pub const NETWORK: Self = Self(2);
    pub const SUMMARY: Self = Self(3);
    pub const ASBR_SUMMARY: Self = Self(4);
    pub const EXTERNAL: Self = Self(5);
    pub const NSSA: Self = Self(7);
    pub const OPAQUE_LINK: Self = Self(9);
    pub const OPAQUE_AREA: Self = Self(10);
    pub const OPAQUE_DOMAIN: Self = Self(11);

    pub fn is_opaque(self) -> bool {
        (Self::OPAQUE_LINK..=Self::OPAQUE_DOMAIN).contains(&self)
    }
}

impl fmt::Display for LsaKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match *self {
            Self::ROUTER => "router",
            Self::NETWORK => "network",
            Self::SUMMARY => "summary",
            Self::ASBR_SUMMARY => "asbr-summary",
            Self::EXTERNAL => "external",
            Self::NSSA => "nssa",
            Self::OPAQUE_LINK => "opaque-link",
            Self::OPAQUE_AREA => "opaque-area",
            Self::OPAQUE_DOMAIN => "opaque-as",
            Self(other) => return write!(f, "type-{other}"),
        })
    }
}

/// What names an LSA, whichever its instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LsaKey {
    pub kind: LsaKind,
    /// The Link State ID.
    pub id: u32,
    pub origin: RouterId,
}

impl LsaKey {
    /// The one LSA that the paper gives each router.
    pub fn router(origin: RouterId) -> Self {
        Self { kind: LsaKind::ROUTER, id: origin.0, origin }
    }

    pub fn id_address(self) -> Ipv4Addr {
        self.id.into()
    }
}

impl fmt::Display for LsaKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-LSA {}", self.kind, self.id_address())?;
        if self.id != self.origin.0 {
            write!(f, " of {}", self.origin)?;
        }
        Ok(())
    }
}

/// The paper's time stamp, which is the LS sequence number on the wire, §12.1.6.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Stamp(pub i32);

impl Stamp {
    /// The reserved number below every instance: what a request without a stamp asks for.
    pub const ANY: Self = Self(i32::MIN);
    pub const INITIAL: Self = Self(i32::MIN + 1);
    pub const MAX: Self = Self(i32::MAX);
    /// The model's tick as stamps count it. At this rate 32 bits last 497 days.
    pub const TICK: Duration = Duration::from_millis(10);

    /// The stamp of an LSA that the model originates at `now`.
    pub fn at(now: Time) -> Self {
        let ticks = now.0 / Self::TICK.as_micros() as u64;
        Self(Self::INITIAL.0.saturating_add_unsigned(u32::try_from(ticks).unwrap_or(u32::MAX)))
    }

    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.0)
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The LS age in seconds, §12.1.1.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Age(pub u16);

impl Age {
    pub const MAX: Self = Self(3600);
    /// MaxAgeDiff, appendix B.
    const MAX_DIFFERENCE: u16 = 900;
    /// RFC 1793 §2.2. Such an LSA is aged like any other, but its bit is not an age.
    const DO_NOT_AGE: u16 = 0x8000;

    pub fn seconds(self) -> u16 {
        (self.0 & !Self::DO_NOT_AGE).min(Self::MAX.0)
    }

    pub fn is_max(self) -> bool {
        self.seconds() == Self::MAX.0
    }

    pub fn plus(self, elapsed: Duration) -> Self {
        let total = u64::from(self.seconds()).saturating_add(elapsed.as_secs());
        Self(total.min(Self::MAX.0.into()) as u16)
    }
}

/// The Options field of Hellos, DBDs and LSAs, §A.2.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Options(pub u8);

impl Options {
    pub const NONE: Self = Self(0);
    /// E: the area takes AS-external-LSAs.
    pub const EXTERNAL: Self = Self(0x02);
    /// N in a Hello, P in a type-7 LSA, RFC 3101.
    pub const NSSA: Self = Self(0x08);
    /// L: an LLS block follows the packet, RFC 5613.
    pub const LLS: Self = Self(0x10);
    /// O: opaque LSAs are understood, RFC 5250.
    pub const OPAQUE: Self = Self(0x40);

    pub fn has(self, bit: Self) -> bool {
        self.0 & bit.0 != 0
    }

    pub fn with(self, bit: Self) -> Self {
        Self(self.0 | bit.0)
    }

    pub fn without(self, bit: Self) -> Self {
        Self(self.0 & !bit.0)
    }
}

/// What names one instance of an LSA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LsaHeader {
    pub key: LsaKey,
    pub stamp: Stamp,
    pub checksum: u16,
    pub age: Age,
    pub options: Options,
    pub length: u16,
}

impl LsaHeader {
    /// A header with nothing but what the paper's has.
    pub fn bare(key: LsaKey, stamp: Stamp) -> Self {
        Self { key, stamp, checksum: 0, age: Age(0), options: Options::NONE, length: 0 }
    }

    /// Which of two instances is more recent by §13.1. `Greater` means `self`.
    pub fn recency(&self, other: &Self) -> Ordering {
        let (mine, theirs) = (self.age.seconds(), other.age.seconds());
        let by_age = match mine.abs_diff(theirs) > Age::MAX_DIFFERENCE {
            true => theirs.cmp(&mine),
            false => Ordering::Equal,
        };
        (self.stamp, self.checksum, self.age.is_max())
            .cmp(&(other.stamp, other.checksum, other.age.is_max()))
            .then(by_age)
    }
}
