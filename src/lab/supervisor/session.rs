//! One set of routers in a lab's namespaces, and the faults applied to them.

use super::daemons::Daemons;
use super::explain::Evidence;
use super::judge::Judge;
use crate::base::Time;
use crate::lab::error::{Context, Error, Result};
use crate::lab::linux::namespace::{in_parallel, on_threads, processors};
use crate::lab::linux::netlink::Netlink;
use crate::lab::linux::routes;
use crate::lab::network::Network;
use crate::lab::output;
use crate::lab::protocol::{Activity, LiveStatus, NodeState, Start};
use crate::lab::routing::{Attachment, Clock, Driver, Observers, Workers, log};
use crate::lab::state::Folder;
use crate::peers::{self, Peer, Spec};
use crate::router::{LsaView, NeighbourView, RefusalView, RouteView, Router};
use crate::scenario::Conditions;
use crate::tap::{Capture, Tap};
use crate::topology::{Action, LinkId, NodeId, Topology};
use crate::trace::EventWriter;
use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;
use std::time::Duration;

pub struct Session {
    /// As written: `conditions` has what has changed since.
    pub topology: Topology,
    pub conditions: Conditions,
    pub network: Arc<Network>,
    pub folder: Folder,
    pub clock: Clock,
    pub workers: Workers,
    pub peers: BTreeMap<NodeId, Daemons>,
    /// The routers whose boot time is still to come.
    pub waiting: Vec<NodeId>,
    pub tap: Tap,
    pub observers: Observers,
    capture: Option<Capture>,
    pub judge: Judge,
    pub evidence: Option<Evidence>,
}

impl Session {
    pub fn start(
        start: Start,
        files: Vec<File>,
        network: &Arc<Network>,
        folder: &Folder,
    ) -> Result<Self> {
        let tap =
            Tap::new(&start.topology, network.namespaces.iter().map(|ns| ns.path()).collect());
        let (capture, observers) = observe(&start, files, &tap).cannot("start recording")?;
        let topology = start.topology;
        let is_scripted = !topology.script.is_empty();
        let (prompt, waiting): (Vec<_>, Vec<_>) = topology
            .routers()
            .partition(|&node| is_scripted || topology.nodes[node].boot.is_zero());
        // Every socket is open before any router starts, so that no first Hello is missed.
        let attachments = attach(&topology, network, &prompt)?;
        let peer = |node: NodeId| {
            let (home, namespace) =
                (folder.of_node(&topology.nodes[node].name), &network.namespaces[node]);
            Some((
                node,
                Daemons::new(Peer::new(Spec::of(&topology, node)?, home, namespace.path())),
            ))
        };
        if !is_scripted {
            tap.impair_as_written().map_err(Error::new)?;
        }
        let clock = Clock::start();
        let mut session = Self {
            conditions: Conditions::new(&topology),
            network: network.clone(),
            folder: folder.clone(),
            clock,
            workers: Workers::start(topology.nodes.len(), clock, &observers, || network.monitor())
                .cannot("start routers")?,
            peers: topology.routers().filter_map(peer).collect(),
            waiting,
            tap,
            observers,
            capture,
            judge: Judge::default(),
            evidence: None,
            topology,
        };
        if is_scripted {
            session.replay(attachments)?;
        } else {
            session.launch(attachments, &prompt)?;
        }
        Ok(session)
    }

    /// A router that boots now, with the costs that are in force.
    pub fn new_router(&self, node: NodeId) -> Router {
        let mut config = self.topology.router_config(node);
        for (interface, &(link, end)) in
            config.interfaces.iter_mut().zip(&self.topology.nodes[node].ports)
        {
            interface.cost = self.conditions.link(link).ends[end].cost;
        }
        Driver::boot(config, self.clock)
    }

    pub fn new_driver(&self, node: NodeId, router: Router, attachment: Attachment) -> Driver {
        Driver::new(
            node,
            &self.topology.nodes[node].name,
            router,
            attachment,
            self.observers.clone(),
        )
    }

    /// Starts our routers, which have `attachments`, and then the peers among `nodes`.
    fn launch(&mut self, attachments: Vec<(NodeId, Attachment)>, nodes: &[NodeId]) -> Result<()> {
        let boot = |(node, attachment)| self.new_driver(node, self.new_router(node), attachment);
        self.workers.add(attachments.into_iter().map(boot).collect()).cannot("start routers")?;
        let peers = self.peers.iter_mut().filter(|(node, _)| nodes.contains(node));
        let peers: Vec<_> = peers.map(|(_, daemons)| daemons).collect();
        // Most of a start is spent waiting for a daemon's socket.
        on_threads(peers.len().min(4 * processors()), peers, Daemons::start).map(drop)
    }

    fn boot(&mut self, nodes: &[NodeId]) -> Result<()> {
        self.launch(attach(&self.topology, &self.network, nodes)?, nodes)
    }

