//! Plain graphs with attributes, whichever their syntax, to drafts.

pub mod dot;
pub mod gml;
pub mod graphml;
mod tokens;

use super::Import;
use super::wiring::Wiring;
use crate::topology::draft::{EndDraft, LinkDraft, within};
use crate::topology::problem::{Position, Result, listing};
use crate::topology::values::{self, same_word};
use crate::topology::{Coordinates, NodeId, limits};
use std::collections::{BTreeSet, HashMap, VecDeque};
use std::rc::Rc;

const WEIGHTS: [&str; 5] = ["cost", "ospf_cost", "metric", "weight", "value"];
/// An element has no more than this, so that looking for one stays cheap.
const MOST_ATTRIBUTES: usize = 256;

/// The text is shared, since every element holds a copy of the defaults.
#[derive(Clone, Default)]
pub struct Attributes(Vec<(Rc<str>, Rc<str>)>);

impl Attributes {
    /// A later value of one name outranks an earlier one.
    fn push(&mut self, name: &str, value: &str, at: Position) -> Result<()> {
        const LONGEST: usize = 1024;
        let clipped = |text: &str| text[..text.floor_char_boundary(LONGEST)].trim().into();
        self.0.push((clipped(name), clipped(value)));
        within(self.0.len(), MOST_ATTRIBUTES, "attributes", at)
    }

    fn set(&mut self, name: &str, value: &str, at: Position) -> Result<()> {
        self.0.retain(|(own, _)| **own != *name);
        self.push(name, value, at)
    }

    fn get(&self, name: &str) -> Option<&str> {
        let found = self.0.iter().rfind(|(own, value)| same_word(own, name) && !value.is_empty());
        found.map(|(_, value)| &**value)
    }

    /// Removes and returns the first of `names` that is there and that `parser` accepts.
    fn take<T, E>(&mut self, names: &[&str], parser: impl Fn(&str) -> Result<T, E>) -> Option<T> {
        let (name, value) =
            names.iter().find_map(|name| Some((name, parser(self.get(name)?).ok()?)))?;
        self.0.retain(|(own, _)| !same_word(own, name));
        Some(value)
    }

    fn take_text(&mut self, names: &[&str]) -> Option<String> {
        self.take(names, str::parse)
    }

    fn coordinates(&mut self) -> Option<Coordinates> {
        // On a screen y grows downwards.
        let axes = [
            ("longitude", "latitude", 1.0),
            ("lon", "lat", 1.0),
            ("x", "y", 1.0),
            ("graphics.x", "graphics.y", -1.0),
        ];
        if let Some((x, y, up)) =
            axes.into_iter().find(|(x, y, _)| self.get(x).and(self.get(y)).is_some())
        {
            let (x, y) = (self.take(&[x], values::number)?, self.take(&[y], values::number)?);
            return Some(Coordinates { x, y: 0.0 + y * up });
        }
        let all = self
            .0
            .iter()
            .filter(|(name, _)| &**name == "pos")
            .flat_map(|(_, text)| text.split(','));
        let numbers: Vec<_> = all
            .map(|number| values::number(number.trim_matches(['!', ' ', '(', ')', '[', ']'])))
            .collect();
        let [Ok(x), Ok(y)] = numbers[..] else { return None };
        self.take_text(&["pos"]);
        Some(Coordinates { x, y })
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let given = self.0.iter().filter(|(_, value)| !value.is_empty());
        given.map(|(name, _)| name.split('.').next().unwrap_or(name))
    }
}

struct Vertex {
    id: String,
    at: Position,
    attributes: Attributes,
}

struct Edge {
    /// Two vertices, or more for a hyperedge.
    ends: Vec<String>,
    directed: bool,
    at: Position,
    attributes: Attributes,
}

#[derive(Default)]
pub struct Graph {
    attributes: Attributes,
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
}

#[derive(Clone, Copy)]
enum Role {
    Node(NodeId),
    /// A point that stands for a LAN or a stub network.
    Network(usize),
}

impl Graph {
    fn add_vertex(&mut self, vertex: Vertex) -> Result<()> {
        within(
            self.vertices.len() + 1,
            limits::NODES + limits::LINKS,
            "nodes and networks",
            vertex.at,
        )?;
        self.vertices.push(vertex);
        Ok(())
    }

    fn add_edge(&mut self, edge: Edge) -> Result<()> {
        within(self.edges.len() + 1, limits::INTERFACES, "edges", edge.at)?;
        self.edges.push(edge);
        Ok(())
    }

