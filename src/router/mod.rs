//! What the paper leaves out: interfaces, election, areas, LSA bodies and routes.
//!
//! A [`Router`] wraps the kernel and, like it, does no I/O and reads no clock. Its driver gives it
//! packets and the time, then polls for packets to send, route changes and events.

mod advertise;
pub mod config;
mod describe;
mod dropped;
mod election;
mod event;
mod inspect;
mod interface;
mod links;
mod receive;
mod routes;
mod routing;
mod transmit;
mod view;

pub use dropped::Dropped;
pub use event::Event;
pub use routes::{NextHop, RouteChange};
pub use transmit::Transmit;
pub use view::{
    Counters, LsaView, NeighbourView, NextHopView, PathType, RefusalView, RoleView, RouteView,
};

use crate::base::{LsaKind, Time};
use crate::model::{Amendment, Intervals, Message, Node, Notice, Peer, Slot, State, Step, Timer};
use crate::wire::Lsa;
use config::RouterConfig;
use interface::Interface;
use routing::Outdated;
use std::collections::VecDeque;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Router {
    /// Less its interfaces, which have moved into `interfaces`.
    config: RouterConfig,
    node: Node<Lsa>,
    /// By port: the configured interfaces, then the virtual links.
    interfaces: Vec<Interface>,
    table: routes::Table,
    outdated: Option<Outdated>,
    stopping: bool,
    /// Seconds since 1970 at time zero.
    epoch: u64,
    transmits: VecDeque<Transmit>,
    /// When the messages that [`Self::poll_transmit`] is holding may go; otherwise `NEVER`.
    sending_ends: Time,
    events: VecDeque<Event>,
    counters: Counters,
}

impl Router {
    /// Boots a router whose interfaces are all up. `now` counts from the start of the lab.
    pub fn new(mut config: RouterConfig, now: Time) -> Self {
        let interfaces = Interface::all_of(&mut config);
        let ports = interfaces.iter().map(|interface| interface.port(&config)).collect();
        let mut node = Node::new(config.id, config.amendments, ports, now);
        node.simple = config.simple;
        node.intervals = Intervals {
            refresh: config.refresh,
            min_ls_interval: config.min_ls_interval,
            min_ls_arrival: config.min_ls_arrival,
        };
        config.loopbacks.iter().for_each(|loopback| node.join(loopback.area));
        let mut router = Self {
            config,
            node,
            interfaces,
            table: routes::Table::default(),
            outdated: None,
            stopping: false,
            epoch: 0,
            transmits: VecDeque::new(),
            sending_ends: Time::NEVER,
            events: VecDeque::new(),
            counters: Counters::default(),
        };
        for port in router.node.port_ids() {
            if router.interfaces[port.index()].tunnel.is_none() {
                router.raise(now, port);
            }
        }
        router.redescribe(now);
        router.advertise_routes(now);
        router
    }

    /// Gives cryptographic sequence numbers a start that a later boot will exceed, §D.3.
    pub fn set_epoch(&mut self, unix_seconds_at_time_zero: u64) {
        self.epoch = unix_seconds_at_time_zero;
        // §10.3 wants a DD sequence number that no earlier boot has used; the paper starts at 0.
        if self.node.has(Amendment::StrictDuplicates) {
            self.node.first_dd_sequence = self.wall_clock(self.node.booted);
        }
    }

    /// Runs every timer that is due.
    pub fn handle_timeout(&mut self, now: Time) {
        self.run_interface_timers(now);
        while let Some(timer) = self.node.due(now) {
            self.fire(now, timer);
        }
    }

    /// When to call [`Self::handle_timeout`]. Routes have their own, [`Self::routes_due`].
    pub fn next_deadline(&self) -> Time {
        let earliest = self.node.next_deadline().min(self.sending_ends);
        self.interfaces.iter().map(Interface::deadline).fold(earliest, Time::min)
    }

    /// Runs one timer, due or not, and no other. `None` means that it is not armed.
    pub fn fire(&mut self, now: Time, timer: Timer) -> Option<Step> {
        let step = self.node.fire(now, timer)?;
        self.conclude(now, step, None);
        Some(step)
    }

    /// Flushes this router's LSAs, and has the next [`Self::update_routes`] withdraw every route.
    /// It is settled again once the flush is acknowledged.
    pub fn shut_down(&mut self, now: Time) {
        self.stopping = true;
        for slot in self.node.own.keys().copied().collect::<Vec<_>>() {
            let step = self.node.withdraw(now, slot);
            self.conclude(now, step, None);
        }
        self.outdate_routes(now);
    }

    /// No election, exchange, flooding or route calculation is under way.
    pub fn is_settled(&self) -> bool {
        self.node.is_quiet()
            && self.outdated.is_none()
            && self.transmits.is_empty()
            && self.interfaces.iter().all(|interface| interface.deadline() == Time::NEVER)
    }

    /// The kernel, to look at.
    pub fn node(&self) -> &Node<Lsa> {
        &self.node
    }

    fn wall_clock(&self, now: Time) -> u32 {
        (self.epoch + now.since(Time::ZERO).as_secs()) as u32
    }

    /// Records a step of the kernel, and does what follows from it outside the kernel.
    fn conclude(&mut self, now: Time, step: Step, consumed: Option<(Peer, Message<Lsa>)>) {
        let notices = std::mem::take(&mut self.node.notices);
        self.record(now, step, consumed, &notices);
        for notice in notices {
            match notice {
                Notice::Neighbour { peer, from, to } => self.on_neighbour(now, peer, from, to),
                Notice::Changed(slot) => self.on_lsa(now, slot),
                Notice::Overflow(peer) => self.note_problem(peer, Dropped::DatabaseFull),
            }
        }
    }

    fn on_neighbour(&mut self, now: Time, peer: Peer, from: Option<State>, to: Option<State>) {
        let crossed = |state| (from >= Some(state)) != (to >= Some(state));
        self.counters.adjacencies_lost += u64::from(from == Some(State::Full));
        let interface = &mut self.interfaces[peer.port.index()];
        match to {
            None => drop(interface.heard.remove(&peer.id)),
            Some(State::Full) => interface.forgive(peer.id),
            Some(_) => {}
        }
        if crossed(State::TwoWay) {
            self.on_neighbour_change(now, peer.port);
        }
        if crossed(State::Full) && self.interfaces[peer.port.index()].tunnel.is_some() {
            self.redescribe(now);
        }
        if crossed(State::TwoWay) || crossed(State::Full) {
            self.outdate_routes(now);
            self.advertise_network(now, peer.port);
        }
    }

    fn on_lsa(&mut self, now: Time, slot: Slot) {
        if !slot.key.kind.is_opaque() {
            self.outdate_routes(now);
        }
        // §13.4: a network-LSA from this router under an earlier router ID.
        if slot.key.kind == LsaKind::NETWORK
            && slot.key.origin != self.config.id
            && self.node.has(Amendment::FightBack)
            && self.is_own_address(slot.key.id_address())
            && !self.node.flushing.contains(&slot)
            && self.node.lsdb.get(slot).is_some_and(|entry| !entry.lsa.header().age.is_max())
        {
            let step = self.node.withdraw(now, slot);
            self.conclude(now, step, None);
        }
    }
}
