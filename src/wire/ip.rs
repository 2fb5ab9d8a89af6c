//! OSPF's place in IPv4, §A.1.

use etherparse::{IpDscp, IpNumber, Ipv4Header};
use std::net::Ipv4Addr;

pub const PROTOCOL: u8 = 89;
/// Precedence Internetwork Control.
pub const TOS: u8 = 0xc0;
pub const ALL_SPF_ROUTERS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 5);
pub const ALL_D_ROUTERS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 6);
pub const IP_HEADER_LEN: usize = 20;

/// Wraps an OSPF packet in an IP header that allows fragmentation.
pub fn ipv4_datagram(
    source: Ipv4Addr,
    destination: Ipv4Addr,
    ttl: u8,
    id: u16,
    payload: &[u8],
) -> Vec<u8> {
    let mut header = Ipv4Header {
        total_len: u16::try_from(IP_HEADER_LEN + payload.len()).unwrap_or(u16::MAX),
        identification: id,
        dont_fragment: false,
        time_to_live: ttl,
        protocol: IpNumber(PROTOCOL),
        source: source.octets(),
        destination: destination.octets(),
        dscp: IpDscp::try_new(TOS >> 2).unwrap_or_default(),
        ..Ipv4Header::default()
    };
    header.header_checksum = header.calc_header_checksum();
    [&header.to_bytes(), payload].concat()
}
