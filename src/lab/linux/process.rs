//! Processes, signalled so that a recycled process ID is never hit.

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};
use std::fs;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd};
use std::time::{Duration, Instant};

/// Names one process for as long as the machine runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub pid: u32,
    /// In clock ticks since boot.
    started: u64,
}

impl Identity {
    pub fn of(pid: u32) -> Option<Self> {
        let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
        // The second field, the name, may itself hold spaces and brackets. This is the 22nd.
        let stat = String::from_utf8_lossy(&stat);
        let started = stat.rsplit_once(')')?.1.split_whitespace().nth(19)?.parse().ok()?;
        Some(Self { pid, started })
    }

    pub fn find(self) -> Option<Process> {
        Process::open_if(self.pid, || Self::of(self.pid) == Some(self))
    }
}

/// A handle that never comes to mean another process.
pub struct Process(OwnedFd);

impl Process {
    /// Asks `is_wanted` once the handle is held, so that its answer is about this very process.
    pub fn open_if(pid: u32, is_wanted: impl FnOnce() -> bool) -> Option<Self> {
        // SAFETY: the call takes no pointers, and what it returns is a descriptor of our own.
        let handle = unsafe {
            let descriptor = Errno::result(libc::syscall(libc::SYS_pidfd_open, pid, 0)).ok()?;
            OwnedFd::from_raw_fd(descriptor as i32)
        };
        is_wanted().then_some(Self(handle))
    }

    /// Does nothing to a process that has ended.
    pub fn signal(&self, signal: Signal) {
        let no_info = std::ptr::null::<libc::siginfo_t>();
        // SAFETY: the one pointer may be null.
        unsafe {
            libc::syscall(
                libc::SYS_pidfd_send_signal,
                self.0.as_raw_fd(),
                signal as i32,
                no_info,
                0,
            )
        };
    }

    pub fn ends_by(&self, deadline: Instant) -> bool {
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let timeout = PollTimeout::try_from(left).unwrap_or(PollTimeout::MAX);
            match poll(&mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)], timeout) {
                Err(Errno::EINTR) => {}
                ready => return ready == Ok(1),
            }
        }
    }
}

/// Asks the processes to end, and after `grace` kills them. False if one still runs.
pub fn end_all(processes: &[Process], grace: Duration) -> bool {
    [(Signal::SIGTERM, grace), (Signal::SIGKILL, Duration::from_secs(30))].into_iter().any(
        |(signal, patience)| {
            processes.iter().for_each(|process| process.signal(signal));
            let deadline = Instant::now() + patience;
            processes.iter().all(|process| process.ends_by(deadline))
        },
    )
}

/// The IDs of all processes but this one.
pub fn others() -> impl Iterator<Item = u32> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let pids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|&pid| pid != std::process::id())
}

/// Differs after every start of the machine.
pub fn boot_id() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned()
}

/// The C library keeps what a wave of flooding has freed, unless it is asked.
pub fn return_free_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it touches only memory that is not allocated.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_id_with_another_start_time_is_not_found() {
        let this = Identity::of(std::process::id()).unwrap();
        assert!(this.find().is_some());
        assert!(Identity { started: this.started + 1, ..this }.find().is_none());
    }
}
