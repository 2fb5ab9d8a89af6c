//! Notices of changes to interfaces and addresses.
//!
//! For each route that any namespace gains, the kernel walks the list of every subscribed netlink
//! socket on the machine. A socket for each router would make a cold start cubic, so one socket
//! hears all the namespaces that its own has numbered.

use super::links::Interface;
use super::netlink::{self, Batch};
use netlink_sys::{Socket, SocketAddr, protocols::NETLINK_ROUTE};
use nix::errno::Errno;
use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg};
use std::collections::BTreeMap;
use std::io::{self, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

// From linux/net_namespace.h.
const NETNSA_NSID: u16 = 1;
const NETNSA_FD: u16 = 3;

impl Batch {
    /// Gives another namespace the number by which this one's monitors know it.
    pub fn number_namespace(&mut self, namespace: BorrowedFd, number: usize) {
        let attributes: [(u16, &[u8]); 2] = [
            (NETNSA_FD, &namespace.as_raw_fd().to_ne_bytes()),
            (NETNSA_NSID, &(number as u32).to_ne_bytes()),
        ];
        self.push_packed(libc::RTM_NEWNSID, 0, &[0], &attributes);
    }
}

#[derive(Default)]
pub struct Notices {
    /// Each namespace in which something changed, with the interfaces that were seen to be down.
    pub changed: BTreeMap<usize, Vec<u32>>,
    /// Some were lost, so anything may have changed.
    pub overflowed: bool,
}

pub struct Monitor {
    socket: Socket,
    /// The number under which changes in the monitor's own namespace are reported, if they are.
    own: Option<usize>,
}

impl Monitor {
    /// Hears this thread's namespace, as number 0.
    pub fn of_own() -> io::Result<Self> {
        let mut socket = Socket::new(NETLINK_ROUTE)?;
        socket.bind(&SocketAddr::new(0, (libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR) as u32))?;
        socket.set_rx_buf_sz(4 << 20)?;
        Ok(Self { socket, own: Some(0) })
    }

    /// Hears the namespaces that this thread's has numbered.
    pub fn of_numbered() -> io::Result<Self> {
        let Self { socket, .. } = Self::of_own()?;
        socket.set_listen_all_namespaces(true)?;
        Ok(Self { socket, own: None })
    }

    pub fn drain(&self) -> Notices {
        let (mut notices, mut buffer) = (Notices::default(), vec![0; 8192]);
        loop {
            match self.receive(&mut buffer) {
                Ok((Some(namespace), length)) => {
                    let links = netlink::messages(&buffer[..length])
                        .filter(|&(kind, _)| kind == libc::RTM_NEWLINK)
                        .filter_map(|(_, body)| Interface::parse(body));
                    let down = links.filter(|link| !link.running).map(|link| link.index);
                    notices.changed.entry(namespace).or_default().extend(down);
                }
                Ok((None, _)) => {}
                Err(Errno::ENOBUFS) => notices.overflowed = true,
                Err(_) => return notices,
            }
        }
    }

    /// The number of the namespace that a notice is from, and its length.
    fn receive(&self, buffer: &mut [u8]) -> nix::Result<(Option<usize>, usize)> {
        let (mut buffers, mut space) = ([IoSliceMut::new(buffer)], nix::cmsg_space!(u32));
        let (socket, flags) = (self.socket.as_raw_fd(), MsgFlags::MSG_DONTWAIT);
        let message = recvmsg::<()>(socket, &mut buffers, Some(&mut space), flags)?;
        let number = message.cmsgs()?.find_map(|control| match control {
            ControlMessageOwned::Unknown(number) => netlink::number(&number.data_bytes),
            _ => None,
        });
        Ok((number.map(|number| number as usize).or(self.own), message.bytes))
    }
}

impl AsFd for Monitor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: the socket stays open for as long as it is borrowed.
        unsafe { BorrowedFd::borrow_raw(self.socket.as_raw_fd()) }
    }
}
