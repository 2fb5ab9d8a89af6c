//! The shadows of one neighbour structure, which take each Hello and DBD that the router could have.
//!
//! A capture shows when a packet passed the wire, not when or whether it arrived. So what was sent
//! to the router waits in a queue, and a shadow takes or misses each packet only as far as it must
//! to send the DBD that the router is seen to send. Every shadow that manages it lives on.

use super::bench::{self, SELF};
use crate::base::Time;
use crate::model::{
    Amendment, Amendments, Description, Entry, Line, Lsa, Message, Neighbour, Node, Peer, Slot,
    State, Timer, Triple,
};
use crate::wire::Dbd;
use smallvec::SmallVec;
use std::collections::VecDeque;

/// An exchange is in lock step, so more than a few packets wait only when they are repeats.
const MOST_WAITING: usize = 12;
const MOST_SHADOWS: usize = 64;

const DESCRIBING: Amendments = Amendments::NONE.with(Amendment::DbdHeaders);
const PAGING: Amendments = DESCRIBING.with(Amendment::DbdPaging);
/// Every set that differs in process DBD, smallest first.
const SETS: [Amendments; 5] = [
    Amendments::NONE,
    DESCRIBING,
    PAGING,
    DESCRIBING.with(Amendment::StrictDuplicates),
    PAGING.with(Amendment::StrictDuplicates),
];

/// What process DBD reads of a DBD, but for which headers it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub sequence: u32,
    pub init: bool,
    pub more: bool,
    pub master: bool,
    pub empty: bool,
}

impl Bits {
    pub fn of(dbd: &Dbd) -> Self {
        let &Dbd { sequence, init, more, master, .. } = dbd;
        Self { sequence, init, more, master, empty: dbd.headers.is_empty() }
    }

    fn of_description(description: &Description) -> Self {
        let &Description { sequence, init, more, master, .. } = description;
        Self { sequence, init, more, master, empty: description.headers.is_empty() }
    }
}

impl std::fmt::Display for Bits {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let bits = crate::trace::listing::dbd_bits(self.init, self.more, self.master);
        write!(f, "{bits} sequence {}", self.sequence)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Hello { lists_it: bool },
    Dbd(Bits),
}

#[derive(Clone, PartialEq, Eq)]
struct Shadow {
    amendments: Amendments,
    neighbour: Option<Neighbour<Triple>>,
    /// How many of the inputs it has taken or missed.
    taken: u64,
    /// It has opened an exchange under a sequence number that has not been seen.
    unnumbered: bool,
    /// The second DBD of a step that sends two, DBD 11 and DBD 15.
    queued: Option<(Bits, Line)>,
}

pub enum Ruling {
    /// By shadows with these amendments at the least, at this line.
    Permitted(Amendments, Line),
    /// A well-formed opening for which the capture shows no cause, such as an operator's.
    Restarted,
    /// With what a shadow would have sent in its place.
    Forbidden(Option<(Bits, Line)>),
}

/// What is known of the router that sends a DBD.
#[derive(Clone, Copy)]
pub struct Sender {
    pub is_master: bool,
    /// What its earlier exchanges have needed.
    pub amendments: Amendments,
    /// It has been seen to hold an LSA.
    pub has_lsas: bool,
}

#[derive(Default)]
pub struct Handshake {
    shadows: Vec<Shadow>,
    waiting: VecDeque<Input>,
    /// How many inputs have left the queue's front.
    passed: u64,
}

impl Handshake {
    pub fn receive(&mut self, input: Input) {
        let is_hello = matches!(input, Input::Hello { .. });
        let end = self.passed + self.waiting.len() as u64;
        let untouched = self.shadows.iter().all(|shadow| shadow.taken < end);
        if is_hello && untouched && self.waiting.back() == Some(&input) {
            return;
        }
        if self.waiting.len() == MOST_WAITING {
            self.waiting.pop_front();
            self.passed += 1;
        }
        self.waiting.push_back(input);
    }

    /// Drops the shadows. The next ones start from Down, with what still waits.
    pub fn forget(&mut self) {
        self.shadows = Vec::new();
    }

    /// Whether the last Hello that waits would undo the adjacency.
    pub fn awaits_hello(&self) -> bool {
        let last = self.waiting.iter().rev().find(|input| matches!(input, Input::Hello { .. }));
        last == Some(&Input::Hello { lists_it: false })
    }

