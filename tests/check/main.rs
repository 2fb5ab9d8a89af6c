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

use common::{Ran, ospf_ns, run};
use serde_json::Value;
use std::path::PathBuf;
use tempfile::TempDir;

const TWO: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]\n";
const LINE: &str = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3]]\n";
const TRIANGLE: &str = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3], [r1, r3]]\n";

/// A folder with a topology in it, `net.yaml`.
struct Folder(TempDir);

impl Folder {
    fn of(topology: &str) -> Self {
        let folder = Self(TempDir::new().unwrap());
        std::fs::write(folder.path("net.yaml"), topology).unwrap();
        folder
    }

    fn with(defaults: &str, shape: &str) -> Self {
        Self::of(&format!("defaults: {{{defaults}}}\n{shape}"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `ospf-ns` in the folder, on words that spaces separate.
    fn run(&self, words: &str) -> Ran {
        run(ospf_ns().current_dir(self.0.path()).args(words.split_whitespace()))
    }

    /// A loaded machine must not turn a proof into a search that ran out of time.
    fn check(&self, flags: &str) -> Ran {
        let patient = if flags.contains("--timeout") { "" } else { "--timeout 1h" };
        self.run(&format!("check net.yaml {patient} {flags}"))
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
