//! A few threads, each of which runs many routers.

use super::{Clock, Driver, Observers};
use crate::base::Time;
use crate::lab::linux::monitor::Monitor;
use crate::lab::linux::namespace::processors;
use crate::lab::linux::socket::Inbox;
use crate::topology::NodeId;
use crate::wire::LsaPool;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::eventfd::{EfdFlags, EventFd};
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// Fewer routers than this are not worth another thread.
const ROUTERS_PER_THREAD: usize = 16;
/// While updates flow, any routes would soon be out of date. SPF waits for a lull of this long
/// for each router in the lab, but for no longer than `LONGEST_HOLD` for each.
const LULL: Duration = Duration::from_micros(20);
const LONGEST_HOLD: Duration = Duration::from_millis(10);
const TRACE_FLUSH: Duration = Duration::from_millis(100);
const EVENTS_PER_TURN: usize = 256;

/// Every other epoll token is the slot of the router whose socket it is.
const WAKE: u64 = u64::MAX;
const MONITOR: u64 = u64::MAX - 1;

/// `false` ends the worker.
type Job = Box<dyn FnOnce(&mut Worker) -> bool + Send>;

pub struct Workers {
    handles: Vec<Handle>,
    /// A worker has a run of nodes, which in most files are near each other in the network.
    nodes_each: usize,
}

struct Handle {
    jobs: Sender<Job>,
    wake: Arc<EventFd>,
    thread: JoinHandle<()>,
}

impl Handle {
    fn post<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Worker) -> T + Send + 'static,
    ) -> Receiver<T> {
        let (reply, answer) = mpsc::channel();
        self.send(Box::new(move |worker| {
            let _ = reply.send(job(worker));
            true
        }));
        answer
    }

    fn send(&self, job: Job) {
        // A worker ends only when it is told to.
        let _ = (self.jobs.send(job), self.wake.write(1));
    }
}

impl Workers {
    /// `monitor` opens one that knows each namespace by the number of its node.
    pub fn start(
        nodes: usize,
        clock: Clock,
        observers: &Observers,
        monitor: impl Fn() -> io::Result<Monitor>,
    ) -> io::Result<Self> {
        let threads = nodes.div_ceil(ROUTERS_PER_THREAD).clamp(1, processors());
        let nodes_each = nodes.div_ceil(threads).max(1);
        let start = |place: usize| {
            let (jobs, inbox) = mpsc::channel();
            let worker = Worker::new(
                place * nodes_each..(place + 1) * nodes_each,
                nodes as u32,
                clock,
                observers.clone(),
                monitor()?,
            )?;
            let wake = worker.wake.clone();
            let thread =
                thread::Builder::new().name("routers".into()).spawn(|| worker.run(inbox))?;
            Ok(Handle { jobs, wake, thread })
        };
        Ok(Self { handles: (0..threads).map(start).collect::<io::Result<_>>()?, nodes_each })
    }

    fn place(&self, node: NodeId) -> (&Handle, usize) {
        (&self.handles[node / self.nodes_each], node % self.nodes_each)
    }

    pub fn add(&self, drivers: Vec<Driver>) -> io::Result<()> {
        let mut shares: Vec<Vec<_>> = self.handles.iter().map(|_| Vec::new()).collect();
        for driver in drivers {
            shares[driver.node / self.nodes_each].push((driver.node % self.nodes_each, driver));
        }
        let post = |(handle, share): (&Handle, Vec<_>)| {
            handle
                .post(|worker| share.into_iter().try_for_each(|(slot, new)| worker.add(slot, new)))
        };
        let answers: Vec<_> = self.handles.iter().zip(shares).map(post).collect();
        answers.iter().flat_map(Receiver::recv).collect()
    }

    pub fn take(&self, node: NodeId) -> Option<Driver> {
        let (handle, slot) = self.place(node);
        handle.post(move |worker| worker.take(slot)).recv().ok()?
    }

    /// Runs `job` on a node's router between two of its turns. `None` if it is not running.
    pub fn with<T: Send + 'static>(
        &self,
        node: NodeId,
        job: impl FnOnce(&mut Driver, Time) -> T + Send + 'static,
    ) -> Option<T> {
        let (handle, slot) = self.place(node);
        handle.post(move |worker| worker.with(slot, job)).recv().ok()?
    }

    /// What `look` finds in the routers, in the order of their nodes, up to `most` from a thread.
    pub fn survey<T: Send + 'static>(
        &self,
        most: usize,
        look: impl Fn(&Driver) -> Option<T> + Send + Clone + 'static,
    ) -> Vec<T> {
        let post = |handle: &Handle| {
            let look = look.clone();
            handle.post(move |worker| -> Vec<T> {
                worker.drivers.iter().flatten().filter_map(look).take(most).collect()
            })
        };
        let answers: Vec<_> = self.handles.iter().map(post).collect();
        answers.iter().flat_map(Receiver::recv).flatten().collect()
    }

    /// Stops every router where it is, and gives them to the caller, who may not need to free them.
    pub fn stop(&mut self) -> Vec<Driver> {
        let take_all = |worker: &mut Worker| -> Vec<_> {
            (0..worker.drivers.len()).filter_map(|slot| worker.take(slot)).collect()
        };
        let answers: Vec<_> = self.handles.iter().map(|handle| handle.post(take_all)).collect();
        answers.iter().flat_map(Receiver::recv).flatten().collect()
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for handle in self.handles.drain(..) {
            handle.send(Box::new(|_| false));
            let _ = handle.thread.join();
        }
    }
}

