//! netlab's links, in all their shorthands, and the addresses that it would give them.

use super::{Lab, Layers, dotted, ospf};
use crate::topology::draft::{EndDraft, LinkDraft, Settings, within};
use crate::topology::import::wiring::{Wiring, link_name};
use crate::topology::limits;
use crate::topology::problem::Result;
use crate::topology::tree::{Data, Value};
use crate::topology::values::{self, integer};
use ipnet::Ipv4Net;
use std::collections::HashMap;
use std::net::Ipv4Addr;

const LINK_KEYS: [&str; 14] = [
    "interfaces",
    "group",
    "members",
    "disable",
    "prefix.ipv4",
    "pool",
    "unnumbered",
    "mtu",
    "role",
    "type",
    "node",
    "ipv4",
    "ifname",
    "ifindex",
];

/// Prefixes of one length, cut from a larger one.
pub struct Pool {
    pub prefix: Ipv4Net,
    length: u8,
}

/// A link and its ends, each end a device with its own settings.
struct Written<'a> {
    origin: &'a Value,
    layers: Layers<'a>,
    ends: Vec<(usize, Option<&'a Value>)>,
}

pub(super) fn read(lab: &mut Lab) -> Result<()> {
    let mut written = Vec::new();
    if let Some(links) = lab.file.get("links") {
        lab.collect_all(links, &Layers::default(), &mut written)?;
    }
    for section in ["vlans", "vrfs"].into_iter().filter_map(|key| lab.file.get(key)?.as_map()) {
        for (name, owner) in section {
            let Some(links) = owner.get("links") else { continue };
            let inherited = Layers(vec![owner]);
            lab.import.notes.changed("the links of a VLAN or a VRF are plain links", name.text()?);
            lab.collect_all(links, &inherited, &mut written)?;
        }
    }
    let mut wiring = Wiring::default();
    let switches: Vec<_> = lab.devices.iter().map(|_| wiring.add_switch()).collect();
    let mut taken = HashMap::new();
    for link in written.iter().filter(|link| !link.layers.is("disable", true)) {
        let bridges = link.ends.iter().filter(|(device, _)| lab.devices[*device].node.is_none());
        let bridges: Vec<_> = bridges.map(|&(device, _)| switches[device]).collect();
        wiring.add_wire(lab.link(link, !bridges.is_empty(), &mut taken)?, &bridges);
    }
    wiring.links(lab.import).into_iter().try_for_each(|link| lab.import.add_link(link))
}

impl<'a> Lab<'a> {
    /// A list of links, or a map of such lists.
    fn collect_all(
        &mut self,
        links: &'a Value,
        inherited: &Layers<'a>,
        into: &mut Vec<Written<'a>>,
    ) -> Result<()> {
        match links.as_map() {
            Some(sets) => {
                sets.iter().try_for_each(|(_, set)| self.collect_all(set, inherited, into))
            }
            None => links.items().iter().try_for_each(|link| self.collect(link, inherited, into)),
        }
    }

    fn collect(
        &mut self,
        link: &'a Value,
        inherited: &Layers<'a>,
        into: &mut Vec<Written<'a>>,
    ) -> Result<()> {
        let mut layers = Layers(vec![link]);
        layers.0.extend(&inherited.0);
        let device = |name: &Value| name.locate(self.names.node(name.text()?));
        let mut ends = Vec::new();
        match &link.data {
            Data::Text(text) => ends
                .extend(link.locate(self.names.split(text))?.iter().map(|&(node, _)| (node, None))),
            Data::List(names) => {
                ends = names.iter().map(|name| Ok((device(name)?, None))).collect::<Result<_>>()?
            }
            _ => {
                let mut own = Vec::new();
                for (key, value) in link.entries()? {
                    match self.names.get(key.text()?) {
                        Some(node) => ends.push((node, Some(value))),
                        // `- r9:` is a node that is missing, not an attribute.
                        None if matches!(value.data, Data::Empty) => {
                            ends.push((device(key)?, None))
                        }
                        None => own.push((key.clone(), value.clone())),
                    }
                }
                for end in link.get("interfaces").map_or(&[][..], Value::items) {
                    ends.push((device(end.nearest("node"))?, Some(end)));
                }
                self.unread("a link's", &Value { at: link.at, data: Data::Map(own.into()) });
            }
        }
        if let Some(first) = dotted::at(link, "lag.members").and_then(|all| all.items().first()) {
            self.import.notes.changed("a link aggregation is its first member alone", "");
            return self.collect(first, &layers, into);
        }
        if let Some(members) = link.get("members") {
            return self.collect_all(members, &layers, into);
        }
        within(into.len() + 1, limits::LINKS, "links", link.at)?;
        within(ends.len(), limits::LAN_NODES, "nodes on one link", link.at)?;
        match ends.is_empty() {
            true => return Err(link.problem("the link names no node")),
            false => into.push(Written { origin: link, layers, ends }),
        }
        Ok(())
    }

