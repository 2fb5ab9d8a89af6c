//! Follows a request list: what the neighbour described, what was requested, and what came.

use super::adjacency::RETRANSMISSION;
use super::conduct::Conduct;
use super::debts::{PATIENCE, doubt_after};
use super::findings::{Doubt, Unknown};
use super::knowledge::{Held, Key, Mark};
use super::network::{At, Port, reverse};
use super::{Judgement, Verifier};
use crate::base::{LsaHeader, LsaKey, Stamp, Time};
use rustc_hash::FxHashMap;
use std::time::Duration;

/// How long before a request an update may have been sent and still have crossed it.
const CROSSING: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Want {
    /// As described. `Stamp::ANY` if only a request has named the LSA.
    stamp: Stamp,
    /// The first request that has not been answered, or else the last that has.
    asked: Mark,
    last_asked: Mark,
    /// Requests since the last answer.
    unanswered: u8,
    answered: Mark,
}

impl Want {
    fn new(stamp: Stamp) -> Self {
        let unset = Mark::default();
        Self { stamp, asked: unset, last_asked: unset, unanswered: 0, answered: unset }
    }

    /// It was requested once, and the LSA came by another way, so the request may have been lost.
    fn is_moot(&self, held: Held) -> bool {
        let came = held.offered.at().time + CROSSING > self.asked.at().time;
        self.unanswered == 1 && held.offered.is_set() && came
    }
}

#[derive(Default)]
pub struct Requests {
    wants: FxHashMap<Key, Want>,
    /// The last description or request.
    pub active: Time,
    last_request: Option<(At, LsaKey)>,
    /// Old entries have been dropped to save memory.
    thinned: bool,
}

impl Requests {
    pub fn len(&self) -> usize {
        self.wants.len()
    }

    /// The last request for an LSA.
    pub fn asked(&self, key: Key) -> Option<At> {
        self.wants.get(&key).filter(|want| want.asked.is_set()).map(|want| want.asked.at())
    }

    /// Keeps only the requests that await an answer.
    pub fn thin(&mut self) {
        self.thinned |= !self.wants.is_empty();
        self.wants.retain(|_, want| want.unanswered > 0);
        self.wants.shrink_to_fit();
    }
}

impl Verifier {
    /// `addREQS`: the router of `view` has been sent a description of `header`.
    pub(super) fn want(&mut self, view: usize, key: Key, header: &LsaHeader) {
        let held = self.net.owner(view).database.get(key).stamp;
        let requests = &mut self.net.views[view].adjacency.requests;
        requests.active = self.at.time;
        if held < header.stamp {
            requests.wants.entry(key).or_insert(Want::new(header.stamp)).stamp = header.stamp;
        }
    }

    pub(super) fn on_request(&mut self, view: usize, keys: &[LsaKey]) -> Judgement {
        let (at, &Port { area, id, .. }) = (self.at, self.net.port(view));
        self.net.views[view].adjacency.direct = true;
        self.note_promptness(view, keys);
        let knows = self.knows_description(view);
        let heard = self.net.views[reverse(view)].hearing.spoke;
        let mut undescribed = None;
        for &named in keys {
            let key = self.catalogue.number(area, named);
            // What the neighbour holds it may have described as no newer than the router's own.
            let plausible = self.net.owner(reverse(view)).database.get(key).since.is_set();
            let wants = &mut self.net.views[view].adjacency.requests.wants;
            if knows.is_ok() && !plausible && !wants.contains_key(&key) {
                undescribed.get_or_insert(named);
                continue;
            }
            let want = wants.entry(key).or_insert(Want::new(Stamp::ANY));
            let last = want.last_asked.at().time;
            if want.unanswered == 0 {
                (want.asked, want.unanswered) = (Mark::of(at), 1);
            } else if at.time.since(last) > RETRANSMISSION && heard > Some(last) {
                want.unanswered = want.unanswered.saturating_add(1);
            }
            want.last_asked = Mark::of(at);
        }
        self.grown += keys.len();
        if let Some(key) = undescribed {
            let other = self.net.other(view).id;
            let text = format!("{id} requests {key}, which {other} has not described to it.");
            self.accuse_on(Conduct::RequestsUndescribed, at, view, Doubt::Gaps, text);
        }
        knows
    }

    /// Whether all that the other end described in this exchange is on record.
    fn knows_description(&self, view: usize) -> Judgement {
        let [ours, theirs] = [view, reverse(view)].map(|side| &self.net.views[side].adjacency);
        let cleared = self.net.owner(reverse(view)).database.cleared;
        match (ours.opened, theirs.opened) {
            _ if !self.net.is_visible(reverse(view)) => Err(Unknown::Unseen),
            (Some(_), Some(opened)) if cleared <= opened && !ours.requests.thinned => Ok(()),
            (Some(_), Some(_)) => Err(Unknown::Restart),
            _ => Err(ours.why_unknown()),
        }
    }

