//! One router between its sockets and its kernel's routing table.

use super::Clock;
use super::attachment::{Attachment, Change};
use super::fib::Fib;
use super::log::Log;
use crate::base::Time;
use crate::lab::linux::netlink::Batch;
use crate::lab::linux::routes::{self, ALREADY_GONE};
use crate::lab::linux::socket::{Datagram, Inbox};
use crate::model::Amendment;
use crate::router::config::RouterConfig;
use crate::router::{Event, Router, Transmit};
use crate::tap::Tap;
use crate::topology::NodeId;
use crate::trace::EventWriter;
use crate::wire::LsaPool;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// How many batches of packets a router reads before the next has its turn.
const BATCHES_PER_TURN: usize = 8;
/// When the kernel has refused a route, how long until the table is installed again.
const RETRY: Duration = Duration::from_millis(500);

/// Who is told what routers do.
#[derive(Clone, Default)]
pub struct Observers {
    pub tap: Option<Tap>,
    pub trace: Option<Arc<Mutex<Trace>>>,
}

/// A trace that ends, with a reason, at the first failure to write.
pub struct Trace {
    writer: EventWriter,
    pub failure: Option<io::Error>,
}

impl Observers {
    pub fn start_trace(&mut self, writer: EventWriter) {
        self.trace = Some(Arc::new(Mutex::new(Trace { writer, failure: None })));
    }

    fn with_trace(&self, write: impl FnOnce(&mut EventWriter) -> io::Result<()>) {
        if let Some(Ok(mut trace)) = self.trace.as_deref().map(Mutex::lock)
            && trace.failure.is_none()
        {
            trace.failure = write(&mut trace.writer).err();
        }
    }

    pub fn record(&self, node: &str, router: &Router, event: &Event) {
        self.with_trace(|writer| writer.write(node, router, event));
    }

    pub fn flush(&self) {
        self.with_trace(EventWriter::flush);
    }

    pub fn trace_warning(&self) -> Option<String> {
        self.flush();
        let trace = self.trace.as_ref()?.lock().ok()?;
        trace.failure.as_ref().map(|error| format!("the trace ended early: {error}"))
    }

    pub fn annotate(&self, node: NodeId, transmit: &Transmit) {
        if let Some(tap) = &self.tap {
            tap.annotate(node, transmit);
        }
    }
}

pub struct Driver {
    pub node: NodeId,
    name: String,
    pub router: Router,
    pub attachment: Attachment,
    fib: Fib,
    rebuild_at: Time,
    /// Why the kernel does not have the routes.
    pub refusal: Option<String>,
    observers: Observers,
    log: Log,
}

impl Driver {
    /// A router that boots now.
    pub fn boot(config: RouterConfig, clock: Clock) -> Router {
        let mut router = Router::new(config, clock.now());
        router.set_epoch(clock.epoch.as_secs());
        router
    }

    pub fn new(
        node: NodeId,
        name: &str,
        mut router: Router,
        attachment: Attachment,
        observers: Observers,
    ) -> Self {
        router.listen(observers.trace.is_some());
        Self {
            node,
            name: name.to_owned(),
            router,
            attachment,
            fib: Fib::new(1),
            rebuild_at: Time::NEVER,
            refusal: None,
            observers,
            log: Log::new(name.to_owned()),
        }
    }

    /// For a namespace in which other programs make nexthop objects too.
    pub fn number_nexthops_from(&mut self, first: u32) {
        self.fib = Fib::new(first);
    }

    pub fn routes_due(&self) -> Time {
        self.router.routes_due().unwrap_or(Time::NEVER).min(self.rebuild_at)
    }

    pub fn is_settled(&self) -> bool {
        self.router.is_settled() && self.rebuild_at == Time::NEVER
    }

    /// What keeps the router from being settled, as the rest of a sentence about it.
    pub fn pending(&self) -> String {
        let kernel = self.router.node();
        let requests = kernel.neighbours.iter().map(|it| it.requests.len()).max().unwrap_or(0);
        if let Some(refusal) = &self.refusal {
            format!("cannot install its routes: {refusal}")
        } else if requests > 0 && !kernel.has(Amendment::PromptRequests) {
            format!(
                "still has {requests} LSAs to request, and the model asks for one each retransmit \
                 interval; `amend: [prompt-requests]` or kind `rfc` is quicker"
            )
        } else if kernel.neighbours.iter().any(|neighbour| !neighbour.retransmissions.is_empty()) {
            "has updates that are not yet acknowledged".into()
        } else {
            "has an exchange, an LSA held for MinLSInterval or new routes pending".into()
        }
    }

