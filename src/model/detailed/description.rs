//! `genDBD`: describe the LSDB to a neighbour.

use crate::base::LsaHeader;
use crate::model::{Amendment, Description, Line, Lsa, Message, Node, Peer, Slot, State};

impl<L: Lsa> Node<L> {
    /// HELLO 10 to 12, DBD 9 to 11 and SNMIS 2 to 4, for a neighbour just put in ExStart.
    pub(in crate::model) fn open_exchange(&mut self, peer: Peer, line: Line) -> Line {
        let again = self.retransmission_time(peer);
        let neighbour = &mut self.neighbours[peer];
        neighbour.dd_sequence = neighbour.dd_sequence.wrapping_add(1);
        neighbour.dd_timer = again;
        self.send_description(peer, line)
    }

    /// Sends the DBD for the neighbour's current sequence number, for the first time or again.
    pub(super) fn send_description(&mut self, peer: Peer, line: Line) -> Line {
        let description = match &self.neighbours[peer].page {
            Some((page, _)) => page.clone(),
            None => {
                let opening = self.neighbours[peer].state == State::ExStart;
                let with_headers = opening != self.applies(Amendment::DbdHeaders);
                let headers = self.summary(peer, None).map(|(_, header)| header);
                self.description(peer, if with_headers { headers.collect() } else { Vec::new() })
            }
        };
        self.send(Message::Description(description), peer, line);
        line
    }

    /// As [`Self::send_description`], after the sequence number has moved on.
    pub(super) fn send_next_description(&mut self, peer: Peer, line: Line) -> Line {
        if self.applies(Amendment::DbdPaging) {
            self.turn_page(peer);
        }
        self.send_description(peer, line)
    }

    pub(in crate::model) fn description(&self, peer: Peer, headers: Vec<LsaHeader>) -> Description {
        let neighbour = &self.neighbours[peer];
        let init = neighbour.state == State::ExStart;
        Description {
            headers,
            sequence: neighbour.dd_sequence,
            init,
            more: init,
            master: init || self.id > peer.id,
            options: self.port(peer.port).options,
        }
    }

    /// The headers that a neighbour is to be told of, after `cursor`.
    pub(in crate::model) fn summary(
        &self,
        peer: Peer,
        cursor: Option<Slot>,
    ) -> impl Iterator<Item = (Slot, LsaHeader)> + '_ {
        let neighbour = &self.neighbours[peer];
        self.lsdb
            .after(cursor, move |scope| self.port(peer.port).floods(peer.port, scope))
            .filter(|(slot, _)| {
                neighbour.understands(slot.key.kind) && !self.flushing.contains(slot)
            })
            .map(|(slot, entry)| (slot, self.header_now(&entry.lsa, entry.installed)))
    }
}
