//! Follows one side of an adjacency through its exchanges, and judges its DBDs.

use super::conduct::Conduct;
use super::debts::Repeats;
use super::diagnosis::Ending;
use super::findings::{Doubt, Pending, Unknown};
use super::handshake::{Bits, Handshake, Input, Ruling, Sender};
use super::knowledge::Version;
use super::network::{At, Port, reverse};
use super::requests::Requests;
use super::verdict::Neighbor;
use super::watching::Watches;
use super::{Judgement, Verifier};
use crate::base::LsaKey;
use crate::model::{Amendment, Line};
use crate::wire::Dbd;
use std::time::Duration;

/// A copy this close to the last is the capture's doing, as a mirror port's.
const ECHO: Duration = Duration::from_millis(2);
/// A copy this far from the last is a retransmission, under any retransmit interval.
pub const RETRANSMISSION: Duration = Duration::from_millis(180);

/// As much of the neighbour state as a capture proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The capture began too late, or has lost the thread.
    Unknown,
    /// Below ExStart, since then.
    Down(At),
    Opening(At),
    /// Exchange or above.
    Exchanged(At),
}

#[derive(Clone, Copy)]
pub struct LastDbd {
    pub bits: Bits,
    pub mtu: u16,
    pub first: At,
    pub last: At,
    /// How often it has been sent while the other end was alive.
    pub tries: u32,
}

pub struct Adjacency {
    pub phase: Phase,
    /// The capture has shown a packet that was for the other end alone.
    pub direct: bool,
    /// The router had no neighbour structure before this exchange.
    pub fresh: bool,
    /// The first DBD of this exchange.
    pub opened: Option<At>,
    pub last_dbd: Option<LastDbd>,
    /// The longest that the router has taken to answer a DBD, as the capture sees it.
    pub round_trip: Duration,
    /// The thread was lost at a violation, not before the capture.
    pub faulted: bool,
    described_own: bool,
    /// A slave's violation, which is the master's if the master goes on from this number.
    disputed: Option<(u32, usize)>,
    handshake: Handshake,
    pub requests: Requests,
    pub watches: Watches,
    pub repeats: Repeats,
}

impl Adjacency {
    pub fn new(port: &Port, other: &Port) -> Self {
        // What it sent while it seemed alone may have opened an exchange with the other.
        let unheard = port.views.is_empty() && port.last > port.pace.last;
        let down = port.hello.is_some() && !port.lists(other.id) && !unheard;
        let mut handshake = Handshake::default();
        // Where the capture has no Hello of the other's yet, one may have gone before it.
        handshake.receive(Input::Hello { lists_it: other.lists(port.id) });
        Self {
            phase: if down { Phase::Down(At::default()) } else { Phase::Unknown },
            direct: false,
            fresh: false,
            opened: None,
            last_dbd: None,
            round_trip: Duration::ZERO,
            faulted: false,
            described_own: false,
            disputed: None,
            handshake,
            requests: Requests::default(),
            watches: Watches::default(),
            repeats: Repeats::default(),
        }
    }

    pub fn exchanged(&self) -> Option<At> {
        match self.phase {
            Phase::Exchanged(since) => Some(since),
            _ => None,
        }
    }

    /// Whether it has been followed from Down, and is not yet past its first exchange.
    fn fresh_start(&self) -> bool {
        self.fresh || matches!(self.phase, Phase::Down(_))
    }

    pub fn know_down(&mut self, at: At) {
        if self.phase == Phase::Unknown {
            self.phase = Phase::Down(at);
        }
    }

    /// Whether a Hello that lists the router could change its state.
    pub fn awaits_hello(&self) -> bool {
        self.exchanged().is_none() || self.handshake.awaits_hello()
    }

    pub fn hear(&mut self, input: Input) {
        self.handshake.receive(input);
    }

    /// Forgets all that depends on having seen every packet.
    pub fn lose_thread(&mut self, faulted: bool) {
        (self.phase, self.faulted, self.opened) = (Phase::Unknown, faulted, None);
        self.handshake.forget();
        (self.requests, self.watches, self.repeats) = Default::default();
    }

