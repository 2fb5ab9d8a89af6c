//! Which frames a link loses.

use super::frame::{self, OspfPart};
use crate::topology::{Action, ChosenDrop, Link, NodeId, Probability};
use rand::Rng;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

/// How many packets on a LAN are remembered until their last receiver has seen them.
const REMEMBERED: usize = 1024;

#[derive(Default)]
pub struct Impairment {
    loss: Probability,
    pub delay: Duration,
    /// The senders whose frames all vanish.
    silenced: BTreeSet<NodeId>,
    /// Each rule, and how many packets it has matched.
    rules: Vec<(ChosenDrop, u32)>,
    recent: VecDeque<Counted>,
}

/// A packet that the rules have counted, and that other receivers on a LAN may yet see.
struct Counted {
    fingerprint: u64,
    receivers: Vec<NodeId>,
    chosen: bool,
}

impl Impairment {
    pub fn as_written(link: &Link) -> Self {
        let mut impairment = Self { loss: link.loss, delay: link.delay, ..Self::default() };
        impairment.set_rules(&link.drops);
        impairment
    }

    fn set_rules(&mut self, rules: &[ChosenDrop]) {
        self.rules = rules.iter().map(|rule| (rule.clone(), 0)).collect();
        self.recent.clear();
    }

    /// Takes in an action on this link.
    pub fn apply(&mut self, link: &Link, action: &Action) {
        match action {
            Action::LinkCut { from: Some(node), .. } => self.silenced.extend([node]),
            Action::LinkCut { .. } => self.silenced.extend(link.ends.iter().map(|end| end.node)),
            Action::LinkUp { .. } => self.silenced.clear(),
            Action::LinkSet { change, .. } => {
                self.loss = change.loss.unwrap_or(self.loss);
                self.delay = change.delay.unwrap_or(self.delay);
                if let Some(rules) = &change.drops {
                    self.set_rules(rules);
                }
            }
            _ => {}
        }
    }

    pub fn is_none(&self) -> bool {
        self.loss == Probability::NEVER
            && self.delay.is_zero()
            && self.silenced.is_empty()
            && self.rules.is_empty()
    }

    /// Whether `receiver` misses this frame. The sender is unknown if its address is forged.
    pub fn loses(
        &mut self,
        frame: &[u8],
        sender: Option<NodeId>,
        receiver: NodeId,
        random: &mut impl Rng,
    ) -> bool {
        let chosen = self.chooses(frame, sender, receiver);
        let silenced = sender.is_some_and(|sender| self.silenced.contains(&sender));
        // A lost ARP packet would hold up others for a second, and so falsify the rate.
        let unlucky =
            !frame::is_arp(frame) && random.next_u32() % Probability::ALWAYS.0 < self.loss.0;
        chosen || silenced || unlucky
    }

    /// Counts each packet once, however many receive it. Losing the first fragment loses it all.
    fn chooses(&mut self, frame: &[u8], sender: Option<NodeId>, receiver: NodeId) -> bool {
        let packet_type = OspfPart::of(frame).and_then(|part| part.packet_type());
        let Some(packet_type) = packet_type.filter(|_| !self.rules.is_empty()) else {
            return false;
        };
        let fingerprint = frame::fingerprint(frame);
        let same = |seen: &&mut Counted| {
            seen.fingerprint == fingerprint && !seen.receivers.contains(&receiver)
        };
        if let Some(seen) = self.recent.iter_mut().find(same) {
            seen.receivers.push(receiver);
            return seen.chosen;
        }
        let mut chosen = false;
        for (rule, matched) in &mut self.rules {
            if rule.from.is_none_or(|from| Some(from) == sender)
                && rule.packet.is_none_or(|wanted| wanted as u8 == packet_type)
            {
                *matched = matched.saturating_add(1);
                chosen |= rule.nth.is_empty() || rule.nth.contains(matched);
            }
        }
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        self.recent.push_back(Counted { fingerprint, receivers: vec![receiver], chosen });
        chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::topology::PacketType;
    use crate::trace::capture::ethernet_frame;
    use crate::wire::ipv4_datagram;
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    fn packet(kind: PacketType, id: u16) -> Vec<u8> {
        let (source, destination) = ([10, 0, 0, 1].into(), [224, 0, 0, 5].into());
        let datagram = ipv4_datagram(source, destination, 1, id, &[2, kind as u8, 0, 24]);
        ethernet_frame(source, destination, &datagram)
    }

    #[test]
    fn a_rule_counts_its_senders_packets_of_its_type_once_for_all_receivers() {
        let mut impairment = Impairment::default();
        let rule = ChosenDrop { from: Some(0), packet: Some(PacketType::Dbd), nth: vec![2] };
        impairment.set_rules(&[rule]);
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        let (hello, dbd) = (PacketType::Hello, PacketType::Dbd);
        let lost: Vec<_> = (0..)
            .zip([(0, dbd), (0, hello), (1, dbd), (0, dbd), (0, dbd)])
            .map(|(id, (from, kind))| {
                [2, 3].map(|to| impairment.loses(&packet(kind, id), Some(from), to, random))
            })
            .collect();
        assert_eq!(lost, [[false; 2], [false; 2], [false; 2], [true; 2], [false; 2]]);
    }

    #[test]
    fn the_share_of_lost_frames_is_the_loss() {
        let mut impairment = Impairment { loss: Probability(100_000), ..Impairment::default() };
        let (frame, random) = (packet(PacketType::Hello, 0), &mut ChaCha8Rng::seed_from_u64(1));
        let lost = (0..20_000).filter(|_| impairment.loses(&frame, Some(0), 1, random)).count();
        assert!((1850..2150).contains(&lost), "{lost}");
    }
}
