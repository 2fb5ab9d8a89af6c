//! The protocol that birdc speaks: a command a line, answered by numbered lines.

use crate::peers::control::connect;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

pub struct Client(BufReader<UnixStream>);

impl Client {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let mut client = Self(connect(folder, "bird.ctl")?);
        client.answer()?;
        Ok(client)
    }

    pub fn ask(&mut self, command: &str) -> io::Result<String> {
        self.0.get_mut().write_all(format!("{command}\n").as_bytes())?;
        self.answer()
    }

    /// A line starts with a space, or with a code and `-`. The last has a code and a space.
    fn answer(&mut self) -> io::Result<String> {
        let mut text = String::new();
        for line in (&mut self.0).lines() {
            let line = line?;
            let rest = line.strip_prefix(' ').or(line.get(5..)).unwrap_or_default();
            if line.starts_with(['8', '9']) {
                return Err(io::Error::other(rest.to_owned()));
            }
            text.extend([rest, "\n"]);
            if !line.starts_with(' ') && line.as_bytes().get(4) != Some(&b'-') {
                return Ok(text);
            }
        }
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}
