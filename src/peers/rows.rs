//! The cells that FRR's and BIRD's tables have in common.

use crate::model::State;
use crate::router::{NextHopView, PathType, RoleView, RouteView};
use ipnet::Ipv4Net;

/// Reads a cell such as `Full/DR`. A neighbour that is only configured, or Down, gives `None`.
pub fn state_and_role(cell: &str) -> Option<(State, Option<RoleView>)> {
    let (state, role) = cell.split_once('/')?;
    let state = match state {
        "Init" => State::Init,
        "2-Way" => State::TwoWay,
        "ExStart" => State::ExStart,
        "Exchange" => State::Exchange,
        "Loading" => State::Loading,
        "Full" => State::Full,
        _ => return None,
    };
    let role = match role {
        "DR" => Some(RoleView::Designated),
        "Backup" | "BDR" => Some(RoleView::Backup),
        "DROther" | "Other" => Some(RoleView::Other),
        _ => None,
    };
    Some((state, role))
}

/// A route without next hops, from its costs: the distance, and then any type 2 metric.
pub fn route(prefix: Ipv4Net, path: PathType, costs: &[u32]) -> RouteView {
    RouteView {
        prefix,
        path,
        cost: costs.first().copied().unwrap_or(0),
        type2_cost: costs.get(1).copied(),
        tag: (path >= PathType::External1).then_some(0),
        area: None,
        next_hops: Vec::new(),
    }
}

/// Reads a cell such as `[10/20]` or `(150/10)`.
pub fn numbers(cell: &str) -> Option<Vec<u32>> {
    let inside = cell.trim_matches(['[', ']', '(', ')']);
    inside.split('/').map(|number| number.parse().ok()).collect()
}

/// FRR lists a next hop once for each border router that it leads to.
pub fn add_next_hop(routes: &mut [RouteView], interface: &str, gateway: Option<&str>) {
    let gateway = gateway.and_then(|address| address.trim_end_matches(',').parse().ok());
    let hop = NextHopView { interface: interface.to_owned(), gateway };
    if let Some(route) = routes.last_mut()
        && let Err(place) = route.next_hops.binary_search(&hop)
    {
        route.next_hops.insert(place, hop);
    }
}
