//! The frames of a pcap or pcapng stream.
//!
//! `pcap-file` writes our captures, but its reader refuses a whole file for one odd option or
//! length, as routers and old tools write them. This one reads whatever Wireshark would.

use super::input::Input;
use std::io;
use std::ops::Range;

/// Wireshark's own bound on a block. A longer one means that the framing is lost.
const LONGEST_RECORD: usize = 16 * 1024 * 1024;
const MOST_INTERFACES: usize = 1 << 20;

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const STATISTICS: u32 = 5;
const ENHANCED_PACKET: u32 = 6;
/// Journal entries and custom blocks, to which Wireshark gives frame numbers.
const NUMBERED: [u32; 3] = [9, 0x0000_0bad, 0x4000_0bad];

#[derive(Debug, thiserror::Error)]
pub enum Stop {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("{0}")]
    NotACapture(&'static str),
    /// What came before is good.
    #[error("{0}")]
    Broken(String),
}

#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub name: Option<String>,
    pub link_type: u16,
    /// Frames that the capturing tool says it missed.
    pub dropped: u64,
    ticks_per_second: u64,
    offset_seconds: i64,
}

pub struct Frame<'a> {
    pub interface: usize,
    pub link_type: u16,
    /// Microseconds since the Unix epoch; a simple packet block has none.
    pub time: Option<u64>,
    pub bytes: &'a [u8],
    pub original_length: usize,
    pub comment: Option<&'a [u8]>,
}

#[derive(Clone, Copy)]
struct Order {
    big: bool,
}

impl Order {
    fn array<const N: usize>(self, bytes: &[u8], at: usize) -> Option<[u8; N]> {
        let mut array = *bytes.get(at..)?.first_chunk::<N>()?;
        if self.big {
            array.reverse();
        }
        Some(array)
    }

    fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        self.array(bytes, at).map(u16::from_le_bytes)
    }

    fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        self.array(bytes, at).map(u32::from_le_bytes)
    }

    fn u64(self, bytes: &[u8], at: usize) -> Option<u64> {
        self.array(bytes, at).map(u64::from_le_bytes)
    }

    fn options(self, mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
        std::iter::from_fn(move || {
            let (code, length) = (self.u16(bytes, 0)?, usize::from(self.u16(bytes, 2)?));
            let value = bytes.get(4..4 + length).filter(|_| code != 0)?;
            bytes = bytes.get(4 + length.next_multiple_of(4)..).unwrap_or_default();
            Some((code, value))
        })
    }
}

pub struct Container {
    input: Input,
    order: Order,
    /// The length of a record's header in a pcap file; `None` in pcapng.
    pcap_header: Option<usize>,
    /// Of every section so far.
    pub interfaces: Vec<Interface>,
    section: Range<usize>,
    /// The number of the last frame, as Wireshark counts.
    pub frames: u64,
}

impl Container {
    pub fn new(mut input: Input) -> Result<Self, Stop> {
        input.fill(24)?;
        let magic = Order { big: true }.u32(input.waiting(), 0).unwrap_or(0);
        let order = Order { big: magic >> 16 == 0xa1b2 };
        let (pcap_header, ticks_per_second) = match order.u32(input.waiting(), 0) {
            Some(SECTION) => (None, 0),
            Some(0xa1b2_c3d4) => (Some(16), 1_000_000),
            Some(0xa1b2_3c4d) => (Some(16), 1_000_000_000),
            Some(0xa1b2_cd34) => (Some(24), 1_000_000),
            _ => return Err(Stop::NotACapture(what_else(input.waiting()))),
        };
        let Some(link_type) = order.u32(input.waiting(), 20) else {
            return Err(Stop::NotACapture("it ends inside its file header"));
        };
        let mut interfaces = Vec::new();
        if pcap_header.is_some() {
            input.take(24);
            // The upper half holds the length of the frame check sequence.
            let link_type = link_type as u16;
            interfaces.push(Interface { link_type, ticks_per_second, ..Interface::default() });
        }
        Ok(Self { input, order, pcap_header, interfaces, section: 0..0, frames: 0 })
    }

