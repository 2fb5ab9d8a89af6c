//! Process DBD: settle master and slave, and learn what the neighbour's LSDB holds.

use crate::model::{Amendment, Description, Line, Lsa, Node, Peer, State};

/// The paper's guards from line 13 on. Exactly one holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Guard {
    NegotiateSlave,
    NegotiateMaster,
    NegotiateOthers,
    ExchangeDuplicateSlave,
    ExchangeDuplicateMaster,
    ExchangeSlave,
    ExchangeMaster,
    /// `exchange_others` or `load_others`.
    Others,
    LoadDuplicateSlave,
    LoadDuplicateMaster,
}

impl<L: Lsa> Node<L> {
    pub(super) fn on_description(&mut self, sender: Peer, received: &Description) -> Line {
        match self.neighbours.state(sender) {
            None => Line::dbd(2),
            Some(State::Init) if !self.adjacent(sender) => {
                self.set_state(sender, State::TwoWay);
                Line::dbd(5)
            }
            Some(State::TwoWay) => Line::dbd(7),
            Some(State::Init) => {
                self.set_state(sender, State::ExStart);
                self.via = Some(self.open_exchange(sender, Line::dbd(11)));
                self.on_description(sender, received)
            }
            Some(_) => self.exchange(sender, received),
        }
    }

    /// Lines 13 to 49.
    fn exchange(&mut self, sender: Peer, received: &Description) -> Line {
        let printed = self.guard(sender, received, self.reading(sender, received));
        let guard = match self.has(Amendment::StrictDuplicates) {
            true => self.guard(sender, received, self.strict_reading(sender, received)),
            false => printed,
        };
        if guard != printed {
            self.applies(Amendment::StrictDuplicates);
        }
        match guard {
            Guard::NegotiateSlave => {
                self.end_negotiation(sender, received);
                self.neighbours[sender].dd_sequence = received.sequence;
                self.send_next_description(sender, Line::dbd(15))
            }
            Guard::NegotiateMaster => {
                self.end_negotiation(sender, received);
                self.accept(sender, received);
                self.neighbours[sender].dd_timer = self.retransmission_time(sender);
                self.send_next_description(sender, Line::dbd(19))
            }
            Guard::NegotiateOthers => Line::dbd(21),
            Guard::ExchangeDuplicateSlave => self.send_description(sender, Line::dbd(23)),
            Guard::ExchangeDuplicateMaster => Line::dbd(25),
            Guard::ExchangeSlave => {
                self.accept(sender, received);
                self.neighbours[sender].dd_timer = self.dead_time(sender);
                self.send_next_description(sender, Line::dbd(29));
                if self.pages_remain(sender, received) {
                    return Line::dbd(29);
                }
                self.end_exchange(sender, Line::dbd(31), Line::dbd(35))
            }
            Guard::ExchangeMaster => {
                self.accept(sender, received);
                if self.pages_remain(sender, received) {
                    self.neighbours[sender].dd_timer = self.retransmission_time(sender);
                    return self.send_next_description(sender, Line::dbd(37));
                }
                self.end_exchange(sender, Line::dbd(39), Line::dbd(43))
            }
            Guard::Others => self.on_mismatch(sender, Line::dbd(45)),
            Guard::LoadDuplicateSlave => self.send_description(sender, Line::dbd(47)),
            Guard::LoadDuplicateMaster => Line::dbd(49),
        }
    }

    fn guard(&self, sender: Peer, received: &Description, reading: Reading) -> Guard {
        let neighbour = &self.neighbours[sender];
        let is_slave = self.id < sender.id;
        let expected = neighbour.dd_sequence.wrapping_add(is_slave.into());
        let next = received.sequence == expected && !received.init && reading.well_formed;
        let duplicate = reading.duplicate;
        match (neighbour.state, is_slave) {
            (State::ExStart, true) if received.init && reading.well_formed => Guard::NegotiateSlave,
            (State::ExStart, false) if next => Guard::NegotiateMaster,
            (State::ExStart, _) => Guard::NegotiateOthers,
            (State::Exchange, true) if duplicate => Guard::ExchangeDuplicateSlave,
            (State::Exchange, false) if duplicate => Guard::ExchangeDuplicateMaster,
            (State::Exchange, true) if next => Guard::ExchangeSlave,
            (State::Exchange, false) if next => Guard::ExchangeMaster,
            (State::Exchange, _) => Guard::Others,
            _ if !duplicate || received.init => Guard::Others,
            (_, true) if neighbour.dd_timer >= self.now => Guard::LoadDuplicateSlave,
            (_, true) => Guard::Others,
            (_, false) => Guard::LoadDuplicateMaster,
        }
    }

    /// As printed, a duplicate is any DBD whose number has been passed.
    fn reading(&self, sender: Peer, received: &Description) -> Reading {
        let own = self.neighbours[sender].dd_sequence;
        let duplicate =
            received.sequence < own || (received.sequence == own && self.id < sender.id);
        Reading { duplicate, well_formed: true }
    }

    /// `incDDSQN` and `addREQS`.
    fn accept(&mut self, sender: Peer, received: &Description) {
        let neighbour = &mut self.neighbours[sender];
        neighbour.dd_sequence = neighbour.dd_sequence.wrapping_add(1);
        self.remember(sender, received);
        self.add_requests(sender, &received.headers);
    }

    fn end_negotiation(&mut self, sender: Peer, received: &Description) {
        self.set_state(sender, State::Exchange);
        self.neighbours[sender].options = received.options;
        self.remember(sender, received);
        self.list_flushed(sender);
    }

    /// Lines 30 to 35, and 38 to 43.
    fn end_exchange(&mut self, sender: Peer, loading: Line, full: Line) -> Line {
        if !self.neighbours[sender].requests.is_empty() {
            self.set_state(sender, State::Loading);
            return loading;
        }
        self.become_full(sender, full)
    }

    pub(super) fn become_full(&mut self, peer: Peer, line: Line) -> Line {
        self.set_state(peer, State::Full);
        self.originate(self.port(peer.port).area, line)
    }
}

/// The two judgements of a DBD in which `strict-duplicates` differs from the paper.
#[derive(Clone, Copy)]
pub(in crate::model) struct Reading {
    pub duplicate: bool,
    pub well_formed: bool,
}
