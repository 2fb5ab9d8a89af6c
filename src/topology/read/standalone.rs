//! The config of `ospf-ns router`: one router on interfaces that somebody else made.

use super::{named_entries, settings};
use crate::model::Amendment;
use crate::router::config::{
    InterfaceConfig, Loopback, NetworkType, RouterConfig, StaticNeighbour, VirtualLink,
};
use crate::topology::draft::{NodeDraft, Settings};
use crate::topology::problem::Result;
use crate::topology::tree::Value;
use crate::topology::{Kind, resolve, validate, values, vocabulary as keys};
use ipnet::Ipv4Net;
use std::collections::HashSet;

pub struct Standalone {
    pub kind: Kind,
    /// An interface's address and MTU mean nothing where the lists below hold `None`.
    pub config: RouterConfig,
    /// For each interface. `None` leaves it to the kernel.
    pub addresses: Vec<Option<Ipv4Net>>,
    pub mtus: Vec<Option<u16>>,
}

pub fn read(document: &Value) -> Result<Standalone> {
    if let Some(nodes) = document.get("nodes") {
        let help = "`ospf-ns export --to containerlab` writes a config for each of its nodes";
        return Err(nodes.problem("this is a topology, not one router's config").help(help));
    }
    let file = document.fields(keys::STANDALONE_KEYS)?;
    let node = NodeDraft { name: "router".to_owned(), ..settings::node(&file)? };
    let kind = node.kind.unwrap_or(Kind::Rfc);
    if !kind.is_ours() || kind == Kind::Uppaal {
        let problem =
            document.nearest("kind").problem(format!("`ospf-ns router` cannot run kind {kind}"));
        return Err(problem.help("the kinds are rfc, model, printed, simple"));
    }
    let defaults = file.read("defaults", |value| {
        settings::interface(&value.fields(&[keys::INTERFACE, keys::ALL_TIMERS])?, true)
    })?;
    let defaults = defaults.unwrap_or_default().or(&node.settings);
    let id = file.require("router-id")?.parse(values::router_id)?;
    let mut config =
        RouterConfig::new(id, resolve::amendments(&node, &NodeDraft::default(), kind)?);
    config.simple = kind == Kind::Simple;
    config.refresh = defaults.timers.refresh.unwrap_or(config.refresh);
    config.min_ls_interval = defaults.timers.min_ls_interval.unwrap_or(config.min_ls_interval);
    config.min_ls_arrival = defaults.timers.min_ls_arrival.unwrap_or(config.min_ls_arrival);
    config.externals = node.externals.unwrap_or_default();
    config.rfc1583_compatible = node.rfc1583_compatible.unwrap_or_default();
    config.areas = settings::areas(&file)?;
    config.virtual_links = file.each("virtual-links", |item| virtual_link(item, &defaults))?;
    let mut router = Standalone { kind, config, addresses: Vec::new(), mtus: Vec::new() };
    router.add_interfaces(file.require("interfaces")?, &defaults)?;
    let config = &mut router.config;
    let areas = config.interfaces.iter().map(|interface| interface.area);
    let area = node.loopback_area.unwrap_or(resolve::loopback_area(areas));
    config.loopbacks.extend(node.loopback.flatten().map(|prefix| Loopback { prefix, area }));
    match validate::router_wants(config).filter(|_| !validate::is_complete(kind, config.amendments))
    {
        Some((key, what)) => {
            Err(validate::needs_rfc(document.nearest(key), what, "this router", kind))
        }
        None => Ok(router),
    }
}

impl Standalone {
    fn add_interfaces(&mut self, listed: &Value, defaults: &Settings) -> Result<()> {
        let (kind, amendments) = (self.kind, self.config.amendments);
        let mut seen = HashSet::new();
        for (name, value) in named_entries(listed)? {
            if name.as_text() == Some("lo") {
                return Err(name
                    .problem("`lo` runs no OSPF")
                    .help("announce its address with `loopback`"));
            }
            let fields = value.fields(keys::PORT_KEYS)?;
            let settings = settings::interface(&fields, false)?.or(defaults);
            let address = fields.parse("address", interface_address)?;
            let mut plain =
                InterfaceConfig::new(name.parse(values::interface)?, address.unwrap_or_default());
            if amendments.has(Amendment::DynamicAdj) {
                plain.network = NetworkType::Broadcast;
            }
            plain.neighbours = fields.each("neighbors", static_neighbour)?;
            let adjacent =
                fields.read("adjacent", |ids| ids.each(|id| id.parse(values::router_id)))?;
            plain.adjacent = adjacent.map(|ids| ids.into_iter().collect());
            self.addresses.push(address);
            self.mtus.push(settings.mtu);
            let interface = settings.applied_to(plain);
            if let Some((key, what)) = validate::interface_lacks(&interface, kind, amendments) {
                return Err(validate::needs_rfc(value.nearest(key), what, "this router", kind));
            }
            if !seen.insert(interface.name.clone()) {
                return Err(name.problem(format!("the interface `{}` is repeated", interface.name)));
            }
            self.config.interfaces.push(interface);
        }
        Ok(())
    }
}

fn interface_address(text: &str) -> Result<Ipv4Net, String> {
    text.parse().map_err(|_| format!("`{text}` is not an address with its length, as 192.0.2.1/24"))
}

fn static_neighbour(item: &Value) -> Result<StaticNeighbour> {
    if item.as_text().is_some() {
        return Ok(StaticNeighbour { address: item.parse(values::address)?, priority: 1 });
    }
    let fields = item.fields(&[keys::STATIC_NEIGHBOUR])?;
    Ok(StaticNeighbour {
        address: fields.require("address")?.parse(values::address)?,
        priority: fields.parse("priority", values::integer(0, 255))?.unwrap_or(1),
    })
}

fn virtual_link(item: &Value, defaults: &Settings) -> Result<VirtualLink> {
    let fields = item.fields(&[keys::FAR_END, keys::VIRTUAL, keys::OWN_TIMERS])?;
    let settings = settings::interface(&fields, false)?.or(defaults);
    Ok(VirtualLink {
        transit_area: fields.require("area")?.parse(values::area)?,
        neighbour: fields.require("neighbor")?.parse(values::router_id)?,
        timers: settings.timers.of_link(),
        auth: settings.auth.unwrap_or_default(),
    })
}
