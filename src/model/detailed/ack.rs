//! Process ACK: stop retransmitting what has arrived.

use crate::base::LsaHeader;
use crate::model::{Line, Lsa, Node, Peer};

impl<L: Lsa> Node<L> {
    pub(super) fn on_ack(&mut self, sender: Peer, headers: &[LsaHeader]) -> Line {
        if !self.listens_to(sender) {
            return Line::ack(2);
        }
        for header in headers {
            self.clean_retransmission(sender, header);
        }
        Line::ack(4)
    }

    /// `cleanRXMTS`, for one header. Returns whether it removed an LSA.
    pub(in crate::model) fn clean_retransmission(
        &mut self,
        peer: Peer,
        header: &LsaHeader,
    ) -> bool {
        let waiting = self.neighbours[peer].retransmissions.get(&header.key);
        let waiting = waiting.map(|one| self.header_now(&one.lsa, one.installed));
        if waiting.is_none_or(|waiting| self.compare(&waiting, header).is_gt()) {
            return false;
        }
        self.neighbours[peer].retransmissions.remove(&header.key);
        self.released
            .extend(self.slot(peer.port, header).filter(|slot| self.flushing.contains(slot)));
        true
    }
}
