//! Sets of next hops. A table has thousands of routes and a handful of sets, so a set is a number.

use rustc_hash::FxHashMap;
use std::net::Ipv4Addr;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NextHop {
    pub interface: usize,
    /// 0.0.0.0 for an attached network.
    pub gateway: Ipv4Addr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HopSet(pub(super) u32);

impl HopSet {
    pub(super) const EMPTY: Self = Self(0);
}

pub(super) struct HopSets {
    sets: Vec<Arc<[NextHop]>>,
    numbers: FxHashMap<Arc<[NextHop]>, HopSet>,
    unions: FxHashMap<(HopSet, HopSet), HopSet>,
}

impl HopSets {
    pub fn new() -> Self {
        let mut sets =
            Self { sets: Vec::new(), numbers: FxHashMap::default(), unions: FxHashMap::default() };
        sets.number(Vec::new());
        sets
    }

    pub fn one(&mut self, interface: usize, gateway: Ipv4Addr) -> HopSet {
        self.number(vec![NextHop { interface, gateway }])
    }

    pub fn get(&self, set: HopSet) -> &[NextHop] {
        &self.sets[set.0 as usize]
    }

    pub fn union(&mut self, first: HopSet, second: HopSet) -> HopSet {
        if first == second {
            return first;
        }
        if let Some(&known) = self.unions.get(&(first, second)) {
            return known;
        }
        let both = self.number([self.get(first), self.get(second)].concat());
        self.unions.insert((first, second), both);
        both
    }

    /// The hops to `address` on a network whose hops are `set`, §16.1.1.
    pub fn through(&mut self, set: HopSet, address: Ipv4Addr) -> HopSet {
        if !self.get(set).iter().any(|hop| hop.gateway.is_unspecified()) {
            return set;
        }
        let onward = |hop: &NextHop| match hop.gateway.is_unspecified() {
            true => NextHop { gateway: address, ..*hop },
            false => *hop,
        };
        self.number(self.get(set).iter().map(onward).collect())
    }

    pub fn into_sets(self) -> Vec<Arc<[NextHop]>> {
        self.sets
    }

    fn number(&mut self, mut hops: Vec<NextHop>) -> HopSet {
        hops.sort_unstable();
        hops.dedup();
        let hops: Arc<[NextHop]> = hops.into();
        *self.numbers.entry(hops.clone()).or_insert_with(|| {
            self.sets.push(hops);
            HopSet(self.sets.len() as u32 - 1)
        })
    }
}
