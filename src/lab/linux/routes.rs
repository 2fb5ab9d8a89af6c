//! The main routing table and its nexthop objects: requests that change them, and reading them.

use super::netlink::{self, Batch, CREATE, Netlink, REPLACE};
use ipnet::Ipv4Net;
use nix::errno::Errno;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::io;
use std::net::Ipv4Addr;

/// `RTPROT_OSPF`, which FRR uses too.
pub const OSPF: u8 = 188;
/// Ours and FRR's, Quagga's and BIRD's.
pub const ANY_ROUTER: [u8; 3] = [OSPF, 11, 12];

/// FRR's. It lets attached networks and static routes, at 0, win.
const METRIC: u32 = 20;
/// The sizes of `struct rtmsg`, `struct rtnexthop` and `struct nhmsg`.
const ROUTE_HEADER: usize = 12;
const PATH_HEADER: usize = 8;
const NEXTHOP_HEADER: usize = 8;

// From linux/rtnetlink.h and linux/nexthop.h.
const RTA_NH_ID: u16 = 30;
const RTM_NEWNEXTHOP: u16 = 104;
const RTM_DELNEXTHOP: u16 = 105;
const RTM_GETNEXTHOP: u16 = 106;
const NHA_ID: u16 = 1;
const NHA_GROUP: u16 = 2;
const NHA_OIF: u16 = 5;
const NHA_GATEWAY: u16 = 6;
const RTNH_F_DEAD: u8 = 1;
const RTNH_F_ONLINK: u32 = 4;
const RTNH_F_LINKDOWN: u8 = 16;

/// What the kernel says of deleting what it has already dropped.
pub const ALREADY_GONE: [Errno; 2] = [Errno::ESRCH, Errno::ENOENT];

fn route_header(prefix: Ipv4Net, protocol: u8, scope: u8, kind: u8) -> [u8; ROUTE_HEADER] {
    let (family, table) = (libc::AF_INET as u8, libc::RT_TABLE_MAIN);
    [family, prefix.prefix_len(), 0, 0, table, protocol, scope, kind, 0, 0, 0, 0]
}

fn nexthop_header(family: i32, protocol: u8, flags: u32) -> [u8; NEXTHOP_HEADER] {
    let mut header = [family as u8, 0, protocol, 0, 0, 0, 0, 0];
    header[4..].copy_from_slice(&flags.to_ne_bytes());
    header
}

impl Batch {
    pub fn set_route(&mut self, prefix: Ipv4Net, nexthop: u32) {
        let header = route_header(prefix, OSPF, libc::RT_SCOPE_UNIVERSE, libc::RTN_UNICAST);
        let attributes: [(u16, &[u8]); 3] = [
            (libc::RTA_DST, &prefix.network().octets()),
            (libc::RTA_PRIORITY, &METRIC.to_ne_bytes()),
            (RTA_NH_ID, &nexthop.to_ne_bytes()),
        ];
        self.push_packed(libc::RTM_NEWROUTE, REPLACE, &header, &attributes);
    }

    pub fn set_blackhole(&mut self, prefix: Ipv4Net) {
        let header = route_header(prefix, OSPF, libc::RT_SCOPE_UNIVERSE, libc::RTN_BLACKHOLE);
        let attributes: [(u16, &[u8]); 2] = [
            (libc::RTA_DST, &prefix.network().octets()),
            (libc::RTA_PRIORITY, &METRIC.to_ne_bytes()),
        ];
        self.push_packed(libc::RTM_NEWROUTE, REPLACE, &header, &attributes);
    }

    pub fn delete_route(&mut self, prefix: Ipv4Net, protocol: u8) {
        let header = route_header(prefix, protocol, libc::RT_SCOPE_NOWHERE, libc::RTN_UNSPEC);
        let destination = prefix.network().octets();
        self.push_packed(libc::RTM_DELROUTE, 0, &header, &[(libc::RTA_DST, &destination)]);
    }

    pub fn set_default_route(&mut self, gateway: Ipv4Addr) {
        let (protocol, scope) = (libc::RTPROT_STATIC, libc::RT_SCOPE_UNIVERSE);
        let header = route_header(Ipv4Net::default(), protocol, scope, libc::RTN_UNICAST);
        let gateway = gateway.octets();
        self.push_packed(libc::RTM_NEWROUTE, REPLACE, &header, &[(libc::RTA_GATEWAY, &gateway)]);
    }

