//! The network of automata: which edges are enabled, when time may pass, and what holds.

use super::router::{Comparer, Kind, Message, ROUTERS, Router};
use super::{Connectivity, Constants};
use crate::check::system::{Run, System};
use crate::check::{Counterexample, Error, Facts, Property};
use crate::topology::Topology;
use std::sync::Arc;

pub struct Automata {
    pub(super) network: Connectivity,
    pub(super) constants: Constants,
    parts: Vec<usize>,
    partial_order: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub(super) routers: Vec<Arc<Router>>,
    /// Whether the last step confused two instances of an LSA.
    misled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// One unit of time passes.
    Wait,
    Edge(usize, Edge),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Edge {
    Boot,
    Handle,
    Originate,
    Hello,
    /// From the output queue to `qsnd`.
    HandOver,
    /// From `qsnd` to the neighbours' input queues.
    Transmit,
}

impl Automata {
    pub const PROPERTIES: [Property; 5] = [
        Property::ReachesQuiet,
        Property::LsdbsAgree,
        Property::LsdbsTrue,
        Property::NoOverflow,
        Property::AgeOrder,
    ];

    pub fn new(topology: &Topology, constants: Constants, reduce: bool) -> Result<Self, Error> {
        let network = Connectivity::of(topology)?;
        if network.names.len() > ROUTERS {
            return Err(Error::refused(format!(
                "kind uppaal is checked on at most {ROUTERS} routers, and this topology has {}; \
                 `export --to uppaal` takes any number",
                network.names.len()
            )));
        }
        // The reduction empties input queues early. That hides no overflow so long as each
        // neighbour adds at most one message an instant, and there is room for those.
        let room =
            network.neighbours.iter().all(|heard| heard.len() <= usize::from(constants.queue));
        let partial_order = reduce && room && constants.time_sending > 0;
        Ok(Self { parts: network.parts(), network, constants, partial_order })
    }

    fn enabled(&self, router: &Router, edge: Edge) -> bool {
        match edge {
            Edge::Boot => !router.booted,
            Edge::Handle => !router.input.is_empty(),
            Edge::Originate => router.must_originate,
            Edge::Hello => router.booted && router.clock >= self.constants.hello_interval,
            Edge::HandOver => router.sending.is_none() && !router.output.is_empty(),
            Edge::Transmit => router
                .sending
                .is_some_and(|(_, time)| time >= u16::from(self.constants.time_sending)),
        }
    }

    /// Whether no edge is urgent and no invariant at its bound.
    fn can_wait(&self, router: &Router) -> bool {
        let Constants { time_sending, time_spread, start_interval, .. } = self.constants;
        let longest = u16::from(time_sending) + u16::from(time_spread);
        let pressing = [Edge::Handle, Edge::Originate, Edge::Hello, Edge::HandOver];
        !pressing.into_iter().any(|edge| self.enabled(router, edge))
            && (router.booted || router.clock < start_interval)
            && router.sending.is_none_or(|(_, time)| time < longest)
    }

    /// Takes an edge. Returns the line of the simple model that it corresponds to, if any.
    pub(super) fn take(&self, state: &mut State, me: usize, edge: Edge) -> Option<&'static str> {
        let present = std::array::from_fn(|it| state.routers.get(it).map_or(0, |it| it.age));
        let mut ages = Comparer { bound: self.constants.age_bound, present, misled: false };
        let held_before = state.routers[me].age;
        let reused = |state: &State, age| state.instances(me).any(|held| held == age);
        let next_age = (u16::from(held_before) % ages.bound + 1) as u8;
        let would_reuse = matches!(edge, Edge::Handle | Edge::Originate) && reused(state, next_age);
        let router = Arc::make_mut(&mut state.routers[me]);
        let mut line = None;
        match edge {
            Edge::Boot => router.boot(me, &self.constants),
            Edge::Handle => line = Some(router.handle(me, &self.constants, &mut ages)),
            Edge::Originate => {
                router.must_originate = false;
                router.originate(me, &mut ages);
                line = Some("OSPF 17");
            }
            Edge::Hello => {
                router.say_hello();
                line = Some("OSPF 13");
            }
            Edge::HandOver => router.sending = Some((router.output.remove(0), 0)),
            Edge::Transmit => self.transmit(state, me),
        }
        state.misled = ages.misled || (would_reuse && state.routers[me].age != held_before);
        line
    }

    fn transmit(&self, state: &mut State, me: usize) {
        let Some((message, _)) = Arc::make_mut(&mut state.routers[me]).sending.take() else {
            return;
        };
        for receiver in self.receivers(state, me, &message) {
            let input = &mut Arc::make_mut(&mut state.routers[receiver]).input;
            input.push(Message { peers: 1 << me, ..message });
        }
    }

    pub(super) fn receivers(&self, state: &State, me: usize, message: &Message) -> Vec<usize> {
        let addressed = |it: usize| message.kind == Kind::Hello || message.peers & (1 << it) != 0;
        let heard = self.network.neighbours[me].iter().copied();
        heard.filter(|&it| addressed(it) && state.routers[it].booted).collect()
    }

