//! Whether the lab has converged. The cheap questions come first, so that a thousand kernels are
//! read only when the answer is likely to be yes.

use super::session::Session;
use crate::base::Time;
use crate::lab::error::Result;
use crate::lab::linux::namespace::in_parallel;
use crate::lab::linux::netlink::Netlink;
use crate::lab::linux::{process, routes};
use crate::lab::network::Network;
use crate::lab::protocol::Progress;
use crate::lab::routing::Driver;
use crate::scenario::{Gap, Heard, Implied};
use crate::topology::NodeId;
use std::sync::Arc;
use std::time::{Duration, Instant};

const SHORTEST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Judge {
    pub progress: Progress,
    /// Worked out when first needed after a disturbance.
    implied: Option<Arc<Implied>>,
    /// The node that was last found wanting is looked at first.
    suspect: NodeId,
    pub boot_failure: Option<String>,
}

impl Judge {
    pub fn disturb(&mut self, now: Time) {
        self.progress = Progress { converged: None, since: now, awaited: "a first look".into() };
        self.implied = None;
    }
}

type Check = std::result::Result<(), Gap>;

fn first(gaps: Vec<Gap>) -> Check {
    gaps.into_iter().next().map_or(Ok(()), Err)
}

/// It moves this thread into the node's namespace.
pub fn kernel_gaps(network: &Network, implied: &Implied, node: NodeId) -> Vec<Gap> {
    let namespace = &network.namespaces[node];
    match namespace.enter().and_then(|()| routes::installed(&mut Netlink::open()?)) {
        Ok(table) => implied.route_gaps(node, table),
        Err(error) => {
            vec![Gap { node, message: format!("cannot read a kernel's routes: {error}") }]
        }
    }
}

impl Session {
    /// Does what is due, and says how long until more is. `None` once the lab has converged.
    pub fn attend(&mut self) -> Option<Duration> {
        if self.judge.progress.converged.is_some() {
            return None;
        }
        let next_boot = self.boot_those_due();
        let (now, started) = (self.clock.now(), Instant::now());
        self.forget_old_evidence();
        match self.check() {
            Ok(()) => {
                self.judge.progress.converged = Some(now);
                self.observers.flush();
                self.forget_old_evidence();
                process::return_free_memory();
                return None;
            }
            Err(gap) => self.note(gap),
        }
        // The time reported is right to 2%, unless looking would take more than a tenth of it.
        let pause = (now.since(self.judge.progress.since) / 50).max(started.elapsed() * 10);
        Some(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE).min(next_boot.since(self.clock.now())))
    }

    /// Looks again at a lab that had converged: anyone can change it through `exec`.
    pub fn doubt(&mut self) -> Result<()> {
        self.reap();
        if self.judge.progress.converged.is_some()
            && let Err(gap) = self.check()
        {
            self.judge.disturb(self.clock.now());
            self.note(gap);
        }
        Ok(())
    }

    fn note(&mut self, gap: Gap) {
        self.judge.suspect = gap.node;
        self.judge.progress.awaited = gap.message;
    }

    pub fn implied(&mut self) -> Arc<Implied> {
        let make = || Arc::new(Implied::new(&self.topology, &self.conditions));
        self.judge.implied.get_or_insert_with(make).clone()
    }

    fn check(&mut self) -> Check {
        first(self.absentees())?;
        first(self.unsettled(1))?;
        let implied = self.implied();
        first(self.our_neighbour_gaps(&implied, 1))?;

        let network = &self.network;
        let kernel = |node| first(kernel_gaps(network, &implied, node));
        let suspect = self.judge.suspect;
        in_parallel([suspect], kernel)?;
        let others = self.topology.routers().filter(|&node| node != suspect);
        in_parallel(others.collect::<Vec<_>>(), kernel)?;

        let mut peers: Vec<_> = self.peers.keys().copied().collect();
        peers.sort_by_key(|&node| node != suspect);
        peers.into_iter().try_for_each(|node| first(self.peer_neighbour_gaps(&implied, node)))?;
        first(self.unsettled(1))
    }

    /// The routers that should be running and are not.
    pub fn absentees(&self) -> Vec<Gap> {
        let nodes = &self.topology.nodes;
        let waiting = self.waiting.iter().map(|&node| {
            let message =
                format!("{} boots {:?} after the start", nodes[node].name, nodes[node].boot);
            Gap { node, message }
        });
        let crashed = self.peers.iter().filter_map(|(&node, daemons)| {
            let (name, crash) = (&nodes[node].name, daemons.crash.as_ref()?);
            let logs = self.folder.of_node(name);
            let advice =
                format!("its logs are in {}, and `ospf-ns node start` restarts it", logs.display());
            Some(Gap { node, message: format!("{name}'s {crash}; {advice}") })
        });
        crashed.chain(waiting).collect()
    }

    /// Our routers that still have something to do.
    pub fn unsettled(&self, most: usize) -> Vec<Gap> {
        let look =
            |driver: &Driver| (!driver.is_settled()).then(|| (driver.node, driver.pending()));
        let gap = |(node, pending): (NodeId, String)| Gap {
            node,
            message: format!("{} {pending}", self.topology.nodes[node].name),
        };
        self.workers.survey(most, look).into_iter().map(gap).collect()
    }

    pub fn our_neighbour_gaps(&self, implied: &Arc<Implied>, most: usize) -> Vec<Gap> {
        let (implied, clock) = (implied.clone(), self.clock);
        let look = move |driver: &Driver| {
            let neighbours = driver.router.neighbours(clock.now());
            let gaps = implied.neighbour_gaps(driver.node, neighbours.iter().map(Heard::from));
            Some(gaps).filter(|gaps| !gaps.is_empty())
        };
        self.workers.survey(most, look).into_iter().flatten().collect()
    }

    pub fn peer_neighbour_gaps(&self, implied: &Implied, node: NodeId) -> Vec<Gap> {
        match self.neighbours(node) {
            Ok(neighbours) => implied.neighbour_gaps(node, neighbours.iter().map(Heard::from)),
            Err(error) => vec![Gap { node, message: error.to_string() }],
        }
    }
}
