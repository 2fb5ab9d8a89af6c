//! The faults in force: what a topology's events have changed so far.

use crate::topology::{Action, LinkId, NodeId, Probability, Topology};
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conditions {
    /// By node. A router that has yet to boot counts as running: convergence waits for it.
    running: Vec<bool>,
    links: Vec<LinkCondition>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkCondition {
    /// In the order of the link's ends.
    pub ends: Vec<EndCondition>,
    pub loss: Probability,
    pub delay: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EndCondition {
    pub node: NodeId,
    pub carrier: bool,
    /// All that this end sends is lost in silence.
    pub cut: bool,
    pub cost: u16,
}

impl Conditions {
    /// The topology as written, before any event.
    pub fn new(topology: &Topology) -> Self {
        let links = topology.links.iter().map(|link| LinkCondition {
            ends: (link.ends.iter())
                .map(|end| EndCondition {
                    node: end.node,
                    carrier: true,
                    cut: false,
                    cost: end.interface.cost,
                })
                .collect(),
            loss: link.loss,
            delay: link.delay,
        });
        let running = topology.nodes.iter().map(|node| node.kind.is_router()).collect();
        Self { running, links: links.collect() }
    }

    pub fn apply(&mut self, action: &Action) {
        match action {
            Action::LinkDown { link, nodes } => self.links[*link].set_carrier(nodes, false),
            Action::LinkUp { link, nodes } => {
                self.links[*link].set_carrier(nodes, true);
                self.links[*link].ends.iter_mut().for_each(|end| end.cut = false);
            }
            Action::LinkCut { link, from } => {
                for end in &mut self.links[*link].ends {
                    end.cut |= from.is_none_or(|node| node == end.node);
                }
            }
            Action::LinkSet { link, change } => {
                let link = &mut self.links[*link];
                link.loss = change.loss.unwrap_or(link.loss);
                link.delay = change.delay.unwrap_or(link.delay);
                for &(node, cost) in &change.costs {
                    let at_node = link.ends.iter_mut().filter(|end| end.node == node);
                    at_node.for_each(|end| end.cost = cost);
                }
            }
            Action::NodeStop { node, .. } => self.running[*node] = false,
            Action::NodeStart { node } => self.running[*node] = true,
        }
    }

    /// The same paths, with no delay, and no loss where anything gets through.
    pub fn flawless(&self) -> Self {
        let mut conditions = self.clone();
        for link in conditions.links.iter_mut().filter(|link| link.loss < Probability::ALWAYS) {
            (link.loss, link.delay) = (Probability::NEVER, Duration::ZERO);
        }
        conditions
    }

    /// Whether OSPF runs in the node, which in a host it never does.
    pub fn is_running(&self, node: NodeId) -> bool {
        self.running[node]
    }

    pub fn link(&self, link: LinkId) -> &LinkCondition {
        &self.links[link]
    }
}

impl LinkCondition {
    /// Whether anything that end `from` sends can reach end `to`.
    pub fn carries(&self, from: usize, to: usize) -> bool {
        let (from, to) = (self.ends[from], self.ends[to]);
        from.carrier && to.carrier && !from.cut && self.loss < Probability::ALWAYS
    }

    /// A wire has one carrier; on a LAN each end has its own.
    fn set_carrier(&mut self, nodes: &[NodeId], carrier: bool) {
        let every_end = self.ends.len() <= 2 || nodes.is_empty();
        for end in self.ends.iter_mut().filter(|end| every_end || nodes.contains(&end.node)) {
            end.carrier = carrier;
        }
    }
}
