//! Reading and watching the routers' kernels, with none of the product's code.

use ipnet::Ipv4Net;
use netlink_packet_core::{
    NLM_F_ACK, NLM_F_DUMP, NLM_F_REQUEST, NLMSG_DONE, NetlinkBuffer, NetlinkMessage, NlasIterator,
};
use netlink_packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};
use netlink_packet_route::nsid::{NsidAttribute, NsidMessage};
use netlink_packet_route::route::RouteMessage;
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage};
use netlink_sys::{Socket, SocketAddr, protocols::NETLINK_ROUTE};
use nix::sched::{CloneFlags, setns, unshare};
use std::fs::File;
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

fn namespace(name: &str) -> File {
    File::open(format!("/run/netns/{name}")).unwrap()
}

fn on_own_thread<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(job).join().unwrap())
}

fn send(socket: &Socket, request: RouteNetlinkMessage, flags: u16) {
    let mut message = NetlinkMessage::from(request);
    message.header.flags = NLM_F_REQUEST | flags;
    message.finalize();
    let mut bytes = vec![0; message.buffer_len()];
    message.serialize(&mut bytes);
    socket.send(&bytes, 0).unwrap();
}

fn demand(socket: &Socket, request: RouteNetlinkMessage) {
    send(socket, request.clone(), NLM_F_ACK);
    let (answer, _) = socket.recv_from_full().unwrap();
    assert_eq!(answer[16..20], [0; 4], "the kernel refused {request:?}");
}

/// A netlink socket in each router's namespace.
pub struct Kernels(Vec<Socket>);

impl Kernels {
    pub fn open(namespaces: &[String]) -> Self {
        let open = |name: &String| {
            setns(namespace(name), CloneFlags::CLONE_NEWNET).unwrap();
            Socket::new(NETLINK_ROUTE).unwrap()
        };
        on_own_thread(|| Self(namespaces.iter().map(open).collect()))
    }

    /// Visits each route that has a live gateway.
    pub fn routes(&self, router: usize, mut visit: impl FnMut(Ipv4Net, &[Ipv4Addr])) {
        let mut request = RouteMessage::default();
        request.header.address_family = AddressFamily::Inet;
        send(&self.0[router], RouteNetlinkMessage::GetRoute(request), NLM_F_DUMP);
        let (mut datagram, mut gateways) = (Vec::with_capacity(32 << 10), Vec::new());
        loop {
            datagram.clear();
            self.0[router].recv(&mut datagram, 0).unwrap();
            let mut rest = &datagram[..];
            while !rest.is_empty() {
                let message = NetlinkBuffer::new(rest);
                if message.message_type() == NLMSG_DONE {
                    return;
                }
                let (route, mut network) = (message.payload(), Ipv4Addr::UNSPECIFIED);
                gateways.clear();
                read_attributes(&route[12..], &mut network, &mut gateways);
                if !gateways.is_empty() {
                    gateways.sort_unstable();
                    visit(Ipv4Net::new_assert(network, route[1]), &gateways);
                }
                rest = &rest[message.length() as usize..];
            }
        }
    }

    /// Sets one interface down, which takes the carrier from the other end.
    pub fn unplug(&self, router: usize, interface: &str) {
        let mut link = LinkMessage::default();
        link.header.change_mask = LinkFlags::Up;
        link.attributes.push(LinkAttribute::IfName(interface.to_owned()));
        demand(&self.0[router], RouteNetlinkMessage::SetLink(link));
    }
}

fn read_attributes(bytes: &[u8], network: &mut Ipv4Addr, gateways: &mut Vec<Ipv4Addr>) {
    /// `RTNH_F_DEAD` and `RTNH_F_LINKDOWN`.
    const UNUSABLE: u8 = 1 | 16;
    let address = |value: &[u8]| Ipv4Addr::new(value[0], value[1], value[2], value[3]);
    for attribute in NlasIterator::new(bytes).flatten() {
        match attribute.kind() {
            libc::RTA_DST => *network = address(attribute.value()),
            libc::RTA_GATEWAY => gateways.push(address(attribute.value())),
            libc::RTA_MULTIPATH => {
                // A `struct rtnexthop` starts with its length, as an attribute does.
                for path in NlasIterator::new(attribute.value()).flatten() {
                    if path.kind().to_ne_bytes()[0] & UNUSABLE == 0 {
                        read_attributes(&path.value()[4..], network, gateways);
                    }
                }
            }
            _ => {}
        }
    }
}

/// Hears of every route that any kernel gains or loses. It is one socket, because the kernel walks
/// all subscribed sockets for each change, and a socket for each router would slow them all.
pub struct Watch(Socket);

impl Watch {
    pub fn open(namespaces: &[String]) -> Self {
        on_own_thread(|| {
            unshare(CloneFlags::CLONE_NEWNET).unwrap();
            let mut socket = Socket::new(NETLINK_ROUTE).unwrap();
            for (name, number) in namespaces.iter().zip(0..) {
                let (file, mut request) = (namespace(name), NsidMessage::default());
                request.attributes =
                    vec![NsidAttribute::Fd(file.as_raw_fd() as u32), NsidAttribute::Id(number)];
                demand(&socket, RouteNetlinkMessage::NewNsId(request));
            }
            socket = Socket::new(NETLINK_ROUTE).unwrap();
            socket.bind(&SocketAddr::new(0, libc::RTMGRP_IPV4_ROUTE as u32)).unwrap();
            socket.set_listen_all_namespaces(true).unwrap();
            socket.set_no_enobufs(true).unwrap();
            socket.set_rx_buf_sz(4 << 20).unwrap();
            Self(socket)
        })
    }

    /// Waits until no route has changed for `quiet`, and says when the last one did, if any has.
    /// It looks every half millisecond: waking for each route would cost the routers a processor.
    pub fn last_change(&self, quiet: Duration) -> Option<Instant> {
        let (start, mut last) = (Instant::now(), None);
        while last.unwrap_or(start).elapsed() < quiet {
            std::thread::sleep(Duration::from_micros(500));
            while self.0.recv(&mut &mut [0; 16][..], libc::MSG_DONTWAIT).is_ok() {
                last = Some(Instant::now());
            }
        }
        last
    }
}
