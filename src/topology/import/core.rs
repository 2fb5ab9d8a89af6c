//! Sessions of the CORE emulator.

use super::Import;
use super::wiring::{Wiring, link_name};
use super::xml::{Xml, children};
use crate::topology::draft::{EndDraft, LinkDraft};
use crate::topology::problem::Result;
use crate::topology::{Coordinates, Kind, NodeId, values};
use roxmltree::Node;
use std::collections::HashMap;
use std::time::Duration;

/// What our nodes do anyway.
const IMPLIED_SERVICES: [&str; 6] =
    ["zebra", "FRRzebra", "OSPFv2", "FRROSPFv2", "IPForward", "DefaultRoute"];

#[derive(Clone, Copy)]
enum Part {
    Device(NodeId),
    Switch(usize),
}

pub fn read(text: &str, import: &mut Import) -> Result<()> {
    let xml = Xml::parse(text, "scenario")?;
    let root = xml.root();
    let listed = |list, item| children(root, list).flat_map(move |list| children(list, item));
    let mut session =
        Session { xml: &xml, import, wiring: Wiring::default(), parts: HashMap::new() };
    let usual = listed("default_services", "node")
        .filter_map(|node| Some((node.attribute("type")?, services(node))))
        .collect();
    listed("networks", "network").try_for_each(|network| session.network(network))?;
    listed("devices", "device").try_for_each(|device| session.device(device, &usual))?;
    listed("links", "link").try_for_each(|link| session.link(link))?;
    for section in root.children().filter(|section| section.first_element_child().is_some()) {
        let name = section.tag_name().name();
        if !["networks", "devices", "links", "default_services"].contains(&name) {
            session.import.notes.left_out(&format!("<{name}>"), "");
        }
    }
    for link in session.wiring.links(import) {
        for end in &link.ends {
            // CORE takes a router's first address for its ID.
            let node = &mut import.draft.nodes[end.node];
            node.router_id = node.router_id.or(end.address.map(Into::into));
        }
        import.add_link(link)?;
    }
    Ok(())
}

fn services<'a>(parent: Node<'a, '_>) -> Vec<&'a str> {
    const MOST: usize = 64;
    let all = parent.descendants().filter(|element| element.tag_name().name() == "service");
    all.filter_map(|service| service.attribute("name")).take(MOST).collect()
}

/// The first of an attribute's names in CORE's several releases that is there.
fn any_of<'a>(element: Node<'a, '_>, names: &[&str]) -> Option<&'a str> {
    names.iter().find_map(|&name| element.attribute(name)).filter(|value| !value.is_empty())
}

struct Session<'a> {
    xml: &'a Xml<'a>,
    import: &'a mut Import,
    wiring: Wiring,
    parts: HashMap<&'a str, Part>,
}

impl<'a> Session<'a> {
    fn enter(&mut self, element: Node<'a, 'a>, part: Part) -> Result<()> {
        let id = self.xml.require(element, "id")?;
        match self.parts.insert(id, part) {
            Some(_) => Err(self.xml.problem(element, format!("the id `{id}` is repeated"))),
            None => Ok(()),
        }
    }

    fn network(&mut self, element: Node<'a, 'a>) -> Result<()> {
        let name = element.attribute("name").unwrap_or_default();
        match element.attribute("type").unwrap_or_default() {
            "SWITCH" | "HUB" | "PEER_TO_PEER" => {}
            "RJ45" | "TUNNEL" | "CONTROL_NET" => {
                self.import.notes.left_out("connections to the outside", name)
            }
            _ => self
                .import
                .notes
                .changed("a wireless network is a LAN on which all are in range", name),
        }
        let switch = self.wiring.add_switch();
        self.enter(element, Part::Switch(switch))
    }