    /// Judges a DBD that the router sent.
    pub fn send(&mut self, seen: Bits, sender: Sender, kernel: &mut Kernel) -> Ruling {
        let least = self.shadows.iter().map(|shadow| shadow.taken).min().unwrap_or(0);
        // The last input taken stays, for a router that opens twice before it answers.
        let least = least.saturating_sub(1).max(self.passed);
        self.waiting.drain(..(least - self.passed) as usize);
        self.passed = least;
        if self.shadows.is_empty() {
            self.shadows = self.fresh(sender, None).collect();
        }
        let mut search = Search::new(seen, sender, kernel);
        search.run(self, self.shadows.clone());
        if search.found.is_empty() {
            // Its earlier DBDs may have been lost before the capture, the opening one too.
            search.lenient = true;
            let reopened = self.fresh(sender, Some(State::ExStart));
            search.run(self, self.shadows.iter().cloned().chain(reopened).collect());
        }
        let Search { found, line, instead, .. } = search;
        self.shadows = found;
        let smallest = SETS.iter().find(|&&set| self.shadows.iter().any(|s| s.amendments == set));
        match (smallest, line) {
            (Some(&set), Some(line)) => Ruling::Permitted(set, line),
            _ if seen.init && self.reopen(seen, sender, kernel) => Ruling::Restarted,
            _ => Ruling::Forbidden(instead),
        }
    }

    /// Event KillNbr and a new start, which no packet need announce.
    fn reopen(&mut self, seen: Bits, sender: Sender, kernel: &mut Kernel) -> bool {
        for shadow in self.fresh(sender, None).collect::<Vec<_>>() {
            let hello = Some(Input::Hello { lists_it: true });
            let (mut opened, sent) = kernel.step(&shadow, hello, sender, Database::OnePage);
            if sent.first().is_some_and(|&(bits, _)| opened.sends(bits, seen, false)) {
                self.shadows.push(opened);
            }
        }
        !self.shadows.is_empty()
    }

    fn fresh(&self, sender: Sender, state: Option<State>) -> impl Iterator<Item = Shadow> + use<> {
        let shown = sender.amendments.iter().filter(|&one| PAGING.has(one)).collect::<Amendments>();
        let neighbour = state.map(|state| Neighbour { state, ..Neighbour::new(peer(sender), 0) });
        let (taken, unnumbered) = (self.passed, state.is_some());
        let possible = SETS.into_iter().filter(move |set| shown.iter().all(|one| set.has(one)));
        possible.map(move |amendments| Shadow {
            amendments,
            neighbour: neighbour.clone(),
            taken,
            unnumbered,
            queued: None,
        })
    }
}

impl Shadow {
    /// Whether `seen` is the DBD `sent`. If so, the shadow takes on the router's number.
    fn sends(&mut self, sent: Bits, seen: Bits, lenient: bool) -> bool {
        let free = self.unnumbered && sent.init;
        // Which headers go on which page is the router's choice.
        let any_headers = !sent.init && (sent.more || lenient && self.amendments != SETS[0]);
        let same = (sent.init, sent.more, sent.master) == (seen.init, seen.more, seen.master)
            && (free || sent.sequence == seen.sequence)
            && (any_headers || sent.empty == seen.empty);
        if same && free {
            self.unnumbered = false;
            if let Some(neighbour) = self.neighbour.as_mut().filter(|n| n.state == State::ExStart) {
                neighbour.dd_sequence = seen.sequence;
            }
        }
        same
    }
}

struct Search<'a> {
    seen: Bits,
    sender: Sender,
    kernel: &'a mut Kernel,
    /// A shadow may send DBDs that the capture lacks.
    lenient: bool,
    found: Vec<Shadow>,
    line: Option<Line>,
    instead: Option<(Bits, Line)>,
}

impl<'a> Search<'a> {
    fn new(seen: Bits, sender: Sender, kernel: &'a mut Kernel) -> Self {
        Self { seen, sender, kernel, lenient: false, found: Vec::new(), line: None, instead: None }
    }

    /// Takes each shadow through every choice of inputs, and lets its timer fire at any point.
    fn run(&mut self, handshake: &Handshake, mut reached: Vec<Shadow>) {
        let mut next = 0;
        while let Some(mut shadow) = reached.get(next).cloned().filter(|_| next < 4 * MOST_SHADOWS)
        {
            next += 1;
            if let Some(queued) = shadow.queued.take() {
                self.offer(shadow, &[queued], false, &mut reached);
                continue;
            }
            let (fired, sent) =
                self.kernel.step(&shadow, None, self.sender, self.database(&shadow));
            if !sent.is_empty() {
                self.offer(fired, &sent, false, &mut reached);
            }
            let numbered = (handshake.passed + 1..).zip(&handshake.waiting);
            for (taken, &input) in numbered.filter(|&(taken, _)| taken > shadow.taken) {
                for database in self.databases(&shadow) {
                    let (after, sent) =
                        self.kernel.step(&shadow, Some(input), self.sender, database);
                    if !sent.is_empty() || after.neighbour != shadow.neighbour {
                        self.offer(Shadow { taken, ..after }, &sent, true, &mut reached);
                    }
                }
            }
        }
    }

    /// The LSDB that would give the DBD seen.
    fn database(&self, shadow: &Shadow) -> Database {
        let paging = shadow.amendments.has(Amendment::DbdPaging);
        match self.seen {
            Bits { init: true, .. } => Database::OnePage,
            Bits { more: true, .. } => Database::ManyPages,
            Bits { empty: true, .. } if paging => Database::Empty,
            Bits { empty: true, .. } if !self.sender.has_lsas => Database::Empty,
            _ => Database::OnePage,
        }
    }

