//! The lab as the tap sees it.

use crate::lab::linux::namespace::{Namespace, in_parallel};
use crate::topology::{NodeId, Topology};
use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;

pub struct Wiring {
    pub topology: Topology,
    /// One for each node.
    pub namespaces: Vec<PathBuf>,
}

impl Wiring {
    /// Runs `job` in a node's namespace, where the sockets that it opens stay.
    pub fn within<T: Send>(
        &self,
        node: NodeId,
        job: impl FnOnce() -> io::Result<T> + Send,
    ) -> io::Result<T> {
        Namespace::open(&self.namespaces[node])?.run(job)
    }

    pub fn within_each<T: Send>(
        &self,
        nodes: BTreeSet<NodeId>,
        job: impl Fn(NodeId) -> io::Result<T> + Sync,
    ) -> io::Result<Vec<T>> {
        in_parallel(nodes, |node| {
            Namespace::open(&self.namespaces[node])?.enter()?;
            job(node)
        })
    }
}
