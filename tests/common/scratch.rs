//! A folder for commands that need no lab.

use super::{Ran, ospf_ns, run};
use std::path::PathBuf;
use tempfile::TempDir;

pub struct Scratch(TempDir);

impl Scratch {
    /// Holds `topology` as `t.yaml`.
    pub fn with(topology: &str) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        std::fs::write(scratch.path("t.yaml"), topology).unwrap();
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Runs `ospf-ns` in the folder, on words that spaces separate.
    pub fn run(&self, words: &str) -> Ran {
        run(ospf_ns().current_dir(self.0.path()).args(words.split_whitespace()))
    }
}
