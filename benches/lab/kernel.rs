//! Reading and watching the routers' kernels, with none of the product's code.

use ipnet::Ipv4Net;
use nix::sched::{CloneFlags, setns};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use rtnetlink::packet_core::{
    NLM_F_ACK, NLM_F_DUMP, NLM_F_REQUEST, NLMSG_DONE, NetlinkBuffer, NetlinkMessage, NlasIterator,
};
use rtnetlink::packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};
use rtnetlink::packet_route::route::RouteMessage;
use rtnetlink::packet_route::{AddressFamily, RouteNetlinkMessage};
use rtnetlink::sys::{Socket, SocketAddr, protocols::NETLINK_ROUTE};
use std::fs::File;
use std::net::Ipv4Addr;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::{Duration, Instant};

/// A netlink socket in each namespace, hearing the multicast `groups`.
fn sockets(namespaces: &[String], groups: u32) -> Vec<Socket> {
    let open = |name: &String| {
        setns(File::open(format!("/run/netns/{name}")).unwrap(), CloneFlags::CLONE_NEWNET).unwrap();
        let mut socket = Socket::new(NETLINK_ROUTE).unwrap();
        socket.bind(&SocketAddr::new(0, groups)).unwrap();
        socket
    };
    std::thread::scope(|scope| {
        scope.spawn(|| namespaces.iter().map(open).collect()).join().unwrap()
    })
}

pub struct Kernels(Vec<Socket>);

impl Kernels {
    pub fn open(namespaces: &[String]) -> Self {
        Self(sockets(namespaces, 0))
    }

    fn send(&self, router: usize, request: RouteNetlinkMessage, flags: u16) {
        let mut message = NetlinkMessage::from(request);
        message.header.flags = NLM_F_REQUEST | flags;
        message.finalize();
        let mut bytes = vec![0; message.buffer_len()];
        message.serialize(&mut bytes);
        self.0[router].send(&bytes, 0).unwrap();
    }

    /// Visits each route that has a live gateway.
    pub fn routes(&self, router: usize, mut visit: impl FnMut(Ipv4Net, &[Ipv4Addr])) {
        let mut request = RouteMessage::default();
        request.header.address_family = AddressFamily::Inet;
        self.send(router, RouteNetlinkMessage::GetRoute(request), NLM_F_DUMP);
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
        self.send(router, RouteNetlinkMessage::SetLink(link), NLM_F_ACK);
        let (answer, _) = self.0[router].recv_from_full().unwrap();
        assert_eq!(answer[16..20], [0; 4], "the kernel refused to set {interface} down");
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

/// Hears of every route that any kernel gains or loses.
pub struct Watch {
    epoll: Epoll,
    sockets: Vec<Socket>,
}

impl Watch {
    pub fn open(namespaces: &[String]) -> Self {
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).unwrap();
        let sockets = sockets(namespaces, libc::RTMGRP_IPV4_ROUTE as u32);
        for (socket, place) in sockets.iter().zip(0..) {
            // SAFETY: the socket is open during the call.
            let descriptor = unsafe { BorrowedFd::borrow_raw(socket.as_raw_fd()) };
            epoll.add(descriptor, EpollEvent::new(EpollFlags::EPOLLIN, place)).unwrap();
        }
        Self { epoll, sockets }
    }

    /// Waits until no route has changed for `quiet`, and says when the last one did, if any has.
    pub fn last_change(&self, quiet: Duration) -> Option<Instant> {
        let (mut events, mut last) = ([EpollEvent::empty(); 256], None);
        while let ready @ 1.. = self.epoll.wait(&mut events, quiet.as_millis() as u16).unwrap() {
            last = Some(Instant::now());
            for event in &events[..ready] {
                let socket = &self.sockets[event.data() as usize];
                while socket.recv(&mut &mut [0; 16][..], libc::MSG_DONTWAIT).is_ok() {}
            }
            // Waking for each route would take a processor from the routers.
            std::thread::sleep(Duration::from_micros(500));
        }
        last
    }
}
