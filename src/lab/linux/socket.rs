//! One raw socket for IP protocol 89 on all of a namespace's interfaces, used in batches.

use crate::wire::{PROTOCOL, TOS};
use nix::errno::Errno;
use nix::sys::socket::{setsockopt, sockopt};
use socket2::{Domain, InterfaceIndexOrAddress, Protocol, Socket, Type};
use std::io;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

/// A ceiling on what may queue, not an allocation.
const BUFFER: usize = 8 << 20;
const BATCH: usize = 32;
const LARGEST_DATAGRAM: usize = 1 << 16;

pub struct Datagram<'a> {
    /// The kernel's index.
    pub interface: u32,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub ttl: u8,
    pub payload: &'a [u8],
}

pub struct OspfSocket {
    raw: Socket,
    /// A socket may join only `igmp_max_memberships` groups, but a raw socket hears the groups
    /// that any socket has joined. These hold the rest.
    members: Vec<Socket>,
}

impl OspfSocket {
    pub fn open() -> io::Result<Self> {
        let raw = Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::from(i32::from(PROTOCOL))))?;
        raw.set_nonblocking(true)?;
        raw.set_tos_v4(TOS.into())?;
        raw.set_multicast_loop_v4(false)?;
        setsockopt(&raw, sockopt::Ipv4PacketInfo, &true)?;
        // Without root the host's `rmem_max` and `wmem_max` are the most.
        if setsockopt(&raw, sockopt::RcvBufForce, &BUFFER).is_err() {
            raw.set_recv_buffer_size(BUFFER)?;
        }
        if setsockopt(&raw, sockopt::SndBufForce, &BUFFER).is_err() {
            raw.set_send_buffer_size(BUFFER)?;
        }
        allow_fragments(&raw)?;
        Ok(Self { raw, members: Vec::new() })
    }

    /// It may open a socket, so this thread must be in the namespace.
    pub fn join(&mut self, group: Ipv4Addr, interface: u32) -> io::Result<()> {
        let interface = InterfaceIndexOrAddress::Index(interface);
        match self.members.last().unwrap_or(&self.raw).join_multicast_v4_n(&group, &interface) {
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => {
                let member = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
                member.join_multicast_v4_n(&group, &interface)?;
                self.members.push(member);
                Ok(())
            }
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => Ok(()),
            joined => joined,
        }
    }

    pub fn leave(&mut self, group: Ipv4Addr, interface: u32) {
        let interface = InterfaceIndexOrAddress::Index(interface);
        let mut sockets = self.members.iter().chain([&self.raw]);
        sockets.any(|socket| socket.leave_multicast_v4_n(&group, &interface).is_ok());
    }

    /// Sends in order, and tells `failed` of each datagram that the kernel refuses.
    pub fn send(&self, datagrams: &[Datagram], mut failed: impl FnMut(&Datagram, Errno)) {
        let is_local = |datagram: &Datagram| datagram.ttl == 1;
        for run in datagrams.chunk_by(|one, next| is_local(one) == is_local(next)) {
            // A neighbour is reached directly, even where a route to it leads another way.
            let flags = if is_local(&run[0]) { libc::MSG_DONTROUTE } else { 0 };
            let mut envelopes: Vec<_> = run.iter().map(Envelope::addressing).collect();
            let mut headers: Vec<_> = envelopes.iter_mut().map(Envelope::header).collect();
            let mut done = 0;
            while done < run.len() {
                let rest = &mut headers[done..];
                let (socket, count) = (self.raw.as_raw_fd(), rest.len() as u32);
                // SAFETY: the headers point into `envelopes` and the payloads, which outlive them.
                let sent = unsafe { libc::sendmmsg(socket, rest.as_mut_ptr(), count, flags as _) };
                done += Errno::result(sent).unwrap_or_else(|errno| {
                    failed(&run[done], errno);
                    1
                }) as usize;
            }
        }
    }

    /// Visits one batch of the datagrams that wait, and says whether there may be more.
    pub fn receive(&self, inbox: &mut Inbox, mut visit: impl FnMut(Datagram)) -> bool {
        let mut buffers = inbox.0.chunks_mut(LARGEST_DATAGRAM);
        let mut envelopes: [_; BATCH] =
            std::array::from_fn(|_| Envelope::receiving(buffers.next().unwrap_or_default()));
        let mut headers = envelopes.each_mut().map(Envelope::header);
        let (socket, no_timeout) = (self.raw.as_raw_fd(), std::ptr::null_mut());
        // SAFETY: the headers point into `envelopes` and `inbox`, which outlive them.
        let count =
            unsafe { libc::recvmmsg(socket, headers.as_mut_ptr(), BATCH as u32, 0, no_timeout) };
        let count = usize::try_from(count).unwrap_or(0);
        for (place, buffer) in inbox.0.chunks(LARGEST_DATAGRAM).take(count).enumerate() {
            // IP_PKTINFO is the only control message that the socket asks for.
            let interface = envelopes[place].control.info.ipi_ifindex as u32;
            if let Some(datagram) = parse(interface, &buffer[..headers[place].msg_len as usize]) {
                visit(datagram);
            }
        }
        count == BATCH
    }
}

