//! The bounds on a search, and word of how far it has come.

use crate::check::Stop;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What a search may spend.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub states: usize,
    pub time: Duration,
    /// In bytes, of the whole process.
    pub memory: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Breadth { states: usize, transitions: usize },
    Random { runs: usize },
}

/// Called many times a second, from any thread.
pub type Listener = Arc<dyn Fn(Progress) + Send + Sync>;

#[derive(Clone)]
pub struct Limits {
    pub bounds: Bounds,
    pub started: Instant,
    pub listener: Listener,
}

impl Limits {
    pub fn with_states(&self, states: usize) -> Self {
        let bounds = Bounds { states: states.min(self.bounds.states), ..self.bounds };
        Self { bounds, ..self.clone() }
    }

    pub fn with_share_of_time(&self, share: f64) -> Self {
        let bounds = Bounds { time: self.bounds.time.mul_f64(share), ..self.bounds };
        Self { bounds, ..self.clone() }
    }

    pub fn out_of_time(&self) -> bool {
        self.started.elapsed() >= self.bounds.time
    }

    /// The bound of time or memory that has been reached, given that `reserve` is yet to be used.
    pub fn reached(&self, reserve: u64) -> Option<Stop> {
        if self.out_of_time() {
            return Some(Stop::Time);
        }
        (resident_bytes() + reserve >= self.bounds.memory).then_some(Stop::Memory)
    }
}

/// Zero where `/proc` cannot be read, which leaves only the reserve to count.
fn resident_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let size = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kibibytes = size.and_then(|size| size.trim_end_matches("kB").trim().parse::<u64>().ok());
    kibibytes.unwrap_or(0) * 1024
}
