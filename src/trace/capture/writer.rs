//! Writes pcapng that can be read while it grows, and after a write has failed.

use crate::trace::append::Appender;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};
use pcap_file::pcapng::blocks::interface_statistics::{
    InterfaceStatisticsBlock, InterfaceStatisticsOption,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::{DataLink, Endianness};
use std::fs::File;
use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

const SNAP_LENGTH: u32 = 262_144;

/// A pcapng stream of Ethernet frames. The same calls always give the same bytes.
pub struct CaptureWriter {
    blocks: PcapNgWriter<Vec<u8>>,
    file: Appender,
}

impl CaptureWriter {
    /// Starts a capture in an empty file, a pipe or a copy of standard output.
    pub fn new(file: File) -> io::Result<Self> {
        let section = SectionHeaderBlock {
            endianness: Endianness::Little,
            options: vec![SectionHeaderOption::UserApplication("ospf-ns".into())],
            ..Default::default()
        };
        let blocks =
            PcapNgWriter::with_section_header(Vec::new(), section).map_err(io::Error::other)?;
        let mut writer = Self { blocks, file: Appender::new(file) };
        writer.flush()?;
        Ok(writer)
    }

    /// Declares a link, at any time. Interfaces are numbered from 0 in the order of these calls.
    pub fn add_interface(&mut self, name: &str) -> io::Result<u32> {
        let number = self.blocks.interfaces().len() as u32;
        let mut block = InterfaceDescriptionBlock::new(DataLink::ETHERNET, SNAP_LENGTH);
        block.options.push(InterfaceDescriptionOption::IfName(name.into()));
        self.blocks.write_pcapng_block(block).map_err(io::Error::other)?;
        Ok(number)
    }

    /// Adds one frame. `time` counts from the Unix epoch, and is kept to the microsecond.
    pub fn write_frame(
        &mut self,
        interface: u32,
        time: Duration,
        frame: &[u8],
        comment: Option<&str>,
    ) -> io::Result<()> {
        let comment = comment.map(|text| CommonOption::Comment(text.into()));
        let block = EnhancedPacketBlock {
            interface_id: interface,
            timestamp: time,
            original_len: frame.len() as u32,
            data: frame.into(),
            options: comment.map(EnhancedPacketOption::Common).into_iter().collect(),
        };
        self.blocks.write_pcapng_block(block).map_err(io::Error::other)?;
        self.file.offer(self.blocks.get_mut())
    }

    /// Records how many frames of an interface the capture itself has missed so far.
    pub fn write_dropped(&mut self, interface: u32, time: Duration, total: u64) -> io::Result<()> {
        let block = InterfaceStatisticsBlock {
            interface_id: interface,
            timestamp: time,
            options: vec![InterfaceStatisticsOption::IsbOsDrop(total)],
        };
        self.blocks.write_pcapng_block(block).map_err(io::Error::other)?;
        Ok(())
    }

    /// Hands every waiting block to the file. After a failure the file ends on a whole block,
    /// and every later write gives the same error.
    pub fn flush(&mut self) -> io::Result<()> {
        self.file.flush(self.blocks.get_mut())
    }
}

impl Drop for CaptureWriter {
    fn drop(&mut self) {
        // Whoever wants the error calls `flush` first.
        let _ = self.flush();
    }
}

/// Frames an IPv4 datagram that never crossed a wire, with MAC addresses made from its own.
pub fn ethernet_frame(source: Ipv4Addr, destination: Ipv4Addr, datagram: &[u8]) -> Vec<u8> {
    let mac = |address: Ipv4Addr| match address.octets() {
        // RFC 1112 §6.4.
        [_, b, c, d] if address.is_multicast() => [0x01, 0x00, 0x5e, b & 0x7f, c, d],
        [a, b, c, d] => [0x02, 0x00, a, b, c, d],
    };
    [&mac(destination)[..], &mac(source), &[0x08, 0x00], datagram].concat()
}
