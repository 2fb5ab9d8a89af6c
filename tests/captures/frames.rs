//! Ethernet captures as frames that a test can edit, with no help from the code under test.

use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use pcap_file::pcapng::{Block, PcapNgReader, PcapNgWriter};
use pcap_file::{DataLink, Endianness};
use std::ops::Range;
use std::time::Duration;

pub const HELLO: u8 = 1;
pub const DBD: u8 = 2;
pub const REQUEST: u8 = 3;
pub const UPDATE: u8 = 4;
pub const ACK: u8 = 5;

/// Where the IP datagram, and the OSPF packet, start in a frame.
pub const IP: usize = 14;
const OSPF: usize = IP + 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub interface: u32,
    pub time: Duration,
    pub bytes: Vec<u8>,
}

/// The OSPF frames of a pcapng file, without their comments.
pub fn read(pcapng: &[u8]) -> Vec<Frame> {
    let blocks = PcapNgReader::new(pcapng).unwrap().into_iter().map(Result::unwrap);
    let frames = blocks.filter_map(|block| match block {
        Block::EnhancedPacket(packet) => Some(Frame {
            interface: packet.interface_id,
            time: packet.timestamp,
            bytes: packet.data.into_owned(),
        }),
        _ => None,
    });
    frames.filter(|frame| frame.bytes[12..14] == [8, 0] && frame.bytes[IP + 9] == 89).collect()
}

pub fn pcapng(frames: &[Frame]) -> Vec<u8> {
    pcapng_in(Endianness::Little, frames)
}

pub fn pcapng_in(order: Endianness, frames: &[Frame]) -> Vec<u8> {
    let mut writer = PcapNgWriter::with_endianness(Vec::new(), order).unwrap();
    for _ in 0..=frames.iter().map(|frame| frame.interface).max().unwrap_or(0) {
        writer.write_pcapng_block(InterfaceDescriptionBlock::new(DataLink::ETHERNET, 0)).unwrap();
    }
    for frame in frames {
        let block = EnhancedPacketBlock {
            interface_id: frame.interface,
            timestamp: frame.time,
            original_len: frame.bytes.len() as u32,
            data: frame.bytes.as_slice().into(),
            options: Vec::new(),
        };
        writer.write_pcapng_block(block).unwrap();
    }
    writer.into_inner()
}

/// A classic pcap file, which has all the frames on one interface.
pub struct Pcap {
    pub link_type: u32,
    pub big_endian: bool,
    pub nanoseconds: bool,
    pub snap_length: usize,
}

impl Pcap {
    pub const ETHERNET: Self =
        Self { link_type: 1, big_endian: false, nanoseconds: false, snap_length: 65_535 };

    pub fn of(&self, frames: &[Frame]) -> Vec<u8> {
        let word =
            |value: u32| if self.big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
        let magic = if self.nanoseconds { 0xa1b2_3c4d } else { 0xa1b2_c3d4 };
        let version = if self.big_endian { 0x0002_0004 } else { 0x0004_0002 };
        let mut file =
            [magic, version, 0, 0, self.snap_length as u32, self.link_type].map(word).concat();
        for Frame { time, bytes, .. } in frames {
            let kept = &bytes[..bytes.len().min(self.snap_length)];
            let ticks = if self.nanoseconds { time.subsec_nanos() } else { time.subsec_micros() };
            file.extend(
                [time.as_secs() as u32, ticks, kept.len() as u32, bytes.len() as u32]
                    .map(word)
                    .concat(),
            );
            file.extend(kept);
        }
        file
    }
}

pub fn ip_checksum(parts: &[&[u8]]) -> [u8; 2] {
    let words = parts.iter().flat_map(|part| part.chunks(2));
    let sum: u32 =
        words.map(|pair| u32::from(pair[0]) << 8 | u32::from(*pair.get(1).unwrap_or(&0))).sum();
    (!((sum % 0xffff) as u16)).to_be_bytes()
}

/// Sets the length and the checksum of an IPv4 datagram whose header has no options.
pub fn seal_ip(datagram: &mut [u8]) {
    let length = datagram.len() as u16;
    datagram[2..4].copy_from_slice(&length.to_be_bytes());
    datagram[10..12].fill(0);
    let checksum = ip_checksum(&[&datagram[..20]]);
    datagram[10..12].copy_from_slice(&checksum);
}

/// RFC 905 annex B, over all but the age.
pub fn seal_lsa(lsa: &mut [u8]) {
    lsa[16..18].fill(0);
    let add =
        |(low, high): (i64, i64), &byte: &u8| (low + i64::from(byte), high + low + i64::from(byte));
    let (low, high) = lsa[2..].iter().fold((0, 0), add);
    let first = ((lsa.len() as i64 - 17) * low - high - 1).rem_euclid(255) + 1;
    let second = (-low - first - 1).rem_euclid(255) + 1;
    lsa[16..18].copy_from_slice(&[first as u8, second as u8]);
}

pub fn number(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap())
}

pub fn add(bytes: &mut [u8], at: usize, amount: i32) {
    let sum = number(bytes, at).wrapping_add_signed(amount);
    bytes[at..at + 4].copy_from_slice(&sum.to_be_bytes());
}

impl Frame {
    pub fn packet(&self) -> &[u8] {
        let length = number(&self.bytes, OSPF) as usize & 0xffff;
        &self.bytes[OSPF..OSPF + length]
    }

    pub fn kind(&self) -> u8 {
        self.packet()[1]
    }

    pub fn router(&self) -> u32 {
        number(self.packet(), 4)
    }

    pub fn is_multicast(&self) -> bool {
        self.bytes[IP + 16] == 224
    }

    /// Where in the packet each LSA of an update, or each header of an acknowledgement, is.
    pub fn lsas(&self) -> Vec<Range<usize>> {
        let (packet, is_update) = (self.packet(), self.kind() == UPDATE);
        let (mut places, mut at) = (Vec::new(), if is_update { 28 } else { 24 });
        while at < packet.len() {
            let length = if is_update { number(packet, at + 16) as usize & 0xffff } else { 20 };
            places.push(at..at + length);
            at += length;
        }
        places
    }

    /// Changes the packet, which has no authentication, and mends every length and checksum.
    pub fn edit(&mut self, change: impl FnOnce(&mut Vec<u8>)) {
        let mut packet = self.packet().to_vec();
        change(&mut packet);
        let length = packet.len() as u16;
        packet[2..4].copy_from_slice(&length.to_be_bytes());
        packet[12..14].fill(0);
        let checksum = ip_checksum(&[&packet[..16], &packet[24..]]);
        packet[12..14].copy_from_slice(&checksum);
        self.bytes.splice(OSPF.., packet);
        seal_ip(&mut self.bytes[IP..]);
    }
}