    pub(super) fn add_to(mut self, import: &mut Import) -> Result<()> {
        let mut wiring = Wiring::default();
        let mut roles = HashMap::new();
        for vertex in &mut self.vertices {
            let role = match vertex.attributes.take(&["lan"], values::boolean) {
                Some(true) => Role::Network(wiring.add_switch()),
                _ => Role::Node(vertex.add_to(import)?),
            };
            if roles.insert(vertex.id.clone(), role).is_some() {
                return Err(vertex.at.problem(format!("the node id `{}` is repeated", vertex.id)));
            }
        }
        let costs = self.costs(import);
        let mut wires: Vec<(LinkDraft, Vec<usize>)> = Vec::new();
        let mut unanswered: HashMap<_, VecDeque<usize>> = HashMap::new();
        for (edge, cost) in self.edges.iter_mut().zip(costs) {
            let (wire, networks) = edge.wire(&roles, cost)?;
            if let (true, [from, to]) = (edge.directed, &wire.ends[..]) {
                // An edge each way is one link, with a cost at each end.
                let back = unanswered.get_mut(&(to.node, from.node)).and_then(VecDeque::pop_front);
                if let Some(back) = back {
                    wires[back].0.ends[1].settings.cost = from.settings.cost;
                    import.notes.changed("opposite directed edges are one link", "");
                    continue;
                }
                unanswered.entry((from.node, to.node)).or_default().push_back(wires.len());
            }
            wires.push((wire, networks));
        }
        if unanswered.values().any(|edges| !edges.is_empty()) {
            import.notes.left_out("the direction of edges, since a link works both ways", "");
        }
        wires.into_iter().for_each(|(wire, networks)| wiring.add_wire(wire, &networks));
        wiring.links(import).into_iter().try_for_each(|link| import.add_link(link))?;
        self.note_the_rest(import);
        Ok(())
    }

    /// Each edge's weight as a cost.
    fn costs(&mut self, import: &mut Import) -> Vec<Option<u16>> {
        let weight = |edge: &mut Edge| {
            let own = edge.attributes.take(&WEIGHTS, values::number);
            own.or_else(|| edge.attributes.take(&["label"], values::number))
        };
        let weights: Vec<_> = self.edges.iter_mut().map(weight).collect();
        let given = || weights.iter().flatten();
        let are_fractions = given().all(|&one| one <= 1.0) && given().any(|one| one.fract() > 0.0);
        if are_fractions {
            import.notes.changed("no weight is above 1, so each cost is 100 times the weight", "");
        }
        let mut cost = |weight: f64| {
            let exact = if are_fractions { weight * 100.0 } else { weight };
            let cost = exact.round().clamp(1.0, 65_535.0);
            if (cost - exact).abs() > 1e-9 {
                import.notes.changed(
                    "weights are rounded to costs from 1 to 65535",
                    &format!("{weight} is {cost}"),
                );
            }
            cost as u16
        };
        weights.iter().map(|weight| weight.map(&mut cost)).collect()
    }

    fn note_the_rest(&self, import: &mut Import) {
        let of_nodes = self.vertices.iter().flat_map(|vertex| vertex.attributes.names());
        let of_edges = self.edges.iter().flat_map(|edge| edge.attributes.names());
        let rest: [(_, BTreeSet<_>); 3] = [
            ("node", of_nodes.collect()),
            ("edge", of_edges.collect()),
            ("graph", self.attributes.names().collect()),
        ];
        for (owner, names) in rest.iter().filter(|(_, names)| !names.is_empty()) {
            import.notes.left_out(&format!("the {owner} attributes {}", listing(names, 60)), "");
        }
    }
}

impl Vertex {
    fn add_to(&mut self, import: &mut Import) -> Result<NodeId> {
        let attributes = &mut self.attributes;
        // What we exported has its exact name.
        let exact = attributes.take_text(&["ospf_name"]);
        let label = attributes.take_text(&["label", "name", "graphics.label"]);
        let name = exact.or(label.as_deref().and_then(readable)).or(readable(&self.id));
        let id = import.add_node(&name.unwrap_or_default(), self.at)?;
        let node = &mut import.draft.nodes[id];
        node.coordinates = attributes.coordinates();
        node.kind = attributes.take(&["kind"], values::kind);
        node.router_id = attributes.take(&["router_id"], values::router_id);
        let loopback =
            |text: &str| (text != "none").then(|| values::address_and_length(text)).transpose();
        node.loopback = attributes.take(&["loopback"], loopback);
        Ok(id)
    }
}

/// A label as one word that needs no quotes in a shell: `New York` is `New_York`.
fn readable(label: &str) -> Option<String> {
    let is_mark = |c: char| ('\u{300}'..'\u{370}').contains(&c);
    let words = label.split(|c: char| !(c.is_alphanumeric() || is_mark(c) || "-._".contains(c)));
    let name = Vec::from_iter(words.filter(|word| !word.is_empty())).join("_");
    name.contains(char::is_alphanumeric).then_some(name)
}

impl Edge {
    /// Its ends in nodes, and the networks that it touches.
    fn wire(
        &mut self,
        roles: &HashMap<String, Role>,
        cost: Option<u16>,
    ) -> Result<(LinkDraft, Vec<usize>)> {
        let (mut wire, mut networks) = (LinkDraft::between([], self.at), Vec::new());
        let attributes = &mut self.attributes;
        let area = attributes.take(&["area"], values::area);
        let costs = [cost, attributes.take(&["reverse_cost"], values::cost).or(cost)];
        wire.subnet = attributes.take(&["subnet"], values::prefix);
        for (place, id) in self.ends.iter().enumerate() {
            match roles.get(id) {
                Some(&Role::Network(network)) => networks.push(network),
                Some(&Role::Node(node)) => {
                    let mut end = EndDraft::of(node, self.at);
                    (end.settings.cost, end.settings.area) = (costs[place.min(1)], area);
                    wire.ends.push(end);
                }
                None => {
                    return Err(self.at.problem(format!("an edge names an unknown node `{id}`")));
                }
            }
        }
        Ok((wire, networks))
    }
}
