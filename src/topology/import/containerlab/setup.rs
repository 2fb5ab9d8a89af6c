//! What one container's commands and configs say about it.

use crate::base::{AreaId, RouterId};
use crate::model::Amendments;
use crate::router::config::{AreaConfig, LinkTimers};
use crate::topology::Standalone;
use crate::topology::draft::{NodeDraft, Settings, Timers};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

#[derive(Default)]
pub struct Setup {
    pub node: NodeDraft,
    /// By name, `lo` among them.
    pub ports: BTreeMap<String, Port>,
    /// Whether a config says which ports run OSPF.
    pub runs_ospf: bool,
    pub is_switch: bool,
    pub gateway: Option<Ipv4Addr>,
    pub areas: BTreeMap<AreaId, AreaConfig>,
    /// By transit area and far end.
    pub virtual_links: BTreeMap<(AreaId, RouterId), Settings>,
}

#[derive(Default)]
pub struct Port {
    pub addresses: Vec<Ipv4Net>,
    /// The port runs OSPF if they have an area.
    pub settings: Settings,
    pub adjacent: Option<BTreeSet<RouterId>>,
    pub is_linked: bool,
}

impl Setup {
    pub fn port(&mut self, name: &str) -> &mut Port {
        self.ports.entry(name.to_owned()).or_default()
    }

    /// Takes all that a config of `ospf-ns router` says.
    pub fn adopt(&mut self, router: Standalone) {
        let Standalone { kind, config, addresses, mtus } = router;
        let beyond = |more: Amendments, fewer: Amendments| {
            more.iter().filter(|&one| !fewer.has(one)).collect()
        };
        let node = &mut self.node;
        node.kind = Some(kind);
        node.amend = beyond(config.amendments, kind.amendments());
        node.without = beyond(kind.amendments(), config.amendments);
        node.router_id = Some(config.id);
        node.externals = Some(config.externals);
        node.rfc1583_compatible = Some(config.rfc1583_compatible);
        node.settings.timers.refresh = Some(config.refresh);
        node.settings.timers.min_ls_interval = Some(config.min_ls_interval);
        node.settings.timers.min_ls_arrival = Some(config.min_ls_arrival);
        for loopback in config.loopbacks {
            self.port("lo").add_address(loopback.prefix);
            self.port("lo").settings.area = Some(loopback.area);
        }
        for (index, interface) in config.interfaces.into_iter().enumerate() {
            let port = self.port(&interface.name);
            addresses[index].into_iter().for_each(|address| port.add_address(address));
            port.adjacent = interface.adjacent;
            port.settings = Settings {
                cost: Some(interface.cost),
                area: Some(interface.area),
                network: Some(interface.network),
                priority: Some(interface.priority),
                passive: Some(interface.passive),
                mtu: mtus[index].or(port.settings.mtu),
                auth: Some(interface.auth),
                timers: stated(interface.timers),
            };
        }
        for link in config.virtual_links {
            let settings = Settings {
                auth: Some(link.auth),
                timers: stated(link.timers),
                ..Settings::default()
            };
            self.virtual_links.insert((link.transit_area, link.neighbour), settings);
        }
        (self.areas, self.runs_ospf) = (config.areas, true);
    }
}

fn stated(timers: LinkTimers) -> Timers {
    let LinkTimers { hello, dead, retransmit } = timers;
    Timers {
        hello: Some(hello),
        dead: Some(dead),
        retransmit: Some(retransmit),
        ..Timers::default()
    }
}

impl Port {
    pub fn add_address(&mut self, address: Ipv4Net) {
        const MOST: usize = 1024;
        if self.addresses.len() < MOST
            && !address.addr().is_loopback()
            && !self.addresses.contains(&address)
        {
            self.addresses.push(address);
        }
    }
}

/// The first words of a line that cannot be a secret or a stranger's data, to name it in a note.
pub fn gist(words: &[&str]) -> String {
    let is_keyword = |word: &str| {
        word.len() < 30
            && word.bytes().all(|byte| byte.is_ascii_lowercase() || b"-6".contains(&byte))
    };
    let opens_a_secret = |word: &str| {
        ["key", "password", "secret", "community", "auth", "echo"]
            .iter()
            .any(|secret| word.contains(secret))
    };
    let mut gist = Vec::new();
    for &word in words.iter().take(3).take_while(|word| is_keyword(word)) {
        gist.push(word);
        if opens_a_secret(word) {
            break;
        }
    }
    if gist.len() < words.len() {
        gist.push("…");
    }
    gist.join(" ")
}
