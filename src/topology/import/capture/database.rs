//! The link-state database that a capture leaves, and what its Hellos add.

use crate::base::{AreaId, LsaKey, LsaKind, Options, RouterId, Time};
use crate::topology::draft::within;
use crate::topology::import::notes::Notes;
use crate::topology::limits;
use crate::topology::problem::{Position, Problem, Result};
use crate::trace::capture::{CaptureReader, Datagram};
use crate::wire::{self, AuthField, Body, Hello, Lsa, LsaPool, PacketBody};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::Ipv4Addr;
use std::time::Duration;

/// Routers that are shut down flush their LSAs. If the capture ends this soon after the first
/// flush, it shows the network being dismantled, and what counts is the time before.
const SHUTDOWN: Duration = Duration::from_secs(10);
const MOST_LSAS: usize = 2 * limits::EXTERNALS;

/// An AS-external-LSA is filed under the backbone.
type Place = (AreaId, LsaKey);

/// What a router's last Hello on an interface said.
#[derive(Clone, Copy)]
pub struct Greeting {
    pub mask: Ipv4Addr,
    pub priority: u8,
}

#[derive(Default)]
pub struct Database {
    lsas: BTreeMap<Place, Lsa>,
    /// Since the first flush of a router-LSA: when that was, and what each LSA was before it.
    undo: Option<(Time, BTreeMap<Place, Option<Lsa>>)>,
    /// What Database Descriptions listed.
    described: BTreeSet<Place>,
    pub greetings: BTreeMap<(RouterId, Ipv4Addr), Greeting>,
    /// As each area's Hellos have them.
    pub options: HashMap<AreaId, Options>,
    /// From the comments in our own captures.
    pub names: HashMap<RouterId, String>,
    /// How many LSAs were described and never sent.
    pub missing: usize,
}

impl Database {
    pub fn read(mut reader: CaptureReader, notes: &mut Notes) -> Result<Self> {
        let name = reader.name().to_owned();
        let failed = |error: crate::trace::capture::CaptureError| {
            Problem::new(error.to_string().replacen(&name, "it", 1))
        };
        let mut database = Self::default();
        while let Some(datagram) = reader.next_datagram().map_err(failed)? {
            database.take(&datagram, notes);
            let size =
                database.lsas.len().max(database.described.len()).max(database.greetings.len());
            within(size, MOST_LSAS, "LSAs", Position::default())?;
        }
        for warning in reader.finish().map_err(failed)?.warnings() {
            notes.changed(&warning, "");
        }
        database.close(notes);
        Ok(database)
    }

    fn take(&mut self, datagram: &Datagram, notes: &mut Notes) {
        let decoded = wire::decode(datagram.payload, &mut LsaPool::default()).ok();
        let Some(decoded) = decoded.filter(|decoded| decoded.checksum_ok) else {
            return notes.left_out("damaged packets", "");
        };
        let (router, area) = (decoded.packet.router_id, decoded.packet.area);
        if decoded.auth != AuthField::None {
            notes.left_out("authentication", "");
        }
        let place = |key: LsaKey| {
            (if key.kind == LsaKind::EXTERNAL { AreaId::BACKBONE } else { area }, key)
        };
        match decoded.packet.body {
            PacketBody::Hello(hello) => {
                self.greet(router, area, datagram.envelope.source, &hello, notes);
                self.names.extend(
                    datagram.comment().and_then(|text| sender(&text)).map(|name| (router, name)),
                );
            }
            PacketBody::Dbd(dbd) => {
                self.described.extend(dbd.headers.iter().map(|header| place(header.key)))
            }
            PacketBody::Update(lsas) => {
                for lsa in lsas.into_iter().filter(Lsa::checksum_ok) {
                    self.install(place(lsa.header().key), lsa, datagram.envelope.time);
                }
            }
            PacketBody::Request(_) | PacketBody::Ack(_) => {}
        }
    }

    fn greet(
        &mut self,
        router: RouterId,
        area: AreaId,
        source: Ipv4Addr,
        hello: &Hello,
        notes: &mut Notes,
    ) {
        self.options.insert(area, hello.options);
        let greeting = Greeting { mask: hello.mask, priority: hello.priority };
        let timers = (hello.hello_interval, hello.dead_interval);
        if self.greetings.insert((router, source), greeting).is_none() && timers != (1, 4) {
            notes.left_out(
                "the timers, which no LSA holds",
                &format!("hello {} s and dead {} s", timers.0, timers.1),
            );
        }
    }

    fn install(&mut self, place: Place, lsa: Lsa, now: Time) {
        let header = lsa.header();
        // After a flush the sequence numbers may begin again.
        let stands = |old: &Lsa| match old.header().age.is_max() {
            true => old.header().stamp == header.stamp,
            false => old.header().recency(&header).is_ge(),
        };
        if self.lsas.get(&place).is_some_and(stands) {
            return;
        }
        self.undo.take_if(|(since, _)| now.since(*since) > SHUTDOWN);
        if header.key.kind == LsaKind::ROUTER && header.age.is_max() {
            self.undo.get_or_insert((now, BTreeMap::new()));
        }
        let old = self.lsas.insert(place, lsa);
        if let Some((_, before)) = &mut self.undo {
            before.entry(place).or_insert(old);
        }
    }

    fn close(&mut self, notes: &mut Notes) {
        self.missing = self.described.iter().filter(|place| !self.lsas.contains_key(place)).count();
        if self.missing > 0 {
            notes
                .left_out(&format!("{} LSAs that were described and never sent", self.missing), "");
        }
        let before = self.undo.take().map(|(_, before)| before).unwrap_or_default();
        let stays_flushed = |place: &Place| {
            place.1.kind == LsaKind::ROUTER && self.lsas[place].header().age.is_max()
        };
        if before.keys().any(stays_flushed) {
            notes.changed(
                "the capture ends as routers shut down, so this is the network just before",
                "",
            );
            self.lsas.extend(before.into_iter().filter_map(|(place, old)| Some((place, old?))));
        }
        self.lsas.retain(|_, lsa| !lsa.header().age.is_max());
    }

    /// Every LSA of one kind, with its area and options.
    pub fn of_kind(&self, kind: LsaKind) -> impl Iterator<Item = (AreaId, LsaKey, Options, Body)> {
        let chosen = self.lsas.iter().filter(move |((_, key), _)| key.kind == kind);
        chosen.filter_map(|(&(area, key), lsa)| {
            Some((area, key, lsa.header().options, lsa.body().ok()?))
        })
    }

    pub fn kinds(&self) -> BTreeSet<LsaKind> {
        self.lsas.keys().map(|(_, key)| key.kind).collect()
    }
}

/// The node in a comment such as `r1 OSPF 16 send_hello`.
fn sender(comment: &str) -> Option<String> {
    let words: Vec<_> = comment.split(' ').collect();
    let is_line = |pair: &[&str]| {
        pair[0].bytes().all(|byte| byte.is_ascii_uppercase())
            && pair[1].trim_end_matches(';').parse::<u8>().is_ok()
    };
    let line = words.windows(2).rposition(is_line).filter(|&line| line > 0)?;
    Some(words[..line].join(" "))
}
