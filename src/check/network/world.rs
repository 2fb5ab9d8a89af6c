//! The states of the network, and the steps between them.

use super::abstraction::{self, Renaming};
use super::judge::Scene;
use super::layout::Layout;
use super::store::{EMPTY, Input, NodeKey, Outcome, QueueKey, Store};
use super::{
    Action, ChannelIndex, Event, Faults, Message, RouterIndex, Setting, idle, routes, story,
};
use crate::check::system::{Run, System};
use crate::check::{Counterexample, Error, Facts, Property};
use crate::model::{Amendment, PortId, Timer};
use crate::topology::Topology;
use smallvec::SmallVec;
use std::sync::Arc;

/// Kernel states kept from one random run to the next.
const KEPT_NODES: usize = 20_000;
/// Of the 128 numbers for one origin's stamps, a step can use up only the last few.
const STAMPS: u32 = 90;

pub struct Network {
    pub(super) layout: Arc<Layout>,
    pub(super) setting: Setting,
    store: Store,
    /// What leads to the initial state, if that is the converged network.
    prelude: Vec<Action>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct World {
    nodes: SmallVec<[NodeKey; 4]>,
    pub(super) queues: SmallVec<[QueueKey; 8]>,
    /// The faults that are still to come.
    pub(super) faults: Faults,
    links_down: u64,
    /// The routers without `fresh-stamp` that have originated an LSA in this tick.
    stamped: u32,
}

impl World {
    pub(super) fn is_running(&self, router: RouterIndex) -> bool {
        self.nodes[router] as usize != router
    }

    pub(super) fn is_up(&self, link: usize) -> bool {
        self.links_down >> link & 1 == 0
    }
}

impl Network {
    pub const PROPERTIES: [Property; 6] = [
        Property::ReachesQuiet,
        Property::AdjacenciesFull,
        Property::LsdbsAgree,
        Property::LsdbsTrue,
        Property::RoutesDeliver,
        Property::NoOverflow,
    ];

    pub fn new(topology: &Topology, setting: Setting) -> Result<Self, Error> {
        let layout = Arc::new(Layout::of(topology)?);
        let store = Store::new(layout.clone(), setting.reductions);
        let mut network = Self { layout, setting, store, prelude: Vec::new() };
        if setting.converged {
            network.prelude = network.converge().ok_or_else(|| {
                Error::refused("this network does not converge; check it without --converged")
            })?;
        }
        Ok(network)
    }

    /// Boots the network in one order: deliveries first, and each event in its turn.
    fn converge(&mut self) -> Option<Vec<Action>> {
        let (mut world, mut taken) = (self.initial(), Vec::<Action>::new());
        while taken.len() < self.patience() {
            let mut events = Vec::new();
            self.needed_events(&world, &mut events);
            let last = |event| taken.iter().rposition(|action| action.event == event);
            let turn = |&event: &Event| (!matches!(event, Event::Deliver(_)), last(event));
            let Some(event) = events.into_iter().min_by_key(turn) else { return Some(taken) };
            world = self.apply(&world, event.into()).0;
            taken.push(event.into());
            if self.overflows(&world) {
                break;
            }
        }
        None
    }

    /// What must yet happen before the network is quiet.
    fn needed_events(&self, world: &World, events: &mut Vec<Event>) {
        for router in 0..world.nodes.len() {
            if !world.is_running(router) {
                events.push(Event::Boot(router));
                continue;
            }
            let waiting = self.layout.outgoing(router).map(|(_, channel)| channel.reverse);
            events.extend(waiting.filter(|&it| world.queues[it] != EMPTY).map(Event::Deliver));
            let timers = self.store.summary(world.nodes[router]).timers.iter();
            let ripe =
                timers.filter(|&&(timer, running)| self.may_fire(world, router, timer, running));
            events.extend(ripe.map(|&(timer, _)| Event::Fire(router, timer)));
        }
    }

    fn may_fire(&self, world: &World, router: RouterIndex, timer: Timer, running: bool) -> bool {
        let channels = |peer| {
            let out = self.layout.towards(router, peer);
            (out, self.layout.channels[out].reverse)
        };
        match (timer, abstraction::retransmits_to(timer)) {
            (Timer::Hello(port), _) => self.hello_matters(world, router, port),
            (Timer::Dead(peer), _) => {
                let (out, back) = channels(peer);
                !self.carries(world, out) && world.queues[back] == EMPTY
            }
            (_, Some(peer)) if running => {
                let (out, back) = channels(peer);
                world.queues[out] == EMPTY && world.queues[back] == EMPTY
            }
            _ => true,
        }
    }

