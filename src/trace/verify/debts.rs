//! What a router owes and has not sent, reckoned when an adjacency or the capture ends.
//!
//! OSPF mends a loss by sending again, so a debt counts only if it is never paid, and a debt that
//! a few lost packets would explain counts only where nothing else was lost.

use super::Verifier;
use super::conduct::Conduct;
use super::diagnosis::Ending;
use super::findings::{Doubt, Pending};
use super::flooding::Carried;
use super::knowledge::{Delivery, Held, Key};
use super::network::{At, reverse};
use crate::base::{Stamp, Time};
use rustc_hash::FxHashMap;
use std::time::Duration;

/// How long a packet that is owed may take: two retransmit intervals of §C.3, and a little.
pub const PATIENCE: Duration = Duration::from_secs(12);
/// So many tries in vain are no accident on a link that loses nothing else, and on any link.
const TRIES_WITHOUT_LOSS: u32 = 3;
const TRIES_DESPITE_LOSS: u32 = 12;
/// An LSA that is still being retransmitted after this many tries is worth a word, loss or not.
const TRIES_TO_REMARK: u32 = 7;

/// What could explain `tries` packets that got no answer, or `None` if bad luck could.
pub fn doubt_after(tries: u32) -> Option<Doubt> {
    match tries {
        TRIES_DESPITE_LOSS.. => Some(Doubt::Gaps),
        TRIES_WITHOUT_LOSS.. => Some(Doubt::Loss),
        _ => None,
    }
}

/// An instance that is being retransmitted.
struct Repeat {
    stamp: Stamp,
    first: At,
    last: Time,
    interval: Duration,
    tries: u32,
    acks: u32,
    /// The last copy has been acknowledged.
    answered: bool,
    hasty: bool,
}

#[derive(Default)]
pub struct Repeats(FxHashMap<Key, Repeat>);

impl Repeats {
    pub fn acknowledge(&mut self, key: Key, stamp: Stamp) {
        if let Some(repeat) = self.0.get_mut(&key).filter(|repeat| repeat.stamp == stamp) {
            (repeat.acks, repeat.answered) = (repeat.acks + 1, true);
        }
    }
}

impl Repeat {
    fn is_going_on(&self, now: Time) -> bool {
        let ended_well = self.answered && self.acks == 1;
        !ended_well && now.since(self.last) < self.interval.mul_f32(1.5)
    }

    /// The copies that should have ended it. Only the next copy proves that of each.
    fn tries_in_vain(&self) -> u32 {
        self.tries.saturating_sub(1 + u32::from(self.hasty))
    }

    /// A filter takes every copy or every acknowledgement, where chance takes some of each.
    fn suggests_filter(&self) -> bool {
        self.acks == 0 || self.acks - u32::from(self.answered) >= TRIES_WITHOUT_LOSS
    }

    fn shows_loss(&self) -> bool {
        self.acks > 0 && self.tries_in_vain() > 0
    }
}

impl Verifier {
    /// Counts a retransmission over `view`.
    pub(super) fn repeat(&mut self, view: usize, lsa: Carried, before: Delivery) {
        let (now, last, stamp) = (self.at.time, before.last.at().time, lsa.header.stamp);
        let theirs = &self.net.views[reverse(view)].hearing;
        // A neighbour that has died is retransmitted to until its dead interval is over.
        let silence = self.net.other(view).hello_interval().mul_f32(1.1);
        let alive = theirs.spoke.is_some_and(|spoke| spoke > last || now.since(spoke) < silence);
        let hasty = before.hasty;
        let (first, interval, acks) = (before.first.at(), now.since(last), before.acks.into());
        // The same instance comes again in a later exchange, or to answer a stale one.
        if self.net.views[view].adjacency.opened.is_some_and(|opened| opened > before.last.at()) {
            return;
        }
        let new =
            || Repeat { stamp, first, last, interval, tries: 1, acks, answered: false, hasty };
        let repeat = self.net.views[view].adjacency.repeats.0.entry(lsa.key).or_insert_with(new);
        let ended = (repeat.stamp != stamp).then(|| std::mem::replace(repeat, new()));
        (repeat.last, repeat.interval) = (now, repeat.interval.max(interval));
        (repeat.tries, repeat.answered) = (repeat.tries + u32::from(alive), false);
        if ended.is_some_and(|ended| ended.shows_loss()) {
            let link = self.net.port(view).link;
            self.net.link_mut(link).losses += 1;
        }
    }

    /// Reckons what the router of `view` owes, and what it is owed for its requests.
    pub(super) fn settle(&mut self, view: usize, ending: Ending) {
        let spoke = [view, reverse(view)].map(|side| self.net.views[side].hearing.spoke);
        let Some(both) = spoke[0].min(spoke[1]) else { return };
        self.close_watches(view, both);
        // Whatever ends an adjacency began up to a dead interval before.
        let until = match ending {
            Ending::Capture => both,
            _ => {
                Time(both.0.saturating_sub(self.net.port(view).dead_interval().as_micros() as u64))
            }
        };
        let mutual = [view, reverse(view)].map(|side| self.net.knows(side));
        let seen = self.net.is_visible(view) && self.net.is_visible(reverse(view));
        let repeating = self.settle_repeats(view, both, ending, seen && mutual == [true; 2]);
        if seen && (mutual == [true; 2] || ending != Ending::Capture) {
            self.settle_requests(view, until);
            self.settle_description(view);
            if !repeating {
                self.settle_flooding(view, until);
            }
        }
    }

