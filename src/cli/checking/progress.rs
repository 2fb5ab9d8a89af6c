//! A search's progress on standard error: a spinner on a terminal, and otherwise a line now and then.

use crate::check::{Listener, Progress};
use indicatif::{HumanCount, ProgressBar};
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

const SECONDS_BETWEEN_LINES: u64 = 5;

/// The spinner goes when the listener is dropped.
pub fn listener() -> Listener {
    let (spinner, started) = (ProgressBar::new_spinner(), Instant::now());
    let lines = AtomicU64::new(0);
    Arc::new(move |progress| {
        let seconds = started.elapsed().as_secs();
        let due = seconds / SECONDS_BETWEEN_LINES;
        if !spinner.is_hidden() {
            spinner.set_message(describe(progress, seconds));
        } else if lines.swap(due, Ordering::Relaxed) < due {
            // Progress that nobody can read is no reason to stop.
            let _ = writeln!(io::stderr(), "{}", describe(progress, seconds));
        }
    })
}

fn describe(progress: Progress, seconds: u64) -> String {
    let count = |number: usize| HumanCount(number as u64);
    match progress {
        Progress::Breadth { states, transitions } => {
            format!("{seconds} s: {} states, {} transitions", count(states), count(transitions))
        }
        Progress::Random { runs } => format!("{seconds} s: {} random runs", count(runs)),
    }
}
