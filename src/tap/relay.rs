//! Carries the frames of impaired links through user space, late or never.

use super::frame::fingerprint;
use super::gate::Gate;
use super::impairment::Impairment;
use super::socket::{self, BUFFER_LENGTH, unix_time};
use super::wiring::Wiring;
use crate::topology::{LinkId, NodeId};
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags, EpollTimeout};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The most that all links together hold back. Frames beyond it are lost, as in a full queue.
const HELD_BYTES: usize = 64 << 20;
/// The most frames taken from one gate in a turn, so that a flood starves no other link.
const TURN: usize = 1024;

/// What a link did to a frame on its way to one receiver.
#[derive(Clone, Copy)]
pub struct Fate {
    pub link: LinkId,
    pub fingerprint: u64,
    pub time: Duration,
    pub receiver: NodeId,
    /// `None` if the frame was lost.
    pub delay: Option<Duration>,
}

struct Impaired {
    impairment: Impairment,
    /// One for each end of the link.
    gates: Vec<Gate>,
}

struct Arrival {
    link: LinkId,
    end: usize,
    time: Duration,
    bytes: Vec<u8>,
}

pub struct Relay {
    wiring: Arc<Wiring>,
    epoll: Arc<Epoll>,
    links: BTreeMap<LinkId, Impaired>,
    /// By the time of release, and then in order of arrival.
    held: BTreeMap<(Instant, u64), Arrival>,
    held_bytes: usize,
    arrivals: u64,
    random: ChaCha8Rng,
    buffer: Vec<u8>,
    fates: Vec<Fate>,
}

impl Relay {
    pub fn new(wiring: Arc<Wiring>, epoll: Arc<Epoll>) -> Self {
        Self {
            wiring,
            epoll,
            links: BTreeMap::new(),
            held: BTreeMap::new(),
            held_bytes: 0,
            arrivals: 0,
            random: ChaCha8Rng::seed_from_u64(RandomState::new().hash_one(0)),
            buffer: vec![0; BUFFER_LENGTH],
            fates: Vec::new(),
        }
    }

    /// Changes a link's impairment. Only a link that has one passes through the relay.
    pub fn change(&mut self, link: LinkId, change: impl FnOnce(&mut Impairment)) -> io::Result<()> {
        let fresh = || Impaired { impairment: Impairment::default(), gates: Vec::new() };
        let mut state = self.links.remove(&link).unwrap_or_else(fresh);
        change(&mut state.impairment);
        let (wanted, delay) = (!state.impairment.is_none(), state.impairment.delay);
        let first = state.gates.is_empty();
        self.links.insert(link, state);
        self.hasten(link, delay);
        if !wanted {
            return self.remove(link);
        }
        if first && let Err(error) = self.install(link) {
            let _ = self.remove(link);
            return Err(error);
        }
        Ok(())
    }

    fn install(&mut self, link: LinkId) -> io::Result<()> {
        let Some(state) = self.links.get_mut(&link) else { return Ok(()) };
        for (number, end) in self.wiring.topology.links[link].ends.iter().enumerate() {
            let gate = self.wiring.within(end.node, || Gate::close(&end.interface.name))?;
            let token = EpollEvent::new(EpollFlags::EPOLLIN, (link as u64) << 32 | number as u64);
            let watched = self.epoll.add(&gate.socket, token);
            state.gates.push(gate);
            watched?;
        }
        Ok(())
    }

    fn remove(&mut self, link: LinkId) -> io::Result<()> {
        let Some(state) = self.links.get_mut(&link) else { return Ok(()) };
        state.impairment = Impairment::default();
        // A frame that comes just now arrives twice, which is better than not at all.
        let mut outcome = state.gates.iter_mut().map(Gate::open).fold(Ok(()), Result::and);
        self.carry();
        let gates = self.links.remove(&link).map(|state| state.gates).unwrap_or_default();
        let mut sockets = Vec::new();
        for mut gate in gates {
            outcome = outcome.and(gate.dismantle());
            // A child between fork and exec could keep the socket, and so its events, alive.
            let _ = self.epoll.delete(&gate.socket);
            sockets.push(gate.socket);
        }
        // Nobody needs to wait for this; without a thread the sockets are closed here.
        if !sockets.is_empty() {
            let _ = std::thread::Builder::new().spawn(|| socket::close_all(sockets));
        }
        outcome
    }

