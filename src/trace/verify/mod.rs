//! Judges a capture against the model, in one pass and in bounded memory.
//!
//! `network` finds the routers and who hears whom. Hellos and DBDs are fed to shadows of the
//! kernel, in `handshake`. For LSAs, `knowledge` keeps what the capture proves of each router, the
//! other modules recognise what it then did, and `conduct` asks the kernel which amendments, if
//! any, make it do the same. No packet comment is read.

mod adjacency;
mod ahead;
mod bench;
mod conduct;
mod damage;
mod debts;
mod diagnosis;
mod findings;
mod flooding;
mod handshake;
mod hellos;
mod knowledge;
mod network;
mod origination;
mod requests;
mod rivalry;
mod upkeep;
mod verdict;
mod watching;

pub use verdict::{Evidence, Finding, RouterVerdict, Verdict, with_names};

use super::capture::{CaptureError, CaptureReader, Datagram, Envelope, Summary, counted};
use crate::base::{RouterId, Time};
use crate::wire::{Decoded, PacketBody};
use ahead::{Contents, Prepared};
use conduct::Conduct;
use diagnosis::Ending;
use findings::{Doubt, Findings, Habits, Pending, Unknown};
use knowledge::{Catalogue, Key};
use network::{At, Network};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

/// A packet was judged, whatever the outcome, or here is why not.
type Judgement = Result<(), Unknown>;

/// With so many signs of loss anywhere, no link is taken to be free of it.
const WIDESPREAD_LOSS: u64 = 3;

pub fn verify(reader: &mut CaptureReader) -> Result<Verdict, CaptureError> {
    Verifier::default().run(reader)
}

/// Why the routers in a capture of a network that has not converged do not get on.
pub fn diagnose(capture: &Path) -> Result<Vec<Finding>, CaptureError> {
    let verifier = Verifier { stuck: true, ..Verifier::default() };
    Ok(verifier.run(&mut CaptureReader::open(capture)?)?.diagnoses)
}

#[derive(Default)]
struct Verifier {
    /// The packet in hand.
    at: At,
    latest: Time,
    net: Network,
    catalogue: Catalogue,
    rivalries: FxHashMap<Key, rivalry::Rivalry>,
    kernel: handshake::Kernel,
    findings: Findings,
    damage: damage::Damage,
    /// Whether every LSA of the packet in hand has a right checksum.
    lsas_intact: bool,
    judged: u64,
    /// The network is known not to have converged.
    stuck: bool,
    /// Rows added since the last sweep, and where that was.
    grown: usize,
    swept: At,
    /// Deliveries have been dropped to save memory, and until then may be missed.
    forgetful_until: Time,
    /// When all was last forgotten.
    resumed: Time,
}

impl Verifier {
    fn run(mut self, reader: &mut CaptureReader) -> Result<Verdict, CaptureError> {
        ahead::for_each(reader, |packet| self.take(packet))?;
        self.finish(reader)
    }

    fn take(&mut self, &Prepared { envelope, ref contents }: &Prepared) {
        self.at = At { frame: envelope.frame, time: envelope.time };
        self.check_order();
        let judgement = match contents {
            Contents::Whole { decoded, lsas_intact } => {
                self.lsas_intact = *lsas_intact;
                self.judge(&envelope, decoded)
            }
            Contents::BadChecksum(bytes) => {
                Err(self.damaged_packet(&Datagram::new(envelope, bytes)))
            }
            Contents::Unreadable(bytes, error) => {
                Err(self.unreadable(&Datagram::new(envelope, bytes), error))
            }
        };
        match judgement {
            Ok(()) => self.judged += 1,
            Err(why) => self.findings.skip(why, self.at.frame),
        }
        self.sweep();
    }

