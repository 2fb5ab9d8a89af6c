//! Network and user namespaces.

use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};
use nix::unistd::{getegid, geteuid};
use socket2::{Domain, Socket, Type};
use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread;

/// A network namespace, which lives at least as long as this handle.
pub struct Namespace(File);

impl Namespace {
    /// Makes a namespace and moves this thread into it.
    pub fn create() -> io::Result<Self> {
        unshare(CloneFlags::CLONE_NEWNET)?;
        Self::open(Path::new("/proc/thread-self/ns/net"))
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        File::open(path).map(Self)
    }

    /// Moves this thread into the namespace.
    pub fn enter(&self) -> io::Result<()> {
        Ok(setns(&self.0, CloneFlags::CLONE_NEWNET)?)
    }

    /// Runs `job` on a short-lived thread inside. The sockets that it opens stay there.
    pub fn run<T: Send>(&self, job: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
        thread::scope(|scope| finish(scope.spawn(|| self.enter().and_then(|()| job()))))
    }

    /// A path by which this process can open the namespace again.
    pub fn path(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.0.as_raw_fd()).into()
    }

    /// What `/proc/PID/ns/net` shows for a process inside. A later namespace may get the same.
    pub fn inode(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.ino())
    }

    /// Enters the namespace, and gives a number that no other has had since the machine started.
    /// Before Linux 5.14 there is no such number, and the inode has to do.
    pub fn cookie(&self) -> io::Result<u64> {
        const SO_NETNS_COOKIE: i32 = 71;
        self.enter()?;
        let socket = Socket::new(Domain::UNIX, Type::DGRAM, None)?;
        let (mut cookie, mut size) = (0u64, size_of::<u64>() as libc::socklen_t);
        let value = (&raw mut cookie).cast();
        // SAFETY: `value` points to `size` writable bytes.
        let status = unsafe {
            libc::getsockopt(
                socket.as_raw_fd(),
                libc::SOL_SOCKET,
                SO_NETNS_COOKIE,
                value,
                &mut size,
            )
        };
        if status == 0 { Ok(cookie) } else { self.inode() }
    }
}

impl AsFd for Namespace {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Sets `/proc/sys/net/<name>` in this thread's namespace, if the kernel has such a setting.
pub fn set(name: &str, value: &str) -> io::Result<()> {
    match fs::write(Path::new("/proc/sys/net").join(name), value) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(io::Error::new(error.kind(), format!("/proc/sys/net/{name}: {error}")))
        }
        _ => Ok(()),
    }
}

/// Makes this process, which must have one thread, root of a new user namespace.
pub fn become_root_of_own() -> io::Result<()> {
    let (user, group) = (geteuid(), getegid());
    unshare(CloneFlags::CLONE_NEWUSER)?;
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("0 {group} 1"))
}

/// From here on, what this process mounts is hidden from the host.
pub fn isolate_mounts() -> io::Result<()> {
    unshare(CloneFlags::CLONE_NEWNS)?;
    Ok(mount(None::<&str>, "/", None::<&str>, MsFlags::MS_SLAVE | MsFlags::MS_REC, None::<&str>)?)
}

pub fn processors() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Maps `items` on short-lived threads, which `job` may therefore move between namespaces.
pub fn in_parallel<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I, IntoIter: Send>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    on_threads(processors().min(8), items, job)
}

pub fn on_threads<I: Send, T: Send, E: Send>(
    threads: usize,
    items: impl IntoIterator<Item = I, IntoIter: Send>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let queue = Mutex::new(items.into_iter().enumerate());
    let work = || {
        std::iter::from_fn(|| queue.lock().ok()?.next())
            .map(|(place, item)| Ok((place, job(item)?)))
            .collect::<Result<Vec<_>, E>>()
    };
    let shares = thread::scope(|scope| {
        let threads: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        threads.into_iter().map(finish).collect::<Result<Vec<_>, E>>()
    })?;
    let mut results: Vec<_> = shares.into_iter().flatten().collect();
    results.sort_by_key(|&(place, _)| place);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

fn finish<T>(thread: thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
