//! What a check found, as `check --json` prints it.

use super::Property;
use crate::topology::ScriptStep;
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct Verdict {
    /// Distinct states that the breadth-first search examined.
    pub states: usize,
    pub transitions: usize,
    /// Whether those are all the states there are.
    pub complete: bool,
    pub stopped_by: Option<Stop>,
    pub random_runs: usize,
    pub longest_queue: u8,
    pub properties: Vec<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub messages: Option<Messages>,
}

impl Verdict {
    pub fn is_proof(&self) -> bool {
        self.complete && self.properties.iter().all(|finding| finding.holds == Some(true))
    }

    /// The run with the total of messages that was asked for.
    pub fn counted_run(&self) -> Option<&Counterexample> {
        self.messages.as_ref()?.run.as_ref()
    }

    /// The shortest counterexample to any property.
    pub fn counterexample(&self) -> Option<(Property, &Counterexample)> {
        let found = self.properties.iter();
        let found = found.filter_map(|it| Some((it.name, it.counterexample.as_ref()?)));
        found.min_by_key(|(_, counterexample)| counterexample.steps.len())
    }
}

/// Why a search ended before it had seen every state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    States,
    Time,
    Memory,
    /// A queue overflowed, and what follows that was not searched.
    Queue,
    Counterexample,
    /// Only random runs were asked for.
    Random,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub name: Property,
    /// `None` if an incomplete search found nothing against it.
    pub holds: Option<bool>,
    pub witness: Option<Witness>,
    pub counterexample: Option<Counterexample>,
}

/// Evidence that the search reached a property's premise.
#[derive(Debug, Serialize)]
pub struct Witness {
    pub premise: &'static str,
    /// The length of the shortest run found that reaches it.
    pub steps: usize,
}

#[derive(Debug, Default, Serialize)]
pub struct Counterexample {
    pub steps: Vec<Step>,
    /// The number of the step from which the rest can repeat for ever.
    pub repeats_from: Option<usize>,
    /// What is wrong at the end.
    pub wrong: Vec<String>,
    /// Whether random runs found it, in which case a shorter one may exist.
    pub random: bool,
    /// The steps as `sim` and `up` replay them. Empty for kind `uppaal`.
    #[serde(skip)]
    pub script: Vec<ScriptStep>,
}

#[derive(Debug, Default, Serialize)]
pub struct Step {
    /// `None` for what happens to a link.
    pub router: Option<String>,
    pub event: String,
    /// The paper's line, such as `DBD 15`.
    pub line: Option<String>,
    pub guard: Option<String>,
    /// Neighbour states that changed and LSAs that were originated.
    pub changes: Vec<String>,
    pub sends: Vec<Sent>,
}

#[derive(Debug, Serialize)]
pub struct Sent {
    pub to: Vec<String>,
    pub message: String,
    pub line: Option<String>,
}

/// How many messages, Hellos aside, the runs send before they are first quiet.
#[derive(Debug, Serialize)]
pub struct Messages {
    /// Every total that some run has, up to `Messages::MOST`.
    pub totals: Vec<u32>,
    /// Whether some run sends more than that.
    pub more: bool,
    /// A run with the total that was asked for, if there is one.
    pub run: Option<Counterexample>,
}

impl Messages {
    pub const MOST: u32 = u128::BITS - 2;
}