    /// Whether the next frame may have to be waited for.
    pub fn is_drained(&self) -> bool {
        self.input.waiting().is_empty()
    }

    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Stop> {
        match self.pcap_header {
            Some(header) => self.next_record(header),
            None => self.next_block(),
        }
    }

    /// Makes `count` bytes wait. False at a clean end of the stream.
    fn expect(&mut self, count: usize) -> Result<bool, Stop> {
        if count > LONGEST_RECORD {
            return Err(Stop::Broken(format!("a record claims a length of {count} bytes")));
        }
        match (self.input.fill(count)?, self.input.damage.take()) {
            (true, _) => Ok(true),
            (false, Some(damage)) => Err(Stop::Broken(format!("it is cut off: {damage}"))),
            (false, None) if self.is_drained() => Ok(false),
            (false, None) => Err(Stop::Broken("it is cut off in the middle of a packet".into())),
        }
    }

    fn next_record(&mut self, header: usize) -> Result<Option<Frame<'_>>, Stop> {
        if !self.expect(header)? {
            return Ok(None);
        }
        let [seconds, ticks, captured, original] =
            [0, 4, 8, 12].map(|at| self.order.u32(self.input.waiting(), at).unwrap_or(0));
        self.expect(header + captured as usize)?;
        self.frames += 1;
        let interface = &self.interfaces[0];
        Ok(Some(Frame {
            interface: 0,
            link_type: interface.link_type,
            time: Some(u64::from(seconds) * 1_000_000 + interface.microseconds(ticks.into())),
            bytes: &self.input.take(header + captured as usize)[header..],
            original_length: original as usize,
            comment: None,
        }))
    }

    fn next_block(&mut self) -> Result<Option<Frame<'_>>, Stop> {
        while let Some((kind, length)) = self.block_header()? {
            if matches!(kind, ENHANCED_PACKET | OBSOLETE_PACKET | SIMPLE_PACKET) {
                return self.packet_block(kind, length).map(Some);
            }
            let body = &self.input.take(length)[8..length - 4];
            let first = self.section.start;
            match kind {
                SECTION => self.section = self.interfaces.len()..self.interfaces.len(),
                INTERFACE if self.interfaces.len() == MOST_INTERFACES => {
                    return Err(Stop::Broken(format!("it has over {MOST_INTERFACES} interfaces")));
                }
                INTERFACE => {
                    self.interfaces.push(Interface::described(self.order, body));
                    self.section.end += 1;
                }
                STATISTICS => note_drops(self.order, body, &mut self.interfaces[first..]),
                _ => self.frames += u64::from(NUMBERED.contains(&kind)),
            }
        }
        Ok(None)
    }

    /// The type and length of the next block, all of which then waits.
    fn block_header(&mut self) -> Result<Option<(u32, usize)>, Stop> {
        if !self.expect(12)? {
            return Ok(None);
        }
        let header = self.input.waiting();
        let kind = self.order.u32(header, 0).unwrap_or(0);
        if kind == SECTION {
            self.order.big = header[8] == 0x1a;
        }
        let length = (self.order.u32(header, 4).unwrap_or(0) as usize).next_multiple_of(4);
        if length < 12 {
            return Err(Stop::Broken(format!("a block claims a length of {length} bytes")));
        }
        self.expect(length)?;
        Ok(Some((kind, length)))
    }

    fn packet_block(&mut self, kind: u32, length: usize) -> Result<Frame<'_>, Stop> {
        let body = &self.input.take(length)[8..length - 4];
        let frame = packet(self.order, kind, body, &self.interfaces[self.section.clone()]);
        let mut frame = frame.ok_or_else(|| Stop::Broken("a packet block is malformed".into()))?;
        frame.interface += self.section.start;
        self.frames += 1;
        Ok(frame)
    }
}

