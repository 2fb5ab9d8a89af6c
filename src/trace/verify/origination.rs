//! Reads a router's habits from the instances of its own LSA.

use super::Verifier;
use super::adjacency::Phase;
use super::conduct::Conduct;
use super::findings::Doubt;
use super::flooding::Carried;
use super::network::{At, reverse};
use crate::base::{AreaId, LsaHeader, RouterId, Stamp, Time};
use crate::trace::listing::instance;
use crate::wire::{LinkKind, Lsa};
use std::collections::BTreeMap;
use std::time::Duration;

/// The model originates in the step that reaches Full; this much later is no longer that step.
const DEFERRED: Duration = Duration::from_millis(400);

pub struct Origination {
    /// A reading that the model's clock had reached at a time, if stamps follow a clock.
    clock: (Stamp, Time),
    /// The stamp that it last described as its own.
    described: Stamp,
    /// What its last router-LSA in each area said.
    said: BTreeMap<AreaId, Said>,
    /// It dropped a neighbour that had just spoken: the view, and the LSA that shows it.
    dropped: Option<(usize, At)>,
}

#[derive(Default)]
struct Said {
    neighbours: Vec<RouterId>,
    adjacencies: usize,
}

impl Origination {
    pub fn new(first_seen: Time) -> Self {
        let (clock, said) = ((Stamp::INITIAL, first_seen), BTreeMap::new());
        Self { clock, described: Stamp::ANY, said, dropped: None }
    }

    pub fn describe(&mut self, header: &LsaHeader, at: At) {
        self.described = header.stamp;
        self.read_clock(header.stamp, at.time);
    }

    /// The least stamp that the model's clock gives at `now`, with room for a slow clock.
    fn least_stamp(&self, now: Time) -> i64 {
        let elapsed = now.since(self.clock.1).saturating_sub(Duration::from_millis(100));
        i64::from(self.clock.0.0) + (elapsed.as_micros() / Stamp::TICK.as_micros() / 2) as i64
    }

    fn read_clock(&mut self, stamp: Stamp, now: Time) {
        // A step of one may be `fresh-stamp`'s, which runs ahead of the clock.
        if i64::from(stamp.0) > self.least_stamp(now) + 1 {
            self.clock = (stamp, now);
        }
    }
}

impl Verifier {
    /// Whether the router's own LSA names an adjacency that the capture does not see.
    pub(super) fn has_hidden_links(&self, router: usize) -> bool {
        let said = &self.net.routers[router].origination.said;
        let seen = |&view: &usize| {
            self.net.views[view].hearing.ever_listed && self.net.is_visible(reverse(view))
        };
        let claimed = said.values().map(|said| said.adjacencies).sum::<usize>();
        said.is_empty() || claimed > self.net.views_of(router).filter(seen).count()
    }

    /// A router sends an instance of its own router-LSA.
    pub(super) fn on_own_lsa(
        &mut self,
        port: usize,
        recipients: &[usize],
        lsa: &Lsa,
        carried: Carried,
    ) {
        let (at, header) = (self.at, carried.header);
        let (router, area) = (self.net.ports[port].router, self.net.ports[port].area);
        let owner = &mut self.net.routers[router];

        if !carried.novel {
            return;
        }
        let id = owner.id;
        if header.age.seconds() > 0 {
            let how = || format!("{id} sends its own LSA at age {}.", header.age.seconds());
            owner.habits.show(Conduct::AgesLsas, Doubt::None, at.frame, how);
        }
        let to_routers = lsa.router_links().filter(|link| link.kind == LinkKind::POINT_TO_POINT);
        let mut said = Said {
            neighbours: to_routers.map(|link| link.id.into()).collect(),
            adjacencies: lsa.router_links().filter(|link| link.kind != LinkKind::STUB).count(),
        };
        said.neighbours.sort_unstable();
        let listed = said.neighbours.clone();
        let before = owner.origination.said.insert(area, said).unwrap_or_default().neighbours;
        // Sent to a neighbour that has been told of an older one, it was originated just now.
        let told = |&view: &usize| self.net.views[view].adjacency.exchanged().is_some();
        let described = self.net.routers[router].origination.described;
        if header.stamp > described && header.age.seconds() <= 1 && recipients.iter().any(told) {
            self.note_stamp(router, &header);
            for view in self.net.views_of(router).collect::<Vec<_>>() {
                let other = self.net.other(view).id;
                if self.net.port(view).area == area {
                    let listing = [&before, &listed].map(|ids| ids.binary_search(&other).is_ok());
                    self.note_listing(view, listing, &header);
                }
            }
        }
        self.net.routers[router].origination.read_clock(header.stamp, at.time);
    }

