//! Links from router- and network-LSAs, by reading RFC 2328 §12.4.1 backwards.

use super::Network;
use crate::base::{AreaId, LsaKind, RouterId};
use crate::router::config::NetworkType;
use crate::topology::draft::{EndDraft, LinkDraft, Settings, VirtualDraft};
use crate::topology::import::wiring::Groups;
use crate::topology::problem::{Position, Result};
use crate::topology::tree::Value;
use crate::wire::{Body, LinkKind, RouterFlags, RouterLink};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::net::Ipv4Addr;

/// An interface as a router-LSA gives it. An unnumbered one has its index for an address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Interface {
    router: RouterId,
    area: AreaId,
    address: Ipv4Addr,
}

impl Interface {
    fn is_numbered(self) -> bool {
        self.address.octets()[0] != 0
    }
}

/// The stub links that no link between routers has explained yet, with their costs.
type Stubs = BTreeMap<(Ipv4Net, RouterId), (AreaId, u16)>;

/// The prefixes that hold `address`, the longest first.
pub fn around(address: Ipv4Addr, longest: u8) -> impl Iterator<Item = Ipv4Net> {
    (1..=longest).rev().map(move |length| Ipv4Net::new_assert(address, length).trunc())
}

impl Network<'_> {
    fn links_of_kind(&self, kind: LinkKind) -> Vec<(Interface, RouterLink)> {
        let all = self.listings.iter().flat_map(|(&(router, area), listing)| {
            listing
                .links
                .iter()
                .map(move |&link| (Interface { router, area, address: link.data }, link))
        });
        all.filter(|(_, link)| link.kind == kind).collect()
    }

    pub(super) fn add_links(&mut self) -> Result<()> {
        let mut stubs = Stubs::new();
        for (Interface { router, area, .. }, link) in self.links_of_kind(LinkKind::STUB) {
            match Ipv4Net::with_netmask(link.id, link.data) {
                Ok(prefix) => _ = stubs.insert((prefix.trunc(), router), (area, link.metric)),
                Err(_) => self.import.notes.left_out("stub networks with a broken mask", ""),
            }
        }
        let mut links = self.point_to_point(&mut stubs);
        links.extend(self.transit());
        self.loopbacks(&mut stubs);
        self.stub_networks(stubs, &mut links);
        // A lab of ours numbers its links in this order.
        links.sort_by_key(|link| link.subnet);
        for mut link in links {
            link.ends.sort_by_key(|end| end.address.unwrap_or(Ipv4Addr::BROADCAST));
            self.import.add_link(link)?;
        }
        self.virtual_links();
        Ok(())
    }

    fn end(&self, interface: Interface, cost: u16, network: Option<NetworkType>) -> EndDraft {
        let greeting = self.database.greetings.get(&(interface.router, interface.address));
        let priority = greeting
            .filter(|_| network == Some(NetworkType::Broadcast))
            .map(|greeting| greeting.priority);
        EndDraft {
            address: interface.is_numbered().then_some(interface.address),
            settings: Settings {
                cost: Some(cost.max(1)),
                area: Some(interface.area),
                network,
                priority,
                ..Settings::default()
            },
            ..EndDraft::of(self.nodes[&interface.router], Position::default())
        }
    }

    /// The subnet that an interface's Hellos give.
    fn greeted_subnet(&self, interface: Interface) -> Option<Ipv4Net> {
        let greeting = self.database.greetings.get(&(interface.router, interface.address))?;
        let subnet = Ipv4Net::with_netmask(interface.address, greeting.mask).ok()?;
        (1..32).contains(&subnet.prefix_len()).then(|| subnet.trunc())
    }

    /// Each interface with its cost and the interface that it reaches. The far one is made up if
    /// that router has no LSA in the area.
    fn neighbours(&mut self) -> Vec<(Interface, u16, Interface)> {
        let mut towards: BTreeMap<_, BTreeMap<Ipv4Addr, u16>> = BTreeMap::new();
        for (near, link) in self.links_of_kind(LinkKind::POINT_TO_POINT) {
            towards
                .entry((near.area, near.router, link.id.into()))
                .or_default()
                .insert(near.address, link.metric);
        }
        let mut pairs = Vec::new();
        for (&(area, router, other), own) in &towards {
            let back = towards.get(&(area, other, router));
            let mut unnumbered = back
                .into_iter()
                .flat_map(BTreeMap::keys)
                .filter(|address| address.octets()[0] == 0);
            for (&address, &cost) in own {
                let near = Interface { router, area, address };
                let far = match back {
                    Some(_) if !near.is_numbered() => unnumbered.next().copied(),
                    // Of parallel links, the one whose address shares the longest prefix.
                    Some(back) => (back
                        .range(..address)
                        .next_back()
                        .into_iter()
                        .chain(back.range(address..).next()))
                    .map(|(&far, _)| far)
                    .min_by_key(|far| far.to_bits() ^ address.to_bits()),
                    None if self.listings.contains_key(&(other, area)) => None,
                    None => Some(Ipv4Addr::from_bits(pairs.len() as u32 & 0xff_ffff)),
                };
                match far {
                    Some(address) => {
                        pairs.push((near, cost, Interface { router: other, area, address }))
                    }
                    None => self.import.notes.left_out(
                        "adjacencies that only one end lists",
                        &format!("{router} to {other}"),
                    ),
                }
            }
        }
        pairs
    }

    /// Point-to-point and point-to-multipoint networks: the interfaces that list each other.
    fn point_to_point(&mut self, stubs: &mut Stubs) -> Vec<LinkDraft> {
        let pairs = self.neighbours();
        let (mut groups, mut members) = (Groups::default(), BTreeMap::new());
        for &(near, cost, far) in &pairs {
            let [one, other] =
                [near, far].map(|end| members.entry(end).or_insert_with(|| (groups.add(), cost)).0);
            members.insert(near, (one, cost));
            groups.merge(one, other);
        }
        let mut networks: BTreeMap<usize, (Vec<_>, BTreeSet<_>)> = BTreeMap::new();
        for (&interface, &(member, cost)) in &members {
            networks.entry(groups.leader(member)).or_default().0.push((interface, cost));
        }
        for (near, _, far) in pairs {
            let (one, other) = (self.nodes[&near.router], self.nodes[&far.router]);
            let adjacent = &mut networks.entry(groups.leader(members[&near].0)).or_default().1;
            adjacent.extend((one != other).then_some((one.min(other), one.max(other))));
            // §12.4.1.1, option 1: the neighbour's address as a host route.
            stubs.remove(&(far.address.into(), near.router));
        }
        let link = |(ends, adjacent): (Vec<(Interface, u16)>, BTreeSet<_>)| {
            let mut link = self.shared_network(&ends, stubs);
            if ends.len() > 2 && adjacent.len() < ends.len() * (ends.len() - 1) / 2 {
                link.adjacencies = Some(adjacent.into_iter().collect());
            }
            link
        };
        networks.into_values().map(link).collect()
    }

    fn shared_network(&self, ends: &[(Interface, u16)], stubs: &mut Stubs) -> LinkDraft {
        let numbered: Vec<_> =
            ends.iter().map(|&(end, _)| end).filter(|end| end.is_numbered()).collect();
        // §12.4.1.4: a point-to-multipoint interface lists its own address.
        let own_routes = numbered
            .iter()
            .filter(|end| stubs.remove(&(end.address.into(), end.router)).is_some())
            .count();
        let network = (ends.len() > 2 || own_routes > 0).then_some(NetworkType::PointToMultipoint);
        let mut link = LinkDraft::between([], Position::default());
        link.ends.extend(ends.iter().map(|&(end, cost)| self.end(end, cost, network)));
        let holds_all = |subnet: &Ipv4Net| numbered.iter().all(|end| subnet.contains(&end.address));
        let candidates = || {
            numbered
                .first()
                .into_iter()
                .flat_map(|first| around(first.address, 31))
                .filter(holds_all)
        };
        let listed = candidates()
            .find(|&subnet| numbered.iter().any(|end| stubs.contains_key(&(subnet, end.router))));
        let greeted = numbered.iter().find_map(|&end| self.greeted_subnet(end)).filter(holds_all);
        let usable = |subnet: &Ipv4Net| {
            subnet.prefix_len() < 31
                && numbered
                    .iter()
                    .all(|end| ![subnet.network(), subnet.broadcast()].contains(&end.address))
        };
        link.subnet = greeted
            .or(listed)
            .or_else(|| candidates().find(usable).filter(|subnet| subnet.prefix_len() >= 16));
        for ((end, _), subnet) in ends.iter().zip(link.subnet.into_iter().cycle()) {
            stubs.remove(&(subnet, end.router));
        }
        link
    }

    /// Broadcast and NBMA networks: the interfaces that name one designated router.
    fn transit(&self) -> Vec<LinkDraft> {
        let mut networks: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (interface, link) in self.links_of_kind(LinkKind::TRANSIT) {
            networks.entry((interface.area, link.id)).or_default().push((interface, link.metric));
        }
        let mut subnets = HashMap::new();
        for (area, key, _, body) in self.database.of_kind(LsaKind::NETWORK) {
            let (Body::Network { mask, routers }, place) = (body, (area, key.id_address())) else {
                continue;
            };
            subnets
                .extend(Ipv4Net::with_netmask(place.1, mask).map(|subnet| (place, subnet.trunc())));
            let Some(ends) = networks.get_mut(&place) else { continue };
            for router in
                routers.into_iter().filter(|&router| !self.listings.contains_key(&(router, area)))
            {
                let address = if router == key.origin { place.1 } else { Ipv4Addr::UNSPECIFIED };
                ends.push((Interface { router, area, address }, ends[0].1));
            }
        }
        // While the designated router changes, one subnet goes by two names.
        let mut links: BTreeMap<_, LinkDraft> = BTreeMap::new();
        for (place, ends) in networks {
            let greeted = || ends.iter().find_map(|&(end, _)| self.greeted_subnet(end));
            let subnet = subnets
                .get(&place)
                .copied()
                .or_else(greeted)
                .unwrap_or(Ipv4Net::new_assert(place.1, 24).trunc());
            let link = links.entry(subnet).or_default();
            link.subnet = Some(subnet);
            link.ends.extend(
                ends.iter().map(|&(end, cost)| self.end(end, cost, Some(NetworkType::Broadcast))),
            );
        }
        links.into_values().collect()
    }

    /// A host route that costs next to nothing is a loopback; the router ID is the likeliest.
    fn loopbacks(&mut self, stubs: &mut Stubs) {
        let cheap = |(&(prefix, router), &(area, cost)): (&(Ipv4Net, RouterId), &(AreaId, u16))| {
            let is_host = prefix.prefix_len() == 32;
            (cost <= u16::from(is_host)).then_some((
                cost,
                RouterId::from(prefix.addr()) != router,
                prefix,
                router,
                area,
            ))
        };
        let candidates: BTreeSet<_> = stubs.iter().filter_map(cheap).collect();
        let mut taken = HashSet::new();
        for (cost, _, prefix, router, area) in candidates {
            let node = &mut self.import.draft.nodes[self.nodes[&router]];
            if node.loopback.flatten().is_none() && taken.insert(prefix) {
                node.loopback = Some(
                    prefix
                        .hosts()
                        .next()
                        .map(|host| Ipv4Net::new_assert(host, prefix.prefix_len())),
                );
                node.loopback_area = Some(area);
                stubs.remove(&(prefix, router));
                if cost > 0 {
                    self.import.notes.changed("loopbacks of cost 1 cost 0", &node.name);
                }
            }
        }
    }

    /// Each remaining stub link is a passive interface, on the link that has its subnet.
    fn stub_networks(&mut self, stubs: Stubs, links: &mut Vec<LinkDraft>) {
        let mut places: HashMap<_, _> = links
            .iter()
            .enumerate()
            .filter_map(|(place, link)| Some((link.subnet?, place)))
            .collect();
        for ((prefix, router), (area, cost)) in stubs {
            let greeted = self
                .database
                .greetings
                .range((router, prefix.network())..=(router, prefix.broadcast()))
                .next();
            let address = greeted.map_or(Ipv4Addr::UNSPECIFIED, |(&(_, address), _)| address);
            let mut end = self.end(Interface { router, area, address }, cost, None);
            end.settings.passive = Some(true);
            let place = *places.entry(prefix).or_insert(links.len());
            match links.get_mut(place) {
                Some(link) if prefix.hosts().nth(link.ends.len()).is_some() => link.ends.push(end),
                Some(_) => self.import.notes.left_out(
                    "further routers that announce one small network",
                    &prefix.to_string(),
                ),
                None => links.push(LinkDraft {
                    subnet: Some(prefix),
                    ends: vec![end],
                    ..LinkDraft::default()
                }),
            }
        }
    }

    fn virtual_links(&mut self) {
        for (near, link) in self.links_of_kind(LinkKind::VIRTUAL) {
            let far = RouterId::from(link.id);
            let carries = |router, area| {
                self.listings
                    .get(&(router, area))
                    .is_some_and(|own| own.flags.has(RouterFlags::VIRTUAL))
            };
            let transit = self
                .listings_of(near.router)
                .map(|(area, _)| area)
                .find(|&area| carries(near.router, area) && carries(far, area));
            let Some(transit_area) = transit else {
                self.import.notes.left_out(
                    "a virtual link whose transit area is not in the capture",
                    &near.router.to_string(),
                );
                continue;
            };
            let nodes = [self.nodes[&near.router], self.nodes[&far]];
            self.import.draft.virtual_links.push(VirtualDraft {
                origin: Value::default(),
                nodes,
                transit_area,
                settings: Settings::default(),
            });
        }
    }
}