    fn unread(&mut self, place: &str, map: &Value) {
        self.import.notes.unread(
            place,
            map,
            &[&LINK_KEYS[..], &ospf::KEYS, &["bandwidth"]].concat(),
            "",
        );
    }

    /// An address pool: the file's, or netlab's own.
    pub(super) fn pool(&self, name: &str) -> Result<Option<Pool>> {
        let (usual, length) = match name {
            "loopback" => (Some("10.0.0.0/24"), 32),
            "p2p" => (Some("10.1.0.0/16"), 30),
            "lan" => (Some("172.16.0.0/16"), 24),
            _ => (None, 24),
        };
        let own = self.global(&format!("addressing.{name}"));
        let layers = Layers(Vec::from_iter(own));
        let stated = layers.text("ipv4").or(own.and_then(Value::as_text)).or(usual);
        let prefix = stated
            .and_then(|text| text.parse::<Ipv4Net>().ok())
            .filter(|_| !layers.is("unnumbered", true));
        let length = layers.parse("prefix", integer(1, 32))?.unwrap_or(length);
        Ok(prefix
            .map(|prefix| Pool { prefix: prefix.trunc(), length: length.max(prefix.prefix_len()) }))
    }

    /// The link's own prefix, or the next of its pool. `taken` counts what each pool has given.
    fn subnet(
        &self,
        link: &Written<'a>,
        is_wire: bool,
        taken: &mut HashMap<String, usize>,
    ) -> Result<Option<Ipv4Net>> {
        if let Some(own) = link.layers.get("prefix") {
            let named = own.as_text().and_then(|name| self.file.get("prefix")?.get(name));
            let text = named.unwrap_or(own).nearest("ipv4").as_text();
            return Ok(text
                .and_then(|text| text.parse::<Ipv4Net>().ok())
                .map(|prefix| prefix.trunc()));
        } else if link.layers.is("unnumbered", true) {
            return Ok(None);
        }
        let has_pool = |name: &&str| self.global(&format!("addressing.{name}")).is_some();
        let by_role =
            link.layers.text("role").or((link.ends.len() == 1).then_some("stub")).filter(has_pool);
        let name =
            link.layers.text("pool").or(by_role).unwrap_or(if is_wire { "p2p" } else { "lan" });
        let count = taken.entry(name.to_owned()).or_default();
        *count += 1;
        Ok(self.pool(name)?.and_then(|Pool { prefix, length }| {
            let offset = u32::try_from((*count as u64 - 1) << (32 - length)).ok()?;
            let start = Ipv4Addr::from(prefix.network().to_bits().checked_add(offset)?);
            prefix.contains(&start).then(|| Ipv4Net::new_assert(start, length))
        }))
    }