impl AsFd for OspfSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.raw.as_fd()
    }
}

/// The model's DBD describes a whole LSDB, whatever the MTU.
fn allow_fragments(socket: &Socket) -> nix::Result<()> {
    let mode = libc::IP_PMTUDISC_DONT;
    let (value, size) = ((&raw const mode).cast(), size_of_val(&mode) as libc::socklen_t);
    // SAFETY: `value` points to `size` readable bytes.
    let status = unsafe {
        libc::setsockopt(socket.as_raw_fd(), libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, value, size)
    };
    Errno::result(status).map(drop)
}

/// The kernel has checked the IP header and joined the fragments.
fn parse(interface: u32, bytes: &[u8]) -> Option<Datagram<'_>> {
    let header = etherparse::Ipv4HeaderSlice::from_slice(bytes).ok()?;
    Some(Datagram {
        interface,
        source: header.source_addr(),
        destination: header.destination_addr(),
        ttl: header.ttl(),
        payload: &bytes[header.slice().len()..],
    })
}

/// Room for one batch, which the sockets of a thread share. Only the pages used take memory.
pub struct Inbox(Vec<u8>);

impl Default for Inbox {
    fn default() -> Self {
        Self(vec![0; BATCH * LARGEST_DATAGRAM])
    }
}

/// Two control messages; `repr(C)` pads them as `CMSG_SPACE` does. The wrappers in `nix` give all
/// the datagrams of a batch the same ones, and so the same interface.
#[repr(C)]
struct Control {
    info_header: libc::cmsghdr,
    info: libc::in_pktinfo,
    ttl_header: libc::cmsghdr,
    ttl: libc::c_int,
}

/// What one `mmsghdr` points to.
#[repr(C)]
struct Envelope {
    address: libc::sockaddr_in,
    buffer: libc::iovec,
    control: Control,
}

impl Envelope {
    fn new(start: *mut u8, length: usize) -> Self {
        // SAFETY: these are C structures, for which all zeros is a value.
        let empty: Self = unsafe { std::mem::zeroed() };
        Self { buffer: libc::iovec { iov_base: start.cast(), iov_len: length }, ..empty }
    }

    fn receiving(buffer: &mut [u8]) -> Self {
        Self::new(buffer.as_mut_ptr(), buffer.len())
    }

    fn addressing(datagram: &Datagram) -> Self {
        let describe = |header: &mut libc::cmsghdr, kind, size: usize| {
            header.cmsg_len = (size_of::<libc::cmsghdr>() + size) as _;
            (header.cmsg_level, header.cmsg_type) = (libc::IPPROTO_IP, kind);
        };
        let mut envelope = Self::new(datagram.payload.as_ptr().cast_mut(), datagram.payload.len());
        envelope.address.sin_family = libc::AF_INET as _;
        envelope.address.sin_addr.s_addr = datagram.destination.to_bits().to_be();
        let control = &mut envelope.control;
        describe(&mut control.info_header, libc::IP_PKTINFO, size_of::<libc::in_pktinfo>());
        control.info.ipi_ifindex = datagram.interface as _;
        control.info.ipi_spec_dst.s_addr = datagram.source.to_bits().to_be();
        describe(&mut control.ttl_header, libc::IP_TTL, size_of::<libc::c_int>());
        control.ttl = datagram.ttl.into();
        envelope
    }

    fn header(&mut self) -> libc::mmsghdr {
        // SAFETY: this is a C structure, for which all zeros is a value.
        let mut header: libc::mmsghdr = unsafe { std::mem::zeroed() };
        let message = &mut header.msg_hdr;
        message.msg_name = (&raw mut self.address).cast();
        message.msg_namelen = size_of::<libc::sockaddr_in>() as _;
        (message.msg_iov, message.msg_iovlen) = (&raw mut self.buffer, 1);
        message.msg_control = (&raw mut self.control).cast();
        message.msg_controllen = size_of::<Control>() as _;
        header
    }
}