struct Worker {
    epoll: Epoll,
    monitor: Monitor,
    /// The nodes whose routers go in the slots.
    share: Range<NodeId>,
    wake: Arc<EventFd>,
    clock: Clock,
    drivers: Vec<Option<Driver>>,
    /// By slot, and apart from the drivers, so that finding the earliest is a short scan.
    deadlines: Vec<Time>,
    routes_due: Vec<Time>,
    lull: Duration,
    longest_hold: Duration,
    last_update: Time,
    flush_at: Time,
    observers: Observers,
    inbox: Inbox,
    pool: LsaPool,
}

impl Worker {
    fn new(
        share: Range<NodeId>,
        nodes: u32,
        clock: Clock,
        observers: Observers,
        monitor: Monitor,
    ) -> io::Result<Self> {
        let slots = share.len();
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        let wake = Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?);
        epoll.add(&*wake, EpollEvent::new(EpollFlags::EPOLLIN, WAKE))?;
        epoll.add(&monitor, EpollEvent::new(EpollFlags::EPOLLIN, MONITOR))?;
        Ok(Self {
            epoll,
            monitor,
            share,
            wake,
            clock,
            drivers: (0..slots).map(|_| None).collect(),
            deadlines: vec![Time::NEVER; slots],
            routes_due: vec![Time::NEVER; slots],
            lull: LULL * nodes,
            longest_hold: LONGEST_HOLD * nodes.max(10),
            last_update: Time::ZERO,
            flush_at: Time::NEVER,
            observers,
            inbox: Inbox::default(),
            pool: LsaPool::default(),
        })
    }

    fn add(&mut self, slot: usize, mut driver: Driver) -> io::Result<()> {
        self.epoll
            .add(&driver.attachment.socket, EpollEvent::new(EpollFlags::EPOLLIN, slot as u64))?;
        driver.follow_interfaces(self.clock.now(), &[]);
        self.drivers[slot] = Some(driver);
        self.give_turn(slot);
        Ok(())
    }

    fn take(&mut self, slot: usize) -> Option<Driver> {
        let driver = self.drivers[slot].take()?;
        let _ = self.epoll.delete(&driver.attachment.socket);
        (self.deadlines[slot], self.routes_due[slot]) = (Time::NEVER, Time::NEVER);
        Some(driver)
    }

    fn with<T>(&mut self, slot: usize, job: impl FnOnce(&mut Driver, Time) -> T) -> Option<T> {
        let driver = self.drivers[slot].as_mut()?;
        let result = job(driver, self.clock.now());
        (self.deadlines[slot], self.routes_due[slot]) =
            (driver.router.next_deadline(), driver.routes_due());
        Some(result)
    }

    fn give_turn(&mut self, slot: usize) {
        let (Some(driver), now) = (&mut self.drivers[slot], self.clock.now()) else { return };
        if driver.take_turn(now, &mut self.inbox, &mut self.pool) {
            self.last_update = now;
        }
        (self.deadlines[slot], self.routes_due[slot]) =
            (driver.router.next_deadline(), driver.routes_due());
        if self.observers.trace.is_some() {
            self.flush_at = self.flush_at.min(now + TRACE_FLUSH);
        }
    }

    fn follow_interfaces(&mut self) {
        let notices = self.monitor.drain();
        for (slot, node) in self.share.clone().enumerate() {
            let fell = notices.changed.get(&node).map(Vec::as_slice);
            if let Some(fell) = fell.or(notices.overflowed.then_some(&[])) {
                self.with(slot, |driver, now| driver.follow_interfaces(now, fell));
            }
        }
    }

    /// Packets, then timers, then at most one router's routes: so Hellos never wait for long.
    fn run(mut self, jobs: Receiver<Job>) {
        let mut events = [EpollEvent::empty(); EVENTS_PER_TURN];
        loop {
            let ready = self.epoll.wait(&mut events, self.patience()).unwrap_or(0);
            for token in events[..ready].iter().map(EpollEvent::data) {
                match token {
                    WAKE => {
                        let _ = self.wake.read();
                        if !jobs.try_iter().all(|job| job(&mut self)) {
                            return;
                        }
                    }
                    MONITOR => self.follow_interfaces(),
                    slot => self.give_turn(slot as usize),
                }
            }
            let now = self.clock.now();
            for slot in 0..self.deadlines.len() {
                if self.deadlines[slot] <= now {
                    self.give_turn(slot);
                }
            }
            if let Some((slot, due)) = self.next_routes()
                && due <= self.clock.now()
            {
                self.with(slot, Driver::install_routes);
            }
            if self.flush_at <= now {
                self.observers.flush();
                self.flush_at = Time::NEVER;
            }
        }
    }

    /// The router that has waited longest for SPF, and when it may have it.
    fn next_routes(&self) -> Option<(usize, Time)> {
        let due = self.routes_due.iter().copied().min().filter(|&due| due != Time::NEVER)?;
        let slot = self.routes_due.iter().position(|&other| other == due)?;
        Some((slot, (self.last_update + self.lull).clamp(due, due + self.longest_hold)))
    }

    fn patience(&self) -> EpollTimeout {
        let routes = self.next_routes().map_or(Time::NEVER, |(_, due)| due);
        let next = self.deadlines.iter().copied().fold(routes.min(self.flush_at), Time::min);
        let milliseconds = next.since(self.clock.now()).as_micros().div_ceil(1000);
        EpollTimeout::try_from(milliseconds).unwrap_or(EpollTimeout::NONE)
    }
}
