//! Packet sockets on links of a lab: capture, loss and delay.
//!
//! A frame is captured as it leaves its sender, and lost or delayed as it reaches each receiver.
//! Neither needs a device of its own, netem or the host's root, and a link that is neither
//! captured nor impaired is a plain veth.

mod capture;
mod comments;
mod frame;
mod gate;
mod impairment;
mod recorder;
mod relay;
mod socket;
mod wiring;

pub use capture::{Capture, CaptureStatus};

use crate::router::Transmit;
use crate::topology::{Action, LinkId, NodeId, Topology};
use capture::Inbox;
use comments::Announcement;
use impairment::Impairment;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::epoll::{Epoll, EpollCreateFlags};
use nix::sys::eventfd::{EfdFlags, EventFd};
use recorder::Recorder;
use relay::{Fate, Relay};
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use wiring::Wiring;

#[derive(Clone)]
pub struct Tap(Arc<Shared>);

struct Shared {
    wiring: Arc<Wiring>,
    /// There while any link is impaired, with the event that wakes its thread.
    relay: Mutex<Option<(Relay, Arc<EventFd>)>>,
    inboxes: Mutex<Vec<Arc<Mutex<Inbox>>>>,
    /// Whether there is an inbox, for routers to read without a lock.
    capturing: AtomicBool,
}

/// No state here is left half changed by a panic.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Tap {
    /// `namespaces` has, for each node, a path that opens its network namespace.
    pub fn new(topology: &Topology, namespaces: Vec<PathBuf>) -> Self {
        Self(Arc::new(Shared {
            wiring: Arc::new(Wiring { topology: topology.clone(), namespaces }),
            relay: Mutex::default(),
            inboxes: Mutex::default(),
            capturing: AtomicBool::new(false),
        }))
    }

    /// Captures `links`, or all, from now on. Without a sink it only counts.
    pub fn capture(&self, links: Option<Vec<LinkId>>, sink: Option<File>) -> io::Result<Capture> {
        let wiring = self.0.wiring.clone();
        let links = match links {
            Some(links) => links.into_iter().collect(),
            None => (0..wiring.topology.links.len()).collect(),
        };
        let inbox = self.subscribe();
        match Recorder::new(wiring, &links, sink) {
            Ok(recorder) => Capture::start(self.clone(), recorder, inbox),
            Err(error) => {
                self.unsubscribe(&inbox);
                Err(error)
            }
        }
    }

    /// Gives the packet that `node` is about to send its comment in every capture.
    pub fn annotate(&self, node: NodeId, packet: &Transmit) {
        if self.0.capturing.load(Ordering::Relaxed) {
            let name = &self.0.wiring.topology.nodes[node].name;
            let announcement = Announcement {
                key: comments::key(node, packet.source, packet.destination, &packet.payload),
                time: socket::unix_time(),
                comment: format!("{name} {} {}", packet.line, packet.line.guard()).into(),
            };
            self.post(Some(&announcement), &[]);
        }
    }

    fn subscribe(&self) -> Arc<Mutex<Inbox>> {
        let (inbox, mut inboxes) = (Arc::default(), locked(&self.0.inboxes));
        inboxes.push(Arc::clone(&inbox));
        self.0.capturing.store(true, Ordering::Relaxed);
        inbox
    }

    fn unsubscribe(&self, inbox: &Arc<Mutex<Inbox>>) {
        let mut inboxes = locked(&self.0.inboxes);
        inboxes.retain(|other| !Arc::ptr_eq(other, inbox));
        self.0.capturing.store(!inboxes.is_empty(), Ordering::Relaxed);
    }

    fn post(&self, announcement: Option<&Announcement>, fates: &[Fate]) {
        for inbox in locked(&self.0.inboxes).iter() {
            locked(inbox).post(announcement, fates);
        }
    }

    /// Gives every link the loss, delay and chosen drops of the topology, and no others.
    pub fn impair_as_written(&self) -> io::Result<()> {
        let links = &self.0.wiring.topology.links;
        (0..links.len()).try_for_each(|link| {
            self.change(link, |impairment| *impairment = Impairment::as_written(&links[link]))
        })
    }

    /// Does the part of an action that concerns cuts, loss, delay and chosen drops.
    pub fn apply(&self, action: &Action) -> io::Result<()> {
        let (&Action::LinkCut { link, .. }
        | &Action::LinkUp { link, .. }
        | &Action::LinkSet { link, .. }) = action
        else {
            return Ok(());
        };
        self.change(link, |impairment| {
            impairment.apply(&self.0.wiring.topology.links[link], action)
        })
    }

    fn change(&self, link: LinkId, change: impl Fn(&mut Impairment)) -> io::Result<()> {
        let mut running = locked(&self.0.relay);
        let mut alone = Impairment::default();
        change(&mut alone);
        if running.is_none() && !alone.is_none() {
            *running = Some(self.start_relay()?);
        }
        let Some((relay, wake)) = running.as_mut() else { return Ok(()) };
        // Frames that came before the change meet the old impairment.
        self.post(None, &relay.pump());
        let outcome = relay.change(link, change);
        wake.write(1)?;
        if relay.is_idle() {
            self.post(None, &relay.pump());
            *running = None;
        }
        outcome.map_err(|error| {
            let name = self.0.wiring.topology.link_name(link);
            io::Error::new(error.kind(), format!("cannot impair link {name}: {error}"))
        })
    }

    fn start_relay(&self) -> io::Result<(Relay, Arc<EventFd>)> {
        let epoll = Arc::new(Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?);
        let wake = Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?);
        let (tap, frames, woken) = (self.clone(), epoll.clone(), wake.clone());
        let relay = move || {
            while let Some(next_release) = tap.pump_and_plan(&woken) {
                let pause = next_release.map(|due| due.saturating_duration_since(Instant::now()));
                let mut events =
                    [frames.0.as_fd(), woken.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
                let _ = ppoll(&mut events, pause.map(Into::into), None);
                let _ = woken.read();
            }
        };
        std::thread::Builder::new().name("relay".into()).spawn(relay)?;
        Ok((Relay::new(self.0.wiring.clone(), epoll), wake))
    }

    /// When the next held frame is due, or `None` if the relay that `woken` belongs to has closed.
    fn pump_and_plan(&self, woken: &Arc<EventFd>) -> Option<Option<Instant>> {
        let mut running = locked(&self.0.relay);
        let (relay, _) = running.as_mut().filter(|(_, wake)| Arc::ptr_eq(wake, woken))?;
        self.post(None, &relay.pump());
        Some(relay.next_release())
    }

    /// Has the fate of every frame that has arrived posted, without waiting for the relay's thread.
    fn pump(&self) {
        if let Some((relay, wake)) = locked(&self.0.relay).as_mut() {
            let planned = relay.next_release();
            self.post(None, &relay.pump());
            if relay.next_release() != planned {
                let _ = wake.write(1);
            }
        }
    }

    /// Ends the relay before the lab goes. Impaired links carry nothing from then on.
    pub fn close(&self) {
        let running = locked(&self.0.relay).take();
        if let Some((relay, wake)) = running {
            let _ = wake.write(1);
            relay.close();
        }
    }
}
