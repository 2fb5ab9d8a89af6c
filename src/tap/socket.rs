//! Packet sockets, and the classic BPF programs that choose their frames.

use nix::errno::Errno;
use nix::sys::socket::{ControlMessageOwned, LinkAddr, MsgFlags, recvmsg, setsockopt, sockopt};
use nix::sys::time::TimeSpec;
use socket2::{Domain, Socket, Type};
use std::io::{self, IoSliceMut};
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::{Duration, SystemTime};

/// Larger than any frame, a veth's unsegmented TCP bursts included.
pub const BUFFER_LENGTH: usize = 128 * 1024;
/// Memory that a socket may use for waiting frames. It is a limit, not a reservation.
const QUEUE_BYTES: usize = 16 << 20;

pub type Mac = [u8; 6];

/// One instruction of classic BPF. Jumps count the instructions that they skip.
pub type Instruction = libc::sock_filter;

const fn instruction(code: u32, jt: u8, jf: u8, k: u32) -> Instruction {
    Instruction { code: code as u16, jt, jf, k }
}

/// Loads the 32 bits at an offset of the frame.
pub const fn load(offset: u32) -> Instruction {
    instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0, offset)
}

/// Loads one of the `SKF_AD_` facts about the frame.
pub const fn load_fact(fact: i32) -> Instruction {
    load((libc::SKF_AD_OFF + fact) as u32)
}

pub const fn if_equal(value: u32, skip_if_so: u8, skip_if_not: u8) -> Instruction {
    instruction(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, skip_if_so, skip_if_not, value)
}

pub const fn answer(value: u32) -> Instruction {
    instruction(libc::BPF_RET | libc::BPF_K, 0, 0, value)
}

/// The clock by which the kernel stamps frames.
pub fn unix_time() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

pub struct Received {
    pub length: usize,
    pub interface: u32,
    pub time: Duration,
}

pub struct PacketSocket(Socket);

impl PacketSocket {
    /// A socket of the thread's namespace. It is deaf until [`listen`](Self::listen).
    pub fn new(filter: &[Instruction]) -> io::Result<Self> {
        let socket = Self(Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)?);
        let program =
            libc::sock_fprog { len: filter.len() as u16, filter: filter.as_ptr().cast_mut() };
        socket.set_option(libc::SOL_SOCKET, libc::SO_ATTACH_FILTER, &program)?;
        setsockopt(&socket.0, sockopt::ReceiveTimestampns, &true)?;
        // Only the host's root may pass net.core.rmem_max.
        if setsockopt(&socket.0, sockopt::RcvBufForce, &QUEUE_BYTES).is_err() {
            socket.0.set_recv_buffer_size(QUEUE_BYTES)?;
        }
        Ok(socket)
    }

    fn set_option<T>(&self, level: i32, name: i32, value: &T) -> io::Result<()> {
        let (socket, length) = (self.0.as_raw_fd(), size_of::<T>() as libc::socklen_t);
        // SAFETY: the pointer and the length describe `value`, which outlives the call.
        let result =
            unsafe { libc::setsockopt(socket, level, name, (&raw const *value).cast(), length) };
        Ok(Errno::result(result).map(drop)?)
    }

    /// Gives what this socket sends a mark, and keeps unfinished checksums and segmentation, in
    /// a header before each frame, so that a frame can be sent again as it came.
    pub fn prepare_to_resend(&self, mark: u32) -> io::Result<()> {
        self.0.set_mark(mark)?;
        self.set_option(libc::SOL_PACKET, libc::PACKET_VNET_HDR, &1_i32)
    }

    /// Starts to receive, from one interface or with 0 from all.
    pub fn listen(&self, interface: u32) -> io::Result<()> {
        self.bind(interface, libc::ETH_P_ALL as u16)
    }

    /// Binds to an interface, still deaf, and tells its address.
    pub fn attach(&self, interface: u32) -> io::Result<Mac> {
        self.bind(interface, 0)?;
        let mut storage = self.0.local_addr()?.as_storage();
        // SAFETY: that is the type of a packet socket's address.
        let [address @ .., _, _] = unsafe { storage.view_as::<libc::sockaddr_ll>() }.sll_addr;
        Ok(address)
    }

    fn bind(&self, interface: u32, protocol: u16) -> io::Result<()> {
        let address = libc::sockaddr_ll {
            sll_family: libc::AF_PACKET as u16,
            sll_protocol: protocol.to_be(),
            sll_ifindex: interface as i32,
            sll_hatype: 0,
            sll_pkttype: 0,
            sll_halen: 0,
            sll_addr: [0; 8],
        };
        let length = size_of_val(&address) as libc::socklen_t;
        // SAFETY: the pointer and the length describe `address`, which outlives the call.
        let result = unsafe { libc::bind(self.0.as_raw_fd(), (&raw const address).cast(), length) };
        Ok(Errno::result(result).map(drop)?)
    }

    /// The next waiting frame.
    pub fn receive(&self, buffer: &mut [u8]) -> Option<Received> {
        receive(self.as_fd(), buffer)
    }

    pub fn send(&self, frame: &[u8]) -> io::Result<()> {
        self.0.send(frame).map(drop)
    }

    /// How many frames found the queue full since the last call.
    pub fn take_dropped(&self) -> u64 {
        let mut counts = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
        let mut length = size_of_val(&counts) as libc::socklen_t;
        let (level, name) = (libc::SOL_PACKET, libc::PACKET_STATISTICS);
        // SAFETY: the kernel writes at most `length` bytes to `counts`.
        unsafe {
            libc::getsockopt(self.0.as_raw_fd(), level, name, (&raw mut counts).cast(), &mut length)
        };
        counts.tp_drops.into()
    }
}

