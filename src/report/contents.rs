//! What packets say, as the page shows it. Whatever repeats is kept once, and no key is kept.

use super::cast::Cast;
use crate::base::{LsaHeader, LsaKey, LsaKind, Options, RouterId, Stamp};
use crate::wire::{Body, Dbd, Decoded, Hello, LinkKind, Lsa, PacketBody, RouterFlags, RouterLink};
use ipnet::Ipv4Net;
use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};
use std::hash::Hash;
use std::net::Ipv4Addr;
use std::time::Duration;

type Rows = Vec<(&'static str, String)>;

/// Values numbered in order of arrival, one for each key.
pub struct Table<K, V> {
    numbers: FxHashMap<K, u32>,
    pub values: Vec<V>,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { numbers: FxHashMap::default(), values: Vec::new() }
    }
}

impl<K: Eq + Hash, V> Table<K, V> {
    pub fn number(&mut self, key: K, value: impl FnOnce(&K) -> V) -> u32 {
        *self.numbers.entry(key).or_insert_with_key(|key| {
            self.values.push(value(key));
            self.values.len() as u32 - 1
        })
    }
}

impl<K, V: Serialize> Serialize for Table<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.values.serialize(serializer)
    }
}

#[derive(Default, Serialize)]
pub struct Contents {
    pub fields: Table<Rows, Fields>,
    keys: Table<LsaKey, KeyNames>,
    pub lsas: Table<(LsaKey, Stamp, u16), Instance>,
}

/// A packet's fields, its LSAs aside.
#[derive(Serialize)]
pub struct Fields {
    /// What goes on its arrow.
    gist: String,
    rows: Rows,
    #[serde(skip)]
    pub facts: Facts,
}

/// The fields from which neighbour states are inferred.
pub enum Facts {
    Hello { heard: Vec<RouterId>, dead: Duration },
    Dbd { init: bool, more: bool, sequence: u32 },
    None,
}

#[derive(Serialize)]
struct KeyNames {
    short: String,
    long: String,
}

#[derive(Serialize)]
pub struct Instance {
    pub key: u32,
    pub stamp: Stamp,
    checksum: u16,
    body: Rows,
}

impl Contents {
    /// The number of a packet's fields, given the `rows` of its envelope.
    pub fn fields_of(&mut self, decoded: &Decoded, mut rows: Rows, cast: &Cast) -> u32 {
        let packet = &decoded.packet;
        rows.extend([
            ("Router ID", packet.router_id.to_string()),
            ("Area", packet.area.to_string()),
            ("Auth", decoded.auth.name().into()),
        ]);
        if !decoded.checksum_ok {
            rows.push(("Checksum", "wrong".into()));
        }
        match &packet.body {
            PacketBody::Hello(hello) => rows.extend(hello_rows(hello)),
            PacketBody::Dbd(dbd) => rows.extend(dbd_rows(dbd)),
            _ => {}
        }
        self.fields.number(rows, |rows| {
            let (gist, facts) = gist(&packet.body, cast);
            Fields { gist, rows: rows.clone(), facts }
        })
    }

    pub fn fields_of_malformed(&mut self, rows: Rows) -> u32 {
        let plain =
            |rows: &Rows| Fields { gist: String::new(), rows: rows.clone(), facts: Facts::None };
        self.fields.number(rows, plain)
    }

    /// The number and the age of each LSA that a packet carries or names, one after the other.
    pub fn lsas_of(&mut self, body: &PacketBody, cast: &Cast) -> Vec<u32> {
        let mut entry = |header: LsaHeader, lsa: Option<&Lsa>| {
            [self.instance(header, lsa, cast), header.age.seconds().into()]
        };
        match body {
            PacketBody::Hello(_) => Vec::new(),
            PacketBody::Dbd(Dbd { headers, .. }) | PacketBody::Ack(headers) => {
                headers.iter().flat_map(|&header| entry(header, None)).collect()
            }
            PacketBody::Request(keys) => {
                keys.iter().flat_map(|&key| entry(LsaHeader::bare(key, Stamp::ANY), None)).collect()
            }
            PacketBody::Update(lsas) => {
                lsas.iter().flat_map(|lsa| entry(lsa.header(), Some(lsa))).collect()
            }
        }
    }

    fn instance(&mut self, header: LsaHeader, lsa: Option<&Lsa>, cast: &Cast) -> u32 {
        let LsaHeader { key, stamp, checksum, .. } = header;
        let number = self.lsas.number((key, stamp, checksum), |_| {
            let key = self.keys.number(key, |&key| key_names(key, cast));
            Instance { key, stamp, checksum, body: Vec::new() }
        });
        let body = &mut self.lsas.values[number as usize].body;
        if let Some(lsa) = lsa.filter(|_| body.is_empty()) {
            *body = body_rows(lsa, cast);
        }
        number
    }
}

fn key_names(key: LsaKey, cast: &Cast) -> KeyNames {
    let origin = cast.name_of(key.origin);
    match key.kind {
        LsaKind::ROUTER => KeyNames { long: format!("router-LSA of {origin}"), short: origin },
        kind => KeyNames {
            short: format!("{kind} {}", key.id_address()),
            long: format!("{kind}-LSA {} of {origin}", key.id_address()),
        },
    }
}

