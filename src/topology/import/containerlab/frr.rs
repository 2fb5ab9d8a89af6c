//! The OSPF part of an FRR or Quagga config.

use super::redistribution::Redistribution;
use super::setup::{Setup, gist};
use crate::base::AreaId;
use crate::router::config::{AreaType, Range};
use crate::topology::draft::Settings;
use crate::topology::import::notes::Notes;
use crate::topology::values::{self, AuthType, LARGEST_METRIC, integer};
use crate::wire::{Algorithm, Secret};
use ipnet::Ipv4Net;
use std::collections::{BTreeMap, HashMap};
use std::net::Ipv4Addr;
use std::time::Duration;

const MD5: AuthType = AuthType::Cryptographic(Algorithm::Md5);
/// FRR's reference bandwidth, and the speed that a veth reports, in Mbit/s.
const REFERENCE: u32 = 100_000;
const VETH_SPEED: u32 = 10_000;

#[derive(Clone, Copy)]
enum Context<'a> {
    Top,
    Interface(&'a str),
    Ospf,
    RouteMap,
    /// A block that has been noted as a whole.
    Foreign,
}

/// The authentication lines of an interface or a virtual link.
#[derive(Clone, Copy, Default)]
struct Keys<'a> {
    mode: Option<AuthType>,
    password: Option<&'a str>,
    digest: Option<(u8, &'a str)>,
}

#[derive(Default)]
struct Reader<'a> {
    setup: Setup,
    networks: BTreeMap<Ipv4Net, AreaId>,
    passive_by_default: bool,
    reference_bandwidth: Option<u32>,
    bandwidths: HashMap<&'a str, u32>,
    /// By interface name, or by the far end of a virtual link.
    keys: HashMap<&'a str, Keys<'a>>,
    area_modes: HashMap<AreaId, AuthType>,
    routes: Redistribution<'a>,
}

pub fn read(text: &str, setup: &mut Setup, notes: &mut Notes, node: &str) {
    let mut reader = Reader { setup: std::mem::take(setup), ..Reader::default() };
    let mut context = Context::Top;
    for line in text.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        if words.first().is_none_or(|first| first.starts_with(['!', '#'])) {
            continue;
        }
        if reader.line(&words, &mut context).is_none() {
            let what = if words[0] == "ipv6" { "ipv6 …".to_owned() } else { gist(&words) };
            notes.left_out(&format!("FRR's `{what}`"), node);
        }
    }
    *setup = reader.finish(notes, node);
}

fn with_mask(address: &str, mask: &str, inverted: bool) -> Option<Ipv4Net> {
    let mask: Ipv4Addr = mask.parse().ok()?;
    Ipv4Net::with_netmask(address.parse().ok()?, if inverted { !mask } else { mask }).ok()
}

fn seconds(text: &str) -> Option<Duration> {
    integer(1, 65_535)(text).ok().map(Duration::from_secs)
}

