//! One run as the report keeps it: its packets, neighbour states and events.

use super::cast::Cast;
use super::contents::{Contents, Table};
use super::{Note, Tone, inference, layout};
use crate::base::{AreaId, Time};
use crate::model::{Line, Message};
use crate::router::Event;
use crate::scenario::Playback;
use crate::topology::{Action, NeighbourState, NodeId, Topology};
use crate::trace::capture::{CaptureError, CaptureReader};
use crate::wire::{self, LsaPool, PacketType};
use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};
use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::path::Path;
use std::time::Duration;

/// Past either of these a browser is no longer quick, and later packets are left out.
const MOST_PACKETS: usize = 250_000;
const MOST_LSA_MENTIONS: usize = 3_000_000;

/// An OSPF packet on a link.
pub struct Sighting<'a> {
    /// From 1, as in the capture.
    pub frame: u64,
    pub time: Time,
    /// The link's number in the topology.
    pub link: usize,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub payload: &'a [u8],
    /// As in our captures: `r1 DBD 15 negotiate_slave`, and perhaps `; lost`.
    pub comment: Option<&'a str>,
}

#[derive(Serialize)]
pub struct Recording {
    title: String,
    #[serde(flatten)]
    pub(super) cast: Cast,
    #[serde(flatten)]
    pub(super) contents: Contents,
    lines: Table<Line, ModelLine>,
    pub(super) packets: Vec<Packet>,
    changes: Vec<Change>,
    pub(super) marks: Vec<Mark>,
    /// When a lab last converged, which may be after its last packet.
    #[serde(skip)]
    pub(super) settled: Time,
    #[serde(skip)]
    mentions: usize,
    #[serde(skip)]
    omitted: u64,
    #[serde(skip)]
    pool: LsaPool,
}

/// A recording that is laid out, with every state and receiver in place.
#[derive(Serialize)]
pub struct Finished(Recording);

pub(super) struct Packet {
    frame: u64,
    pub time: Time,
    pub link: usize,
    pub from: usize,
    pub to: Option<usize>,
    destination: Ipv4Addr,
    /// `None` if it is malformed.
    pub kind: Option<PacketType>,
    pub fields: u32,
    line: Option<u32>,
    pub lost: bool,
    length: usize,
    /// Each LSA's number, then its age.
    pub lsas: Vec<u32>,
}

/// `node` comes to hold `neighbour` in `state`, after `position` packets have been sent.
pub(super) struct Change {
    pub position: usize,
    pub time: Time,
    pub link: usize,
    pub node: usize,
    pub neighbour: usize,
    pub state: NeighbourState,
    /// The type of the packet whose arrival did it, where the router says so.
    pub cause: Option<PacketType>,
}

#[derive(Serialize)]
pub(super) struct Mark {
    pub time: Time,
    text: String,
    /// A node that stops or starts.
    running: Option<(NodeId, bool)>,
    /// Each new cost, after its link and its node.
    costs: Vec<(usize, NodeId, u16)>,
    #[serde(skip)]
    pub action: Action,
}

#[derive(Serialize)]
struct ModelLine {
    name: String,
    meaning: &'static str,
    rfc: &'static str,
}

impl Recording {
    /// Without a topology, nodes and links are found from the packets.
    pub fn new(title: &str, topology: Option<&Topology>) -> Self {
        Self {
            title: title.into(),
            cast: topology.map(Cast::of).unwrap_or_default(),
            contents: Contents::default(),
            lines: Table::default(),
            packets: Vec::new(),
            changes: Vec::new(),
            marks: Vec::new(),
            settled: Time::ZERO,
            mentions: 0,
            omitted: 0,
            pool: LsaPool::default(),
        }
    }

    /// Anyone's capture, on a clock that starts at its first frame.
    pub fn from_capture(
        title: &str,
        topology: Option<&Topology>,
        path: &Path,
    ) -> Result<Self, CaptureError> {
        let mut recording = Self::new(title, topology);
        recording.read(&mut CaptureReader::open(path)?, None)?;
        Ok(recording)
    }

