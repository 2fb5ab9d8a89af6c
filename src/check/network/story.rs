//! Runs what a search found once more, on kernels with a real clock and with no reduction, and
//! writes it down both for people and as a script.

use super::judge::Scene;
use super::layout::Layout;
use super::words::Words;
use super::{Action, ChannelIndex, Event, Message, Node, RouterIndex, Setting, abstraction, idle};
use crate::base::{AreaId, Stamp, Time};
use crate::check::script::timer_name;
use crate::check::system::Run;
use crate::check::{Counterexample, Property, Sent, Step};
use crate::model::{self, Amendment, Notice, Slot, Timer};
use crate::topology::{ScriptAction, ScriptStep};
use std::collections::VecDeque;
use std::time::Duration;

/// Between two steps when they have to share a tick, or to fit into the routers' intervals.
const BRISK: Duration = Duration::from_micros(10);

/// `ticks` says before which actions the clock moves on, which matters where LSAs share a tick.
pub fn tell(
    layout: &Layout,
    setting: &Setting,
    run: &Run<Action>,
    ticks: &[bool],
    property: Option<Property>,
) -> Counterexample {
    let play = |pace, ticks| Story::new(layout, setting, pace).play(run, ticks, property);
    if run.actions.iter().any(|action| action.same_tick) {
        return play(BRISK, ticks);
    }
    let told = play(ScriptStep::INTERVAL, &[]);
    match told.script.last().is_none_or(|last| last.at < layout.shortest_interval) {
        true => told,
        false => play(BRISK, &[]),
    }
}

struct Story<'a> {
    layout: &'a Layout,
    setting: &'a Setting,
    pace: Duration,
    now: Time,
    nodes: Vec<Node>,
    running: Vec<bool>,
    queues: Vec<VecDeque<Message>>,
    links_down: u64,
    words: Words<'a>,
    told: Counterexample,
}

impl<'a> Story<'a> {
    fn new(layout: &'a Layout, setting: &'a Setting, pace: Duration) -> Self {
        Self {
            layout,
            setting,
            pace,
            now: Time::ZERO,
            nodes: layout.routers.iter().map(|router| router.fresh.clone()).collect(),
            running: vec![false; layout.routers.len()],
            queues: vec![VecDeque::new(); layout.channels.len()],
            links_down: 0,
            words: Words::new(layout),
            told: Counterexample::default(),
        }
    }

    fn play(
        mut self,
        run: &Run<Action>,
        ticks: &[bool],
        property: Option<Property>,
    ) -> Counterexample {
        let everywhere: Vec<_> = (0..self.queues.len()).collect();
        for (place, &action) in run.actions.iter().enumerate() {
            if place == run.lead().len() {
                self.deliver_idle(&everywhere);
                self.told.repeats_from = Some(self.told.steps.len() + 1);
            }
            self.deliver_idle(&self.channels_before(action.event));
            if ticks.get(place) == Some(&true) {
                self.pass_tick(Stamp::at(self.now));
            }
            self.act(action);
        }
        if !matches!(property, Some(Property::TransientLoops | Property::NoOverflow)) {
            self.deliver_idle(&everywhere);
        }
        self.told.wrong = property.map_or_else(Vec::new, |property| self.explain(property));
        self.told
    }

    fn pass_tick(&mut self, stamp: Stamp) {
        self.now = Time::from(Stamp::TICK * (abstraction::number(stamp) + 1));
    }

    /// The channels that the search took to be rid of idle messages when it chose an event.
    fn channels_before(&self, event: Event) -> Vec<ChannelIndex> {
        match event {
            Event::Deliver(channel) | Event::Lose(channel) => vec![channel],
            Event::Fire(router, timer) => {
                Vec::from_iter(timer_name(timer).1.into_iter().flat_map(|peer| {
                    let out = self.layout.towards(router, peer);
                    [out, self.layout.channels[out].reverse]
                }))
            }
            _ => Vec::new(),
        }
    }

    /// Delivers what the reductions dropped, as far as it stands at the front of these channels.
    fn deliver_idle(&mut self, channels: &[ChannelIndex]) {
        while let Some(&channel) = channels.iter().find(|&&channel| self.starts_idle(channel)) {
            self.act(Event::Deliver(channel).into());
        }
    }