    /// Boots the routers whose time has come, and says when the next one's does.
    pub fn boot_those_due(&mut self) -> Time {
        let now = self.clock.now();
        let boot_time = |node: NodeId| Time::from(self.topology.nodes[node].boot);
        let due: Vec<_> = self.waiting.extract_if(.., |node| boot_time(*node) <= now).collect();
        let next = self.waiting.iter().map(|&node| boot_time(node)).min();
        if !due.is_empty()
            && let Err(error) = self.boot(&due)
        {
            log::line(&error);
            self.judge.boot_failure = Some(error.to_string());
        }
        next.unwrap_or(Time::NEVER)
    }

    pub fn activity(&self, node: NodeId) -> Activity {
        if self.waiting.contains(&node) {
            Activity::Waiting
        } else if self.peers.get(&node).is_some_and(|daemons| daemons.crash.is_some()) {
            Activity::Crashed
        } else if self.conditions.is_running(node) || !self.topology.nodes[node].kind.is_router() {
            Activity::Running
        } else {
            Activity::Stopped
        }
    }

    pub fn reap(&mut self) {
        if self.peers.values_mut().fold(false, |found, daemons| daemons.reap() | found) {
            self.judge.disturb(self.clock.now());
        }
    }

    pub fn apply(&mut self, action: &Action) -> Result<Time> {
        let now = self.clock.now();
        self.tap.apply(action).map_err(Error::new)?;
        match action {
            Action::LinkDown { link, nodes } => {
                self.network.set_carrier(&self.topology, *link, nodes, false)?;
            }
            Action::LinkUp { link, nodes } => {
                self.network.set_carrier(&self.topology, *link, nodes, true)?;
                let ends = self.topology.links[*link].ends.iter();
                let peers = ends.filter_map(|end| self.running_peer(end.node));
                peers.filter_map(|peer| peer.link_came_up().err()).for_each(log::line);
            }
            Action::LinkCut { .. } => {}
            Action::LinkSet { link, change } => {
                change
                    .costs
                    .iter()
                    .try_for_each(|&(node, cost)| self.set_cost(*link, node, cost))?;
            }
            Action::NodeStop { node, killed } => self.stop_node(*node, *killed)?,
            Action::NodeStart { node } if self.activity(*node) == Activity::Running => {}
            Action::NodeStart { node } => {
                self.stop_node(*node, true)?;
                self.boot(&[*node])?;
            }
        }
        self.conditions.apply(action);
        self.judge.disturb(now);
        log::line(format_args!("{:.3} {}", now.as_secs_f64(), self.topology.describe(action)));
        Ok(now)
    }

    fn set_cost(&self, link: LinkId, node: NodeId, cost: u16) -> Result<()> {
        let Some(port) = self.topology.links[link].end_of(node).map(|end| end.port) else {
            return Ok(());
        };
        self.workers.with(node, move |driver, now| {
            driver.router.set_cost(now, port, cost);
            driver.transmit(now);
        });
        let peer = self.peers.get(&node);
        peer.map_or(Ok(()), |daemons| daemons.peer.set_cost(port, cost)).map_err(Error::new)
    }

    fn stop_node(&mut self, node: NodeId, killed: bool) -> Result<()> {
        self.waiting.retain(|&other| other != node);
        if let Some(mut driver) = self.workers.take(node).filter(|_| !killed) {
            driver.say_goodbye(self.clock.now());
        }
        if let Some(daemons) = self.peers.get_mut(&node) {
            daemons.stop(killed);
        }
        self.flush_routes([node])
    }

    fn flush_routes(&self, nodes: impl IntoIterator<Item = NodeId, IntoIter: Send>) -> Result<()> {
        let network = &self.network;
        let flushed = in_parallel(nodes, |node| {
            network.namespaces[node].enter()?;
            routes::flush(&mut Netlink::open()?, &routes::ANY_ROUTER)
        });
        flushed.map(drop).cannot("remove a router's routes")
    }

    /// Stops every router and completes the files. Gives their warnings, and our routers.
    pub fn finish(&mut self) -> (Vec<String>, Vec<Driver>) {
        let routers = self.workers.stop();
        self.peers.clear();
        self.waiting.clear();
        self.evidence = None;
        let capture = self.capture.take().map(Capture::finish);
        let warnings = capture.iter().flat_map(|status| status.warnings());
        (warnings.chain(self.observers.trace_warning()).collect(), routers)
    }

    /// Leaves the namespaces as they were built, for the next session.
    pub fn restore_network(&self) -> Result<()> {
        self.tap.close();
        for link in 0..self.topology.links.len() {
            let ends = self.conditions.link(link).ends.iter();
            let unplugged: Vec<_> = ends.filter(|end| !end.carrier).map(|end| end.node).collect();
            if !unplugged.is_empty() {
                self.network.set_carrier(&self.topology, link, &unplugged, true)?;
            }
        }
        self.flush_routes(0..self.topology.nodes.len())
    }

    fn running_peer(&self, node: NodeId) -> Option<&Peer> {
        let daemons = self.peers.get(&node).filter(|_| self.activity(node) == Activity::Running);
        daemons.map(|daemons| &daemons.peer)
    }

