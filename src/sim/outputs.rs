//! Whoever is watching a simulation: a capture, a trace, a report or a test.

use super::medium::Datagram;
use crate::base::Time;
use crate::model::Line;
use crate::report::{Recording, Sighting};
use crate::router::{Event, Router};
use crate::topology::{Action, LinkId, NodeId, Topology};
use crate::trace::EventWriter;
use crate::trace::capture::{CaptureWriter, ethernet_frame};
use crate::wire::{IP_HEADER_LEN, ipv4_datagram};
use etherparse::{IpFragOffset, Ipv4Header};
use std::fs::File;
use std::io;
use std::rc::Rc;

/// A packet as it leaves a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sent {
    pub time: Time,
    pub node: NodeId,
    pub link: LinkId,
    pub datagram: Rc<Datagram>,
    /// `None` if the node only forwards it.
    pub line: Option<Line>,
    pub lost: bool,
}

#[derive(Default)]
pub struct Outputs {
    pub capture: Option<CaptureWriter>,
    pub trace: Option<EventWriter>,
    pub recording: Option<Recording>,
    #[cfg(test)]
    pub log: Option<super::testing::Log>,
    pub(super) frames: u64,
    /// The first write that failed. The simulation goes on.
    pub(super) failure: Option<io::Error>,
}

impl Outputs {
    /// Starts a capture, in which time zero is the Unix epoch and each link is an interface.
    pub fn capture_to(&mut self, file: File, topology: &Topology) -> io::Result<()> {
        let capture = self.capture.insert(CaptureWriter::new(file)?);
        (0..topology.links.len())
            .try_for_each(|link| capture.add_interface(&topology.link_name(link)).map(drop))
    }

    /// Completes the files.
    pub fn flush(&mut self) -> io::Result<()> {
        self.capture.iter_mut().try_for_each(CaptureWriter::flush)?;
        self.trace.iter_mut().try_for_each(EventWriter::flush)?;
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(super) fn wants_events(&self) -> bool {
        #[cfg(test)]
        if self.log.is_some() {
            return true;
        }
        self.trace.is_some() || self.recording.is_some()
    }

    pub(super) fn packet(&mut self, topology: &Topology, sent: Sent) {
        #[cfg(test)]
        if let Some(log) = &mut self.log {
            log.packets.push(sent.clone());
        }
        if self.capture.is_none() && self.recording.is_none() {
            return;
        }
        let comment = comment(topology, &sent);
        let Datagram { source, destination, ttl, ref payload } = *sent.datagram;
        let end = topology.links[sent.link].end_of(sent.node);
        let datagram = ipv4_datagram(source, destination, ttl, self.frames as u16, payload);
        for fragment in fragments(datagram, end.map_or(u16::MAX, |end| end.interface.mtu)) {
            self.frames += 1;
            if let Some(capture) = &mut self.capture {
                let frame = ethernet_frame(source, destination, &fragment);
                let time = sent.time.since(Time::ZERO);
                let written = capture.write_frame(sent.link as u32, time, &frame, Some(&comment));
                self.note(written);
            }
        }
        if let Some(recording) = &mut self.recording {
            let (frame, Sent { time, link, .. }, comment) = (self.frames, &sent, Some(&*comment));
            let (time, link) = (*time, *link);
            recording.packet(Sighting { frame, time, link, source, destination, payload, comment });
        }
    }

    pub(super) fn event(
        &mut self,
        topology: &Topology,
        node: NodeId,
        router: &Router,
        event: &Event,
    ) {
        #[cfg(test)]
        if let Some(log) = &mut self.log {
            log.events.push((node, event.clone()));
        }
        if let Some(trace) = &mut self.trace {
            let written = trace.write(&topology.nodes[node].name, router, event);
            self.note(written);
        }
        if let Some(recording) = &mut self.recording {
            recording.event(topology, node, event);
        }
    }

    pub(super) fn mark(&mut self, time: Time, topology: &Topology, action: &Action) {
        if let Some(recording) = &mut self.recording {
            recording.action(time, topology.describe(action), action);
        }
    }

    fn note(&mut self, written: io::Result<()>) {
        self.failure = self.failure.take().or(written.err());
    }
}

fn comment(topology: &Topology, sent: &Sent) -> String {
    let name = &topology.nodes[sent.node].name;
    let fate = if sent.lost { "; lost" } else { "" };
    match sent.line {
        Some(line) => format!("{name} {line} {}{fate}", line.guard()),
        None => format!("forwarded by {name}{fate}"),
    }
}

/// Splits a datagram as a kernel would, RFC 791 §3.2.
fn fragments(datagram: Vec<u8>, mtu: u16) -> Vec<Vec<u8>> {
    let parts = Ipv4Header::from_slice(&datagram).ok().filter(|_| datagram.len() > mtu.into());
    let Some((mut header, payload)) = parts else { return vec![datagram] };
    let room = (usize::from(mtu).saturating_sub(IP_HEADER_LEN) & !7).max(8);
    let fragment = |(index, part): (usize, &[u8])| {
        header.total_len = (IP_HEADER_LEN + part.len()) as u16;
        header.more_fragments = (index + 1) * room < payload.len();
        header.fragment_offset =
            IpFragOffset::try_new((index * room / 8) as u16).unwrap_or_default();
        header.header_checksum = header.calc_header_checksum();
        [&header.to_bytes(), part].concat()
    };
    payload.chunks(room).enumerate().map(fragment).collect()
}
