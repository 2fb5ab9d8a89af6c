//! The state of one router, and the two ways to step it: a message or a timer.

use super::{
    Amendment, Amendments, Entry, Line, Lsa, Lsdb, Message, Neighbour, Neighbours, Outgoing, Own,
    Peer, Port, PortId, Slot, State, simple,
};
use crate::base::{LsaHeader, RouterId, Time};
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node<L: Lsa> {
    pub id: RouterId,
    /// Run the simple model's processes on this state.
    pub simple: bool,
    pub amendments: Amendments,
    pub intervals: Intervals,
    /// What a new neighbour's DD sequence number starts from: 0 in the paper.
    pub first_dd_sequence: u32,
    pub site: L::Site,
    pub booted: Time,
    /// The time of the step in progress, or of the last.
    pub now: Time,
    pub ports: Vec<Port>,
    pub neighbours: Neighbours<L>,
    pub lsdb: Lsdb<L>,
    /// The LSAs that this router originates.
    pub own: BTreeMap<Slot, Own<L>>,
    /// The earliest refresh, and the earliest origination that was put off, in `own`.
    pub refresh_timer: Time,
    pub deferral_timer: Time,
    /// `ageing`: no LSA reaches MaxAge before this, and these have reached it.
    pub max_age_timer: Time,
    pub flushing: BTreeSet<Slot>,
    /// `answer-stale`: when a copy was last sent back.
    pub answered: BTreeMap<Slot, Time>,
    pub inbox: VecDeque<(Peer, Message<L>)>,
    pub outbox: VecDeque<Outgoing<L>>,
    /// What has changed, for the caller to drain.
    pub notices: Vec<Notice>,
    /// If it is there, a copy of every message sent, for the caller to drain.
    pub journal: Option<Vec<Outgoing<L>>>,
    /// The step in progress; empty between steps.
    pub(super) via: Option<Line>,
    pub(super) applied: Amendments,
    /// The flushed LSAs that it may have freed. A neighbour that changes state may free any.
    pub(super) released: Vec<Slot>,
    pub(super) states_changed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Intervals {
    pub refresh: Duration,
    pub min_ls_interval: Duration,
    pub min_ls_arrival: Duration,
}

/// RFC 2328 appendix B.
impl Default for Intervals {
    fn default() -> Self {
        Self {
            refresh: Duration::from_secs(1800),
            min_ls_interval: Duration::from_secs(5),
            min_ls_arrival: Duration::from_secs(1),
        }
    }
}

/// The branches of process OSPF that wait for a time, then those that amendments add.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Timer {
    Hello(PortId),
    Dead(Peer),
    Description(Peer),
    Request(Peer),
    Retransmit(Peer),
    Refresh,
    /// `rate-limits`: an origination that was put off.
    Deferred,
    Acks(PortId),
    MaxAge,
}

/// The way that one step took through the processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub line: Line,
    /// A branch that ended by calling a process other than OSPF, on the way to `line`.
    pub via: Option<Line>,
    /// The amendments that changed it.
    pub amendments: Amendments,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Notice {
    /// `None` is Down.
    Neighbour { peer: Peer, from: Option<State>, to: Option<State> },
    /// An LSA was installed that says something new, §13.2.
    Changed(Slot),
    /// The LSDB had no room for what this neighbour sent.
    Overflow(Peer),
}

impl<L: Lsa> Node<L> {
    /// The paper's initial state, at `now`.
    pub fn new(id: RouterId, amendments: Amendments, ports: Vec<Port>, now: Time) -> Self {
        let areas: Vec<_> = ports.iter().map(|port| port.area).collect();
        let mut node = Self {
            id,
            simple: false,
            amendments,
            intervals: Intervals::default(),
            first_dd_sequence: 0,
            site: L::Site::default(),
            booted: now,
            now,
            ports,
            neighbours: Neighbours(Vec::new()),
            lsdb: Lsdb::default(),
            own: BTreeMap::new(),
            refresh_timer: Time::NEVER,
            deferral_timer: Time::NEVER,
            max_age_timer: Time::NEVER,
            flushing: BTreeSet::new(),
            answered: BTreeMap::new(),
            inbox: VecDeque::new(),
            outbox: VecDeque::new(),
            notices: Vec::new(),
            journal: None,
            via: None,
            applied: Amendments::NONE,
            released: Vec::new(),
            states_changed: false,
        };
        areas.into_iter().for_each(|area| node.join(area));
        node
    }

    /// OSPF 1: takes the oldest message, if there is one.
    pub fn handle_next(&mut self, now: Time) -> Option<Step> {
        let (sender, message) = self.dequeue()?;
        Some(self.step(now, |node| match node.simple {
            true => simple::on_message(node, sender, message),
            false => node.on_message(sender, message),
        }))
    }