    fn judge(&mut self, envelope: &Envelope, decoded: &Decoded) -> Judgement {
        let packet = &decoded.packet;
        let port =
            self.net.sender(envelope, packet.router_id, packet.area).ok_or(Unknown::Limit)?;
        let router = self.net.ports[port].router;
        self.check_dropped(router);
        self.check_silence(port);
        self.net.ports[port].last = self.at;
        let judgement = match &packet.body {
            PacketBody::Hello(hello) => {
                self.on_hello(port, envelope.destination, hello.clone(), decoded.auth)
            }
            body => self.judge_adjacent(port, envelope.destination, body),
        };
        self.net.routers[router].packets += 1;
        self.net.routers[router].judged += u64::from(judgement.is_ok());
        judgement
    }

    /// The packets that only adjacent routers exchange.
    fn judge_adjacent(
        &mut self,
        port: usize,
        to: std::net::Ipv4Addr,
        body: &PacketBody,
    ) -> Judgement {
        let mut recipients = self.net.recipients(port, to);
        if recipients.is_empty() && !to.is_multicast() {
            self.net.acquaint(port, to);
            recipients = self.net.recipients(port, to);
        }
        self.net.ports[port].pace.unelected.get_or_insert(0);
        for &view in &recipients {
            self.speak(view, self.at.time);
            self.net.views[view].adjacency.direct |= !to.is_multicast();
        }
        // Of a router that has changed its ID or address, the present one is meant.
        let latest = recipients.iter().copied().max_by_key(|&view| self.net.other(view).last);
        match body {
            PacketBody::Hello(_) => Ok(()),
            PacketBody::Dbd(dbd) => self.on_dbd(latest.ok_or(Unknown::Alone)?, dbd),
            PacketBody::Request(keys) => self.on_request(latest.ok_or(Unknown::Alone)?, keys),
            PacketBody::Update(lsas) => self.on_update(port, to.into(), &recipients, lsas),
            PacketBody::Ack(headers) => self.on_ack(port, &recipients, headers),
        }
    }

    /// Puts a conduct to the kernel: it needs amendments, or it is a violation.
    fn accuse(
        &mut self,
        conduct: Conduct,
        at: At,
        port: usize,
        neighbour: Option<RouterId>,
        doubt: Doubt,
        text: String,
    ) {
        let ((code, line), port) = (conduct.name_and_line(), &self.net.ports[port]);
        if self.findings.explanation(conduct).is_some() {
            return self.net.routers[port.router].habits.show(conduct, doubt, at.frame, || text);
        }
        let mut violation = Pending::violation(code, line, at, port, text).unless(doubt);
        violation.finding.neighbor = neighbour;
        self.findings.violate(violation);
    }

    fn accuse_on(&mut self, conduct: Conduct, at: At, view: usize, doubt: Doubt, text: String) {
        let (port, neighbour) = (self.net.views[view].port, self.net.other(view).id);
        self.accuse(conduct, at, port, Some(neighbour), doubt, text);
    }

    /// Reckons all that is still open at the end of a recording.
    fn close(&mut self) {
        for view in 0..self.net.views.len() {
            self.settle(view, Ending::Capture);
            if view < network::reverse(view) {
                self.examine(view, Ending::Capture);
            }
        }
        (0..self.net.routers.len()).for_each(|router| self.check_dropped(router));
    }

    /// The verdict on a capture that `reader` has read to its end.
    fn finish(mut self, reader: &CaptureReader) -> Result<Verdict, CaptureError> {
        let capture = reader.finish()?;
        self.close();
        (0..self.net.links.len()).for_each(|link| self.examine_strangers(link));
        self.report_damage();
        let mut warnings = capture.warnings();
        let (violations, diagnoses) = self.weigh(reader, &capture, &mut warnings);
        let lossy = self.net.links.iter().any(|link| link.losses > 0) || has_gaps(&capture);
        let routers = self.net.routers.iter_mut().map(|router| {
            let contrary = router.habits.conclude(lossy, &mut self.findings);
            let Habits { amendments, evidence, .. } = std::mem::take(&mut router.habits);
            let (router_id, packets, judged) = (router.id, router.packets, router.judged);
            RouterVerdict { router_id, amendments, evidence, contrary, packets, judged }
        });
        let mut routers: Vec<_> = routers.collect();
        routers.sort_by_key(|router| router.router_id);
        Ok(Verdict {
            violations,
            diagnoses,
            routers,
            neighbors: self.neighbors(),
            packets: capture.ospf,
            judged: self.judged,
            not_judged: self.findings.not_judged(),
            omitted: self.findings.omitted,
            warnings,
            capture,
        })
    }

