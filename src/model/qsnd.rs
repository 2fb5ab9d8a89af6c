//! Process QSND: send what the other processes have queued, in order.

use super::{Amendment, Line, Lsa, Message, Node, Outgoing, PortId, Target};

impl<L: Lsa> Node<L> {
    /// QSND 5 broadcasts a Hello, and QSND 7 gives each destination its copy of any other message.
    pub fn poll_outgoing(&mut self) -> Option<Outgoing<L>> {
        let next = self.outbox.pop_front();
        if next.is_none() {
            // A burst's room is not kept: a lab has a thousand of these queues.
            self.outbox.shrink_to(8);
        }
        next
    }

    /// `send(sndmsg(message, {to}))`.
    pub(super) fn send(
        &mut self,
        message: Message<L>,
        to: impl Into<(PortId, Target)>,
        line: Line,
    ) {
        let (port, target) = to.into();
        let mut outgoing = Outgoing { port, target, message, line, amendments: self.applied };
        if let Some(journal) = &mut self.journal {
            journal.push(outgoing.clone());
        }
        if let Message::Update(lsas) = &mut outgoing.message
            && self.has(Amendment::PackedUpdates)
            && let Some(Outgoing { message: Message::Update(waiting), amendments, .. }) =
                self.last_for(port, target)
        {
            *amendments = amendments.with(Amendment::PackedUpdates);
            return waiting.append(lsas);
        }
        self.outbox.push_back(outgoing);
    }

    /// The last message that waits for a destination. An update may overtake an acknowledgement.
    fn last_for(&mut self, port: PortId, target: Target) -> Option<&mut Outgoing<L>> {
        self.outbox.iter_mut().rev().find(|waiting| {
            (waiting.port, waiting.target) == (port, target)
                && !matches!(waiting.message, Message::Ack(_))
        })
    }
}
