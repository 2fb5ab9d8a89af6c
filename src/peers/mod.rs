//! FRR, BIRD and Quagga: their configs, their processes and their tables.

mod bird;
mod control;
mod frr;
mod launch;
mod limits;
mod peer;
mod programs;
mod rows;
mod tables;
mod text;

pub use peer::Peer;

use crate::router::config::RouterConfig;
use crate::topology::{Kind, NodeId, Topology};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Daemon {
    Frr,
    Bird,
    Quagga,
}

impl Daemon {
    /// The environment variable that names the folder of its programs.
    fn folder_variable(self) -> &'static str {
        match self {
            Self::Frr => "OSPF_NS_FRR",
            Self::Bird => "OSPF_NS_BIRD",
            Self::Quagga => "OSPF_NS_QUAGGA",
        }
    }
}

impl fmt::Display for Daemon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Frr => "FRR",
            Self::Bird => "BIRD",
            Self::Quagga => "Quagga",
        })
    }
}

/// All that one peer is told.
#[derive(Clone, Debug)]
pub struct Spec {
    pub daemon: Daemon,
    /// The node's name, for messages only.
    pub node: String,
    pub config: RouterConfig,
    /// The user's own lines of config.
    pub extra: String,
    /// Whether BIRD logs every event, which in a large lab would slow it.
    pub verbose: bool,
    /// Why the daemon cannot take its place in this network, whatever its own settings.
    obstacle: Option<String>,
}

impl Spec {
    /// `None` if the node is not a peer.
    pub fn of(topology: &Topology, id: NodeId) -> Option<Self> {
        let node = &topology.nodes[id];
        let daemon = match node.kind {
            Kind::Frr => Daemon::Frr,
            Kind::Bird => Daemon::Bird,
            Kind::Quagga => Daemon::Quagga,
            _ => return None,
        };
        let extra = node.config.clone().unwrap_or_default();
        let (config, verbose) = (topology.router_config(id), topology.routers().nth(16).is_none());
        let obstacle = limits::surroundings(daemon, topology, id).err();
        Some(Self { daemon, node: node.name.clone(), config, extra, verbose, obstacle })
    }

    fn admit(&self) -> Result<(), Error> {
        let verdict =
            self.obstacle.clone().map_or_else(|| limits::admit(self.daemon, &self.config), Err);
        verdict.map_err(|reason| self.refusal(reason))
    }

    fn refusal(&self, reason: String) -> Error {
        Error::Unsupported { node: self.node.clone(), daemon: self.daemon, reason }
    }

    fn failure(&self, cause: impl fmt::Display) -> Error {
        Error::Failed { node: self.node.clone(), daemon: self.daemon, cause: cause.to_string() }
    }

    /// The config of each program that runs in the node, in the order in which they start.
    fn files(&self) -> Vec<(&'static str, String)> {
        match self.daemon {
            Daemon::Bird => vec![("bird", bird::config::file(self))],
            Daemon::Frr | Daemon::Quagga => frr::config::files(self),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Missing(String),
    #[error("node `{node}`: {daemon} cannot {reason}")]
    Unsupported { node: String, daemon: Daemon, reason: String },
    #[error("node `{node}`: {daemon} {cause}")]
    Failed { node: String, daemon: Daemon, cause: String },
}

/// Refuses, before anything is made, a setting that the daemon lacks or a daemon that is missing.
pub fn check(spec: &Spec) -> Result<(), Error> {
    spec.admit()?;
    spec.files().iter().try_for_each(|(name, _)| programs::find(spec.daemon, name).map(drop))
}

/// One config file that stands alone, for a daemon that somebody else starts. It holds the keys.
pub fn render(spec: &Spec) -> Result<String, Error> {
    spec.admit()?;
    Ok(match spec.daemon {
        Daemon::Bird => bird::config::file(spec),
        Daemon::Frr | Daemon::Quagga => frr::config::integrated(spec),
    })
}
