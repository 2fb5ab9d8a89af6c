//! Process QMSG: the queue of messages received. The second QMSG is the `outbox` of QSND.

use super::{Lsa, Message, Node, Peer};

impl<L: Lsa> Node<L> {
    /// QMSG 2 and 8: a message is always taken, and stored last.
    pub fn enqueue(&mut self, sender: Peer, message: Message<L>) {
        self.inbox.push_back((sender, message));
    }

    /// QMSG 5: the oldest is handed to OSPF.
    pub(super) fn dequeue(&mut self) -> Option<(Peer, Message<L>)> {
        self.inbox.pop_front()
    }
}
