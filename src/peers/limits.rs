//! The settings that a daemon cannot be given. None is ever dropped in silence.

use super::Daemon;
use super::frr::externals::RouteMap;
use crate::router::config::{AreaType, External, InterfaceConfig, LinkTimers, RouterConfig};
use crate::topology::{NodeId, Topology};
use crate::wire::{Algorithm, Auth};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

/// `Err` completes the sentence "FRR cannot …".
type Verdict = Result<(), String>;

/// The largest metric below LSInfinity.
const MAX_METRIC: u32 = 0x00ff_fffe;

pub(super) fn admit(daemon: Daemon, config: &RouterConfig) -> Verdict {
    router_timers(daemon, config)?;
    for interface in &config.interfaces {
        self::interface(daemon, interface)
            .map_err(|reason| format!("{reason} (on {})", interface.name.escape_debug()))?;
    }
    for link in &config.virtual_links {
        link_timers(daemon, &link.timers)
            .and_then(|()| auth(daemon, &link.auth))
            .map_err(|reason| format!("{reason} (on the virtual link to {})", link.neighbour))?;
    }
    areas(daemon, config)?;
    externals(daemon, config)
}

/// BIRD learns the address of a virtual link's far end only from a network-LSA's link to it.
pub(super) fn surroundings(daemon: Daemon, topology: &Topology, node: NodeId) -> Verdict {
    let mut own = topology.virtual_links.iter().filter(|link| link.nodes.contains(&node));
    own.try_for_each(|link| {
        let far = if link.nodes[0] == node { link.nodes[1] } else { link.nodes[0] };
        let mut interfaces = topology.ends_of(far).map(|(_, end)| &end.interface);
        let found =
            interfaces.any(|it| it.area == link.transit_area && it.network.elects() && !it.passive);
        require(daemon != Daemon::Bird || found, || {
            let (name, area) = (&topology.nodes[far].name, link.transit_area);
            format!(
                "bring up a virtual link whose last hop is point-to-point: give the links of \
                 `{name}` in area {area} `network: broadcast`"
            )
        })
    })
}

fn require(holds: bool, reason: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(reason()) }
}

fn router_timers(daemon: Daemon, config: &RouterConfig) -> Verdict {
    let standard = RouterConfig::new(config.id, config.amendments);
    let fixed = |name: &str, value: Duration, standard: Duration| {
        require(value == standard, || {
            format!("change `{name}` from {} s to {value:?}", standard.as_secs())
        })
    };
    let in_milliseconds = |name: &str, value: Duration, most: u64| {
        let whole = value.subsec_nanos().is_multiple_of(1_000_000);
        require(whole && value <= Duration::from_secs(most), || {
            format!("take a `{name}` of {value:?}: only whole milliseconds up to {most} s")
        })
    };
    fixed("refresh", config.refresh, standard.refresh)?;
    match daemon {
        Daemon::Bird => fixed("min-ls-interval", config.min_ls_interval, standard.min_ls_interval)?,
        _ => in_milliseconds("min-ls-interval", config.min_ls_interval, 5)?,
    }
    match daemon {
        Daemon::Frr => in_milliseconds("min-ls-arrival", config.min_ls_arrival, 600),
        _ => fixed("min-ls-arrival", config.min_ls_arrival, standard.min_ls_arrival),
    }
}

fn interface(daemon: Daemon, interface: &InterfaceConfig) -> Verdict {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    require(interface.name.bytes().all(plain), || {
        "take an interface name with anything but letters, digits, `.`, `_` and `-`".into()
    })?;
    cost(interface.cost)?;
    if interface.passive {
        return Ok(());
    }
    require(interface.adjacent.is_none(), || {
        "follow `adjacencies`: it becomes adjacent with all its neighbours".into()
    })?;
    link_timers(daemon, &interface.timers)?;
    auth(daemon, &interface.auth)
}

pub(super) fn cost(cost: u16) -> Verdict {
    require(cost > 0, || "take a cost of 0".into())
}

fn link_timers(daemon: Daemon, timers: &LinkTimers) -> Verdict {
    let (least_dead, least_retransmit) = match daemon {
        Daemon::Frr => (1, 1),
        Daemon::Bird => (2, 2),
        Daemon::Quagga => (1, 3),
    };
    whole_seconds("hello", timers.hello, 1..=65535)?;
    whole_seconds("dead", timers.dead, least_dead..=65535)?;
    whole_seconds("retransmit", timers.retransmit, least_retransmit..=65535)
}

