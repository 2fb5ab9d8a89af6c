//! Compares runs: whether they end alike, and where each router's conduct parts from the first run's.
//!
//! Two correct runs differ in order and timing, so packets are not set against packets. Each run is
//! verified by itself, and what is compared is the amendments that each router needs.

mod outcome;
mod running;
mod survey;

pub use outcome::Aspect;
pub use running::{Turn, run_in_turn};

use super::capture::{CaptureError, CaptureReader};
use super::verify::{Evidence, Finding, RouterVerdict, Verdict, verify};
use crate::base::RouterId;
use crate::model::{Amendment, Amendments, Process};
use crate::scenario::Playback;
use outcome::Outcome;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;
use survey::{Survey, Traffic};

pub struct Run {
    /// A kind, or a capture's name.
    pub name: String,
    pub capture: PathBuf,
    pub verdict: Verdict,
    pub traffic: Traffic,
    /// A lab's events, and the Unix time of its start.
    pub played: Option<(Playback, Duration)>,
    /// The amendments of the routers that are known to be ours.
    configured: BTreeMap<RouterId, Amendments>,
    outcome: Outcome,
}

impl Run {
    /// `open` is called twice.
    pub fn of_capture(
        capture: PathBuf,
        open: impl Fn() -> Result<CaptureReader, CaptureError>,
    ) -> Result<Self, CaptureError> {
        let mut reader = open()?;
        let (verdict, survey) = (verify(&mut reader)?, Survey::of(&mut open()?)?);
        let (name, outcome) = (reader.name().into(), Outcome::of_capture(&verdict, &survey));
        let (traffic, configured) = (survey.traffic, BTreeMap::new());
        Ok(Self { name, capture, verdict, traffic, played: None, configured, outcome })
    }

    /// How many facts of an aspect it has.
    pub fn count(&self, aspect: Aspect) -> usize {
        self.outcome.0.keys().filter(|subject| subject.0 == aspect).count()
    }

    fn router(&self, id: RouterId) -> Option<&RouterVerdict> {
        let routers = &self.verdict.routers;
        routers
            .binary_search_by_key(&id, |router| router.router_id)
            .ok()
            .map(|place| &routers[place])
    }

    /// What the router does in place of an amendment, if it can be said to lack it. `shown` is what
    /// any router of this run has shown.
    fn lacks(&self, id: RouterId, evidence: &Evidence, shown: Amendments) -> Option<String> {
        let (amendment, router) = (evidence.amendment, self.router(id));
        if let Some(configured) = self.configured.get(&id) {
            return (!configured.has(amendment)).then(|| evidence.model.into());
        }
        // Only the printed model lacks a repair, and it always shows that it lacks this one.
        let repaired = amendment.is_repair() && shown.has(Amendment::DbdHeaders);
        match router {
            Some(router) if router.amendments.has(amendment) || repaired => None,
            Some(router) if router.contrary.has(amendment) => Some(evidence.model.into()),
            // The others of its run show it, so this one may only have had no occasion to.
            _ if shown.has(amendment) => None,
            _ => Some("Shows no sign of it.".into()),
        }
    }

    fn shown(&self) -> Amendments {
        self.verdict.routers.iter().flat_map(|router| router.amendments.iter()).collect()
    }
}

/// A fact of the outcome in which a run differs from the first.
#[derive(Debug, Serialize)]
pub struct Difference {
    pub run: String,
    pub aspect: Aspect,
    pub node: Option<String>,
    pub subject: String,
    /// What only the first run has of it, and what only this one has.
    pub first: Vec<String>,
    pub other: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Divergence {
    /// The run that is set against the first.
    pub run: String,
    pub node: String,
    /// The run whose capture has `frame`, and its place among the runs.
    pub seen_in: String,
    #[serde(skip)]
    pub seen_at: usize,
    pub frame: u64,
    pub process: Option<Process>,
    pub line: Option<u8>,
    /// `None` for a violation, which no amendment explains.
    pub amendment: Option<Amendment>,
    pub rfc: &'static str,
    /// The two behaviours.
    pub first: String,
    pub other: String,
}

pub struct Comparison {
    pub differences: Vec<Difference>,
    pub divergences: Vec<Divergence>,
}

/// Sets each run against the first. `name` gives a router's node.
pub fn compare(runs: &[Run], name: &dyn Fn(RouterId) -> Option<String>) -> Comparison {
    let mut comparison = Comparison { differences: Vec::new(), divergences: Vec::new() };
    for other in 1..runs.len() {
        let pair = Pair { runs, other, name };
        comparison.differences.extend(pair.differences());
        let mut divergences: Vec<_> =
            [other, 0].into_iter().flat_map(|side| pair.divergences(side)).collect();
        divergences.sort_by_key(|one| (one.seen_at == 0, one.frame, one.amendment));
        comparison.divergences.extend(divergences);
    }
    comparison
}

struct Pair<'a> {
    runs: &'a [Run],
    other: usize,
    name: &'a dyn Fn(RouterId) -> Option<String>,
}

