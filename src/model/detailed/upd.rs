//! Process UPD: acknowledge LSAs, and install and flood the new ones.

use crate::base::LsaKey;
use crate::model::{Amendment, Line, Lsa, Message, Node, Notice, Peer, Slot, State};
use std::cmp::Ordering;

/// What line 5 makes of one LSA. The paper knows only `Newer` and `Known`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::model) enum Verdict {
    Newer(Slot),
    /// Acknowledged, and no more.
    Known,
    /// `delayed-acks`: it stands for an acknowledgement.
    Implied,
    /// `answer-stale`.
    Stale(Slot),
    /// `prompt-requests`: the sender described a newer instance than this.
    BadRequest,
    /// Dropped without an acknowledgement.
    Refused,
}

impl<L: Lsa> Node<L> {
    pub(super) fn on_update(&mut self, sender: Peer, lsas: Vec<L>) -> Line {
        if !self.listens_to(sender) {
            return Line::upd(2);
        }
        // Lines 5 and 10, an LSA at a time, since a peer's update may hold two instances of one.
        let mut verdicts = Vec::with_capacity(lsas.len());
        let mut new = Vec::new();
        for lsa in lsas {
            let verdict = self.judge(sender, &lsa);
            verdicts.push((lsa.header(), verdict));
            match verdict {
                Verdict::Newer(slot) => {
                    let requested = self.neighbours[sender].requests.contains_key(&slot.key);
                    self.install(slot, &lsa, !requested);
                    new.push((slot, lsa));
                }
                Verdict::Stale(slot) => self.answer_stale(sender, slot),
                Verdict::BadRequest => break,
                Verdict::Known | Verdict::Implied | Verdict::Refused => {}
            }
        }
        // Line 4.
        let acks = self.direct_acks(&verdicts);
        if !acks.is_empty() {
            self.send(Message::Ack(acks), sender, Line::upd(4));
        }
        // Lines 11 to 13.
        let flooded_back = self.flood(&new, Some(sender), Line::upd(13));
        self.delay_acks(sender, &verdicts, &flooded_back);
        self.fight_back(&new);
        if verdicts.last().is_some_and(|(_, verdict)| *verdict == Verdict::BadRequest) {
            return self.on_mismatch(sender, Line::upd(5));
        }
        if new.is_empty() {
            return Line::upd(8);
        }
        // Lines 15 to 22.
        let neighbour = &self.neighbours[sender];
        let (done, loading) = (neighbour.requests.is_empty(), neighbour.state == State::Loading);
        if done && (loading || !self.applies(Amendment::LoadingDone)) {
            return self.become_full(sender, Line::upd(22));
        }
        Line::upd(16)
    }

    /// The guard of line 3, and of ACK 3.
    pub(super) fn listens_to(&mut self, sender: Peer) -> bool {
        self.neighbours.state(sender).is_some_and(|state| {
            state >= State::Exchange || !self.applies(Amendment::ExchangeFirst)
        })
    }

    /// Line 5, with the steps of §13 that amendments add.
    fn judge(&mut self, sender: Peer, lsa: &L) -> Verdict {
        let header = lsa.header();
        let Some(slot) = self.slot(sender.port, &header) else { return Verdict::Refused };
        let held = self.lsdb.get(slot);
        let fits = self.lsdb.has_room(header.length, held);
        let arrived = held.filter(|entry| entry.flooded).map(|entry| entry.installed);
        let order =
            held.map(|held| self.compare(&header, &self.header_now(&held.lsa, held.installed)));
        match order {
            None if self.is_needless_flush(&header) => Verdict::Known,
            None | Some(Ordering::Greater) if !fits => {
                self.notices.push(Notice::Overflow(sender));
                Verdict::Refused
            }
            Some(Ordering::Greater) if self.is_too_soon(arrived) => Verdict::Refused,
            None | Some(Ordering::Greater) => Verdict::Newer(slot),
            _ if self.still_wants(sender, header.key)
                && self.applies(Amendment::PromptRequests) =>
            {
                Verdict::BadRequest
            }
            Some(Ordering::Equal) if self.take_implied_ack(sender, &header) => Verdict::Implied,
            Some(Ordering::Less) if self.applies(Amendment::AnswerStale) => Verdict::Stale(slot),
            Some(_) => Verdict::Known,
        }
    }

    /// Whether a request is open. One that this very update has met is listed until line 11.
    fn still_wants(&self, sender: Peer, key: LsaKey) -> bool {
        let request = self.neighbours[sender].requests.get(&key);
        request.is_some_and(|wanted| self.at_least(sender.port, wanted).is_none())
    }

    /// `clean-requests`: lines 18 to 22 for those whose last request was met by someone else.
    pub(in crate::model) fn finish_loading(&mut self) {
        while let Some(peer) = self.neighbours.iter().find_map(|neighbour| {
            (neighbour.state == State::Loading && neighbour.requests.is_empty())
                .then_some(neighbour.peer)
        }) && self.applies(Amendment::CleanRequests)
        {
            self.become_full(peer, Line::upd(22));
        }
    }
}
