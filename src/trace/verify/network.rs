//! Who is in the capture: routers, their ports, and which ports can hear each other.
//!
//! Everything is named by its index. A link of the capture is not always one wire (`tcpdump -i any`,
//! merged files), so two ports are paired only by their subnet or by a Hello that lists the other.

use super::adjacency::Adjacency;
use super::findings::Habits;
use super::hellos::{Hearing, Pace};
use super::knowledge::{Database, Deliveries};
use super::origination::Origination;
use crate::base::{AreaId, RouterId, Time};
use crate::trace::capture::Envelope;
use crate::wire::{AuthField, Hello};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::net::Ipv4Addr;
use std::time::Duration;

const MOST_PORTS: usize = 100_000;
const MOST_PORTS_ON_A_LINK: usize = 8_192;
const MOST_VIEWS: usize = 140_000;

/// A place in the capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct At {
    pub frame: u64,
    pub time: Time,
}

pub struct Router {
    pub id: RouterId,
    pub ports: Vec<usize>,
    pub database: Database,
    pub origination: Origination,
    pub habits: Habits,
    pub packets: u64,
    pub judged: u64,
}

/// One router's presence on one link, in one area.
pub struct Port {
    pub link: u32,
    pub address: Ipv4Addr,
    pub id: RouterId,
    pub area: AreaId,
    pub router: usize,
    /// Shared by the ports of a router that have one address, as a hub's circuits do.
    pub interface: usize,
    pub views: Vec<usize>,
    pub first: At,
    pub last: At,
    pub hello: Option<Hello>,
    pub auth: AuthField,
    /// The first Hello with the present settings.
    pub configured: At,
    pub pace: Pace,
}

impl Port {
    pub fn hello_interval(&self) -> Duration {
        Duration::from_secs(self.hello.as_ref().map_or(10, |hello| hello.hello_interval.into()))
    }

    pub fn dead_interval(&self) -> Duration {
        Duration::from_secs(self.hello.as_ref().map_or(40, |hello| hello.dead_interval.into()))
    }

    pub fn mask(&self) -> u32 {
        self.hello.as_ref().map_or(0, |hello| hello.mask.into())
    }

    /// The end of a virtual or sham link, whose packets may take another way at any time.
    pub fn is_virtual(&self) -> bool {
        self.pace.unicast && self.mask() == 0
    }

    pub fn elects(&self) -> bool {
        let named = |hello: &Hello| [hello.designated, hello.backup] != [Ipv4Addr::UNSPECIFIED; 2];
        self.hello.as_ref().is_some_and(named)
    }

    /// It is on a network that elects, as neither the designated router nor the backup.
    pub fn is_unelected(&self) -> bool {
        let chosen = |hello: &Hello| [hello.designated, hello.backup].contains(&self.address);
        self.elects() && !self.hello.as_ref().is_some_and(chosen)
    }

    pub fn lists(&self, id: RouterId) -> bool {
        self.hello.as_ref().is_some_and(|hello| hello.neighbours.contains(&id))
    }

    fn covers(&self, other: &Self) -> bool {
        self.mask() != 0 && (u32::from(self.address) ^ u32::from(other.address)) & self.mask() == 0
    }

    fn shares_subnet(&self, other: &Self) -> bool {
        self.covers(other) || other.covers(self)
    }
}

/// One port's dealings with one other. Views come in pairs: see [`reverse`].
pub struct View {
    pub port: usize,
    pub other: usize,
    pub hearing: Hearing,
    pub adjacency: Adjacency,
}

impl View {
    /// Whether its port has the other as a neighbour: its last Hello lists it, or a DBD has followed.
    pub fn knows(&self, port: &Port) -> bool {
        self.hearing.lists || self.adjacency.opened > Some(port.pace.last)
    }
}

pub fn reverse(view: usize) -> usize {
    view ^ 1
}

pub type Views = SmallVec<[usize; 4]>;

#[derive(Default)]
pub struct Link {
    pub ports: Vec<usize>,
    /// Missing Hellos, and retransmissions that ended well.
    pub losses: u64,
    /// A packet could not be read, so until then an answer may be to a packet that is not known.
    pub blind_until: Time,
}

#[derive(Default)]
pub struct Network {
    pub routers: Vec<Router>,
    pub ports: Vec<Port>,
    pub views: Vec<View>,
    pub links: Vec<Link>,
    /// What was sent to each interface.
    pub interfaces: Vec<Deliveries>,
    router_numbers: FxHashMap<RouterId, usize>,
    port_numbers: FxHashMap<(u32, Ipv4Addr, RouterId, AreaId), usize>,
    interface_numbers: FxHashMap<(RouterId, Ipv4Addr), usize>,
}

impl Network {
    pub fn link_mut(&mut self, link: u32) -> &mut Link {
        if self.links.len() <= link as usize {
            self.links.resize_with(link as usize + 1, Link::default);
        }
        &mut self.links[link as usize]
    }