impl Pair<'_> {
    fn node(&self, id: RouterId) -> String {
        (self.name)(id).unwrap_or_else(|| id.to_string())
    }

    fn words(&self, text: &str) -> String {
        super::verify::with_names(text, self.name)
    }

    fn differences(&self) -> Vec<Difference> {
        let [first, other] = [0, self.other].map(|run| &self.runs[run].outcome.0);
        let subjects: BTreeSet<_> = first.keys().chain(other.keys()).collect();
        let only = |of: Option<&BTreeSet<String>>, not: Option<&BTreeSet<String>>| match (of, not) {
            (None, _) => vec!["missing".into()],
            (Some(of), None) if of.is_empty() => vec!["present".into()],
            (Some(of), not) => of
                .iter()
                .filter(|one| not.is_none_or(|not| !not.contains(*one)))
                .map(|one| self.words(one))
                .collect(),
        };
        let differences = subjects.into_iter().filter_map(|subject| {
            let facts = [first, other].map(|facts| facts.get(subject));
            // What one run does not show agrees with anything that the other has.
            let unshown = facts.contains(&Some(&None)) && !facts.contains(&None);
            let none = BTreeSet::new();
            let [ours, theirs] = facts.map(|fact| fact.map(|fact| fact.as_ref().unwrap_or(&none)));
            (!unshown && ours != theirs).then(|| Difference {
                run: self.runs[self.other].name.clone(),
                aspect: subject.0,
                node: subject.1.map(|id| self.node(id)),
                subject: self.words(&subject.2),
                first: only(ours, theirs),
                other: only(theirs, ours),
            })
        });
        differences.collect()
    }

    /// What the routers of run `side` do, and their counterparts in the other run do not.
    fn divergences(&self, side: usize) -> Vec<Divergence> {
        let (showing, lacking) = (&self.runs[side], &self.runs[self.other - side]);
        let (shown, mut found) = (lacking.shown(), Vec::new());
        let divergence = |id, frame, does: &str, instead: String| {
            let (does, run) = (self.words(does), self.runs[self.other].name.clone());
            let (first, other) = if side == 0 { (does, instead) } else { (instead, does) };
            let (node, seen_in, seen_at) = (self.node(id), showing.name.clone(), side);
            let (process, line, amendment, rfc) = (None, None, None, "");
            Divergence {
                run,
                node,
                seen_in,
                seen_at,
                frame,
                process,
                line,
                amendment,
                rfc,
                first,
                other,
            }
        };
        for router in &showing.verdict.routers {
            let (id, configured) = (router.router_id, showing.configured.get(&router.router_id));
            for evidence in &router.evidence {
                let &Evidence { amendment, frame, process, line, rfc, .. } = evidence;
                let instead = lacking.lacks(id, evidence, shown);
                if let Some(instead) =
                    instead.filter(|_| configured.is_none_or(|set| set.has(amendment)))
                {
                    let (process, line, amendment) = (Some(process), Some(line), Some(amendment));
                    let base = divergence(id, frame, &evidence.observed, instead);
                    found.push(Divergence { process, line, amendment, rfc, ..base });
                }
            }
        }
        let mut told: BTreeSet<_> =
            lacking.verdict.violations.iter().map(|one| (one.router, one.code)).collect();
        for violation in
            showing.verdict.violations.iter().filter(|one| told.insert((one.router, one.code)))
        {
            let &Finding { router, frame, process, line, rfc, .. } = violation;
            let base =
                divergence(router, frame, &violation.message, "Commits no such violation.".into());
            found.push(Divergence { process, line, rfc, ..base });
        }
        found
    }
}
