//! One packet of a capture as `decode` lists it: a line of text, or a JSON object.

use super::capture::Datagram;
use crate::base::{AreaId, LsaHeader, LsaKey, RouterId};
use crate::wire::{
    self, Body, Dbd, Hello, LSA_HEADER_LEN, Lsa, LsaPool, PACKET_HEADER_LEN, PacketBody, PacketType,
};
use serde::Serialize;
use serde_json::{Value, json};
use std::fmt::{self, Display};
use std::net::Ipv4Addr;

/// How many LSAs a line of text names before it only counts the rest.
const NAMED: usize = 4;

#[derive(Serialize)]
pub struct Listing {
    frame: u64,
    time: f64,
    /// The link's name, which only the capture's reader knows.
    pub link: String,
    source: Ipv4Addr,
    destination: Ipv4Addr,
    /// This and the next three are null where too little of the packet is there to tell.
    #[serde(rename = "type")]
    packet_type: Option<PacketType>,
    router_id: Option<RouterId>,
    area: Option<AreaId>,
    checksum_ok: Option<bool>,
    /// The scheme alone: a password stays out of every listing.
    auth: Option<&'static str>,
    length: usize,
    #[serde(flatten)]
    fields: Option<Fields>,
    lsas: Vec<ListedLsa>,
    #[serde(skip_serializing_if = "Option::is_none")]
    comment: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip)]
    text: String,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Fields {
    Hello {
        mask: Ipv4Addr,
        hello_interval: u16,
        dead_interval: u32,
        options: u8,
        priority: u8,
        designated: Ipv4Addr,
        backup: Ipv4Addr,
        neighbors: Vec<RouterId>,
    },
    Dbd {
        mtu: u16,
        options: u8,
        init: bool,
        more: bool,
        master: bool,
        sequence: u32,
    },
}

#[derive(Serialize)]
struct ListedLsa {
    #[serde(rename = "type")]
    kind: u8,
    id: Ipv4Addr,
    adv_router: RouterId,
    #[serde(flatten)]
    instance: Option<Instance>,
    #[serde(flatten)]
    contents: Option<Contents>,
}

#[derive(Serialize)]
struct Instance {
    seq: String,
    age: u16,
    checksum: u16,
    length: u16,
}

#[derive(Serialize)]
struct Contents {
    checksum_ok: bool,
    body: Value,
}

impl Listing {
    /// `detailed` adds the fields that only JSON shows.
    pub fn new(datagram: &Datagram, detailed: bool, pool: &mut LsaPool) -> Self {
        let (envelope, payload) = (&datagram.envelope, datagram.payload);
        let quad = |at: usize| payload.get(at..)?.first_chunk().copied().map(u32::from_be_bytes);
        let mut listing = Self {
            frame: envelope.frame,
            time: envelope.time.as_secs_f64(),
            link: String::new(),
            source: envelope.source,
            destination: envelope.destination,
            packet_type: payload.get(1).copied().and_then(PacketType::from_number),
            router_id: quad(4).map(RouterId),
            area: quad(8).map(AreaId),
            checksum_ok: None,
            auth: None,
            length: envelope.length,
            fields: None,
            lsas: Vec::new(),
            comment: datagram.comment(),
            error: None,
            text: String::new(),
        };
        match wire::decode(payload, pool) {
            Ok(decoded) => {
                listing.checksum_ok = Some(decoded.checksum_ok);
                listing.auth = Some(decoded.auth.name());
                listing.text = describe(&decoded.packet.body);
                if detailed {
                    listing.add_fields(decoded.packet.body);
                }
            }
            Err(error) => {
                listing.lsas = whole_headers(listing.packet_type, payload, pool);
                listing.error = Some(match datagram.is_snapped() {
                    true => format!(
                        "the snap length kept {} of its {} bytes",
                        payload.len(),
                        envelope.length
                    ),
                    false => format!("malformed: {error}"),
                });
            }
        }
        listing
    }

