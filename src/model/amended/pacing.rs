//! `rate-limits`, `quiet-start` and `armed-retransmit`: what must wait, and for how long.

use crate::base::Time;
use crate::model::{
    Amendment, Due, Line, Lsa, Neighbour, Node, Own, Retransmission, Scope, Slot, State, Wish,
};

impl<L: Lsa> Node<L> {
    /// §13 (5a), given when the copy in the LSDB arrived by flooding.
    pub(in crate::model) fn is_too_soon(&mut self, arrived: Option<Time>) -> bool {
        arrived.is_some_and(|at| self.now < at + self.intervals.min_ls_arrival)
            && self.applies(Amendment::RateLimits)
    }

    /// Whether an origination at `at` has to be put off.
    pub(in crate::model) fn is_held(&mut self, slot: Slot, at: Time) -> bool {
        let first = self.own.get(&slot).is_some_and(|own| own.originated.is_none());
        at < self.earliest_origination(slot)
            && self.applies(if first { Amendment::QuietStart } else { Amendment::RateLimits })
    }

    /// §12.4. Under `quiet-start` the boot counts as an origination, until the adjacencies are up.
    pub(in crate::model) fn earliest_origination(&self, slot: Slot) -> Time {
        let last = match self.own.get(&slot) {
            _ if !self.has(Amendment::RateLimits) => None,
            Some(Own { wish: Wish::Neighbours, originated: None, .. })
                if self.has(Amendment::QuietStart) && self.awaits_adjacencies(slot.scope) =>
            {
                Some(self.booted)
            }
            own => own.and_then(|own| own.originated),
        };
        last.map_or(Time::ZERO, |at| at + self.intervals.min_ls_interval)
    }

    fn awaits_adjacencies(&self, scope: Scope) -> bool {
        self.port_ids().zip(&self.ports).any(|(id, port)| {
            let states = || self.neighbours.on(id).map(|neighbour| neighbour.state);
            let formed = states().any(|state| state == State::Full)
                && states().all(|state| matches!(state, State::TwoWay | State::Full));
            port.active && Scope::Area(port.area) == scope && !formed
        })
    }

    /// The timer of what was put off. Fired early, it acts as it would have on time.
    pub(in crate::model) fn originate_deferred(&mut self) -> Line {
        self.applies(Amendment::RateLimits);
        let limit = self.now.max(self.deferral_timer);
        self.issue_all(|(_, deferral)| deferral <= limit, Due::IfChanged, limit, Line::ospf(39))
    }
}

impl<L: Lsa> Neighbour<L> {
    /// §13.6: the LSAs that have waited a whole interval. They are next due at `again`.
    pub(in crate::model) fn take_overdue(
        &mut self,
        now: Time,
        again: Time,
    ) -> Vec<Retransmission<L>> {
        let limit = now.max(self.retransmission_timer);
        let mut overdue = Vec::new();
        self.retransmission_timer = again;
        for waiting in self.retransmissions.values_mut() {
            if waiting.due <= limit {
                waiting.due = again;
                overdue.push(waiting.clone());
            }
            self.retransmission_timer = self.retransmission_timer.min(waiting.due);
        }
        overdue
    }
}