impl<'a> Reader<'a> {
    /// `None` if the line is not carried over.
    fn line(&mut self, words: &[&'a str], context: &mut Context<'a>) -> Option<()> {
        match (words, *context) {
            (["exit" | "end" | "quit" | "exit-vrf"], _) => *context = Context::Top,
            (["interface" | "int", name], _) => *context = Context::Interface(name),
            (["router", "ospf"] | ["router", "ospf", _], _) => {
                (*context, self.setup.runs_ospf) = (Context::Ospf, true)
            }
            (["route-map", name, verdict, sequence], _) => {
                *context = Context::RouteMap;
                self.routes.open_rule(name, *verdict == "permit", sequence.parse().ok()?);
            }
            (["line", ..], _) => *context = Context::Foreign,
            (
                ["router" | "vrf" | "interface" | "bfd" | "segment-routing", ..]
                | ["key", "chain", ..]
                | ["mpls", "ldp"],
                Context::Top | Context::Ospf | Context::RouteMap | Context::Foreign,
            )
            | (["router" | "interface", ..], _) => {
                *context = Context::Foreign;
                return None;
            }
            (
                [
                    "frr"
                    | "hostname"
                    | "log"
                    | "service"
                    | "log-adjacency-changes"
                    | "description",
                    ..,
                ],
                _,
            ) => {}
            (["ip", "forwarding"] | ["no", "ipv6", "forwarding"] | ["no", "shutdown"], _) => {}
            (["ip", "prefix-list", rest @ ..], _) => self.routes.prefix_list(rest)?,
            (["ip", "route", prefix, hop, ..], _) => {
                self.routes.static_route(prefix.parse().ok()?, hop.parse().ok())
            }
            (_, Context::Interface(name)) => self.interface(name, words)?,
            (_, Context::Ospf) => self.ospf(words)?,
            (_, Context::RouteMap) => self.routes.rule_line(words)?,
            (["ip", "router-id", id] | ["router-id", id], Context::Top) => {
                self.setup.node.router_id.get_or_insert(values::router_id(id).ok()?);
            }
            (_, Context::Foreign) => {}
            (_, Context::Top) => return None,
        }
        Some(())
    }

    fn interface(&mut self, name: &'a str, words: &[&'a str]) -> Option<()> {
        let port = self.setup.port(name);
        let settings = &mut port.settings;
        match words {
            ["ip", "address", address] | ["ip", "address", address, "label", _] => {
                port.add_address(address.parse().ok()?)
            }
            ["ip", "address", address, mask] => port.add_address(with_mask(address, mask, false)?),
            ["bandwidth", megabits] => {
                _ = self.bandwidths.insert(name, integer(1, u32::MAX)(megabits).ok()?)
            }
            ["ip", "ospf", "area", area, ..] | ["ip", "ospf", _, "area", area] => {
                settings.area = Some(values::area(area).ok()?)
            }
            ["ip", "ospf", "cost", cost, ..] => settings.cost = Some(values::cost(cost).ok()?),
            ["ip", "ospf", "priority", priority, ..] => {
                settings.priority = Some(priority.parse().ok()?)
            }
            ["ip", "ospf", "network", kind, ..] => {
                settings.network = Some(values::NETWORKS.parse(kind).ok()?)
            }
            ["ip", "ospf", "passive", ..] => settings.passive = Some(true),
            ["no", "ip", "ospf", "passive", ..] => settings.passive = Some(false),
            ["ip", "ospf", rest @ ..] => {
                session(rest, settings, self.keys.entry(name).or_default())?
            }
            _ => return None,
        }
        Some(())
    }

