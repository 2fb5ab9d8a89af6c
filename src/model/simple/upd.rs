//! Process UPD of the simple model: install and flood what is new, whoever sent it.

use super::ospf::flood;
use crate::model::{Line, Lsa, Node, Peer};

pub fn run<L: Lsa>(node: &mut Node<L>, sender: Peer, mut lsas: Vec<L>) -> Line {
    // Lines 1 and 6.
    lsas.retain(|lsa| {
        let header = lsa.header();
        let slot = node.slot(sender.port, &header).filter(|&slot| {
            node.at_least(sender.port, &header).is_none()
                && node.lsdb.has_room(header.length, node.lsdb.get(slot))
        });
        slot.inspect(|&slot| node.install(slot, lsa, true)).is_some()
    });
    if lsas.is_empty() {
        return Line::upd(4).of_simple();
    }
    let line = Line::upd(7).of_simple();
    flood(node, &lsas, line);
    line
}
