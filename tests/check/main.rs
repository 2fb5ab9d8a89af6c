//! `ospf-ns check`, its counterexamples in `sim` and in a lab, and other checkers' opinions.

#[path = "../common/mod.rs"]
mod common;

mod defects;
mod export;
mod proofs;
mod refusals;
mod scripts;
mod spin;
mod uppaal;

use common::{Ran, Scratch};
use serde_json::Value;

const TWO: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]\n";
const LINE: &str = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3]]\n";
const TRIANGLE: &str = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3], [r1, r3]]\n";

/// A scratch folder whose topology is to be checked.
struct Folder(Scratch);

impl std::ops::Deref for Folder {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.0
    }
}

impl Folder {
    fn of(topology: &str) -> Self {
        Self(Scratch::with(topology))
    }

    fn with(defaults: &str, shape: &str) -> Self {
        Self::of(&format!("defaults: {{{defaults}}}\n{shape}"))
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8(self.0.read(name)).unwrap()
    }

    /// A loaded machine must not turn a proof into a search that ran out of time.
    fn check(&self, flags: &str) -> Ran {
        let patient = if flags.contains("--timeout") { "" } else { "--timeout 1h" };
        self.run(&format!("check t.yaml {patient} {flags}"))
    }

    #[track_caller]
    fn proves(&self, flags: &str) -> Value {
        let verdict = self.check(&format!("--json {flags}")).exits(0).json();
        assert_eq!(verdict["complete"], true);
        for property in verdict["properties"].as_array().unwrap() {
            assert_eq!(property["holds"], true, "{property}");
            assert!(property["witness"]["steps"].is_u64(), "{property}");
        }
        verdict
    }

    #[track_caller]
    fn refutes(&self, flags: &str) -> Value {
        let verdict = self.check(&format!("--json {flags}")).exits(1).json();
        assert!(!broken(&verdict).is_empty(), "{verdict}");
        verdict
    }
}

fn properties(verdict: &Value) -> impl Iterator<Item = &Value> {
    verdict["properties"].as_array().unwrap().iter()
}

/// The names of the properties that fail.
fn broken(verdict: &Value) -> Vec<&str> {
    let failed = properties(verdict).filter(|property| property["holds"] == false);
    failed.map(|property| property["name"].as_str().unwrap()).collect()
}

/// The counterexample that is printed and saved.
fn shortest(verdict: &Value) -> &Value {
    let found = properties(verdict).map(|property| &property["counterexample"]);
    found.filter(|run| run.is_object()).min_by_key(|run| steps(run).len()).unwrap()
}

fn steps(run: &Value) -> &[Value] {
    run["steps"].as_array().unwrap()
}
