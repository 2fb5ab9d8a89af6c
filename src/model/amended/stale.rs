//! `answer-stale` and `fight-back`: setting right a copy that someone else holds.

use crate::base::Stamp;
use crate::model::{Amendment, Due, Line, Lsa, Message, Node, Own, Peer, Slot, Wish};

impl<L: Lsa> Node<L> {
    /// §13 (8): sends the LSDB's copy back, once in MinLSArrival, and awaits no acknowledgement.
    pub(in crate::model) fn answer_stale(&mut self, sender: Peer, slot: Slot) {
        let Some(entry) = self.lsdb.get(slot) else { return };
        let copy = self.copy_to_send(&entry.lsa, entry.installed);
        if self.flushing.contains(&slot) && copy.header().stamp == Stamp::MAX {
            return;
        }
        if self.has(Amendment::RateLimits) {
            let (now, pause) = (self.now, self.intervals.min_ls_arrival);
            if self.answered.get(&slot).is_some_and(|&at| now < at + pause) {
                return;
            }
            // Pruned now and then, so that a storm of stale copies costs no pass each.
            if self.answered.len().is_power_of_two() {
                self.answered.retain(|_, &mut at| now < at + pause);
            }
            self.answered.insert(slot, now);
        }
        self.send(Message::Update(vec![copy]), sender, Line::upd(5));
    }

    /// §13.4, for the LSAs among those just installed that bear this router's name.
    pub(in crate::model) fn fight_back(&mut self, installed: &[(Slot, L)]) {
        for (slot, lsa) in installed {
            if slot.key.origin != self.id || !self.applies(Amendment::FightBack) {
                continue;
            }
            let own = self.own.entry(*slot).or_insert(Own::new(Wish::Withdrawn));
            own.stamp = Some(lsa.header().stamp);
            match own.wish {
                Wish::Withdrawn => self.flush(*slot, Line::upd(10)),
                _ => self.renew(*slot, Due::Always, Line::upd(10)),
            };
        }
    }
}
