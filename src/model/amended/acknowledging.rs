//! `delayed-acks`: table 19 of §13.5.

use crate::base::LsaHeader;
use crate::model::detailed::Verdict;
use crate::model::{Amendment, Line, Lsa, Message, Node, Peer, PortId, Role, Target};
use std::time::Duration;

/// Long enough to bundle a wave of flooding, and short enough that a lab is soon quiet.
const ACK_DELAY: Duration = Duration::from_millis(50);

impl<L: Lsa> Node<L> {
    /// The headers that UPD 4 acknowledges at once: as printed, all.
    pub(in crate::model) fn direct_acks(
        &mut self,
        verdicts: &[(LsaHeader, Verdict)],
    ) -> Vec<LsaHeader> {
        let direct = verdicts.iter().filter(|(_, verdict)| match verdict {
            Verdict::Known => true,
            Verdict::Newer(_) => !self.applies(Amendment::DelayedAcks),
            _ => false,
        });
        direct.map(|(header, _)| *header).collect()
    }

    /// §13 (7a): a duplicate of what waits for the sender's acknowledgement is as good as one.
    pub(in crate::model) fn take_implied_ack(&mut self, sender: Peer, header: &LsaHeader) -> bool {
        self.has(Amendment::DelayedAcks)
            && self.clean_retransmission(sender, header)
            && self.applies(Amendment::DelayedAcks)
    }

    /// `flooded_back` has an item for each verdict that is `Newer`.
    pub(in crate::model) fn delay_acks(
        &mut self,
        sender: Peer,
        verdicts: &[(LsaHeader, Verdict)],
        flooded_back: &[bool],
    ) {
        if !self.has(Amendment::DelayedAcks) {
            return;
        }
        let (own, now) = (self.id, self.now);
        let port = &mut self.ports[sender.port.index()];
        let election = port.election();
        let is_backup = election.is_some_and(|result| result.role(own) == Role::Backup);
        let from_designated = election.is_some_and(|result| result.designated == Some(sender.id));
        let target =
            election.map_or(Target::Neighbour(sender.id), |result| result.flooding_target(own));
        let mut flooded_back = flooded_back.iter();
        let owed = verdicts.iter().filter(|(_, verdict)| match verdict {
            Verdict::Newer(_) => {
                flooded_back.next() == Some(&false) && (!is_backup || from_designated)
            }
            Verdict::Implied => is_backup && from_designated,
            _ => false,
        });
        let mut owed = owed.map(|(header, _)| *header).peekable();
        if owed.peek().is_none() {
            return;
        }
        if port.delayed_acks.is_empty() {
            port.ack_timer = now + ACK_DELAY.min(port.retransmit_interval / 2);
        }
        port.delayed_acks.entry(target).or_default().extend(owed);
    }

    pub(in crate::model) fn send_delayed_acks(&mut self, port: PortId) -> Line {
        self.applies(Amendment::DelayedAcks);
        for (target, headers) in std::mem::take(&mut self.ports[port.index()].delayed_acks) {
            self.send(Message::Ack(headers), (port, target), Line::upd(4));
        }
        Line::upd(4)
    }
}