    fn ospf(&mut self, words: &[&'a str]) -> Option<()> {
        let node = &mut self.setup.node;
        let millis = |text: &str| integer(0, 600_000)(text).ok().map(Duration::from_millis);
        match words {
            ["ospf", "router-id", id] | ["router-id", id] => {
                node.router_id = Some(values::router_id(id).ok()?)
            }
            ["ospf", "abr-type", "standard"] => {}
            // The topology knows who is on an NBMA network.
            ["neighbor", ..] => {}
            ["compatible", "rfc1583"] | ["ospf", "rfc1583compatibility"] => {
                node.rfc1583_compatible = Some(true)
            }
            ["timers", "throttle", "lsa", "all", time] => {
                node.settings.timers.min_ls_interval = Some(millis(time)?)
            }
            ["timers", "lsa", "min-arrival", time] => {
                node.settings.timers.min_ls_arrival = Some(millis(time)?)
            }
            ["auto-cost", "reference-bandwidth", megabits] => {
                self.reference_bandwidth = Some(megabits.parse().ok()?)
            }
            ["network", prefix, "area", area] => {
                _ = self
                    .networks
                    .insert(prefix.parse::<Ipv4Net>().ok()?.trunc(), values::area(area).ok()?)
            }
            ["network", address, wildcard, "area", area] => {
                self.networks
                    .insert(with_mask(address, wildcard, true)?.trunc(), values::area(area).ok()?);
            }
            ["passive-interface", "default"] => self.passive_by_default = true,
            ["passive-interface", name, ..] => self.setup.port(name).settings.passive = Some(true),
            ["no", "passive-interface", name, ..] => {
                self.setup.port(name).settings.passive = Some(false)
            }
            ["area", area, rest @ ..] => self.area(values::area(area).ok()?, rest)?,
            _ => self.routes.ospf_line(words)?,
        }
        Some(())
    }

    fn area(&mut self, id: AreaId, words: &[&'a str]) -> Option<()> {
        let area = self.setup.areas.entry(id).or_default();
        match words {
            ["stub"] if area.kind == AreaType::TotallyStubby => {}
            ["stub"] => area.kind = AreaType::Stub,
            ["stub", "no-summary"] => area.kind = AreaType::TotallyStubby,
            ["nssa", options @ ..] => {
                area.kind = AreaType::Nssa;
                options.iter().all(|&option| option == "translate-candidate").then_some(())?;
            }
            ["default-cost", cost] => area.default_cost = integer(0, LARGEST_METRIC)(cost).ok()?,
            ["range", prefix, options @ ..] => {
                let advertise = !options.contains(&"not-advertise");
                area.ranges
                    .push(Range { prefix: prefix.parse::<Ipv4Net>().ok()?.trunc(), advertise });
                options.iter().all(|option| option.ends_with("advertise")).then_some(())?;
            }
            ["authentication"] => _ = self.area_modes.insert(id, AuthType::Simple),
            ["authentication", "message-digest"] => _ = self.area_modes.insert(id, MD5),
            ["virtual-link", far, rest @ ..] => {
                let settings = self.setup.virtual_links.entry((id, far.parse().ok()?)).or_default();
                session(rest, settings, self.keys.entry(far).or_default())?;
            }
            _ => return None,
        }
        Some(())
    }

    fn finish(mut self, notes: &mut Notes, node: &str) -> Setup {
        let mut authenticate = |name: &str, area: AreaId, settings: &mut Settings| {
            let keys = self.keys.get(name).copied().unwrap_or_default();
            let Some(mode) = keys.mode.or(self.area_modes.get(&area).copied()) else { return };
            let key = if mode == MD5 { keys.digest } else { keys.password.map(|key| (0, key)) };
            let (id, key) = key.unwrap_or_default();
            settings.auth = mode.with_key(id, Secret::new(mode.clipped(key))).ok();
            if settings.auth.is_none() {
                notes.left_out("authentication without a key", node);
            }
        };
        for (name, port) in &mut self.setup.ports {
            let settings = &mut port.settings;
            let covering = |address: &Ipv4Net| {
                let wider = (0..=32)
                    .rev()
                    .map(|length| Ipv4Net::new_assert(address.addr(), length).trunc());
                wider.into_iter().find_map(|prefix| self.networks.get(&prefix))
            };
            // An address that was set by some script is unknown here, and will be in some network.
            let unknown = self
                .networks
                .values()
                .next()
                .filter(|_| port.addresses.is_empty() && port.is_linked);
            settings.area =
                settings.area.or(port.addresses.iter().find_map(covering).or(unknown).copied());
            settings.passive = settings.passive.or(self.passive_by_default.then_some(true));
            let bandwidth = self.bandwidths.get(name.as_str()).copied();
            if bandwidth.or(self.reference_bandwidth).is_some() && name != "lo" {
                let cost =
                    self.reference_bandwidth.unwrap_or(REFERENCE) / bandwidth.unwrap_or(VETH_SPEED);
                settings.cost.get_or_insert(cost.clamp(1, 65_535) as u16);
            }
            if let Some(area) = settings.area.filter(|_| name != "lo") {
                authenticate(name, area, settings);
            }
        }
        for ((_, far), settings) in &mut self.setup.virtual_links {
            authenticate(&far.to_string(), AreaId::BACKBONE, settings);
        }
        self.routes.apply(&mut self.setup, notes, node);
        self.setup
    }
}

/// Timers and keys, which an interface takes one a line and a virtual link many a line.
fn session<'a>(mut words: &[&'a str], settings: &mut Settings, keys: &mut Keys<'a>) -> Option<()> {
    while !words.is_empty() {
        match words {
            ["hello-interval", time, ..] => settings.timers.hello = Some(seconds(time)?),
            ["dead-interval", time, ..] => settings.timers.dead = Some(seconds(time)?),
            ["retransmit-interval", time, ..] => settings.timers.retransmit = Some(seconds(time)?),
            ["authentication", "key-chain", ..] => return None,
            ["authentication", "message-digest", ..] => keys.mode = Some(MD5),
            ["authentication", "null", ..] => keys.mode = Some(AuthType::None),
            ["authentication", ..] => keys.mode = Some(AuthType::Simple),
            ["authentication-key", key, ..] => keys.password = Some(key),
            ["message-digest-key", id, "md5", key, ..] => {
                keys.digest = Some((id.parse().ok()?, key))
            }
            _ => return None,
        }
        words = match words {
            ["message-digest-key", _, _, _, rest @ ..] => rest,
            ["authentication", "message-digest" | "null", rest @ ..] => rest,
            ["authentication", rest @ ..] => rest,
            _ => &words[2..],
        };
    }
    Some(())
}
