//! Judges updates and acknowledgements.

use super::adjacency::{Phase, RETRANSMISSION};
use super::conduct::Conduct;
use super::findings::{Doubt, Unknown};
use super::knowledge::{Delivery, Held, Key, Mark, Queue, Version};
use super::network::{Port, reverse};
use super::{Judgement, Verifier};
use crate::base::{LsaHeader, LsaKey, LsaKind};
use crate::trace::listing::instance;
use crate::wire::Lsa;
use std::time::Duration;

/// How long an update may wait in a router's output queue, while newer news overtakes it.
const QUEUEING: Duration = Duration::from_secs(2);
/// MinLSArrival, and a little.
const HASTE: Duration = Duration::from_millis(1200);
/// LSRefreshTime: past it, an LSA that a router held may have aged out.
const MEMORY: Duration = Duration::from_secs(1800);
/// How long an acknowledgement may be delayed: §13.5 keeps it below the retransmit interval.
pub const ACK_DELAY: Duration = Duration::from_secs(15);

/// One LSA of an update.
#[derive(Clone, Copy)]
pub struct Carried {
    pub key: Key,
    pub header: LsaHeader,
    /// No earlier packet has named this instance.
    pub novel: bool,
    pub queue: Queue,
}

impl Verifier {
    pub(super) fn on_update(
        &mut self,
        port: usize,
        queue: Queue,
        recipients: &[usize],
        lsas: &[Lsa],
    ) -> Judgement {
        let (at, &Port { area, id, router, .. }) = (self.at, &self.net.ports[port]);
        let (mut informed, mut answers, mut originated) = (false, false, false);
        for lsa in lsas {
            let header = lsa.header();
            if !self.lsas_intact && !lsa.checksum_ok() {
                self.damaged_lsa(port, &header);
                continue;
            }
            let key = self.catalogue.number(area, header.key);
            let novel = self.catalogue.sight(key, Version::of(&header), at);
            let carried = Carried { key, header, novel, queue };
            let held = self.net.routers[router].database.show(key, &header, at);
            informed |= held.since.is_set();
            if header.stamp < held.stamp {
                self.check_older(port, recipients, carried, held);
            }
            if header.key == LsaKey::router(id) {
                originated |= carried.novel;
                self.on_own_lsa(port, recipients, lsa, carried);
            }
            if carried.novel && header.key.kind == LsaKind::ROUTER {
                self.check_rivalry(port, lsa, carried);
            }
            self.net.ports[port].pace.graceful |= is_grace_lsa(header.key);
            for &view in recipients {
                answers |= self.deliver(view, carried);
            }
        }
        self.grown += lsas.len() * recipients.len().max(1);
        if originated && !answers {
            self.note_packing(port, lsas);
        }
        if let &[view] = recipients {
            self.check_not_early(view, lsas);
        }
        let phase = |&view: &usize| self.net.views[view].adjacency.phase;
        match recipients.first() {
            _ if informed || recipients.iter().any(|view| phase(view) != Phase::Unknown) => Ok(()),
            Some(&view) => Err(self.net.views[view].adjacency.why_unknown()),
            None => Err(Unknown::Alone),
        }
    }

    /// UPD 5 and 13: a router floods only what it has installed, and installs nothing older.
    fn check_older(&mut self, port: usize, recipients: &[usize], lsa: Carried, held: Held) {
        let (since, sender) = (held.since.at(), &self.net.ports[port]);
        let elapsed = self.at.time.since(since.time);
        // An originator's first copy of an instance can be overtaken too, and so can one that the
        // router may have been sent before the capture began.
        let was_current =
            !lsa.novel || lsa.header.key.origin == sender.id || !self.has_seen_from_start(sender);
        // Link-local LSAs of one name are different LSAs on different links.
        if lsa.header.key.kind == LsaKind::OPAQUE_LINK
            || lsa.header.age.is_max()
            || elapsed > MEMORY
            || self.at.time < since.time
            || self.findings.is_full()
            || (elapsed < QUEUEING && was_current && self.may_be_overtaken(recipients, lsa))
        {
            return;
        }
        let text = format!(
            "{} floods {}, though frame {} shows that it holds the newer {}.",
            sender.id,
            instance(&lsa.header),
            since.frame,
            held.stamp
        );
        let neighbour = recipients.first().map(|&view| self.net.other(view).id);
        self.accuse(Conduct::FloodsOlder, self.at, port, neighbour, Doubt::None, text);
    }