    /// The port that sent a packet, or `None` past the limits.
    pub fn sender(&mut self, envelope: &Envelope, id: RouterId, area: AreaId) -> Option<usize> {
        let &Envelope { link, source: address, frame, time, .. } = envelope;
        if let Some(&port) = self.port_numbers.get(&(link, address, id, area)) {
            return Some(port);
        }
        let (number, at) = (self.ports.len(), At { frame, time });
        if number == MOST_PORTS || self.link_mut(link).ports.len() == MOST_PORTS_ON_A_LINK {
            return None;
        }
        let router = self.router(id, time);
        let count = self.interfaces.len();
        let interface = *self.interface_numbers.entry((id, address)).or_insert(count);
        self.interfaces.resize_with(count.max(interface + 1), Deliveries::default);
        self.ports.push(Port {
            link,
            address,
            id,
            area,
            router,
            interface,
            views: Vec::new(),
            first: at,
            last: at,
            hello: None,
            auth: AuthField::None,
            configured: at,
            pace: Pace::default(),
        });
        self.port_numbers.insert((link, address, id, area), number);
        self.routers[router].ports.push(number);
        self.link_mut(link).ports.push(number);
        self.acquaint(number, envelope.destination);
        Some(number)
    }

    fn router(&mut self, id: RouterId, now: Time) -> usize {
        *self.router_numbers.entry(id).or_insert_with(|| {
            self.routers.push(Router {
                id,
                ports: Vec::new(),
                database: Database::default(),
                origination: Origination::new(now),
                habits: Habits::default(),
                packets: 0,
                judged: 0,
            });
            self.routers.len() - 1
        })
    }

    /// Pairs a port, which is new or whose Hello has changed, with those that it can hear.
    pub fn acquaint(&mut self, number: usize, destination: Ipv4Addr) {
        let port = &self.ports[number];
        let mut known: Vec<_> = port.views.iter().map(|&view| self.views[view].other).collect();
        known.sort_unstable();
        let on_link = &self.links[port.link as usize].ports;
        let strangers = on_link.iter().copied().filter(|other| known.binary_search(other).is_err());
        let met = strangers.filter(|&other| self.share_wire(port, &self.ports[other], destination));
        for other in met.take(MOST_VIEWS.saturating_sub(self.views.len()) / 2).collect::<Vec<_>>() {
            self.pair(number, other);
        }
    }

    /// Adds the two views between two ports, and gives the first's.
    pub fn pair(&mut self, first: usize, second: usize) -> usize {
        for (port, other) in [(first, second), (second, first)] {
            let hearing = Hearing::new(&self.ports[port], &self.ports[other]);
            let adjacency = Adjacency::new(&self.ports[port], &self.ports[other]);
            self.ports[port].views.push(self.views.len());
            self.views.push(View { port, other, hearing, adjacency });
        }
        self.views.len() - 2
    }

    fn share_wire(&self, port: &Port, other: &Port, destination: Ipv4Addr) -> bool {
        if port.address == other.address {
            return false;
        }
        if port.shares_subnet(other) || other.address == destination {
            return true;
        }
        // Unnumbered links, unless a port has a better claim to be the one that is listed.
        let hears = |one: &Port, heard: &Port| {
            let rivals = self.routers[heard.router].ports.iter().map(|&rival| &self.ports[rival]);
            let mut rivals = rivals.filter(|rival| rival.link == one.link);
            let alone = self.links[one.link as usize].ports.len() == 2;
            let plausible = alone || one.mask() == 0 || one.mask() == u32::MAX;
            one.lists(heard.id) && plausible && !rivals.any(|rival| rival.shares_subnet(one))
        };
        port.area == other.area && (hears(port, other) || hears(other, port))
    }

    /// Whether a router has sent anything on a port's link, or from its subnet.
    pub fn has_spoken_near(&self, id: RouterId, port: &Port) -> bool {
        let theirs = self.router_numbers.get(&id).map_or(&[][..], |&at| &self.routers[at].ports);
        let mut theirs = theirs.iter().map(|&other| &self.ports[other]);
        theirs.any(|other| other.link == port.link || other.shares_subnet(port))
    }

    /// The views over which a packet of `port`'s can reach someone.
    pub fn recipients(&self, port: usize, destination: Ipv4Addr) -> Views {
        let port = &self.ports[port];
        let reached = port.views.iter().copied().filter(|&view| {
            let other = self.other(view);
            (destination.is_multicast() || other.address == destination)
                && other.area == port.area
                && other.id != port.id
        });
        reached.collect()
    }

    pub fn port(&self, view: usize) -> &Port {
        &self.ports[self.views[view].port]
    }

    pub fn other(&self, view: usize) -> &Port {
        &self.ports[self.views[view].other]
    }

    /// The router whose view this is.
    pub fn owner(&self, view: usize) -> &Router {
        &self.routers[self.port(view).router]
    }

    pub fn owner_mut(&mut self, view: usize) -> &mut Router {
        &mut self.routers[self.ports[self.views[view].port].router]
    }

    pub fn views_of(&self, router: usize) -> impl Iterator<Item = usize> + '_ {
        self.routers[router].ports.iter().flat_map(|&port| self.ports[port].views.iter().copied())
    }

    /// Whether the capture sees all that the view's port sends to the other, unicasts included.
    pub fn is_visible(&self, view: usize) -> bool {
        let port = self.port(view);
        let two_routers = port.mask().leading_ones() >= 30 && !port.elects();
        (self.views[view].adjacency.direct || two_routers) && !port.is_virtual()
    }

    pub fn knows(&self, view: usize) -> bool {
        self.views[view].knows(self.port(view))
    }

    pub fn is_blind(&self, port: usize, now: Time) -> bool {
        now < self.links[self.ports[port].link as usize].blind_until
    }
}