    /// Whether what is sent on a channel now gets anywhere.
    fn carries(&self, world: &World, channel: ChannelIndex) -> bool {
        let channel = &self.layout.channels[channel];
        world.is_up(channel.link) && world.is_running(channel.to)
    }

    fn live_channels(
        &self,
        world: &World,
        router: RouterIndex,
        port: PortId,
    ) -> impl Iterator<Item = ChannelIndex> {
        let on_port = self.layout.outgoing(router).filter(move |(_, it)| it.receiver.port == port);
        on_port.map(|(index, _)| index).filter(|&index| self.carries(world, index))
    }

    fn hello_matters(&self, world: &World, router: RouterIndex, port: PortId) -> bool {
        self.live_channels(world, router, port).any(|index| {
            let channel = &self.layout.channels[index];
            let listed = self.store.node(world.nodes[router]).neighbours.get(channel.receiver);
            let receiver = self.store.node(world.nodes[channel.to]);
            let ahead = self.store.messages(world.queues[index]);
            idle::hello_matters(receiver, channel.sender, listed.is_some(), ahead)
        })
    }

    /// What may happen but need not: faults, and without the reduction, Hellos that tell nothing.
    fn optional_events(&self, world: &World, events: &mut Vec<Event>) {
        let is_hello = |message: &Message| matches!(message, Message::Hello(_));
        let Faults { losses, link_failures, restarts, early_timers } = world.faults;
        for router in (0..world.nodes.len()).filter(|&router| world.is_running(router)) {
            for &(timer, running) in &self.store.summary(world.nodes[router]).timers {
                let wanted = match timer {
                    Timer::Hello(port) if !self.setting.reductions.idle_hellos => {
                        let mut channels = self.live_channels(world, router, port);
                        let clear =
                            channels.all(|it| !self.store.messages(world.queues[it]).any(is_hello));
                        clear.then_some(Event::Fire(router, timer))
                    }
                    _ => (early_timers > 0 && abstraction::retransmits_to(timer).is_some())
                        .then_some(Event::FireEarly(router, timer)),
                };
                events.extend(wanted.filter(|_| !self.may_fire(world, router, timer, running)));
            }
            events.extend((restarts > 0).then_some(Event::Stop(router)));
        }
        // To lose a Hello is the same as to send it later, which is always possible.
        let losable = |&it: &usize| {
            self.store.messages(world.queues[it]).next().is_some_and(|it| !is_hello(it))
        };
        events.extend(
            (0..world.queues.len()).filter(|it| losses > 0 && losable(it)).map(Event::Lose),
        );
        events.extend((0..self.layout.links.len()).filter_map(|link| match world.is_up(link) {
            true => (link_failures > 0).then_some(Event::LinkDown(link)),
            false => Some(Event::LinkUp(link)),
        }));
    }

    /// The numbers of an origin's stamps that occur anywhere.
    fn stamps(&self, world: &World, origin: RouterIndex) -> u128 {
        let held = world.nodes.iter().map(|&node| self.store.summary(node).stamps[origin]);
        let sent = world.queues.iter().map(|&queue| self.store.queue_stamps(queue)[origin]);
        held.chain(sent).fold(0, |all, some| all | some)
    }

    /// The router that takes a step of its kernel, and what comes of it.
    fn outcome(&mut self, world: &World, action: Action) -> Option<(RouterIndex, Arc<Outcome>)> {
        let input = match action.event {
            Event::Boot(_) => Input::Boot,
            Event::Deliver(it) => Input::Message(it, self.store.queue(world.queues[it])[0]),
            Event::Fire(_, timer) | Event::FireEarly(_, timer) => Input::Timer(timer),
            _ => return None,
        };
        let router = self.layout.actor(action.event)?;
        let next = u128::BITS - self.stamps(world, router).leading_zeros();
        let tick = match self.layout.routers[router].fresh.has(Amendment::FightBack) {
            true => 0,
            false => next - u32::from(action.same_tick),
        };
        Some((router, self.store.step(router, world.nodes[router], input, tick)))
    }

    /// Whether a timer has to wait, so that the clock moves on before the event.
    fn takes_time(&self, world: &World, event: Event) -> bool {
        match event {
            Event::Fire(router, timer) | Event::FireEarly(router, timer) => {
                self.store.summary(world.nodes[router]).timers.contains(&(timer, true))
            }
            event => matches!(event, Event::Stop(_)),
        }
    }

    /// For the prelude and then `actions`, whether a new tick begins before each.
    fn ticks(&mut self, actions: &[Action]) -> Vec<bool> {
        let (mut world, mut ticks) = (self.initial(), vec![false; self.prelude.len()]);
        for (place, &action) in actions.iter().enumerate() {
            ticks.push(place == 0 || self.takes_time(&world, action.event));
            world = self.apply(&world, action).0;
        }
        ticks
    }