    /// The LSDBs to try. A slave may answer in the very step that opens, and a page may be unseen.
    fn databases(&self, shadow: &Shadow) -> SmallVec<[Database; 3]> {
        let opening = shadow.neighbour.as_ref().is_none_or(|n| n.state < State::ExStart);
        match self.lenient || (opening && self.seen.init && !self.sender.is_master) {
            true => [Database::Empty, Database::OnePage, Database::ManyPages].into(),
            false => [self.database(shadow)].into_iter().collect(),
        }
    }

    /// Files the shadow that a step has led to, by what the step sent.
    fn offer(
        &mut self,
        shadow: Shadow,
        sent: &[(Bits, Line)],
        new: bool,
        reached: &mut Vec<Shadow>,
    ) {
        // Only a slave's opening DBD is needless, and some routers leave it out.
        let skipped = if self.lenient { sent.len() } else { sent.len().min(1) };
        for (place, &(bits, line)) in sent.iter().enumerate().take(skipped + 1) {
            let mut after = Shadow { queued: sent.get(place + 1).copied(), ..shadow.clone() };
            if after.sends(bits, self.seen, self.lenient) {
                self.line.get_or_insert(line);
                if self.found.len() < MOST_SHADOWS && !self.found.contains(&after) {
                    self.found.push(after);
                }
            } else if !self.lenient
                && (new || self.instead.is_none())
                && bits.init == self.seen.init
            {
                self.instead = Some((bits, line));
            }
        }
        if (self.lenient || sent.is_empty()) && !reached.contains(&shadow) {
            reached.push(shadow);
        }
    }
}

/// All that process DBD can tell of an LSDB by the DBD that it sends next.
#[derive(Clone, Copy)]
enum Database {
    Empty,
    OnePage,
    ManyPages,
}

/// The nodes that shadows take their steps in, one for each [`Database`].
pub struct Kernel([Node<Triple>; 3]);

impl Default for Kernel {
    fn default() -> Self {
        Self([0, 1, 2].map(|count| {
            // A page has room for one header.
            let port = crate::model::Port { room: 0, ..bench::port() };
            let area = port.area;
            let mut node = Node::new(SELF, Amendments::NONE, vec![port], Time::ZERO);
            node.own.clear();
            for lsa in (0..count).map(|origin| bench::lsa(origin, 1)) {
                let slot = Slot::router(area, lsa.origin);
                node.lsdb.insert(slot, Entry { lsa, installed: Time::ZERO, flooded: false });
            }
            node
        }))
    }
}

fn peer(sender: Sender) -> Peer {
    let id = if sender.is_master { bench::OTHER.id } else { bench::NEAR.id };
    Peer { id, ..bench::NEAR }
}

impl Kernel {
    /// One step of the kernel: `input`, or else the DD timer. Time stands still, since a router's
    /// retransmit interval is not on the wire.
    fn step(
        &mut self,
        shadow: &Shadow,
        input: Option<Input>,
        sender: Sender,
        database: Database,
    ) -> (Shadow, SmallVec<[(Bits, Line); 2]>) {
        let (node, peer) = (&mut self.0[database as usize], peer(sender));
        node.amendments = shadow.amendments;
        node.neighbours.0.extend(shadow.neighbour.clone());
        if let (Some(Input::Dbd(answer)), true) = (input, shadow.unnumbered && sender.is_master) {
            node.neighbours.0.iter_mut().for_each(|one| one.dd_sequence = answer.sequence);
        }
        match input {
            None => drop(node.fire(Time::ZERO, Timer::Description(peer))),
            Some(input) => {
                node.enqueue(peer, message(input));
                node.handle_next(Time::ZERO);
            }
        }
        node.notices.clear();
        let sent = node.outbox.drain(..).filter_map(|one| match &one.message {
            Message::Description(sent) => Some((Bits::of_description(sent), one.line)),
            _ => None,
        });
        let sent: SmallVec<_> = sent.collect();
        let mut neighbour = node.neighbours.0.pop();
        if let Some((_, cursor)) = neighbour.as_mut().and_then(|one| one.page.as_mut()) {
            *cursor = None;
        }
        let opened = input.is_some() && sent.first().is_some_and(|(bits, _): &(Bits, _)| bits.init);
        let still_opening = neighbour.as_ref().is_some_and(|one| one.state == State::ExStart);
        let unnumbered = opened || (shadow.unnumbered && still_opening);
        (Shadow { neighbour, unnumbered, queued: None, ..*shadow }, sent)
    }
}

/// Request lists are followed apart, so only an opening DBD keeps a header: it must have none.
fn message(input: Input) -> Message<Triple> {
    match input {
        Input::Hello { lists_it } => Message::Hello(lists_it.then_some(SELF).into_iter().collect()),
        Input::Dbd(Bits { sequence, init, more, master, empty }) => {
            let headers = (init && !empty).then(|| bench::lsa(0, 1).header()).into_iter().collect();
            let options = Default::default();
            Message::Description(Description { headers, sequence, init, more, master, options })
        }
    }
}
