//! What happens to a network and what should come of it: events, expectations and scripts.

use super::{ChosenDrop, LinkId, NodeId, Probability};
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Duration;

/// Events are played in the order written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub when: When,
    /// `None` if the event only checks something.
    pub action: Option<Action>,
    /// What must hold once the network has converged after this event.
    pub expect: Vec<Expectation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum When {
    /// This long after the lab's start, or at once if that has passed.
    At(Duration),
    /// This long after the previous event, or after the start if there is none.
    After(Duration),
    /// When the network has converged after all earlier events.
    Converged,
}

/// A fault or a repair, from a file or from the command line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Action {
    /// Carrier loss: on a LAN for the `nodes` that were named, otherwise for every end.
    LinkDown {
        link: LinkId,
        nodes: Vec<NodeId>,
    },
    /// Gives `nodes` their carrier back, and mends every cut of the link.
    LinkUp {
        link: LinkId,
        nodes: Vec<NodeId>,
    },
    /// Silently loses all that `from` sends on the link, or with `None` all that anyone does.
    LinkCut {
        link: LinkId,
        from: Option<NodeId>,
    },
    LinkSet {
        link: LinkId,
        change: LinkChange,
    },
    /// A router that is `killed` has no time to flush its LSAs.
    NodeStop {
        node: NodeId,
        killed: bool,
    },
    NodeStart {
        node: NodeId,
    },
}

/// What is `None` or empty stays as it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkChange {
    /// The new cost at each of these nodes' ends.
    pub costs: Vec<(NodeId, u16)>,
    pub loss: Option<Probability>,
    pub delay: Option<Duration>,
    /// Replaces the link's rules, and counts afresh.
    pub drops: Option<Vec<ChosenDrop>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Expectation {
    /// `via` is the whole set of next-hop nodes.
    Route {
        from: NodeId,
        to: Destination,
        via: Option<Vec<NodeId>>,
        cost: Option<u32>,
    },
    NoRoute {
        from: NodeId,
        to: Destination,
    },
    /// The state in which `node` holds `neighbour`. One that it does not list is `Down`.
    Neighbour {
        node: NodeId,
        neighbour: NodeId,
        state: NeighbourState,
        /// The neighbour's own role.
        role: Option<Role>,
    },
    Ping {
        from: NodeId,
        to: Destination,
        answered: bool,
    },
    /// The longest that convergence may take: after the event that holds this expectation, or at
    /// the top of the file after the start and after every event.
    Converged {
        within: Duration,
    },
    /// The network is broken on purpose, and has still not converged after this long.
    NotConverged {
        within: Duration,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Destination {
    /// `addr()` is what to ping and `trunc()` the route to look for: a router's loopback, a host's
    /// address with its subnet's length, or what was typed.
    pub address: Ipv4Net,
    /// The node that was named, if one was.
    pub node: Option<NodeId>,
}

/// RFC 2328 §10.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum NeighbourState {
    Down,
    Attempt,
    Init,
    TwoWay,
    ExStart,
    Exchange,
    Loading,
    Full,
}

impl fmt::Display for NeighbourState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TwoWay => f.pad("2-Way"),
            other => f.pad(&format!("{other:?}")),
        }
    }
}

/// A router's part in the election on a network, RFC 2328 §9.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Dr,
    Bdr,
    Other,
}

/// One step of a replay. While a script runs, nothing happens that it does not name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScriptStep {
    /// Since the start; never before the previous step.
    pub at: Duration,
    pub action: ScriptAction,
    /// The paper's line that the step should take, such as `DBD 15`.
    pub line: Option<String>,
}

impl ScriptStep {
    /// How long after the previous one a step without a time comes.
    pub const INTERVAL: Duration = Duration::from_millis(10);
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScriptAction {
    Boot(NodeId),
    Stop(NodeId),
    /// Runs a timer, whatever the time. Whoever replays the script knows the timers' names.
    Fire {
        node: NodeId,
        timer: String,
        peer: Option<NodeId>,
        link: Option<LinkId>,
    },
    /// `to` handles the oldest packet from `from` that waits on the link.
    Deliver {
        from: NodeId,
        to: NodeId,
        link: LinkId,
    },
    Lose {
        from: NodeId,
        to: NodeId,
        link: LinkId,
    },
    LinkDown(LinkId),
    LinkUp(LinkId),
}
