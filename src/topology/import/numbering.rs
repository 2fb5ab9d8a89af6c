//! Keeps an imported network's addresses where they can work, and finds free ones for the rest.

use super::notes::Notes;
use super::settle::is_host;
use super::wiring::link_name;
use crate::topology::draft::{Draft, LinkDraft};
use crate::topology::plan;
use crate::topology::validate::unusable;
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, HashSet};
use std::net::Ipv4Addr;

/// The prefixes in use, each as its first and last address.
#[derive(Default)]
struct Space {
    taken: BTreeMap<u32, u32>,
    /// How far past [`Self::SPARE`] the search for free prefixes has come.
    searched: u32,
}

impl Space {
    const SPARE: u32 = Ipv4Addr::new(100, 64, 0, 0).to_bits();

    /// The last address of a prefix that is in the way.
    fn obstacle(&self, prefix: Ipv4Net) -> Option<u32> {
        let (_, &last) = self.taken.range(..=prefix.broadcast().to_bits()).next_back()?;
        (last >= prefix.network().to_bits()).then_some(last)
    }

    fn claim(&mut self, prefix: Ipv4Net) -> bool {
        let routable =
            prefix.hosts().next().and_then(|host| Ipv4Net::new(host, prefix.prefix_len()).ok());
        let free = routable.is_some_and(|host| unusable(host).is_none())
            && self.obstacle(prefix).is_none();
        if free {
            self.taken.insert(prefix.network().to_bits(), prefix.broadcast().to_bits());
        }
        free
    }

    fn spare(&mut self, length: u8) -> Option<Ipv4Net> {
        loop {
            let start = Self::SPARE
                .checked_add(self.searched)?
                .checked_next_multiple_of(1 << (32 - length))?;
            let prefix = Ipv4Net::new_assert(start.into(), length);
            let Some(last) = self.obstacle(prefix) else {
                return self.claim(prefix).then_some(prefix);
            };
            self.searched = last.checked_add(1)? - Self::SPARE;
        }
    }
}

pub fn settle(draft: &mut Draft, notes: &mut Notes) {
    let mut space = Space::default();
    for node in &mut draft.nodes {
        let refused = |own: &mut Option<Ipv4Net>| {
            own.is_some_and(|own| unusable(own).is_some() || !space.claim(own.trunc()))
        };
        if node.loopback.take_if(refused).is_some() {
            notes.changed("a loopback address that was repeated or unusable is new", &node.name);
        }
    }
    let mut links = std::mem::take(&mut draft.links);
    let mut keep =
        |link: &mut LinkDraft| keep_addresses(link, &mut space, notes, &link_name(draft, link));
    // A stub network gives way to a link that routers need.
    links.iter_mut().filter(|link| link.ends.len() > 1).for_each(|link| _ = keep(link));
    links.retain_mut(|link| link.ends.len() > 1 || keep(link));
    draft.links = links;
    for (number, node) in draft.nodes.iter_mut().enumerate() {
        if !is_host(node) && node.loopback.is_none() && !space.claim(plan::identity(number).into())
        {
            node.loopback = Some(space.spare(32));
        }
    }
    let mut subnets = plan::Subnets::default();
    for link in &mut draft.links {
        let planned = subnets.next(link.ends.len());
        if link.subnet.is_none() && !(has_room(planned, link) && space.claim(planned)) {
            let needed = 32 - (link.ends.len() + 2).next_power_of_two().ilog2() as u8;
            link.subnet = space.spare(needed.min(planned.prefix_len()));
        }
    }
    gateways(draft, notes);
}

fn has_room(subnet: Ipv4Net, link: &LinkDraft) -> bool {
    subnet.hosts().nth(link.ends.len() - 1).is_some()
}

/// Claims a link's own subnet. False if it had one and cannot keep it.
fn keep_addresses(link: &mut LinkDraft, space: &mut Space, notes: &mut Notes, name: &str) -> bool {
    let first = link.ends.iter().find_map(|end| end.full_address());
    let Some(mut subnet) = link.subnet.or(first.map(|address| address.trunc())) else {
        link.ends.iter_mut().for_each(|end| end.set_address(None));
        return true;
    };
    if subnet.prefix_len() == 32 && link.ends.len() > 2 {
        subnet = Ipv4Net::new_assert(subnet.addr(), 24).trunc();
        link.ends.iter_mut().for_each(|end| end.prefix_length = None);
        notes.changed("a LAN of /32 addresses is a /24", name);
    }
    link.subnet = Some(subnet).filter(|&subnet| has_room(subnet, link) && space.claim(subnet));
    match (link.subnet, link.ends.len()) {
        (None, 1) => {
            notes.left_out("stub networks that overlap another network", &subnet.to_string())
        }
        (None, _) => {
            notes.changed("links that were unnumbered or overlapped have a new subnet", name)
        }
        _ => {}
    }
    let (mut seen, mut others) = (HashSet::new(), HashSet::new());
    for end in link.ends.iter_mut().filter(|end| end.address.is_some()) {
        let own = end.address.and_then(|own| {
            Ipv4Net::new(own, end.prefix_length.unwrap_or(subnet.prefix_len())).ok()
        });
        let usable = own.filter(|own| {
            link.subnet.is_some() && unusable(*own).is_none() && seen.insert(own.addr())
        });
        // Ends may disagree on the subnet, as long as they take nobody else's.
        let fits = |own: &Ipv4Net| {
            subnet.contains(own)
                || others.contains(&own.trunc())
                || space.claim(own.trunc()) && others.insert(own.trunc())
        };
        end.set_address(usable.into_iter().find(fits));
        if end.address.is_none() && link.subnet.is_some() {
            notes.changed("an address that was repeated or did not fit its subnet is new", name);
        }
    }
    link.subnet.is_some()
}

fn gateways(draft: &mut Draft, notes: &mut Notes) {
    let mut reachable = vec![false; draft.nodes.len()];
    for link in &draft.links {
        for end in &link.ends {
            let own = end.full_address().or(link.subnet).zip(draft.nodes[end.node].gateway);
            reachable[end.node] |= own.is_some_and(|(subnet, gateway)| subnet.contains(&gateway));
        }
    }
    for (node, reachable) in draft.nodes.iter_mut().zip(reachable) {
        if node
            .gateway
            .take_if(|_| !reachable || node.kind.is_none_or(|kind| kind.is_router()))
            .is_some()
        {
            notes.left_out("a gateway on none of the node's subnets", &node.name);
        }
    }
}