    /// After a delay has been shortened, new frames must not overtake those that wait.
    fn hasten(&mut self, link: LinkId, delay: Duration) {
        let latest = Instant::now() + delay;
        let late = self.held.extract_if((latest, 0).., |_, arrival| arrival.link == link);
        let moved: Vec<_> = late.map(|((_, order), arrival)| ((latest, order), arrival)).collect();
        self.held.extend(moved);
    }

    /// Carries frames, and tells the fates of all since the last call.
    pub fn pump(&mut self) -> Vec<Fate> {
        self.carry();
        std::mem::take(&mut self.fates)
    }

    /// Judges the frames that have arrived, and lets in those whose time has come.
    fn carry(&mut self) {
        let mut arrivals = self.collect();
        arrivals.sort_by_key(|arrival| arrival.time);
        let clocks = (Instant::now(), unix_time());
        for arrival in arrivals {
            let fate = self.judge(arrival, clocks);
            self.fates.extend(fate);
        }
        let now = Instant::now();
        while let Some(entry) = self.held.first_entry().filter(|entry| entry.key().0 <= now) {
            let Arrival { link, end, bytes, .. } = entry.remove();
            self.held_bytes -= bytes.len();
            if let Some(state) = self.links.get(&link) {
                state.gates[end].let_in(&bytes);
            }
        }
    }

    fn collect(&mut self) -> Vec<Arrival> {
        let mut events = [EpollEvent::empty(); 256];
        let ready = self.epoll.wait(&mut events, EpollTimeout::ZERO).unwrap_or(0);
        let mut arrivals = Vec::new();
        for token in events[..ready].iter().map(EpollEvent::data) {
            let (link, end) = ((token >> 32) as LinkId, token as u32 as usize);
            let Some(state) = self.links.get(&link) else { continue };
            for _ in 0..TURN {
                let Some(frame) = state.gates[end].socket.receive(&mut self.buffer) else { break };
                let bytes = self.buffer[..frame.length].to_vec();
                arrivals.push(Arrival { link, end, time: frame.time, bytes });
            }
        }
        arrivals
    }

    /// Holds a frame unless it is lost, and tells its fate unless it passes untouched.
    fn judge(&mut self, arrival: Arrival, (now, unix_now): (Instant, Duration)) -> Option<Fate> {
        let Impaired { impairment, gates } = self.links.get_mut(&arrival.link)?;
        let ends = &self.wiring.topology.links[arrival.link].ends;
        let frame = Gate::frame_of(&arrival.bytes);
        let sender = match ends.len() {
            2 => Some(1 - arrival.end),
            _ => gates.iter().position(|gate| frame.get(6..12) == Some(&gate.address)),
        };
        let (sender, receiver) = (sender.map(|end| ends[end].node), ends[arrival.end].node);
        let lost = impairment.loses(frame, sender, receiver, &mut self.random)
            || self.held_bytes + arrival.bytes.len() > HELD_BYTES;
        let delay = (!lost).then_some(impairment.delay);
        let (link, time) = (arrival.link, arrival.time);
        let fate = Fate { link, fingerprint: fingerprint(frame), time, receiver, delay };
        if let Some(delay) = delay {
            let due = now + delay.saturating_sub(unix_now.saturating_sub(time));
            self.arrivals += 1;
            self.held_bytes += arrival.bytes.len();
            self.held.insert((due, self.arrivals), arrival);
        }
        (delay != Some(Duration::ZERO)).then_some(fate)
    }

    pub fn is_idle(&self) -> bool {
        self.links.is_empty()
    }

    pub fn next_release(&self) -> Option<Instant> {
        self.held.first_key_value().map(|((due, _), _)| *due)
    }

    /// Stops carrying frames, in a lab that is about to go.
    pub fn close(self) {
        let gates = self.links.into_values().flat_map(|state| state.gates);
        socket::close_all(gates.map(|gate| gate.socket).collect());
    }
}
