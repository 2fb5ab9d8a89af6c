//! `dbd-paging` and `strict-duplicates`: the database exchange of §10.6 and §10.8.

use crate::base::Options;
use crate::model::detailed::Reading;
use crate::model::{Amendment, Description, Lsa, Node, Peer, State};

impl<L: Lsa> Node<L> {
    /// Makes the next page the one to send. What is installed behind it is flooded anyway.
    pub(in crate::model) fn turn_page(&mut self, peer: Peer) {
        const FIXED_BYTES: usize = 8;
        const HEADER_BYTES: usize = 20;
        let fit = (self.port(peer.port).room.saturating_sub(FIXED_BYTES) / HEADER_BYTES).max(1);
        let previous = self.neighbours[peer].page.as_ref();
        // Once the M bit is clear it stays clear.
        let open = previous.is_none_or(|(page, _)| page.more);
        let cursor = previous.and_then(|(_, cursor)| *cursor);
        let ahead = if open { fit + 1 } else { 0 };
        let (mut slots, mut headers): (Vec<_>, Vec<_>) =
            self.summary(peer, cursor).take(ahead).unzip();
        let more = headers.len() > fit;
        slots.truncate(fit);
        headers.truncate(fit);
        let page = Description { more, ..self.description(peer, headers) };
        self.neighbours[peer].page = Some((page, slots.pop().filter(|_| more)));
    }

    /// Whether either side has set the M bit. As printed, one DBD each ends the exchange.
    pub(in crate::model) fn pages_remain(&self, peer: Peer, received: &Description) -> bool {
        self.neighbours[peer].page.as_ref().is_some_and(|(sent, _)| sent.more || received.more)
    }

    pub(in crate::model) fn remember(&mut self, sender: Peer, accepted: &Description) {
        if self.has(Amendment::StrictDuplicates) {
            self.neighbours[sender].last_accepted = Some(accepted.without_headers());
        }
    }

    /// How §10.6 reads a DBD.
    pub(in crate::model) fn strict_reading(&self, sender: Peer, received: &Description) -> Reading {
        let neighbour = &self.neighbours[sender];
        // The L bit tells only whether this one packet has an LLS block.
        let same_options =
            received.options.without(Options::LLS) == neighbour.options.without(Options::LLS);
        let well_formed = received.master == (self.id < sender.id)
            && (!received.init || (received.more && received.headers.is_empty()))
            && (neighbour.state == State::ExStart || same_options)
            && received.headers.iter().all(|header| self.slot(sender.port, header).is_some());
        let duplicate = neighbour.last_accepted == Some(received.without_headers());
        Reading { duplicate, well_formed }
    }
}
