//! `sim`, `run` and the report, through the binary.

mod browser;
#[path = "../common/mod.rs"]
mod common;
mod lessons;
mod report;
mod simulation;
mod soak;

use common::{Ran, ospf_ns, run};
use std::path::PathBuf;
use tempfile::TempDir;

/// A folder for commands that need no lab.
struct Scratch(TempDir);

impl Scratch {
    /// Holds `topology` as `t.yaml`.
    fn with(topology: &str) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        std::fs::write(scratch.path("t.yaml"), topology).unwrap();
        scratch
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Runs a command line whose words have no spaces.
    fn run(&self, line: &str) -> Ran {
        run(ospf_ns().current_dir(self.0.path()).args(line.split(' ')))
    }
}

fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{}/netns/{name}.yaml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
