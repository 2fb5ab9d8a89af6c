//! GraphML, as the Topology Zoo, NetworkX and yEd write it.

use super::{Attributes, Edge, Graph, Vertex};
use crate::topology::import::xml::{Xml, children};
use crate::topology::problem::Result;
use roxmltree::Node;
use std::collections::{HashMap, HashSet};

pub fn read(text: &str) -> Result<Graph> {
    let xml = Xml::parse(text, "graphml")?;
    let mut reader = Reader {
        xml: &xml,
        names: HashMap::new(),
        defaults: HashMap::new(),
        groups: HashSet::new(),
    };
    for key in children(xml.root(), "key") {
        reader.declare(key)?;
    }
    let mut graph = Graph::default();
    for top in children(xml.root(), "graph") {
        graph.attributes.0.extend(reader.attributes(top)?.0);
        reader.graph(top, &mut graph)?;
    }
    // A box that yEd draws around nodes is no router, unless an edge ends in it.
    for id in graph.edges.iter().flat_map(|edge| &edge.ends) {
        reader.groups.remove(id.as_str());
    }
    graph.vertices.retain(|vertex| !reader.groups.contains(vertex.id.as_str()));
    if !reader.groups.is_empty() {
        graph.attributes.0.push(("groups".into(), "yes".into()));
    }
    Ok(graph)
}

struct Reader<'a> {
    xml: &'a Xml<'a>,
    /// The attribute that each key stands for.
    names: HashMap<&'a str, &'a str>,
    /// By the name of the element that they are for.
    defaults: HashMap<&'static str, Attributes>,
    groups: HashSet<&'a str>,
}

impl<'a> Reader<'a> {
    fn declare(&mut self, key: Node<'a, 'a>) -> Result<()> {
        let id = self.xml.require(key, "id")?;
        let name = key
            .attribute("attr.name")
            .or(key.has_attribute("yfiles.type").then_some("graphics"))
            .unwrap_or(id);
        self.names.insert(id, name);
        let Some(value) = children(key, "default").find_map(|default| default.text()) else {
            return Ok(());
        };
        for owner in ["node", "edge"] {
            if key.attribute("for").is_none_or(|said| said == owner || said == "all") {
                self.defaults.entry(owner).or_default().push(
                    name,
                    value,
                    self.xml.position(key),
                )?;
            }
        }
        Ok(())
    }

    fn attributes(&self, element: Node) -> Result<Attributes> {
        let mut attributes =
            self.defaults.get(element.tag_name().name()).cloned().unwrap_or_default();
        for data in children(element, "data") {
            let (key, at) = (self.xml.require(data, "key")?, self.xml.position(data));
            let name = self.names.get(key).unwrap_or(&key);
            if data.first_element_child().is_none() {
                attributes.push(name, data.text().unwrap_or_default(), at)?;
                continue;
            }
            attributes.push(name, "a drawing", at)?;
            let named = |names: &'static [&'static str]| {
                data.descendants().filter(move |one| names.contains(&one.tag_name().name()))
            };
            let mut labels =
                named(&["NodeLabel", "EdgeLabel", "Label.Text"]).filter_map(|label| label.text());
            if let Some(label) = labels.find(|label| !label.trim().is_empty()) {
                let has_own = attributes.get("label").is_some();
                attributes.push(if has_own { "graphics.label" } else { "label" }, label, at)?;
            }
            for geometry in named(&["Geometry", "RectD"]).take(1) {
                for (name, spellings) in [("graphics.x", ["x", "X"]), ("graphics.y", ["y", "Y"])] {
                    let value = spellings.into_iter().find_map(|axis| geometry.attribute(axis));
                    attributes.push(name, value.unwrap_or_default(), at)?;
                }
            }
        }
        Ok(attributes)
    }

    fn graph(&mut self, element: Node<'a, 'a>, graph: &mut Graph) -> Result<()> {
        let xml = self.xml;
        let by_default = element.attribute("edgedefault") == Some("directed");
        for child in element.children() {
            let ends = match child.tag_name().name() {
                "node" => {
                    self.node(child, graph)?;
                    continue;
                }
                "edge" => vec![xml.require(child, "source")?, xml.require(child, "target")?],
                "hyperedge" => children(child, "endpoint")
                    .map(|end| xml.require(end, "node"))
                    .collect::<Result<_>>()?,
                _ => continue,
            };
            graph.add_edge(Edge {
                ends: ends.into_iter().map(str::to_owned).collect(),
                directed: child.attribute("directed").map_or(by_default, |said| said == "true"),
                at: xml.position(child),
                attributes: self.attributes(child)?,
            })?;
        }
        Ok(())
    }

    fn node(&mut self, element: Node<'a, 'a>, graph: &mut Graph) -> Result<()> {
        let (id, at) = (self.xml.require(element, "id")?, self.xml.position(element));
        graph.add_vertex(Vertex {
            id: id.to_owned(),
            at,
            attributes: self.attributes(element)?,
        })?;
        for inner in children(element, "graph") {
            self.groups.insert(id);
            self.graph(inner, graph)?;
        }
        Ok(())
    }
}
