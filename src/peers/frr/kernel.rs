//! The kernel routes from which FRR and Quagga redistribute a node's externals.
//!
//! Static routes would need a third daemon, which takes minutes to read ten thousand.

use crate::lab::linux::netlink::{Batch, CREATE, Netlink};
use crate::lab::linux::routes::ALREADY_GONE;
use crate::peers::{Daemon, Spec};
use crate::router::config::External;
use nix::errno::Errno;
use std::io;

/// Above those of attached networks and of routes that the user adds.
const METRIC: u32 = 1000;
const LOOPBACK: u32 = 1;

/// Dropping it removes the routes.
pub struct Planted {
    netlink: Netlink,
    add: Batch,
    remove: Batch,
}

impl Planted {
    pub fn new(netlink: Netlink, spec: &Spec) -> Self {
        let (mut add, mut remove) = (Batch::default(), Batch::default());
        for external in &spec.config.externals {
            add_route(&mut add, spec.daemon, external);
            remove.delete_route(external.prefix, libc::RTPROT_BOOT);
        }
        Self { netlink, add, remove }
    }

    /// Adds those that are missing. The kernel drops a route when its gateway's link goes down.
    pub fn plant(&mut self) -> io::Result<()> {
        let harmless = [Errno::EEXIST, Errno::ENETUNREACH, Errno::ENETDOWN];
        self.netlink.execute_ignoring(&self.add, &harmless)
    }
}

impl Drop for Planted {
    fn drop(&mut self) {
        let _ = self.netlink.execute_ignoring(&self.remove, &ALREADY_GONE);
    }
}

fn add_route(batch: &mut Batch, daemon: Daemon, external: &External) {
    let (kind, next_hop) = match (external.forwarding, daemon) {
        (Some(gateway), _) => (libc::RTN_UNICAST, Some((libc::RTA_GATEWAY, gateway.octets()))),
        // Quagga does not see a blackhole route.
        (None, Daemon::Quagga) => {
            (libc::RTN_UNICAST, Some((libc::RTA_OIF, LOOPBACK.to_ne_bytes())))
        }
        (None, _) => (libc::RTN_BLACKHOLE, None),
    };
    let (family, length) = (libc::AF_INET as u8, external.prefix.prefix_len());
    let (table, protocol, scope) =
        (libc::RT_TABLE_MAIN, libc::RTPROT_BOOT, libc::RT_SCOPE_UNIVERSE);
    let header = [family, length, 0, 0, table, protocol, scope, kind, 0, 0, 0, 0];
    let own = [
        (libc::RTA_DST, external.prefix.network().octets()),
        (libc::RTA_PRIORITY, METRIC.to_ne_bytes()),
    ];
    let attributes = own.iter().chain(&next_hop).map(|(name, value)| (*name, &value[..]));
    batch.push_packed(libc::RTM_NEWROUTE, CREATE, &header, &attributes.collect::<Vec<_>>());
}
