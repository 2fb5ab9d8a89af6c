//! The event trace: one JSON object a line, for each step of each router's kernel.

use super::append::Appender;
use crate::base::{LsaHeader, RouterId};
use crate::model::{
    Amendments, Description, Line, Message, Outgoing, Peer, Process, State, Target,
};
use crate::router::{Event, Router};
use crate::wire::{Lsa, PacketType};
use serde::Serialize;
use std::fs::File;
use std::io;
use std::net::Ipv4Addr;

/// Raised when a field changes its meaning or goes. Adding one leaves it as it is.
const VERSION: u32 = 1;

pub struct EventWriter {
    file: Appender,
    waiting: Vec<u8>,
}

impl EventWriter {
    pub fn new(file: File) -> Self {
        Self { file: Appender::new(file), waiting: Vec::new() }
    }

    /// Adds an event of `router`, which is the node called `node`.
    pub fn write(&mut self, node: &str, router: &Router, event: &Event) -> io::Result<()> {
        let interface = |peer: &Peer| router.port_name(peer.port);
        let record = Record {
            version: VERSION,
            time: event.time.as_secs_f64(),
            node,
            router_id: router.node().id,
            model: if event.line.simple { "simple" } else { "detailed" },
            branch: event.line.into(),
            via: event.via.map(Branch::from),
            amendments: event.amendments,
            consumed: event.consumed.as_ref().map(|(peer, message)| Consumed {
                interface: interface(peer),
                from: peer.id,
                message: message.into(),
            }),
            sent: event.sent.iter().map(|outgoing| Sent::new(router, outgoing)).collect(),
            states: (event.states.iter())
                .map(|(peer, from, to)| Change {
                    interface: interface(peer),
                    neighbor: peer.id,
                    from: state_name(*from),
                    to: state_name(*to),
                })
                .collect(),
        };
        serde_json::to_writer(&mut self.waiting, &record)?;
        self.waiting.push(b'\n');
        self.file.offer(&mut self.waiting)
    }

    /// After a failure the file ends on a whole line, and every later write gives the same error.
    pub fn flush(&mut self) -> io::Result<()> {
        self.file.flush(&mut self.waiting)
    }
}

impl Drop for EventWriter {
    fn drop(&mut self) {
        // Whoever wants the error calls `flush` first.
        let _ = self.flush();
    }
}

#[derive(Serialize)]
struct Record<'a> {
    version: u32,
    time: f64,
    node: &'a str,
    router_id: RouterId,
    model: &'static str,
    #[serde(flatten)]
    branch: Branch,
    via: Option<Branch>,
    amendments: Amendments,
    consumed: Option<Consumed<'a>>,
    sent: Vec<Sent<'a>>,
    states: Vec<Change<'a>>,
}

#[derive(Serialize)]
struct Branch {
    process: Process,
    line: u8,
    guard: &'static str,
}

impl From<Line> for Branch {
    fn from(line: Line) -> Self {
        Self { process: line.process, line: line.number, guard: line.guard() }
    }
}

#[derive(Serialize)]
struct Consumed<'a> {
    interface: &'a str,
    from: RouterId,
    #[serde(flatten)]
    message: Contents<'a>,
}

#[derive(Serialize)]
struct Sent<'a> {
    interface: &'a str,
    to: String,
    process: Process,
    line: u8,
    #[serde(flatten)]
    message: Contents<'a>,
}

impl<'a> Sent<'a> {
    fn new(router: &'a Router, outgoing: &'a Outgoing<Lsa>) -> Self {
        let to = match outgoing.target {
            Target::All => "all".into(),
            Target::Designated => "designated".into(),
            Target::Neighbour(id) => id.to_string(),
        };
        let (interface, message) = (router.port_name(outgoing.port), (&outgoing.message).into());
        Self { interface, to, process: outgoing.line.process, line: outgoing.line.number, message }
    }
}

#[derive(Serialize)]
struct Change<'a> {
    interface: &'a str,
    neighbor: RouterId,
    from: String,
    to: String,
}

fn state_name(state: Option<State>) -> String {
    state.map_or("Down".into(), |state| state.to_string())
}

#[derive(Serialize)]
struct Contents<'a> {
    #[serde(rename = "type")]
    packet_type: PacketType,
    #[serde(skip_serializing_if = "Option::is_none")]
    neighbors: Option<&'a [RouterId]>,
    #[serde(flatten)]
    bits: Option<Bits>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lsas: Option<Vec<Named>>,
}

#[derive(Serialize)]
struct Bits {
    sequence: u32,
    init: bool,
    more: bool,
    master: bool,
}

/// An LSA under the names that `decode --json` uses.
#[derive(Serialize)]
struct Named {
    #[serde(rename = "type")]
    kind: u8,
    id: Ipv4Addr,
    adv_router: RouterId,
    #[serde(skip_serializing_if = "Option::is_none")]
    seq: Option<String>,
}

impl<'a> From<&'a Message<Lsa>> for Contents<'a> {
    fn from(message: &'a Message<Lsa>) -> Self {
        let stamped = !matches!(message, Message::Request(_));
        let name = |LsaHeader { key, stamp, .. }| Named {
            kind: key.kind.0,
            id: key.id_address(),
            adv_router: key.origin,
            seq: stamped.then(|| stamp.to_string()),
        };
        let all = |headers: &[LsaHeader]| Some(headers.iter().copied().map(name).collect());
        let of = |packet_type, lsas| Self { packet_type, neighbors: None, bits: None, lsas };
        match message {
            Message::Hello(heard) => Self { neighbors: Some(heard), ..of(PacketType::Hello, None) },
            Message::Description(dbd) => {
                let Description { sequence, init, more, master, .. } = *dbd;
                let bits = Some(Bits { sequence, init, more, master });
                Self { bits, ..of(PacketType::Dbd, all(&dbd.headers)) }
            }
            Message::Request(headers) => of(PacketType::Request, all(headers)),
            Message::Update(lsas) => {
                of(PacketType::Update, Some(lsas.iter().map(Lsa::header).map(name).collect()))
            }
            Message::Ack(headers) => of(PacketType::Ack, all(headers)),
        }
    }
}