    /// Diagnoses an LSA that is retransmitted without end. Tells whether any is still under way.
    fn settle_repeats(&mut self, view: usize, until: Time, ending: Ending, seen: bool) -> bool {
        let repeats = std::mem::take(&mut self.net.views[view].adjacency.repeats).0;
        let (open, ended): (Vec<_>, Vec<_>) =
            repeats.into_iter().partition(|(_, repeat)| repeat.is_going_on(until));
        let link = self.net.port(view).link;
        self.net.link_mut(link).losses +=
            ended.iter().filter(|(_, one)| one.shows_loss()).count() as u64;
        let worst = open
            .iter()
            .max_by_key(|(key, one)| (one.tries_in_vain(), std::cmp::Reverse((one.first, *key))));
        let Some((key, repeat)) = worst else { return false };
        let doubt = match repeat.tries_in_vain() {
            TRIES_DESPITE_LOSS.. => Doubt::Gaps,
            TRIES_TO_REMARK.. if ending == Ending::Capture && repeat.acks == 0 => Doubt::Gaps,
            TRIES_WITHOUT_LOSS.. if ending == Ending::Capture && repeat.suggests_filter() => {
                Doubt::Loss
            }
            _ => return true,
        };
        let (port, other) = (self.net.port(view), self.net.other(view));
        let (from, to) = (port.id, other.id);
        let cause = match repeat.acks {
            0 => format!(
                "{to} never acknowledges it. Check for a filter, or a path too narrow for the packet, between them"
            ),
            _ => format!(
                "{to} acknowledges it in vain. Check for a filter on the way back to {from}"
            ),
        };
        let lsa = self.catalogue.name(*key, repeat.stamp);
        let text = format!("{from} has sent {lsa} {} times, and {cause}.", repeat.tries);
        // Unicast retransmissions that the capture sees show that it would see their answers.
        if seen
            || self.net.views[view].adjacency.direct
                && !port.is_virtual()
                && self.net.views[reverse(view)].hearing.lists
        {
            let diagnosis = Pending::new("unacknowledged-lsa", "§13.6", repeat.first, port, text);
            self.findings.diagnose(diagnosis.with(to).unless(doubt));
        }
        true
    }

    /// DBD 15 to 47: a slave answers every DBD of its master's, and the master then moves on.
    fn settle_description(&mut self, view: usize) {
        let (port, other) = (self.net.port(view), self.net.other(view));
        let last = [view, reverse(view)].map(|side| self.net.views[side].adjacency.last_dbd);
        let ([Some(master), Some(slave)], true) = (last, port.id > other.id) else { return };
        let answered = !slave.bits.init && slave.bits.sequence == master.bits.sequence;
        let done = answered && !master.bits.init && !master.bits.more && !slave.bits.more;
        let tries = if answered { master.tries.min(slave.tries) } else { master.tries };
        if done {
            let link = port.link;
            self.net.link_mut(link).losses += u64::from(master.tries > 1);
            return;
        }
        let Some(doubt) = doubt_after(tries.saturating_sub(1)) else { return };
        let (culprit, ignored) = if answered { (view, slave) } else { (reverse(view), master) };
        let (id, sender) = (self.net.port(culprit).id, self.net.other(culprit).id);
        let text = format!(
            "{id} does not act on the DBD {}, which {sender} sent {tries} times.",
            ignored.bits
        );
        self.accuse_on(Conduct::IgnoresDescription, ignored.first, culprit, doubt, text);
        self.net.views[view].adjacency.last_dbd =
            Some(super::adjacency::LastDbd { tries: 0, ..master });
    }

    /// UPD 13 and OSPF 36: what a router learns, each adjacent neighbour comes to hold.
    fn settle_flooding(&mut self, view: usize, until: Time) {
        let [ours, theirs] = [view, reverse(view)].map(|side| &self.net.views[side].adjacency);
        let (Some(one), Some(other)) = (ours.exchanged(), theirs.exchanged()) else { return };
        let (router, neighbour) = (self.net.owner(view), self.net.owner(reverse(view)));
        let start =
            [one, other, router.database.cleared, neighbour.database.cleared].into_iter().max();
        let (port, start) = (self.net.port(view), start.unwrap_or(one));
        if port.views.len() > 1
            || router.database.digest == neighbour.database.digest
            || until.since(start.time) < PATIENCE
        {
            return;
        }
        let is_owed = |&(key, held): &(Key, Held)| {
            let (lsa, theirs) = (self.catalogue.key(key), neighbour.database.get(key));
            let flushed = theirs.stamp == Stamp::ANY && theirs.since.is_set();
            theirs.stamp < held.stamp
                && !flushed
                && until.since(held.since.at().time) > PATIENCE
                && self.catalogue.birth(key, held.stamp).is_some_and(|born| born > start)
                && self.catalogue.area(key) == port.area
                && matches!(lsa.kind.0, 1..=5 | 7)
                && lsa.origin != neighbour.id
        };
        let first = router
            .database
            .iter()
            .filter(is_owed)
            .min_by_key(|(key, held)| (held.since.at(), *key));
        let Some((key, held)) = first else { return };
        let (offered, learnt) = (neighbour.database.get(key).offered.at(), held.since.at());
        let (id, to, lsa) = (router.id, neighbour.id, self.catalogue.name(key, held.stamp));
        let born = self.catalogue.birth(key, held.stamp).unwrap_or(learnt);
        if offered < born {
            let text = format!("{id} holds {lsa} from here on, and never floods it to {to}.");
            self.accuse_on(Conduct::WithholdsFlood, learnt, view, Doubt::Loss, text);
        } else if until.since(offered.time) > PATIENCE {
            let text = format!("{to} does not acknowledge {lsa}, and {id} never sends it again.");
            self.accuse_on(Conduct::NeverRetransmits, offered, view, Doubt::Loss, text);
        }
    }
}
