//! What the capture proves of LSAs: who holds which instance, and who was sent which.
//!
//! A router counts as holding an instance once it has sent, described or acknowledged it. That it
//! was sent one proves nothing, since the packet may have been lost.

use super::network::At;
use crate::base::{AreaId, LsaHeader, LsaKey, Stamp, Time};
use crate::wire::{ALL_D_ROUTERS, ALL_SPF_ROUTERS};
use rustc_hash::FxHashMap;
use std::net::Ipv4Addr;

/// The number that the catalogue gives an LSA of one area.
pub type Key = u32;

/// An instance of an LSA. Its age changes on the way, and is no part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    pub stamp: Stamp,
    pub checksum: u16,
}

impl Version {
    pub const NONE: Self = Self { stamp: Stamp::ANY, checksum: 0 };

    pub fn of(header: &LsaHeader) -> Self {
        Self { stamp: header.stamp, checksum: header.checksum }
    }
}

/// A place in the capture in half the room, for the tables that have millions of rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    frame: u32,
    milliseconds: u32,
}

impl Mark {
    pub fn of(at: At) -> Self {
        let narrow = |wide: u64| u32::try_from(wide).unwrap_or(u32::MAX);
        Self { frame: narrow(at.frame), milliseconds: narrow(at.time.0 / 1000) }
    }

    pub fn at(self) -> At {
        At { frame: self.frame.into(), time: Time(u64::from(self.milliseconds) * 1000) }
    }

    pub fn is_set(self) -> bool {
        self.frame != 0
    }
}

struct Known {
    key: LsaKey,
    area: AreaId,
    /// The instances seen last, the latest first.
    recent: [Version; 4],
    newest: Stamp,
    /// Where the newest instance was first seen.
    born: Mark,
}

/// Every LSA that the capture names.
#[derive(Default)]
pub struct Catalogue {
    numbers: FxHashMap<(AreaId, LsaKey), Key>,
    known: Vec<Known>,
}

impl Catalogue {
    pub fn len(&self) -> usize {
        self.known.len()
    }

    pub fn find(&self, area: AreaId, key: LsaKey) -> Option<Key> {
        self.numbers.get(&(area, key)).copied()
    }

    pub fn number(&mut self, area: AreaId, key: LsaKey) -> Key {
        *self.numbers.entry((area, key)).or_insert_with(|| {
            let (recent, newest, born) = ([Version::NONE; 4], Stamp::ANY, Mark::default());
            self.known.push(Known { key, area, recent, newest, born });
            (self.known.len() - 1) as Key
        })
    }

    /// Notes an instance in an update or a DBD, and tells whether it is new to the capture.
    pub fn sight(&mut self, key: Key, version: Version, at: At) -> bool {
        let known = &mut self.known[key as usize];
        if known.recent.contains(&version) {
            return false;
        }
        // Stamps that have fallen off the end are far behind: whoever sends one is lagging.
        let lagging = known.recent.iter().all(|seen| seen.stamp > version.stamp);
        if !lagging {
            known.recent.rotate_right(1);
            known.recent[0] = version;
        }
        if version.stamp > known.newest {
            (known.newest, known.born) = (version.stamp, Mark::of(at));
        }
        !lagging
    }

    pub fn has_seen(&self, key: Key, version: Version) -> bool {
        self.known[key as usize].recent.contains(&version)
    }

    /// Where an instance was first seen, if it is the newest.
    pub fn birth(&self, key: Key, stamp: Stamp) -> Option<At> {
        let known = &self.known[key as usize];
        (known.newest == stamp).then(|| known.born.at())
    }

    pub fn key(&self, key: Key) -> LsaKey {
        self.known[key as usize].key
    }

    pub fn area(&self, key: Key) -> AreaId {
        self.known[key as usize].area
    }

    /// Such as `router-LSA 10.255.0.1 0x80000002`.
    pub fn name(&self, key: Key, stamp: Stamp) -> String {
        format!("{} {stamp}", self.key(key))
    }
}

#[derive(Clone, Copy)]
pub struct Held {
    /// `Stamp::ANY` if the router has shown no instance, or has flushed it.
    pub stamp: Stamp,
    /// The packet that first showed it.
    pub since: Mark,
    /// The last update that carried any instance to the router.
    pub offered: Mark,
}

const NOTHING: Held = Held {
    stamp: Stamp::ANY,
    since: Mark { frame: 0, milliseconds: 0 },
    offered: Mark { frame: 0, milliseconds: 0 },
};

/// A lower bound on one router's LSDB.
#[derive(Default)]
pub struct Database {
    held: FxHashMap<Key, Held>,
    /// Equal in two routers that hold the same.
    pub digest: u64,
    /// Where the router may last have restarted.
    pub cleared: At,
}

impl Database {
    pub fn len(&self) -> usize {
        self.held.len()
    }

    pub fn holds_any(&self) -> bool {
        self.digest != 0
    }

    pub fn get(&self, key: Key) -> Held {
        self.held.get(&key).copied().unwrap_or(NOTHING)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key, Held)> + '_ {
        self.held.iter().map(|(&key, &held)| (key, held))
    }

    /// Notes that the router has shown an instance, and gives what was known before.
    pub fn show(&mut self, key: Key, header: &LsaHeader, at: At) -> Held {
        let held = self.held.entry(key).or_insert(NOTHING);
        let before = *held;
        // After a flush, §14, and a wrap, §12.1.6, any instance may follow.
        let gone = header.age.is_max() || header.stamp == Stamp::MAX;
        if header.stamp > held.stamp || (gone && header.stamp == held.stamp) {
            (held.stamp, held.since) = (if gone { Stamp::ANY } else { header.stamp }, Mark::of(at));
            self.digest ^= mix(key, before.stamp) ^ mix(key, held.stamp);
        }
        before
    }

    /// Notes that an instance was sent to the router, and gives what was known before.
    pub fn offer(&mut self, key: Key, at: At) -> Held {
        let held = self.held.entry(key).or_insert(NOTHING);
        std::mem::replace(held, Held { offered: Mark::of(at), ..*held })
    }

    pub fn clear(&mut self, at: At) {
        *self = Self { cleared: at, ..Self::default() };
    }
}

fn mix(key: Key, stamp: Stamp) -> u64 {
    let bits = u64::from(key) << 32 | u64::from(stamp.0.cast_unsigned());
    let spread = bits.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    if stamp == Stamp::ANY {
        0
    } else {
        (spread ^ spread >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    }
}

/// The copies of one instance that were sent to one interface.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub first: Mark,
    pub last: Mark,
    /// The view of the last sender.
    pub view: u32,
    pub queue: Queue,
    pub copies: u8,
    pub acks: u8,
    /// No earlier packet had named the instance.
    pub novel: bool,
    /// It is at MaxAge, which makes it another instance than one that is not, §13.1.
    pub flushed: bool,
    /// It followed another instance so closely that §13 (5a) may drop it.
    pub hasty: bool,
}

/// A router may queue a neighbour's updates by destination, and keeps their order only in each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Queue {
    Unicast,
    AllRouters,
    Designated,
}

impl From<Ipv4Addr> for Queue {
    fn from(destination: Ipv4Addr) -> Self {
        match destination {
            ALL_SPF_ROUTERS => Self::AllRouters,
            ALL_D_ROUTERS => Self::Designated,
            _ => Self::Unicast,
        }
    }
}

pub type Deliveries = FxHashMap<(Key, Version), Delivery>;
