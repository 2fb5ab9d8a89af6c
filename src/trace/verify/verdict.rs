//! What `verify` concludes, as plain data.

use crate::base::RouterId;
use crate::model::{Amendment, Amendments, Process};
use crate::trace::capture::Summary;
use serde::Serialize;
use std::fmt;

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub violations: Vec<Finding>,
    pub diagnoses: Vec<Finding>,
    pub routers: Vec<RouterVerdict>,
    /// Who still lists whom at the end.
    pub neighbors: Vec<Neighbor>,
    /// OSPF packets, and how many of them a shadow knew enough to judge.
    pub packets: u64,
    pub judged: u64,
    pub not_judged: Vec<NotJudged>,
    /// Findings past the most that are listed.
    pub omitted: u64,
    pub warnings: Vec<String>,
    pub capture: Summary,
}

impl Verdict {
    pub fn holds(&self) -> bool {
        self.violations.is_empty() && self.diagnoses.is_empty()
    }
}

/// A violation or a diagnosis.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub code: &'static str,
    pub frame: u64,
    pub time: f64,
    pub link: String,
    pub router: RouterId,
    pub neighbor: Option<RouterId>,
    pub message: String,
    /// The line of the paper that a violation departs from.
    pub process: Option<Process>,
    pub line: Option<u8>,
    /// The section of RFC 2328.
    pub rfc: &'static str,
}

impl Finding {
    /// As it is displayed, with the names that `name` knows in place of router IDs.
    pub fn named(&self, name: impl Fn(RouterId) -> Option<String>) -> String {
        format!("{}: {}", self.code, with_names(&self.message, name))
    }
}

/// Puts names in place of the router IDs in `text`.
pub fn with_names(text: &str, name: impl Fn(RouterId) -> Option<String>) -> String {
    let words = text.split(' ').map(|word| {
        let (id, rest) = word.split_at(word.trim_end_matches([',', '.', ':', ';']).len());
        let (id, owner) = id.strip_suffix("'s").map_or((id, ""), |id| (id, "'s"));
        id.parse().ok().and_then(&name).map_or(word.into(), |name| format!("{name}{owner}{rest}"))
    });
    words.collect::<Vec<_>>().join(" ")
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code, self.message)
    }
}

#[derive(Debug, Serialize)]
pub struct RouterVerdict {
    pub router_id: RouterId,
    /// The smallest set that explains all it did.
    pub amendments: Amendments,
    /// For each of them that shows by itself, the first packet that shows it.
    pub evidence: Vec<Evidence>,
    /// Those that it had the occasion to show, and did as the model does instead.
    #[serde(skip)]
    pub contrary: Amendments,
    pub packets: u64,
    pub judged: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Evidence {
    pub amendment: Amendment,
    pub frame: u64,
    pub process: Process,
    pub line: u8,
    pub rfc: &'static str,
    /// What the router did.
    pub observed: String,
    /// What the model does without the amendment.
    pub model: &'static str,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Neighbor {
    pub router: RouterId,
    pub neighbor: RouterId,
    /// `Init`, `2-Way`, `ExStart`, `Exchange` or `adjacent`, which is Loading or Full. `None` if
    /// the capture shows only that each hears the other.
    pub state: Option<&'static str>,
}

#[derive(Debug, Serialize)]
pub struct NotJudged {
    pub reason: &'static str,
    pub packets: u64,
    pub first_frame: u64,
}