    pub fn why_unknown(&self) -> Unknown {
        if self.faulted { Unknown::AfterFault } else { Unknown::Earlier }
    }
}

impl Verifier {
    /// The neighbours of the routers that are still there at the end.
    pub(super) fn neighbors(&self) -> Vec<Neighbor> {
        let is_left = |port: &Port| self.at.time.since(port.last.time) <= port.dead_interval();
        let views = (0..self.net.views.len()).filter(|&view| {
            self.net.knows(view) && is_left(self.net.port(view)) && is_left(self.net.other(view))
        });
        let row = |view: usize| {
            let [ours, theirs] = [view, reverse(view)].map(|side| &self.net.views[side]);
            let last = [ours, theirs].map(|side| side.adjacency.last_dbd.map(|last| last.bits));
            let described = matches!(last, [Some(one), Some(other)]
                if !one.more && !other.more && one.sequence == other.sequence);
            let state = match ours.adjacency.phase {
                _ if !self.net.knows(reverse(view)) => Some("Init"),
                _ if [ours, theirs].iter().all(|side| self.net.ports[side.port].is_unelected()) => {
                    Some("2-Way")
                }
                _ if described => Some("adjacent"),
                Phase::Down(_) if self.net.is_visible(view) => Some("2-Way"),
                Phase::Unknown | Phase::Down(_) => None,
                Phase::Opening(_) => Some("ExStart"),
                Phase::Exchanged(_) => Some("Exchange"),
            };
            Neighbor { router: self.net.port(view).id, neighbor: self.net.other(view).id, state }
        };
        let mut rows: Vec<_> = views.map(row).collect();
        rows.sort_unstable();
        rows
    }

    /// The router no longer lists the other end: its neighbour structure is gone.
    pub(super) fn fall_down(&mut self, view: usize) {
        self.end_adjacency(view);
        let adjacency = &mut self.net.views[view].adjacency;
        (adjacency.phase, adjacency.opened, adjacency.last_dbd) =
            (Phase::Down(self.at), None, None);
        adjacency.handshake.forget();
    }

    /// Settles what both ends owe. The router may have restarted, with an empty LSDB.
    fn end_adjacency(&mut self, view: usize) {
        if matches!(self.net.views[view].adjacency.phase, Phase::Down(_) | Phase::Opening(_)) {
            return;
        }
        self.settle(view, Ending::Broken);
        self.settle(reverse(view), Ending::Broken);
        self.clear_database(self.net.port(view).router);
    }

    pub(super) fn on_dbd(&mut self, view: usize, dbd: &Dbd) -> Judgement {
        let (bits, at) = (Bits::of(dbd), self.at);
        self.net.views[view].adjacency.direct = true;
        let last = self.net.views[view].adjacency.last_dbd;
        if last.is_some_and(|last| last.bits == bits && at.time.since(last.last.time) < ECHO) {
            self.net.views[reverse(view)].adjacency.hear(Input::Dbd(bits));
            return Ok(());
        }
        self.shift_blame(view, bits, last);
        let repeated = last.is_some_and(|last| last.bits == bits);
        let judgement = self.judge_dbd(view, bits, repeated);
        self.record_dbd(view, bits, dbd.mtu);
        self.net.views[reverse(view)].adjacency.hear(Input::Dbd(bits));
        if !bits.init {
            self.describe(view, dbd);
        }
        judgement
    }

