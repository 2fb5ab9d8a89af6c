//! Process OSPF of the simple model: hand on messages, say Hello, and remove dead neighbours.

use super::{dbd, hello, req, upd};
use crate::base::AreaId;
use crate::model::{Line, Lsa, Message, Node, Peer, Slot, Timer};

/// Lines 4 to 11.
pub fn on_message<L: Lsa>(node: &mut Node<L>, sender: Peer, message: Message<L>) -> Line {
    match message {
        Message::Hello(_) => hello::run(node, sender),
        Message::Description(description) => dbd::run(node, sender, &description.headers),
        Message::Request(wanted) => req::run(node, sender, &wanted),
        Message::Update(lsas) => upd::run(node, sender, lsas),
        // This model has no such message. It holds nothing new, like an empty update.
        Message::Ack(_) => upd::run(node, sender, Vec::new()),
    }
}

/// Lines 13 to 21: the model's only two timers.
pub fn on_timer<L: Lsa>(node: &mut Node<L>, timer: Timer) -> Line {
    if let Timer::Hello(port) = timer {
        return node.say_hello(port, Line::ospf(15).of_simple());
    }
    if let Timer::Dead(peer) = timer {
        node.dead_neighbours(peer).into_iter().for_each(|dead| node.remove_neighbour(dead));
    }
    originate(node, Line::ospf(21).of_simple())
}

/// `newLSA`, `install`, and an update to every neighbour.
pub fn originate<L: Lsa>(node: &mut Node<L>, line: Line) -> Line {
    let slot = Slot::router(AreaId::BACKBONE, node.id);
    if let Some(lsa) = node.new_lsa(slot) {
        node.install_own(slot, &lsa);
        flood(node, &[lsa], line);
    }
    line
}

pub fn flood<L: Lsa>(node: &mut Node<L>, lsas: &[L], line: Line) {
    for peer in node.neighbours.peers(|_| true) {
        node.send(Message::Update(lsas.to_vec()), peer, line);
    }
}
