//! Takes out of a kernel's state what grows for ever: times, ages, stamps and sequence numbers.

use super::{Message, Node};
use crate::base::{Age, LsaHeader, RouterId, Stamp, Time};
use crate::model::{Amendment, Description, Neighbour, Peer, Timer, Triple};

/// The deadline of a timer that is running. It is later than any `now` and earlier than any
/// deadline that a step sets. A timer that is due has deadline zero.
const RUNNING: Time = Time(10_000_000);

/// The `now` at which the clock gives an LSA the stamp with this number.
pub fn instant(stamp: u32) -> Time {
    Time::from(Stamp::TICK * stamp + Stamp::TICK / 2)
}

/// A stamp's number, from 0.
pub fn number(stamp: Stamp) -> u32 {
    stamp.0.abs_diff(Stamp::INITIAL.0)
}

pub fn is_running(deadline: Time) -> bool {
    deadline >= RUNNING
}

/// The neighbour whose silence a retransmission timer waits out.
pub fn retransmits_to(timer: Timer) -> Option<Peer> {
    match timer {
        Timer::Description(peer) | Timer::Request(peer) | Timer::Retransmit(peer) => Some(peer),
        _ => None,
    }
}

/// Leaves of each time only whether it has come.
pub fn forget_time(node: &mut Node) {
    let now = std::mem::take(&mut node.now);
    for port in &mut node.ports {
        (port.hello_timer, port.ack_timer) = (Time::ZERO, Time::ZERO);
    }
    let armed = node.has(Amendment::ArmedRetransmit);
    node.neighbours.0.iter_mut().for_each(|neighbour| forget_timers(neighbour, now, armed));
    for entry in node.lsdb.scopes.values_mut().flat_map(|lsas| lsas.values_mut()) {
        (entry.installed, entry.flooded) = (RUNNING, false);
    }
    for own in node.own.values_mut() {
        own.originated = own.originated.and(Some(Time::ZERO));
    }
    node.reschedule();
    (node.refresh_timer, node.max_age_timer) = (Time::NEVER, Time::NEVER);
    node.answered.clear();
    node.notices.clear();
    visit_node(node, &mut |instance| *instance.age = Age(0));
}

fn forget_timers(neighbour: &mut Neighbour<Triple>, now: Time, armed: bool) {
    let forget = |at: Time| if at > now { RUNNING } else { Time::ZERO };
    neighbour.inactivity_timer = RUNNING;
    neighbour.dd_timer = forget(neighbour.dd_timer);
    neighbour.request_timer = forget(neighbour.request_timer);
    // Under `armed-retransmit` the order of the deadlines decides what is sent together.
    let mut order: Vec<_> = neighbour.retransmissions.values().map(|it| it.due).collect();
    order.push(neighbour.retransmission_timer);
    order.sort_unstable();
    order.dedup();
    let rank = |at: Time| match armed {
        true => Time(RUNNING.0 + order.partition_point(|&other| other < at) as u64),
        false => forget(at),
    };
    neighbour.retransmission_timer = rank(neighbour.retransmission_timer);
    for waiting in neighbour.retransmissions.values_mut() {
        (waiting.due, waiting.installed) = (rank(waiting.due), RUNNING);
    }
}

/// A message as its receiver reads it off the wire, less the ages, which stay far from MaxAge.
pub fn as_received(mut message: Message) -> Message {
    visit_message(&mut message, &mut |instance| *instance.age = Age(0));
    if let Message::Request(wanted) = &mut message {
        // A Link State Request has no room for a stamp.
        wanted.iter_mut().for_each(|header| *header = LsaHeader::bare(header.key, Stamp::ANY));
    }
    message
}

/// A place where an instance of an LSA is named.
pub struct Instance<'a> {
    pub origin: RouterId,
    pub stamp: &'a mut Stamp,
    age: &'a mut Age,
}

impl<'a> From<&'a mut Triple> for Instance<'a> {
    fn from(lsa: &'a mut Triple) -> Self {
        Self { origin: lsa.origin, stamp: &mut lsa.stamp, age: &mut lsa.age }
    }
}

impl<'a> From<&'a mut LsaHeader> for Instance<'a> {
    fn from(header: &'a mut LsaHeader) -> Self {
        Self { origin: header.key.origin, stamp: &mut header.stamp, age: &mut header.age }
    }
}

pub fn visit_node(node: &mut Node, visit: &mut impl FnMut(Instance)) {
    for stamp in node.own.values_mut().filter_map(|own| own.stamp.as_mut()) {
        visit(Instance { origin: node.id, stamp, age: &mut Age(0) });
    }
    let entries = node.lsdb.scopes.values_mut().flat_map(|lsas| lsas.values_mut());
    entries.for_each(|entry| visit((&mut entry.lsa).into()));
    let acks = node.ports.iter_mut().flat_map(|port| port.delayed_acks.values_mut().flatten());
    acks.for_each(|header| visit(header.into()));
    for neighbour in &mut node.neighbours.0 {
        let page = neighbour.page.iter_mut().flat_map(|(page, _)| &mut page.headers);
        neighbour.requests.values_mut().chain(page).for_each(|header| visit(header.into()));
        neighbour.retransmissions.values_mut().for_each(|it| visit((&mut it.lsa).into()));
    }
}

pub fn visit_message(message: &mut Message, visit: &mut impl FnMut(Instance)) {
    match message {
        Message::Hello(_) | Message::Request(_) => {}
        Message::Update(lsas) => lsas.iter_mut().for_each(|lsa| visit(lsa.into())),
        Message::Description(Description { headers, .. }) | Message::Ack(headers) => {
            headers.iter_mut().for_each(|header| visit(header.into()));
        }
    }
}

/// A change of names that no process can notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Renaming {
    /// Closes the gap that an origin's stamp with this number has left.
    Stamps { origin: RouterId, gap: u32 },
    /// Lowers the DD sequence numbers of the exchange with a neighbour.
    Sequences { peer: Peer, by: u32 },
}

impl Renaming {
    pub fn node(self, node: &mut Node) {
        let Self::Sequences { peer, by } = self else {
            return visit_node(node, &mut |instance| self.instance(instance));
        };
        let neighbour = &mut node.neighbours[peer];
        neighbour.dd_sequence -= by;
        let kept = neighbour.page.iter_mut().map(|(page, _)| page);
        kept.chain(&mut neighbour.last_accepted).for_each(|it| it.sequence -= by);
    }

    pub fn message(self, message: &mut Message) {
        match (self, message) {
            (Self::Sequences { by, .. }, Message::Description(it)) => it.sequence -= by,
            (_, message) => visit_message(message, &mut |instance| self.instance(instance)),
        }
    }

    fn instance(self, instance: Instance) {
        if let Self::Stamps { origin, gap } = self
            && instance.origin == origin
            && number(*instance.stamp) > gap
        {
            instance.stamp.0 -= 1;
        }
    }
}

/// The least DD sequence number that a neighbour structure holds.
pub fn least_sequence(neighbour: &Neighbour<Triple>) -> u32 {
    let kept = neighbour.page.iter().map(|(page, _)| page).chain(&neighbour.last_accepted);
    kept.map(|it| it.sequence).fold(neighbour.dd_sequence, u32::min)
}
