//! Watches what a router does next with some of the LSAs that it is sent, to learn its habits.
//!
//! These habits show as a packet that does not come, or comes late. Each occasion is a vote, since
//! one alone may be the work of loss or of two packets that crossed.

use super::Verifier;
use super::adjacency::Phase;
use super::conduct::Conduct;
use super::findings::Doubt;
use super::flooding::Carried;
use super::knowledge::{Held, Key};
use super::network::{At, reverse};
use crate::base::{LsaKey, Stamp, Time};
use std::time::Duration;

const MOST_WATCHES: usize = 8;
/// Longer than any vendor delays an acknowledgement.
const SPAN: Duration = Duration::from_secs(4);
/// What the model does "at once" follows within this, beyond the time on the wire.
const AT_ONCE: Duration = Duration::from_millis(30);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Occasion {
    /// Newer than what the router holds.
    New,
    Stale,
    /// Sent to a router in ExStart, which is `confirmed` once it repeats its opening DBD.
    Early {
        confirmed: bool,
    },
}

struct Watch {
    occasion: Occasion,
    key: Key,
    stamp: Stamp,
    /// The last time it was sent.
    sent: At,
    copies: u32,
    acked: Option<At>,
    /// The router sent this instance, or a newer one, back.
    returned: Option<At>,
    originated: bool,
}

#[derive(Default)]
pub struct Watches {
    watches: Vec<Watch>,
    /// The first LSAs flooded to a new neighbour, which the model sends twice.
    first_floods: Vec<(Key, Stamp, At)>,
    first_floods_seen: bool,
}

impl Watches {
    pub fn acknowledge(&mut self, key: Key, stamp: Stamp, at: At) {
        for watch in self.watches.iter_mut().filter(|one| (one.key, one.stamp) == (key, stamp)) {
            watch.acked.get_or_insert(at);
        }
    }

    pub fn still_opening(&mut self) {
        for watch in &mut self.watches {
            if let Occasion::Early { confirmed } = &mut watch.occasion {
                *confirmed = true;
            }
        }
    }
}

impl Verifier {
    /// An LSA has been sent over `view` to a router that was known to hold `held`.
    pub(super) fn watch_update(&mut self, view: usize, lsa: Carried, held: Held, answers: bool) {
        let (at, stamp, id) = (self.at, lsa.header.stamp, self.net.port(view).id);
        let is_own = lsa.header.key == LsaKey::router(id);
        for watch in &mut self.net.views[view].adjacency.watches.watches {
            watch.originated |= is_own && watch.acked.or(watch.returned).is_some();
            if watch.key == lsa.key && stamp >= watch.stamp {
                watch.returned.get_or_insert(at);
            }
        }
        if !answers {
            self.watch_first_floods(view, lsa);
        }
        let receiver = reverse(view);
        self.close_early_watches(receiver);
        let watches = &mut self.net.views[receiver].adjacency.watches.watches;
        if let Some(watch) = watches.iter_mut().find(|one| (one.key, one.stamp) == (lsa.key, stamp))
        {
            if watch.acked.or(watch.returned).is_none() {
                (watch.sent, watch.copies) = (at, watch.copies + 1);
            }
            return;
        }
        if watches.first().is_some_and(|oldest| at.time.since(oldest.sent.time) > SPAN) {
            let oldest = watches.remove(0);
            self.conclude_watch(receiver, &oldest);
        } else if watches.len() == MOST_WATCHES {
            return;
        }
        if let Some(occasion) = self.occasion(view, lsa, held, answers) {
            let (key, acked, returned) = (lsa.key, None, None);
            let watch = Watch {
                occasion,
                key,
                stamp,
                sent: at,
                copies: 1,
                acked,
                returned,
                originated: false,
            };
            self.net.views[receiver].adjacency.watches.watches.push(watch);
        }
    }

    /// Past ExStart, what the router does with a further copy says nothing of the early ones.
    fn close_early_watches(&mut self, view: usize) {
        let adjacency = &mut self.net.views[view].adjacency;
        if !matches!(adjacency.phase, Phase::Opening(_)) {
            let is_early = |watch: &mut Watch| matches!(watch.occasion, Occasion::Early { .. });
            for watch in adjacency.watches.watches.extract_if(.., is_early).collect::<Vec<_>>() {
                self.conclude_watch(view, &watch);
            }
        }
    }

    fn occasion(&self, view: usize, lsa: Carried, held: Held, answers: bool) -> Option<Occasion> {
        let (header, receiver) = (&lsa.header, reverse(view));
        let first_hand = lsa.novel && header.key.origin == self.net.port(view).id;
        let (occasion, conduct) = match self.net.views[receiver].adjacency.phase {
            Phase::Opening(_) => (Occasion::Early { confirmed: false }, Conduct::DropsEarlyUpdate),
            Phase::Down(_) => return None,
            _ if header.stamp < held.stamp => (Occasion::Stale, Conduct::AnswersStale),
            _ if header.stamp > held.stamp && (answers || first_hand) => {
                (Occasion::New, Conduct::LeavesSenderOut)
            }
            _ => return None,
        };
        let plain = !header.age.is_max() && header.key.origin != self.net.other(view).id;
        let adjacent = self.net.views[receiver].adjacency.phase != Phase::Unknown
            || self.net.port(view).views.len() == 1;
        (plain && adjacent && self.net.is_visible(receiver))
            .then_some(occasion)
            .filter(|_| !self.net.owner(receiver).habits.is_known(conduct))
    }