    /// The capture of a lab that started at `epoch`, Unix time, with the events played in it.
    pub fn of_lab(
        title: &str,
        topology: &Topology,
        capture: &Path,
        epoch: Duration,
        playback: &Playback,
    ) -> Result<Self, CaptureError> {
        let mut recording = Self::new(title, Some(topology));
        recording.read(&mut CaptureReader::open(capture)?, Some(epoch))?;
        recording.settled = Duration::from_secs_f64(playback.converged_at().unwrap_or(0.0)).into();
        for phase in &playback.phases {
            if let Some(action) = &phase.action {
                recording.action(phase.at, phase.event.clone(), action);
            }
        }
        Ok(recording)
    }

    fn read(
        &mut self,
        reader: &mut CaptureReader,
        epoch: Option<Duration>,
    ) -> Result<(), CaptureError> {
        let mut links = FxHashMap::default();
        while let Some(datagram) = reader.next_datagram()? {
            let (envelope, comment) = (datagram.envelope, datagram.comment());
            let payload = datagram.payload.to_vec();
            let link = *links.entry(envelope.link).or_insert_with(|| {
                let name = reader.link_name(envelope.link);
                let planned = self.cast.planned_link(&name, envelope.source);
                planned.unwrap_or_else(|| self.cast.add_link(name))
            });
            let start = reader.start().zip(epoch).map(|(first, epoch)| first.saturating_sub(epoch));
            self.packet(Sighting {
                frame: envelope.frame,
                time: envelope.time + start.unwrap_or_default(),
                link,
                source: envelope.source,
                destination: envelope.destination,
                payload: &payload,
                comment: comment.as_deref(),
            });
        }
        Ok(())
    }

    pub fn packet(&mut self, sighting: Sighting<'_>) {
        let Sighting { frame, time, mut link, source, destination, payload, comment } = sighting;
        if self.is_full() {
            self.omitted += 1;
            return;
        }
        if self.cast.is_in_transit(link, source) {
            return;
        }
        let decoded = wire::decode(payload, &mut self.pool);
        let packet = decoded.as_ref().ok().map(|decoded| &decoded.packet);
        let from = self.cast.sender(link, source, packet.map(|packet| packet.router_id));
        if packet.is_some_and(|packet| packet.area == AreaId::BACKBONE) {
            link = self.cast.virtual_link(from, destination).unwrap_or(link);
        }
        let mut rows = vec![("From", source.to_string()), ("To", destination.to_string())];
        let fields = match &decoded {
            Ok(decoded) => self.contents.fields_of(decoded, rows, &self.cast),
            Err(error) => {
                rows.push(("Fault", error.to_string()));
                self.contents.fields_of_malformed(rows)
            }
        };
        let lsas =
            packet.map_or(Vec::new(), |packet| self.contents.lsas_of(&packet.body, &self.cast));
        self.mentions += lsas.len() / 2;
        let line = comment.and_then(|comment| self.line_in(comment));
        self.packets.push(Packet {
            frame,
            // The page searches by time, and a capture's clock can step back.
            time: self.packets.last().map_or(time, |last| time.max(last.time)),
            link,
            from,
            to: None,
            destination,
            kind: packet.map(|packet| packet.body.packet_type()),
            fields,
            line,
            lost: comment.is_some_and(|comment| comment.split("; ").any(|part| part == "lost")),
            length: payload.len(),
            lsas,
        });
    }

    /// The line is the last thing before any `;` in a comment; a node's name can be anything.
    fn line_in(&mut self, comment: &str) -> Option<u32> {
        let line_before = |(end, _)| {
            let mut words = comment[..end].rsplit(' ');
            let (guard, number, process) = (words.next()?, words.next()?, words.next()?);
            let number: u8 = number.parse().ok()?;
            let mut lines = Line::all().filter(|line| line.number == number);
            lines.find(|line| line.guard() == guard && line.process.to_string() == process)
        };
        let line =
            comment.match_indices("; ").chain([(comment.len(), "")]).find_map(line_before)?;
        let name = |line: &Line| format!("{line} {}", line.guard());
        Some(self.lines.number(line, |line| ModelLine {
            name: name(line),
            meaning: line.meaning(),
            rfc: line.rfc(),
        }))
    }

