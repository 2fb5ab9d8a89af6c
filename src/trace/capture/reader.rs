//! The OSPF datagrams of anyone's capture, one at a time, in constant memory.

use super::container::{Container, Stop, printable};
use super::fragments::{self, Reassembly};
use super::framing::{self, Circuit, Layer, Path};
use super::input::Input;
use super::summary::Summary;
use crate::base::Time;
use rustc_hash::FxHashMap;
use std::fs::File;
use std::io::{self, Read};
use std::net::Ipv4Addr;

const OSPF: u8 = 89;
const MOST_TUNNELS: usize = 4;
/// Twice the links of the largest lab. Frames of further ones are skipped and counted.
const MOST_LINKS: usize = 65_536;

#[derive(Debug, thiserror::Error)]
pub enum CaptureError {
    #[error("cannot read {name}: {cause}")]
    Io { name: String, cause: io::Error },
    #[error("{name} is not a capture: {why}")]
    NotACapture { name: String, why: String },
    #[error("{name} holds {what}")]
    Unusable { name: String, what: String },
}

/// Where and when an OSPF packet was seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope {
    /// From 1, as Wireshark counts. Of a fragmented datagram, the frame that completed it.
    pub frame: u64,
    /// Since the first frame.
    pub time: Time,
    /// One number, from 0, for each interface, VLAN, Frame Relay circuit and tunnel.
    pub link: u32,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub ttl: u8,
    pub identification: u16,
    /// The length of the IP payload on the wire.
    pub length: usize,
}

pub struct Datagram<'a> {
    pub envelope: Envelope,
    /// The OSPF packet and whatever trails it.
    pub payload: &'a [u8],
    comment: &'a [u8],
}

impl<'a> Datagram<'a> {
    pub fn new(envelope: Envelope, payload: &'a [u8]) -> Self {
        Self { envelope, payload, comment: &[] }
    }

    /// Whether the snap length cut the packet short.
    pub fn is_snapped(&self) -> bool {
        self.payload.len() < self.envelope.length
    }

    pub fn comment(&self) -> Option<String> {
        (!self.comment.is_empty()).then(|| printable(self.comment))
    }
}

pub struct CaptureReader {
    name: String,
    container: Container,
    unwrapper: Unwrapper,
    comment: Vec<u8>,
    start: Option<u64>,
    ended: bool,
}

impl CaptureReader {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &std::path::Path) -> Result<Self, CaptureError> {
        Self::open_as(path, &Self::name_of(path))
    }

    /// Opens a file that messages are to call `name`.
    pub fn open_as(path: &std::path::Path, name: &str) -> Result<Self, CaptureError> {
        if path.as_os_str() == "-" {
            return Self::new(name, io::stdin());
        }
        let file = File::open(path).map_err(|cause| CaptureError::Io { name: name.into(), cause });
        Self::new(name, file?)
    }

    pub fn name_of(path: &std::path::Path) -> String {
        if path.as_os_str() == "-" { "standard input".into() } else { path.display().to_string() }
    }

    /// `name` is for messages.
    pub fn new(name: &str, source: impl Read + Send + 'static) -> Result<Self, CaptureError> {
        let input = Input::new(Box::new(source)).map_err(Stop::Io);
        let container = input.and_then(Container::new).map_err(|stop| failure(name, stop))?;
        let (unwrapper, comment) = (Unwrapper::default(), Vec::new());
        Ok(Self { name: name.into(), container, unwrapper, comment, start: None, ended: false })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The Unix time of the first frame, once it has been read.
    pub fn start(&self) -> Option<std::time::Duration> {
        self.start.map(std::time::Duration::from_micros)
    }

    /// Whether the next call may have to wait for a pipe.
    pub fn is_drained(&self) -> bool {
        self.container.is_drained()
    }

    /// The next IPv4 datagram of protocol 89. Damage ends the capture early, with a warning.
    pub fn next_datagram(&mut self) -> Result<Option<Datagram<'_>>, CaptureError> {
        while !self.ended {
            let frame = match self.container.next_frame() {
                Ok(Some(frame)) => frame,
                Ok(None) => break,
                Err(Stop::Broken(why)) => {
                    self.unwrapper.summary.broken = Some(why);
                    break;
                }
                Err(stop) => return Err(failure(&self.name, stop)),
            };
            if let Some(time) = frame.time {
                self.unwrapper.now = Time(time.saturating_sub(*self.start.get_or_insert(time)));
            }
            if let Some(mut envelope) = self.unwrapper.frame(&frame) {
                self.comment.clear();
                self.comment.extend(frame.comment.unwrap_or_default());
                envelope.frame = self.container.frames;
                let (payload, comment) = (&self.unwrapper.payload, &self.comment);
                return Ok(Some(Datagram { envelope, payload, comment }));
            }
        }
        self.ended = true;
        Ok(None)
    }

    /// Such as `r1-r2`, `eth0 VLAN 10` or `DLCI 102`.
    pub fn link_name(&self, link: u32) -> String {
        let (interface, path) = &self.unwrapper.links[link as usize];
        let several = self.container.interfaces.len() > 1;
        // Wireshark calls a pipe `-`.
        let name = self.container.interfaces[*interface].name.clone().filter(|name| name != "-");
        let name = name.or((several || path.is_empty()).then(|| format!("interface {interface}")));
        name.into_iter().chain(path.iter().map(Circuit::to_string)).collect::<Vec<_>>().join(" ")
    }

    /// What has been read so far.
    pub fn summary(&self) -> Summary {
        let dropped = self.container.interfaces.iter().map(|interface| interface.dropped);
        Summary {
            frames: self.container.frames,
            seconds: self.unwrapper.now.as_secs_f64(),
            incomplete: self.unwrapper.fragments.incomplete(),
            dropped: dropped.fold(0, u64::saturating_add),
            ..self.unwrapper.summary.clone()
        }
    }

    /// The summary of a capture that has been read to its end, or why it was of no use.
    pub fn finish(&self) -> Result<Summary, CaptureError> {
        let summary = self.summary();
        match summary.why_unusable() {
            Some(what) => Err(CaptureError::Unusable { name: self.name.clone(), what }),
            None => Ok(summary),
        }
    }
}