    /// `foreign` is for a gateway outside the interface's subnet, as a point-to-point link allows.
    pub fn add_nexthop(&mut self, id: u32, interface: u32, gateway: Ipv4Addr, foreign: bool) {
        let header = nexthop_header(libc::AF_INET, OSPF, if foreign { RTNH_F_ONLINK } else { 0 });
        let attributes: [(u16, &[u8]); 3] = [
            (NHA_ID, &id.to_ne_bytes()),
            (NHA_OIF, &interface.to_ne_bytes()),
            (NHA_GATEWAY, &gateway.octets()),
        ];
        let count = if gateway.is_unspecified() { 2 } else { 3 };
        self.push_packed(RTM_NEWNEXTHOP, CREATE, &header, &attributes[..count]);
    }

    pub fn add_nexthop_group(&mut self, id: u32, members: &[u32]) {
        // Each is a `struct nexthop_grp`, whose weight of 0 means 1.
        let group: Vec<u8> =
            members.iter().flat_map(|&id| [id, 0]).flat_map(u32::to_ne_bytes).collect();
        let header = nexthop_header(libc::AF_UNSPEC, OSPF, 0);
        let attributes: [(u16, &[u8]); 2] = [(NHA_ID, &id.to_ne_bytes()), (NHA_GROUP, &group)];
        self.push_packed(RTM_NEWNEXTHOP, CREATE, &header, &attributes);
    }

    /// The routes that use it go with it.
    pub fn delete_nexthop(&mut self, id: u32) {
        self.push_packed(RTM_DELNEXTHOP, 0, &[0; NEXTHOP_HEADER], &[(NHA_ID, &id.to_ne_bytes())]);
    }
}

/// A route that a router has installed, with the gateways that can be used.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KernelRoute {
    pub prefix: Ipv4Net,
    pub gateways: Vec<Ipv4Addr>,
}

pub type Gateways = SmallVec<[Ipv4Addr; 4]>;

/// The routes through gateways that any kind of router has installed.
pub fn installed(netlink: &mut Netlink) -> io::Result<Vec<(Ipv4Net, Gateways)>> {
    let mut found = Vec::new();
    visit_routes(netlink, &ANY_ROUTER, |prefix, body| {
        let gateways = gateways(body);
        if !gateways.is_empty() {
            found.push((prefix, gateways));
        }
    })?;
    Ok(found)
}

/// Removes every route and nexthop object of these protocols.
pub fn flush(netlink: &mut Netlink, protocols: &[u8]) -> io::Result<()> {
    let mut ids = Vec::new();
    netlink.dump(RTM_GETNEXTHOP, &[0; NEXTHOP_HEADER], |body| {
        let id = netlink::attributes(body, NEXTHOP_HEADER).find(|&(kind, _)| kind == NHA_ID);
        ids.extend(
            id.filter(|_| protocols.contains(&body[2])).and_then(|id| netlink::number(id.1)),
        );
    })?;
    let mut batch = Batch::default();
    visit_routes(netlink, protocols, |prefix, body| batch.delete_route(prefix, body[5]))?;
    // Groups come after their members; taking a member out of a group makes the kernel wait.
    ids.iter().rev().for_each(|&id| batch.delete_nexthop(id));
    netlink.execute_ignoring(&batch, &ALREADY_GONE)
}

fn visit_routes(
    netlink: &mut Netlink,
    protocols: &[u8],
    mut visit: impl FnMut(Ipv4Net, &[u8]),
) -> io::Result<()> {
    let mut request = [0; ROUTE_HEADER];
    request[0] = libc::AF_INET as u8;
    netlink.dump(libc::RTM_GETROUTE, &request, |body| {
        let Some(&[_, length, _, _, table, protocol]) = body.first_chunk() else { return };
        if table != libc::RT_TABLE_MAIN || !protocols.contains(&protocol) {
            return;
        }
        let network = find_address(body, ROUTE_HEADER, libc::RTA_DST);
        if let Ok(prefix) = Ipv4Net::new(network.unwrap_or(Ipv4Addr::UNSPECIFIED), length) {
            visit(prefix, body);
        }
    })
}

fn find_address(body: &[u8], fixed: usize, wanted: u16) -> Option<Ipv4Addr> {
    netlink::address(netlink::attributes(body, fixed).find(|&(kind, _)| kind == wanted)?.1)
}

fn gateways(body: &[u8]) -> Gateways {
    let usable = |path: &&[u8]| path[2] & (RTNH_F_DEAD | RTNH_F_LINKDOWN) == 0;
    let mut found = Gateways::new();
    for (kind, value) in netlink::attributes(body, ROUTE_HEADER) {
        match kind {
            libc::RTA_GATEWAY => found.extend(netlink::address(value)),
            libc::RTA_MULTIPATH => found.extend(
                netlink::records(value)
                    .filter(usable)
                    .filter_map(|path| find_address(path, PATH_HEADER, libc::RTA_GATEWAY)),
            ),
            _ => {}
        }
    }
    // Over a virtual link FRR lists a gateway twice.
    found.sort_unstable();
    found.dedup();
    found
}
