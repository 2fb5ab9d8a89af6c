//! A Graphviz graph, whose attributes say enough for `import` to read the network back.

use super::{Export, left_out};
use crate::base::AreaId;
use crate::router::config::{InterfaceConfig, RouterConfig};
use crate::topology::{End, Kind, Link, NodeId, Topology};
use std::fmt::Write;

const AREA_COLOURS: [&str; 6] = ["#1f77b4", "#d95f02", "#2ca02c", "#9467bd", "#d62728", "#8c564b"];

pub fn export(topology: &Topology) -> Export {
    let mut text = format!("graph {} {{\n", quoted(&topology.name));
    text += "  node [shape=box, style=\"rounded,filled\", fontname=sans];\n  edge [fontname=sans, fontsize=10];\n";
    for node in 0..topology.nodes.len() {
        statement(&mut text, &format!("n{}", node + 1), &node_attributes(topology, node));
    }
    for (number, link) in topology.links.iter().enumerate() {
        if let [one, other] = &link.ends[..] {
            let pair = format!("n{} -- n{}", one.node + 1, other.node + 1);
            statement(&mut text, &pair, &edge_attributes(topology, link, one, Some(other)));
            continue;
        }
        let look = [("lan", "true"), ("shape", "ellipse"), ("style", "dashed"), ("fontsize", "10")];
        let mut attributes = look.map(|(name, value)| (name, value.to_owned())).to_vec();
        attributes.push(("label", link.subnet.to_string()));
        statement(&mut text, &format!("lan{number}"), &attributes);
        for end in &link.ends {
            let pair = format!("n{} -- lan{number}", end.node + 1);
            statement(&mut text, &pair, &edge_attributes(topology, link, end, None));
        }
    }
    Export { main: text + "}\n", configs: Vec::new(), left_out: missing(topology) }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn statement(text: &mut String, subject: &str, attributes: &[(&str, String)]) {
    let pairs: Vec<_> =
        attributes.iter().map(|(name, value)| format!("{name}={}", quoted(value))).collect();
    let _ = writeln!(text, "  {subject} [{}];", pairs.join(", "));
}

fn node_attributes(topology: &Topology, id: NodeId) -> Vec<(&'static str, String)> {
    let node = &topology.nodes[id];
    let colour = match node.kind {
        Kind::Host => "white",
        kind if kind.is_peer() => "#fde9c8",
        _ => "#dbe9f6",
    };
    let mut attributes = vec![
        ("label", node.name.replace('&', "&amp;")),
        ("fillcolor", colour.to_owned()),
        ("kind", node.kind.to_string()),
    ];
    if !node.name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        attributes.push(("ospf_name", node.name.clone()));
    }
    if node.kind.is_router() {
        attributes.push(("router_id", node.router_id.to_string()));
        attributes
            .push(("loopback", node.loopback.map_or("none".to_owned(), |own| own.to_string())));
    }
    attributes.extend(node.coordinates.map(|at| ("pos", format!("{},{}", at.x, at.y))));
    attributes
}

fn edge_attributes(
    topology: &Topology,
    link: &Link,
    tail: &End,
    head: Option<&End>,
) -> Vec<(&'static str, String)> {
    let routers = [Some(tail), head]
        .into_iter()
        .flatten()
        .filter(|end| topology.nodes[end.node].kind.is_router());
    let routers: Vec<_> = routers.map(|end| &end.interface).collect();
    let mut attributes = vec![("subnet", link.subnet.to_string())];
    let (Some(first), Some(last)) = (routers.first(), routers.last()) else { return attributes };
    attributes.push(("cost", first.cost.to_string()));
    match first.cost == last.cost {
        true => attributes.push(("label", first.cost.to_string())),
        false => attributes.extend(
            [("reverse_cost", last), ("taillabel", first), ("headlabel", last)]
                .map(|(name, end)| (name, end.cost.to_string())),
        ),
    }
    if first.area != AreaId::BACKBONE {
        attributes.push(("area", first.area.to_string()));
        attributes
            .push(("color", AREA_COLOURS[first.area.0 as usize % AREA_COLOURS.len()].to_owned()));
    }
    attributes
}

fn missing(topology: &Topology) -> Vec<&'static str> {
    let mut interfaces = topology
        .links
        .iter()
        .flat_map(|link| link.ends.iter().map(move |end| (link, &end.interface)));
    let is_tuned = |(link, own): (&Link, &InterfaceConfig)| {
        let plain = InterfaceConfig::new("", own.address);
        (own.priority, own.mtu, own.timers, &own.auth, &own.adjacent)
            != (plain.priority, plain.mtu, plain.timers, &plain.auth, &plain.adjacent)
            || link.ends.len() == 2 && (own.passive || own.network != plain.network)
    };
    let nodes = || topology.nodes.iter();
    let is_timed = |node: &crate::topology::Node| {
        let plain = RouterConfig::new(node.router_id, node.amendments);
        (node.refresh, node.min_ls_interval, node.min_ls_arrival)
            != (plain.refresh, plain.min_ls_interval, plain.min_ls_arrival)
    };
    let features = [
        (interfaces.any(is_tuned), "interface settings other than cost and area"),
        (
            topology.links.iter().any(|link| link.loss.0 > 0 || !link.delay.is_zero()),
            "loss and delay",
        ),
        (nodes().any(|node| node.amendments != node.kind.amendments()), "amendments"),
        (nodes().any(|node| !node.externals.is_empty()), "external routes"),
        (
            nodes().any(|node| !node.boot.is_zero() || is_timed(node)),
            "boot times and router timers",
        ),
        (nodes().any(|node| node.config.is_some()), "peers' own lines of config"),
        (!topology.areas.is_empty(), "area types and ranges"),
        (!topology.virtual_links.is_empty(), "virtual links"),
    ];
    left_out(topology, &features)
}
