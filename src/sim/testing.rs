//! A simulation for unit tests, in which nodes have their names and everything is logged.

pub use super::medium::Datagram;
pub use super::outputs::Sent;

use super::medium::Arrival;
use super::{Outputs, Simulation};
use crate::base::Time;
use crate::router::{Event, Router};
use crate::scenario;
use crate::topology::{self, Action, NodeId, Overrides, Topology};
use crate::wire::{self, ALL_SPF_ROUTERS, LsaPool, Packet, PacketBody};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

#[derive(Default)]
pub struct Log {
    pub packets: Vec<Sent>,
    pub events: Vec<(NodeId, Event)>,
}

pub struct Net {
    pub sim: Simulation,
    pub topology: Arc<Topology>,
    text: String,
}

impl Net {
    /// With seed 0: routers boot exactly when the text says. A link takes 1 ms.
    #[track_caller]
    pub fn new(text: &str) -> Self {
        Self::seeded(text, 0)
    }

    #[track_caller]
    pub fn seeded(text: &str, seed: u64) -> Self {
        let topology = Arc::new(parse(text));
        let outputs = Outputs { log: Some(Log::default()), ..Outputs::default() };
        let sim = Simulation::new(topology.clone(), seed, outputs).unwrap();
        Self { sim, topology, text: text.into() }
    }

    /// When the network converged, or why it has not in ample time.
    pub fn try_converge(&mut self) -> Result<Time, Vec<String>> {
        let boots = self.topology.nodes.iter().map(|node| Time::from(node.boot));
        let start = boots.fold(self.sim.now, Time::max);
        let deadline = start + scenario::default_timeout(&self.topology);
        self.sim.converge(deadline).ok_or_else(|| self.sim.reasons())
    }

    #[track_caller]
    pub fn converge(&mut self) -> Time {
        match self.try_converge() {
            Ok(time) => time,
            Err(reasons) => panic!("not converged: {reasons:#?}\n{}", self.text),
        }
    }

    pub fn run_for(&mut self, seconds: f64) {
        self.sim.run_until(self.sim.now + Duration::from_secs_f64(seconds));
    }

    /// Applies an event written as in a file, such as `link-down: [r1, r2]` or `node-kill: r3`.
    /// The topology's text must be a block mapping with no `events` of its own.
    #[track_caller]
    pub fn apply(&mut self, event: &str) {
        self.sim.apply(&action(&self.text, event));
    }

    #[track_caller]
    pub fn id(&self, name: &str) -> NodeId {
        self.topology.node_named(name).expect("a node of that name")
    }

    #[track_caller]
    pub fn router(&self, name: &str) -> &Router {
        self.sim.router(self.id(name)).expect("a running router")
    }

    /// Lets a test reach into a router, which then sends whatever that calls for.
    #[track_caller]
    pub fn change(&mut self, name: &str, change: impl FnOnce(&mut Router, Time)) {
        let node = self.id(name);
        change(self.sim.nodes[node].router.as_mut().expect("a running router"), self.sim.now);
        self.sim.attend(node);
    }

    /// All packets and events so far. Clear them to look at what follows.
    pub fn log(&mut self) -> &mut Log {
        self.sim.outputs.log.get_or_insert_default()
    }

    /// Has `to` receive at once a packet that looks in every way as if `from` had sent it.
    #[track_caller]
    pub fn inject(&mut self, from: &str, to: &str, body: PacketBody) {
        let nodes = [self.id(from), self.id(to)];
        let link = &self.topology.links[self.topology.links_between(&nodes)[0]];
        let [near, far] = nodes.map(|node| link.end_of(node).unwrap());
        let router_id = self.topology.nodes[near.node].router_id;
        let packet = Packet { router_id, area: near.interface.area, body };
        let payload = packet.encode(&near.interface.auth, u32::MAX);
        let source = near.interface.address.addr();
        self.inject_raw(
            to,
            far.port,
            Datagram { source, destination: ALL_SPF_ROUTERS, ttl: 1, payload },
        );
    }

    #[track_caller]
    pub fn inject_raw(&mut self, to: &str, interface: usize, datagram: Datagram) {
        let arrival = Arrival { node: self.id(to), interface, datagram: Rc::new(datagram) };
        self.sim.medium.schedule(self.sim.now, arrival);
        self.sim.run_until(self.sim.now);
    }
}

impl Sent {
    #[track_caller]
    pub fn packet(&self) -> Packet {
        wire::decode(&self.datagram.payload, &mut LsaPool::default()).unwrap().packet
    }
}

/// A topology whose text may be indented as a whole.
#[track_caller]
pub fn parse(text: &str) -> Topology {
    match topology::parse(unindented(text), &Overrides::default()) {
        Ok(topology) => topology,
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
pub fn action(topology: &str, event: &str) -> Action {
    let text = format!("{}\nevents: [{{at: 0s, {event}}}]", unindented(topology));
    parse(&text).events.remove(0).action.expect("an event with an action")
}

/// The first line may begin right after the string's opening quote.
fn unindented(text: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let later = text.lines().skip(1).filter(|line| !line.trim().is_empty());
    let margin = later.map(indent).min().unwrap_or(0);
    let lines = text.lines().map(|line| &line[indent(line).min(margin)..]);
    lines.collect::<Vec<_>>().join("\n")
}
