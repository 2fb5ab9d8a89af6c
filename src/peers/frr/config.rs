//! The config of FRR's and Quagga's ospfd.

use super::externals::{self, RouteMap};
use crate::peers::text::put;
use crate::peers::{Daemon, Spec};
use crate::router::config::{AreaType, InterfaceConfig, NetworkType, RouterConfig, VirtualLink};
use crate::wire::Auth;
use std::collections::BTreeSet;

/// A file for each daemon that a lab starts, in the order in which they start.
pub fn files(spec: &Spec) -> Vec<(&'static str, String)> {
    const LOG: &str = "log stdout informational\nlog timestamp precision 3\n";
    let (statics, rest): (Vec<_>, Vec<_>) =
        spec.extra.lines().partition(|line| line.trim_start().starts_with("ip route "));
    let (statics, rest) = (statics.join("\n"), rest.join("\n"));
    let ospfd = ("ospfd", format!("{LOG}{}{rest}\n", ospfd(spec, "kernel")));
    if spec.daemon == Daemon::Quagga {
        return vec![("zebra", format!("{LOG}{statics}\n")), ospfd];
    }
    // Plain routes, as the other kinds install them, outlive a change of carrier the same way.
    let zebra = ("zebra", format!("{LOG}no zebra nexthop kernel enable\n"));
    match statics.is_empty() {
        true => vec![zebra, ospfd],
        false => vec![zebra, ("staticd", format!("{LOG}{statics}\n")), ospfd],
    }
}

/// One file for all daemons, with the externals as static routes.
pub fn integrated(spec: &Spec) -> String {
    let mut text = String::new();
    for external in &spec.config.externals {
        match external.forwarding {
            Some(gateway) => put!(text, "ip route {} {gateway}", external.prefix.trunc()),
            None => put!(text, "ip route {} Null0", external.prefix.trunc()),
        }
    }
    text += &ospfd(spec, "static");
    spec.extra.lines().for_each(|line| put!(text, "{line}"));
    text
}

/// Ends inside `router ospf`, from where a user's lines can reach every context.
fn ospfd(spec: &Spec, external_source: &str) -> String {
    let (mut text, config) = (String::new(), &spec.config);
    for settings in &config.interfaces {
        interface(&mut text, spec.daemon, settings);
    }
    let batched = spec.daemon == Daemon::Frr && external_source == "kernel";
    RouteMap::new(&config.externals).write(&mut text, batched);
    router(&mut text, config);
    areas(&mut text, config);
    networks(&mut text, spec.daemon, config);
    externals::redistribution(&mut text, &config.externals, external_source);
    text
}

fn interface(text: &mut String, daemon: Daemon, interface: &InterfaceConfig) {
    put!(text, "interface {}", interface.name);
    put!(text, " ip ospf cost {}", interface.cost);
    if interface.passive {
        if daemon == Daemon::Frr {
            put!(text, " ip ospf passive");
        }
        return put!(text, "!");
    }
    let network = match interface.network {
        NetworkType::PointToPoint => "point-to-point",
        NetworkType::Broadcast => "broadcast",
        NetworkType::PointToMultipoint => "point-to-multipoint",
        NetworkType::Nbma => "non-broadcast",
    };
    put!(text, " ip ospf network {network}");
    put!(text, " ip ospf priority {}", interface.priority);
    put!(text, " ip ospf hello-interval {}", interface.timers.hello.as_secs());
    put!(text, " ip ospf dead-interval {}", interface.timers.dead.as_secs());
    put!(text, " ip ospf retransmit-interval {}", interface.timers.retransmit.as_secs());
    for words in authentication(&interface.auth) {
        put!(text, " ip ospf {words}");
    }
    put!(text, "!");
}

/// The same words serve an interface and a virtual link.
fn authentication(auth: &Auth) -> Vec<String> {
    match auth {
        Auth::None => Vec::new(),
        Auth::Simple(key) => {
            vec!["authentication".into(), format!("authentication-key {}", key.expose())]
        }
        Auth::Cryptographic { key_id, key, .. } => vec![
            "authentication message-digest".into(),
            format!("message-digest-key {key_id} md5 {}", key.expose()),
        ],
    }
}

fn router(text: &mut String, config: &RouterConfig) {
    let standard = RouterConfig::new(config.id, config.amendments);
    put!(text, "router ospf");
    put!(text, " ospf router-id {}", config.id);
    // RFC 2328's border router; the daemons' default is that of RFC 3509.
    put!(text, " ospf abr-type standard");
    put!(text, " log-adjacency-changes detail");
    if config.rfc1583_compatible {
        put!(text, " compatible rfc1583");
    }
    if config.min_ls_interval != standard.min_ls_interval {
        put!(text, " timers throttle lsa all {}", config.min_ls_interval.as_millis());
    }
    if config.min_ls_arrival != standard.min_ls_arrival {
        put!(text, " timers lsa min-arrival {}", config.min_ls_arrival.as_millis());
    }
}

fn areas(text: &mut String, config: &RouterConfig) {
    for (id, area) in &config.areas {
        match area.kind {
            AreaType::Normal => {}
            AreaType::Stub => put!(text, " area {id} stub"),
            AreaType::TotallyStubby => put!(text, " area {id} stub no-summary"),
            AreaType::Nssa => put!(text, " area {id} nssa"),
        }
        if area.kind != AreaType::Normal {
            put!(text, " area {id} default-cost {}", area.default_cost);
        }
        for range in &area.ranges {
            let hidden = if range.advertise { "" } else { " not-advertise" };
            put!(text, " area {id} range {}{hidden}", range.prefix.trunc());
        }
    }
    for VirtualLink { transit_area, neighbour, timers, auth } in &config.virtual_links {
        let link = format!(" area {transit_area} virtual-link {neighbour}");
        put!(text, "{link} hello-interval {}", timers.hello.as_secs());
        put!(text, "{link} dead-interval {}", timers.dead.as_secs());
        put!(text, "{link} retransmit-interval {}", timers.retransmit.as_secs());
        authentication(auth).iter().for_each(|words| put!(text, "{link} {words}"));
    }
}

fn networks(text: &mut String, daemon: Daemon, config: &RouterConfig) {
    let mut polled = BTreeSet::new();
    for interface in &config.interfaces {
        if interface.passive && daemon == Daemon::Quagga {
            put!(text, " passive-interface {}", interface.name);
        }
        put!(text, " network {} area {}", interface.address.trunc(), interface.area);
        if interface.network == NetworkType::Nbma && !interface.passive {
            let poll = interface.timers.hello.as_secs();
            for neighbour in interface.neighbours.iter().filter(|n| polled.insert(n.address)) {
                let (address, priority) = (neighbour.address, neighbour.priority);
                put!(text, " neighbor {address} priority {priority} poll-interval {poll}");
            }
        }
    }
    for loopback in &config.loopbacks {
        put!(text, " network {} area {}", loopback.prefix, loopback.area);
    }
}
