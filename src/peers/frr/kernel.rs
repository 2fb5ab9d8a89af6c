//! The kernel routes from which FRR and Quagga redistribute a node's externals.
//!
//! Static routes would need a third daemon, which takes minutes to read ten thousand.

use super::externals::RouteMap;
use crate::lab::linux::netlink::{Batch, CREATE, Netlink};
use crate::lab::linux::routes::ALREADY_GONE;
use crate::peers::{Daemon, Spec};
use crate::router::config::External;
use nix::errno::Errno;
use std::io;
use std::net::Ipv4Addr;

/// Above those of attached networks and of routes that the user adds.
const METRIC: u32 = 1000;
const LOOPBACK: u32 = 1;
const RTNH_F_ONLINK: u32 = 4;

/// Dropping it removes the routes.
pub struct Planted {
    netlink: Netlink,
    add: Batch,
    remove: Batch,
}

impl Planted {
    pub fn new(netlink: Netlink, spec: &Spec) -> Self {
        let (mut add, mut remove) = (Batch::default(), Batch::default());
        let route_map = RouteMap::new(&spec.config.externals, true);
        for external in &spec.config.externals {
            add_route(&mut add, spec.daemon, external, route_map.marker(external));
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

fn add_route(batch: &mut Batch, daemon: Daemon, external: &External, marker: Option<Ipv4Addr>) {
    let mut attributes = vec![
        (libc::RTA_DST, external.prefix.network().octets()),
        (libc::RTA_PRIORITY, METRIC.to_ne_bytes()),
    ];
    let gateway = external.forwarding.or(marker);
    attributes.extend(gateway.map(|gateway| (libc::RTA_GATEWAY, gateway.octets())));
    // Quagga does not see a blackhole route.
    let blackhole = gateway.is_none() && daemon != Daemon::Quagga;
    if !blackhole && external.forwarding.is_none() {
        attributes.push((libc::RTA_OIF, LOOPBACK.to_ne_bytes()));
    }
    let kind = if blackhole { libc::RTN_BLACKHOLE } else { libc::RTN_UNICAST };
    let (family, length) = (libc::AF_INET as u8, external.prefix.prefix_len());
    let place = [libc::RT_TABLE_MAIN, libc::RTPROT_BOOT, libc::RT_SCOPE_UNIVERSE, kind];
    let flags = if marker.is_some() { RTNH_F_ONLINK } else { 0 };
    let header = [[family, length, 0, 0], place, flags.to_ne_bytes()];
    let attributes: Vec<_> = attributes.iter().map(|(name, value)| (*name, &value[..])).collect();
    batch.push_packed(libc::RTM_NEWROUTE, CREATE, header.as_flattened(), &attributes);
}
