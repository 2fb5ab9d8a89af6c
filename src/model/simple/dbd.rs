//! Process DBD of the simple model: request what the sender has and this router lacks.

use super::hello::meet;
use crate::base::LsaHeader;
use crate::model::{Line, Lsa, Message, Node, Peer};

pub fn run<L: Lsa>(node: &mut Node<L>, sender: Peer, headers: &[LsaHeader]) -> Line {
    if node.neighbours.get(sender).is_none() {
        node.via = Some(meet(node, sender, Line::dbd));
    }
    let missing = headers.iter().filter(|header| node.at_least(sender.port, header).is_none());
    let line = Line::dbd(10).of_simple();
    node.send(Message::Request(missing.copied().collect()), sender, line);
    line
}
