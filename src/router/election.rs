//! Electing the designated router and its backup, §9.4.

use super::Router;
use super::interface::{Declared, Heard};
use crate::base::{RouterId, Time};
use crate::model::{Adjacency, Election, Peer, PortId, State};
use std::net::Ipv4Addr;

type Candidate = (RouterId, Heard);

impl Router {
    pub(super) fn run_interface_timers(&mut self, now: Time) {
        for port in self.node.port_ids() {
            if self.interfaces[port.index()].wait_timer <= now {
                self.elect(now, port);
            }
            if self.interfaces[port.index()].network_timer <= now {
                self.advertise_network(now, port);
            }
        }
    }

    /// Event NeighborChange, which state Waiting ignores.
    pub(super) fn on_neighbour_change(&mut self, now: Time, port: PortId) {
        if self.interfaces[port.index()].wait_timer == Time::NEVER {
            self.elect(now, port);
        }
    }

    /// The end of §10.5: the events that a Hello raises, given what the last one said.
    pub(super) fn review_hello(&mut self, now: Time, sender: Peer, before: Option<Heard>) {
        let Some(&heard) = self.interfaces[sender.port.index()].heard.get(&sender.id) else {
            return;
        };
        if self.node.neighbours.state(sender) < Some(State::TwoWay) {
            return;
        }
        let standing = |one: Heard| (one.priority, one.claims_designated(), one.claims_backup());
        let backup_seen = heard.claims_backup()
            || (heard.claims_designated() && heard.declared.backup.is_unspecified());
        if backup_seen && self.interfaces[sender.port.index()].wait_timer != Time::NEVER {
            self.elect(now, sender.port);
        } else if before.map(standing) != Some(standing(heard)) {
            self.on_neighbour_change(now, sender.port);
        }
    }

    fn elect(&mut self, now: Time, port: PortId) {
        let own_id = self.config.id;
        let interface = &mut self.interfaces[port.index()];
        let Some(before) = self.node.port(port).election().filter(|_| interface.up) else { return };
        interface.wait_timer = Time::NEVER;
        let two_way = self.node.neighbours.on(port).filter(|one| one.state >= State::TwoWay);
        let mut candidates: Vec<Candidate> = two_way
            .filter_map(|one| Some((one.peer.id, *interface.heard.get(&one.peer.id)?)))
            .collect();
        let mut own = Heard {
            address: interface.address(),
            priority: interface.config.priority,
            declared: interface.declared,
            crypto_sequence: 0,
        };
        candidates.push((own_id, own));
        let (mut result, mut declared) = choose(&candidates);
        // Step 4: if this router's own role has changed, go again with what it now declares.
        if result.role(own_id) != before.role(own_id) {
            own.declared = declared;
            candidates.pop();
            candidates.push((own_id, own));
            (result, declared) = choose(&candidates);
        }
        if (result, declared) == (before, interface.declared) {
            return;
        }
        interface.declared = declared;
        self.node.ports[port.index()].adjacency = Adjacency::Elected(result);
        self.node.site = self.site();
        for peer in self.node.neighbours.peers(|one| one.peer.port == port) {
            if let Some(step) = self.node.reconsider(now, peer) {
                self.conclude(now, step, None);
            }
        }
        self.redescribe(now);
        self.advertise_network(now, port);
    }
}

/// Steps 2 and 3.
fn choose(candidates: &[Candidate]) -> (Election, Declared) {
    let eligible = || candidates.iter().filter(|(_, heard)| heard.priority > 0);
    let backup = eligible()
        .filter(|(_, heard)| !heard.claims_designated())
        .max_by_key(|(id, heard)| (heard.claims_backup(), heard.priority, *id));
    let designated = eligible()
        .filter(|(_, heard)| heard.claims_designated())
        .max_by_key(|(id, heard)| (heard.priority, *id))
        .or(backup);
    let id = |winner: Option<&Candidate>| winner.map(|(id, _)| *id);
    let address = |winner: Option<&Candidate>| {
        winner.map_or(Ipv4Addr::UNSPECIFIED, |(_, heard)| heard.address)
    };
    (
        Election { designated: id(designated), backup: id(backup) },
        Declared { designated: address(designated), backup: address(backup) },
    )
}
