//! Collects what the shadows find, and weighs at the end what loss could explain.

use super::conduct::{Conduct, with_needs};
use super::network::{At, Port};
use super::verdict::{Evidence, Finding, NotJudged};
use crate::base::RouterId;
use crate::model::{Amendments, Line};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most violations, and the most diagnoses, that are listed.
const MOST_FINDINGS: usize = 10_000;
/// After this many occasions a habit is known, and is watched no longer.
const ENOUGH_OCCASIONS: u32 = 48;
/// Evidence that one lost packet could have forged counts on a lossy network from this much.
const ENOUGH_DESPITE_LOSS: u32 = 4;

/// What, besides a faulty router, could have made a capture look as it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Nothing: the packets that are there prove it.
    None,
    /// Frames that the capture missed.
    Gaps,
    /// Those, or a link that loses packets.
    Loss,
}

/// A finding whose link has yet to be named, and whose doubt to be settled.
pub struct Pending {
    pub finding: Finding,
    pub link: u32,
    pub doubt: Doubt,
}

impl Pending {
    pub fn new(code: &'static str, rfc: &'static str, at: At, port: &Port, text: String) -> Self {
        let finding = Finding {
            code,
            frame: at.frame,
            time: at.time.as_secs_f64(),
            link: String::new(),
            router: port.id,
            neighbor: None,
            message: text,
            process: None,
            line: None,
            rfc,
        };
        Self { finding, link: port.link, doubt: Doubt::None }
    }

    /// A departure from `line`.
    pub fn violation(code: &'static str, line: Line, at: At, port: &Port, text: String) -> Self {
        let mut pending = Self::new(code, line.rfc(), at, port, text);
        (pending.finding.process, pending.finding.line) = (Some(line.process), Some(line.number));
        pending
    }

    pub fn with(mut self, neighbour: RouterId) -> Self {
        self.finding.neighbor = Some(neighbour);
        self
    }

    pub fn unless(self, doubt: Doubt) -> Self {
        Self { doubt, ..self }
    }
}

/// How often a router did, and did not, show a conduct when it had the occasion.
#[derive(Default)]
struct Tally {
    sure: u32,
    /// Shown, if no packet was lost.
    unsure: u32,
    against: u32,
    first: Option<(u64, String)>,
}

/// What one router has shown of itself.
#[derive(Default)]
pub struct Habits {
    tallies: BTreeMap<Conduct, Tally>,
    pub evidence: Vec<Evidence>,
    pub amendments: Amendments,
}

impl Habits {
    pub fn is_known(&self, conduct: Conduct) -> bool {
        let occasions = |tally: &Tally| tally.sure + tally.unsure + tally.against;
        self.tallies.get(&conduct).is_some_and(|tally| occasions(tally) >= ENOUGH_OCCASIONS)
    }

    pub fn show(
        &mut self,
        conduct: Conduct,
        doubt: Doubt,
        frame: u64,
        how: impl FnOnce() -> String,
    ) {
        let tally = self.tallies.entry(conduct).or_default();
        let count = if doubt == Doubt::Loss { &mut tally.unsure } else { &mut tally.sure };
        *count = count.saturating_add(1).min(ENOUGH_OCCASIONS);
        if tally.first.as_ref().is_none_or(|(first, _)| frame < *first) {
            tally.first = Some((frame, how()));
        }
    }

    /// Counts an occasion on which the router did as the model does.
    pub fn refute(&mut self, conduct: Conduct) {
        let tally = self.tallies.entry(conduct).or_default();
        tally.against = (tally.against + 1).min(ENOUGH_OCCASIONS);
    }

