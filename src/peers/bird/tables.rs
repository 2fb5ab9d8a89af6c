//! Reads BIRD's tables.

use crate::base::LsaKind;
use crate::peers::rows;
use crate::router::config::InterfaceConfig;
use crate::router::{LsaView, NeighbourView, PathType, RouteView};

pub fn neighbours(table: &str) -> Vec<NeighbourView> {
    table.lines().filter_map(neighbour).collect()
}

fn neighbour(line: &str) -> Option<NeighbourView> {
    let cells: Vec<_> = line.split_whitespace().collect();
    let [id, priority, state, dead, interface, address] = cells[..] else { return None };
    let (state, role) = rows::state_and_role(state)?;
    Some(NeighbourView {
        router_id: id.parse().ok()?,
        address: address.parse().ok()?,
        interface: interface.to_owned(),
        state,
        priority: priority.parse().ok()?,
        role,
        dead_in: dead.split('.').next()?.parse().unwrap_or(0),
        problem: None,
    })
}

pub fn lsdb(table: &str, interfaces: &[InterfaceConfig]) -> Vec<LsaView> {
    let (mut area, mut lsas) = (None, Vec::new());
    for line in table.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Global"] => area = None,
            ["Area", id] => area = id.parse().ok(),
            ["Link", name] => area = interfaces.iter().find(|it| it.name == name).map(|it| it.area),
            [kind, id, origin, stamp, age, checksum] => {
                let row = || {
                    Some(LsaView {
                        area,
                        kind: LsaKind(u8::from_str_radix(kind, 16).ok()?),
                        id: id.parse().ok()?,
                        adv_router: origin.parse().ok()?,
                        seq: format!("0x{stamp}"),
                        checksum: u16::from_str_radix(checksum, 16).ok()?,
                        age: age.parse().ok()?,
                    })
                };
                lsas.extend(row());
            }
            _ => {}
        }
    }
    lsas
}

/// The table must hold the routes of one protocol, so that each prefix has one.
pub fn routes(table: &str) -> Vec<RouteView> {
    let mut routes = Vec::new();
    for line in table.lines() {
        let cells: Vec<_> = line.split_whitespace().collect();
        match cells[..] {
            ["via", gateway, "on", interface, ..] => {
                rows::add_next_hop(&mut routes, interface, Some(gateway));
            }
            ["dev", interface, ..] => rows::add_next_hop(&mut routes, interface, None),
            _ => routes.extend(route(&cells)),
        }
    }
    routes
}

/// Reads `192.0.2.0/24 unicast [ospf1 12:00:00.000] * E2 (150/10/20) [2a] [10.255.0.1]`.
fn route(cells: &[&str]) -> Option<RouteView> {
    let costs = cells.iter().position(|cell| cell.starts_with('('))?;
    let path = match *cells.get(costs.checked_sub(1)?)? {
        _ if cells[1] != "unicast" => PathType::Discard,
        "I" => PathType::IntraArea,
        "IA" => PathType::InterArea,
        "E1" => PathType::External1,
        "E2" => PathType::External2,
        _ => return None,
    };
    // The first number is BIRD's preference for the protocol.
    let route = rows::route(cells[0].parse().ok()?, path, rows::numbers(cells[costs])?.get(1..)?);
    let tag = cells.get(costs + 1).map(|cell| cell.trim_matches(['[', ']']));
    let tag = tag.and_then(|tag| u32::from_str_radix(tag, 16).ok());
    Some(RouteView { tag: tag.or(route.tag), ..route })
}
