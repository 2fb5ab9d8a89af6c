//! A window that slides over a stream of bytes, which may be gzipped.

use flate2::read::MultiGzDecoder;
use std::io::{self, Cursor, ErrorKind, Read};

const WINDOW: usize = 256 * 1024;
const GZIP: [u8; 2] = [0x1f, 0x8b];

pub struct Input {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// Why the stream ended early, if its compression says that it did.
    pub damage: Option<String>,
    compressed: bool,
}

impl Input {
    pub fn new(source: Box<dyn Read + Send>) -> io::Result<Self> {
        let mut input = Self::plain(source);
        if input.fill(GZIP.len())? && input.waiting().starts_with(&GZIP) {
            let whole = Cursor::new(input.waiting().to_vec()).chain(input.source);
            input = Self { compressed: true, ..Self::plain(Box::new(MultiGzDecoder::new(whole))) };
        }
        Ok(input)
    }

    fn plain(source: Box<dyn Read + Send>) -> Self {
        Self { source, buffer: vec![0; WINDOW], start: 0, end: 0, damage: None, compressed: false }
    }

    /// What has been read and not yet taken.
    pub fn waiting(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Reads until `count` bytes wait. False if the stream ends first.
    pub fn fill(&mut self, count: usize) -> io::Result<bool> {
        while self.end - self.start < count {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            if self.buffer.len() < count {
                self.buffer.resize(count, 0);
            }
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => return Ok(false),
                Ok(read) => self.end += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if self.compressed && error.raw_os_error().is_none() => {
                    self.damage = Some(format!("its gzip stream is damaged ({error})"));
                    return Ok(false);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    /// Takes `count` bytes that `fill` has made to wait.
    pub fn take(&mut self, count: usize) -> &[u8] {
        self.start += count;
        &self.buffer[self.start - count..self.start]
    }
}
