//! Finds, for a captured frame, what the router that sent it said about it.

use super::frame::OspfPart;
use crate::topology::NodeId;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

/// A packet that has not left this long after it was announced never will.
const PATIENCE: Duration = Duration::from_secs(1);

/// A router's word that it is about to send a packet.
#[derive(Clone)]
pub struct Announcement {
    pub key: u64,
    pub time: Duration,
    pub comment: Arc<str>,
}

/// Takes no more of the packet than the first fragment holds at the smallest MTU.
pub fn key(node: NodeId, source: Ipv4Addr, destination: Ipv4Addr, packet: &[u8]) -> u64 {
    FxBuildHasher.hash_one((node, source, destination, &packet[..packet.len().min(48)]))
}

#[derive(Default)]
pub struct Comments {
    /// Equal packets leave in the order in which they were announced.
    awaited: FxHashMap<u64, SmallVec<[Announcement; 1]>>,
    /// The IP identification and the comment of the packet that a node is sending in fragments.
    unfinished: FxHashMap<NodeId, (u16, Arc<str>)>,
    swept: Duration,
}

impl Comments {
    pub fn expect(&mut self, announcement: Announcement) {
        self.awaited.entry(announcement.key).or_default().push(announcement);
    }

    /// Frames must come in the order of their times.
    pub fn take(&mut self, node: NodeId, time: Duration, part: &OspfPart) -> Option<Arc<str>> {
        self.sweep(time);
        let Some(start) = part.start else {
            let (id, comment) = self.unfinished.get(&node)?;
            return (*id == part.id).then(|| comment.clone());
        };
        let waiting = self.awaited.get_mut(&key(node, part.source, part.destination, start))?;
        let oldest = waiting.iter().position(|said| said.time + PATIENCE > time)?;
        let comment = waiting.remove(oldest).comment;
        if part.more_fragments {
            self.unfinished.insert(node, (part.id, comment.clone()));
        }
        Some(comment)
    }

    /// Forgets what no frame after `time` can claim.
    pub fn sweep(&mut self, time: Duration) {
        if time.abs_diff(self.swept) > PATIENCE {
            self.swept = time;
            self.awaited.retain(|_, waiting| {
                waiting.retain(|said| said.time + PATIENCE > time);
                !waiting.is_empty()
            });
        }
    }
}
