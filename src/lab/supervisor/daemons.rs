//! The processes of one peer.

use crate::lab::error::{Error, Result};
use crate::lab::linux::process::{self, Process};
use crate::peers::Peer;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::SigSet;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

const GRACE: Duration = Duration::from_secs(5);

pub struct Daemons {
    pub peer: Peer,
    /// In the order of their start, each with its program's name.
    children: Vec<(String, Child)>,
    /// Which daemon exited unasked, and how.
    pub crash: Option<String>,
}

impl Daemons {
    pub fn new(peer: Peer) -> Self {
        Self { peer, children: Vec::new(), crash: None }
    }

    pub fn start(&mut self) -> Result<()> {
        let Self { peer, children, .. } = self;
        let started = peer.start(&mut |mut command: Command| {
            // SAFETY: the hook makes only system calls that are safe between fork and exec.
            let child = unsafe { command.pre_exec(shed_inheritance) }.spawn()?;
            let program = Path::new(command.get_program()).file_name().unwrap_or_default();
            let pid = child.id();
            children.push((program.to_string_lossy().into_owned(), child));
            Ok(pid)
        });
        started.map_err(Error::new).inspect_err(|_| self.stop(true))
    }

    pub fn stop(&mut self, killed: bool) {
        for (_, mut child) in self.children.drain(..).rev() {
            // Until a child is reaped, its ID cannot go to another process.
            let is_alive = !killed && matches!(child.try_wait(), Ok(None));
            if let Some(daemon) = Process::open_if(child.id(), || is_alive) {
                process::end_all(&[daemon], GRACE);
            }
            let _ = (child.kill(), child.wait());
        }
        self.crash = None;
    }

    /// Says whether a daemon has newly turned out to have exited.
    pub fn reap(&mut self) -> bool {
        let was_whole = self.crash.is_none();
        for (program, child) in &mut self.children {
            if let Ok(Some(status)) = child.try_wait() {
                self.crash.get_or_insert_with(|| format!("{program} has ended ({status})"));
            }
        }
        was_whole && self.crash.is_some()
    }
}

impl Drop for Daemons {
    fn drop(&mut self) {
        self.stop(true);
    }
}

/// The supervisor blocks signals and may have a vast limit on open files; FRR allocates by that.
fn shed_inheritance() -> std::io::Result<()> {
    SigSet::empty().thread_set_mask()?;
    let (_, hard) = getrlimit(Resource::RLIMIT_NOFILE)?;
    Ok(setrlimit(Resource::RLIMIT_NOFILE, hard.min(1024), hard)?)
}
