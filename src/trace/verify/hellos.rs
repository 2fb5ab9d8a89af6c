//! Judges Hellos: their pace, and whom they list.

use super::conduct::Conduct;
use super::diagnosis::Ending;
use super::findings::{Doubt, Unknown};
use super::handshake::Input;
use super::network::{At, Port, View, reverse};
use super::{Judgement, Verifier};
use crate::base::{Options, RouterId, Time};
use crate::wire::{AuthField, Hello};
use std::net::Ipv4Addr;
use std::time::Duration;

/// The DC bit, RFC 1793: Hellos may stop once the adjacency is Full.
const DEMAND_CIRCUIT: Options = Options(0x20);
/// How late a busy router may act on a timer.
const SLACK: Duration = Duration::from_secs(2);
/// So many Hellos in a row, each later than twice the interval, are no work of loss.
const ALWAYS_LATE: u32 = 8;

#[derive(Default)]
pub struct Pace {
    pub last: At,
    pub count: u32,
    /// Its Hellos are unicast, as on NBMA networks, and so may follow PollInterval.
    pub unicast: bool,
    /// It has announced a graceful restart, RFC 3623, and its neighbours will wait for it.
    pub graceful: bool,
    late: u32,
    first_late: At,
    ever_on_time: bool,
    /// Its first packet was a Hello that listed nobody, so the capture saw its adjacencies begin.
    pub from_start: bool,
    /// Hellos that name no designated router, since it first sent a DBD or an update.
    pub unelected: Option<u32>,
}

#[derive(Default)]
pub struct Hearing {
    /// The port's last Hello listed the other.
    pub lists: bool,
    pub ever_listed: bool,
    /// Where it last began, or ceased, to list the other.
    pub since: At,
    /// Its Hellos since then, counting one for each turn that the other has had.
    pub turns: u32,
    answered: bool,
    /// Its last packet that the other could receive.
    pub spoke: Option<Time>,
    /// Its Hellos that have listed the other since the other last spoke.
    unheard: u32,
}

impl Hearing {
    pub fn new(port: &Port, other: &Port) -> Self {
        let (lists, since) = (port.lists(other.id), port.pace.last);
        let spoke = (port.pace.count > 0 && !port.pace.unicast).then_some(port.pace.last.time);
        Self { lists, ever_listed: lists, since, spoke, ..Self::default() }
    }
}

impl Verifier {
    /// Notes that the other end of `view` has been sent a packet.
    pub(super) fn speak(&mut self, view: usize, now: Time) {
        self.net.views[view].hearing.spoke = Some(now);
        self.net.views[reverse(view)].hearing.unheard = 0;
    }

    pub(super) fn on_hello(
        &mut self,
        port: usize,
        destination: Ipv4Addr,
        hello: Hello,
        auth: AuthField,
    ) -> Judgement {
        let changed = self.adopt(port, destination, hello, auth);
        self.check_pace(port);
        for view in self.net.ports[port].views.clone() {
            if changed {
                self.relist(view);
            }
            if destination.is_multicast() || self.net.other(view).address == destination {
                self.greet(view);
            }
        }
        self.check_listed(port, changed)
    }

    /// Makes this the port's Hello, and tells whether it differs from the last.
    fn adopt(
        &mut self,
        number: usize,
        destination: Ipv4Addr,
        hello: Hello,
        auth: AuthField,
    ) -> bool {
        let auth = match auth {
            AuthField::Cryptographic { key_id, digest_len, .. } => {
                AuthField::Cryptographic { key_id, digest_len, sequence: 0 }
            }
            other => other,
        };
        let port = &self.net.ports[number];
        if port.hello.as_ref() == Some(&hello) && port.auth == auth && destination.is_multicast() {
            return false;
        }
        let settings = |hello: &Hello| {
            (hello.mask, hello.hello_interval, hello.dead_interval, hello.options, hello.priority)
        };
        let same = port.hello.as_ref().map(settings) == Some(settings(&hello)) && port.auth == auth;
        for view in port.views.clone() {
            let View { hearing, .. } = &self.net.views[view];
            if !same || !hearing.lists && hello.neighbours.contains(&self.net.other(view).id) {
                self.examine(view, Ending::Mended);
            }
        }
        let (at, port) = (self.at, &mut self.net.ports[number]);
        if port.hello.is_none() {
            port.pace.from_start = hello.neighbours.is_empty() && port.first == at;
        }
        if !same {
            port.configured = at;
        }
        (port.hello, port.auth, port.pace.unicast) =
            (Some(hello), auth, !destination.is_multicast());
        if port.elects() {
            let (router, id) = (port.router, port.id);
            self.net.routers[router].habits.show(Conduct::Elects, Doubt::None, at.frame, || {
                format!("{id}'s Hello names a designated router.")
            });
        }
        self.net.acquaint(number, destination);
        true
    }

