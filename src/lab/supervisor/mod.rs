//! The process that builds one lab, runs its routers and answers for it.

mod daemons;
mod explain;
mod judge;
mod replay;
mod serve;
mod session;

pub use explain::unpaged_exchange;

use super::error::{Context, Error, Result};
use super::interrupt;
use super::linux::namespace::{self, in_parallel};
use super::linux::process::Identity;
use super::network::Network;
use super::protocol::{Channel, Reply, Request};
use super::routing::log;
use super::state::{self, Claim, Folder, NodeRecord, Record};
use crate::topology::Topology;
use nix::sys::signal::{SigSet, Signal};
use session::Session;
use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

struct Supervisor {
    folder: Folder,
    claim: Claim,
    network: Arc<Network>,
    session: Mutex<Session>,
    /// Signalled when the lab is disturbed and when it converges.
    changed: Condvar,
    closing: AtomicBool,
    /// How many `capture` commands are being served.
    captures: AtomicUsize,
}

/// The body of the hidden command `supervise`. Standard input is a channel to the command that
/// started it, and standard output is the claim on `folder`.
pub fn run(folder: PathBuf) -> Result<()> {
    let folder = Folder::at(folder);
    let (mut tether, claim) = settle_in(&folder).cannot("start the supervisor")?;
    let (supervisor, listener) = match build(&folder, &claim, &mut tether) {
        Ok(built) => built,
        Err(error) => {
            let _ = tether.send(&Reply::<()>::Err(error.to_string()));
            return folder.sweep(&claim);
        }
    };
    let supervisor = &supervisor;
    thread::scope(|scope| {
        scope.spawn(|| supervisor.keep_judging());
        scope.spawn(move || supervisor.follow(tether));
        scope.spawn(|| supervisor.heed_signals());
        loop {
            match listener.accept() {
                Ok((stream, _)) => drop(scope.spawn(|| supervisor.serve(Channel::new(stream)))),
                // Out of descriptors, until another command ends.
                Err(_) => thread::sleep(Duration::from_millis(100)),
            }
        }
    })
}

fn signals() -> SigSet {
    interrupt::SIGNALS.into_iter().chain([Signal::SIGCHLD]).collect()
}

/// Cuts this process loose from the terminal and the files of whoever started it.
fn settle_in(folder: &Folder) -> io::Result<(Channel, Claim)> {
    nix::unistd::setsid()?;
    // SAFETY: nothing in this process owns a descriptor above standard error yet.
    unsafe { libc::syscall(libc::SYS_close_range, 3, u32::MAX, 0) };
    signals().thread_block()?;
    // A capture past `ulimit -f` ends as it does on a full disk.
    SigSet::from(Signal::SIGXFSZ).thread_block()?;
    log::rotate(folder.log());
    // A lab without one of its threads would look alive and be wrong.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(101);
    }));
    let tether = Channel::new(io::stdin().as_fd().try_clone_to_owned()?.into());
    // This copy closes on exec, so a peer holds the claim until it is in its namespace, where
    // `down` can find it.
    Ok((tether, Claim(File::from(io::stdout().as_fd().try_clone_to_owned()?))))
}

fn build(
    folder: &Folder,
    claim: &Claim,
    tether: &mut Channel,
) -> Result<(Supervisor, UnixListener)> {
    let mut record = folder.read()?;
    record.supervisor = Identity::of(std::process::id());
    folder.write(&record)?;
    let Some((Ok(Request::Start(start)), files)) = tether.receive_request() else {
        return Err(Error::Interrupted);
    };
    if record.rootless {
        do_without_root(folder, &record)?;
    }
    let network = Arc::new(Network::new(&start.topology)?);
    describe_nodes(&mut record, &start.topology, &network)?;
    if record.rootless {
        folder.write(&record)?;
    } else {
        state::publish(folder, &mut record, &network.namespaces)?;
    }
    network.wire(&start.topology)?;
    let listener = folder.with_socket(listen).cannot("open the control socket")?;
    let supervisor = Supervisor {
        folder: folder.clone(),
        claim: Claim(claim.0.try_clone().cannot("keep the claim")?),
        session: Mutex::new(Session::start(*start, files, &network, folder)?),
        network,
        changed: Condvar::new(),
        closing: AtomicBool::new(false),
        captures: AtomicUsize::new(0),
    };
    Ok((supervisor, listener))
}

fn do_without_root(folder: &Folder, record: &Record) -> Result<()> {
    let entered = namespace::become_root_of_own()
        .and_then(|()| namespace::isolate_mounts())
        .and_then(|()| folder.mark(record));
    entered.map_err(|error| {
        Error::new(format!(
            "a lab needs root or a user namespace, and this system refuses the latter: {error}\n\
             Run this with sudo, or ask for user namespaces to be allowed: on Ubuntu with \
             `sysctl kernel.apparmor_restrict_unprivileged_userns=0`, on Debian with \
             `sysctl kernel.unprivileged_userns_clone=1`. `ospf-ns sim` needs neither."
        ))
    })
}

fn describe_nodes(record: &mut Record, topology: &Topology, network: &Network) -> Result<()> {
    let nodes = topology.nodes.iter().zip(&network.namespaces);
    record.nodes = in_parallel(nodes, |(node, namespace)| {
        Ok(NodeRecord {
            name: node.name.clone(),
            kind: node.kind,
            namespace: None,
            cookie: namespace.cookie().cannot("identify a namespace")?,
            descriptor: namespace.as_fd().as_raw_fd(),
        })
    })?;
    Ok(())
}

/// Only the lab's owner can connect: the socket is closed to others before it listens.
fn listen(path: &std::path::Path) -> io::Result<UnixListener> {
    let socket = socket2::Socket::new(socket2::Domain::UNIX, socket2::Type::STREAM, None)?;
    socket.bind(&socket2::SockAddr::unix(path)?)?;
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    socket.listen(128)?;
    Ok(socket.into())
}

impl Supervisor {
    fn session(&self) -> MutexGuard<'_, Session> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sleeps while the lab has converged and no router is waiting to boot.
    fn keep_judging(&self) {
        let mut session = self.session();
        loop {
            let pause = session.attend().unwrap_or_else(|| {
                self.changed.notify_all();
                Duration::from_secs(3600)
            });
            session =
                self.changed.wait_timeout(session, pause).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    /// Removes the lab if the command that started it ends without detaching.
    fn follow(&self, mut tether: Channel) {
        let _ = tether.send(&Reply::Ok(Vec::<String>::new()));
        match tether.receive_request() {
            Some((Ok(Request::Detach), _)) => drop(tether.send(&Reply::Ok(()))),
            _ => self.remove_lab(),
        }
    }

    fn heed_signals(&self) {
        while signals().wait() == Ok(Signal::SIGCHLD) {
            self.session().reap();
            self.changed.notify_all();
        }
        self.remove_lab();
    }

    fn remove_lab(&self) -> ! {
        self.close(|_| drop(self.folder.sweep(&self.claim).inspect_err(|error| log::line(error))))
    }

    /// Stops the routers, completes every capture, hands the warnings to `last`, and exits.
    fn close(&self, last: impl FnOnce(Vec<String>)) -> ! {
        let mut session = self.session();
        // The kernel frees the routers' memory faster than they would.
        let (warnings, _routers) = session.finish();
        self.closing.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + Duration::from_secs(2);
        while self.captures.load(Ordering::Relaxed) > 0 && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
        session.tap.close();
        last(warnings);
        std::process::exit(0)
    }
}