    fn device(&mut self, element: Node<'a, 'a>, usual: &HashMap<&str, Vec<&'a str>>) -> Result<()> {
        let wanted = any_of(element, &["name", "id"]).unwrap_or_default();
        let id = self.import.add_node(wanted, self.xml.position(element))?;
        let model = element.attribute("type").unwrap_or_default();
        let mut running = services(element);
        if running.is_empty() {
            running = usual.get(model).cloned().unwrap_or_default();
        }
        let Import { draft, notes, .. } = &mut *self.import;
        let node = &mut draft.nodes[id];
        let speaks = running.iter().any(|service| service.contains("OSPFv2"));
        if !speaks && ["router", "prouter"].contains(&model) {
            notes.changed("routers without the OSPFv2 service run OSPF here", &node.name);
        } else if !speaks {
            node.kind = Some(Kind::Host);
            if running.contains(&"IPForward") {
                notes.changed("nodes that forward without OSPFv2 are hosts", &node.name);
            }
        }
        for service in running.iter().filter(|service| !IMPLIED_SERVICES.contains(service)) {
            notes.left_out(&format!("the service {service}"), &node.name);
        }
        if any_of(element, &["image", "server"]).is_some() {
            notes.left_out("a node's image or server", &node.name);
        }
        let axis =
            |name| values::number(children(element, "position").next()?.attribute(name)?).ok();
        node.coordinates = axis("x").zip(axis("y")).map(|(x, y)| Coordinates { x, y: 0.0 - y });
        self.enter(element, Part::Device(id))
    }

    fn link(&mut self, element: Node) -> Result<()> {
        let at = self.xml.position(element);
        let (mut wire, mut switches) = (LinkDraft::between([], at), Vec::new());
        let sides = [
            (["node1", "node_one"], ["iface1", "interface1", "interface_one"]),
            (["node2", "node_two"], ["iface2", "interface2", "interface_two"]),
        ];
        for (names, tags) in sides {
            let id =
                any_of(element, &names).map_or_else(|| self.xml.require(element, names[0]), Ok)?;
            let interface =
                element.children().find(|child| tags.contains(&child.tag_name().name()));
            match self.parts.get(id) {
                Some(&Part::Switch(switch)) => switches.push(switch),
                Some(&Part::Device(node)) => {
                    wire.ends.push(self.end(EndDraft::of(node, at), interface)?)
                }
                None => return Err(at.problem(format!("a link names an unknown node `{id}`"))),
            }
        }
        let options = children(element, "options").next();
        let name = link_name(&self.import.draft, &wire);
        // CORE saves such a link twice, and the second time with no addresses.
        let one_way =
            options.is_some_and(|options| options.attribute("unidirectional") == Some("1"));
        if one_way && wire.ends.iter().all(|end| end.address.is_none()) {
            self.import.notes.left_out("different options for the way back", &name);
            return Ok(());
        }
        options.into_iter().try_for_each(|options| self.options(options, &mut wire, &name))?;
        self.wiring.add_wire(wire, &switches);
        Ok(())
    }

    fn end(&mut self, mut end: EndDraft, interface: Option<Node>) -> Result<EndDraft> {
        let Some(interface) = interface else { return Ok(end) };
        end.interface = any_of(interface, &["name"]).map(str::to_owned);
        if let Some(address) = any_of(interface, &["ip4"]) {
            let length = any_of(interface, &["ip4_mask"]).unwrap_or("24");
            let address = values::address_and_length(&format!("{address}/{length}"));
            end.set_address(Some(address.map_err(|why| self.xml.problem(interface, why))?));
        }
        for (attribute, what) in [("ip6", "IPv6 addresses"), ("mac", "MAC addresses")] {
            if any_of(interface, &[attribute]).is_some() {
                self.import.notes.left_out(what, "");
            }
        }
        Ok(end)
    }

    fn options(&mut self, options: Node, wire: &mut LinkDraft, name: &str) -> Result<()> {
        for option in options.attributes().filter(|option| !option.value().is_empty()) {
            let number = values::number(option.value());
            match (option.name(), number.map_err(|why| self.xml.problem(options, why))) {
                (_, Ok(0.0)) | ("unidirectional", _) => {}
                ("delay", micros) => {
                    wire.impairment.delay = Some(Duration::from_micros(micros?.min(60e6) as u64))
                }
                ("loss" | "per", percent) => {
                    let loss = values::probability(&format!("{}%", percent?));
                    wire.impairment.loss =
                        Some(loss.map_err(|why| self.xml.problem(options, why))?);
                }
                (other, _) => {
                    self.import.notes.left_out(&format!("the link option `{other}`"), name)
                }
            }
        }
        Ok(())
    }
}