    fn add_fields(&mut self, body: PacketBody) {
        self.lsas = listed(&body);
        self.fields = match body {
            PacketBody::Hello(hello) => Some(Fields::Hello {
                mask: hello.mask,
                hello_interval: hello.hello_interval,
                dead_interval: hello.dead_interval,
                options: hello.options.0,
                priority: hello.priority,
                designated: hello.designated,
                backup: hello.backup,
                neighbors: hello.neighbours,
            }),
            PacketBody::Dbd(Dbd { mtu, options, init, more, master, sequence, .. }) => {
                Some(Fields::Dbd { mtu, options: options.0, init, more, master, sequence })
            }
            _ => None,
        };
    }
}

fn listed(body: &PacketBody) -> Vec<ListedLsa> {
    match body {
        PacketBody::Hello(_) => Vec::new(),
        PacketBody::Dbd(Dbd { headers, .. }) | PacketBody::Ack(headers) => {
            headers.iter().map(ListedLsa::of_header).collect()
        }
        PacketBody::Request(keys) => keys.iter().map(ListedLsa::of_key).collect(),
        PacketBody::Update(lsas) => lsas.iter().map(ListedLsa::of_lsa).collect(),
    }
}

/// The LSA headers that a short or malformed packet holds whole. They are read by way of a
/// well-formed packet made of them.
fn whole_headers(kind: Option<PacketType>, payload: &[u8], pool: &mut LsaPool) -> Vec<ListedLsa> {
    let length_at =
        |bytes: &[u8], at: usize| usize::from(bytes[at]) << 8 | usize::from(bytes[at + 1]);
    let (skip, size, read_as) = match kind.filter(|_| payload.len() >= PACKET_HEADER_LEN) {
        None | Some(PacketType::Hello) => return Vec::new(),
        Some(PacketType::Dbd) => (8, LSA_HEADER_LEN, PacketType::Ack),
        Some(PacketType::Request) => (0, 12, PacketType::Request),
        Some(PacketType::Update) => (4, LSA_HEADER_LEN, PacketType::Ack),
        Some(PacketType::Ack) => (0, LSA_HEADER_LEN, PacketType::Ack),
    };
    let stated = &payload[..length_at(payload, 2).min(payload.len())];
    let (mut made, mut at) = (payload[..PACKET_HEADER_LEN].to_vec(), PACKET_HEADER_LEN + skip);
    while let Some(entry) = stated.get(at..at + size) {
        made.extend(entry);
        at += if kind == Some(PacketType::Update) { length_at(entry, 18).max(size) } else { size };
    }
    let length = made.len() as u16;
    made[1] = read_as as u8;
    made[2..4].copy_from_slice(&length.to_be_bytes());
    wire::decode(&made, pool).map(|decoded| listed(&decoded.packet.body)).unwrap_or_default()
}

impl ListedLsa {
    fn of_key(key: &LsaKey) -> Self {
        let (kind, id, adv_router) = (key.kind.0, key.id_address(), key.origin);
        Self { kind, id, adv_router, instance: None, contents: None }
    }

    fn of_header(header: &LsaHeader) -> Self {
        let &LsaHeader { checksum, length, .. } = header;
        let (seq, age) = (header.stamp.to_string(), header.age.seconds());
        Self {
            instance: Some(Instance { seq, age, checksum, length }),
            ..Self::of_key(&header.key)
        }
    }

    fn of_lsa(lsa: &Lsa) -> Self {
        let contents = Contents { checksum_ok: lsa.checksum_ok(), body: body_json(lsa) };
        Self { contents: Some(contents), ..Self::of_header(&lsa.header()) }
    }
}