    fn link(
        &mut self,
        link: &Written<'a>,
        bridged: bool,
        taken: &mut HashMap<String, usize>,
    ) -> Result<LinkDraft> {
        let at = link.origin.at;
        let ends: Vec<_> = link
            .ends
            .iter()
            .filter_map(|&(device, own)| Some((device, self.devices[device].node?, own)))
            .collect();
        let is_host = |&(device, ..): &(usize, _, _)| self.role(&self.devices[device]) == "host";
        let is_wire = ends.len() == 2 && !bridged && !ends.iter().any(is_host);
        let mut draft = LinkDraft::between(ends.iter().map(|&(_, node, _)| node), at);
        let name = link_name(&self.import.draft, &draft);
        draft.subnet = self.subnet(link, is_wire, taken)?;
        if draft.subnet.is_none() {
            self.import.notes.changed("links without an IPv4 prefix have one", &name);
        }
        let routers = ends.iter().filter(|(device, ..)| self.devices[*device].is_router).count();
        let systems =
            ends.iter().filter_map(|(device, ..)| self.devices[*device].layers.text("bgp.as"));
        let between_systems =
            systems.clone().min() != systems.max() && link.layers.get("role").is_none();
        let highest =
            ends.iter().map(|(device, ..)| self.devices[*device].number).max().unwrap_or(0);
        for (end, &(device, _, own)) in draft.ends.iter_mut().zip(&ends) {
            let mut layers = Layers(Vec::from_iter(own));
            if let Some(own) = own {
                self.unread("an interface's", own);
            }
            layers.0.extend(&link.layers.0);
            end.settings = self.settings(device, &layers, &name)?;
            let outside = layers.is("ospf", false)
                || layers.text("role") == Some("external")
                || between_systems;
            if outside && self.devices[device].is_router {
                end.settings.passive = Some(true);
                self.import.notes.changed(
                    "interfaces outside OSPF are passive, so their subnets are announced",
                    &name,
                );
            } else if routers == 1 && !bridged
                || matches!(layers.text("role"), Some("passive" | "stub"))
            {
                end.settings.passive = end.settings.passive.or(Some(true));
            }
            let by_number = draft.subnet.is_some_and(|subnet| {
                subnet.prefix_len() < 30 && subnet.hosts().nth(highest as usize - 1).is_some()
            });
            place(end, &layers, draft.subnet, by_number.then_some(self.devices[device].number));
        }
        Ok(draft)
    }

    fn settings(&mut self, device: usize, layers: &Layers<'a>, name: &str) -> Result<Settings> {
        let mut settings = ospf::interface(layers, &mut self.import.notes, name)?;
        settings.mtu = layers.parse("mtu", integer(576, 65_535))?;
        let reference = self.devices[device]
            .layers
            .get("ospf.reference_bandwidth")
            .or(self.global("ospf.reference_bandwidth"));
        let reference = reference.map(|megabits| megabits.parse(values::number)).transpose()?;
        match (reference, layers.parse("bandwidth", values::number)?) {
            (Some(megabits), Some(kilobits)) => {
                settings.cost.get_or_insert(((megabits * 1000.0 / kilobits) as u16).max(1));
            }
            (None, None) => {}
            _ if settings.cost.is_some() => {}
            _ => self
                .import
                .notes
                .left_out("a cost that follows from the device's own bandwidths", name),
        }
        if let Some(kind @ ("tunnel" | "lag" | "loopback")) = layers.text("type") {
            self.import.notes.changed(&format!("a link of type `{kind}` is a plain one"), name);
        }
        Ok(settings)
    }
}

/// Gives an end its interface's name and its address: its own, or else host `number` of `subnet`.
fn place(end: &mut EndDraft, layers: &Layers, subnet: Option<Ipv4Net>, number: Option<u32>) {
    let by_index = layers.text("ifindex").map(|index| format!("eth{index}"));
    end.interface = layers.text("ifname").map(str::to_owned).or(by_index);
    let own = dotted::at(layers.0[0], "ipv4").and_then(Value::as_text).unwrap_or_default();
    if let Ok(address) = own.parse() {
        return end.set_address(Some(address));
    }
    let host = |(subnet, number): (Ipv4Net, u32)| {
        subnet.network().to_bits().checked_add(number).map(Ipv4Addr::from)
    };
    end.address =
        own.parse().ok().or_else(|| subnet.zip(own.parse().ok().or(number)).and_then(host));
}