fn gist(body: &PacketBody, cast: &Cast) -> (String, Facts) {
    match body {
        PacketBody::Hello(Hello { neighbours, dead_interval, designated, .. }) => {
            let names = match neighbours.len() {
                0 => "nobody".into(),
                1..=3 => joined(neighbours.iter().map(|&id| cast.name_of(id))),
                many => format!("{many} routers"),
            };
            let elected = match designated.is_unspecified() {
                true => String::new(),
                false => format!("; DR {}", cast.name_at(*designated)),
            };
            let dead = Duration::from_secs((*dead_interval).into());
            (format!("(hears {names}{elected})"), Facts::Hello { heard: neighbours.clone(), dead })
        }
        PacketBody::Dbd(dbd @ Dbd { init, more, sequence, .. }) => {
            let facts = Facts::Dbd { init: *init, more: *more, sequence: *sequence };
            (format!("{} seq {sequence}", dbd_bits(dbd)).trim_start().into(), facts)
        }
        _ => (String::new(), Facts::None),
    }
}

fn hello_rows(hello: &Hello) -> Rows {
    vec![
        ("Mask", hello.mask.to_string()),
        ("Hello", format!("{} s", hello.hello_interval)),
        ("Dead", format!("{} s", hello.dead_interval)),
        ("Options", options(hello.options)),
        ("Priority", hello.priority.to_string()),
        ("DR", hello.designated.to_string()),
        ("Backup", hello.backup.to_string()),
        ("Neighbours", or_none(joined(hello.neighbours.iter().map(RouterId::to_string)))),
    ]
}

fn dbd_rows(dbd: &Dbd) -> Rows {
    vec![
        ("MTU", dbd.mtu.to_string()),
        ("Options", options(dbd.options)),
        ("Bits", or_none(dbd_bits(dbd))),
        ("Sequence", dbd.sequence.to_string()),
    ]
}

fn body_rows(lsa: &Lsa, cast: &Cast) -> Rows {
    match lsa.body() {
        Ok(Body::Router { flags, links }) => {
            let known = [
                (RouterFlags::BORDER, "B"),
                (RouterFlags::BOUNDARY, "E"),
                (RouterFlags::VIRTUAL, "V"),
                (RouterFlags::TRANSLATOR, "Nt"),
            ];
            let flags =
                ("Bits", or_none(set_bits(known.map(|(bit, name)| (flags.has(bit), name)))));
            [flags].into_iter().chain(links.iter().map(|link| link_row(link, cast))).collect()
        }
        Ok(Body::Network { mask, routers }) => vec![
            ("Mask", mask.to_string()),
            ("Attached", joined(routers.iter().map(|&id| cast.name_of(id)))),
        ],
        Ok(Body::Summary { mask, metric }) => {
            vec![("Mask", mask.to_string()), ("Metric", metric.to_string())]
        }
        Ok(Body::External(external)) => vec![
            ("Mask", external.mask.to_string()),
            ("Metric", format!("{}, type {}", external.metric, 1 + u8::from(external.type2))),
            ("Forward to", external.forwarding.to_string()),
            ("Tag", external.tag.to_string()),
        ],
        Ok(Body::Other(bytes)) => vec![("Body", format!("{} bytes", bytes.len()))],
        Err(error) => vec![("Malformed", error.to_string())],
    }
}

fn link_row(link: &RouterLink, cast: &Cast) -> (&'static str, String) {
    let (name, far) = match link.kind {
        LinkKind::POINT_TO_POINT => ("Link to", cast.name_of(link.id.into())),
        LinkKind::VIRTUAL => ("Virtual to", cast.name_of(link.id.into())),
        LinkKind::TRANSIT => ("Transit", format!("DR {}", link.id)),
        LinkKind::STUB => ("Stub", network(link.id, link.data)),
        LinkKind(other) => ("Link", format!("{} of type {other}", link.id)),
    };
    (name, format!("{far}, cost {}", link.metric))
}

fn network(address: Ipv4Addr, mask: Ipv4Addr) -> String {
    Ipv4Net::with_netmask(address, mask)
        .map_or_else(|_| format!("{address} mask {mask}"), |network| network.to_string())
}

fn dbd_bits(dbd: &Dbd) -> String {
    set_bits([(dbd.init, "I"), (dbd.more, "M"), (dbd.master, "MS")])
}

fn options(options: Options) -> String {
    let known = [
        (Options::OPAQUE, "O"),
        (Options::LLS, "L"),
        (Options::NSSA, "N"),
        (Options::EXTERNAL, "E"),
    ];
    format!("{:#04x} {}", options.0, set_bits(known.map(|(bit, name)| (options.has(bit), name))))
}

fn set_bits<const N: usize>(bits: [(bool, &str); N]) -> String {
    bits.iter().filter(|(set, _)| *set).map(|&(_, name)| name).collect::<Vec<_>>().join(" ")
}

fn joined(names: impl Iterator<Item = String>) -> String {
    names.collect::<Vec<_>>().join(", ")
}

fn or_none(text: String) -> String {
    if text.is_empty() { "none".into() } else { text }
}
