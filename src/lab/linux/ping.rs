//! ICMP echo, RFC 792.

use socket2::{Domain, Protocol, Socket, Type};
use std::io::{self, Read};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::sync::atomic::{AtomicU16, Ordering};
use std::time::{Duration, Instant};

const ECHO_REPLY: u8 = 0;
const ECHO_REQUEST: u8 = 8;
/// Enough to cross lossy links.
const TRIES: u32 = 20;

/// Whether `target` answers from this thread's namespace within `patience`.
pub fn is_answered(
    source: Option<Ipv4Addr>,
    target: Ipv4Addr,
    patience: Duration,
) -> io::Result<bool> {
    static NEXT_IDENTIFIER: AtomicU16 = AtomicU16::new(0x5900);
    let identifier = NEXT_IDENTIFIER.fetch_add(1, Ordering::Relaxed).to_be_bytes();
    let socket = Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::ICMPV4))?;
    // The default of 64 does not cross a long line of routers.
    socket.set_ttl_v4(255)?;
    socket.bind(&SocketAddrV4::new(source.unwrap_or(Ipv4Addr::UNSPECIFIED), 0).into())?;
    for sequence in 0..TRIES {
        let mut request = [ECHO_REQUEST, 0, 0, 0, identifier[0], identifier[1], 0, sequence as u8];
        let checksum = internet_checksum::checksum(&request);
        request[2..4].copy_from_slice(&checksum);
        if socket.send_to(&request, &SocketAddrV4::new(target, 0).into()).is_err() {
            return Ok(false);
        }
        if hears_reply(&socket, identifier, Instant::now() + patience / TRIES)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn hears_reply(mut socket: &Socket, identifier: [u8; 2], deadline: Instant) -> io::Result<bool> {
    let mut datagram = [0; 128];
    while let Some(left) = deadline.checked_duration_since(Instant::now()) {
        socket.set_read_timeout(Some(left.max(Duration::from_millis(1))))?;
        let Ok(length) = socket.read(&mut datagram) else { continue };
        let message = datagram[..length].get(usize::from(datagram[0] & 0xf) * 4..);
        if let Some(&[ECHO_REPLY, _, _, _, high, low, ..]) = message
            && [high, low] == identifier
        {
            return Ok(true);
        }
    }
    Ok(false)
}
