//! Merges what each node sends into one capture, in the order of time.

use super::capture::CaptureStatus;
use super::comments::{Announcement, Comments};
use super::frame::{OspfPart, fingerprint};
use super::relay::Fate;
use super::socket::{self, BUFFER_LENGTH, PacketSocket, answer, if_equal, load_fact};
use super::wiring::Wiring;
use crate::topology::{LinkId, NodeId};
use crate::trace::capture::CaptureWriter;
use nix::net::if_::if_nametoindex;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::sync::Arc;
use std::time::Duration;

/// The most bytes taken from one node in a turn, which bounds memory under a flood.
const TURN: usize = 16 << 20;

/// One socket hears all interfaces of a node. Taking only what is sent takes each frame once.
struct Source {
    node: NodeId,
    socket: PacketSocket,
    /// The links of the captured interfaces, by the kernel's index.
    links: BTreeMap<u32, LinkId>,
    dropped: u64,
}

struct Frame {
    time: Duration,
    node: NodeId,
    link: LinkId,
    bytes: Vec<u8>,
    missed_by: Vec<NodeId>,
    delay: Option<Duration>,
}

pub struct Recorder {
    wiring: Arc<Wiring>,
    sources: Vec<Source>,
    pub epoll: Epoll,
    writer: Option<CaptureWriter>,
    /// Each link's interface number in the file.
    numbers: FxHashMap<LinkId, u32>,
    /// Sorted by time.
    waiting: Vec<Frame>,
    comments: Comments,
    buffer: Vec<u8>,
    pub status: CaptureStatus,
}

impl Source {
    fn open(wiring: &Wiring, node: NodeId, wanted: &BTreeSet<LinkId>) -> io::Result<Self> {
        let ends = wiring.topology.ends_of(node).filter(|(link, _)| wanted.contains(link));
        let mut links = BTreeMap::new();
        for (link, end) in ends {
            links.insert(if_nametoindex(end.interface.name.as_str())?, link);
        }
        let socket = PacketSocket::new(&[
            load_fact(libc::SKF_AD_PKTTYPE),
            if_equal(libc::PACKET_OUTGOING.into(), 0, 3),
            load_fact(libc::SKF_AD_HATYPE),
            if_equal(libc::ARPHRD_ETHER.into(), 0, 1),
            answer(u32::MAX),
            answer(0),
        ])?;
        let only = links.keys().next().filter(|_| links.len() == 1);
        socket.listen(only.copied().unwrap_or(0))?;
        Ok(Self { node, socket, links, dropped: 0 })
    }
}

impl Recorder {
    pub fn new(
        wiring: Arc<Wiring>,
        links: &BTreeSet<LinkId>,
        sink: Option<File>,
    ) -> io::Result<Self> {
        let topology = &wiring.topology;
        let ends = links.iter().flat_map(|&link| &topology.links[link].ends);
        let nodes: BTreeSet<_> = ends.map(|end| end.node).collect();
        let sources = wiring.within_each(nodes, |node| Source::open(&wiring, node, links))?;
        if let Some(source) = sources.first() {
            // It fails only if the user has taken the node's loopback down.
            let _ = wiring.within(source.node, socket::await_timestamps);
        }
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        for (token, source) in (0..).zip(&sources) {
            epoll.add(&source.socket, EpollEvent::new(EpollFlags::EPOLLIN, token))?;
        }
        let mut recorder = Self {
            wiring,
            sources,
            epoll,
            writer: None,
            numbers: FxHashMap::default(),
            waiting: Vec::new(),
            comments: Comments::default(),
            buffer: vec![0; BUFFER_LENGTH],
            status: CaptureStatus::default(),
        };
        if let Some(Err(error)) = sink.map(|file| recorder.begin(file, links)) {
            recorder.status.ended = Some(error.to_string());
        }
        Ok(recorder)
    }

    fn begin(&mut self, file: File, links: &BTreeSet<LinkId>) -> io::Result<()> {
        let mut writer = CaptureWriter::new(file)?;
        for &link in links {
            self.numbers.insert(link, writer.add_interface(&self.wiring.topology.link_name(link))?);
        }
        writer.flush()?;
        self.writer = Some(writer);
        Ok(())
    }

    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Takes in the frames that the kernel holds.
    pub fn collect(&mut self) {
        let mut events = vec![EpollEvent::empty(); self.sources.len().max(1)];
        let ready = self.epoll.wait(&mut events, EpollTimeout::ZERO).unwrap_or(0);
        for event in &events[..ready] {
            self.drain(event.data() as usize);
        }
        self.waiting.sort_by_key(|frame| frame.time);
    }