    /// OSPF 34: a new neighbour's retransmission timer has already fired.
    fn watch_first_floods(&mut self, view: usize, lsa: Carried) {
        // An election ends adjacencies without a word, and a multicast hides whom it is for.
        let shared = self.net.port(view).elects() && self.net.port(view).views.len() > 1;
        let (at, adjacency) = (self.at, &mut self.net.views[view].adjacency);
        let followed = adjacency.fresh && adjacency.exchanged().is_some() && !shared;
        let Watches { first_floods, first_floods_seen, .. } = &mut adjacency.watches;
        if *first_floods_seen || !followed {
            return;
        }
        let late =
            first_floods.first().is_some_and(|first| at.time.since(first.2.time) > 4 * AT_ONCE);
        if late {
            self.conclude_first_floods(view);
        } else if first_floods.iter().any(|one| (one.0, one.1) == (lsa.key, lsa.header.stamp)) {
            (*first_floods, *first_floods_seen) = (Vec::new(), true);
            self.net.owner_mut(view).habits.refute(Conduct::WaitsToRetransmit);
        } else if first_floods.len() < 4 * MOST_WATCHES {
            first_floods.push((lsa.key, lsa.header.stamp, at));
        }
    }

    fn conclude_first_floods(&mut self, view: usize) {
        let watches = &mut self.net.views[view].adjacency.watches;
        let Some(&(key, stamp, at)) = std::mem::take(&mut watches.first_floods).first() else {
            return;
        };
        watches.first_floods_seen = true;
        let (id, lsa) = (self.net.port(view).id, self.catalogue.name(key, stamp));
        let how =
            || format!("{id} floods {lsa} to a new neighbour, and does not repeat it at once.");
        self.net.owner_mut(view).habits.show(
            Conduct::WaitsToRetransmit,
            Doubt::Loss,
            at.frame,
            how,
        );
    }

    /// Draws the conclusions that what was seen until `until` allows.
    pub(super) fn close_watches(&mut self, view: usize, until: Time) {
        let watches = &mut self.net.views[view].adjacency.watches;
        let overdue = watches.first_floods.first().is_some_and(|first| until > first.2.time);
        for watch in std::mem::take(&mut watches.watches) {
            self.conclude_watch(view, &watch);
        }
        if overdue {
            self.conclude_first_floods(view);
        }
    }

    fn conclude_watch(&mut self, view: usize, watch: &Watch) {
        let (id, other) = (self.net.port(view).id, self.net.other(view).id);
        let lsa = self.catalogue.name(watch.key, watch.stamp);
        let prompt = self.net.views[view].adjacency.round_trip.mul_f32(1.25) + AT_ONCE;

        let habits = &mut self.net.owner_mut(view).habits;
        let delay = |at: At| at.time.since(watch.sent.time);
        match (watch.occasion, watch.acked, watch.returned) {
            (Occasion::New, None, None) => {}
            (Occasion::New, ..) => self.conclude_new(view, watch, prompt),
            (Occasion::Stale, Some(_), _) => habits.refute(Conduct::AnswersStale),
            (Occasion::Stale, None, Some(back)) if delay(back) < 4 * prompt => {
                let how = || {
                    format!(
                        "{id} answers the stale {lsa} with its own copy, and no acknowledgement."
                    )
                };
                habits.show(Conduct::AnswersStale, Doubt::Loss, back.frame, how);
            }
            (Occasion::Early { confirmed: true }, None, None) => {
                let how = || format!("{id}, in ExStart, does not acknowledge {lsa} from {other}.");
                let doubt = if watch.copies > 2 { Doubt::Gaps } else { Doubt::Loss };
                habits.show(Conduct::DropsEarlyUpdate, doubt, watch.sent.frame, how);
            }
            (Occasion::Early { confirmed: true }, ..) => habits.refute(Conduct::DropsEarlyUpdate),
            _ => {}
        }
    }

    /// UPD 4, 13 and 22, for an LSA that the router has shown to have taken.
    fn conclude_new(&mut self, view: usize, watch: &Watch, prompt: Duration) {
        let (id, other) = (self.net.port(view).id, self.net.other(view).id);
        let lsa = self.catalogue.name(watch.key, watch.stamp);
        let loaded = self.loaded(view).is_some_and(|loaded| loaded <= watch.sent.time);
        let last = self.net.port(view).last;
        let habits = &mut self.net.owner_mut(view).habits;
        let Some(taken) = watch.acked.or(watch.returned) else { return };
        let delay = taken.time.since(watch.sent.time);
        // What follows in the same step may lie just past the end of the capture.
        let complete = last.frame > taken.frame || delay > prompt;
        match watch.returned {
            Some(_) => habits.refute(Conduct::LeavesSenderOut),
            None if complete => {
                habits.show(Conduct::LeavesSenderOut, Doubt::None, taken.frame, || {
                    format!("{id} acknowledges {lsa} from {other}, and does not flood it back.")
                })
            }
            None => {}
        }
        match (watch.acked, watch.returned) {
            (Some(_), None) if delay > prompt => {
                habits.show(Conduct::DelaysAck, Doubt::Gaps, taken.frame, || {
                    format!("{id} acknowledges {lsa} after {} ms.", delay.as_millis())
                })
            }
            (None, _) if delay < prompt => {
                habits.show(Conduct::DelaysAck, Doubt::Loss, taken.frame, || {
                    format!("{id} floods {lsa} back to {other}, in place of an acknowledgement.")
                })
            }
            (Some(_), _) => habits.refute(Conduct::DelaysAck),
            (None, _) => {}
        }
        let step_over = last.frame > watch.returned.map_or(0, |back| back.frame) && complete;
        if loaded && step_over && !watch.originated {
            habits.show(Conduct::StaysQuietWhenFull, Doubt::None, taken.frame, || {
                format!("{id} takes {lsa} with nothing left to request, and originates no LSA.")
            });
        }
    }
}
