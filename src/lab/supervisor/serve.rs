//! Answering commands.

use super::Supervisor;
use super::session::Session;
use crate::lab::error::{Context, Error, Result};
use crate::lab::linux::netlink::Netlink;
use crate::lab::linux::ping;
use crate::lab::linux::routes::{self, KernelRoute};
use crate::lab::output;
use crate::lab::protocol::{Channel, Progress, Reply, Request, Start};
use crate::tap::CaptureStatus;
use crate::topology::{LinkId, NodeId};
use serde::Serialize;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::net::Ipv4Addr;
use std::sync::PoisonError;
use std::sync::atomic::Ordering;
use std::time::Duration;

fn reply(channel: &mut Channel, answer: Result<impl Serialize>) {
    // The command may have been interrupted.
    let _ = channel.send(&answer.map_err(|error| error.to_string()));
}

impl Supervisor {
    pub(super) fn serve(&self, mut channel: Channel) {
        let to = &mut channel;
        let (request, mut files) = match to.receive_request() {
            Some((Ok(request), files)) => (request, files),
            Some((Err(why), _)) => return drop(to.send(&Reply::<()>::Err(why))),
            None => return,
        };
        match request {
            Request::Start(start) => reply(to, self.change(|old| self.restart(old, *start, files))),
            Request::Detach => reply(to, Ok(())),
            Request::Topology => reply(to, self.look(|session| Ok(session.topology.clone()))),
            Request::Now => reply(to, self.look(|session| Ok(session.clock.now()))),
            Request::Epoch => reply(to, self.look(|session| Ok(session.clock.epoch))),
            Request::Apply(action) => reply(to, self.change(|session| session.apply(&action))),
            Request::Doubt => reply(to, self.change(Session::doubt)),
            Request::Await { slice, left } => reply(to, Ok(self.await_convergence(slice, left))),
            Request::Reasons => reply(to, self.look(Session::reasons)),
            Request::Status => reply(to, self.change(Session::status)),
            Request::Warnings => reply(to, self.look(|session| Ok(session.warnings()))),
            Request::Neighbours(node) => reply(to, self.look(|session| session.neighbours(node))),
            Request::Refusals(node) => reply(to, self.look(|session| Ok(session.refusals(node)))),
            Request::Lsdb(node) => reply(to, self.look(|session| session.lsdb(node))),
            Request::Routes(node) => reply(to, self.look(|session| session.routes(node))),
            Request::KernelRoutes(node) => reply(to, self.kernel_routes(node)),
            Request::Ping(node, target) => reply(to, self.ping(node, target)),
            Request::Packets => reply(to, self.look(|session| session.packets())),
            Request::Capture(links) => {
                self.captures.fetch_add(1, Ordering::Relaxed);
                let status = self.capture(to, links, files.pop());
                reply(to, status);
                self.captures.fetch_sub(1, Ordering::Relaxed);
            }
            Request::Stop => self.close(|warnings| reply(to, Ok(warnings))),
        }
    }

    /// Lets go of the session before the answer is written, for its reader may be slow.
    fn look<T>(&self, job: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        job(&mut self.session())
    }

    fn change<T>(&self, job: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let outcome = self.look(job);
        self.changed.notify_all();
        outcome
    }

    fn restart(&self, old: &mut Session, start: Start, files: Vec<File>) -> Result<Vec<String>> {
        let warnings = old.finish().0;
        old.restore_network()?;
        *old = Session::start(start, files, &self.network, &self.folder)?;
        Ok(warnings)
    }

    fn await_convergence(&self, slice: Duration, left: Duration) -> Progress {
        let mut session = self.session();
        session.gather_evidence(left);
        let pending = |session: &mut Session| session.judge.progress.converged.is_none();
        let waited = self.changed.wait_timeout_while(session, slice, pending);
        waited.unwrap_or_else(PoisonError::into_inner).0.judge.progress.clone()
    }

    fn kernel_routes(&self, node: NodeId) -> Result<Vec<KernelRoute>> {
        let table = self.network.namespaces[node].run(|| routes::installed(&mut Netlink::open()?));
        let table = table.cannot("read the kernel's routes")?.into_iter();
        Ok(table.map(|(prefix, via)| KernelRoute { prefix, gateways: via.into_vec() }).collect())
    }

    fn ping(&self, node: NodeId, target: Ipv4Addr) -> Result<bool> {
        let patience = Duration::from_secs(2) + 2 * self.session().total_delay();
        let source = self.session().topology.nodes[node].loopback.map(|loopback| loopback.addr());
        self.network.namespaces[node]
            .run(|| ping::is_answered(source, target, patience))
            .cannot("ping")
    }

    fn capture(
        &self,
        channel: &mut Channel,
        links: Option<Vec<LinkId>>,
        file: Option<File>,
    ) -> Result<CaptureStatus> {
        let file = file.ok_or(Error::new("the supervisor has too many open files"))?;
        let tap = self.session().tap.clone();
        let capture = output::begin(file).and_then(|file| tap.capture(links, Some(file)));
        let capture = capture.cannot("capture")?;
        reply(channel, Ok(()));
        let mut stream = channel.stream();
        stream.set_read_timeout(Some(Duration::from_millis(100))).cannot("capture")?;
        // The command ends it by closing its side.
        while stream.read(&mut [0]).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
            && !self.closing.load(Ordering::Relaxed)
            && capture.status().ended.is_none()
        {}
        Ok(capture.finish())
    }
}
