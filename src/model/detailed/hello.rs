//! Process HELLO: find neighbours, and start adjacencies.

use crate::base::RouterId;
use crate::model::{Amendment, Line, Lsa, Node, Peer, State};

impl<L: Lsa> Node<L> {
    pub(super) fn on_hello(&mut self, sender: Peer, heard: &[RouterId]) -> Line {
        let Some(state) = self.neighbours.state(sender) else {
            self.add_neighbour(sender);
            self.via = Some(Line::hello(3));
            return self.on_hello(sender, heard);
        };
        self.neighbours[sender].inactivity_timer = self.dead_time(sender);
        match (heard.contains(&self.id), self.adjacent(sender)) {
            (true, true) if state < State::ExStart => {
                self.set_state(sender, State::ExStart);
                self.open_exchange(sender, Line::hello(12))
            }
            (true, true) => Line::hello(15),
            (true, false) => {
                self.set_state(sender, State::TwoWay);
                Line::hello(17)
            }
            (false, _) => self.reset_neighbour(sender, State::Init, Line::hello(20)),
        }
    }

    /// `initNBR`.
    pub(in crate::model) fn reset_neighbour(
        &mut self,
        peer: Peer,
        state: State,
        line: Line,
    ) -> Line {
        let was_full = self.neighbours[peer].state == State::Full;
        self.set_state(peer, state);
        self.neighbours[peer].clear_lists();
        if was_full && self.applies(Amendment::FullLinksOnly) {
            self.originate(self.port(peer.port).area, line);
        }
        line
    }
}
