//! Lets BIRD hear multicast on point-to-multipoint networks.
//!
//! There BIRD takes only packets sent to its own address, while FRR and the model send Hellos to
//! AllSPFRouters. So inside BIRD's node each such packet is delivered once more, to that address.
//! Nothing is added on the link, and no checksum or digest of OSPF covers the destination.

use crate::lab::linux::socket::{Datagram, Inbox, OspfSocket};
use crate::router::config::{InterfaceConfig, NetworkType};
use crate::wire::ALL_SPF_ROUTERS;
use nix::net::if_::if_nametoindex;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{setsockopt, sockopt};
use std::collections::BTreeMap;
use std::io::{self, PipeReader, PipeWriter};
use std::net::Ipv4Addr;
use std::os::fd::AsFd;

/// Dropping it ends the echo.
pub struct Echo {
    _alive: PipeWriter,
}

pub fn is_needed(interface: &InterfaceConfig) -> bool {
    interface.network == NetworkType::PointToMultipoint && !interface.passive
}

impl Echo {
    /// This thread must be in the node's namespace.
    pub fn start(interfaces: &[InterfaceConfig]) -> io::Result<Self> {
        let mut socket = OspfSocket::open()?;
        // Allows the original sender's address as the source.
        setsockopt(&socket, sockopt::IpTransparent, &true)?;
        let mut addresses = BTreeMap::new();
        for interface in interfaces.iter().filter(|interface| is_needed(interface)) {
            let index = if_nametoindex(interface.name.as_str())?;
            socket.join(ALL_SPF_ROUTERS, index)?;
            addresses.insert(index, interface.address.addr());
        }
        let (ended, _alive) = io::pipe()?;
        std::thread::Builder::new()
            .name("echo".into())
            .spawn(move || run(&socket, &addresses, &ended))?;
        Ok(Self { _alive })
    }
}

fn run(socket: &OspfSocket, addresses: &BTreeMap<u32, Ipv4Addr>, ended: &PipeReader) {
    let mut inbox = Inbox::default();
    loop {
        let mut events =
            [socket.as_fd(), ended.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        let _ = poll(&mut events, PollTimeout::NONE);
        if events[1].any() == Some(true) {
            return;
        }
        socket.receive(&mut inbox, |heard| {
            if let (ALL_SPF_ROUTERS, Some(&own)) =
                (heard.destination, addresses.get(&heard.interface))
            {
                socket.send(&[Datagram { interface: 0, destination: own, ..heard }], |_, _| {});
            }
        });
    }
}
