//! Route netlink, many requests to a system call, with answers only to those that fail.

use netlink_packet_core::NetlinkSerializable;
use netlink_packet_route::RouteNetlinkMessage;
use netlink_sys::{Socket, protocols::NETLINK_ROUTE};
use nix::errno::Errno;
use std::io;
use std::sync::Mutex;

pub const CREATE: u16 = (libc::NLM_F_CREATE | libc::NLM_F_EXCL) as u16;
pub const REPLACE: u16 = (libc::NLM_F_CREATE | libc::NLM_F_REPLACE) as u16;

const HEADER: usize = 16;
/// Few enough that an error for each fits in a socket's default receive buffer.
const REQUESTS_PER_SEND: usize = 128;
/// The most that the kernel puts in one datagram of a dump.
const DATAGRAM: usize = 32 * 1024;

/// The kernel makes all changes in all namespaces under one lock, and a thread that waits for it
/// spins. Here it sleeps instead.
static TURN: Mutex<()> = Mutex::new(());

/// Requests, numbered from 0, that the kernel carries out in order.
#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Batch {
    pub fn push(&mut self, message: RouteNetlinkMessage, flags: u16) {
        let mut body = vec![0; message.buffer_len()];
        message.serialize(&mut body);
        self.push_packed(message.message_type(), flags, &body, &[]);
    }

    /// Adds a request without allocating, for those that a lab makes by the million.
    pub fn push_packed(&mut self, kind: u16, flags: u16, fixed: &[u8], extra: &[(u16, &[u8])]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&[0; HEADER]);
        self.append_aligned(fixed);
        for (attribute, value) in extra {
            self.bytes.extend_from_slice(&(4 + value.len() as u16).to_ne_bytes());
            self.bytes.extend_from_slice(&attribute.to_ne_bytes());
            self.append_aligned(value);
        }
        let length = (self.bytes.len() - start) as u32;
        let header = &mut self.bytes[start..];
        header[..4].copy_from_slice(&length.to_ne_bytes());
        header[4..6].copy_from_slice(&kind.to_ne_bytes());
        header[6..8].copy_from_slice(&(flags | libc::NLM_F_REQUEST as u16).to_ne_bytes());
        header[8..12].copy_from_slice(&(self.starts.len() as u32).to_ne_bytes());
        self.starts.push(start);
    }

    fn append_aligned(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
    }

    fn datagrams(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.starts.len()).step_by(REQUESTS_PER_SEND).map(|first| {
            let end = self.starts.get(first + REQUESTS_PER_SEND).copied();
            &self.bytes[self.starts[first]..end.unwrap_or(self.bytes.len())]
        })
    }
}

/// It talks to the namespace that it was opened in, whichever thread uses it.
pub struct Netlink(Socket);

impl Netlink {
    pub fn open() -> io::Result<Self> {
        let socket = Socket::new(NETLINK_ROUTE)?;
        socket.set_cap_ack(true)?;
        Ok(Self(socket))
    }

    /// Carries out the whole batch, and gives the first error.
    pub fn execute(&mut self, batch: &Batch) -> io::Result<()> {
        self.execute_ignoring(batch, &[])
    }

    pub fn execute_ignoring(&mut self, batch: &Batch, harmless: &[Errno]) -> io::Result<()> {
        let mut first = None;
        for datagram in batch.datagrams() {
            // The kernel does the work inside this call, so every error is queued when it returns.
            let turn = TURN.lock();
            self.0.send(datagram, 0)?;
            drop(turn);
            self.drain(|kind, body| {
                let error = (kind == libc::NLMSG_ERROR as u16).then(|| error_in(body)).flatten();
                first = first.or(error.filter(|errno| !harmless.contains(errno)));
            })?;
        }
        first.map_or(Ok(()), |errno| Err(errno.into()))
    }

    /// Visits the type and body of each message that is waiting.
    fn drain(&mut self, mut visit: impl FnMut(u16, &[u8])) -> io::Result<()> {
        let mut buffer = Vec::with_capacity(DATAGRAM);
        loop {
            buffer.clear();
            match self.0.recv(&mut buffer, libc::MSG_DONTWAIT) {
                Ok(_) => messages(&buffer).for_each(|(kind, body)| visit(kind, body)),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    }

    /// Visits the body of each entry in one of the kernel's tables.
    pub fn dump(
        &mut self,
        kind: u16,
        fixed: &[u8],
        mut visit: impl FnMut(&[u8]),
    ) -> io::Result<()> {
        let mut request = Batch::default();
        request.push_packed(kind, libc::NLM_F_DUMP as u16, fixed, &[]);
        self.0.send(&request.bytes, 0)?;
        let mut buffer = Vec::with_capacity(DATAGRAM);
        loop {
            buffer.clear();
            self.0.recv(&mut buffer, 0)?;
            for (kind, body) in messages(&buffer) {
                if matches!(i32::from(kind), libc::NLMSG_DONE | libc::NLMSG_ERROR) {
                    return error_in(body).map_or(Ok(()), |errno| Err(errno.into()));
                }
                visit(body);
            }
        }
    }
}

fn error_in(body: &[u8]) -> Option<Errno> {
    number(body).filter(|&code| code != 0).map(|code| Errno::from_raw(-(code as i32)))
}

/// The type and body of each message in a datagram.
pub fn messages(mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let length = number(bytes)? as usize;
        let body = bytes.get(HEADER..length)?;
        let kind = u16::from_ne_bytes([bytes[4], bytes[5]]);
        bytes = bytes.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some((kind, body))
    })
}

/// The attributes that follow a message's fixed part. Reading them in place is what lets a lab
/// check millions of routes, and passes over whatever a newer kernel adds.
pub fn attributes(body: &[u8], fixed: usize) -> impl Iterator<Item = (u16, &[u8])> {
    records(body.get(fixed..).unwrap_or_default())
        .map(|record| (u16::from_ne_bytes([record[2], record[3]]) & 0x3fff, &record[4..]))
}

/// Aligned records of at least four bytes, each of which starts with its length in 16 bits.
pub fn records(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = usize::from(u16::from_ne_bytes(*bytes.first_chunk()?));
        let record = bytes.get(..length).filter(|record| record.len() >= 4)?;
        bytes = bytes.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(record)
    })
}

/// The 32-bit number at the start of `bytes`.
pub fn number(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().copied().map(u32::from_ne_bytes)
}

pub fn address(bytes: &[u8]) -> Option<std::net::Ipv4Addr> {
    bytes.first_chunk::<4>().copied().map(Into::into)
}