    fn starts_idle(&self, index: ChannelIndex) -> bool {
        let (channel, reductions) = (&self.layout.channels[index], self.setting.reductions);
        let (receiver, sender) = (&self.nodes[channel.to], channel.sender);
        self.queues[index].front().is_some_and(|message| match message {
            Message::Hello(heard) => {
                let listed = heard.contains(&receiver.id);
                reductions.idle_hellos && !idle::hello_matters(receiver, sender, listed, [].iter())
            }
            _ => reductions.idle_messages && idle::essence(receiver, sender, message).is_none(),
        })
    }

    fn act(&mut self, action: Action) {
        self.now = self.now + self.pace;
        let router = self.layout.actor(action.event);
        let name = router.map(|router| self.layout.routers[router].name.clone());
        let mut step = Step { router: name, event: self.describe(action.event), ..Step::default() };
        if let Some(router) = router {
            self.step_kernel(router, action, &mut step);
        }
        self.disturb(action.event);
        let (at, line) = (self.now.since(Time::ZERO), step.line.clone());
        self.told.script.push(ScriptStep { at, action: self.scripted(action.event), line });
        self.told.steps.push(step);
    }

    fn describe(&mut self, event: Event) -> String {
        let mut message = |channel: ChannelIndex| {
            let words = self.queues[channel].front().map(|message| self.words.message(message));
            let sender = &self.layout.routers[self.layout.channels[channel].from].name;
            format!("{} from {sender}", words.unwrap_or_default())
        };
        let timer = |timer| match timer_name(timer) {
            (name, Some(peer)) => format!("{name} timer for {}", self.layout.name(peer.id)),
            (name, None) => format!("{name} timer"),
        };
        match event {
            Event::Boot(_) => "boots".into(),
            Event::Stop(_) => "stops, and forgets everything".into(),
            Event::Deliver(channel) => message(channel),
            Event::Lose(channel) => format!("never gets {}: it is lost", message(channel)),
            Event::Fire(_, which) => timer(which),
            Event::FireEarly(_, which) => format!("{}, early", timer(which)),
            Event::LinkDown(link) => format!("link {} fails", self.layout.links[link].name),
            Event::LinkUp(link) => format!("link {} works again", self.layout.links[link].name),
        }
    }

    fn scripted(&self, event: Event) -> ScriptAction {
        let node = |router: RouterIndex| self.layout.routers[router].node;
        let ends = |channel: ChannelIndex| {
            let channel = &self.layout.channels[channel];
            (node(channel.from), node(channel.to), self.layout.links[channel.link].link)
        };
        match event {
            Event::Boot(router) => ScriptAction::Boot(node(router)),
            Event::Stop(router) => ScriptAction::Stop(node(router)),
            Event::Deliver(channel) | Event::Lose(channel) => match (ends(channel), event) {
                ((from, to, link), Event::Lose(_)) => ScriptAction::Lose { from, to, link },
                ((from, to, link), _) => ScriptAction::Deliver { from, to, link },
            },
            Event::Fire(router, timer) | Event::FireEarly(router, timer) => {
                let (name, peer) = timer_name(timer);
                let link = match timer {
                    Timer::Hello(port) | Timer::Acks(port) => {
                        Some(self.layout.routers[router].links[port.index()])
                    }
                    _ => None,
                };
                let peer = peer.map(|peer| node(self.layout.index(peer.id)));
                ScriptAction::Fire { node: node(router), timer: name.into(), peer, link }
            }
            Event::LinkDown(link) => ScriptAction::LinkDown(self.layout.links[link].link),
            Event::LinkUp(link) => ScriptAction::LinkUp(self.layout.links[link].link),
        }
    }

    /// A copy of the router after the event, if its kernel takes a step.
    fn trial(&self, router: RouterIndex, event: Event) -> Option<(Node, model::Step)> {
        let mut node = self.nodes[router].clone();
        let taken = match event {
            Event::Boot(_) => {
                node.booted = self.now;
                node.fire(self.now, Timer::Refresh)
            }
            Event::Fire(_, timer) | Event::FireEarly(_, timer) => node.fire(self.now, timer),
            Event::Deliver(channel) => {
                let message = self.queues[channel].front()?.clone();
                node.enqueue(self.layout.channels[channel].sender, message);
                node.handle_next(self.now)
            }
            _ => None,
        };
        Some((node, taken?))
    }