    /// The neighbour states that one of our routers tells of itself.
    pub fn event(&mut self, topology: &Topology, node: NodeId, event: &Event) {
        self.cast.nodes[node].inferred = false;
        let cause = event.consumed.as_ref().map(|(_, message)| match message {
            Message::Hello(_) => PacketType::Hello,
            Message::Description(_) => PacketType::Dbd,
            Message::Request(_) => PacketType::Request,
            Message::Update(_) => PacketType::Update,
            Message::Ack(_) => PacketType::Ack,
        });
        for &(peer, _, state) in &event.states {
            let Some(neighbour) = self.cast.node_with_id(peer.id) else { continue };
            let physical = topology.nodes[node].ports.get(peer.port.index()).map(|&(link, _)| link);
            let link = physical.or_else(|| self.cast.virtual_link_between(node, neighbour));
            if let Some(link) = link {
                let state = state.map_or(NeighbourState::Down, Into::into);
                self.change(event.time, (node, link, neighbour), state, cause);
            }
        }
    }

    /// Puts an action on the time line. A router that stops has no neighbours.
    pub fn action(&mut self, time: Time, text: String, action: &Action) {
        let (running, costs) = match *action {
            Action::NodeStop { node, .. } => (Some((node, false)), Vec::new()),
            Action::NodeStart { node } => (Some((node, true)), Vec::new()),
            Action::LinkSet { link, ref change } => {
                (None, change.costs.iter().map(|&(node, cost)| (link, node, cost)).collect())
            }
            _ => (None, Vec::new()),
        };
        self.marks.push(Mark { time, text, running, costs, action: action.clone() });
        if let Action::NodeStop { node, .. } = *action {
            let own = self.changes.iter().filter(|change| change.node == node);
            let pairs: BTreeSet<_> =
                own.map(|change| (node, change.link, change.neighbour)).collect();
            pairs.into_iter().for_each(|pair| self.change(time, pair, NeighbourState::Down, None));
        }
    }

    fn change(
        &mut self,
        time: Time,
        (node, link, neighbour): (usize, usize, usize),
        state: NeighbourState,
        cause: Option<PacketType>,
    ) {
        if !self.is_full() {
            let position = self.packets.len();
            self.changes.push(Change { position, time, link, node, neighbour, state, cause });
        }
    }

    fn is_full(&self) -> bool {
        self.packets.len() >= MOST_PACKETS || self.mentions >= MOST_LSA_MENTIONS
    }

    pub(super) fn omission(&self) -> Option<Note> {
        let (kept, omitted) = (self.packets.len(), self.omitted);
        (omitted > 0).then(|| Note {
            tone: Tone::Remark,
            title: format!("{}: only the first {kept} packets are shown.", self.title),
            text: format!("Another {omitted} followed."),
            at: None,
        })
    }

    pub(super) fn finish(mut self) -> Finished {
        for packet in &mut self.packets {
            packet.to = self.cast.receiver(packet.link, packet.from, packet.destination);
        }
        self.marks.sort_by_key(|mark| mark.time);
        self.changes.extend(inference::changes(&self));
        self.changes.sort_by_key(|change| change.position);
        layout::place(&mut self.cast);
        Finished(self)
    }
}

// Packets and changes are written as arrays, in the order that page/data.js reads them: there
// can be a quarter of a million.

impl Serialize for Packet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { frame, time, link, from, to, fields, line, length, lsas, .. } = self;
        let (kind, lost) = (self.kind.map_or(0, |kind| kind as u8), u8::from(self.lost));
        (frame, time, link, from, to, kind, fields, line, lost, length, lsas).serialize(serializer)
    }
}

impl Serialize for Change {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { position, time, link, node, neighbour, state, cause } = *self;
        let cause = cause.map_or(0, |kind| kind as u8);
        (position, time, link, node, neighbour, state as u8, cause).serialize(serializer)
    }
}
