//! Interfaces, their addresses and their neighbour entries: making them and reading them back.

use super::netlink::{self, Batch, CREATE, Netlink, REPLACE};
use ipnet::Ipv4Net;
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::link::{
    InfoBridge, InfoData, InfoKind, InfoVeth, LinkAttribute, LinkFlags, LinkInfo, LinkMessage,
};
use netlink_packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourMessage, NeighbourState,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage};
use std::io;
use std::net::Ipv4Addr;
use std::os::fd::{AsRawFd, BorrowedFd};

pub const LOOPBACK: u32 = 1;

/// The sizes of `struct ifinfomsg` and `struct ifaddrmsg`.
const LINK_HEADER: usize = 16;
const ADDRESS_HEADER: usize = 8;

/// An interface to make. Choosing its index saves asking the kernel for it.
pub struct Device {
    pub index: u32,
    pub name: String,
    pub mtu: u16,
}

impl Device {
    fn message(&self) -> LinkMessage {
        let mut message = link(self.index);
        message.attributes = vec![
            LinkAttribute::IfName(self.name.clone()),
            LinkAttribute::Address(hardware_address(self.index)),
            LinkAttribute::Mtu(self.mtu.into()),
            // The default is a queue for each processor, each with its own files in sysfs.
            LinkAttribute::NumTxQueues(1),
            LinkAttribute::NumRxQueues(1),
        ];
        message
    }
}

fn link(index: u32) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message
}

/// A locally administered address that is as unique as the index.
fn hardware_address(index: u32) -> Vec<u8> {
    [&[2, 0][..], &index.to_be_bytes()].concat()
}

impl Batch {
    /// Makes a veth pair, each end in its namespace: moving one there later takes milliseconds.
    pub fn add_veth(&mut self, near: &Device, far: &Device, far_namespace: BorrowedFd) {
        let mut peer = far.message();
        peer.attributes.push(LinkAttribute::NetNsFd(far_namespace.as_raw_fd()));
        self.add_link(near, InfoKind::Veth, InfoData::Veth(InfoVeth::Peer(peer)));
    }

    pub fn add_bridge(&mut self, bridge: &Device) {
        let settings = InfoData::Bridge(vec![InfoBridge::MulticastSnooping(false)]);
        self.add_link(bridge, InfoKind::Bridge, settings);
    }

    fn add_link(&mut self, device: &Device, kind: InfoKind, data: InfoData) {
        let mut message = device.message();
        let info = vec![LinkInfo::Kind(kind), LinkInfo::Data(data)];
        message.attributes.push(LinkAttribute::LinkInfo(info));
        self.push(RouteNetlinkMessage::NewLink(message), CREATE);
    }

    pub fn join_bridge(&mut self, port: u32, bridge: u32) {
        let mut message = link(port);
        message.attributes.push(LinkAttribute::Controller(bridge));
        self.push(RouteNetlinkMessage::SetLink(message), 0);
    }

    pub fn set_up(&mut self, index: u32, up: bool) {
        let mut message = link(index);
        message.header.flags.set(LinkFlags::Up, up);
        message.header.change_mask = LinkFlags::Up;
        self.push(RouteNetlinkMessage::SetLink(message), 0);
    }

    pub fn add_address(&mut self, index: u32, address: Ipv4Net) {
        let mut message = AddressMessage::default();
        message.header.family = AddressFamily::Inet;
        message.header.prefix_len = address.prefix_len();
        message.header.index = index;
        let local = address.addr().into();
        message.attributes = vec![AddressAttribute::Local(local), AddressAttribute::Address(local)];
        self.push(RouteNetlinkMessage::NewAddress(message), REPLACE);
    }

    /// Says for good that `address` is the [`Device`] with index `owner`. Unlike an entry that ARP
    /// learns, this does not count towards `gc_thresh3`, which all namespaces share.
    pub fn pin_neighbour(&mut self, index: u32, address: Ipv4Addr, owner: u32) {
        let mut message = NeighbourMessage::default();
        message.header.family = AddressFamily::Inet;
        message.header.ifindex = index;
        message.header.state = NeighbourState::Permanent;
        message.attributes = vec![
            NeighbourAttribute::Destination(NeighbourAddress::Inet(address)),
            NeighbourAttribute::LinkLayerAddress(hardware_address(owner)),
        ];
        self.push(RouteNetlinkMessage::NewNeighbour(message), REPLACE);
    }
}

/// An interface as the kernel has it.
pub struct Interface {
    pub index: u32,
    pub name: String,
    /// Up, with carrier, and ready to transmit.
    pub running: bool,
    pub mtu: u16,
    pub addresses: Vec<Ipv4Net>,
}

impl Interface {
    /// Reads the body of a link message, which holds no addresses.
    pub fn parse(body: &[u8]) -> Option<Self> {
        const RUNNING: u32 = (libc::IFF_UP | libc::IFF_RUNNING | libc::IFF_LOWER_UP) as u32;
        let find =
            |wanted| netlink::attributes(body, LINK_HEADER).find(|&(kind, _)| kind == wanted);
        let name = std::ffi::CStr::from_bytes_until_nul(find(libc::IFLA_IFNAME)?.1).ok()?;
        Some(Self {
            index: netlink::number(body.get(4..)?)?,
            name: name.to_string_lossy().into_owned(),
            running: netlink::number(body.get(8..)?)? & RUNNING == RUNNING,
            mtu: netlink::number(find(libc::IFLA_MTU)?.1)?.try_into().unwrap_or(u16::MAX),
            addresses: Vec::new(),
        })
    }
}

/// Every interface of a namespace, in order of index.
pub fn interfaces(netlink: &mut Netlink) -> io::Result<Vec<Interface>> {
    let mut found = Vec::new();
    netlink
        .dump(libc::RTM_GETLINK, &[0; LINK_HEADER], |body| found.extend(Interface::parse(body)))?;
    found.sort_by_key(|interface| interface.index);
    let mut request = [0; ADDRESS_HEADER];
    request[0] = libc::AF_INET as u8;
    netlink.dump(libc::RTM_GETADDR, &request, |body| {
        if let Some((index, address)) = parse_address(body)
            && let Ok(place) = found.binary_search_by_key(&index, |interface| interface.index)
        {
            found[place].addresses.push(address);
        }
    })?;
    Ok(found)
}

fn parse_address(body: &[u8]) -> Option<(u32, Ipv4Net)> {
    let (_, local) =
        netlink::attributes(body, ADDRESS_HEADER).find(|&(kind, _)| kind == libc::IFA_LOCAL)?;
    Some((netlink::number(&body[4..])?, Ipv4Net::new(netlink::address(local)?, body[1]).ok()?))
}
