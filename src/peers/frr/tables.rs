//! Reads FRR's and Quagga's tables. Quagga has no JSON, and FRR's changes between releases.

use crate::base::LsaKind;
use crate::peers::rows;
use crate::router::{LsaView, NeighbourView, PathType, RouteView};

pub fn neighbours(table: &str) -> Vec<NeighbourView> {
    table.lines().filter_map(neighbour).collect()
}

fn neighbour(line: &str) -> Option<NeighbourView> {
    // Only FRR has a column for the time up, so the later ones are counted from the end.
    let cells: Vec<_> = line.split_whitespace().collect();
    let [id, priority, state, .., dead, address, interface, _, _, _] = cells[..] else {
        return None;
    };
    let (state, role) = rows::state_and_role(state)?;
    Some(NeighbourView {
        router_id: id.parse().ok()?,
        address: address.parse().ok()?,
        interface: interface.split(':').next()?.to_owned(),
        state,
        priority: priority.parse().ok()?,
        role,
        dead_in: seconds(dead).unwrap_or(0),
        problem: None,
    })
}

/// Reads `3.668s`, `1m05s` or `2h03m04s`.
fn seconds(timer: &str) -> Option<u32> {
    timer.split_inclusive(['h', 'm', 's']).try_fold(0, |sum, part| {
        let (number, unit) = part.split_at_checked(part.len() - 1)?;
        let unit = [("h", 3600), ("m", 60), ("s", 1)].iter().find(|(name, _)| *name == unit)?.1;
        Some(sum + unit * u32::from(number.split('.').next()?.parse::<u16>().ok()?))
    })
}

const HEADINGS: [(&str, LsaKind); 9] = [
    ("Router Link States", LsaKind::ROUTER),
    ("Net Link States", LsaKind::NETWORK),
    ("Summary Link States", LsaKind::SUMMARY),
    ("ASBR-Summary Link States", LsaKind::ASBR_SUMMARY),
    ("AS External Link States", LsaKind::EXTERNAL),
    ("NSSA-external Link States", LsaKind::NSSA),
    ("Link-Local Opaque-LSA", LsaKind::OPAQUE_LINK),
    ("Area-Local Opaque-LSA", LsaKind::OPAQUE_AREA),
    ("AS-external Opaque-LSA", LsaKind::OPAQUE_DOMAIN),
];

pub fn lsdb(table: &str) -> Vec<LsaView> {
    let (mut section, mut lsas) = (None, Vec::new());
    for line in table.lines().map(str::trim) {
        if let Some(&(_, kind)) = HEADINGS.iter().find(|(heading, _)| line.starts_with(heading)) {
            let area =
                line.split_once("(Area ").and_then(|(_, rest)| rest.split([' ', ')']).next());
            section = Some((kind, area.and_then(|area| area.parse().ok())));
        } else if let (Some((kind, area)), [id, origin, age, stamp, checksum, ..]) =
            (section, &line.split_whitespace().collect::<Vec<_>>()[..])
        {
            let row = || {
                Some(LsaView {
                    area,
                    kind,
                    id: id.parse().ok()?,
                    adv_router: origin.parse().ok()?,
                    seq: (*stamp).to_owned(),
                    checksum: u16::from_str_radix(checksum.strip_prefix("0x")?, 16).ok()?,
                    age: age.parse().ok()?,
                })
            };
            lsas.extend(row());
        }
    }
    lsas
}

pub fn routes(table: &str) -> Vec<RouteView> {
    let (mut routes, mut of_networks) = (Vec::new(), false);
    for line in table.lines() {
        let cells: Vec<_> = line.split_whitespace().collect();
        match cells[..] {
            _ if line.starts_with('=') => of_networks = !line.contains("router"),
            _ if !of_networks => {}
            ["via", gateway, interface] => {
                rows::add_next_hop(&mut routes, interface, Some(gateway))
            }
            ["directly", .., interface] => rows::add_next_hop(&mut routes, interface, None),
            _ => routes.extend(route(&cells)),
        }
    }
    routes
}

fn route(cells: &[&str]) -> Option<RouteView> {
    let (path, cells) = match cells {
        ["D", "IA", prefix, ..] => {
            return Some(rows::route(prefix.parse().ok()?, PathType::Discard, &[]));
        }
        ["N", "IA", rest @ ..] => (PathType::InterArea, rest),
        ["N", "E1", rest @ ..] => (PathType::External1, rest),
        ["N", "E2", rest @ ..] => (PathType::External2, rest),
        ["N", rest @ ..] => (PathType::IntraArea, rest),
        _ => return None,
    };
    let [prefix, costs, label, value, ..] = cells else { return None };
    let route = rows::route(prefix.parse().ok()?, path, &rows::numbers(costs)?);
    Some(match *label {
        "tag:" => RouteView { tag: value.parse().ok(), ..route },
        _ => RouteView { area: value.parse().ok(), ..route },
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::State;

    #[test]
    fn a_neighbour_is_read_with_or_without_the_time_up() {
        let table = "Neighbor ID Pri State Dead Time Address Interface RXmtL RqstL DBsmL\n\
                     1.1.1.1 1 Full/DR 2h03m04s 10.0.0.1 eth1:10.0.0.2 0 0 0\n\
                     2.2.2.2 0 2-Way/DROther 29.381s 3.668s 10.0.0.3 eth2:10.0.0.2 0 0 0\n\
                     - 1 Attempt/DROther never 3.1s 10.0.0.4 eth2:10.0.0.2 0 0 0\n";
        let rows = neighbours(table).into_iter().map(|row| (row.state, row.dead_in, row.interface));
        let expected = [(State::Full, 7384, "eth1".into()), (State::TwoWay, 3, "eth2".into())];
        assert_eq!(rows.collect::<Vec<_>>(), expected);
    }
}
