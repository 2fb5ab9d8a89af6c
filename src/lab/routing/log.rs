//! The log on standard error, bounded in rate and in size.

use crate::base::Time;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

const LINES_PER_PERIOD: u32 = 10;
const PERIOD: Duration = Duration::from_secs(10);
const LARGEST_FILE: u64 = 1 << 20;

static FILE: OnceLock<PathBuf> = OnceLock::new();

/// Says that standard error appends to this file, whose older half then goes to `FILE.old`.
pub fn rotate(file: PathBuf) {
    let _ = FILE.set(file);
}

pub fn line(text: impl Display) {
    // A full disk or a closed pipe must not stop a router.
    let mut stream = io::stderr().lock();
    let _ = stream.write_all(format!("{text}\n").as_bytes());
    if let Some(path) = FILE.get()
        && fs::metadata(path).is_ok_and(|file| file.len() > LARGEST_FILE)
    {
        let _ = fs::copy(path, path.with_extension("log.old"));
        let _ = File::create(path);
    }
}

/// One router's share of the log.
pub struct Log {
    name: String,
    period_ends: Time,
    lines: u32,
}

impl Log {
    pub fn new(name: String) -> Self {
        Self { name, period_ends: Time::ZERO, lines: 0 }
    }

    pub fn write(&mut self, now: Time, text: impl Display) {
        let stamp = |text: &dyn Display| {
            line(format_args!("{:.3} {}: {text}", now.as_secs_f64(), self.name));
        };
        if now >= self.period_ends {
            if let Some(left_out @ 1..) = self.lines.checked_sub(LINES_PER_PERIOD) {
                stamp(&format_args!("{left_out} more lines were left out"));
            }
            (self.period_ends, self.lines) = (now + PERIOD, 0);
        }
        self.lines = self.lines.saturating_add(1);
        if self.lines <= LINES_PER_PERIOD {
            stamp(&text);
        }
    }
}