impl AsFd for PacketSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn receive(socket: BorrowedFd, buffer: &mut [u8]) -> Option<Received> {
    let mut control = [0; nix::sys::socket::cmsg_space::<TimeSpec>()];
    let (socket, flags) = (socket.as_raw_fd(), MsgFlags::MSG_DONTWAIT);
    loop {
        let mut parts = [IoSliceMut::new(buffer)];
        let message = match recvmsg::<LinkAddr>(socket, &mut parts, Some(&mut control), flags) {
            Ok(message) => message,
            // Reported once when the interface goes down; the socket lives on.
            Err(Errno::ENETDOWN | Errno::EINTR) => continue,
            Err(_) => return None,
        };
        let stamp = message.cmsgs().into_iter().flatten().find_map(|control| match control {
            ControlMessageOwned::ScmTimestampns(time) => Some(time.into()),
            _ => None,
        });
        return Some(Received {
            length: message.bytes,
            interface: message.address.map_or(0, |address| address.ifindex() as u32),
            time: stamp.unwrap_or_else(unix_time),
        });
    }
}

/// The kernel begins to stamp frames a little after the machine's first socket asks for it, and
/// until then gives the time of reading. This waits for that, by datagrams to its own loopback.
pub fn await_timestamps() -> io::Result<()> {
    let probe = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    setsockopt(&probe, sockopt::ReceiveTimestampns, &true)?;
    for _ in 0..2000 {
        probe.send_to(&[0], probe.local_addr()?)?;
        let sent = unix_time();
        if receive(probe.as_fd(), &mut [0]).is_some_and(|datagram| datagram.time < sent) {
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(())
}

/// Closing a packet socket waits for an RCU grace period, which threads can share.
pub fn close_all(mut sockets: Vec<PacketSocket>) {
    const THREADS: usize = 128;
    let share = sockets.len().div_ceil(THREADS);
    std::thread::scope(|scope| {
        while !sockets.is_empty() {
            let part = sockets.split_off(sockets.len().saturating_sub(share));
            // Without a thread to spare, the closure is dropped here, which closes them too.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || drop(part));
        }
    });
}