    /// Whether the newer instance left by another queue, in which case this one may have waited.
    /// A second multicast has not, nor has a unicast to one who has it and has not just asked.
    fn may_be_overtaken(&self, recipients: &[usize], lsa: Carried) -> bool {
        recipients.iter().all(|&view| {
            let sent = || {
                let deliveries = self.net.interfaces[self.net.other(view).interface].iter();
                let ours =
                    deliveries.filter(|((key, _), it)| (*key, it.view as usize) == (lsa.key, view));
                ours.map(|((_, version), it)| (version.stamp.cmp(&lsa.header.stamp), it.queue))
            };
            let asked = self.net.views[reverse(view)].adjacency.requests.asked(lsa.key);
            let has_cause = match lsa.queue {
                Queue::Unicast => {
                    self.net.owner(reverse(view)).database.get(lsa.key).stamp < lsa.header.stamp
                        || asked.is_some_and(|at| self.at.time.since(at.time) < QUEUEING)
                }
                _ => !sent().any(|(order, queue)| order.is_eq() && queue == lsa.queue),
            };
            sent().all(|(order, queue)| order.is_le() || (queue != lsa.queue && has_cause))
        })
    }

    /// `floodNIPS`: updates go only to neighbours in Exchange or above.
    fn check_not_early(&mut self, view: usize, lsas: &[Lsa]) {
        let (Phase::Down(since) | Phase::Opening(since)) = self.net.views[view].adjacency.phase
        else {
            return;
        };
        let (port, other) = (self.net.port(view), self.net.other(view));
        let settled = since.frame == 0 || self.at.time.since(since.time) > QUEUEING;
        // Once the other end has sent a DBD, the router's answer may be what the capture lacks.
        let invited = self.net.views[reverse(view)].adjacency.last_dbd.is_some();
        let others = port.hello.as_ref().is_none_or(|hello| hello.neighbours.len() > 1);
        let local = lsas.iter().all(|lsa| lsa.header().key.kind == LsaKind::OPAQUE_LINK);
        let two_routers = port.mask().leading_ones() >= 30 && self.net.is_visible(reverse(view));
        if settled && two_routers && !(invited || others || local) {
            let text = format!("{} sends an update to {} before any exchange.", port.id, other.id);
            self.accuse_on(Conduct::FloodsTooEarly, self.at, view, Doubt::Gaps, text);
        }
    }

    /// Records an LSA as sent over `view`, and tells whether it answers a request.
    fn deliver(&mut self, view: usize, lsa: Carried) -> bool {
        let (at, &Port { interface, router, .. }) = (self.at, self.net.other(view));
        let held = self.net.routers[router].database.offer(lsa.key, at);
        let new = Delivery {
            first: Mark::of(at),
            last: Mark::of(at),
            view: view as u32,
            queue: lsa.queue,
            copies: 0,
            acks: 0,
            novel: lsa.novel,
            flushed: lsa.header.age.is_max(),
            hasty: held.offered.is_set() && at.time.since(held.offered.at().time) < HASTE,
        };
        let version = Version::of(&lsa.header);
        let delivery = self.net.interfaces[interface].entry((lsa.key, version)).or_insert(new);
        let before = *delivery;
        (delivery.last, delivery.view, delivery.flushed) = (new.last, new.view, new.flushed);
        delivery.queue = new.queue;
        delivery.copies = delivery.copies.saturating_add(1);
        let answers = self.answer(view, lsa.key);
        let again = (before.view, before.flushed) == (new.view, new.flushed)
            && at.time.since(before.last.at().time) > RETRANSMISSION;
        if again && !answers {
            self.repeat(view, lsa, before);
        }
        // §13 (7a): the same instance sent back is as good as an acknowledgement.
        self.net.views[reverse(view)].adjacency.repeats.acknowledge(lsa.key, lsa.header.stamp);
        self.watch_update(view, lsa, held, answers);
        answers
    }

    pub(super) fn on_ack(
        &mut self,
        port: usize,
        recipients: &[usize],
        headers: &[LsaHeader],
    ) -> Judgement {
        let (at, &Port { area, id, router, interface, .. }) = (self.at, &self.net.ports[port]);
        let (mut matched, mut unmatched) = (headers.is_empty(), None);
        for header in headers {
            let key = self.catalogue.number(area, header.key);
            let delivery = self.net.interfaces[interface].get_mut(&(key, Version::of(header)));
            let delivery = delivery.map(|delivery| {
                delivery.acks = delivery.acks.saturating_add(1);
                *delivery
            });
            match delivery {
                Some(delivery) => {
                    matched = true;
                    self.check_ack_count(port, key, delivery);
                }
                None if self.sees_all_sent_to(port, recipients).is_ok() => {
                    unmatched.get_or_insert((key, *header));
                    continue;
                }
                None => {}
            }
            // A router acknowledges a newer copy of its own LSA, and then does not keep it, §13.4.
            if header.key.origin != id {
                self.net.routers[router].database.show(key, header, at);
            }
            for &view in recipients {
                self.net.views[reverse(view)].adjacency.repeats.acknowledge(key, header.stamp);
                self.net.views[view].adjacency.watches.acknowledge(key, header.stamp, at);
            }
        }
        self.grown += headers.len();
        match unmatched {
            Some((key, header)) => self.forbid_ack(port, recipients, key, &header),
            None if !matched => return self.sees_all_sent_to(port, recipients),
            None => {}
        }
        Ok(())
    }

