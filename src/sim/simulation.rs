//! The engine: routers, the packets between them, and a clock that jumps to what is next.

use super::judge::Judge;
use super::medium::{Arrival, Datagram, LATENCY, Medium, Place};
use super::outputs::{Outputs, Sent};
use super::{Error, replay};
use crate::base::Time;
use crate::model::Line;
use crate::router::{NextHop, Router, Transmit};
use crate::scenario::{Conditions, PacketCounts};
use crate::topology::{Action, Kind, LinkId, NodeId, Topology};
use crate::wire::{IP_HEADER_LEN, LsaPool};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;
use std::sync::Arc;

/// With any seed but 0, each router boots up to this many link latencies late.
const BOOT_SPREAD: u32 = 100;

pub struct Simulation {
    pub(super) topology: Arc<Topology>,
    pub(super) conditions: Conditions,
    pub(super) nodes: Vec<Machine>,
    pub(super) medium: Medium,
    pub(super) outputs: Outputs,
    pub(super) judge: Judge,
    pub(super) now: Time,
    pub(super) sent: PacketCounts,
    /// An entry is stale unless it is its node's `alarm`.
    alarms: BinaryHeap<Reverse<(Time, NodeId)>>,
    pool: LsaPool,
}

/// A node, with its router if one is running.
pub(super) struct Machine {
    pub router: Option<Router>,
    /// When its router is to boot, or else next has something to do.
    alarm: Time,
}

impl Simulation {
    /// The network at time zero or, if the topology has a script, at the script's end.
    pub fn new(topology: Arc<Topology>, seed: u64, outputs: Outputs) -> Result<Self, Error> {
        Self::admit(&topology)?;
        let conditions = Conditions::new(&topology);
        let mut simulation = Self::under(topology, conditions, seed, outputs);
        if !simulation.topology.script.is_empty() {
            replay::play_script(&mut simulation)?;
        }
        Ok(simulation)
    }

    /// Refuses a topology that has a router that cannot run in virtual time.
    pub fn admit(topology: &Topology) -> Result<(), Error> {
        match topology.nodes.iter().find(|node| node.kind.is_peer() || node.kind == Kind::Uppaal) {
            Some(node) if node.kind == Kind::Uppaal => Err(Error::Uppaal),
            Some(node) => Err(Error::Peer { node: node.name.clone(), kind: node.kind }),
            None => Ok(()),
        }
    }

