//! Process REQ of the simple model: answer a request.

use crate::base::LsaHeader;
use crate::model::{Line, Lsa, Message, Node, Peer};

pub fn run<L: Lsa>(node: &mut Node<L>, sender: Peer, wanted: &[LsaHeader]) -> Line {
    if node.neighbours.get(sender).is_none() {
        return Line::req(2).of_simple();
    }
    let line = Line::req(4).of_simple();
    node.send(Message::Update(node.copies(sender, wanted)), sender, line);
    line
}