    /// Whether every update that an acknowledgement could be for is on record.
    fn sees_all_sent_to(&self, number: usize, recipients: &[usize]) -> Judgement {
        let (port, now) = (&self.net.ports[number], self.at.time);
        let Some(&first) = recipients.first() else { return Err(Unknown::Alone) };
        if now < self.forgetful_until {
            return Err(Unknown::Limit);
        }
        if self.net.is_blind(number, now) {
            return Err(Unknown::AfterFault);
        }
        // A hub acknowledges on each of its circuits what came over any.
        let on_interface = |&view: &usize| self.net.port(view).interface == port.interface;
        let views: Vec<_> = self.net.views_of(port.router).filter(on_interface).collect();
        let seen = |id| {
            views
                .iter()
                .any(|&view| self.net.other(view).id == id && self.net.is_visible(reverse(view)))
        };
        let listed = port.hello.as_ref().map(|hello| hello.neighbours.iter().copied());
        if !seen(self.net.other(first).id) || !listed.is_some_and(|mut ids| ids.all(seen)) {
            return Err(Unknown::Unseen);
        }
        // An acknowledgement may be delayed past the end of its adjacency, and into the next.
        let opened = |&view: &usize| self.net.views[view].adjacency.opened.is_some();
        let followed = |view: &usize| opened(view) && self.net.views[*view].adjacency.fresh;
        let whole = self.has_seen_from_start(port) && views.iter().any(opened);
        let watched = now.since(self.net.other(first).first.time.max(self.resumed)) > ACK_DELAY;
        if watched || whole || views.iter().all(followed) {
            return Ok(());
        }
        Err(Unknown::Earlier)
    }

    fn has_seen_from_start(&self, port: &Port) -> bool {
        port.pace.from_start && self.resumed.0 == 0
    }

    /// Two acknowledgements for one copy, of an LSA that was requested: the answer is missing.
    fn check_ack_count(&mut self, port: usize, key: Key, delivery: Delivery) {
        let (view, acker) = (reverse(delivery.view as usize), &self.net.ports[port]);
        if delivery.acks > delivery.copies
            && self.net.routers[acker.router]
                .ports
                .iter()
                .all(|&other| other == port || self.net.ports[other].interface != acker.interface)
            && acker.views.len() == 1
            && self.net.views[view].adjacency.requests.asked(key).is_some()
            && self.sees_all_sent_to(port, &[view]).is_ok()
        {
            self.blame_for_request(view, key, Doubt::Loss, "");
        }
    }

    /// UPD 4 acknowledges what was received. Finds the packet at which that went wrong.
    fn forbid_ack(&mut self, port: usize, recipients: &[usize], key: Key, header: &LsaHeader) {
        if self.findings.is_full() {
            self.findings.omitted += 1;
            return;
        }
        let &Port { id, interface, .. } = &self.net.ports[port];
        let genuine = self.catalogue.has_seen(key, Version::of(header));
        let deliveries = self.net.interfaces[interface].iter();
        let unanswered = deliveries.filter(|&(&(sent, version), delivery)| {
            let recent = self.at.time.since(delivery.last.at().time) < ACK_DELAY;
            sent == key && version.stamp < header.stamp && delivery.acks < delivery.copies && recent
        });
        let older = unanswered.filter(|(_, delivery)| delivery.novel || genuine);
        let older = older.max_by_key(|(_, delivery)| (delivery.novel, delivery.last.at()));
        let older = older.map(|(&(_, version), &delivery)| (version.stamp, delivery));
        if let Some((stamp, delivery)) = older {
            self.blame_for_older(key, stamp, delivery, header);
        }
        let asked = |&&view: &&usize| self.net.views[view].adjacency.requests.asked(key).is_some();
        if let Some(&view) = recipients.iter().find(asked).filter(|_| genuine && older.is_none()) {
            self.blame_for_request(view, key, Doubt::Gaps, "");
        }
        if !(genuine && older.is_some_and(|(_, delivery)| delivery.novel)) {
            let text = format!("{id} acknowledges {}, which nobody has sent it.", instance(header));
            let neighbour = recipients.first().map(|&view| self.net.other(view).id);
            self.accuse(Conduct::AcksUnsent, self.at, port, neighbour, Doubt::Gaps, text);
        }
    }

    fn blame_for_older(
        &mut self,
        key: Key,
        stamp: crate::base::Stamp,
        sent: Delivery,
        acked: &LsaHeader,
    ) {
        let (view, at) = (sent.view as usize, sent.last.at());
        if self.findings.violations.iter().rev().take(64).any(|one| one.finding.frame == at.frame) {
            return;
        }
        let text = format!(
            "{} floods {}, where the acknowledgement in frame {} shows that the newer {} was due.",
            self.net.port(view).id,
            self.catalogue.name(key, stamp),
            self.at.frame,
            acked.stamp
        );
        self.accuse_on(Conduct::FloodsOlder, at, view, Doubt::Gaps, text);
    }
}

/// RFC 3623 appendix A.
fn is_grace_lsa(key: LsaKey) -> bool {
    key.kind == LsaKind::OPAQUE_LINK && key.id >> 24 == 3
}
