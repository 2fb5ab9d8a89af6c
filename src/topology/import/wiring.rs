//! Wires between nodes and switches to links: whatever switches join is one LAN.

use super::Import;
use crate::topology::draft::{Draft, LinkDraft};
use crate::topology::problem::{Result, listing};
use std::collections::{HashMap, HashSet};

/// Sets that only ever merge.
#[derive(Default)]
pub struct Groups(Vec<usize>);

impl Groups {
    /// A new member, in a set of its own.
    pub fn add(&mut self) -> usize {
        self.0.push(self.0.len());
        self.0.len() - 1
    }

    pub fn leader(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn merge(&mut self, one: usize, other: usize) {
        let (one, other) = (self.leader(one), self.leader(other));
        self.0[one.max(other)] = one.min(other);
    }
}

#[derive(Default)]
pub struct Wiring {
    switches: Groups,
    /// Each wire's ends in nodes, and a switch that it is plugged into.
    wires: Vec<(LinkDraft, Option<usize>)>,
}

impl Wiring {
    pub fn add_switch(&mut self) -> usize {
        self.switches.add()
    }

    pub fn add_wire(&mut self, wire: LinkDraft, switches: &[usize]) {
        switches.iter().for_each(|&other| self.switches.merge(switches[0], other));
        self.wires.push((wire, switches.first().copied()));
    }

    /// A LAN takes the place of its first wire.
    pub fn links(mut self, import: &mut Import) -> Vec<LinkDraft> {
        let mut links: Vec<LinkDraft> = Vec::new();
        let mut lans = HashMap::new();
        for (wire, switch) in self.wires.into_iter().filter(|(wire, _)| !wire.ends.is_empty()) {
            let lan =
                switch.map(|one| *lans.entry(self.switches.leader(one)).or_insert(links.len()));
            let Some(lan) = lan.and_then(|place| links.get_mut(place)) else {
                links.push(wire);
                continue;
            };
            let (first, this) = (&mut lan.impairment, &wire.impairment);
            if (first.loss, first.delay) != (this.loss, this.delay) {
                (first.loss, first.delay) =
                    (first.loss.max(this.loss), first.delay.max(this.delay));
                import.notes.changed("a LAN has the largest loss and delay of its wires", "");
            }
            lan.ends.extend(wire.ends);
        }
        links
    }
}

/// A link's nodes, for a note.
pub fn link_name(draft: &Draft, link: &LinkDraft) -> String {
    let names = link.ends.iter().map(|end| &draft.nodes[end.node].name);
    if link.ends.len() > 4 { listing(names, 3) } else { Vec::from_iter(names.cloned()).join("-") }
}

impl Import {
    /// Adds a link, less any second end in the same node.
    pub(super) fn add_link(&mut self, mut link: LinkDraft) -> Result<()> {
        let (name, before) = (link_name(&self.draft, &link), link.ends.len());
        let mut seen = HashSet::new();
        link.ends.retain(|end| seen.insert(end.node));
        if link.ends.len() == 1 && before > 1 {
            self.notes.left_out("self-loops", &self.draft.nodes[link.ends[0].node].name);
            return Ok(());
        } else if link.ends.len() < before {
            self.notes.left_out("a node's second interface on one LAN", &name);
        }
        if link.ends.is_empty() { Ok(()) } else { self.draft.add_link(link) }
    }
}
