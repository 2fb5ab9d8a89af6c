//! The little that the tap reads of an Ethernet frame.

use etherparse::{EtherType, Ethernet2HeaderSlice, IpNumber, Ipv4HeaderSlice};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::net::Ipv4Addr;

/// An OSPF packet or a fragment of one.
pub struct OspfPart<'a> {
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    /// The IP identification, which the fragments of one packet share.
    pub id: u16,
    /// The start of the OSPF packet; `None` in a later fragment.
    pub start: Option<&'a [u8]>,
    pub more_fragments: bool,
}

impl<'a> OspfPart<'a> {
    pub fn of(frame: &'a [u8]) -> Option<Self> {
        const OSPF: IpNumber = IpNumber(89);
        let ethernet = Ethernet2HeaderSlice::from_slice(frame).ok()?;
        let datagram = &frame[ethernet.slice().len()..];
        let ip = Ipv4HeaderSlice::from_slice(datagram).ok()?;
        (ethernet.ether_type() == EtherType::IPV4 && ip.protocol() == OSPF).then(|| Self {
            source: ip.source_addr(),
            destination: ip.destination_addr(),
            id: ip.identification(),
            start: (ip.fragments_offset().value() == 0).then(|| &datagram[ip.slice().len()..]),
            more_fragments: ip.more_fragments(),
        })
    }

    /// The Type field, if this is the start of a packet.
    pub fn packet_type(&self) -> Option<u8> {
        self.start?.get(1).copied()
    }
}

pub fn is_arp(frame: &[u8]) -> bool {
    Ethernet2HeaderSlice::from_slice(frame)
        .is_ok_and(|header| header.ether_type() == EtherType::ARP)
}

/// What recognises a frame at the other end of its link. Its headers hold checksums of the rest.
pub fn fingerprint(frame: &[u8]) -> u64 {
    FxBuildHasher.hash_one(&frame[..frame.len().min(96)])
}
