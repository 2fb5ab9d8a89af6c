//! The files that a lab writes for its user.

use super::error::{Context, Error, Result};
use crate::topology::Topology;
use crate::wire::Auth;
use nix::unistd::geteuid;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

/// A file that is open but as yet unchanged. If it is new, it goes again unless it is kept.
pub struct Output {
    pub file: File,
    created: Option<PathBuf>,
}

impl Output {
    /// `private` keeps others from reading it.
    pub fn open(path: &Path, private: bool) -> Result<Self> {
        let attempt = format!("write {}", path.display());
        let output = Self::create_or_open(path, private).cannot(&attempt)?;
        if output.file.metadata().cannot(&attempt)?.is_file() {
            if let Err(TryLockError::WouldBlock) = output.file.try_lock() {
                return Err(Error::new(format!("cannot {attempt}: a lab is already writing it")));
            }
            if private {
                output.file.set_permissions(Permissions::from_mode(0o600)).cannot(attempt)?;
            }
        }
        Ok(output)
    }

    /// Whether the file could be written. A pipe is not tried, for that would end its reader.
    pub fn probe(path: &Path) -> Result<()> {
        if fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo()) {
            return Ok(());
        }
        Self::create_or_open(path, true).map(drop).cannot(format_args!("write {}", path.display()))
    }

    fn create_or_open(path: &Path, private: bool) -> io::Result<Self> {
        let mut options = File::options();
        options.write(true).mode(if private { 0o600 } else { 0o666 });
        match options.clone().create_new(true).open(path) {
            Ok(file) => {
                give_to_caller(&file);
                Ok(Self { file, created: Some(path.to_owned()) })
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                Ok(Self { file: options.open(path)?, created: None })
            }
            Err(error) => Err(error),
        }
    }

    pub fn standard() -> io::Result<Self> {
        Ok(Self { file: io::stdout().as_fd().try_clone_to_owned()?.into(), created: None })
    }

    pub fn keep(mut self) {
        self.created = None;
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Some(path) = &self.created {
            let _ = fs::remove_file(path);
        }
    }
}

/// Empties an output, unless it is a pipe or a device.
pub fn begin(file: File) -> io::Result<File> {
    if file.metadata()?.is_file() {
        file.set_len(0)?;
    }
    Ok(file)
}

/// Whether a capture of the network would show a password.
pub fn shows_passwords(topology: &Topology) -> bool {
    let ends = topology.links.iter().flat_map(|link| &link.ends).map(|end| &end.interface.auth);
    let mut all = ends.chain(topology.virtual_links.iter().map(|link| &link.auth));
    all.any(|auth| matches!(auth, Auth::Simple(_)))
}

/// Under `sudo`, makes a file that was just created belong to the user who called it.
pub fn give_to_caller(file: &File) {
    let id = |name| std::env::var(name).ok()?.parse().ok();
    if geteuid().is_root() && id("SUDO_UID").is_some() {
        // Some file systems have no owners.
        let _ = fchown(file, id("SUDO_UID"), id("SUDO_GID"));
    }
}