    fn note_promptness(&mut self, view: usize, keys: &[LsaKey]) {
        let (at, id) = (self.at, self.net.port(view).id);
        let requests = &mut self.net.views[view].adjacency.requests;
        let Some(&first) = keys.first() else { return };
        let last = requests.last_request.replace((at, first));
        requests.active = at.time;
        let soon = |(last, key): (At, LsaKey)| {
            key != first && at.time.since(last.time) < RETRANSMISSION / 4
        };
        if keys.len() > 1 || last.is_some_and(soon) {
            let how = || match keys.len() {
                1 => format!("{id} sends its next request as soon as the last is answered."),
                count => format!("{id} requests {count} LSAs in one packet."),
            };
            self.net.owner_mut(view).habits.show(Conduct::RequestsMany, Doubt::None, at.frame, how);
        }
    }

    /// Whether an LSA sent over `view` answers a request, which it then settles.
    pub(super) fn answer(&mut self, view: usize, key: Key) -> bool {
        let wants = &mut self.net.views[reverse(view)].adjacency.requests.wants;
        let Some(want) = wants.get_mut(&key).filter(|want| want.unanswered > 0) else {
            return false;
        };
        want.answered = Mark::of(self.at);
        if std::mem::take(&mut want.unanswered) > 1 {
            let link = self.net.port(view).link;
            self.net.link_mut(link).losses += 1;
        }
        true
    }

    /// When the router of `view` was sent the last of what it lacked, if it has been.
    pub(super) fn loaded(&self, view: usize) -> Option<Time> {
        let (requests, database) =
            (&self.net.views[view].adjacency.requests, &self.net.owner(view).database);
        let arrivals = requests.wants.iter().map(|(&key, want)| {
            let held = database.get(key);
            [want.answered, held.offered, held.since].into_iter().find(|mark| mark.is_set())
        });
        let mut arrivals = arrivals.map(|mark| mark.map(|mark| mark.at().time));
        arrivals.try_fold(requests.active, |last, arrival| Some(last.max(arrival?)))
    }

    /// Reports that the other end of `view` left a request unanswered, once.
    pub(super) fn blame_for_request(&mut self, view: usize, key: Key, doubt: Doubt, sequel: &str) {
        let Some(want) = self.net.views[view].adjacency.requests.wants.remove(&key) else { return };
        let (asker, other) = (self.net.port(view).id, self.net.other(view).id);
        let lsa = self.catalogue.key(key);
        let text = format!("{other} does not answer {asker}'s request for {lsa}{sequel}.");
        self.accuse_on(Conduct::IgnoresRequest, want.asked.at(), reverse(view), doubt, text);
    }

    /// Forgets what a router holds, since it may have restarted, but first drops its moot requests.
    pub(super) fn clear_database(&mut self, router: usize) {
        for view in self.net.views_of(router).collect::<Vec<_>>() {
            let database = &self.net.routers[router].database;
            let requests = &mut self.net.views[view].adjacency.requests;
            // A hub that loses its spokes one by one does not go through every list each time.
            if requests.active >= database.cleared.time {
                let wants = requests.wants.iter_mut();
                let moot = wants.filter(|(key, want)| want.is_moot(database.get(**key)));
                moot.for_each(|(_, want)| want.unanswered = 0);
            }
        }
        self.net.routers[router].database.clear(self.at);
    }

    /// REQ 6, for the requests of `view` that are still open when both ends last spoke.
    pub(super) fn settle_requests(&mut self, view: usize, until: Time) {
        let wants = self.net.views[view].adjacency.requests.wants.iter();
        let open = wants.filter(|(_, want)| want.unanswered > 0).map(|(&key, &want)| (key, want));
        let mut open: Vec<_> = open.collect();
        open.sort_by_key(|(key, want)| (want.asked.at(), *key));
        let router = self.net.port(view).router;
        let overdue = open.into_iter().find_map(|(key, want)| {
            let (asked, held) = (want.asked.at().time, self.net.routers[router].database.get(key));
            if let Some(doubt) = doubt_after(want.unanswered.into()) {
                return Some((key, doubt, format!(", made {} times", want.unanswered)));
            }
            let shown = held.since.is_set() && held.stamp >= want.stamp;
            let waited = until.since(asked) > if shown { CROSSING } else { PATIENCE };
            (want.unanswered == 1
                && waited
                && !want.is_moot(held)
                && !self.has_hidden_links(router))
            .then(|| (key, Doubt::Loss, String::new()))
        });
        if let Some((key, doubt, sequel)) = overdue {
            self.blame_for_request(view, key, doubt, &sequel);
        }
        self.net.views[view]
            .adjacency
            .requests
            .wants
            .values_mut()
            .for_each(|want| want.unanswered = 0);
    }
}
