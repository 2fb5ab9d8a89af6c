//! What refuses `--trace` and `script` until traces and replays exist.

use std::io;

pub struct EventWriter;

impl EventWriter {
    pub fn new(_: std::fs::File) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn write(&mut self, _: &str, _: &crate::router::Event) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
