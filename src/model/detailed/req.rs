//! Process REQ: answer a Link State Request. Also the request list: `addREQS` and `cleanREQS`.

use crate::base::LsaHeader;
use crate::model::{Amendment, Line, Lsa, Lsdb, Message, Node, Peer, Slot, State};

impl<L: Lsa> Node<L> {
    /// The paper's request has one header. A peer's has many, and each is treated alike.
    pub(super) fn on_request(&mut self, sender: Peer, wanted: &[LsaHeader]) -> Line {
        if self.neighbours.state(sender) < Some(State::Exchange) {
            return Line::req(3);
        }
        let found = self.copies(sender, wanted);
        if found.len() < wanted.len() && self.applies(Amendment::PromptRequests) {
            return self.on_mismatch(sender, Line::req(3));
        }
        if found.is_empty() {
            return Line::req(3);
        }
        self.send(Message::Update(found), sender, Line::req(6));
        Line::req(6)
    }

    /// `getLSA`, for each header that `lsaExist` holds for.
    pub(in crate::model) fn copies(&self, sender: Peer, wanted: &[LsaHeader]) -> Vec<L> {
        let entries = wanted.iter().filter_map(|header| self.at_least(sender.port, header));
        entries.map(|entry| self.copy_to_send(&entry.lsa, entry.installed)).collect()
    }

    /// `addREQS`. Of two headers of one LSA the newer is kept.
    pub(super) fn add_requests(&mut self, sender: Peer, headers: &[LsaHeader]) {
        for header in headers {
            let requests = &self.neighbours[sender].requests;
            let newer = |known| self.compare(header, known).is_gt();
            if requests.len() < Lsdb::<L>::MAX_LSAS
                && self.slot(sender.port, header).is_some()
                && self.at_least(sender.port, header).is_none()
                && requests.get(&header.key).is_none_or(newer)
            {
                self.neighbours[sender].requests.insert(header.key, *header);
            }
        }
        self.clean_requests_of(sender);
    }

    /// `cleanREQS` as printed. Under `clean-requests` there is never anything left for it to do.
    pub(super) fn clean_requests_of(&mut self, peer: Peer) {
        if self.has(Amendment::CleanRequests) {
            return;
        }
        let requests = self.neighbours[peer].requests.values();
        let held = requests.filter(|header| self.at_least(peer.port, header).is_some());
        for key in held.map(|header| header.key).collect::<Vec<_>>() {
            self.neighbours[peer].stop_requesting(key);
        }
    }

    /// `clean-requests`: nobody is asked any longer for what has just been installed.
    pub(super) fn clean_all_requests(&mut self, installed: &[(Slot, L)], sender: Option<Peer>) {
        if !self.has(Amendment::CleanRequests) {
            return;
        }
        for peer in self.neighbours.peers(|neighbour| !neighbour.requests.is_empty()) {
            for (slot, _) in installed {
                let request = self.neighbours[peer].requests.get(&slot.key);
                if request.is_some_and(|header| self.at_least(peer.port, header).is_some())
                    && (sender == Some(peer) || self.applies(Amendment::CleanRequests))
                {
                    self.neighbours[peer].stop_requesting(slot.key);
                }
            }
        }
    }
}