    fn step_kernel(&mut self, router: RouterIndex, action: Action, step: &mut Step) {
        let originated = |node: &Node| node.own.values().find_map(|own| own.originated);
        let last = originated(&self.nodes[router]);
        let mut trial = self.trial(router, action.event);
        let originates = trial.as_ref().is_some_and(|(node, _)| originated(node) != last);
        // A restarted router outbids its old LSA only if the clock has passed that one's stamp.
        let own = self.nodes[router].own.values().find_map(|own| own.stamp);
        let counts = self.nodes[router].has(Amendment::FightBack);
        let needs_tick =
            (originates && !action.same_tick) || matches!(action.event, Event::Stop(_));
        if let Some(own) = own.filter(|&own| needs_tick && !counts && own >= Stamp::at(self.now)) {
            self.pass_tick(own);
            trial = self.trial(router, action.event);
        }
        let Some((node, taken)) = trial else { return };
        self.nodes[router] = node;
        step.line = Some(taken.line.to_string());
        step.guard = Some(taken.line.guard().into()).filter(|it: &String| !it.is_empty());
        self.note_changes(router, originates, step);
        self.send(router, step);
    }

    fn note_changes(&mut self, router: RouterIndex, originates: bool, step: &mut Step) {
        let node = &mut self.nodes[router];
        let slot = Slot::router(AreaId::BACKBONE, node.id);
        for notice in std::mem::take(&mut node.notices) {
            if let Notice::Neighbour { peer, to, .. } = notice {
                let prefix = format!("{} is now ", self.layout.name(peer.id));
                step.changes.retain(|change| !change.starts_with(&prefix));
                step.changes.push(prefix + &to.map_or("Down".into(), |state| state.to_string()));
            }
        }
        if let Some(entry) = node.lsdb.get(slot).filter(|_| originates) {
            let lsa = self.words.lsa(&entry.lsa);
            step.changes.push(match entry.installed == self.now {
                true => format!("originates {lsa}"),
                false => format!("originates an LSA with the stamp of {lsa}, and keeps that one"),
            });
        }
    }

    fn send(&mut self, router: RouterIndex, step: &mut Step) {
        while let Some(outgoing) = self.nodes[router].poll_outgoing() {
            let message = abstraction::as_received(outgoing.message.clone());
            let (words, line) = (self.words.message(&message), Some(outgoing.line.to_string()));
            let mut to = Vec::new();
            for index in self.layout.carriers(router, &outgoing) {
                let channel = &self.layout.channels[index];
                if self.running[channel.to] && self.links_down >> channel.link & 1 == 0 {
                    self.queues[index].push_back(message.clone());
                    to.push(self.layout.routers[channel.to].name.clone());
                }
            }
            match step.sends.last_mut().filter(|last| last.message == words && last.line == line) {
                Some(last) => last.to.extend(to),
                None => step.sends.push(Sent { to, message: words, line }),
            }
        }
    }

    fn disturb(&mut self, event: Event) {
        let channels = self.layout.channels.iter().zip(&mut self.queues);
        match event {
            Event::Boot(router) => self.running[router] = true,
            Event::Fire(..) | Event::FireEarly(..) => {}
            Event::Deliver(channel) | Event::Lose(channel) => {
                drop(self.queues[channel].pop_front())
            }
            Event::Stop(router) => {
                self.running[router] = false;
                self.nodes[router] = self.layout.routers[router].fresh.clone();
                channels.filter(|(it, _)| it.to == router).for_each(|(_, queue)| queue.clear());
            }
            Event::LinkDown(link) => {
                self.links_down |= 1 << link;
                channels.filter(|(it, _)| it.link == link).for_each(|(_, queue)| queue.clear());
            }
            Event::LinkUp(link) => self.links_down &= !(1 << link),
        }
    }

    fn explain(&self, property: Property) -> Vec<String> {
        let nodes = self.nodes.iter().collect();
        let mut wrongs =
            Scene { layout: self.layout, nodes, links_down: self.links_down }.wrongs(property);
        let name = |router: RouterIndex| &self.layout.routers[router].name;
        if property == Property::ReachesQuiet {
            wrongs.insert(0, "no order of events from here ever leads to quiet".into());
        } else if property == Property::NoOverflow {
            let queues = self.layout.channels.iter().zip(&self.queues);
            wrongs.extend(queues.max_by_key(|(_, queue)| queue.len()).map(|(channel, queue)| {
                let (from, to, waiting) = (name(channel.from), name(channel.to), queue.len());
                match self.setting.queue {
                    bound if waiting > bound.into() => format!(
                        "{waiting} packets from {from} wait for {to}, and a queue holds {bound}"
                    ),
                    _ => "more instances of one LSA are about than the search can number".into(),
                }
            }));
        }
        wrongs
    }
}