fn body_json(lsa: &Lsa) -> Value {
    match lsa.body() {
        Ok(Body::Router { flags, links }) => {
            let links = links.iter().map(|link| {
                json!({"type": link.kind.0, "id": link.id, "data": link.data, "metric": link.metric})
            });
            json!({"flags": flags.0, "links": links.collect::<Value>()})
        }
        Ok(Body::Network { mask, routers }) => json!({"mask": mask, "routers": routers}),
        Ok(Body::Summary { mask, metric }) => json!({"mask": mask, "metric": metric}),
        Ok(Body::External(route)) => json!({
            "mask": route.mask,
            "metric": route.metric,
            "metric_type": 1 + u8::from(route.type2),
            "forwarding": route.forwarding,
            "tag": route.tag,
        }),
        Ok(Body::Other(_)) | Err(_) => Value::Null,
    }
}

impl Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frame, time, link, source, destination, text, .. } = self;
        let router = self.router_id.map_or("?".into(), |id| id.to_string());
        let name = self.packet_type.map_or("?", PacketType::name);
        write!(f, "{frame:>6} {time:>11.6}  {link:<11}  {router:<15} ")?;
        write!(f, "{source:>15} > {destination:<15} {name:<7} {text}")?;
        if let Some(area) = self.area.filter(|&area| area != AreaId::BACKBONE) {
            write!(f, "; area {area}")?;
        }
        if let Some(auth) = self.auth.filter(|&auth| auth != "none") {
            write!(f, "; auth {auth}")?;
        }
        if self.checksum_ok == Some(false) {
            f.write_str(" [bad checksum]")?;
        }
        if let Some(error) = &self.error {
            write!(f, "[{error}]")?;
        }
        self.comment.as_ref().map_or(Ok(()), |comment| write!(f, "  # {comment}"))
    }
}

/// A packet's contents in a few words.
pub fn describe(body: &PacketBody) -> String {
    match body {
        PacketBody::Hello(hello) => describe_hello(hello),
        PacketBody::Dbd(dbd) => {
            let headers = super::capture::counted(dbd.headers.len() as u64, "header");
            format!(
                "{} sequence {}, MTU {}, {headers}",
                dbd_bits(dbd.init, dbd.more, dbd.master),
                dbd.sequence,
                dbd.mtu
            )
        }
        PacketBody::Request(keys) => some_of(keys.iter().map(LsaKey::to_string)),
        PacketBody::Update(lsas) => some_of(lsas.iter().map(|lsa| {
            instance(&lsa.header()) + if lsa.checksum_ok() { "" } else { " [bad LSA checksum]" }
        })),
        PacketBody::Ack(headers) => some_of(headers.iter().map(instance)),
    }
}

fn describe_hello(hello: &Hello) -> String {
    let heard = some_of(hello.neighbours.iter().map(RouterId::to_string));
    let mut text = format!("{}/{} s, hears {heard}", hello.hello_interval, hello.dead_interval);
    for (role, address) in [("DR", hello.designated), ("BDR", hello.backup)] {
        if !address.is_unspecified() {
            text += &format!("; {role} {address}");
        }
    }
    text
}

/// Such as `[I M MS]`.
pub fn dbd_bits(init: bool, more: bool, master: bool) -> String {
    let bits = [(init, "I"), (more, "M"), (master, "MS")];
    format!("[{}]", bits.iter().filter(|bit| bit.0).map(|bit| bit.1).collect::<Vec<_>>().join(" "))
}

/// Such as `router-LSA 10.255.0.1 0x80000002`.
pub fn instance(header: &LsaHeader) -> String {
    let flushed = if header.age.is_max() { " at MaxAge" } else { "" };
    format!("{} {}{flushed}", header.key, header.stamp)
}

fn some_of(items: impl ExactSizeIterator<Item = String>) -> String {
    let count = items.len();
    let named = items.take(NAMED).collect::<Vec<_>>().join(", ");
    match count {
        0 => "none".into(),
        1..=NAMED => named,
        _ => format!("{named} and {} more", count - NAMED),
    }
}