    /// The violations and diagnoses that neither loss, gaps nor a diagnosed cause explains.
    fn weigh(
        &mut self,
        reader: &CaptureReader,
        capture: &Summary,
        warnings: &mut Vec<String>,
    ) -> (Vec<Finding>, Vec<Finding>) {
        let losses: u64 = self.net.links.iter().map(|link| link.losses).sum();
        let stands = |one: &Pending| match one.doubt {
            Doubt::None => true,
            _ if has_gaps(capture) => false,
            Doubt::Gaps => true,
            Doubt::Loss => {
                losses < WIDESPREAD_LOSS && self.net.links[one.link as usize].losses == 0
            }
        };
        let Findings { violations, diagnoses, .. } = &mut self.findings;
        let withheld =
            violations.iter().filter(|one| one.doubt == Doubt::Gaps && !stands(one)).count();
        if withheld > 0 {
            let count = counted(withheld as u64, "possible violation");
            warnings
                .push(format!("{count} not judged, since the frames missed could be the cause"));
        }
        diagnoses.retain(stands);
        let causes = Causes::among(diagnoses, &["unacknowledged-lsa"]);
        diagnoses.retain(|one| one.finding.code != "unacknowledged-lsa" || !causes.explain(one));
        let mut told = FxHashSet::default();
        diagnoses.retain(|one| {
            one.finding.code != "duplicate-router-id" || told.insert(one.finding.router)
        });
        let causes = Causes::among(diagnoses, &[]);
        violations.retain(|one| stands(one) && !causes.explain(one));
        let [violations, diagnoses] = [violations, diagnoses].map(|pending| {
            pending.sort_by_key(|one| one.finding.frame);
            let name = |one: Pending| Finding { link: reader.link_name(one.link), ..one.finding };
            pending.drain(..).map(name).collect()
        });
        (violations, diagnoses)
    }
}

fn has_gaps(capture: &Summary) -> bool {
    capture.dropped > 0 || capture.incomplete > 0
}

/// What has been diagnosed, to keep its symptoms out of the verdict.
#[derive(Default)]
struct Causes {
    pairs: FxHashSet<(u32, RouterId, Option<RouterId>)>,
    shared_ids: FxHashSet<RouterId>,
}

impl Causes {
    fn among(diagnoses: &[Pending], except: &[&str]) -> Self {
        let mut causes = Self::default();
        for Pending { finding, link, .. } in diagnoses {
            if finding.code == "duplicate-router-id" {
                causes.shared_ids.insert(finding.router);
            } else if !except.contains(&finding.code) {
                causes.pairs.insert((*link, finding.router, finding.neighbor));
                causes
                    .pairs
                    .extend(finding.neighbor.map(|other| (*link, other, Some(finding.router))));
            }
        }
        causes
    }

    fn explain(&self, symptom: &Pending) -> bool {
        let Finding { router, neighbor, .. } = symptom.finding;
        let mut involved = [Some(router), neighbor].into_iter().flatten();
        let damaged = |id| self.pairs.contains(&(symptom.link, id, None));
        involved
            .any(|id| self.shared_ids.contains(&id) || symptom.doubt != Doubt::None && damaged(id))
            || symptom.doubt != Doubt::None
                && self.pairs.contains(&(symptom.link, router, neighbor))
    }
}
