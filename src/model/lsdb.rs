//! The link state database.
//!
//! The paper keeps one LSA a router. This one is keyed by flooding scope, type, ID and origin, so
//! that a peer's other LSAs are stored and flooded too.

use super::{Lsa, PortId};
use crate::base::{AreaId, LsaKey, LsaKind, RouterId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Bound;

/// How far an LSA is flooded, RFC 5250 §3.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Scope {
    Link(PortId),
    Area(AreaId),
    Domain,
}

/// An LSA's place in the database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    pub scope: Scope,
    pub key: LsaKey,
}

impl Slot {
    pub fn router(area: AreaId, origin: RouterId) -> Self {
        Self { scope: Scope::Area(area), key: LsaKey::router(origin) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry<L> {
    /// With the age that it had when it was installed.
    pub lsa: L,
    pub installed: Time,
    /// It was neither requested nor originated here, so MinLSArrival guards it, §13 (5a).
    pub flooded: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lsdb<L> {
    /// No inner map is empty, so that equal databases compare equal.
    pub scopes: BTreeMap<Scope, BTreeMap<LsaKey, Entry<L>>>,
    count: usize,
    bytes: usize,
}

impl<L> Default for Lsdb<L> {
    fn default() -> Self {
        Self { scopes: BTreeMap::new(), count: 0, bytes: 0 }
    }
}

impl<L: Lsa> Lsdb<L> {
    /// The most LSAs that a router takes from others, and so the longest list of a neighbour.
    pub const MAX_LSAS: usize = 500_000;
    pub const MAX_BYTES: usize = 128 << 20;

    pub fn get(&self, slot: Slot) -> Option<&Entry<L>> {
        self.scopes.get(&slot.scope)?.get(&slot.key)
    }

    /// Whether an LSA of `length` bytes may take the place of `old`.
    pub fn has_room(&self, length: u16, old: Option<&Entry<L>>) -> bool {
        let growth = usize::from(length).saturating_sub(old.map_or(0, size));
        (old.is_some() || self.count < Self::MAX_LSAS)
            && (growth == 0 || self.bytes + growth <= Self::MAX_BYTES)
    }

    pub fn insert(&mut self, slot: Slot, entry: Entry<L>) -> Option<Entry<L>> {
        self.count += 1;
        self.bytes += size(&entry);
        let old = self.scopes.entry(slot.scope).or_default().insert(slot.key, entry);
        old.inspect(|old| self.forget(old))
    }

    pub fn remove(&mut self, slot: Slot) {
        let Some(lsas) = self.scopes.get_mut(&slot.scope) else { return };
        let old = lsas.remove(&slot.key);
        if lsas.is_empty() {
            self.scopes.remove(&slot.scope);
        }
        old.inspect(|old| self.forget(old));
    }

    /// A tree that grew by insertions is a third empty, and one built in order is full.
    pub fn compact(&mut self) {
        for lsas in self.scopes.values_mut() {
            *lsas = std::mem::take(lsas).into_iter().collect();
        }
    }

    fn forget(&mut self, old: &Entry<L>) {
        self.count -= 1;
        self.bytes -= size(old);
    }

    pub fn iter(&self) -> impl Iterator<Item = (Slot, &Entry<L>)> {
        self.after(None, |_| true)
    }

    /// In order, the LSAs of the `wanted` scopes that come after `cursor`.
    pub fn after(
        &self,
        cursor: Option<Slot>,
        wanted: impl Fn(Scope) -> bool,
    ) -> impl Iterator<Item = (Slot, &Entry<L>)> {
        let first = cursor.map_or(Bound::Unbounded, |slot| Bound::Included(slot.scope));
        let scopes = self.scopes.range((first, Bound::Unbounded));
        scopes.filter(move |(scope, _)| wanted(**scope)).flat_map(move |(&scope, lsas)| {
            let start = cursor.filter(|slot| slot.scope == scope);
            let start = start.map_or(Bound::Unbounded, |slot| Bound::Excluded(slot.key));
            lsas.range((start, Bound::Unbounded))
                .map(move |(&key, entry)| (Slot { scope, key }, entry))
        })
    }

    /// The LSAs of one type, by Link State ID.
    pub fn of_kind(&self, scope: Scope, kind: LsaKind) -> impl Iterator<Item = (LsaKey, &L)> {
        let edge = move |bits| LsaKey { kind, id: bits, origin: RouterId(bits) };
        let lsas = self.scopes.get(&scope).into_iter();
        lsas.flat_map(move |lsas| lsas.range(edge(0)..=edge(u32::MAX)))
            .map(|(&key, entry)| (key, &entry.lsa))
    }
}

fn size<L: Lsa>(entry: &Entry<L>) -> usize {
    entry.lsa.header().length.into()
}