    fn judge_dbd(&mut self, view: usize, bits: Bits, repeated: bool) -> Judgement {
        let (port, other, router) =
            (self.net.port(view), self.net.other(view), self.net.owner(view));
        let (id, at) = (port.id, self.at);
        let sender = Sender {
            is_master: id > other.id,
            amendments: router.habits.amendments,
            has_lsas: router.database.holds_any() || !bits.empty,
        };
        let sees_replies = self.net.is_visible(reverse(view));
        let followed = |side: usize| self.net.views[side].adjacency.phase != Phase::Unknown;
        let known = followed(view) && followed(reverse(view)) && sees_replies;
        let adjacency = &mut self.net.views[view].adjacency;
        let judgement = match adjacency.handshake.send(bits, sender, &mut self.kernel) {
            Ruling::Permitted(set, line) => {
                let contents = if bits.empty { "no headers" } else { "headers" };
                let how = || format!("{id} sends the DBD {bits} with {contents}.");
                self.net.owner_mut(view).habits.need(set, line, at.frame, how);
                Ok(())
            }
            Ruling::Restarted => Err(Unknown::Restart),
            Ruling::Forbidden(instead) => {
                if known || bits.init || bits.master != sender.is_master {
                    return self.forbid_dbd(view, bits, sender.is_master, instead);
                }
                let why = if sees_replies { adjacency.why_unknown() } else { Unknown::Unseen };
                adjacency.phase = Phase::Unknown;
                return Err(why);
            }
        };
        self.advance(view, bits, repeated);
        judgement
    }

    /// Moves the phase on past a DBD that the shadows have followed.
    fn advance(&mut self, view: usize, bits: Bits, repeated: bool) {
        let (at, phase) = (self.at, self.net.views[view].adjacency.phase);
        if bits.init && repeated && matches!(phase, Phase::Opening(_)) {
            return self.net.views[view].adjacency.watches.still_opening();
        }
        if bits.init || matches!(phase, Phase::Down(_) | Phase::Unknown) {
            // A router that boots next to a running one may list it in its very first Hello.
            let (port, theirs) = (self.net.port(view), &self.net.views[reverse(view)].adjacency);
            let newcomer = phase == Phase::Unknown
                && theirs.fresh_start()
                && at.time.since(port.first.time) < 2 * port.hello_interval()
                && self.resumed.0 == 0;
            if !newcomer {
                self.end_adjacency(view);
            }
            let adjacency = &mut self.net.views[view].adjacency;
            (adjacency.phase, adjacency.opened) = (Phase::Opening(at), Some(at));
            (adjacency.fresh, adjacency.faulted) =
                (newcomer || matches!(phase, Phase::Down(_)), false);
            (adjacency.requests, adjacency.watches) = Default::default();
            adjacency.described_own = false;
        }
        let adjacency = &mut self.net.views[view].adjacency;
        if !bits.init && adjacency.exchanged().is_none() {
            adjacency.phase = Phase::Exchanged(at);
        }
    }

    fn forbid_dbd(
        &mut self,
        view: usize,
        bits: Bits,
        is_master: bool,
        instead: Option<(Bits, Line)>,
    ) -> Judgement {
        let (port, other) = (self.net.port(view), self.net.other(view));
        let role = if is_master { "master" } else { "slave" };
        let sent = format!("{}, {role} of {}, sends the DBD {bits}", port.id, other.id);
        let usual = if is_master { Line::dbd(19) } else { Line::dbd(15) };
        let line = instead.map_or(usual, |(_, line)| line);
        let (code, line, doubt, why) = match instead {
            _ if bits.init => {
                let why = "an opening DBD has the I, M and MS bits and no headers".into();
                ("dbd-bits", Line::hello(12), Doubt::None, why)
            }
            _ if bits.master != is_master => {
                ("dbd-bits", line, Doubt::None, "the master sets the MS bit, and only it".into())
            }
            Some((due, _)) if due.sequence == bits.sequence => {
                ("dbd-bits", line, Doubt::Gaps, format!("the model sends {due}"))
            }
            Some((due, _)) => (
                "dbd-sequence",
                line,
                Doubt::Gaps,
                format!("the model sends sequence {}", due.sequence),
            ),
            None => {
                ("dbd-sequence", line, Doubt::Gaps, "no DBD that it was sent asks for that".into())
            }
        };
        let violation = Pending::violation(code, line, self.at, port, format!("{sent}; {why}."));
        let place = self.findings.violations.len();
        self.findings.violate(violation.with(other.id).unless(doubt));
        for side in [view, reverse(view)] {
            self.net.views[side].adjacency.lose_thread(true);
        }
        if !is_master && code == "dbd-sequence" {
            self.net.views[reverse(view)].adjacency.disputed = Some((bits.sequence, place));
        }
        Ok(())
    }

