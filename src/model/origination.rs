//! `newLSA`, and the three lines that always follow it: install, `updRXMTS` and flood.

use super::{Amendment, Line, Lsa, Node, Scope, Slot, State, Step};
use crate::base::{AreaId, Stamp, Time};

/// An LSA that this router originates.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Own<L: Lsa> {
    pub wish: Wish<L>,
    /// The last instance's stamp.
    pub stamp: Option<Stamp>,
    /// When this router last originated it.
    pub originated: Option<Time>,
    pub due: Due,
}

/// What an LSA of this router's should say.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Wish<L: Lsa> {
    /// The paper's LSA: the neighbours of the moment.
    Neighbours,
    Body(L::Body),
    Withdrawn,
}

/// Whether an origination has been put off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Due {
    No,
    IfChanged,
    Always,
}

impl<L: Lsa> Own<L> {
    pub fn new(wish: Wish<L>) -> Self {
        Self { wish, stamp: None, originated: None, due: Due::No }
    }
}

impl<L: Lsa> Node<L> {
    /// Takes part in an area. OSPF 38 will find its router-LSA missing.
    pub fn join(&mut self, area: AreaId) {
        self.own.entry(Slot::router(area, self.id)).or_insert(Own::new(Wish::Neighbours));
        self.refresh_timer = Time::ZERO;
    }

    /// Originates the router-LSA for `area` if a change of `site` has outdated it.
    pub fn redescribe(&mut self, now: Time, area: AreaId) -> Option<Step> {
        let slot = Slot::router(area, self.id);
        let own = self.own.get(&slot).filter(|own| own.originated.is_some())?;
        (own.due == Due::No && !self.is_current(slot)).then(|| {
            self.step(now, |node| match node.simple {
                true => super::simple::originate(node, Line::ospf(21).of_simple()),
                false => node.renew(slot, Due::IfChanged, Line::ospf(39)),
            })
        })
    }

    /// Originates an LSA of a type that the paper lacks, unless it is there already.
    pub fn advertise(&mut self, now: Time, slot: Slot, body: L::Body) -> Option<Step> {
        let wish = Wish::Body(body);
        let own = self.own.entry(slot).or_insert(Own::new(Wish::Withdrawn));
        if own.wish == wish {
            return None;
        }
        own.wish = wish;
        Some(self.step(now, |node| node.renew(slot, Due::IfChanged, Line::ospf(39))))
    }

    /// The paper's lines after any `newLSA`, for the area of a neighbour that has changed.
    pub(super) fn originate(&mut self, area: AreaId, line: Line) -> Line {
        let due = if self.applies(Amendment::FullLinksOnly) { Due::IfChanged } else { Due::Always };
        self.renew(Slot::router(area, self.id), due, line)
    }

    /// Floods a new instance, now or as soon as that is allowed.
    pub(super) fn renew(&mut self, slot: Slot, due: Due, line: Line) -> Line {
        self.issue(slot, due, self.now, line);
        match self.own.get(&slot) {
            // Ten thousand externals must not each cost a pass over all the others.
            Some(own @ Own { wish: Wish::Body(_), .. }) => {
                let (refresh, deferral) = self.deadlines(slot, own);
                self.refresh_timer = self.refresh_timer.min(refresh);
                self.deferral_timer = self.deferral_timer.min(deferral);
            }
            _ => self.reschedule(),
        }
        line
    }

    /// OSPF 38 to 42: renews what is missing or too old.
    pub(super) fn refresh(&mut self) -> Line {
        let limit = self.now.max(self.refresh_timer);
        self.issue_all(|(refresh, _)| refresh <= limit, Due::Always, limit, Line::ospf(42))
    }