    /// One of a router's tables. It is empty where no router runs.
    fn table<T: Send + 'static>(
        &self,
        node: NodeId,
        ours: fn(&Router, Time) -> Vec<T>,
        theirs: fn(&Peer) -> std::result::Result<Vec<T>, peers::Error>,
    ) -> Result<Vec<T>> {
        match self.running_peer(node) {
            Some(peer) => theirs(peer).map_err(Error::new),
            None => Ok(self
                .workers
                .with(node, move |it, now| ours(&it.router, now))
                .unwrap_or_default()),
        }
    }

    pub fn neighbours(&self, node: NodeId) -> Result<Vec<NeighbourView>> {
        self.table(node, Router::neighbours, Peer::neighbours)
    }

    pub fn lsdb(&self, node: NodeId) -> Result<Vec<LsaView>> {
        self.table(node, Router::lsdb, Peer::lsdb)
    }

    pub fn routes(&self, node: NodeId) -> Result<Vec<RouteView>> {
        self.table(node, |router, _| router.routes(), Peer::routes)
    }

    pub fn refusals(&self, node: NodeId) -> Vec<RefusalView> {
        self.workers.with(node, |driver, _| driver.router.refusals()).unwrap_or_default()
    }

    pub fn packets(&self) -> Result<[u64; 5]> {
        let capture = self.capture.as_ref().ok_or(Error::new("this lab does not count packets"))?;
        Ok(capture.status().by_type)
    }

    /// No path is slower than this.
    pub fn total_delay(&self) -> Duration {
        (0..self.topology.links.len()).map(|link| self.conditions.link(link).delay).sum()
    }

    pub fn warnings(&self) -> Vec<String> {
        let capture = self.capture.iter().flat_map(|capture| capture.status().warnings());
        capture.chain(self.observers.trace_warning()).collect()
    }

    pub fn status(&mut self) -> Result<LiveStatus> {
        self.doubt()?;
        let count = |driver: &Driver| Some((driver.node, driver.router.counters().clone()));
        let mut counters = BTreeMap::from_iter(self.workers.survey(usize::MAX, count));
        let nodes = self.topology.nodes.iter().map(|node| node.kind).enumerate();
        let state = |(id, kind)| NodeState {
            kind,
            activity: self.activity(id),
            counters: counters.remove(&id),
        };
        Ok(LiveStatus {
            now: self.clock.now(),
            progress: self.judge.progress.clone(),
            nodes: nodes.map(state).collect(),
            faults: (0..self.topology.links.len()).filter_map(|link| self.fault(link)).collect(),
            warnings: self.warnings(),
        })
    }

    fn fault(&self, link: LinkId) -> Option<String> {
        let condition = self.conditions.link(link);
        let mut parts = Vec::new();
        for (end, written) in condition.ends.iter().zip(&self.topology.links[link].ends) {
            let name = &self.topology.nodes[end.node].name;
            parts.extend((!end.carrier).then(|| format!("down at {name}")));
            parts.extend(end.cut.then(|| format!("cut from {name}")));
            parts.extend(
                (end.cost != written.interface.cost)
                    .then(|| format!("cost {} at {name}", end.cost)),
            );
        }
        parts.extend(
            (condition.loss.0 > 0).then(|| format!("loss {}%", f64::from(condition.loss.0) / 1e4)),
        );
        parts.extend((!condition.delay.is_zero()).then(|| format!("delay {:?}", condition.delay)));
        (!parts.is_empty())
            .then(|| format!("{}: {}", self.topology.link_name(link), parts.join(", ")))
    }
}

/// Starts the capture and the trace that `start` asks for.
fn observe(
    start: &Start,
    files: Vec<File>,
    tap: &Tap,
) -> std::io::Result<(Option<Capture>, Observers)> {
    let mut files = files.into_iter().map(output::begin);
    let pcap = start.pcap.then(|| files.next()).flatten().transpose()?;
    let capture =
        (start.pcap || start.count_packets).then(|| tap.capture(None, pcap)).transpose()?;
    let mut observers = Observers { tap: Some(tap.clone()), trace: None };
    if let Some(file) = files.next() {
        observers.start_trace(EventWriter::new(file?));
    }
    Ok((capture, observers))
}

/// Opens the sockets of those of `nodes` that run one of our kinds.
fn attach(
    topology: &Topology,
    network: &Network,
    nodes: &[NodeId],
) -> Result<Vec<(NodeId, Attachment)>> {
    let ours = nodes.iter().filter(|&&node| topology.nodes[node].kind.is_ours());
    in_parallel(ours, |&node| {
        let namespace = &network.namespaces[node];
        let open = |()| Attachment::open(&topology.router_config(node), namespace.path());
        let attempt = format_args!("open the sockets of {}", topology.nodes[node].name);
        Ok((node, namespace.enter().and_then(open).cannot(attempt)?))
    })
}