    /// If a master goes on from the number that its slave gave, the odd number was its own.
    fn shift_blame(&mut self, view: usize, bits: Bits, last: Option<LastDbd>) {
        let disputed = self.net.views[view].adjacency.disputed.take();
        let (Some((sequence, place)), Some(last)) = (disputed, last) else { return };
        if bits.init || bits.sequence != sequence.wrapping_add(1) || last.bits.sequence == sequence
        {
            return;
        }
        let (port, other) = (self.net.port(view), self.net.other(view));
        let text = format!(
            "{}, master of {}, sends the DBD {}, though both go on from sequence {sequence}.",
            port.id, other.id, last.bits
        );
        let line = if last.bits.init { Line::hello(12) } else { Line::dbd(19) };
        if let Some(violation) = self.findings.violations.get_mut(place) {
            let shifted = Pending::violation("dbd-sequence", line, last.last, port, text);
            *violation = shifted.with(other.id).unless(Doubt::Gaps);
        }
    }

    fn record_dbd(&mut self, view: usize, bits: Bits, mtu: u16) {
        let (at, link) = (self.at, self.net.port(view).link);
        let theirs = &self.net.views[reverse(view)];
        let (heard, cause) = (theirs.hearing.spoke, theirs.adjacency.last_dbd);
        let adjacency = &mut self.net.views[view].adjacency;
        match &mut adjacency.last_dbd {
            Some(last) if last.bits == bits => {
                let spaced = at.time.since(last.last.time) > RETRANSMISSION;
                last.tries += u32::from(spaced && heard > Some(last.last.time));
                last.last = at;
            }
            slot => {
                let before = slot.replace(LastDbd { bits, mtu, first: at, last: at, tries: 1 });
                if let Some(cause) = cause.filter(|_| !bits.init) {
                    adjacency.round_trip = adjacency.round_trip.max(at.time.since(cause.last.time));
                }
                if before.is_some_and(|before| before.tries > 1 && !before.bits.init) {
                    self.net.link_mut(link).losses += 1;
                }
                // Until now the router may have been in 2-Way, where it ignores an opening.
                let theirs = self.net.views[reverse(view)].adjacency.last_dbd.as_mut();
                if let Some(opening) = theirs.filter(|theirs| theirs.bits.init) {
                    opening.tries = 1;
                }
            }
        }
    }

    /// Takes the headers of a DBD as what its sender holds, and as what the other end may request.
    fn describe(&mut self, view: usize, dbd: &Dbd) {
        let (at, &Port { area, id, .. }) = (self.at, self.net.port(view));
        let own = LsaKey::router(id);
        for header in &dbd.headers {
            let key = self.catalogue.number(area, header.key);
            self.catalogue.sight(key, Version::of(header), at);
            let router = self.net.owner_mut(view);
            router.database.show(key, header, at);

            if header.key == own {
                router.origination.describe(header, at);
                self.net.views[view].adjacency.described_own = true;
            }
            self.want(reverse(view), key, header);
        }
        self.grown += dbd.headers.len();
        let adjacency = &self.net.views[view].adjacency;
        if !dbd.more
            && adjacency.exchanged().is_some()
            && !adjacency.described_own
            && self.net.owner(view).habits.amendments.has(Amendment::DbdHeaders)
            && self.catalogue.find(area, own).is_none()
        {
            let how = || format!("{id} describes an LSDB that lacks its own router-LSA.");
            self.net.owner_mut(view).habits.show(
                Conduct::StartsWithoutLsa,
                Doubt::None,
                at.frame,
                how,
            );
        }
    }
}
