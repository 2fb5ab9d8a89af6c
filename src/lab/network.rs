//! A topology's namespaces, veth pairs, bridges and addresses.

use super::error::{Context, Error, Result};
use super::linux::links::{self, Device, LOOPBACK};
use super::linux::monitor::Monitor;
use super::linux::namespace::{self, Namespace, in_parallel};
use super::linux::netlink::{Batch, Netlink};
use crate::topology::{End, Link, LinkId, NodeId, Topology};
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

/// On a larger LAN an entry for every pair costs more than ARP does.
pub const LARGEST_PINNED_LAN: usize = 256;
/// Above the tunnel devices that some kernels put in every namespace.
const FIRST_INDEX: u32 = 100;

/// A new namespace inherits some of these from the host.
const NODE_SETTINGS: [(&str, &str); 7] = [
    ("ipv6/conf/all/disable_ipv6", "1"),
    ("ipv4/conf/all/rp_filter", "0"),
    ("ipv4/conf/default/rp_filter", "0"),
    ("ipv4/conf/all/send_redirects", "0"),
    ("ipv4/conf/default/send_redirects", "0"),
    ("ipv4/igmp_link_local_mcast_reports", "0"),
    ("ipv4/ip_default_ttl", "255"),
];
const SWITCH_SETTINGS: [(&str, &str); 3] = [
    ("ipv6/conf/all/disable_ipv6", "1"),
    ("bridge/bridge-nf-call-iptables", "0"),
    ("bridge/bridge-nf-call-arptables", "0"),
];

pub struct Network {
    pub namespaces: Vec<Namespace>,
    /// Holds the LANs' bridges, the far ends of stub links, and the monitors.
    switch: Namespace,
    /// Each link's first interface index. Indexes are unique in the whole lab, because the kernel
    /// delays carrier changes by up to a second when the ends of a veth pair share one.
    first_indexes: Vec<u32>,
}

fn is_wire(link: &Link) -> bool {
    link.ends.len() == 2
}

impl Network {
    /// Makes the namespaces, still empty.
    pub fn new(topology: &Topology) -> Result<Self> {
        let namespaces = in_parallel(&topology.nodes, |node| {
            let made = create(&NODE_SETTINGS)?;
            namespace::set("ipv4/ip_forward", if node.kind.is_router() { "1" } else { "0" })?;
            // A peer joins two groups on each interface with one socket.
            if node.ports.len() > 8 {
                namespace::set("ipv4/igmp_max_memberships", &(node.ports.len() * 3).to_string())?;
            }
            Ok(made)
        });
        let namespaces = namespaces.map_err(explain_refusal)?;
        let switch =
            in_parallel([&SWITCH_SETTINGS[..]], create).map_err(explain_refusal)?.remove(0);
        let mut next = FIRST_INDEX;
        let mut take = |count: usize| {
            next += count as u32;
            next - count as u32
        };
        let sizes = topology.links.iter().map(|link| 2 * link.ends.len() + 1);
        let first_indexes = sizes.map(&mut take).collect();
        Ok(Self { namespaces, switch, first_indexes })
    }

    /// The interface at a link's end.
    fn index(&self, link: LinkId, end: usize) -> u32 {
        self.first_indexes[link] + 1 + 2 * end as u32
    }

    /// What that interface is plugged into, in the switch.
    fn port(&self, link: LinkId, end: usize) -> u32 {
        self.index(link, end) + 1
    }

    fn device(&self, link: LinkId, place: usize, end: &End) -> Device {
        let interface = &end.interface;
        Device { index: self.index(link, place), name: interface.name.clone(), mtu: interface.mtu }
    }

    /// Makes every link, and returns once they all carry packets.
    pub fn wire(&self, topology: &Topology) -> Result<()> {
        let batch = self.switch_links(topology);
        self.switch.run(|| Netlink::open()?.execute(&batch)).cannot("make the LANs")?;
        self.in_each_node(topology, "make the links", |node, netlink| {
            netlink.execute(&self.wires_from(topology, node))
        })?;
        self.in_each_node(topology, "set up the interfaces", |node, netlink| {
            netlink.execute(&self.configuration(topology, node))
        })?;
        self.in_each_node(topology, "get carrier on the links", |_, netlink| {
            await_carrier(netlink)
        })?;
        self.switch.run(|| await_carrier(&mut Netlink::open()?)).cannot("get carrier on the LANs")
    }

    /// Hears of changes in every node, each under its number.
    pub fn monitor(&self) -> io::Result<Monitor> {
        self.switch.run(Monitor::of_numbered)
    }

    fn in_each_node(
        &self,
        topology: &Topology,
        attempt: &str,
        job: impl Fn(NodeId, &mut Netlink) -> io::Result<()> + Sync,
    ) -> Result<()> {
        in_parallel(self.namespaces.iter().enumerate(), |(node, namespace)| {
            let done = namespace.enter().and_then(|()| job(node, &mut Netlink::open()?));
            done.cannot(format_args!("{attempt} of {}", topology.nodes[node].name))
        })
        .map(drop)
    }

