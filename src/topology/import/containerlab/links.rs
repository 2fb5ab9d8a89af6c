//! containerlab's links, joined with what the containers' configs say about their ports.

use super::Lab;
use crate::base::RouterId;
use crate::router::config::NetworkType;
use crate::topology::draft::{EndDraft, Impairment, LinkDraft, Settings, VirtualDraft, within};
use crate::topology::import::settle::is_host;
use crate::topology::import::wiring::{Wiring, link_name};
use crate::topology::problem::{Position, Result};
use crate::topology::tree::Value;
use crate::topology::values::{self, integer};
use crate::topology::{NodeId, limits};
use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

/// The names that stand for something outside the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];
/// What FRR and BIRD use when they are told nothing.
const DAEMON_HELLO: Duration = Duration::from_secs(10);
const DAEMON_DEAD: Duration = Duration::from_secs(40);

pub struct Wire<'a> {
    at: Position,
    /// Each a container and its port.
    ends: Vec<(usize, &'a str)>,
    impairment: Impairment,
}

impl<'a> Lab<'a> {
    pub(super) fn wires(&mut self, links: &'a [Value]) -> Result<Vec<Wire<'a>>> {
        within(
            links.len(),
            limits::INTERFACES,
            "links",
            links.first().map_or_else(Position::default, |link| link.at),
        )?;
        links.iter().map(|link| self.wire(link)).collect()
    }

    fn wire(&mut self, link: &'a Value) -> Result<Wire<'a>> {
        let listed = link.get("endpoints").or(link.get("endpoint"));
        let listed = listed.ok_or_else(|| link.problem("the link has no `endpoints`"))?.items();
        within(listed.len(), 2, "endpoints on one link", link.at)?;
        self.import.notes.unread(
            "a link's",
            link,
            &["endpoints", "endpoint", "type", "mtu", "ipv4", "vars.loss", "vars.delay"],
            "",
        );
        let text = |key| link.get(key).and_then(Value::as_text);
        let variable = |key| link.get("vars")?.get(key)?.as_text();
        let impairment = Impairment {
            loss: variable("loss").and_then(|text| values::probability(text).ok()),
            delay: variable("delay")
                .and_then(|text| values::duration(text).ok())
                .filter(|delay| delay.as_secs() < 60),
            drops: None,
        };
        let mut wire = Wire { at: link.at, ends: Vec::new(), impairment };
        let mut leaves = listed.len() == 1 && text("type") != Some("dummy");
        for (place, end) in listed.iter().enumerate() {
            let field = |key| end.get(key).and_then(Value::as_text);
            let named = end
                .as_text()
                .map_or(field("node").zip(field("interface")), |text| text.split_once(':'));
            let (node, port) = named.ok_or_else(|| {
                end.problem("an endpoint names a node and an interface, as r1:eth1")
            })?;
            if self.names.get(node).is_none() && OUTSIDE.contains(&node) {
                leaves = true;
                continue;
            }
            let container = end.locate(self.names.node(node))?;
            self.import.notes.unread("an endpoint's", end, &["node", "interface", "ipv4"], node);
            let address = field("ipv4")
                .or(link.get("ipv4").and_then(|all| all.items().get(place)?.as_text()));
            let own = self.containers[container].setup.port(port);
            address
                .and_then(|text| text.parse().ok())
                .into_iter()
                .for_each(|address| own.add_address(address));
            own.settings.mtu =
                own.settings.mtu.or(text("mtu").and_then(|mtu| integer(576, 65_535)(mtu).ok()));
            own.is_linked = true;
            wire.ends.push((container, port));
        }
        for &(container, _) in wire.ends.iter().filter(|_| leaves) {
            self.import.notes.changed(
                "a link that leaves the lab is a stub network",
                self.containers[container].name(),
            );
        }
        Ok(wire)
    }

    pub(super) fn connect(&mut self, wires: Vec<Wire>) -> Result<()> {
        let mut wiring = Wiring::default();
        let switches: Vec<_> = self.containers.iter().map(|_| wiring.add_switch()).collect();
        for Wire { at, ends, impairment } in wires {
            let mut link = LinkDraft { impairment, ..LinkDraft::between([], at) };
            let mut plugged = Vec::new();
            for (container, port) in ends {
                match self.containers[container].node {
                    Some(node) => link.ends.push(self.end(EndDraft::of(node, at), container, port)),
                    None => plugged.push(switches[container]),
                }
            }
            wiring.add_wire(link, &plugged);
        }
        let containers: HashMap<_, _> = (self.containers.iter().enumerate())
            .filter_map(|(index, one)| Some((one.node?, index)))
            .collect();
        for mut link in wiring.links(self.import) {
            self.harmonise(&mut link);
            link.adjacencies = self.adjacencies(&link, &containers);
            self.import.add_link(link)?;
        }
        (0..self.containers.len()).try_for_each(|container| self.unlinked_ports(container))?;
        self.virtual_links();
        Ok(())
    }

    fn end(&mut self, mut end: EndDraft, container: usize, name: &str) -> EndDraft {
        let container = &mut self.containers[container];
        let (node, runs_ospf) = (container.name(), container.setup.runs_ospf);
        let port = container.setup.port(name);
        end.interface = Some(name.to_owned());
        end.set_address(port.addresses.first().copied());
        end.settings = port.settings.clone();
        if port.addresses.len() > 1 {
            self.import.notes.left_out("an interface's further addresses", node);
        }
        if runs_ospf && port.settings.area.is_none() {
            end.settings.passive = Some(true);
            self.import.notes.changed(
                "interfaces outside OSPF are passive, so their subnets are announced",
                &format!("{node}:{name}"),
            );
        }
        end
    }

    /// Where one end states a setting, the others keep their daemon's default for it and not ours.
    fn harmonise(&mut self, link: &mut LinkDraft) {
        let (name, nodes) = (link_name(&self.import.draft, link), &self.import.draft.nodes);
        let active =
            |end: &&mut EndDraft| !is_host(&nodes[end.node]) && end.settings.passive != Some(true);
        let mut ends: Vec<_> =
            link.ends.iter_mut().filter(active).map(|end| &mut end.settings).collect();
        let all = ends.iter().fold(Settings::default(), |all, own| all.or(own));
        if all.area.is_none() {
            return;
        }
        for own in &mut ends {
            if own.area.is_none() {
                // This router has no config that we can read, so it follows its neighbours.
                **own = Settings { cost: None, priority: None, ..own.or(&all) };
                continue;
            }
            if all.network.is_some() || all.priority.is_some() {
                own.network.get_or_insert(NetworkType::Broadcast);
            }
            if all.timers.hello.or(all.timers.dead).is_some() {
                own.timers.hello.get_or_insert(DAEMON_HELLO);
            }
            if all.timers.dead.is_some() {
                own.timers.dead.get_or_insert(DAEMON_DEAD);
            }
        }
        if ends.len() > 1 && all.timers.hello.or(all.timers.dead).is_none() {
            self.import.notes.changed("where no timers are set, hello is 1 s and dead 4 s", "");
        }
        if ends.len() == 2 && ends[0].network.is_none() && link.ends.len() == 2 {
            self.import
                .notes
                .changed("links of two routers with no network type are point-to-point", &name);
        }
    }

    /// The paper's `adj`, if a config of ours limits it.
    fn adjacencies(
        &self,
        link: &LinkDraft,
        containers: &HashMap<NodeId, usize>,
    ) -> Option<Vec<(NodeId, NodeId)>> {
        let chosen = |end: &EndDraft| -> Option<&BTreeSet<RouterId>> {
            self.containers[containers[&end.node]]
                .setup
                .ports
                .get(end.interface.as_ref()?)?
                .adjacent
                .as_ref()
        };
        let elects =
            link.ends.iter().any(|end| end.settings.network.is_some_and(NetworkType::elects));
        link.ends
            .iter()
            .find_map(chosen)
            .filter(|_| !elects && link.ends.len() <= limits::LAN_NODES)?;
        let id = |end: &EndDraft| self.import.draft.nodes[end.node].router_id;
        let accepts = |near, far| {
            id(far).is_some_and(|far| chosen(near).is_none_or(|set| set.contains(&far)))
        };
        let pairs =
            link.ends.iter().enumerate().flat_map(|(place, one)| {
                link.ends[place + 1..].iter().map(move |other| (one, other))
            });
        let agreed = pairs.filter(|&(one, other)| {
            one.node != other.node && accepts(one, other) && accepts(other, one)
        });
        Some(agreed.map(|(one, other)| (one.node, other.node)).collect())
    }

    /// Addresses on no link, a loopback's further ones among them, are stub networks.
    fn unlinked_ports(&mut self, container: usize) -> Result<()> {
        let container = &self.containers[container];
        let Some(node) = container.node else { return Ok(()) };
        for (name, port) in container.setup.ports.iter().filter(|(_, port)| !port.is_linked) {
            for &address in port.addresses.iter().skip(usize::from(name == "lo")) {
                if port.settings.area.is_none() {
                    self.import
                        .notes
                        .left_out("addresses on no link and outside OSPF", container.name());
                    continue;
                }
                let mut link = LinkDraft::between([node], container.name.at);
                let end = &mut link.ends[0];
                end.set_address(Some(address));
                end.interface = (name != "lo" && port.addresses.len() == 1).then(|| name.clone());
                end.settings = Settings {
                    area: port.settings.area,
                    cost: port.settings.cost.or((name == "lo").then_some(1)),
                    ..Settings::default()
                };
                self.import.add_link(link)?;
            }
        }
        Ok(())
    }

    fn virtual_links(&mut self) {
        let draft = &mut self.import.draft;
        let owners: HashMap<_, _> = (draft.nodes.iter().enumerate())
            .filter_map(|(node, own)| Some((own.router_id?, node)))
            .collect();
        for container in &self.containers {
            for (&(transit_area, far), settings) in &container.setup.virtual_links {
                let Some((near, &far)) = container.node.zip(owners.get(&far)) else {
                    self.import
                        .notes
                        .left_out("a virtual link to an unknown router", container.name());
                    continue;
                };
                let origin = Value::at(container.name.at);
                draft.virtual_links.push(VirtualDraft {
                    origin,
                    nodes: [near, far],
                    transit_area,
                    settings: settings.clone(),
                });
            }
        }
    }
}
