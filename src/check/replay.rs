//! Plays a topology's `script` on real routers, step for step, for `sim` and for a lab alike.
//!
//! Nothing happens but what the script says: no timer runs out and no packet arrives by itself.

use super::Error;
use super::script::{TIMER_NAMES, timer_name};
use crate::base::Time;
use crate::model::{Line, Timer};
use crate::router::{Event, Router, Transmit};
use crate::topology::{End, Kind, LinkId, NodeId, ScriptAction, ScriptStep, Topology};
use crate::wire::LsaPool;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::net::Ipv4Addr;

/// What carries a replay's packets.
pub trait Wire {
    fn send(&mut self, now: Time, node: NodeId, transmit: &Transmit) -> io::Result<()>;

    /// The payload that has reached one addressee of the packet just sent.
    fn arrived(
        &mut self,
        _node: NodeId,
        _interface: usize,
        sent: &Transmit,
    ) -> io::Result<Vec<u8>> {
        Ok(sent.payload.clone())
    }

    fn event(&mut self, _node: NodeId, _event: Event) {}

    /// A router has taken a step.
    fn stepped(&mut self, _node: NodeId, _router: &Router, _event: &Event) {}

    /// The packet of this call of `send`, counted from 0, will not reach an addressee.
    fn lost(&mut self, _send: usize) {}

    fn set_link(&mut self, _link: LinkId, _up: bool) -> io::Result<()> {
        Ok(())
    }
}

/// The network as the script leaves it.
pub struct Replayed {
    /// By node. `None` is a host, or a router that is not running.
    pub routers: Vec<Option<Router>>,
    pub now: Time,
    pub in_flight: Vec<InFlight>,
    pub links_down: Vec<LinkId>,
}

/// A packet that has reached a router's interface and not yet the router.
pub struct InFlight {
    pub node: NodeId,
    pub interface: usize,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub payload: Vec<u8>,
}

pub fn replay(topology: &Topology, wire: &mut impl Wire) -> Result<Replayed, Error> {
    let foreign = |kind: Kind| kind.is_peer() || kind == Kind::Uppaal;
    if let Some(node) = topology.nodes.iter().find(|node| foreign(node.kind)) {
        return Err(Error::refused(format!(
            "a script steps the kernel, and {} is of kind {}; remove `script` to run it freely",
            node.name, node.kind
        )));
    }
    let mut player = Player {
        topology,
        wire,
        routers: vec![None; topology.nodes.len()],
        now: Time::ZERO,
        queues: BTreeMap::new(),
        sends: 0,
        links_down: BTreeSet::new(),
        pool: LsaPool::default(),
    };
    for (number, step) in (1..).zip(&topology.script) {
        player.play(step).map_err(|reason| Error::Script { number, reason })?;
    }
    Ok(Replayed {
        routers: player.routers,
        now: player.now,
        in_flight: player.queues.into_values().flatten().map(|(_, packet)| packet).collect(),
        links_down: player.links_down.into_iter().collect(),
    })
}

/// Replays a script with no wire at all, to see whether the routers follow it.
pub fn rehearse(topology: &Topology) -> Result<Replayed, Error> {
    struct Nowhere;
    impl Wire for Nowhere {
        fn send(&mut self, _: Time, _: NodeId, _: &Transmit) -> io::Result<()> {
            Ok(())
        }
    }
    replay(topology, &mut Nowhere)
}

struct Player<'a, W> {
    topology: &'a Topology,
    wire: &'a mut W,
    routers: Vec<Option<Router>>,
    now: Time,
    /// By link, sender and receiver, each packet with the number of its sending.
    queues: BTreeMap<(LinkId, NodeId, NodeId), VecDeque<(usize, InFlight)>>,
    sends: usize,
    links_down: BTreeSet<LinkId>,
    pool: LsaPool,
}

