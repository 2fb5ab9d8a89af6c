//! Namespaces' names in `/run/netns`, where `ip netns` finds them.

use super::{Folder, NodeRecord, Record, lock_folder, names};
use crate::lab::error::{Context, Result};
use crate::lab::linux::namespace::{Namespace, in_parallel};
use nix::mount::{MntFlags, MsFlags, mount, umount2};
use nix::sys::statfs::{NSFS_MAGIC, statfs};
use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const FOLDER: &str = "/run/netns";
/// The sources of a mount of ours on the folder: one that we found there, and one that we made.
const ON_FOUND_FOLDER: &str = "ospf-ns";
const ON_OWN_FOLDER: &str = "ospf-ns-folder";
const NONE: Option<&str> = None;

pub fn path_of(name: &str) -> PathBuf {
    Path::new(FOLDER).join(name)
}

/// Gives each node's namespace a name that is free, and records the names first.
pub fn publish(lab: &Folder, record: &mut Record, namespaces: &[Namespace]) -> Result<()> {
    let _turn = prepare().cannot(format_args!("prepare {FOLDER}"))?;
    let mut chosen = HashSet::new();
    for node in &mut record.nodes {
        node.namespace = names::namespaces(&record.name, &node.name)
            .find(|name| !path_of(name).exists() && chosen.insert(name.clone()));
    }
    lab.write(record)?;
    for (name, namespace) in record.nodes.iter().flat_map(|node| &node.namespace).zip(namespaces) {
        let path = path_of(name);
        let attempt = format!("name a namespace {}", path.display());
        File::create_new(&path).cannot(&attempt)?;
        mount(Some(&namespace.path()), &path, NONE, MsFlags::MS_BIND, NONE).cannot(attempt)?;
    }
    Ok(())
}

/// Makes the folder a shared mount, as `ip netns add` would. Left to `ip`, that mount would bury
/// ours, and they could not be removed.
fn prepare() -> io::Result<File> {
    loop {
        let source = if Path::new(FOLDER).exists() { ON_FOUND_FOLDER } else { ON_OWN_FOLDER };
        let turn = lock_folder(Path::new(FOLDER))?;
        if mount(NONE, FOLDER, NONE, MsFlags::MS_SHARED, NONE).is_ok() {
            return Ok(turn);
        }
        if is_empty()? {
            let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
            mount(Some(source), FOLDER, Some("tmpfs"), flags, Some("mode=755"))?;
        } else {
            mount(Some(FOLDER), FOLDER, NONE, MsFlags::MS_BIND | MsFlags::MS_REC, NONE)?;
        }
        mount(NONE, FOLDER, NONE, MsFlags::MS_SHARED, NONE)?;
    }
}

fn is_empty() -> io::Result<bool> {
    Ok(fs::read_dir(FOLDER)?.next().is_none())
}

fn is_mounted(path: &Path) -> bool {
    statfs(path).is_ok_and(|found| found.filesystem_type() == NSFS_MAGIC)
}

/// The names that still mean the lab's namespaces, each with the namespace's inode.
pub fn still_ours(record: &Record) -> Vec<(PathBuf, u64)> {
    if record.is_from_before_reboot() {
        return Vec::new();
    }
    let check = |node: &NodeRecord| {
        let path = path_of(node.namespace.as_ref()?);
        let namespace = Namespace::open(&path).ok()?;
        (namespace.cookie().ok()? == node.cookie).then_some((path, namespace.inode().ok()?))
    };
    let Ok(found) =
        in_parallel(&record.nodes, |node| Ok::<_, std::convert::Infallible>(check(node)));
    found.into_iter().flatten().collect()
}

/// Removes the names `ours`, and any of the lab's that a crash or a reboot left as empty files.
pub fn withdraw(record: &Record, ours: &[(PathBuf, u64)]) -> io::Result<()> {
    if record.rootless || !Path::new(FOLDER).exists() {
        return Ok(());
    }
    let _turn = lock_folder(Path::new(FOLDER))?;
    for (path, _) in ours {
        // If this fails, the name is still in the way below.
        let _ = umount2(path, MntFlags::MNT_DETACH | MntFlags::UMOUNT_NOFOLLOW);
        remove(path)?;
    }
    let named = record.nodes.iter().flat_map(|node| &node.namespace).map(|name| path_of(name));
    named.filter(|path| !is_mounted(path)).try_for_each(|path| remove(&path))?;
    if is_empty()? { restore_folder() } else { Ok(()) }
}

fn remove(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

/// Undoes [`prepare`], whichever lab did it.
fn restore_folder() -> io::Result<()> {
    let mounts = fs::read("/proc/self/mounts")?;
    let mounts = String::from_utf8_lossy(&mounts);
    let topmost = mounts.lines().rfind(|line| line.split(' ').nth(1) == Some(FOLDER));
    let source = topmost.and_then(|line| line.split(' ').next());
    if matches!(source, Some(ON_FOUND_FOLDER | ON_OWN_FOLDER)) {
        umount2(FOLDER, MntFlags::MNT_DETACH)?;
    }
    if source == Some(ON_OWN_FOLDER) {
        // Somebody may already be using it again.
        let _ = fs::remove_dir(FOLDER);
    }
    Ok(())
}