    /// Each timer whose guard holds but for the time, and the first instant at which it holds.
    pub fn timers(&self) -> impl Iterator<Item = (Time, Timer)> + '_ {
        let common = |timer: &Timer| matches!(timer, Timer::Hello(_) | Timer::Dead(_));
        self.armed()
            .filter(move |(at, timer)| *at != Time::NEVER && (!self.simple || common(timer)))
    }

    /// Takes the branch of a timer, due or not. Returns `None` if it is not among [`Self::timers`].
    pub fn fire(&mut self, now: Time, timer: Timer) -> Option<Step> {
        self.timers().find(|&(_, armed)| armed == timer)?;
        Some(self.step(now, |node| match node.simple {
            true => simple::on_timer(node, timer),
            false => node.on_timer(timer),
        }))
    }

    /// The first timer, in the paper's order, that is due.
    pub fn due(&self, now: Time) -> Option<Timer> {
        self.timers().find(|&(at, _)| at <= now).map(|(_, timer)| timer)
    }

    pub fn next_deadline(&self) -> Time {
        self.timers().map(|(at, _)| at).min().unwrap_or(Time::NEVER)
    }

    /// Nothing is under way: left alone, this router sends only Hellos until its refresh.
    pub fn is_quiet(&self) -> bool {
        let idle = |timer| {
            matches!(timer, Timer::Hello(_) | Timer::Dead(_) | Timer::Refresh | Timer::MaxAge)
        };
        self.inbox.is_empty()
            && self.outbox.is_empty()
            && self.flushing.is_empty()
            && self.timers().all(|(_, timer)| idle(timer))
            && !self.neighbours.iter().any(|neighbour| neighbour.state.is_forming())
    }

    /// Runs one branch, from process OSPF back to it.
    pub(super) fn step(&mut self, now: Time, branch: impl FnOnce(&mut Self) -> Line) -> Step {
        self.now = now;
        let line = branch(self);
        self.finish_loading();
        self.remove_flushed();
        Step { line, via: self.via.take(), amendments: std::mem::take(&mut self.applied) }
    }

    pub fn has(&self, amendment: Amendment) -> bool {
        self.amendments.has(amendment)
    }

    /// As [`Self::has`], at a point where the amendment changes the step, which records it.
    pub(super) fn applies(&mut self, amendment: Amendment) -> bool {
        if self.has(amendment) {
            self.applied = self.applied.with(amendment);
        }
        self.has(amendment)
    }

    pub fn port(&self, port: PortId) -> &Port {
        &self.ports[port.index()]
    }

    pub fn port_ids(&self) -> impl Iterator<Item = PortId> + use<L> {
        (0..self.ports.len() as u16).map(PortId)
    }

    /// `adj(ip, sip)`.
    pub fn adjacent(&self, peer: Peer) -> bool {
        self.port(peer.port).adjacent(self.id, peer.id)
    }

    /// `now + rxmtintvl`.
    pub(super) fn retransmission_time(&self, peer: Peer) -> Time {
        self.now + self.port(peer.port).retransmit_interval
    }

    /// `now + rtdeadintvl`.
    pub(super) fn dead_time(&self, peer: Peer) -> Time {
        self.now + self.port(peer.port).dead_interval
    }

    /// `newNBR`.
    pub(super) fn add_neighbour(&mut self, peer: Peer) {
        self.neighbours.insert(Neighbour::new(peer, self.first_dd_sequence));
        self.notices.push(Notice::Neighbour { peer, from: None, to: Some(State::Init) });
    }

    pub(super) fn remove_neighbour(&mut self, peer: Peer) {
        let from = self.neighbours.remove(peer).map(|neighbour| neighbour.state);
        self.notices.push(Notice::Neighbour { peer, from, to: None });
        self.states_changed = true;
    }

    /// `setNS`.
    pub(super) fn set_state(&mut self, peer: Peer, to: State) {
        let from = std::mem::replace(&mut self.neighbours[peer].state, to);
        if from != to {
            self.notices.push(Notice::Neighbour { peer, from: Some(from), to: Some(to) });
            self.states_changed = true;
        }
    }

    /// Where an LSA that `port` carries belongs.
    pub fn slot(&self, port: PortId, header: &LsaHeader) -> Option<Slot> {
        let scope = self.port(port).scope_of(port, header.key.kind)?;
        Some(Slot { scope, key: header.key })
    }

    /// The order of two instances of one LSA. `Greater` means that `first` is the newer.
    pub fn compare(&self, first: &LsaHeader, second: &LsaHeader) -> Ordering {
        match self.has(Amendment::Ageing) {
            true => first.recency(second),
            false => first.stamp.cmp(&second.stamp),
        }
    }

    /// `lsaExist` and `getLSA` in one: the LSDB's copy, if it is at least as new as `header`.
    pub fn at_least(&self, port: PortId, header: &LsaHeader) -> Option<&Entry<L>> {
        let entry = self.lsdb.get(self.slot(port, header)?)?;
        self.compare(&self.header_now(&entry.lsa, entry.installed), header).is_ge().then_some(entry)
    }

    /// `install`, for an LSA that is known to be newer.
    pub(super) fn install(&mut self, slot: Slot, lsa: &L, flooded: bool) {
        let age = lsa.header().age;
        let entry = Entry { lsa: lsa.clone(), installed: self.now, flooded };
        let unchanged = self.lsdb.insert(slot, entry).is_some_and(|old| {
            old.lsa.same_contents(lsa) && old.lsa.header().age.is_max() == age.is_max()
        });
        if !unchanged {
            self.notices.push(Notice::Changed(slot));
        }
        self.watch_age(slot, age);
    }
}
