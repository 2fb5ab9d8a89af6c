//! Connections to the daemons' control sockets.

use std::fs::File;
use std::io::{self, BufReader};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

/// A daemon answers nothing while it reads its config, and reads a long one slowly.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A socket's address holds 107 bytes, so this reaches it through a descriptor of its folder.
pub fn connect(folder: &Path, name: &str) -> io::Result<BufReader<UnixStream>> {
    let folder = File::open(folder)?;
    let stream = UnixStream::connect(format!("/proc/self/fd/{}/{name}", folder.as_raw_fd()))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    Ok(BufReader::new(stream))
}
