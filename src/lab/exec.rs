//! Moving this process into a node.

use super::Lab;
use super::error::{Context, Error, Result};
use super::linux::namespace::{Namespace, isolate_mounts};
use super::state::{self, NodeRecord};
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns};
use std::fs::File;
use std::path::Path;

impl Lab {
    /// Enters a node's network, marked so that `down` will end whatever is run next. The process
    /// must have one thread.
    pub fn enter(&self, name: &str) -> Result<()> {
        let node = self.node_named(name)?;
        let attempt = format!("enter {name}");
        let namespace = match &node.namespace {
            _ if self.record.is_from_before_reboot() => return Err(self.gone()),
            Some(published) => Namespace::open(&state::path_of(published)).cannot(&attempt)?,
            None => self.borrow_from_supervisor(node)?,
        };
        if namespace.cookie().cannot(&attempt)? != node.cookie {
            return Err("its namespace has been replaced").cannot(attempt);
        }
        isolate_mounts().cannot(&attempt)?;
        self.folder.mark(&self.record).cannot(&attempt)?;
        // So that /sys/class/net lists the node's interfaces. Some containers do not allow it.
        let _ = mount(Some("sysfs"), "/sys", Some("sysfs"), MsFlags::empty(), None::<&str>);
        Ok(())
    }

    fn node_named(&self, name: &str) -> Result<&NodeRecord> {
        let nodes = &self.record.nodes;
        nodes.iter().find(|node| node.name == name).ok_or_else(|| {
            match self.topology().map(|topology| topology.find_node(name)) {
                Ok(Err(with_suggestion)) => Error::new(with_suggestion),
                Err(error) if nodes.is_empty() => error,
                _ => Error::new(format!("lab `{}` has no node `{name}`", self.name())),
            }
        })
    }

    /// Without root only the supervisor holds the namespaces. Joins its user namespace too.
    fn borrow_from_supervisor(&self, node: &NodeRecord) -> Result<Namespace> {
        let supervisor = self.record.supervisor.filter(|supervisor| supervisor.find().is_some());
        let process = format!("/proc/{}", supervisor.ok_or_else(|| self.gone())?.pid);
        let path = format!("{process}/fd/{}", node.descriptor);
        let namespace = Namespace::open(Path::new(&path)).map_err(|_| self.gone())?;
        let users = File::open(format!("{process}/ns/user")).map_err(|_| self.gone())?;
        setns(users, CloneFlags::CLONE_NEWUSER).cannot("join the lab's user namespace")?;
        Ok(namespace)
    }
}
