//! `dynamic-adj` and `carrier-loss`: adjacencies that end or begin for a reason outside the paper.

use crate::base::Time;
use crate::model::{Amendment, Line, Lsa, Node, Peer, PortId, State, Step};

impl<L: Lsa> Node<L> {
    /// Event AdjOK? of §10.3, for the caller to raise when `adj` has changed.
    pub fn reconsider(&mut self, now: Time, peer: Peer) -> Option<Step> {
        let (state, wanted) = (self.neighbours.state(peer)?, self.adjacent(peer));
        let changes = if wanted { state == State::TwoWay } else { state >= State::ExStart };
        changes.then(|| {
            self.step(now, |node| {
                node.applies(Amendment::DynamicAdj);
                if !wanted {
                    return node.reset_neighbour(peer, State::TwoWay, Line::hello(17));
                }
                node.set_state(peer, State::ExStart);
                node.open_exchange(peer, Line::hello(12))
            })
        })
    }

    /// Events InterfaceUp and InterfaceDown of §9.3. The paper's router only falls silent.
    pub fn set_active(&mut self, now: Time, id: PortId, active: bool) -> Option<Step> {
        let port = &mut self.ports[id.index()];
        if std::mem::replace(&mut port.active, active) == active {
            return None;
        }
        port.hello_timer = now;
        port.delayed_acks.clear();
        let lost = self.neighbours.peers(|neighbour| neighbour.peer.port == id);
        (!active && !lost.is_empty() && self.has(Amendment::CarrierLoss)).then(|| {
            self.step(now, |node| {
                node.applies(Amendment::CarrierLoss);
                node.bury(&lost)
            })
        })
    }
}