fn whole_seconds(name: &str, value: Duration, allowed: RangeInclusive<u64>) -> Verdict {
    require(value.subsec_nanos() == 0 && allowed.contains(&value.as_secs()), || {
        let (least, most) = allowed.into_inner();
        format!("take a `{name}` timer of {value:?}: only whole seconds from {least} to {most}")
    })
}

/// No reason quotes the key.
fn auth(daemon: Daemon, auth: &Auth) -> Verdict {
    let (key, longest) = match auth {
        Auth::None => return Ok(()),
        Auth::Simple(key) => (key.expose(), 8),
        Auth::Cryptographic { algorithm: Algorithm::Md5, key, key_id } => {
            require(daemon == Daemon::Bird || *key_id > 0, || "take a `key-id` of 0".into())?;
            (key.expose(), 16)
        }
        Auth::Cryptographic { key, .. } if daemon == Daemon::Bird => (key.expose(), 4000),
        Auth::Cryptographic { .. } => {
            return Err("be given HMAC-SHA authentication: use `md5`, or kind `bird`".into());
        }
    };
    require((1..=longest).contains(&key.len()), || {
        format!("take a key that is empty or longer than {longest} bytes")
    })?;
    let (awkward, what) = match daemon {
        Daemon::Bird => (key.contains('"'), "a double quote"),
        _ => (key.contains(char::is_whitespace), "a space"),
    };
    require(!awkward && !key.contains(char::is_control), || {
        format!("take a key that holds {what} or a control character")
    })
}

fn areas(daemon: Daemon, config: &RouterConfig) -> Verdict {
    if daemon == Daemon::Bird {
        let mut stubs = config.areas.values().filter(|area| area.kind != AreaType::Normal);
        return require(stubs.all(|area| area.default_cost > 0), || {
            "take a `default-cost` of 0".into()
        });
    }
    config.loopbacks.iter().try_for_each(|loopback| {
        require(loopback.prefix.prefix_len() == 32, || {
            format!("advertise the loopback {} as anything but a /32", loopback.prefix)
        })
    })
}

fn externals(daemon: Daemon, config: &RouterConfig) -> Verdict {
    let floods_externals = |interface: &InterfaceConfig| {
        matches!(config.area_type(interface.area), AreaType::Normal | AreaType::Nssa)
    };
    let in_stub_only =
        !config.interfaces.is_empty() && !config.interfaces.iter().any(floods_externals);
    require(config.externals.is_empty() || !in_stub_only, || {
        "announce external routes from inside a stub area".into()
    })?;
    if daemon != Daemon::Bird {
        RouteMap::new(&config.externals).admit()?;
    }
    let mut seen = BTreeSet::new();
    config.externals.iter().try_for_each(|external| {
        require(seen.insert(external.prefix.trunc()), || "announce a prefix twice".into())
            .and_then(|()| self::external(daemon, config, external))
            .map_err(|reason| format!("{reason} (external {})", external.prefix))
    })
}

fn external(daemon: Daemon, config: &RouterConfig, external: &External) -> Verdict {
    require(external.metric <= MAX_METRIC, || format!("take a metric above {MAX_METRIC}"))?;
    let tagged_default = external.prefix.prefix_len() == 0 && external.tag != 0;
    require(daemon == Daemon::Bird || !tagged_default, || "tag a default route".into())?;
    let subnets = config.interfaces.iter().map(|interface| interface.address);
    let mut own = subnets.clone().chain(config.loopbacks.iter().map(|loopback| loopback.prefix));
    let inside = own.any(|own| own.trunc() == external.prefix.trunc());
    require(daemon == Daemon::Bird || !inside, || {
        "announce one of its own OSPF networks as an external route".into()
    })?;
    let Some(address) = external.forwarding else { return Ok(()) };
    let mut subnets = subnets.filter(|own| own.addr() != address);
    require(subnets.any(|own| own.contains(&address)), || {
        format!("announce the forwarding address {address}: only a neighbour's on one of its links")
    })
}
