//! What the end-to-end tests share: the binary, a lab that is always removed, and judges that owe
//! nothing to the code under test.

// Each test binary compiles this module and uses a part of it.
#![allow(dead_code, unused_imports)]

mod graph;
mod lab;
mod scratch;

pub use graph::{Graph, loopback};
pub use lab::{Lab, Routes};
pub use scratch::Scratch;

use serde_json::Value;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

/// Generous, because a loaded machine must not fail a test.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub fn ospf_ns() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ospf-ns"));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// How a command ended.
#[derive(Debug)]
pub struct Ran {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that `words` are on one of the two streams.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let all = format!("{}\n{}", self.stdout, self.stderr);
        assert!(all.contains(words), "no {words:?} in:\n{all}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

#[track_caller]
pub fn run(command: &mut Command) -> Ran {
    let program = command.get_program().to_owned();
    let needed =
        |error| panic!("this test needs {program:?}, which scripts/test installs: {error}");
    command.output().unwrap_or_else(needed).into()
}

/// Polls until `probe` gives a value. Its last error is the message if it never does.
#[track_caller]
pub fn wait_for<T>(mut probe: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match probe() {
            Ok(value) => return value,
            Err(why) => assert!(Instant::now() < deadline, "after {PATIENCE:?}: {why}"),
        }
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(|| holds().then_some(()).ok_or_else(|| format!("still not true: {what}")));
}

/// The values of `fields` in each frame that passes a display filter.
#[track_caller]
pub fn tshark(capture: &std::path::Path, filter: &str, fields: &[&str]) -> Vec<Vec<String>> {
    let mut command = Command::new("tshark");
    command.arg("-r").arg(capture).args(["-Y", filter, "-T", "fields"]);
    command.args(fields.iter().flat_map(|field| ["-e", field]));
    let rows = run(&mut command).exits(0).stdout;
    rows.lines().map(|row| row.split('\t').map(str::to_owned).collect()).collect()
}