    /// Issues the own LSAs whose deadlines satisfy `ripe`, for a timer that was due `at`.
    pub(super) fn issue_all(
        &mut self,
        ripe: impl Fn((Time, Time)) -> bool,
        due: Due,
        at: Time,
        line: Line,
    ) -> Line {
        let own = self.own.iter().filter(|(slot, own)| ripe(self.deadlines(**slot, own)));
        for slot in own.map(|(slot, _)| *slot).collect::<Vec<_>>() {
            self.issue(slot, due, at, line);
        }
        self.reschedule();
        line
    }

    fn issue(&mut self, slot: Slot, due: Due, at: Time, line: Line) {
        let Some(own) = self.own.get(&slot) else { return };
        let due = due.max(own.due);
        let needless = due == Due::IfChanged && own.originated.is_some() && self.is_current(slot);
        let held = !needless && self.is_held(slot, at);
        self.own.entry(slot).and_modify(|own| own.due = if held { due } else { Due::No });
        if needless || held || self.is_wrapping(slot) {
            return;
        }
        let Some(lsa) = self.new_lsa(slot) else { return };
        self.install_own(slot, &lsa);
        self.flood(&[(slot, lsa)], None, line);
    }

    /// `newLSA`.
    pub(super) fn new_lsa(&mut self, slot: Slot) -> Option<L> {
        let body = self.wished_body(slot)?;
        let next = self.own.get(&slot)?.stamp.map_or(Stamp::INITIAL, Stamp::next);
        let stamp = match Stamp::at(self.now) {
            _ if self.has(Amendment::FightBack) => next,
            clock if clock < next && self.applies(Amendment::FreshStamp) => next,
            clock => clock,
        };
        let own = self.own.get_mut(&slot)?;
        (own.stamp, own.originated) = (Some(stamp), Some(self.now));
        Some(L::new(slot.key, stamp, &body))
    }

    /// `install(lsdb, {lsa})`, which keeps an older LSA that has the same stamp.
    pub(super) fn install_own(&mut self, slot: Slot, lsa: &L) {
        let old = self.lsdb.get(slot).map(|entry| entry.lsa.header().stamp);
        if old < Some(lsa.header().stamp) {
            self.install(slot, lsa, false);
        }
    }

    fn wished_body(&self, slot: Slot) -> Option<L::Body> {
        match (&self.own.get(&slot)?.wish, slot.scope) {
            (Wish::Body(body), _) => Some(body.clone()),
            (Wish::Neighbours, Scope::Area(area)) => {
                let full_only = self.has(Amendment::FullLinksOnly);
                let least = if full_only { State::Full } else { State::TwoWay };
                let listed = self.neighbours.peers(|neighbour| {
                    neighbour.state >= least && self.port(neighbour.peer.port).area == area
                });
                Some(L::describe(&self.site, area, &listed))
            }
            _ => None,
        }
    }

    /// Whether the LSDB's instance says what a new one would.
    pub(super) fn is_current(&self, slot: Slot) -> bool {
        let (Some(entry), Some(body)) = (self.lsdb.get(slot), self.wished_body(slot)) else {
            return false;
        };
        !entry.lsa.header().age.is_max()
            && entry.lsa.same_contents(&L::new(slot.key, Stamp::INITIAL, &body))
    }

    /// When an own LSA is next to be refreshed, and when one that was put off may go.
    fn deadlines(&self, slot: Slot, own: &Own<L>) -> (Time, Time) {
        match (&own.wish, own.due, own.originated) {
            (Wish::Withdrawn, ..) => (Time::NEVER, Time::NEVER),
            (_, Due::No, None) => (Time::ZERO, Time::NEVER),
            (_, Due::No, Some(at)) => ((at + self.intervals.refresh).just_after(), Time::NEVER),
            _ => (Time::NEVER, self.earliest_origination(slot)),
        }
    }

    /// Sets the two timers from `own`.
    pub fn reschedule(&mut self) {
        let deadlines = self.own.iter().map(|(slot, own)| self.deadlines(*slot, own));
        (self.refresh_timer, self.deferral_timer) = deadlines
            .fold((Time::NEVER, Time::NEVER), |all, one| (all.0.min(one.0), all.1.min(one.1)));
    }
}