    fn drain(&mut self, index: usize) {
        let (source, mut taken) = (&mut self.sources[index], 0);
        while taken < TURN
            && let Some(frame) = source.socket.receive(&mut self.buffer)
        {
            taken += frame.length;
            let Some(&link) = source.links.get(&frame.interface) else { continue };
            let bytes = self.buffer[..frame.length].to_vec();
            let packet_type = OspfPart::of(&bytes).and_then(|part| part.packet_type());
            if let Some(number @ 1..=5) = packet_type {
                self.status.by_type[usize::from(number) - 1] += 1;
            }
            let (time, node) = (frame.time, source.node);
            self.waiting.push(Frame {
                time,
                node,
                link,
                bytes,
                missed_by: Vec::new(),
                delay: None,
            });
        }
        // A queue that overflowed held far more than this.
        let dropped = if taken > 4096 { source.socket.take_dropped() } else { 0 };
        source.dropped += dropped;
        self.status.dropped += dropped;
        // The kernel counts for the node, so the file blames its first link.
        let number = source.links.values().next().and_then(|link| self.numbers.get(link));
        if let (1.., Some(writer), Some(&number)) = (dropped, &mut self.writer, number) {
            let link = source.links.values().next().copied();
            let blamed = self.sources.iter().filter(|it| it.links.values().next().copied() == link);
            // A failure shows at the next flush.
            let _ = writer.write_dropped(
                number,
                socket::unix_time(),
                blamed.map(|it| it.dropped).sum(),
            );
        }
    }

    /// Takes in what has been said of the frames collected so far, or of later ones.
    pub fn note(&mut self, announcements: Vec<Announcement>, fates: Vec<Fate>) {
        announcements.into_iter().for_each(|announcement| self.comments.expect(announcement));
        for fate in fates {
            let sent_before = self.waiting.partition_point(|frame| frame.time <= fate.time);
            let same = |frame: &&mut Frame| {
                frame.link == fate.link && fingerprint(&frame.bytes) == fate.fingerprint
            };
            if !self.numbers.contains_key(&fate.link) {
                continue;
            }
            match (self.waiting[..sent_before].iter_mut().rev().find(same), fate.delay) {
                (Some(frame), None) => frame.missed_by.push(fate.receiver),
                (Some(frame), delay) => frame.delay = delay,
                (None, _) => {}
            }
        }
    }

    /// Writes the frames that were sent before `time`.
    pub fn write_until(&mut self, time: Duration) {
        let later = self.waiting.split_off(self.waiting.partition_point(|frame| frame.time < time));
        let frames = std::mem::replace(&mut self.waiting, later);
        if let Err(error) = self.write(&frames) {
            self.status.ended = Some(error.to_string());
            self.writer = None;
        }
        self.comments.sweep(time);
    }

    fn write(&mut self, frames: &[Frame]) -> io::Result<()> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        for frame in frames {
            let part = OspfPart::of(&frame.bytes);
            let said = part.and_then(|part| self.comments.take(frame.node, frame.time, &part));
            let both = match (&said, fate_in_words(&self.wiring, frame)) {
                (Some(said), Some(fate)) => Some(format!("{said}; {fate}")),
                (_, fate) => fate,
            };
            let comment = both.as_deref().or(said.as_deref());
            writer.write_frame(self.numbers[&frame.link], frame.time, &frame.bytes, comment)?;
        }
        writer.flush()?;
        self.status.packets += frames.len() as u64;
        Ok(())
    }

    pub fn close(self) {
        drop(self.writer);
        socket::close_all(self.sources.into_iter().map(|source| source.socket).collect());
    }
}

fn fate_in_words(wiring: &Wiring, frame: &Frame) -> Option<String> {
    let topology = &wiring.topology;
    let name = |&node: &NodeId| topology.nodes[node].name.as_str();
    let lost = match (&frame.missed_by[..], topology.links[frame.link].is_lan()) {
        ([], _) => None,
        (_, false) => Some("lost".to_owned()),
        (nodes, true) => {
            Some(format!("lost to {}", nodes.iter().map(name).collect::<Vec<_>>().join(", ")))
        }
    };
    match (lost, frame.delay.map(|delay| format!("delayed {delay:?}"))) {
        (Some(lost), Some(delayed)) => Some(format!("{lost}; {delayed}")),
        (lost, delayed) => lost.or(delayed),
    }
}
