//! Appends to a file that others read while it grows, so that it always ends on a whole record.

use std::fs::File;
use std::io::{self, Write};

/// Records wait in memory until there are this many bytes of them, or until a flush.
const BATCH: usize = 256 * 1024;

pub struct Appender {
    file: File,
    /// The length of the whole records that have reached the file.
    written: u64,
    /// Set by the first failed write; a gap in the middle of a file would mislead its reader.
    failure: Option<(io::ErrorKind, String)>,
}

impl Appender {
    pub fn new(file: File) -> Self {
        Self { file, written: 0, failure: None }
    }

    /// Flushes `records` if enough of them wait.
    pub fn offer(&mut self, records: &mut Vec<u8>) -> io::Result<()> {
        if records.len() >= BATCH || self.failure.is_some() { self.flush(records) } else { Ok(()) }
    }

    /// Moves `records` to the file. After a failure, every later call gives the same error.
    pub fn flush(&mut self, records: &mut Vec<u8>) -> io::Result<()> {
        if self.failure.is_none() {
            match self.file.write_all(records) {
                Ok(()) => self.written += records.len() as u64,
                Err(error) => {
                    // A pipe cannot be cut back, and has no later reader to mislead.
                    let _ = self.file.set_len(self.written);
                    self.failure = Some((error.kind(), error.to_string()));
                }
            }
        }
        records.clear();
        self.failure.as_ref().map_or(Ok(()), |(kind, text)| Err(io::Error::new(*kind, &**text)))
    }
}
