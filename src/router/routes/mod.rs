//! The routing table calculation, §16. The paper has none; every kind of router uses this one.

mod external;
mod graph;
mod hops;
mod inter_area;
mod spf;
mod table;

pub use hops::NextHop;
pub(super) use table::{Route, Table, order};

use super::Router;
use crate::base::AreaId;
use hops::HopSets;
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;
use std::sync::Arc;

/// One change to the forwarding table. Attached networks are the kernel's own, and never appear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouteChange {
    pub prefix: Ipv4Net,
    /// `None` withdraws the route. An empty list discards what matches, §11.1.
    pub next_hops: Option<Arc<[NextHop]>>,
    /// Whether there was a route to this prefix before.
    pub replaces: bool,
}

/// A table in the making.
struct Calculation<'a> {
    router: &'a Router,
    table: Table,
    hops: HopSets,
}

pub(super) fn calculate(router: &Router) -> Table {
    let mut calculation = Calculation { router, table: Table::default(), hops: HopSets::new() };
    let areas = router.attached_areas();
    // The backbone comes last: its virtual links take their next hops from the other areas.
    for &area in areas.iter().rev() {
        calculation.add_area(area);
    }
    calculation.keep_best();
    let is_border = areas.len() > 1;
    if is_border {
        calculation.add_ranges();
        calculation.add_summaries(AreaId::BACKBONE);
        calculation.add_transit_shortcuts();
    } else if let Some(&area) = areas.first() {
        calculation.add_summaries(area);
    }
    calculation.add_externals(&areas);
    calculation.finish()
}

impl Calculation<'_> {
    /// Sorts the routes, and keeps the best for each prefix with the next hops of all its equals.
    fn keep_best(&mut self) {
        self.table.routes.sort_unstable_by_key(|route| order(route.prefix));
        self.table.routes.dedup_by(|other, best| {
            if other.prefix != best.prefix {
                return false;
            }
            match other.rank().cmp(&best.rank()) {
                std::cmp::Ordering::Less => *best = *other,
                std::cmp::Ordering::Equal => {
                    best.hops = self.hops.union(best.hops, other.hops);
                    // The sort is unstable, so neither may depend on which came first.
                    (best.area, best.tag) = (best.area.max(other.area), best.tag.max(other.tag));
                }
                std::cmp::Ordering::Greater => {}
            }
            true
        });
    }

    fn finish(mut self) -> Table {
        let interfaces = self.router.interfaces.iter().filter(|interface| interface.up);
        let own = interfaces.flat_map(|one| [one.config.address.trunc(), one.address().into()]);
        let loopbacks = self.router.config.loopbacks.iter().map(|loopback| loopback.prefix.trunc());
        for prefix in own.chain(loopbacks) {
            if let Some(place) = self.table.find(prefix) {
                self.table.routes[place].attached = true;
            }
        }
        self.table.routes.shrink_to_fit();
        self.table.hop_sets = self.hops.into_sets();
        self.table
    }
}

/// The network that an LSA names, unless its mask has holes.
fn prefix_of(address: Ipv4Addr, mask: Ipv4Addr) -> Option<Ipv4Net> {
    let (mask, address) = (u32::from(mask), u32::from(address));
    let length = mask.leading_ones();
    (length + mask.trailing_zeros() == 32)
        .then(|| Ipv4Net::new((address & mask).into(), length as u8).ok())?
}
