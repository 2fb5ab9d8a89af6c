//! BIRD's config.

use crate::base::AreaId;
use crate::peers::Spec;
use crate::peers::text::put;
use crate::router::config::{
    AreaConfig, AreaType, External, InterfaceConfig, LinkTimers, NetworkType, RouterConfig,
};
use crate::wire::{Algorithm, Auth, Secret};
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha384, Sha512};
use std::collections::BTreeSet;

/// Attached networks are the kernel's own, and so have no gateway.
const KERNEL: &str = "\
log stderr all;
protocol device {}
protocol kernel {
  ipv4 { export where proto != \"externals\" && gw.is_v4; };
}
";

pub fn file(spec: &Spec) -> String {
    let (mut text, config) = (String::new(), &spec.config);
    put!(text, "router id {};", config.id);
    text += KERNEL;
    externals(&mut text, &config.externals);
    let areas = areas_of(config);
    if !areas.is_empty() {
        put!(text, "protocol ospf v2 ospf1 {{");
        if spec.verbose {
            put!(text, "  debug {{ events }};");
        }
        put!(text, "  ecmp yes limit 255;");
        put!(text, "  merge external yes;");
        put!(text, "  rfc1583compat {};", if config.rfc1583_compatible { "yes" } else { "no" });
        // Any export but `none` sets the E bit of the router-LSA.
        let export =
            if config.externals.is_empty() { "none" } else { "where proto = \"externals\"" };
        put!(text, "  ipv4 {{ import all; export {export}; }};");
        areas.into_iter().for_each(|id| area(&mut text, config, id));
        put!(text, "}}");
    }
    spec.extra.lines().for_each(|line| put!(text, "{line}"));
    text
}

pub fn areas_of(config: &RouterConfig) -> BTreeSet<AreaId> {
    let interfaces = config.interfaces.iter().map(|interface| interface.area);
    let loopbacks = config.loopbacks.iter().map(|loopback| loopback.area);
    let virtual_links = config.virtual_links.iter().map(|_| AreaId::BACKBONE);
    interfaces.chain(loopbacks).chain(virtual_links).collect()
}

fn externals(text: &mut String, externals: &[External]) {
    if externals.is_empty() {
        return;
    }
    put!(text, "protocol static externals {{");
    put!(text, "  ipv4;");
    for &External { prefix, metric, type2, forwarding, tag } in externals {
        let target = forwarding.map_or("blackhole".into(), |gateway| format!("via {gateway}"));
        let kind = if type2 { 2 } else { 1 };
        let attributes = format!("ospf_metric{kind} = {metric}; ospf_tag = {tag};");
        put!(text, "  route {} {target} {{ {attributes} }};", prefix.trunc());
    }
    put!(text, "}}");
}

fn area(text: &mut String, config: &RouterConfig, id: AreaId) {
    put!(text, "  area {id} {{");
    if let Some(settings) = config.areas.get(&id) {
        area_settings(text, settings);
    }
    for loopback in config.loopbacks.iter().filter(|loopback| loopback.area == id) {
        match loopback.prefix.prefix_len() {
            32 => put!(text, "    interface \"lo\" {} {{ stub yes; }};", loopback.prefix),
            _ => put!(text, "    stubnet {} {{ cost 0; }};", loopback.prefix.trunc()),
        }
    }
    for settings in config.interfaces.iter().filter(|interface| interface.area == id) {
        interface(text, settings);
    }
    for link in config.virtual_links.iter().filter(|link| link.transit_area == id) {
        put!(text, "    virtual link {} {{", link.neighbour);
        timers(text, &link.timers);
        authentication(text, &link.auth);
        put!(text, "    }};");
    }
    put!(text, "  }};");
}

fn area_settings(text: &mut String, area: &AreaConfig) {
    let kind = match area.kind {
        AreaType::Normal => None,
        AreaType::Stub => Some("stub yes; summary yes;"),
        AreaType::TotallyStubby => Some("stub yes; summary no;"),
        AreaType::Nssa => Some("nssa; summary yes; default nssa yes;"),
    };
    if let Some(kind) = kind {
        put!(text, "    {kind} default cost {};", area.default_cost);
    }
    for range in &area.ranges {
        let hidden = if range.advertise { "" } else { " hidden" };
        put!(text, "    networks {{ {}{hidden}; }};", range.prefix.trunc());
    }
}

fn interface(text: &mut String, interface: &InterfaceConfig) {
    put!(text, "    interface \"{}\" {{", interface.name);
    put!(text, "      cost {};", interface.cost);
    if interface.passive {
        put!(text, "      stub yes;");
    } else {
        network(text, interface);
        timers(text, &interface.timers);
        authentication(text, &interface.auth);
    }
    put!(text, "    }};");
}

fn network(text: &mut String, interface: &InterfaceConfig) {
    let (network, unicast) = match interface.network {
        NetworkType::PointToPoint => ("ptp", false),
        NetworkType::Broadcast => ("broadcast", false),
        NetworkType::PointToMultipoint => ("ptmp", true),
        NetworkType::Nbma => ("nbma", true),
    };
    put!(text, "      type {network}; priority {};", interface.priority);
    if unicast {
        put!(text, "      poll {};", interface.timers.hello.as_secs());
        for neighbour in &interface.neighbours {
            let eligible = if neighbour.priority > 0 { " eligible" } else { "" };
            put!(text, "      neighbors {{ {}{eligible}; }};", neighbour.address);
        }
    }
}

/// BIRD's wait timer would follow `hello`; §9.3 has it follow `dead`.
fn timers(text: &mut String, timers: &LinkTimers) {
    let [hello, dead, retransmit] =
        [timers.hello, timers.dead, timers.retransmit].map(|timer| timer.as_secs());
    put!(text, "      hello {hello}; dead {dead}; wait {dead}; retransmit {retransmit};");
}

fn authentication(text: &mut String, auth: &Auth) {
    match auth {
        Auth::None => {}
        Auth::Simple(key) => {
            put!(text, "      authentication simple; password \"{}\";", key.expose());
        }
        Auth::Cryptographic { algorithm, key_id, key } => {
            let (algorithm, key) = match algorithm {
                Algorithm::Md5 => ("keyed md5", format!("\"{}\"", key.expose())),
                Algorithm::HmacSha1 => ("hmac sha1", hmac_key::<Sha1>(key)),
                Algorithm::HmacSha256 => ("hmac sha256", hmac_key::<Sha256>(key)),
                Algorithm::HmacSha384 => ("hmac sha384", hmac_key::<Sha384>(key)),
                Algorithm::HmacSha512 => ("hmac sha512", hmac_key::<Sha512>(key)),
            };
            put!(text, "      authentication cryptographic;");
            put!(text, "      password {key} {{ id {key_id}; algorithm {algorithm}; }};");
        }
    }
}

/// RFC 5709 §3.3 hashes a key that is longer than the digest. BIRD does not, so it gets the hash.
fn hmac_key<D: Digest>(key: &Secret) -> String {
    match key.expose() {
        short if short.len() <= <D as Digest>::output_size() => format!("\"{short}\""),
        long => {
            D::digest(long).iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":")
        }
    }
}
