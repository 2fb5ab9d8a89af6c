//! What stays the same in every state: the routers, the links and their channels.

use super::{ChannelIndex, Event, LinkIndex, Node, RouterIndex};
use crate::base::{AreaId, RouterId, Time};
use crate::check::Error;
use crate::model::{Adjacency, Amendment, Intervals, Outgoing, Peer, Port, PortId, Target, Triple};
use crate::topology::{End, Kind, LinkId, NodeId, Topology};
use std::time::Duration;

/// Sets of routers and of links are bits of a word.
const ROUTERS: usize = 32;
const LINKS: usize = 64;
/// Below this a real router would split packets that the checker keeps whole.
const LEAST_MTU: u16 = 1280;

pub struct Layout {
    pub routers: Vec<Router>,
    pub links: Vec<Link>,
    pub channels: Vec<Channel>,
    /// The shortest interval that a router measures, which a replay has to fit into.
    pub shortest_interval: Duration,
}

pub struct Router {
    pub node: NodeId,
    pub name: String,
    /// The kernel before it has taken a step.
    pub fresh: Node,
    /// The topology's link at each of its ports.
    pub links: Vec<LinkId>,
    /// The channels on which it sends.
    pub outgoing: Vec<ChannelIndex>,
}

/// A link on which two or more routers speak.
pub struct Link {
    pub link: LinkId,
    pub name: String,
}

/// What one router sends another. It keeps its order.
pub struct Channel {
    pub link: LinkIndex,
    pub from: RouterIndex,
    pub to: RouterIndex,
    pub reverse: ChannelIndex,
    /// The receiver as the sender knows it.
    pub receiver: Peer,
    /// The sender as the receiver knows it.
    pub sender: Peer,
    pub cost: u16,
    /// The paper's `adj`.
    pub adjacent: bool,
}

impl Layout {
    pub fn of(topology: &Topology) -> Result<Self, Error> {
        let nodes: Vec<_> = topology.routers().collect();
        refuse_routers(topology, &nodes)?;
        let routers = nodes.iter().map(|&node| Router {
            node,
            name: topology.nodes[node].name.clone(),
            fresh: fresh_node(topology, node),
            links: topology.ends_of(node).map(|(link, _)| link).collect(),
            outgoing: Vec::new(),
        });
        let pauses = nodes.iter().map(|&node| topology.nodes[node].min_ls_interval);
        let mut layout = Self {
            routers: routers.collect(),
            links: Vec::new(),
            channels: Vec::new(),
            shortest_interval: pauses.filter(|it| !it.is_zero()).min().unwrap_or(Duration::MAX),
        };
        for (id, link) in topology.links.iter().enumerate() {
            let ends = link.ends.iter().filter(|end| !end.interface.passive);
            let ends: Vec<_> =
                ends.filter_map(|end| Some((nodes.binary_search(&end.node).ok()?, end))).collect();
            layout.add_link(Link { link: id, name: topology.link_name(id) }, &ends)?;
        }
        Ok(layout)
    }

    fn add_link(&mut self, link: Link, ends: &[(RouterIndex, &End)]) -> Result<(), Error> {
        if ends.len() < 2 {
            return Ok(());
        } else if self.links.len() == LINKS {
            return Err(Error::refused(format!("check takes at most {LINKS} links")));
        }
        refuse_link(&link.name, ends)?;
        for (place, &near) in ends.iter().enumerate() {
            let timers = near.1.interface.timers;
            self.shortest_interval = self.shortest_interval.min(timers.dead).min(timers.retransmit);
            for &far in &ends[place + 1..] {
                if self.channel(near.0, far.0).is_some() {
                    return Err(Error::refused(format!(
                        "more than one link joins {} and {}, and the paper's LSA lists routers, \
                         not links; keep one of them to check this network",
                        self.routers[near.0].name, self.routers[far.0].name
                    )));
                }
                let first = self.channels.len();
                self.add_channel(near, far, first + 1);
                self.add_channel(far, near, first);
            }
        }
        self.links.push(link);
        Ok(())
    }

    fn add_channel(&mut self, from: (usize, &End), to: (usize, &End), reverse: ChannelIndex) {
        let peer = |(_, end): (usize, &End), (router, _): (usize, &End)| Peer {
            port: PortId(end.port as u16),
            id: self.routers[router].fresh.id,
        };
        let (receiver, sender) = (peer(from, to), peer(to, from));
        let (link, cost) = (self.links.len(), from.1.interface.cost);
        let adjacent = self.routers[from.0].fresh.adjacent(receiver);
        self.routers[from.0].outgoing.push(self.channels.len());
        let (from, to) = (from.0, to.0);
        self.channels.push(Channel { link, from, to, reverse, receiver, sender, cost, adjacent });
    }

    pub fn index(&self, id: RouterId) -> RouterIndex {
        let place = self.routers.iter().position(|router| router.fresh.id == id);
        place.expect("routers hear only of each other")
    }

    pub fn name(&self, id: RouterId) -> &str {
        &self.routers[self.index(id)].name
    }

    pub fn outgoing(&self, router: RouterIndex) -> impl Iterator<Item = (ChannelIndex, &Channel)> {
        self.routers[router].outgoing.iter().map(|&channel| (channel, &self.channels[channel]))
    }