    pub(super) fn under(
        topology: Arc<Topology>,
        conditions: Conditions,
        seed: u64,
        outputs: Outputs,
    ) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let idle = |_| Machine { router: None, alarm: Time::NEVER };
        let spread = if seed == 0 { 1 } else { BOOT_SPREAD };
        let boots: Vec<(NodeId, Time)> = (topology.routers())
            .filter(|&node| conditions.is_running(node))
            .map(|node| (node, topology.nodes[node].boot + LATENCY * (random.next_u32() % spread)))
            .map(|(node, boot)| (node, boot.into()))
            .collect();
        let mut simulation = Self {
            nodes: topology.nodes.iter().map(idle).collect(),
            medium: Medium::new(&topology, random),
            judge: Judge::new(&topology),
            now: Time::ZERO,
            sent: PacketCounts::default(),
            alarms: BinaryHeap::new(),
            pool: LsaPool::default(),
            topology,
            conditions,
            outputs,
        };
        boots.into_iter().for_each(|(node, boot)| simulation.set_alarm(node, boot));
        simulation
    }

    #[cfg(test)]
    pub fn now(&self) -> Time {
        self.now
    }

    /// `None` for a host, and for a router that has stopped or has yet to boot.
    pub fn router(&self, node: NodeId) -> Option<&Router> {
        self.nodes[node].router.as_ref()
    }

    /// Ends the simulation, and hands back what it wrote to.
    pub fn finish(self) -> Outputs {
        self.outputs
    }

    pub fn run_until(&mut self, time: Time) {
        while self.step(time) {}
    }

    /// Does all that happens at the next instant. If that is after `limit`, only moves the clock
    /// there and returns false.
    pub(super) fn step(&mut self, limit: Time) -> bool {
        let next_alarm = self.alarms.peek().map_or(Time::NEVER, |&Reverse((time, _))| time);
        let next = next_alarm.min(self.medium.next_arrival());
        if self.judge.sees_storm(&self.medium) {
            return false;
        }
        if next > limit || next == Time::NEVER {
            self.now = self.now.max(limit);
            return false;
        }
        self.now = self.now.max(next);
        let mut arrivals = self.medium.arrivals_at(next);
        arrivals.sort_by_key(|arrival| arrival.node);
        for batch in arrivals.chunk_by(|one, next| one.node == next.node) {
            batch.iter().for_each(|arrival| self.deliver(arrival));
            self.attend(batch[0].node);
        }
        while let Some(&Reverse((time, node))) = self.alarms.peek().filter(|top| top.0.0 <= next) {
            self.alarms.pop();
            if self.nodes[node].alarm == time {
                self.nodes[node].alarm = Time::NEVER;
                self.boot(node);
                self.attend(node);
            }
        }
        true
    }

    pub fn apply(&mut self, action: &Action) {
        self.conditions.apply(action);
        self.judge.forget();
        self.outputs.mark(self.now, &self.topology, action);
        match *action {
            Action::LinkDown { link, .. } | Action::LinkUp { link, .. } => self.tell_ends(link),
            Action::LinkSet { link, ref change } => {
                change.drops.iter().for_each(|drops| self.medium.set_drops(link, drops));
                self.tell_ends(link);
            }
            Action::LinkCut { .. } => {}
            Action::NodeStop { node, killed } => self.stop(node, killed),
            Action::NodeStart { node } => {
                self.boot(node);
                self.attend(node);
            }
        }
    }

    fn tell_ends(&mut self, link: LinkId) {
        for end in 0..self.topology.links[link].ends.len() {
            let end = &self.topology.links[link].ends[end];
            let (node, interface) = (end.node, end.port);
            self.configure(node, interface);
            self.attend(node);
        }
    }

    /// Gives a router's interface the carrier and the cost that it has now.
    fn configure(&mut self, node: NodeId, interface: usize) {
        let (link, end) = self.topology.nodes[node].ports[interface];
        let condition = self.conditions.link(link).ends[end];
        if let Some(router) = &mut self.nodes[node].router {
            router.set_link(self.now, interface, condition.carrier);
            router.set_cost(self.now, interface, condition.cost);
        }
    }

    fn boot(&mut self, node: NodeId) {
        if self.nodes[node].router.is_some() {
            return;
        }
        let mut router = Router::new(self.topology.router_config(node), self.now);
        router.set_epoch(0);
        self.adopt(node, router);
        (0..self.topology.nodes[node].ports.len()).for_each(|port| self.configure(node, port));
    }

    pub(super) fn adopt(&mut self, node: NodeId, mut router: Router) {
        router.listen(self.outputs.wants_events());
        self.nodes[node].router = Some(router);
        self.set_alarm(node, self.now);
    }

    fn stop(&mut self, node: NodeId, killed: bool) {
        if let Some(router) = self.nodes[node].router.as_mut().filter(|_| !killed) {
            router.shut_down(self.now);
            self.drain(node);
        }
        self.judge.attended(node, true);
        self.nodes[node] = Machine { router: None, alarm: Time::NEVER };
    }

    fn deliver(&mut self, arrival: &Arrival) {
        let (&Arrival { node, interface, .. }, datagram) = (arrival, &*arrival.datagram);
        if !self.has_carrier(node, interface) {
            return;
        }
        let Datagram { source, destination, .. } = *datagram;
        if !destination.is_multicast() && !self.owns(node, destination) {
            return self.forward(node, datagram);
        }
        if let Some(router) = &mut self.nodes[node].router {
            // The router counts what it refuses, and keeps the reason.
            let payload = &datagram.payload;
            let _ =
                router.receive(self.now, interface, source, destination, payload, &mut self.pool);
        }
    }

    fn forward(&mut self, node: NodeId, datagram: &Datagram) {
        if let Some(hop) =
            self.next_hop(node, datagram.destination, None).filter(|_| datagram.ttl > 1)
        {
            self.send(node, hop, Datagram { ttl: datagram.ttl - 1, ..datagram.clone() }, None);
        }
    }

    /// Lets a router do all that is due, and notes when it next needs to.
    pub(super) fn attend(&mut self, node: NodeId) {
        let Some(router) = &mut self.nodes[node].router else { return };
        router.handle_timeout(self.now);
        let is_due = router.routes_due().is_some_and(|due| due <= self.now);
        if is_due && !router.update_routes(self.now).is_empty() {
            self.judge.routes_changed(node);
        }
        self.drain(node);
        let Some(router) = self.router(node) else { return };
        let next = router.next_deadline().min(router.routes_due().unwrap_or(Time::NEVER));
        self.judge.attended(node, router.is_settled());
        self.set_alarm(node, next.max(self.now.just_after()));
    }

    fn drain(&mut self, node: NodeId) {
        while let Some(router) = &mut self.nodes[node].router {
            while let Some(event) = router.poll_event() {
                self.outputs.event(&self.topology, node, router, &event);
            }
            let Some(transmit) = router.poll_transmit(self.now) else { break };
            let Transmit { interface, source, destination, ttl, payload, line, .. } = transmit;
            let direct = NextHop { interface, gateway: destination };
            let routed = (ttl > 1).then(|| self.next_hop(node, destination, Some(interface)));
            let datagram = Datagram { source, destination, ttl, payload };
            self.count(&datagram);
            self.send(node, routed.flatten().unwrap_or(direct), datagram, Some(line));
        }
    }

    pub(super) fn count(&mut self, datagram: &Datagram) {
        datagram.packet_type().into_iter().for_each(|packet| self.sent.0[packet.index()] += 1);
    }

    /// `line` is `None` for a packet that is only being forwarded.
    fn send(&mut self, node: NodeId, hop: NextHop, datagram: Datagram, line: Option<Line>) {
        let to = self.far_end(node, hop);
        let fits_ip = IP_HEADER_LEN + datagram.payload.len() <= u16::MAX.into();
        let has_receiver = to.is_some() || hop.gateway.is_multicast();
        if !fits_ip || !has_receiver || !self.has_carrier(node, hop.interface) {
            return;
        }
        let (link, end) = self.topology.nodes[node].ports[hop.interface];
        let (from, datagram) = (Place { link, end }, Rc::new(datagram));
        let wire = (&self.topology.links[link], &self.conditions);
        let lost = !self.medium.carry(self.now, wire, from, to, &datagram);
        self.outputs
            .packet(&self.topology, Sent { time: self.now, node, link, datagram, line, lost });
    }

    pub(super) fn has_carrier(&self, node: NodeId, interface: usize) -> bool {
        let (link, end) = self.topology.nodes[node].ports[interface];
        self.conditions.link(link).ends[end].carrier
    }

    pub(super) fn set_alarm(&mut self, node: NodeId, time: Time) {
        if std::mem::replace(&mut self.nodes[node].alarm, time) != time && time != Time::NEVER {
            self.alarms.push(Reverse((time, node)));
        }
    }
}
