//! Puts IPv4 fragments together again, RFC 791 §3.2, in bounded memory.

use crate::base::Time;
use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::time::Duration;

/// With 64 KiB to a datagram, this bounds the memory at 16 MiB.
const MOST_UNFINISHED: usize = 256;
/// Linux's `ipfrag_time`. Later, the identification may belong to another datagram.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key {
    pub link: u32,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub protocol: u8,
    pub identification: u16,
}

struct Unfinished {
    key: Key,
    since: Time,
    bytes: Vec<u8>,
    /// Sorted by start.
    pieces: Vec<Range<usize>>,
    length: Option<usize>,
}

#[derive(Default)]
pub struct Reassembly {
    unfinished: VecDeque<Unfinished>,
    abandoned: u64,
}

impl Reassembly {
    /// Takes one fragment, and gives the whole payload if this one completes it.
    pub fn add(
        &mut self,
        key: Key,
        now: Time,
        offset: usize,
        more: bool,
        piece: &[u8],
    ) -> Option<Vec<u8>> {
        while self.unfinished.len() > MOST_UNFINISHED
            || self.unfinished.front().is_some_and(|oldest| now.since(oldest.since) > PATIENCE)
        {
            self.unfinished.pop_front();
            self.abandoned += 1;
        }
        let at = self.unfinished.iter().rposition(|other| other.key == key).unwrap_or_else(|| {
            let (bytes, pieces) = (Vec::new(), Vec::new());
            self.unfinished.push_back(Unfinished { key, since: now, bytes, pieces, length: None });
            self.unfinished.len() - 1
        });
        let length = self.unfinished[at].add(offset..offset + piece.len(), more, piece)?;
        let mut bytes = self.unfinished.remove(at)?.bytes;
        bytes.truncate(length);
        Some(bytes)
    }

    /// How many datagrams still lack a fragment, or did when they were given up.
    pub fn incomplete(&self) -> u64 {
        self.abandoned + self.unfinished.len() as u64
    }
}

impl Unfinished {
    /// The payload's length, once no hole is left in it.
    fn add(&mut self, place: Range<usize>, more: bool, piece: &[u8]) -> Option<usize> {
        if place.end > usize::from(u16::MAX) {
            return None;
        }
        self.bytes.resize(self.bytes.len().max(place.end), 0);
        self.bytes[place.clone()].copy_from_slice(piece);
        if !more {
            self.length = Some(place.end);
        }
        match self.pieces.binary_search_by_key(&place.start, |other| other.start) {
            Ok(same) => self.pieces[same].end = self.pieces[same].end.max(place.end),
            Err(gap) => self.pieces.insert(gap, place),
        }
        let length = self.length?;
        let joined =
            |end: usize, next: &Range<usize>| (next.start <= end).then(|| end.max(next.end));
        self.pieces.iter().try_fold(0, joined).map(|_| length)
    }
}
