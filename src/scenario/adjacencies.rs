//! Which neighbours each router should have, and in what state.

use super::Conditions;
use crate::base::RouterId;
use crate::model::{Amendment, State};
use crate::router::config::{InterfaceConfig, NetworkType};
use crate::router::{NeighbourView, RoleView};
use crate::topology::{End, LinkId, NeighbourState, NodeId, Role, Topology};
use std::net::Ipv4Addr;

/// A neighbour as a router lists it.
#[derive(Clone, Copy, Debug)]
pub struct Heard {
    pub router_id: RouterId,
    pub address: Ipv4Addr,
    pub state: NeighbourState,
    pub role: Option<Role>,
}

impl From<&NeighbourView> for Heard {
    fn from(view: &NeighbourView) -> Self {
        let role = view.role.map(|role| match role {
            RoleView::Designated => Role::Dr,
            RoleView::Backup => Role::Bdr,
            RoleView::Other => Role::Other,
        });
        Self { router_id: view.router_id, address: view.address, state: view.state.into(), role }
    }
}

impl From<State> for NeighbourState {
    fn from(state: State) -> Self {
        match state {
            State::Init => Self::Init,
            State::TwoWay => Self::TwoWay,
            State::ExStart => Self::ExStart,
            State::Exchange => Self::Exchange,
            State::Loading => Self::Loading,
            State::Full => Self::Full,
        }
    }
}

/// A neighbour that the topology gives a router.
#[derive(Clone, Copy, Debug)]
pub struct Adjacency {
    pub link: LinkId,
    pub neighbour: NodeId,
    /// The neighbour's address on the link, and so the gateway of routes through it.
    pub address: Ipv4Addr,
    /// Of this router's own end.
    pub cost: u16,
    pub need: Need,
    pub passage: Passage,
    /// The setting on which the two ends disagree.
    pub mismatch: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Full,
    /// `adj` leaves the pair out, or the network has nobody to elect.
    TwoWay,
    /// Full if either is designated, which depends on who came first.
    Elected {
        /// The designated router, and the backup if there can be one.
        seats: usize,
        /// False on NBMA, where a router that cannot be elected talks only to those that are.
        heard: bool,
    },
}

/// Whether routes may cross an adjacency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passage {
    Open,
    /// The model lists a neighbour in 2-Way, but reaching 2-Way originates no LSA.
    Uncertain,
    Closed,
}

/// Each node's neighbours, in the order of its interfaces.
pub fn adjacencies(topology: &Topology, conditions: &Conditions) -> Vec<Vec<Adjacency>> {
    let of_node = |node: NodeId| {
        let ports = topology.nodes[node].ports.iter();
        ports.flat_map(|&(link, near)| on_link(topology, conditions, link, near)).collect()
    };
    (0..topology.nodes.len()).map(of_node).collect()
}

fn on_link(
    topology: &Topology,
    conditions: &Conditions,
    link: LinkId,
    near: usize,
) -> Vec<Adjacency> {
    let (ends, condition) = (&topology.links[link].ends, conditions.link(link));
    let speaks = |end: &End| conditions.is_running(end.node) && !end.interface.passive;
    let own = &ends[near];
    let two_way = |far: usize| condition.carries(near, far) && condition.carries(far, near);
    let others: Vec<&End> = (0..ends.len())
        .filter(|&far| far != near && speaks(own) && speaks(&ends[far]) && two_way(far))
        .map(|far| &ends[far])
        .collect();
    let eligible = others.iter().chain([&own]).filter(|end| end.interface.priority > 0).count();
    let adjacency = |far: &End| {
        let (need, passage) = match own.interface.network {
            network if !network.elects() => by_adj(topology, own, far),
            network => by_election(network, eligible, own, far),
        };
        Adjacency {
            link,
            neighbour: far.node,
            address: far.interface.address.addr(),
            cost: condition.ends[near].cost,
            need,
            passage,
            mismatch: mismatch(&own.interface, &far.interface),
        }
    };
    others.into_iter().map(adjacency).collect()
}

fn by_adj(topology: &Topology, own: &End, far: &End) -> (Need, Passage) {
    let (node, neighbour) = (&topology.nodes[own.node], &topology.nodes[far.node]);
    let adjacent = own.interface.adjacent.as_ref();
    if adjacent.is_none_or(|routers| routers.contains(&neighbour.router_id)) {
        return (Need::Full, Passage::Open);
    }
    match [node, neighbour].iter().any(|end| end.amendments.has(Amendment::FullLinksOnly)) {
        true => (Need::TwoWay, Passage::Closed),
        false => (Need::TwoWay, Passage::Uncertain),
    }
}

fn by_election(network: NetworkType, eligible: usize, own: &End, far: &End) -> (Need, Passage) {
    let both_eligible = own.interface.priority > 0 && far.interface.priority > 0;
    let heard = network == NetworkType::Broadcast || both_eligible;
    let passage = if eligible == 0 { Passage::Closed } else { Passage::Open };
    (Need::Elected { seats: eligible.min(2), heard }, passage)
}

fn mismatch(own: &InterfaceConfig, far: &InterfaceConfig) -> Option<&'static str> {
    let shares_subnet = own.address.trunc() == far.address.trunc();
    let settings = [
        (own.area != far.area, "area"),
        (own.auth != far.auth, "authentication"),
        (own.timers.hello != far.timers.hello, "hello interval"),
        (own.timers.dead != far.timers.dead, "dead interval"),
        (!shares_subnet && own.network != NetworkType::PointToPoint, "subnet"),
        (own.mtu != far.mtu, "MTU"),
        (own.network != far.network, "network type"),
    ];
    settings.into_iter().find_map(|(differs, name)| differs.then_some(name))
}

/// Those of one link's adjacencies whose `states` are not yet what they should be, with that.
pub fn unmet(on_link: &[Adjacency], states: &[NeighbourState]) -> Vec<(usize, NeighbourState)> {
    use NeighbourState::{Full, TwoWay};
    let full = states.iter().filter(|&&state| state == Full).count();
    let wanted = |(adjacency, &state): (&Adjacency, &NeighbourState)| match adjacency.need {
        Need::Full => (state != Full).then_some(Full),
        Need::TwoWay => (state != TwoWay && state != Full).then_some(TwoWay),
        // A designated router is Full with all; any other with exactly the designated ones.
        Need::Elected { .. } if state == Full => None,
        Need::Elected { seats, .. } if state > TwoWay || full != seats => Some(Full),
        Need::Elected { heard, .. } => (heard && state < TwoWay).then_some(TwoWay),
    };
    let wanted = on_link.iter().zip(states).map(wanted).enumerate();
    wanted.filter_map(|(index, state)| Some((index, state?))).collect()
}