fn packet<'a>(order: Order, kind: u32, body: &'a [u8], known: &[Interface]) -> Option<Frame<'a>> {
    if kind == SIMPLE_PACKET {
        let original_length = order.u32(body, 0)? as usize;
        let bytes = body.get(4..4 + original_length).unwrap_or(&body[4..]);
        let link_type = known.first()?.link_type;
        let (time, comment) = (None, None);
        return Some(Frame { interface: 0, link_type, time, bytes, original_length, comment });
    }
    let number = match kind {
        ENHANCED_PACKET => order.u32(body, 0)? as usize,
        _ => order.u16(body, 0)?.into(),
    };
    let interface = known.get(number)?;
    let ticks = u64::from(order.u32(body, 4)?) << 32 | u64::from(order.u32(body, 8)?);
    let captured = order.u32(body, 12)? as usize;
    let options = body.get(20 + captured.next_multiple_of(4)..).unwrap_or_default();
    let offset = interface.offset_seconds.saturating_mul(1_000_000);
    Some(Frame {
        interface: number,
        link_type: interface.link_type,
        time: Some(interface.microseconds(ticks).saturating_add_signed(offset)),
        bytes: body.get(20..20 + captured)?,
        original_length: order.u32(body, 16)? as usize,
        comment: order.options(options).find(|&(code, _)| code == 1).map(|(_, text)| text),
    })
}

fn note_drops(order: Order, body: &[u8], interfaces: &mut [Interface]) {
    let Some(interface) = order.u32(body, 0).and_then(|at| interfaces.get_mut(at as usize)) else {
        return;
    };
    let by_device_or_system = |&(code, _): &(u16, &[u8])| code == 5 || code == 7;
    let counts = order.options(body.get(12..).unwrap_or_default()).filter(by_device_or_system);
    let total = counts.filter_map(|(_, count)| order.u64(count, 0)).fold(0, u64::saturating_add);
    interface.dropped = interface.dropped.max(total);
}

impl Interface {
    fn described(order: Order, body: &[u8]) -> Self {
        let link_type = order.u16(body, 0).unwrap_or(u16::MAX);
        let mut interface = Self { link_type, ticks_per_second: 1_000_000, ..Self::default() };
        for (code, value) in order.options(body.get(8..).unwrap_or_default()) {
            match (code, value) {
                (2, name) => interface.name = Some(printable(name)),
                (9, &[resolution]) => {
                    let base: u64 = if resolution & 0x80 == 0 { 10 } else { 2 };
                    interface.ticks_per_second = base.saturating_pow((resolution & 0x7f).into());
                }
                (14, offset) => interface.offset_seconds = order.u64(offset, 0).unwrap_or(0) as i64,
                _ => {}
            }
        }
        interface
    }

    fn microseconds(&self, ticks: u64) -> u64 {
        match self.ticks_per_second {
            1_000_000 => ticks,
            1_000_000_000 => ticks / 1000,
            rate => (u128::from(ticks) * 1_000_000 / u128::from(rate)) as u64,
        }
    }
}

/// A stranger's text, safe to put on a terminal.
pub fn printable(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches('\0').replace(char::is_control, " ")
}

fn what_else(start: &[u8]) -> &'static str {
    match start {
        [] => "it is empty",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "it is compressed with zstd; pipe it through `zstdcat`",
        [0xfd, b'7', b'z', ..] => "it is compressed with xz; pipe it through `xzcat`",
        [b'B', b'Z', b'h', ..] => "it is compressed with bzip2; pipe it through `bzcat`",
        [b'P', b'K', 3, 4, ..] => "it is a zip archive; unpack it first",
        [0xff, 0xfe, ..] => "it is UTF-16 text, as PowerShell's `>` makes of a capture",
        _ => "it starts like neither pcap nor pcapng; `editcap` converts other formats",
    }
}