    fn check_pace(&mut self, number: usize) {
        let (at, port) = (self.at, &mut self.net.ports[number]);
        let (interval, dead, elects) = (port.hello_interval(), port.dead_interval(), port.elects());
        let exempt = port.pace.unicast || interval.is_zero() || on_demand(port);
        let pace = &mut port.pace;
        let gap = at.time.since(std::mem::replace(&mut pace.last, at).time);
        pace.count = pace.count.saturating_add(1);
        pace.unelected = pace.unelected.map(|count| if elects { 0 } else { count + 1 });
        if pace.count == 1 || exempt || gap < interval / 2 {
            return;
        }
        if gap < interval.mul_f32(1.9) {
            pace.ever_on_time = true;
            return;
        }
        pace.late += 1;
        if pace.late == 1 {
            pace.first_late = at;
        }
        let (link, id, first) = (port.link, port.id, pace.first_late);
        if pace.late == ALWAYS_LATE && !pace.ever_on_time {
            let text = format!(
                "{id} states a hello interval of {} s, but none of {ALWAYS_LATE} Hellos in a row \
                 kept it; the last took {:.1} s.",
                interval.as_secs(),
                gap.as_secs_f64()
            );
            self.accuse(Conduct::SkipsHellos, first, number, None, Doubt::Gaps, text);
        } else if gap <= dead {
            self.net.link_mut(link).losses += 1;
        }
    }

    /// Follows a change in whether the port lists the other.
    fn relist(&mut self, view: usize) {
        let lists = self.net.port(view).lists(self.net.other(view).id);
        let hearing = &mut self.net.views[view].hearing;
        if lists != hearing.lists {
            let (spoke, ever_listed) = (hearing.spoke, true);
            *hearing = Hearing { lists, ever_listed, since: self.at, spoke, ..Hearing::default() };
            if !lists {
                self.fall_down(view);
            }
        }
        if !lists {
            self.net.views[view].adjacency.know_down(self.at);
        }
    }

    /// Gives the Hello to the other end.
    fn greet(&mut self, view: usize) {
        self.speak(view, self.at.time);
        let hearing = &mut self.net.views[view].hearing;
        hearing.turns += u32::from(std::mem::take(&mut hearing.answered));
        let lists_it = hearing.lists;
        let other = &mut self.net.views[reverse(view)];
        other.hearing.answered = true;
        if !lists_it || other.adjacency.awaits_hello() {
            other.adjacency.hear(Input::Hello { lists_it });
        }
        if lists_it {
            self.check_alive(view);
        }
    }

    /// OSPF 19: a neighbour that has been silent for the dead interval is gone.
    fn check_alive(&mut self, view: usize) {
        self.net.views[view].hearing.unheard += 1;
        let (port, other) = (self.net.port(view), self.net.other(view));
        let Some(spoke) = self.net.views[reverse(view)].hearing.spoke else { return };
        let (interval, dead) = (port.hello_interval(), port.dead_interval());
        // Counting its Hellos too keeps a pause in the capture from looking like a silence.
        let enough =
            (dead + SLACK).as_secs().checked_div(interval.as_secs()).map(|count| count + 2);
        let silence = self.at.time.since(spoke);
        let replaced = || {
            let heard = |&twin: &usize| self.net.ports[twin].last.time > spoke;
            let twins = self.net.routers[other.router].ports.iter();
            twins.filter(|&&twin| self.net.ports[twin].link == port.link).any(heard)
        };
        if enough == Some(self.net.views[view].hearing.unheard.into())
            && silence > dead + SLACK
            && !(other.pace.graceful || on_demand(port) || port.is_virtual() || replaced())
            && self.net.links[port.link as usize].blind_until < spoke.just_after()
        {
            let text = format!(
                "{} still lists {} after {:.1} s without a packet from it; its dead interval is {} s.",
                port.id,
                other.id,
                silence.as_secs_f64(),
                dead.as_secs()
            );
            self.accuse_on(Conduct::KeepsDeadNeighbour, self.at, view, Doubt::Gaps, text);
        }
    }

    /// OSPF 17: a Hello lists only routers that have been heard.
    fn check_listed(&mut self, number: usize, changed: bool) -> Judgement {
        let port = &self.net.ports[number];
        let listed = port.hello.as_ref().map_or(&[][..], |hello| &hello.neighbours);
        let paired = port.views.iter().filter(|&&view| self.net.views[view].hearing.lists).count();
        if paired >= listed.len() {
            return Ok(());
        }
        // A hub lists on each of its circuits the routers that it has heard on any.
        let heard = |id: &RouterId| self.net.has_spoken_near(*id, port);
        let Some(stranger) = listed.iter().find(|id| !heard(id)) else { return Ok(()) };
        // On any larger subnet the capture may be of one spoke, which sees none of the others.
        let two_routers = matches!(port.mask().leading_ones(), 30 | 31) && !port.pace.unicast;
        let sees_the_other = |&view: &usize| self.net.other(view).pace.from_start;
        if !(two_routers && port.pace.from_start && port.views.iter().any(sees_the_other)) {
            return Err(if port.pace.from_start { Unknown::Unseen } else { Unknown::Earlier });
        }
        if changed && !self.net.is_blind(number, self.at.time) {
            let text = format!("{} lists {stranger}, which has sent it no Hello.", port.id);
            self.accuse(Conduct::ListsStranger, self.at, number, None, Doubt::Gaps, text);
        }
        Ok(())
    }
}

pub fn on_demand(port: &Port) -> bool {
    port.hello.as_ref().is_some_and(|hello| hello.options.has(DEMAND_CIRCUIT))
}