    fn switch_links(&self, topology: &Topology) -> Batch {
        let mut batch = Batch::default();
        for (node, namespace) in self.namespaces.iter().enumerate() {
            batch.number_namespace(namespace.as_fd(), node);
        }
        for (id, link) in topology.links.iter().enumerate().filter(|(_, link)| !is_wire(link)) {
            let mtu = link.ends.iter().map(|end| end.interface.mtu).max().unwrap_or(1500);
            let bridge = Device { index: self.first_indexes[id], name: format!("lan{id}"), mtu };
            if link.is_lan() {
                batch.add_bridge(&bridge);
                batch.set_up(bridge.index, true);
            }
            for (place, end) in link.ends.iter().enumerate() {
                let port =
                    Device { index: self.port(id, place), name: format!("l{id}p{place}"), mtu };
                let namespace = self.namespaces[end.node].as_fd();
                batch.add_veth(&port, &self.device(id, place, end), namespace);
                if link.is_lan() {
                    batch.join_bridge(port.index, bridge.index);
                }
                batch.set_up(port.index, true);
            }
        }
        batch
    }

    /// The two-node links on which `node` is the first.
    fn wires_from(&self, topology: &Topology, node: NodeId) -> Batch {
        let mut batch = Batch::default();
        for &(link, place) in &topology.nodes[node].ports {
            if let ([near, far], 0) = (&topology.links[link].ends[..], place) {
                let namespace = self.namespaces[far.node].as_fd();
                batch.add_veth(&self.device(link, 0, near), &self.device(link, 1, far), namespace);
            }
        }
        batch
    }

    fn configuration(&self, topology: &Topology, node: NodeId) -> Batch {
        let mut batch = Batch::default();
        batch.set_up(LOOPBACK, true);
        if let Some(address) = topology.nodes[node].loopback {
            batch.add_address(LOOPBACK, address);
        }
        for &(link, place) in &topology.nodes[node].ports {
            let address = topology.links[link].ends[place].interface.address;
            batch.add_address(self.index(link, place), address);
            self.raise(&mut batch, topology, link, place);
        }
        batch
    }

    /// Sets an end up, with what the kernel forgets when it goes down.
    fn raise(&self, batch: &mut Batch, topology: &Topology, link: LinkId, place: usize) {
        let (ends, index) = (&topology.links[link].ends, self.index(link, place));
        batch.set_up(index, true);
        if ends.len() <= LARGEST_PINNED_LAN {
            for (other, end) in ends.iter().enumerate().filter(|&(other, _)| other != place) {
                batch.pin_neighbour(index, end.interface.address.addr(), self.index(link, other));
            }
        }
        let subnet = ends[place].interface.address;
        if let Some(gateway) = topology.nodes[ends[place].node].gateway
            && subnet.contains(&gateway)
        {
            batch.set_default_route(gateway);
        }
    }

    /// Pulls or plugs the cable: on a LAN that of `nodes`, and otherwise that of every end.
    pub fn set_carrier(
        &self,
        topology: &Topology,
        link: LinkId,
        nodes: &[NodeId],
        up: bool,
    ) -> Result<()> {
        let cabling = &topology.links[link];
        let ends = cabling.ends.iter().enumerate();
        let ends = ends.filter(|(_, end)| !cabling.is_lan() || nodes.contains(&end.node));
        let changed = in_parallel(ends, |(place, end)| {
            let mut batch = Batch::default();
            match (is_wire(cabling), up) {
                (true, true) => self.raise(&mut batch, topology, link, place),
                (true, false) => batch.set_up(self.index(link, place), false),
                (false, _) => batch.set_up(self.port(link, place), up),
            }
            if is_wire(cabling) { &self.namespaces[end.node] } else { &self.switch }.enter()?;
            Netlink::open()?.execute(&batch)
        });
        changed.map(drop).cannot(format_args!("change link {}", topology.link_name(link)))
    }
}

fn create(settings: &[(&str, &str)]) -> io::Result<Namespace> {
    let made = Namespace::create()?;
    settings.iter().try_for_each(|(name, value)| namespace::set(name, value))?;
    Ok(made)
}

fn explain_refusal(error: io::Error) -> Error {
    let advice = match error.kind() {
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            "; run this with sudo, and in a container start that with --privileged"
        }
        io::ErrorKind::StorageFull => "; raise the sysctl user.max_net_namespaces",
        _ => "",
    };
    Error::new(format!("cannot make a network namespace: {error}{advice}"))
}

/// The kernel enables a link a moment after both ends are up, and drops what is sent before.
fn await_carrier(netlink: &mut Netlink) -> io::Result<()> {
    let deadline = Instant::now() + Duration::from_secs(30);
    // A bridge forwards as soon as its ports run, but may itself take a second longer to say so.
    let is_ready = |found: &links::Interface| {
        found.running || found.index < FIRST_INDEX || found.name.starts_with("lan")
    };
    while !links::interfaces(netlink)?.iter().all(is_ready) {
        if Instant::now() > deadline {
            return Err(io::ErrorKind::TimedOut.into());
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}
