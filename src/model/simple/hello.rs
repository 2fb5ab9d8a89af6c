//! Process HELLO of the simple model: meet a neighbour, or note that it is alive.

use super::ospf::originate;
use crate::model::{Description, Line, Lsa, Message, Node, Peer, State};

pub fn run<L: Lsa>(node: &mut Node<L>, sender: Peer) -> Line {
    if node.neighbours.get(sender).is_none() {
        return meet(node, sender, Line::hello);
    }
    node.neighbours[sender].inactivity_timer = node.dead_time(sender);
    Line::hello(10).of_simple()
}

/// Lines 2 to 7, which process DBD has too.
pub fn meet<L: Lsa>(node: &mut Node<L>, sender: Peer, process: fn(u8) -> Line) -> Line {
    node.add_neighbour(sender);
    node.set_state(sender, State::Full);
    node.neighbours[sender].inactivity_timer = node.dead_time(sender);
    originate(node, process(6).of_simple());
    let description = Description {
        headers: node.lsdb.iter().map(|(_, entry)| entry.lsa.header()).collect(),
        options: node.port(sender.port).options,
        ..Description::default()
    };
    let line = process(7).of_simple();
    node.send(Message::Description(description), sender, line);
    line
}
