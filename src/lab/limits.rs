//! The host's limits, checked before anything is made.

use super::error::{Context, Error, Result};
use super::network::LARGEST_PINNED_LAN;
use crate::topology::Topology;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use std::fs;

/// `BR_MAX_PORTS`, less the port number that is reserved.
const BRIDGE_PORTS: usize = 1023;

pub fn check(topology: &Topology) -> Result<()> {
    raise_open_files(topology)?;
    check_setting("user.max_net_namespaces", topology.nodes.len() + 1)?;
    if !nix::unistd::geteuid().is_root() {
        check_setting("user.max_user_namespaces", 1)?;
    }
    let sizes = || topology.links.iter().map(|link| link.ends.len());
    if let Some(size) = sizes().find(|&size| size > BRIDGE_PORTS) {
        let limit = format!("a Linux bridge has at most {BRIDGE_PORTS} ports");
        return Err(Error::new(format!("a LAN has {size} nodes, and {limit}; split it")));
    }
    // Each member of a large LAN learns the designated router and its backup, and they learn it.
    let learnt = sizes().filter(|&size| size > LARGEST_PINNED_LAN).map(|size| 4 * size).sum();
    check_setting("net.ipv4.neigh.default.gc_thresh3", learnt)?;
    check_memory(topology)
}

fn check_setting(name: &str, needed: usize) -> Result<()> {
    let text = fs::read_to_string(format!("/proc/sys/{}", name.replace('.', "/")));
    match text.ok().and_then(|text| text.trim().parse::<usize>().ok()) {
        Some(value) if value < needed => Err(Error::new(format!(
            "this lab needs {name} to be at least {needed}, and it is {value}; \
             run `sudo sysctl -w {name}={needed}`"
        ))),
        _ => Ok(()),
    }
}

/// Raises this process's limit, which the supervisor inherits, as far as it may go.
fn raise_open_files(topology: &Topology) -> Result<()> {
    // A node has its namespace, two sockets of its router's and one of a capture's. An end of an
    // impaired link has one more.
    let impaired = topology
        .links
        .iter()
        .filter(|link| link.loss.0 > 0 || !link.delay.is_zero() || !link.drops.is_empty());
    let needed =
        64 + 4 * topology.nodes.len() + impaired.map(|link| link.ends.len()).sum::<usize>();
    let needed = needed as u64;
    let (_, hard) = getrlimit(Resource::RLIMIT_NOFILE).cannot("read the limit on open files")?;
    let raise = |limit| setrlimit(Resource::RLIMIT_NOFILE, limit, limit);
    raise(hard.max(2 * needed)).or_else(|_| raise(hard.max(needed))).map_err(|_| {
        Error::new(format!(
            "this lab needs {needed} open files, and the hard limit is {hard}; \
             raise it with `ulimit -n {needed}` as root, or with `nofile` in limits.conf"
        ))
    })
}

/// Refuses only what cannot fit: every router's kernel holds a route to every prefix of its area.
fn check_memory(topology: &Topology) -> Result<()> {
    const BYTES_PER_NODE: u64 = 200_000;
    const BYTES_PER_ROUTE: u64 = 150;
    let routers = topology.routers().count() as u64;
    let is_flat = topology.areas.is_empty() && topology.parts().len() == 1;
    let routes = if is_flat { routers * (routers + topology.links.len() as u64) } else { 0 };
    let needed = (topology.nodes.len() as u64 * BYTES_PER_NODE + routes * BYTES_PER_ROUTE) >> 20;
    match available_mebibytes() {
        Some(available) if available < needed => Err(Error::new(format!(
            "this lab needs at least {needed} MiB of memory, and {available} MiB are available; \
             `ospf-ns sim` needs less"
        ))),
        _ => Ok(()),
    }
}

fn available_mebibytes() -> Option<u64> {
    let report = fs::read_to_string("/proc/meminfo").ok()?;
    let line = report.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? >> 10)
}