fn failure(name: &str, stop: Stop) -> CaptureError {
    match stop {
        Stop::Io(cause) => CaptureError::Io { name: name.into(), cause },
        other => CaptureError::NotACapture { name: name.into(), why: other.to_string() },
    }
}

/// Takes frames apart, and counts those that hold no OSPFv2.
#[derive(Default)]
struct Unwrapper {
    now: Time,
    links: Vec<(usize, Path)>,
    numbers: FxHashMap<(usize, Path), u32>,
    fragments: Reassembly,
    payload: Vec<u8>,
    summary: Summary,
}

enum Found {
    Ospf(Envelope),
    OspfV3,
    Fragment,
}

impl Unwrapper {
    fn frame(&mut self, frame: &super::container::Frame) -> Option<Envelope> {
        let Some(layer) = Layer::of_link_type(frame.link_type) else {
            self.summary.unknown_link_types.insert(frame.link_type);
            self.summary.other += 1;
            return None;
        };
        let snapped = frame.bytes.len() < frame.original_length;
        match self.descend(layer, frame.bytes, &mut (frame.interface, Path::new()), 0) {
            Some(Found::Ospf(mut envelope)) => {
                self.summary.ospf += 1;
                if !snapped {
                    // An IP header that claims more than was sent is no fault of the capture.
                    envelope.length = self.payload.len();
                } else if self.payload.len() < envelope.length {
                    self.summary.snapped += 1;
                    self.summary.snap_length = Some(frame.bytes.len());
                }
                return Some(envelope);
            }
            Some(Found::OspfV3) => self.summary.ospf_v3 += 1,
            Some(Found::Fragment) => {}
            None => {
                self.summary.other += 1;
                if snapped && self.summary.ospf == 0 {
                    self.summary.snap_length = Some(frame.bytes.len());
                }
            }
        }
        None
    }

    fn descend(
        &mut self,
        layer: Layer,
        bytes: &[u8],
        place: &mut (usize, Path),
        depth: usize,
    ) -> Option<Found> {
        let datagram = framing::ip_datagram(layer, bytes, &mut place.1)?;
        if datagram.first()? >> 4 == 6 {
            return framing::is_ospf_v3(datagram)?.then_some(Found::OspfV3);
        }
        let ip = Ipv4::parse(datagram)?;
        let inner = Layer::of_protocol(ip.protocol).filter(|_| depth < MOST_TUNNELS);
        let fragmented = ip.more || ip.offset > 0;
        if ip.protocol != OSPF && (inner.is_none() || fragmented && inner == Some(Layer::Udp)) {
            return None;
        }
        let (source, destination, identification) = (ip.source, ip.destination, ip.identification);
        let (mut payload, mut length, mut whole) = (ip.payload, ip.length, None);
        if fragmented && payload.len() == length {
            let (link, protocol) = (self.link(place)?, ip.protocol);
            let key = fragments::Key { link, source, destination, protocol, identification };
            match self.fragments.add(key, self.now, ip.offset, ip.more, payload) {
                Some(bytes) => payload = whole.insert(bytes),
                None => return Some(Found::Fragment),
            }
            length = payload.len();
        } else if ip.offset > 0 {
            return Some(Found::Fragment);
        }
        if let Some(inner) = inner {
            if inner != Layer::Udp {
                place.1.push(Circuit::Tunnel(source.min(destination), source.max(destination)));
            }
            return self.descend(inner, payload, place, depth + 1);
        }
        self.payload.clear();
        self.payload.extend_from_slice(payload);
        let (time, link, ttl) = (self.now, self.link(place)?, ip.ttl);
        let frame = 0;
        let envelope =
            Envelope { frame, time, link, source, destination, ttl, identification, length };
        Some(Found::Ospf(envelope))
    }

    fn link(&mut self, place: &(usize, Path)) -> Option<u32> {
        if let Some(&number) = self.numbers.get(place) {
            return Some(number);
        }
        let number = (self.links.len() < MOST_LINKS).then_some(self.links.len() as u32)?;
        self.links.push(place.clone());
        self.numbers.insert(place.clone(), number);
        Some(number)
    }
}

struct Ipv4<'a> {
    source: Ipv4Addr,
    destination: Ipv4Addr,
    protocol: u8,
    ttl: u8,
    identification: u16,
    offset: usize,
    more: bool,
    /// What the header says of the payload, of which less may have been captured.
    length: usize,
    payload: &'a [u8],
}

impl<'a> Ipv4<'a> {
    fn parse(datagram: &'a [u8]) -> Option<Self> {
        let header = etherparse::Ipv4HeaderSlice::from_slice(datagram).ok()?;
        let rest = &datagram[header.slice().len()..];
        let length = match header.total_len() {
            // Segmentation offload leaves the length for the network card to fill in.
            0 => rest.len(),
            _ => header.payload_len().ok()?.into(),
        };
        Some(Self {
            source: header.source_addr(),
            destination: header.destination_addr(),
            protocol: header.protocol().0,
            ttl: header.ttl(),
            identification: header.identification(),
            offset: usize::from(header.fragments_offset().value()) * 8,
            more: header.more_fragments(),
            length,
            payload: &rest[..length.min(rest.len())],
        })
    }
}