    fn note_stamp(&mut self, router: usize, header: &LsaHeader) {
        let (at, router) = (self.at, &mut self.net.routers[router]);
        let least = router.origination.least_stamp(at.time);
        if i64::from(header.stamp.0) < least {
            let (id, elapsed) =
                (router.id, at.time.since(router.origination.clock.1).as_secs_f64());
            let steps = header.stamp.0.abs_diff(router.origination.clock.0.0);
            let how = || format!("{id}'s sequence number has risen by {steps} in {elapsed:.1} s.");
            router.habits.show(Conduct::CountsStamps, Doubt::Gaps, at.frame, how);
        } else if least > i64::from(router.origination.clock.0.0) {
            router.habits.refute(Conduct::CountsStamps);
        }
    }

    /// `listing` tells whether the last instance, and this one, list the other end of `view`.
    fn note_listing(&mut self, view: usize, listing: [bool; 2], header: &LsaHeader) {
        let (at, port, other) = (self.at, self.net.port(view), self.net.other(view));
        let (id, to, adjacency) = (port.id, other.id, &self.net.views[view].adjacency);
        let theirs = &self.net.views[reverse(view)];
        let just_spoke = theirs.hearing.lists
            && at.time.since(other.pace.last.time) < other.hello_interval().mul_f32(1.2);
        let forming = adjacency
            .opened
            .is_some_and(|opened| at.time.since(opened.time) < port.dead_interval() / 2);
        match listing {
            [false, false] if forming && just_spoke && !port.elects() && !port.is_virtual() => {
                let how = || {
                    format!(
                        "{} leaves out {to}, with which {id} has begun an exchange.",
                        instance(header)
                    )
                };
                self.net.owner_mut(view).habits.show(
                    Conduct::ListsOnlyFull,
                    Doubt::Loss,
                    at.frame,
                    how,
                );
            }
            [true, false]
                if just_spoke
                    && matches!(adjacency.phase, Phase::Exchanged(_) | Phase::Unknown) =>
            {
                self.net.owner_mut(view).origination.dropped = Some((view, at));
            }
            [false, true] if adjacency.exchanged().is_some() => {
                let described = [adjacency, &theirs.adjacency]
                    .map(|side| side.last_dbd.map(|dbd| dbd.last.time));
                let Some(full) = self
                    .loaded(view)
                    .map(|loaded| described.into_iter().flatten().fold(loaded, Time::max))
                else {
                    return;
                };
                let delay = at.time.since(full);
                if delay > DEFERRED + adjacency.round_trip {
                    let how = || {
                        format!(
                            "{id} lists {to} only {:.1} s after reaching Full.",
                            delay.as_secs_f64()
                        )
                    };
                    self.net.owner_mut(view).habits.show(
                        Conduct::DefersOrigination,
                        Doubt::Loss,
                        at.frame,
                        how,
                    );
                }
            }
            _ => {}
        }
    }

    /// A neighbour that was dropped early was lost with the carrier, if their link then falls silent
    /// or comes back with one end Down.
    pub(super) fn check_dropped(&mut self, router: usize) {
        let Some((view, at)) = self.net.routers[router].origination.dropped else { return };
        let (port, other) = (self.net.port(view), self.net.other(view));
        let (id, to, silent) = (port.id, other.id, port.last.max(other.last) <= at);
        let fell = [view, reverse(view)].iter().any(|&side| {
            let hearing = &self.net.views[side].hearing;
            hearing.since > at && hearing.ever_listed
        });
        if !fell && self.at.time.since(at.time) < port.hello_interval().mul_f32(1.2) {
            return;
        }
        let router = &mut self.net.routers[router];
        router.origination.dropped = None;
        if silent || fell {
            let how = || format!("{id} drops {to} as their link goes, within the dead interval.");
            router.habits.show(Conduct::DropsAtOnce, Doubt::Gaps, at.frame, how);
        }
    }

    /// An update with a new instance of its sender's LSA, which the model floods by itself.
    pub(super) fn note_packing(&mut self, port: usize, lsas: &[Lsa]) {
        let (at, port) = (self.at, &self.net.ports[port]);
        if lsas.len() > 1 {
            let (id, count) = (port.id, lsas.len());
            let how = || format!("{id} floods its new LSA in one update with {} more.", count - 1);
            self.net.routers[port.router].habits.show(
                Conduct::PacksUpdates,
                Doubt::Loss,
                at.frame,
                how,
            );
        }
    }
}