    pub fn need(&mut self, set: Amendments, line: Line, frame: u64, how: impl Fn() -> String) {
        for amendment in set.iter() {
            if self.evidence.iter().all(|known| known.amendment != amendment) {
                let (Line { process, number: line, .. }, row) = (line, amendment.description());
                let (rfc, model, observed) = (row.rfc, row.model, how());
                self.evidence.push(Evidence {
                    amendment,
                    frame,
                    process,
                    line,
                    rfc,
                    observed,
                    model,
                });
                self.amendments = with_needs(self.amendments.with(amendment));
            }
        }
    }

    /// Adds what its habits need, and gives what they speak against.
    pub fn conclude(&mut self, lossy: bool, findings: &mut Findings) -> Amendments {
        let mut contrary = Vec::new();
        for (conduct, tally) in std::mem::take(&mut self.tallies) {
            let Some(set) = findings.explanation(conduct) else { continue };
            let counts = !lossy || tally.unsure >= ENOUGH_DESPITE_LOSS;
            // A packet that crosses another can hide a habit, but cannot forge a sure sign of it.
            let shown = 3 * tally.sure + if counts { tally.unsure } else { 0 };
            match tally.first.filter(|_| shown > tally.against) {
                Some((frame, how)) => {
                    self.need(set, conduct.name_and_line().1, frame, || how.clone())
                }
                None if tally.against > 0 => contrary.extend(set.iter()),
                None => {}
            }
        }
        self.evidence.sort_by_key(|evidence| (evidence.frame, evidence.amendment));
        contrary.into_iter().collect()
    }
}

/// Why a packet is not judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unknown {
    Earlier,
    Unseen,
    Alone,
    Restart,
    Damaged,
    Snapped,
    AfterFault,
    Limit,
}

impl Unknown {
    fn reason(self) -> &'static str {
        match self {
            Self::Earlier => "their adjacency began before the capture",
            Self::Unseen => "they answer packets that the capture does not see",
            Self::Alone => "the capture shows nobody who receives them",
            Self::Restart => "they open an exchange for a cause outside the capture",
            Self::Damaged => "they are damaged or malformed",
            Self::Snapped => "the snap length cut them short",
            Self::AfterFault => "they follow a violation or a damaged packet",
            Self::Limit => "the capture has more routers or LSAs than verify follows",
        }
    }
}

#[derive(Default)]
pub struct Findings {
    pub violations: Vec<Pending>,
    pub diagnoses: Vec<Pending>,
    pub omitted: u64,
    explanations: FxHashMap<Conduct, Option<Amendments>>,
    /// The count and the first frame.
    not_judged: BTreeMap<Unknown, (u64, u64)>,
}

impl Findings {
    pub fn explanation(&mut self, conduct: Conduct) -> Option<Amendments> {
        *self.explanations.entry(conduct).or_insert_with(|| conduct.explanation())
    }

    pub fn is_full(&self) -> bool {
        self.violations.len() == MOST_FINDINGS
    }

    pub fn violate(&mut self, violation: Pending) {
        match self.is_full() {
            true => self.omitted += 1,
            false => self.violations.push(violation),
        }
    }

    /// Keeps the first diagnosis of its code between two routers on a link.
    pub fn diagnose(&mut self, diagnosis: Pending) {
        let identity = |one: &Pending| {
            let (router, neighbour) = (Some(one.finding.router), one.finding.neighbor);
            (one.finding.code, one.link, router.min(neighbour), router.max(neighbour), one.doubt)
        };
        if self.diagnoses.len() == MOST_FINDINGS {
            self.omitted += 1;
        } else if self.diagnoses.iter().all(|known| identity(known) != identity(&diagnosis)) {
            self.diagnoses.push(diagnosis);
        }
    }

    pub fn skip(&mut self, why: Unknown, frame: u64) {
        self.not_judged.entry(why).or_insert((0, frame)).0 += 1;
    }

    pub fn not_judged(&self) -> Vec<NotJudged> {
        let rows = self.not_judged.iter();
        rows.map(|(why, &(packets, first_frame))| NotJudged {
            reason: why.reason(),
            packets,
            first_frame,
        })
        .collect()
    }
}
