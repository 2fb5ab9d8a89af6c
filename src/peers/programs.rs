//! Where the daemons are installed.

use super::{Daemon, Error};
use std::env;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const FRR_FOLDERS: [&str; 4] =
    ["/usr/lib/frr", "/usr/libexec/frr", "/usr/local/lib/frr", "/usr/local/sbin"];
/// An ordinary user's PATH lacks these.
const SYSTEM_FOLDERS: [&str; 3] = ["/usr/local/sbin", "/usr/sbin", "/sbin"];

/// The absolute path of one of a daemon's programs.
pub fn find(daemon: Daemon, program: &str) -> Result<PathBuf, Error> {
    let variable = daemon.folder_variable();
    let chosen = env::var_os(variable).filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folders = chosen.clone().map_or_else(|| usual_folders(daemon), |folder| vec![folder]);
    let mut candidates = folders.into_iter().filter_map(|folder| folder.canonicalize().ok());
    if let Some(folder) = candidates.find(|folder| is_executable(&folder.join(program))) {
        return Ok(folder.join(program));
    }
    let remedy = match daemon {
        Daemon::Frr => "install it with `sudo apt-get install frr`",
        Daemon::Bird => "install it with `sudo apt-get install bird2`",
        Daemon::Quagga => {
            "set OSPF_NS_QUAGGA to the folder that holds its zebra and ospfd \
             (`sudo OSPF_NS_QUAGGA=/usr/local/sbin ospf-ns …`), or use kind `frr`"
        }
    };
    Err(Error::Missing(match chosen {
        Some(folder) => {
            let folder = folder.display();
            format!("{daemon} has no `{program}` in {folder}, which {variable} names: {remedy}")
        }
        None => format!("{daemon}'s `{program}` was not found: {remedy}"),
    }))
}

fn usual_folders(daemon: Daemon) -> Vec<PathBuf> {
    match daemon {
        Daemon::Frr => FRR_FOLDERS.map(PathBuf::from).into(),
        Daemon::Bird => {
            let path = env::var_os("PATH").unwrap_or_default();
            let absolute = env::split_paths(&path).filter(|folder| folder.is_absolute());
            absolute.chain(SYSTEM_FOLDERS.map(PathBuf::from)).collect()
        }
        Daemon::Quagga => Vec::new(),
    }
}

fn is_executable(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

/// The folder for sockets that was compiled into Quagga's ospfd, which no option overrides.
pub fn compiled_in_folder(ospfd: &[u8]) -> Option<PathBuf> {
    let mut strings = ospfd.split(|byte| !byte.is_ascii_graphic());
    let folder = strings.find_map(|string| {
        string.strip_suffix(b"/ospfd.vty").filter(|folder| folder.starts_with(b"/"))
    })?;
    Some(String::from_utf8_lossy(folder).into_owned().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_socket_folder_is_read_from_the_program() {
        let program = b"\x7fELF\0%s/ospfd.vty\0/opt/q/state/ospfd.pid\0/opt/q/state/ospfd.vty\0";
        assert_eq!(compiled_in_folder(program), Some("/opt/q/state".into()));
        assert_eq!(compiled_in_folder(b"#!/bin/sh\nexec ospfd\n"), None);
    }
}