    /// What an event does besides stepping a kernel.
    fn disturb(&mut self, world: &mut World, event: Event) {
        let channels = self.layout.channels.iter().zip(&mut world.queues);
        match event {
            Event::Boot(_) | Event::Fire(..) => {}
            Event::FireEarly(..) => world.faults.early_timers -= 1,
            Event::Deliver(channel) | Event::Lose(channel) => {
                world.queues[channel] = self.store.pop(world.queues[channel]);
                world.faults.losses -= u8::from(matches!(event, Event::Lose(_)));
            }
            Event::Stop(router) => {
                world.faults.restarts -= 1;
                world.nodes[router] = router as NodeKey;
                channels.filter(|(it, _)| it.to == router).for_each(|(_, queue)| *queue = EMPTY);
            }
            Event::LinkDown(link) => {
                world.faults.link_failures -= 1;
                world.links_down |= 1 << link;
                channels.filter(|(it, _)| it.link == link).for_each(|(_, queue)| *queue = EMPTY);
            }
            Event::LinkUp(link) => world.links_down &= !(1 << link),
        }
    }

    /// Puts a kernel's step into the world. Returns how many messages it sent, Hellos aside.
    fn commit(&mut self, world: &mut World, router: RouterIndex, outcome: &Outcome) -> u8 {
        world.nodes[router] = outcome.node;
        let mut sent = 0u8;
        for &(channel, message) in &outcome.sends {
            let is_hello = matches!(self.store.message(message), Message::Hello(_));
            sent = sent.saturating_add((!is_hello).into());
            if self.carries(world, channel) {
                let queue = self.store.push(world.queues[channel], message);
                let receiver = world.nodes[self.layout.channels[channel].to];
                world.queues[channel] = self.store.sweep(channel, queue, receiver);
            }
        }
        for place in 0..self.layout.routers[router].outgoing.len() {
            let out = self.layout.routers[router].outgoing[place];
            let back = self.layout.channels[out].reverse;
            world.queues[back] = self.store.sweep(back, world.queues[back], outcome.node);
            self.lower_sequences(world, out);
        }
        sent
    }

    /// Numbers each origin's stamps 0, 1, 2…, since processes read only their order.
    fn close_gaps(&mut self, world: &mut World) {
        for origin in 0..world.nodes.len() {
            let mut stamps = self.stamps(world, origin);
            while stamps & stamps.wrapping_add(1) != 0 && !self.counts_stamps(world, origin, stamps)
            {
                let gap = stamps.trailing_ones();
                let renaming =
                    Renaming::Stamps { origin: self.layout.routers[origin].fresh.id, gap };
                for node in &mut world.nodes {
                    if self.store.summary(*node).stamps[origin] >> gap != 0 {
                        *node = self.store.rename_node(*node, renaming);
                    }
                }
                for queue in &mut world.queues {
                    if self.store.queue_stamps(*queue)[origin] >> gap != 0 {
                        *queue = self.store.rename_queue(*queue, renaming);
                    }
                }
                stamps = self.stamps(world, origin);
            }
        }
    }

    /// Under `fight-back` a restarted router counts from the start and meets its old stamps, so
    /// the gaps between them matter until it has passed them for good.
    fn counts_stamps(&self, world: &World, origin: RouterIndex, stamps: u128) -> bool {
        let node = self.store.node(world.nodes[origin]);
        let own = node.own.values().find_map(|own| own.stamp).map(abstraction::number);
        node.has(Amendment::FightBack)
            && (world.faults.restarts > 0 || own != stamps.checked_ilog2())
    }

    /// Lowers all DD sequence numbers of one pair of routers alike, which only a neighbour
    /// structure that starts again from 0 could notice. While one may, they stay well above it.
    fn lower_sequences(&mut self, world: &mut World, out: ChannelIndex) {
        let channel = &self.layout.channels[out];
        let Faults { link_failures, restarts, .. } = world.faults;
        let lasting = link_failures == 0 && restarts == 0 && world.is_up(channel.link);
        let floor = if lasting { 3 } else { 9 };
        let ends =
            [(channel.from, channel.receiver, out), (channel.to, channel.sender, channel.reverse)];
        let mut least = u32::MAX;
        for (router, peer, queue) in ends {
            let neighbour = self.store.node(world.nodes[router]).neighbours.get(peer);
            least = least.min(neighbour.map_or(0, abstraction::least_sequence));
            if least <= floor {
                return;
            }
            for message in self.store.messages(world.queues[queue]) {
                if let Message::Description(description) = message {
                    least = least.min(description.sequence);
                }
            }
        }
        for (router, peer, queue) in ends.into_iter().filter(|_| least > floor) {
            let renaming = Renaming::Sequences { peer, by: least - floor };
            world.nodes[router] = self.store.rename_node(world.nodes[router], renaming);
            world.queues[queue] = self.store.rename_queue(world.queues[queue], renaming);
        }
    }

