//! `ageing`: LS age, MaxAge and flushing, §14, and the wrap of stamps, §12.1.6.

use crate::base::{Age, LsaHeader, Stamp, Time};
use crate::model::{Amendment, Due, Line, Lsa, Node, Peer, Slot, State, Step, Wish};
use std::time::Duration;

/// InfTransDelay, §C.3.
const TRANSIT_DELAY: Duration = Duration::from_secs(1);

impl<L: Lsa> Node<L> {
    /// The header that an LSA installed at `installed` has now.
    pub fn header_now(&self, lsa: &L, installed: Time) -> LsaHeader {
        let mut header = lsa.header();
        if self.has(Amendment::Ageing) {
            header.age = header.age.plus(self.now.since(installed));
        }
        header
    }

    /// An LSA as it goes into an update, §13.3 (5).
    pub fn copy_to_send(&self, lsa: &L, installed: Time) -> L {
        match self.has(Amendment::Ageing) {
            true => lsa.with_age(self.header_now(lsa, installed).age.plus(TRANSIT_DELAY)),
            false => lsa.clone(),
        }
    }

    /// Stops originating an LSA, and flushes it, §14.1. Without `ageing` it stays as it is.
    pub fn withdraw(&mut self, now: Time, slot: Slot) -> Step {
        if let Some(own) = self.own.get_mut(&slot) {
            (own.wish, own.due) = (Wish::Withdrawn, Due::No);
        }
        if self.lsdb.get(slot).is_none() {
            self.own.remove(&slot);
        }
        self.step(now, |node| node.flush(slot, Line::ospf(40)))
    }

    pub(in crate::model) fn flush(&mut self, slot: Slot, line: Line) -> Line {
        if let Some(lsa) = self.lsdb.get(slot).map(|entry| entry.lsa.with_age(Age::MAX))
            && !self.flushing.contains(&slot)
            && self.applies(Amendment::Ageing)
        {
            self.install(slot, &lsa, false);
            self.flood(&[(slot, lsa)], None, line);
        }
        line
    }

    /// Notes the age of what has just been installed.
    pub(in crate::model) fn watch_age(&mut self, slot: Slot, age: Age) {
        if !self.has(Amendment::Ageing) {
            return;
        }
        if age.is_max() {
            self.flushing.insert(slot);
            self.released.push(slot);
        } else {
            self.flushing.remove(&slot);
            self.max_age_timer = self.max_age_timer.min(expiry(age, self.now));
        }
    }

    pub(in crate::model) fn flush_expired(&mut self) -> Line {
        let mut expired = Vec::new();
        self.max_age_timer = Time::NEVER;
        for (slot, entry) in self.lsdb.iter() {
            match expiry(entry.lsa.header().age, entry.installed) {
                at if at <= self.now => expired.push(slot),
                at => self.max_age_timer = self.max_age_timer.min(at),
            }
        }
        for slot in expired {
            self.flush(slot, Line::ospf(40));
        }
        Line::ospf(40)
    }

    /// §14: a flushed LSA goes once all have acknowledged it, and no exchange could ask for it.
    pub(in crate::model) fn remove_flushed(&mut self) {
        let mut done = std::mem::take(&mut self.released);
        if std::mem::take(&mut self.states_changed) {
            done = self.flushing.iter().copied().collect();
        }
        if done.is_empty() || self.is_exchanging() {
            return;
        }
        let awaited = |slot: &Slot| {
            self.neighbours.iter().any(|neighbour| {
                let port = neighbour.peer.port;
                neighbour.retransmissions.contains_key(&slot.key)
                    && self.port(port).floods(port, slot.scope)
            })
        };
        done.retain(|slot| !awaited(slot));
        for slot in done {
            if !self.flushing.remove(&slot) {
                continue;
            }
            self.lsdb.remove(slot);
            match self.own.get(&slot).map(|own| &own.wish) {
                Some(Wish::Withdrawn) => drop(self.own.remove(&slot)),
                Some(_) => drop(self.renew(slot, Due::Always, Line::ospf(39))),
                None => {}
            }
        }
    }

    /// §13 (4): the flush of an LSA that this router does not have needs no flooding.
    pub(in crate::model) fn is_needless_flush(&mut self, header: &LsaHeader) -> bool {
        header.age.is_max() && !self.is_exchanging() && self.applies(Amendment::Ageing)
    }

    /// §10.3, NegotiationDone: what is being flushed is retransmitted in place of being described.
    pub(in crate::model) fn list_flushed(&mut self, peer: Peer) {
        let Some(place) = self.neighbours.iter().position(|one| one.peer == peer) else { return };
        for slot in self.flushing.clone() {
            if let Some(lsa) = self.lsdb.get(slot).map(|entry| entry.lsa.clone()) {
                self.list_for(place, slot, &lsa, None);
            }
        }
    }

    /// §12.1.6: an LSA with the last stamp is flushed, and begins anew once it is gone.
    pub(in crate::model) fn is_wrapping(&mut self, slot: Slot) -> bool {
        let last = self.own.get(&slot).and_then(|own| own.stamp);
        if last != Some(Stamp::MAX) || !self.applies(Amendment::Ageing) {
            return false;
        }
        let still_there = self.lsdb.get(slot).is_some();
        self.own.entry(slot).and_modify(|own| match still_there {
            true => own.originated = Some(self.now),
            false => own.stamp = None,
        });
        self.flush(slot, Line::ospf(40));
        still_there
    }

    fn is_exchanging(&self) -> bool {
        self.neighbours.iter().any(|one| matches!(one.state, State::Exchange | State::Loading))
    }
}

fn expiry(age: Age, installed: Time) -> Time {
    installed + Duration::from_secs((Age::MAX.0 - age.seconds()).into())
}
