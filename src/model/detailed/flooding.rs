//! Flooding: `updRXMTS`, then an update to `floodNIPS`.

use crate::base::{LsaHeader, Time};
use crate::model::{
    Amendment, Line, Lsa, Message, Node, Peer, PortId, Retransmission, Role, Slot, State,
};

impl<L: Lsa> Node<L> {
    /// Floods LSAs that have just been installed, and cleans the request lists of them.
    ///
    /// Returns, for each of them, whether `sender` will see it come back.
    pub(in crate::model) fn flood(
        &mut self,
        lsas: &[(Slot, L)],
        sender: Option<Peer>,
        line: Line,
    ) -> Vec<bool> {
        let mut flooded_back = vec![false; lsas.len()];
        if lsas.is_empty() {
            return flooded_back;
        }
        for port in self.port_ids() {
            let election = self.port(port).election();
            let mut multicast = election.map(|_| vec![false; lsas.len()]);
            for place in self.neighbours.places(port) {
                let peer = self.neighbours.0[place].peer;
                let mut copies = Vec::new();
                for (index, (slot, lsa)) in lsas.iter().enumerate() {
                    if !self.list_for(place, *slot, lsa, sender) {
                        continue;
                    }
                    match &mut multicast {
                        Some(wanted) => wanted[index] = true,
                        None => {
                            flooded_back[index] |= sender == Some(peer);
                            copies.push(self.copy_to_send(lsa, self.now));
                        }
                    }
                }
                if !copies.is_empty() {
                    self.send(Message::Update(copies), peer, line);
                }
            }
            if let Some(wanted) = multicast
                && self.multicast(port, lsas, &wanted, sender, line)
                && sender.is_some_and(|sender| sender.port == port)
            {
                flooded_back = wanted;
            }
        }
        // UPD 11 comes last here, since `no-echo` reads the request lists as they were.
        self.clean_all_requests(lsas, sender);
        sender.inspect(|&sender| self.clean_requests_of(sender));
        flooded_back
    }

    /// `updRX` for the neighbour at `place`. Returns whether the LSA is to be sent to it.
    pub(in crate::model) fn list_for(
        &mut self,
        place: usize,
        slot: Slot,
        lsa: &L,
        sender: Option<Peer>,
    ) -> bool {
        let neighbour = &self.neighbours.0[place];
        let (peer, header) = (neighbour.peer, lsa.header());
        if neighbour.state < State::Exchange
            || !neighbour.understands(slot.key.kind)
            || !self.port(peer.port).floods(peer.port, slot.scope)
        {
            return false;
        }
        let described = |theirs: &LsaHeader| self.compare(&header, theirs).is_le();
        let has_it =
            sender == Some(peer) || neighbour.requests.get(&slot.key).is_some_and(described);
        if has_it && self.applies(Amendment::NoEcho) {
            self.neighbours.0[place].retransmissions.remove(&slot.key);
            return false;
        }
        let armed = self.has(Amendment::ArmedRetransmit);
        let due = if armed { self.retransmission_time(peer) } else { Time::ZERO };
        let by_stamp = !self.has(Amendment::Ageing);
        let neighbour = &mut self.neighbours.0[place];
        if armed && neighbour.retransmissions.is_empty() {
            neighbour.retransmission_timer = due;
        }
        let new = Retransmission { lsa: lsa.clone(), installed: self.now, due };
        if let Some(old) = neighbour.retransmissions.insert(slot.key, new)
            && by_stamp
            && old.lsa.header().stamp >= header.stamp
        {
            // `install` keeps the first of two LSAs that share a stamp.
            neighbour.retransmissions.insert(slot.key, old);
        }
        true
    }

    /// `dynamic-adj`: §13.3 (2) to (5) on a network with a designated router.
    fn multicast(
        &mut self,
        port: PortId,
        lsas: &[(Slot, L)],
        wanted: &[bool],
        sender: Option<Peer>,
        line: Line,
    ) -> bool {
        let Some(election) = self.port(port).election() else { return false };
        let left_to_others = sender.filter(|sender| sender.port == port).is_some_and(|sender| {
            election.role(sender.id) != Role::Other || election.role(self.id) == Role::Backup
        });
        if left_to_others || !wanted.contains(&true) {
            return false;
        }
        self.applies(Amendment::DynamicAdj);
        let chosen = lsas.iter().zip(wanted).filter(|(_, wanted)| **wanted);
        let copies = chosen.map(|((_, lsa), _)| self.copy_to_send(lsa, self.now)).collect();
        self.send(Message::Update(copies), (port, election.flooding_target(self.id)), line);
        true
    }
}
