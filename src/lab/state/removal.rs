//! Removing a lab from its record alone, in whatever state it was left.

use super::{Claim, Folder, OVERRIDE, Record, lock_folder, published};
use crate::lab::error::{Context, Error, Result};
use crate::lab::linux::process::{self, Process};
use nix::mount::{MntFlags, umount2};
use nix::sys::signal::Signal;
use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};

/// How long a process in a node gets to close its files.
const GRACE: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(60);

impl Folder {
    /// Kills the supervisor if it still runs, and removes all that is left. With a `token`, a
    /// later lab of the same name is left alone.
    pub fn remove(&self, token: Option<&str>) -> Result<()> {
        let Ok(lock) = File::open(self.lock_path()) else { return Ok(()) };
        let is_deleted = |lock: &File| lock.metadata().is_ok_and(|found| found.nlink() == 0);
        let deadline = Instant::now() + PATIENCE;
        loop {
            let is_ours = lock.try_lock().is_ok();
            let record = self.read().ok();
            let is_later = token.zip(record.as_ref()).is_some_and(|(old, new)| old != new.token);
            if is_deleted(&lock) || is_later {
                return Ok(());
            }
            let record = record.filter(|record| !record.is_from_before_reboot());
            if let Some(supervisor) = record.and_then(|record| record.supervisor?.find()) {
                supervisor.signal(Signal::SIGKILL);
                supervisor.ends_by(deadline);
            }
            if is_ours {
                return self.sweep(&Claim(lock));
            }
            if Instant::now() > deadline {
                let path = self.lock_path();
                return Err(Error::new(format!("another process holds {}", path.display())));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Removes the processes, then the names, then the record, so that it can be cut short and
    /// run again.
    pub fn sweep(&self, _proof: &Claim) -> Result<()> {
        match self.read() {
            Ok(record) => {
                let ours = published::still_ours(&record);
                end_residents(&record, &ours.iter().map(|&(_, inode)| inode).collect())?;
                published::withdraw(&record, &ours).cannot("remove the lab's namespaces")?;
            }
            Err(error) if self.is_of_later_release() => return Err(error),
            // There is no record until it is whole, unless the machine lost power: either way
            // nothing that it would name is alive.
            Err(_) => {}
        }
        self.delete().cannot(format_args!("remove {}", self.0.display()))
    }

    fn is_of_later_release(&self) -> bool {
        let text = fs::read(self.0.join("lab.json")).unwrap_or_default();
        let record: serde_json::Value = serde_json::from_slice(&text).unwrap_or_default();
        record["version"].as_u64() > Some(super::VERSION.into())
    }

    pub(super) fn delete(&self) -> io::Result<()> {
        // It is mounted only for a process of the lab that is removing its own lab.
        let _ = umount2(&self.0.join("mark"), MntFlags::MNT_DETACH);
        for entry in fs::read_dir(&self.0)? {
            match entry?.path() {
                path if path == self.lock_path() => {}
                path if path.is_dir() => fs::remove_dir_all(path)?,
                path => fs::remove_file(path)?,
            }
        }
        let base = self.0.parent().unwrap_or(&self.0);
        let _turn = lock_folder(base)?;
        fs::remove_dir_all(&self.0)?;
        if std::env::var_os(OVERRIDE).is_none() {
            // It stays if it holds another lab.
            let _ = fs::remove_dir(base);
        }
        Ok(())
    }
}

/// Ends every process that is in one of the namespaces or bears the lab's mark, until none is left.
fn end_residents(record: &Record, namespaces: &HashSet<u64>) -> Result<()> {
    // A descriptor is held for each, and the usual limit is 1,024.
    const AT_ONCE: usize = 512;
    let deadline = Instant::now() + PATIENCE;
    let mut grace = GRACE;
    loop {
        let mut census = Census { token: &record.token, namespaces, unmarked: HashSet::new() };
        let residents: Vec<_> = process::others()
            .filter_map(|pid| Process::open_if(pid, || census.includes(pid)))
            .take(AT_ONCE)
            .collect();
        if residents.is_empty() {
            return Ok(());
        }
        if !process::end_all(&residents, std::mem::take(&mut grace)) || Instant::now() > deadline {
            return Err(Error::new("a process in the lab will not end; run `ospf-ns down` again"));
        }
    }
}

struct Census<'a> {
    token: &'a str,
    namespaces: &'a HashSet<u64>,
    /// Mount namespaces found not to be the lab's: a table of mounts can be long to read.
    unmarked: HashSet<u64>,
}

impl Census<'_> {
    fn includes(&mut self, pid: u32) -> bool {
        let inode = |kind| Some(fs::metadata(format!("/proc/{pid}/ns/{kind}")).ok()?.ino());
        if inode("net").is_some_and(|network| self.namespaces.contains(&network)) {
            return true;
        }
        let Some(mounts) = inode("mnt") else { return false };
        if self.unmarked.contains(&mounts) {
            return false;
        }
        let Ok(table) = fs::read(format!("/proc/{pid}/mountinfo")) else { return false };
        let marked = String::from_utf8_lossy(&table).contains(self.token);
        if !marked {
            self.unmarked.insert(mounts);
        }
        marked
    }
}
