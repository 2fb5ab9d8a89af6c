//! The command that starts one of a peer's programs, apart from the host's own instance.
//!
//! BIRD keeps all its files where it is told to. FRR and Quagga also write to folders that were
//! compiled in, so they get a mount namespace in which those lead to the node's own folder.

use super::Daemon;
use super::programs::compiled_in_folder;
use crate::lab::linux::namespace::{Namespace, isolate_mounts};
use nix::mount::{MsFlags, mount};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use std::ffi::CString;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The daemons insist on a user in their vty group, and a user namespace has no user but root.
const GROUPS: &str =
    "root:x:0:\nfrrvty:x:0:root\nquaggavty:x:0:root\nquaggavt:x:0:root\nquagga:x:0:root\n";
/// The parts of the node's folder that stand in for the host's. `run` comes last, because it
/// hides the node's folder itself.
const STAND_INS: [(&str, &str); 4] =
    [("group", "/etc/group"), ("tmp", "/var/tmp"), ("lib", "/var/lib/frr"), ("", "/run")];
/// Where in the node's folder, which is their /run, FRR and Quagga may put their sockets.
pub const SOCKET_FOLDERS: [&str; 4] = ["frr", "quagga", "state", "."];
/// FRR sizes its tables by this limit, which the supervisor has raised for itself.
const OPEN_FILES: u64 = 1024;

/// A node's own files, which only the lab's owner can read: the configs hold keys.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn create(&self, inside: impl AsRef<Path>) -> io::Result<PathBuf> {
        let path = self.0.join(inside);
        DirBuilder::new().recursive(true).mode(0o700).create(&path).map(|()| path)
    }

    fn options() -> OpenOptions {
        File::options().create(true).mode(0o600).clone()
    }

    pub fn write(&self, name: &str, text: &str) -> io::Result<()> {
        Self::options()
            .write(true)
            .truncate(true)
            .open(self.0.join(name))?
            .write_all(text.as_bytes())
    }

    pub fn log(&self, program: &str) -> PathBuf {
        self.0.join(format!("{program}.log"))
    }
}

pub struct Launch<'a> {
    pub daemon: Daemon,
    pub folder: &'a Folder,
    pub namespace: &'a Path,
    pub interfaces: usize,
}

impl Launch<'_> {
    /// It runs in the foreground and appends to its log.
    pub fn command(&self, name: &str, program: &Path) -> io::Result<Command> {
        let log = Folder::options().append(true).open(self.folder.log(name))?;
        let mut command = Command::new(program);
        command.args(self.arguments(name)).current_dir(&self.folder.0);
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        // A service manager that started us must not take the daemon's word for ours.
        command.env_remove("NOTIFY_SOCKET");
        let (namespace, mounts) = (Namespace::open(self.namespace)?, self.mounts(program)?);
        let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
        let open_files = most.min(OPEN_FILES + self.interfaces as u64);
        let enter = move || {
            namespace.enter()?;
            setrlimit(Resource::RLIMIT_NOFILE, open_files, most)?;
            if !mounts.is_empty() {
                isolate_mounts()?;
            }
            for (source, target) in &mounts {
                let nothing = None::<&str>;
                mount(
                    Some(source.as_c_str()),
                    target.as_c_str(),
                    nothing,
                    MsFlags::MS_BIND,
                    nothing,
                )?;
            }
            Ok(())
        };
        // SAFETY: between fork and exec it only makes system calls, and allocates nothing.
        unsafe { command.pre_exec(enter) };
        Ok(command)
    }

    fn arguments(&self, name: &str) -> Vec<String> {
        let line = match self.daemon {
            Daemon::Bird => "-f -c bird.conf -s bird.ctl".to_owned(),
            Daemon::Frr | Daemon::Quagga => format!(
                "-f /run/{name}.conf -i /run/{name}.pid -z /run/zserv.api -P 0 -u root -g root"
            ),
        };
        line.split(' ').map(String::from).collect()
    }

    /// Sources and targets, in order.
    fn mounts(&self, program: &Path) -> io::Result<Vec<(CString, CString)>> {
        if self.daemon == Daemon::Bird {
            return Ok(Vec::new());
        }
        self.folder.write("group", GROUPS)?;
        for inside in ["tmp", "lib", "frr", "quagga", "state"] {
            self.folder.create(inside)?;
        }
        let compiled_in = self.quagga_folder(program)?;
        let compiled_in = compiled_in.iter().map(|target| ("state", target.as_path()));
        let targets =
            compiled_in.chain(STAND_INS.map(|(inside, target)| (inside, Path::new(target))));
        let text = |path: &Path| CString::new(path.as_os_str().as_bytes());
        let mut mounts = Vec::new();
        for (inside, target) in targets.filter(|(_, target)| target.exists()) {
            // Of /var/tmp only FRR's part can be hidden if the programs themselves are in it.
            let target = if program.starts_with(target) { &target.join("frr") } else { target };
            if target.exists() && !program.starts_with(target) {
                // Relative to the working folder, which an earlier mount cannot hide.
                mounts.push((text(&Path::new(".").join(inside))?, text(target)?));
            }
        }
        Ok(mounts)
    }

    /// Quagga's folder for sockets, if it lies outside /run and so needs a mount of its own.
    fn quagga_folder(&self, program: &Path) -> io::Result<Option<PathBuf>> {
        if self.daemon != Daemon::Quagga {
            return Ok(None);
        }
        let Some(folder) = compiled_in_folder(&fs::read(program.with_file_name("ospfd"))?) else {
            return Ok(None);
        };
        let Ok(inside) = folder.strip_prefix("/run").or(folder.strip_prefix("/var/run")) else {
            return Ok(Some(folder));
        };
        let path = self.folder.0.join(inside);
        if !path.exists() {
            self.folder.create(inside.parent().unwrap_or(inside))?;
            let up: PathBuf = inside.iter().skip(1).map(|_| "..").collect();
            std::os::unix::fs::symlink(up.join("state"), path)?;
        }
        Ok(None)
    }
}