    /// Reads what waits, then runs the timers: in that order, so that a late turn never declares
    /// dead a neighbour whose Hello is in the queue. Says whether more than Hellos came.
    pub fn take_turn(&mut self, now: Time, inbox: &mut Inbox, pool: &mut LsaPool) -> bool {
        const HELLO: u8 = 1;
        let mut busy = false;
        let Self { attachment, router, log, .. } = self;
        let mut handle = |datagram: Datagram| {
            let Datagram { interface, source, destination, payload, .. } = datagram;
            let Some(port) = attachment.port_with_index(interface) else { return };
            match router.receive(now, port, source, destination, payload, pool) {
                Ok(()) => busy |= payload.get(1) != Some(&HELLO),
                Err(why) => {
                    let name = &attachment.ports[port].name;
                    log.write(now, format_args!("dropped a packet from {source} on {name}: {why}"));
                }
            }
        };
        (0..BATCHES_PER_TURN).all(|_| attachment.socket.receive(inbox, &mut handle));
        self.router.handle_timeout(now);
        self.transmit(now);
        busy
    }

    /// Sends what the router has queued, and hands its events to the trace.
    pub fn transmit(&mut self, now: Time) {
        let queued: Vec<_> = std::iter::from_fn(|| self.router.poll_transmit(now)).collect();
        while let Some(event) = self.router.poll_event() {
            self.observers.record(&self.name, &self.router, &event);
        }
        let Self { attachment, observers, log, node, .. } = self;
        let datagrams: Vec<_> = (queued.iter())
            .filter(|transmit| attachment.ports[transmit.interface].state.up)
            .inspect(|transmit| observers.annotate(*node, transmit))
            .map(|transmit| attachment.datagram(transmit))
            .collect();
        attachment.socket.send(&datagrams, |datagram, errno| {
            log.write(
                now,
                format_args!("cannot send to {}: {}", datagram.destination, errno.desc()),
            );
        });
    }

    /// Looks at the kernel's interfaces, of which those with the indexes `fell` have been down.
    pub fn follow_interfaces(&mut self, now: Time, fell: &[u32]) {
        match self.attachment.changes(fell) {
            Ok(changes) => changes.into_iter().for_each(|change| self.follow(now, change)),
            Err(error) => self.log.write(now, format_args!("cannot read interfaces: {error}")),
        }
        self.transmit(now);
    }

    fn follow(&mut self, now: Time, (port, before, after): Change) {
        if before.address != after.address {
            self.router.set_address(now, port, after.address);
        }
        if before.mtu != after.mtu {
            self.router.set_mtu(now, port, after.mtu);
        }
        if before.up != after.up {
            self.router.set_link(now, port, after.up);
        }
        let name = &self.attachment.ports[port].name;
        if after.up {
            let (address, mtu) = (after.address, after.mtu);
            self.log.write(now, format_args!("{name} is up, with {address} and MTU {mtu}"));
            self.rebuild_at = now;
        } else {
            self.log.write(now, format_args!("{name} is down"));
        }
    }

    /// Runs SPF, and makes the kernel agree.
    pub fn install_routes(&mut self, now: Time) {
        let mut batch = Batch::default();
        let ports = &self.attachment.ports;
        let rebuilds = self.rebuild_at <= now || self.fib.is_crowded();
        for change in self.router.update_routes(now) {
            match change.next_hops {
                None => batch.delete_route(change.prefix, routes::OSPF),
                Some(_) if rebuilds => {}
                Some(hops) => self.fib.set(&mut batch, ports, change.prefix, &hops),
            }
        }
        if rebuilds {
            let table = self.router.installed_routes().map(|(prefix, hops)| (prefix, &hops[..]));
            self.fib.rebuild(&mut batch, ports, table);
            (self.rebuild_at, self.refusal) = (Time::NEVER, None);
        }
        self.transmit(now);
        if let Err(error) = self.attachment.netlink.execute_ignoring(&batch, &ALREADY_GONE) {
            let refusal = format!("the kernel refused a route: {error}");
            self.log.write(now, &refusal);
            (self.rebuild_at, self.refusal) = (self.rebuild_at.min(now + RETRY), Some(refusal));
        }
    }

    /// Takes the router's routes out of the kernel.
    pub fn withdraw_routes(&mut self) -> io::Result<()> {
        routes::flush(&mut self.attachment.netlink, &[routes::OSPF])
    }

    /// Flushes the router's own LSAs from the network.
    pub fn say_goodbye(&mut self, now: Time) {
        self.router.shut_down(now);
        self.transmit(now);
    }
}