    fn longest_queue(&self, world: &World) -> usize {
        world.queues.iter().map(|&queue| self.store.queue(queue).len()).max().unwrap_or(0)
    }

    fn overflows(&self, world: &World) -> bool {
        self.longest_queue(world) > self.setting.queue.into()
            || (0..world.nodes.len()).any(|origin| self.stamps(world, origin) >> STAMPS != 0)
    }

    pub(super) fn scene(&self, world: &World) -> Scene<'_> {
        let nodes = world.nodes.iter().map(|&node| self.store.node(node)).collect();
        Scene { layout: &self.layout, nodes, links_down: world.links_down }
    }
}

impl System for Network {
    type State = World;
    type Action = Action;

    fn initial(&mut self) -> World {
        let start = World {
            nodes: (0..self.layout.routers.len() as NodeKey).collect(),
            queues: self.layout.channels.iter().map(|_| EMPTY).collect(),
            faults: self.setting.faults,
            links_down: 0,
            stamped: 0,
        };
        let prelude = self.prelude.clone();
        let world = prelude.into_iter().fold(start, |world, action| self.apply(&world, action).0);
        World { stamped: 0, ..world }
    }

    fn actions(&mut self, world: &World, actions: &mut Vec<Action>) {
        let mut events = Vec::with_capacity(16);
        self.needed_events(world, &mut events);
        self.optional_events(world, &mut events);
        for event in events {
            actions.push(event.into());
            let action = Action { event, same_tick: true };
            if self.layout.actor(event).is_some_and(|router| world.stamped >> router & 1 == 1)
                && !self.takes_time(world, event)
                && self.outcome(world, action).is_some_and(|(_, outcome)| outcome.originated)
            {
                actions.push(action);
            }
        }
    }

    fn thin(&mut self, world: &World, actions: &mut Vec<Action>) {
        self.keep_stubborn(world, actions);
    }

    fn apply(&mut self, before: &World, action: Action) -> (World, u8) {
        let (mut world, mut sent) = (before.clone(), 0);
        if world.stamped != 0 && self.takes_time(before, action.event) {
            world.stamped = 0;
        }
        self.disturb(&mut world, action.event);
        if let Some((router, outcome)) = self.outcome(before, action) {
            sent = self.commit(&mut world, router, &outcome);
            if outcome.originated && !self.layout.routers[router].fresh.has(Amendment::FreshStamp) {
                let ticks = world.stamped >> router & 1 == 1 && !action.same_tick;
                world.stamped = if ticks { 1 << router } else { world.stamped | 1 << router };
            }
        }
        self.close_gaps(&mut world);
        (world, sent)
    }

    fn is_fault(action: Action) -> bool {
        let ordinary = matches!(action.event, Event::Boot(_) | Event::Deliver(_) | Event::Fire(..));
        !ordinary || action.same_tick
    }

    fn facts(&mut self, world: &World) -> Facts {
        let queue = self.longest_queue(world);
        let mut facts = Facts { queue: queue.try_into().unwrap_or(u8::MAX), ..Facts::default() };
        facts.premises.add_if(queue > 0, Property::NoOverflow);
        facts.broken.add_if(self.overflows(world), Property::NoOverflow);
        if self.setting.transient_loops {
            let tables: Vec<_> = world.nodes.iter().map(|&it| self.store.next_hops(it)).collect();
            let forwarding = routes::Forwarding::new(&self.layout, &tables, world.links_down);
            facts.premises.add_if(forwarding.has_transit(), Property::TransientLoops);
            facts.broken.add_if(forwarding.find_loop().is_some(), Property::TransientLoops);
        }
        if queue == 0 {
            let mut needed = Vec::new();
            self.needed_events(world, &mut needed);
            if needed.is_empty() {
                self.scene(world).judge_quiet(&mut facts);
            }
        }
        facts
    }

    fn patience(&self) -> usize {
        100 + 40 * self.layout.channels.len() * self.layout.routers.len()
    }

    fn tidy(&mut self) -> bool {
        let crowded = self.store.node_count() > KEPT_NODES;
        if crowded {
            self.store = Store::new(self.layout.clone(), self.setting.reductions);
        }
        crowded
    }

    fn tell(&mut self, run: &Run<Action>, property: Option<Property>) -> Counterexample {
        let whole = Run { actions: [&self.prelude[..], &run.actions].concat(), cycle: run.cycle };
        let ticks = self.ticks(&run.actions);
        story::tell(&self.layout, &self.setting, &whole, &ticks, property)
    }
}