    pub fn channel(&self, from: RouterIndex, to: RouterIndex) -> Option<ChannelIndex> {
        self.outgoing(from).find(|(_, channel)| channel.to == to).map(|(index, _)| index)
    }

    /// The channel from a router to one of its neighbours.
    pub fn towards(&self, router: RouterIndex, peer: Peer) -> ChannelIndex {
        let found = self.outgoing(router).find(|(_, channel)| channel.receiver == peer);
        found.expect("a neighbour was heard on some channel").0
    }

    /// The channels that each get a copy of a message.
    pub fn carriers(
        &self,
        router: RouterIndex,
        &Outgoing { port, target, .. }: &Outgoing<Triple>,
    ) -> impl Iterator<Item = ChannelIndex> {
        let addressed = move |Peer { port: on, id }| {
            on == port && (target == Target::All || target == Target::Neighbour(id))
        };
        self.outgoing(router).filter(move |(_, it)| addressed(it.receiver)).map(|(index, _)| index)
    }

    /// The router that an event happens to. A link's events have none.
    pub fn actor(&self, event: Event) -> Option<RouterIndex> {
        match event {
            Event::Boot(router) | Event::Stop(router) => Some(router),
            Event::Fire(router, _) | Event::FireEarly(router, _) => Some(router),
            Event::Deliver(channel) | Event::Lose(channel) => Some(self.channels[channel].to),
            Event::LinkDown(_) | Event::LinkUp(_) => None,
        }
    }
}

/// A kernel whose intervals are all so long that none runs out unless the checker says so.
fn fresh_node(topology: &Topology, id: NodeId) -> Node {
    const LONG: Duration = Duration::from_secs(1000);
    let settings = &topology.nodes[id];
    let ports = topology.ends_of(id).map(|(_, End { interface, .. })| Port {
        active: !interface.passive,
        adjacency: interface.adjacent.clone().map_or(Adjacency::All, Adjacency::Only),
        ..Port::new(LONG, LONG, LONG)
    });
    let mut node = Node::new(settings.router_id, settings.amendments, ports.collect(), Time::ZERO);
    node.join(AreaId::BACKBONE);
    node.simple = settings.kind == Kind::Simple;
    let paced = node.has(Amendment::RateLimits) && !settings.min_ls_interval.is_zero();
    node.intervals = Intervals {
        refresh: LONG,
        min_ls_interval: if paced { LONG } else { Duration::ZERO },
        min_ls_arrival: Duration::ZERO,
    };
    node
}

fn refuse_routers(topology: &Topology, routers: &[NodeId]) -> Result<(), Error> {
    if !(1..=ROUTERS).contains(&routers.len()) {
        return Err(Error::refused(format!(
            "check takes 1 to {ROUTERS} routers, and this topology has {}; \
             `ospf-ns sim --runs N` tries a large one under many seeds",
            routers.len()
        )));
    }
    for (place, &id) in routers.iter().enumerate() {
        let node = &topology.nodes[id];
        let areas = topology.ends_of(id).map(|(_, end)| end.interface.area);
        let twin = |&other: &NodeId| topology.nodes[other].router_id == node.router_id;
        let reason = if node.kind.is_peer() {
            format!(
                "is {}, whose states cannot be seen; try `--kind model` or `--kind rfc`",
                node.kind
            )
        } else if node.kind == Kind::Uppaal {
            "is of kind uppaal and others are not; use `--kind uppaal`".into()
        } else if areas.chain([node.loopback_area]).any(|area| area != AreaId::BACKBONE) {
            "is in an area other than 0, and check explores the backbone alone".into()
        } else if !node.externals.is_empty() {
            "announces external routes, and check explores router-LSAs alone".into()
        } else if routers[..place].iter().any(twin) {
            "has another's router ID, and the model assumes that each is unique".into()
        } else {
            continue;
        };
        return Err(Error::refused(format!("{} {reason}", node.name)));
    }
    Ok(())
}

fn refuse_link(name: &str, ends: &[(RouterIndex, &End)]) -> Result<(), Error> {
    let interfaces = || ends.iter().map(|(_, end)| &end.interface);
    let first = &ends[0].1.interface;
    let alike = interfaces().all(|it| {
        (it.timers.hello, it.timers.dead, it.mtu, it.network, &it.auth, it.address.trunc())
            == (
                first.timers.hello,
                first.timers.dead,
                first.mtu,
                first.network,
                &first.auth,
                first.address.trunc(),
            )
    });
    let reason = if interfaces().any(|interface| interface.network.elects()) {
        "elects a designated router, which check does not explore; give it \
         `network: point-to-multipoint`, and `adjacencies` in place of the election"
            .into()
    } else if !alike {
        "has ends that disagree on timers, MTU, network type, subnet or authentication, which the \
         model does not have; `ospf-ns sim` shows what such routers do"
            .into()
    } else if first.mtu < LEAST_MTU {
        format!("has an MTU below {LEAST_MTU}, and check does not split packets")
    } else {
        return Ok(());
    };
    Err(Error::refused(format!("link {name} {reason}")))
}
