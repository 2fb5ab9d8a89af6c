//! When routes are calculated, and what of them is handed to the forwarding table.

use super::routes::{self, Route, Table};
use super::{NextHop, PathType, RouteChange, Router};
use crate::base::Time;
use ipnet::Ipv4Net;
use std::sync::Arc;
use std::time::Duration;

/// One failure changes a few LSAs, and is acted on at once.
const FEW_CHANGES: u32 = 12;
const SHORT_LULL: Duration = Duration::from_millis(2);
/// More is a wave of flooding, and routes calculated in the middle of it would only be replaced.
const LONG_LULL: Duration = Duration::from_millis(100);
const LONGEST_HOLD: Duration = Duration::from_secs(2);

/// The changes that the routing table does not yet reflect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Outdated {
    first: Time,
    last: Time,
    changes: u32,
}

impl Router {
    /// When to call [`Self::update_routes`]. A busy driver may call later.
    pub fn routes_due(&self) -> Option<Time> {
        self.outdated.map(|Outdated { first, last, changes }| {
            let lull = if changes <= FEW_CHANGES { SHORT_LULL } else { LONG_LULL };
            (last + lull).min(first + LONGEST_HOLD)
        })
    }

    /// Calculates the routing table, §16, and returns how the forwarding table must change.
    /// A border router may have packets to send afterwards.
    pub fn update_routes(&mut self, now: Time) -> Vec<RouteChange> {
        if self.outdated.take().is_some_and(|outdated| outdated.changes > FEW_CHANGES) {
            self.node.lsdb.compact();
        }
        let new = if self.stopping { Table::default() } else { routes::calculate(self) };
        let old = std::mem::replace(&mut self.table, new);
        let changes = differences(forwarding(&old), forwarding(&self.table));
        self.follow_tunnels(now);
        self.advertise_routes(now);
        changes
    }

    /// Every route that [`Self::update_routes`] has handed out and not withdrawn.
    pub fn installed_routes(&self) -> impl Iterator<Item = (Ipv4Net, &Arc<[NextHop]>)> {
        forwarding(&self.table)
    }

    pub(super) fn outdate_routes(&mut self, now: Time) {
        let outdated = self.outdated.get_or_insert(Outdated { first: now, last: now, changes: 0 });
        outdated.last = now;
        outdated.changes = outdated.changes.saturating_add(1);
    }
}

fn forwarding(table: &Table) -> impl Iterator<Item = (Ipv4Net, &Arc<[NextHop]>)> {
    let installed = |route: &&Route| {
        !route.attached && (route.path == PathType::Discard || !table.hops(route).is_empty())
    };
    table.routes().iter().filter(installed).map(|route| (route.prefix, table.hops(route)))
}

/// Compares two lists that are sorted by prefix.
fn differences<'a>(
    old: impl Iterator<Item = (Ipv4Net, &'a Arc<[NextHop]>)>,
    new: impl Iterator<Item = (Ipv4Net, &'a Arc<[NextHop]>)>,
) -> Vec<RouteChange> {
    let withdrawal = |(prefix, _)| RouteChange { prefix, next_hops: None, replaces: true };
    let mut old = old.peekable();
    let mut changes = Vec::new();
    for (prefix, hops) in new {
        let place = routes::order(prefix);
        while let Some(gone) = old.next_if(|(earlier, _)| routes::order(*earlier) < place) {
            changes.push(withdrawal(gone));
        }
        let before = old.next_if(|(same, _)| *same == prefix);
        if before.is_none_or(|(_, old_hops)| old_hops != hops) {
            changes.push(RouteChange {
                prefix,
                next_hops: Some(hops.clone()),
                replaces: before.is_some(),
            });
        }
    }
    changes.extend(old.map(withdrawal));
    changes
}