impl<W: Wire> Player<'_, W> {
    fn play(&mut self, step: &ScriptStep) -> Result<(), String> {
        self.now = step.at.into();
        let taken = match self.act(&step.action)? {
            Some(node) => self.drain(node).map_err(|error| error.to_string())?,
            None => None,
        };
        let taken = taken.map_or("no line".into(), |line| line.to_string());
        match &step.line {
            Some(line) if !line.trim().eq_ignore_ascii_case(&taken) => {
                Err(format!("it should take {line}, and took {taken}"))
            }
            _ => Ok(()),
        }
    }

    /// Returns the router that has taken a step.
    fn act(&mut self, action: &ScriptAction) -> Result<Option<NodeId>, String> {
        let now = self.now;
        match *action {
            ScriptAction::Boot(node) => self.boot(node).map(|()| Some(node)),
            ScriptAction::Stop(node) => {
                self.router(node)?;
                self.routers[node] = None;
                self.discard(|_, to| to == node);
                Ok(None)
            }
            ScriptAction::Fire { node, ref timer, peer, link } => {
                let timer = self.timer(node, timer, peer, link)?;
                self.router(node)?.fire(now, timer);
                Ok(Some(node))
            }
            ScriptAction::Deliver { from, to, link } => {
                let (_, InFlight { interface, source, destination, payload, .. }) =
                    self.oldest(link, from, to)?;
                if let Some(router) = &mut self.routers[to] {
                    // A packet that the router refuses takes no line, which `play` notices.
                    let _ = router.receive(
                        now,
                        interface,
                        source,
                        destination,
                        &payload,
                        &mut self.pool,
                    );
                }
                Ok(Some(to))
            }
            ScriptAction::Lose { from, to, link } => {
                let (send, _) = self.oldest(link, from, to)?;
                self.wire.lost(send);
                Ok(None)
            }
            ScriptAction::LinkDown(link) => {
                self.links_down.insert(link);
                self.discard(|on, _| on == link);
                self.wire.set_link(link, false).map(|()| None).map_err(|error| error.to_string())
            }
            ScriptAction::LinkUp(link) => {
                self.links_down.remove(&link);
                self.wire.set_link(link, true).map(|()| None).map_err(|error| error.to_string())
            }
        }
    }

    fn name(&self, node: NodeId) -> &str {
        &self.topology.nodes[node].name
    }

    fn router(&mut self, node: NodeId) -> Result<&mut Router, String> {
        let name = &self.topology.nodes[node].name;
        self.routers[node].as_mut().ok_or_else(|| format!("{name} is not running"))
    }

    /// A boot includes the router's first LSA, OSPF 38.
    fn boot(&mut self, node: NodeId) -> Result<(), String> {
        if !self.topology.nodes[node].kind.is_router() {
            return Err(format!("{} is a host, which does not boot", self.name(node)));
        } else if self.routers[node].is_some() {
            return Err(format!("{} is already running", self.name(node)));
        }
        let router = Router::new(self.topology.router_config(node), self.now);
        let router = self.routers[node].insert(router);
        router.listen(true);
        router.fire(self.now, Timer::Refresh);
        Ok(())
    }

    /// The one armed timer that a step can mean.
    fn timer(
        &mut self,
        node: NodeId,
        name: &str,
        peer: Option<NodeId>,
        link: Option<LinkId>,
    ) -> Result<Timer, String> {
        let (nodes, name) = (&self.topology.nodes, name.to_lowercase());
        if !TIMER_NAMES.split(", ").any(|known| known == name) {
            return Err(format!("there is no timer `{name}`; the timers are {TIMER_NAMES}"));
        }
        let meant = |&timer: &Timer| {
            let (called, neighbour) = timer_name(timer);
            let port = match timer {
                Timer::Hello(port) | Timer::Acks(port) => Some(port),
                _ => neighbour.map(|neighbour| neighbour.port),
            };
            let on = port.and_then(|port| nodes[node].ports.get(port.index())).map(|&(on, _)| on);
            called == name
                && link.is_none_or(|link| on == Some(link))
                && peer
                    .is_none_or(|peer| neighbour.is_some_and(|it| it.id == nodes[peer].router_id))
        };
        let armed = self.router(node)?.node().timers().map(|(_, timer)| timer);
        match armed.filter(meant).collect::<Vec<_>>()[..] {
            [timer] => Ok(timer),
            [] => Err(format!("{} has no such {name} timer armed", self.name(node))),
            _ => {
                Err(format!("{} has several {name} timers; give `peer` or `link`", self.name(node)))
            }
        }
    }

    fn oldest(
        &mut self,
        link: LinkId,
        from: NodeId,
        to: NodeId,
    ) -> Result<(usize, InFlight), String> {
        let oldest = self.queues.get_mut(&(link, from, to)).and_then(VecDeque::pop_front);
        oldest.ok_or_else(|| {
            format!("no packet from {} waits for {}", self.name(from), self.name(to))
        })
    }

    /// Loses what is in flight on the chosen links to the chosen receivers.
    fn discard(&mut self, chosen: impl Fn(LinkId, NodeId) -> bool) {
        let queues = self.queues.iter_mut().filter(|&(&(link, _, to), _)| chosen(link, to));
        queues.flat_map(|(_, queue)| queue.drain(..)).for_each(|(send, _)| self.wire.lost(send));
    }

    /// Passes on a router's events and packets. Returns the line of the step that it took.
    fn drain(&mut self, node: NodeId) -> io::Result<Option<Line>> {
        let mut line = None;
        while let Some(router) = &mut self.routers[node]
            && let Some(event) = router.poll_event()
        {
            line = line.or(Some(event.line));
            self.wire.stepped(node, router, &event);
            self.wire.event(node, event);
        }
        let now = self.now;
        while let Some(transmit) = self.routers[node].as_mut().and_then(|it| it.poll_unpaced(now)) {
            self.wire.send(now, node, &transmit)?;
            self.carry(node, &transmit)?;
            self.sends += 1;
        }
        Ok(line)
    }

    fn carry(&mut self, sender: NodeId, transmit: &Transmit) -> io::Result<()> {
        let (link, _) = self.topology.nodes[sender].ports[transmit.interface];
        if self.links_down.contains(&link) {
            self.wire.lost(self.sends);
            return Ok(());
        }
        let &Transmit { source, destination, .. } = transmit;
        for &End { node, port: interface, interface: ref settings } in
            &self.topology.links[link].ends
        {
            let addressed = destination.is_multicast() || destination == settings.address.addr();
            let listens = node != sender && !settings.passive && self.routers[node].is_some();
            if addressed && listens {
                let payload = self.wire.arrived(node, interface, transmit)?;
                let packet = InFlight { node, interface, source, destination, payload };
                self.queues
                    .entry((link, sender, node))
                    .or_default()
                    .push_back((self.sends, packet));
            }
        }
        Ok(())
    }
}