    /// Only Hellos are under way, and they will tell nobody anything new.
    fn is_quiet(&self, state: &State) -> bool {
        state.routers.iter().zip(&self.network.neighbours).all(|(router, heard)| {
            router.booted
                && self.can_wait(router)
                && heard.iter().all(|&neighbour| router.lives[neighbour] > 0)
                && router.messages().all(|message| message.kind == Kind::Hello)
        })
    }

    /// Each router with each origin in its own part of the network.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let routers = 0..self.parts.len();
        let pairs = routers.clone().flat_map(move |it| routers.clone().map(move |from| (it, from)));
        pairs.filter(|&(router, origin)| self.parts[router] == self.parts[origin])
    }
}

impl State {
    /// The age of every copy of a router's LSA or its header, wherever it is.
    fn instances(&self, origin: usize) -> impl Iterator<Item = u8> {
        let held = self.routers.iter().flat_map(move |router| {
            router.messages().map(move |message| message.ages[origin]).chain([router.lsdb[origin]])
        });
        held.filter(|&age| age != 0)
    }
}

impl System for Automata {
    type State = State;
    type Action = Action;

    fn initial(&mut self) -> State {
        State { routers: vec![Arc::default(); self.parts.len()], misled: false }
    }

    fn actions(&mut self, state: &State, actions: &mut Vec<Action>) {
        use Edge::*;
        for (me, router) in state.routers.iter().enumerate() {
            let edges = [Boot, Handle, Originate, Hello, HandOver, Transmit].into_iter();
            let enabled = edges.filter(|&edge| self.enabled(router, edge));
            actions.extend(enabled.map(|edge| Action::Edge(me, edge)));
        }
        if state.routers.iter().all(|router| self.can_wait(router)) {
            actions.push(Action::Wait);
        }
    }

    /// Within one instant, lets a router go first whose next steps no other router can change.
    /// It hands a message over last of all, so its output queue is as long as it can ever be.
    fn thin(&mut self, state: &State, actions: &mut Vec<Action>) {
        let routers = state.routers.iter().enumerate().filter(|_| self.partial_order);
        for (me, router) in routers {
            let sends = |&it: &usize| self.enabled(&state.routers[it], Edge::Transmit);
            if router.input.is_empty() && self.network.neighbours[me].iter().any(sends) {
                continue;
            }
            for edges in [&[Edge::Handle, Edge::Originate, Edge::Hello][..], &[Edge::HandOver]] {
                if edges.iter().any(|&edge| self.enabled(router, edge)) {
                    actions
                        .retain(|action| edges.iter().any(|&it| *action == Action::Edge(me, it)));
                    return;
                }
            }
        }
    }

    fn apply(&mut self, before: &State, action: Action) -> (State, u8) {
        let mut state = State { routers: before.routers.clone(), misled: false };
        let Action::Edge(me, edge) = action else {
            for router in state.routers.iter_mut().map(Arc::make_mut) {
                router.clock += 1;
                router.sending.iter_mut().for_each(|(_, time)| *time += 1);
            }
            return (state, 0);
        };
        self.take(&mut state, me, edge);
        let sent = before.routers[me].sending.filter(|_| edge == Edge::Transmit);
        let sent = sent.filter(|(message, _)| message.kind != Kind::Hello);
        (state, sent.map_or(0, |(message, _)| message.peers.count_ones() as u8))
    }

    fn facts(&mut self, state: &State) -> Facts {
        let routers = &state.routers;
        let queues = routers.iter().map(|router| router.input.len().max(router.output.len()));
        let queue = queues.max().unwrap_or(0);
        let mut facts = Facts { queue: queue.try_into().unwrap_or(u8::MAX), ..Facts::default() };
        facts.premises.add_if(queue > 0, Property::NoOverflow);
        facts.broken.add_if(queue > self.constants.queue.into(), Property::NoOverflow);
        facts.premises.add_if(routers.iter().any(|router| router.age > 1), Property::AgeOrder);
        facts.broken.add_if(state.misled, Property::AgeOrder);
        if self.is_quiet(state) {
            let linked = self.network.neighbours.iter().any(|heard| !heard.is_empty());
            facts.premises.add_if(true, Property::ReachesQuiet);
            facts.premises.add_if(linked, Property::LsdbsAgree);
            facts.premises.add_if(linked, Property::LsdbsTrue);
            for (router, origin) in self.pairs() {
                let held = routers[router].lsdb[origin];
                facts.broken.add_if(held != routers[origin].lsdb[origin], Property::LsdbsAgree);
                facts.broken.add_if(held != routers[origin].age, Property::LsdbsTrue);
            }
        }
        facts
    }

    fn patience(&self) -> usize {
        let Constants { start_interval, hello_interval, .. } = self.constants;
        let waiting = usize::from(start_interval) + 2 * usize::from(hello_interval);
        (waiting + 60 * self.parts.len().pow(2)) * 4
    }

    fn tell(&mut self, run: &Run<Action>, property: Option<Property>) -> Counterexample {
        self.story(run, property)
    }
}
