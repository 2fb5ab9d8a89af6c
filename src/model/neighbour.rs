//! The neighbour structure and the neighbour list.

use super::{Description, PortId, Slot};
use crate::base::{LsaHeader, LsaKey, LsaKind, Options, RouterId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Index, IndexMut, Range};

/// A neighbour's name: the paper's `nip`, and the port that it is heard on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Peer {
    pub port: PortId,
    pub id: RouterId,
}

/// The paper's `NS`. A neighbour that is Down is not in the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum State {
    Init,
    #[serde(rename = "2-Way")]
    TwoWay,
    ExStart,
    Exchange,
    Loading,
    Full,
}

impl State {
    /// An adjacency that has begun and is not yet Full.
    pub fn is_forming(self) -> bool {
        (Self::ExStart..Self::Full).contains(&self)
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["Init", "2-Way", "ExStart", "Exchange", "Loading", "Full"][*self as usize])
    }
}

/// The paper's nine components, then what amendments add.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Neighbour<L> {
    pub peer: Peer,
    pub state: State,
    pub inactivity_timer: Time,
    pub dd_sequence: u32,
    pub dd_timer: Time,
    pub requests: BTreeMap<LsaKey, LsaHeader>,
    pub request_timer: Time,
    pub retransmissions: BTreeMap<LsaKey, Retransmission<L>>,
    pub retransmission_timer: Time,
    /// From the DBD that ended ExStart.
    pub options: Options,
    /// `dbd-paging`: the page to repeat, and the last LSA on it.
    pub page: Option<(Description, Option<Slot>)>,
    /// `strict-duplicates`: the last DBD accepted, less its headers.
    pub last_accepted: Option<Description>,
    /// `prompt-requests`: what the last request named and has not yet come.
    pub awaited: Vec<LsaKey>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Retransmission<L> {
    pub lsa: L,
    /// When `lsa` had the age in its header.
    pub installed: Time,
    /// `armed-retransmit`: when it is next to be sent.
    pub due: Time,
}

impl<L> Neighbour<L> {
    /// `newNBR`.
    pub fn new(peer: Peer, dd_sequence: u32) -> Self {
        Self {
            peer,
            state: State::Init,
            inactivity_timer: Time::ZERO,
            dd_sequence,
            dd_timer: Time::ZERO,
            requests: BTreeMap::new(),
            request_timer: Time::ZERO,
            retransmissions: BTreeMap::new(),
            retransmission_timer: Time::ZERO,
            options: Options::NONE,
            page: None,
            last_accepted: None,
            awaited: Vec::new(),
        }
    }

    pub fn clear_lists(&mut self) {
        self.requests.clear();
        self.retransmissions.clear();
        self.page = None;
        self.last_accepted = None;
        if !std::mem::take(&mut self.awaited).is_empty() {
            self.request_timer = Time::ZERO;
        }
    }

    /// Takes one LSA off the request list. Once a request is answered the next may go, §10.9.
    pub fn stop_requesting(&mut self, key: LsaKey) {
        self.requests.remove(&key);
        if let Ok(place) = self.awaited.binary_search(&key) {
            self.awaited.remove(place);
            if self.awaited.is_empty() {
                self.request_timer = Time::ZERO;
            }
        }
    }

    /// RFC 5250 §3.1: opaque LSAs go only to those who know them.
    pub fn understands(&self, kind: LsaKind) -> bool {
        !kind.is_opaque() || self.options.has(Options::OPAQUE)
    }
}

/// The paper's `nbrs`, sorted by port and router ID. Indexing is `getNBR`: the neighbour exists.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Neighbours<L>(pub Vec<Neighbour<L>>);

impl<L> Neighbours<L> {
    fn find(&self, peer: Peer) -> Result<usize, usize> {
        self.0.binary_search_by_key(&peer, |neighbour| neighbour.peer)
    }

    pub fn get(&self, peer: Peer) -> Option<&Neighbour<L>> {
        self.find(peer).ok().map(|place| &self.0[place])
    }

    pub fn get_mut(&mut self, peer: Peer) -> Option<&mut Neighbour<L>> {
        self.find(peer).ok().map(|place| &mut self.0[place])
    }

    /// `getNS`. `None`, for a stranger, is less than any state.
    pub fn state(&self, peer: Peer) -> Option<State> {
        self.get(peer).map(|neighbour| neighbour.state)
    }

    pub fn insert(&mut self, neighbour: Neighbour<L>) {
        match self.find(neighbour.peer) {
            Ok(place) => self.0[place] = neighbour,
            Err(place) => self.0.insert(place, neighbour),
        }
    }

    pub fn remove(&mut self, peer: Peer) -> Option<Neighbour<L>> {
        self.find(peer).ok().map(|place| self.0.remove(place))
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Neighbour<L>> {
        self.0.iter()
    }

    /// Where the neighbours on `port` stand in the list.
    pub fn places(&self, port: PortId) -> Range<usize> {
        let start = self.0.partition_point(|neighbour| neighbour.peer.port < port);
        start..self.0.partition_point(|neighbour| neighbour.peer.port <= port)
    }

    pub fn on(&self, port: PortId) -> std::slice::Iter<'_, Neighbour<L>> {
        self.0[self.places(port)].iter()
    }

    /// The names of those that satisfy `test`.
    pub fn peers(&self, test: impl Fn(&Neighbour<L>) -> bool) -> Vec<Peer> {
        self.iter().filter(|neighbour| test(neighbour)).map(|neighbour| neighbour.peer).collect()
    }
}

impl<L> Index<Peer> for Neighbours<L> {
    type Output = Neighbour<L>;

    fn index(&self, peer: Peer) -> &Neighbour<L> {
        self.get(peer).expect("each process first checks that the sender is known")
    }
}

impl<L> IndexMut<Peer> for Neighbours<L> {
    fn index_mut(&mut self, peer: Peer) -> &mut Neighbour<L> {
        self.get_mut(peer).expect("each process first checks that the sender is known")
    }
}
