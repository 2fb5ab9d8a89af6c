//! The router-LSA, §12.4.1: the paper's `(ip, t, ips)` as it goes on the wire.

use super::Router;
use super::config::{AreaType, NetworkType};
use super::interface::{Interface, area_options};
use crate::base::{Age, AreaId, LsaHeader, LsaKey, Options, RouterId, Stamp, Time};
use crate::model::{self, Amendment, Peer, PortId, State};
use crate::wire::{Body, LinkKind, Lsa, RouterFlags, RouterLink};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

/// The most links that fit an LSA that fits an IP datagram.
const MAX_LINKS: usize = 5400;

/// All that a router-LSA says but for who the neighbours are.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Site {
    areas: BTreeMap<AreaId, AreaSite>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct AreaSite {
    options: Options,
    flags: RouterFlags,
    attachments: Vec<Attachment>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Attachment {
    Stub(RouterLink),
    /// The stub link of an interface that is down. Without `carrier-loss` the news waits for the
    /// death of its neighbours, as in the paper.
    Lingering(PortId, RouterLink),
    /// This link once for each neighbour on the port, with the neighbour's ID.
    EachNeighbour(PortId, RouterLink),
    /// `transit` if the designated router is a neighbour, or is this router and has one.
    Network {
        port: PortId,
        designated: Option<RouterId>,
        own: bool,
        transit: RouterLink,
        stub: RouterLink,
    },
}

impl model::Lsa for Lsa {
    type Body = (Options, Body);
    type Site = Site;

    fn describe(site: &Site, area: AreaId, neighbours: &[Peer]) -> Self::Body {
        let nothing = AreaSite::default();
        let site = site.areas.get(&area).unwrap_or(&nothing);
        let on = |port: PortId| {
            let first = neighbours.partition_point(|peer| peer.port < port);
            neighbours[first..].iter().take_while(move |peer| peer.port == port)
        };
        let mut links = Vec::new();
        for attachment in &site.attachments {
            match *attachment {
                Attachment::Stub(link) => links.push(link),
                Attachment::Lingering(port, link) => links.extend(on(port).next().map(|_| link)),
                Attachment::EachNeighbour(port, link) => {
                    links.extend(on(port).map(|peer| RouterLink { id: peer.id.into(), ..link }));
                }
                Attachment::Network { port, designated, own, transit, stub } => {
                    let joined = on(port).any(|peer| own || Some(peer.id) == designated);
                    links.push(if joined { transit } else { stub });
                }
            }
        }
        links.truncate(MAX_LINKS);
        (site.options, Body::Router { flags: site.flags, links })
    }

    fn new(key: LsaKey, stamp: Stamp, (options, body): &Self::Body) -> Self {
        Self::new(key, stamp, *options, body)
    }

    fn header(&self) -> LsaHeader {
        self.header()
    }

    fn with_age(&self, age: Age) -> Self {
        self.with_age(age)
    }

    fn same_contents(&self, other: &Self) -> bool {
        self.header().options == other.header().options && self.body_bytes() == other.body_bytes()
    }
}

impl Router {
    /// Brings the kernel's site up to date, and originates the router-LSAs that this outdates.
    pub(super) fn redescribe(&mut self, now: Time) {
        self.node.site = self.site();
        for area in self.node.site.areas.keys().copied().collect::<Vec<_>>() {
            if let Some(step) = self.node.redescribe(now, area) {
                self.conclude(now, step, None);
            }
        }
    }

    /// The areas in which this router has something that is up.
    pub(super) fn attached_areas(&self) -> BTreeSet<AreaId> {
        let up = self.interfaces.iter().filter(|interface| interface.up);
        let loopbacks = self.config.loopbacks.iter().map(|loopback| loopback.area);
        up.map(|interface| interface.config.area).chain(loopbacks).collect()
    }

    pub(super) fn site(&self) -> Site {
        let attached = self.attached_areas();
        let configured = self.interfaces.iter().map(|interface| interface.config.area);
        let areas: BTreeSet<_> = configured.chain(attached.iter().copied()).collect();
        let area_site = |area| AreaSite {
            options: self.lsa_options(area),
            flags: self.flags(area, &attached),
            attachments: self.attachments(area),
        };
        Site { areas: areas.into_iter().map(|area| (area, area_site(area))).collect() }
    }

    /// The options of the LSAs of types 1 to 4 in `area`.
    pub(super) fn lsa_options(&self, area: AreaId) -> Options {
        area_options(self.config.area_type(area)).without(Options::NSSA)
    }

    fn flags(&self, area: AreaId, attached: &BTreeSet<AreaId>) -> RouterFlags {
        let is_border = attached.len() > 1;
        // RFC 3101 §3.1: an NSSA's border router is a boundary router, for it may translate.
        let borders_nssa = is_border
            && attached.iter().any(|&other| self.config.area_type(other) == AreaType::Nssa);
        let is_stub =
            matches!(self.config.area_type(area), AreaType::Stub | AreaType::TotallyStubby);
        let is_boundary = !is_stub && (borders_nssa || !self.config.externals.is_empty());
        let has_tunnel = self.node.neighbours.iter().any(|neighbour| {
            let tunnel = self.interfaces[neighbour.peer.port.index()].tunnel;
            neighbour.state == State::Full
                && tunnel.is_some_and(|tunnel| tunnel.transit_area == area)
        });
        RouterFlags::default()
            .with_if(RouterFlags::BORDER, is_border)
            .with_if(RouterFlags::BOUNDARY, is_boundary)
            .with_if(RouterFlags::VIRTUAL, has_tunnel)
    }

    fn attachments(&self, area: AreaId) -> Vec<Attachment> {
        let mut all = Vec::new();
        for (port, interface) in self.node.port_ids().zip(&self.interfaces) {
            let lingers = !interface.config.passive && !interface.config.network.elects();
            if (interface.up || lingers) && interface.config.area == area {
                self.attach(port, interface, &mut all);
            }
        }
        let loopbacks = self.config.loopbacks.iter().filter(|loopback| loopback.area == area);
        all.extend(loopbacks.map(|loopback| Attachment::Stub(stub_link(loopback.prefix, 0))));
        all
    }

    fn attach(&self, port: PortId, interface: &Interface, all: &mut Vec<Attachment>) {
        let config = &interface.config;
        let link =
            |kind, id| RouterLink { kind, id, data: interface.address(), metric: config.cost };
        let to_each = |kind| Attachment::EachNeighbour(port, link(kind, Ipv4Addr::UNSPECIFIED));
        let stub = stub_link(config.address, config.cost);
        if interface.tunnel.is_some() {
            all.push(to_each(LinkKind::VIRTUAL));
        } else if config.passive {
            all.push(Attachment::Stub(stub));
        } else if let Some(election) = self.node.port(port).election() {
            all.push(Attachment::Network {
                port,
                designated: election.designated,
                own: election.designated == Some(self.config.id),
                transit: link(LinkKind::TRANSIT, interface.declared.designated),
                stub,
            });
        } else {
            // §12.4.1.4 has a host route where the model has the subnet.
            let host_only = config.network == NetworkType::PointToMultipoint
                && self.node.has(Amendment::FullLinksOnly);
            let stub = if host_only { stub_link(interface.address().into(), 0) } else { stub };
            let stub = if interface.up {
                Attachment::Stub(stub)
            } else {
                Attachment::Lingering(port, stub)
            };
            all.extend([to_each(LinkKind::POINT_TO_POINT), stub]);
        }
    }
}

fn stub_link(prefix: Ipv4Net, metric: u16) -> RouterLink {
    RouterLink { kind: LinkKind::STUB, id: prefix.network(), data: prefix.netmask(), metric }
}
