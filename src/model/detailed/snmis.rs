//! Process SNMIS: start an exchange again.

use crate::model::{Line, Lsa, Node, Peer, State};

impl<L: Lsa> Node<L> {
    /// Called from line `caller`.
    pub(super) fn on_mismatch(&mut self, sender: Peer, caller: Line) -> Line {
        self.via = Some(caller);
        self.reset_neighbour(sender, State::ExStart, Line::snmis(4));
        self.open_exchange(sender, Line::snmis(4))
    }
}
