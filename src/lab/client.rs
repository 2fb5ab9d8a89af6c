//! A handle on a running lab, for the commands that drive one.

use super::error::{Context, Error, Result};
use super::linux::routes::KernelRoute;
use super::output::{Output, shows_passwords};
use super::protocol::{Channel, LiveStatus, Progress, Request, Start};
use super::state::{Claim, Folder, Record};
use super::{interrupt, limits};
use crate::base::Time;
use crate::peers::Spec;
use crate::router::{LsaView, NeighbourView, RefusalView, RouteView};
use crate::tap::CaptureStatus;
use crate::topology::{Action, Kind, LinkId, NodeId, Topology};
use serde::de::DeserializeOwned;
use std::fs::File;
use std::net::{Ipv4Addr, Shutdown};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

/// How long a supervisor has to finish its captures before it is killed.
const STOP_PATIENCE: Duration = Duration::from_secs(15);
const STATUS_PATIENCE: Duration = Duration::from_secs(20);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub pcap: Option<PathBuf>,
    pub trace: Option<PathBuf>,
    /// Makes [`Lab::packets`] work without a capture file.
    pub count_packets: bool,
    /// Removes a lab of the same name first.
    pub replace: bool,
    /// Takes another name if the topology's is in use.
    pub temporary: bool,
}

#[derive(Clone, Debug)]
pub struct Verdict {
    /// When the lab converged, if it did.
    pub converged: Option<Time>,
    /// When it was started or last disturbed.
    pub since: Time,
    /// Why it has not converged.
    pub reasons: Vec<String>,
}

pub struct Lab {
    pub(super) folder: Folder,
    pub(super) record: Record,
    /// Present while this process owns the lab. If the process dies, the supervisor sees the
    /// channel close and removes the lab.
    tether: Option<(Channel, Child)>,
}

impl Lab {
    /// Everything that can be refused before anything is made.
    pub fn check(topology: &Topology) -> Result<()> {
        if topology.nodes.iter().any(|node| node.kind == Kind::Uppaal) {
            return Err(Error::new("kind `uppaal` is for `check` only; try `--kind simple`"));
        }
        limits::check(topology)?;
        let mut specs = topology.routers().filter_map(|node| Spec::of(topology, node));
        specs.try_for_each(|spec| crate::peers::check(&spec).map_err(Error::new))
    }

    /// Builds a lab and starts its routers. It is removed when the handle is dropped.
    pub fn up(topology: &Topology, options: &Options) -> Result<Self> {
        Self::check(topology)?;
        interrupt::catch();
        if options.replace {
            // A mistyped path must not cost the lab that is running.
            options.pcap.iter().chain(&options.trace).try_for_each(|path| Output::probe(path))?;
        }
        let (folder, claim, record) = claim(&topology.name, options)?;
        let tether = spawn(&folder, claim).inspect_err(|_| drop(folder.remove(None)))?;
        let mut lab = Self { folder, record, tether: Some(tether) };
        let (request, outputs) = start_request(topology, options)?;
        lab.ask_tether::<Vec<String>>(&request, &files(&outputs))?;
        outputs.into_iter().for_each(Output::keep);
        lab.record = lab.folder.read()?;
        Ok(lab)
    }

    pub(super) fn attach(folder: Folder) -> Result<Self> {
        Ok(Self { record: folder.read()?, folder, tether: None })
    }

    /// Leaves the lab running when this process ends.
    pub fn detach(&mut self) -> Result<()> {
        interrupt::check()?;
        self.ask_tether::<()>(&Request::Detach, &[])?;
        self.tether = None;
        Ok(())
    }

    /// Stops all routers and starts those of `topology`, which has the same links, with a new clock
    /// and no faults. Gives the warnings of the capture and the trace that end.
    pub fn restart(&self, topology: &Topology, options: &Options) -> Result<Vec<String>> {
        Self::check(topology)?;
        let (request, outputs) = start_request(topology, options)?;
        let warnings = self.ask_with(&request, &files(&outputs), interrupt::check)?;
        outputs.into_iter().for_each(Output::keep);
        Ok(warnings)
    }

    /// Removes the lab, and gives the warnings of its capture and its trace.
    pub fn down(mut self) -> Result<Vec<String>> {
        self.remove()
    }

    fn remove(&mut self) -> Result<Vec<String>> {
        let warnings = self.ask_with(&Request::Stop, &[], self.within(STOP_PATIENCE));
        // A supervisor that is still building has no socket yet.
        if let Some((_channel, mut supervisor)) = self.tether.take() {
            let _ = (supervisor.kill(), supervisor.wait());
        }
        self.folder.remove(Some(&self.record.token))?;
        Ok(warnings.unwrap_or_default())
    }

    pub fn name(&self) -> &str {
        &self.record.name
    }

    pub fn topology(&self) -> Result<Topology> {
        self.ask(&Request::Topology)
    }

    pub fn now(&self) -> Result<Time> {
        self.ask(&Request::Now)
    }

    /// [`Time::ZERO`] as Unix time, which is what captures have.
    pub fn epoch(&self) -> Result<Duration> {
        self.ask(&Request::Epoch)
    }

    pub fn sleep_until(&self, time: Time) -> Result<()> {
        let left = time.since(self.now()?);
        let start = Instant::now();
        while let Some(left) = left.checked_sub(start.elapsed()) {
            interrupt::check()?;
            std::thread::sleep(left.min(Duration::from_millis(50)));
        }
        Ok(())
    }

    /// Says when the action was applied.
    pub fn apply(&self, action: &Action) -> Result<Time> {
        self.ask(&Request::Apply(action.clone()))
    }

    /// Waits, and every so often tells what for.
    pub fn wait_and_tell(&self, timeout: Duration, tell: impl FnMut(&str)) -> Result<Verdict> {
        let Progress { converged, since, .. } = self.progress_by(timeout, tell)?;
        let reasons = if converged.is_some() { Vec::new() } else { self.reasons()? };
        Ok(Verdict { converged, since, reasons })
    }

    /// When the lab converged, if it does in time.
    pub fn converged_by(&self, timeout: Duration) -> Result<Option<Time>> {
        Ok(self.progress_by(timeout, |_| {})?.converged)
    }

    /// Why the lab has not converged.
    pub fn reasons(&self) -> Result<Vec<String>> {
        self.ask(&Request::Reasons)
    }

    fn progress_by(&self, timeout: Duration, mut tell: impl FnMut(&str)) -> Result<Progress> {
        let start = Instant::now();
        self.ask::<()>(&Request::Doubt)?;
        loop {
            let left = timeout.saturating_sub(start.elapsed());
            let slice = left.min(PROGRESS_INTERVAL);
            let progress: Progress = self.ask(&Request::Await { slice, left })?;
            if progress.converged.is_some() || start.elapsed() >= timeout {
                return Ok(progress);
            }
            tell(&progress.awaited);
        }
    }

    pub(super) fn live_status(&self) -> Result<LiveStatus> {
        self.ask_with(&Request::Status, &[], self.within(STATUS_PATIENCE))
    }

    pub fn neighbours(&self, node: NodeId) -> Result<Vec<NeighbourView>> {
        self.ask(&Request::Neighbours(node))
    }

    /// The last reason for which one of our routers turned each sender away.
    pub fn refusals(&self, node: NodeId) -> Result<Vec<RefusalView>> {
        self.ask(&Request::Refusals(node))
    }

    pub fn lsdb(&self, node: NodeId) -> Result<Vec<LsaView>> {
        self.ask(&Request::Lsdb(node))
    }

    pub fn routes(&self, node: NodeId) -> Result<Vec<RouteView>> {
        self.ask(&Request::Routes(node))
    }

    pub fn kernel_routes(&self, node: NodeId) -> Result<Vec<KernelRoute>> {
        self.ask(&Request::KernelRoutes(node))
    }

    pub fn ping(&self, node: NodeId, target: Ipv4Addr) -> Result<bool> {
        self.ask(&Request::Ping(node, target))
    }

    /// Hellos, DBDs, requests, updates and acknowledgements since the start, peers' included.
    pub fn packets(&self) -> Result<[u64; 5]> {
        self.ask(&Request::Packets)
    }

    /// What the capture and the trace have missed so far.
    pub fn warnings(&self) -> Result<Vec<String>> {
        self.ask(&Request::Warnings)
    }

    /// Starts to capture `links`, or all.
    pub fn capture(&self, links: Option<Vec<LinkId>>, output: Output) -> Result<Capturing<'_>> {
        interrupt::catch();
        let mut channel = self.connect()?;
        channel.send_request(&Request::Capture(links), &[&output.file]).map_err(|_| self.gone())?;
        channel.receive_reply::<()>(interrupt::check)?.ok_or_else(|| self.gone())?;
        output.keep();
        Ok(Capturing { lab: self, channel })
    }

    fn ask<T: DeserializeOwned>(&self, request: &Request) -> Result<T> {
        interrupt::check()?;
        self.ask_with(request, &[], interrupt::check)
    }

    fn ask_with<T: DeserializeOwned>(
        &self,
        request: &Request,
        files: &[&File],
        go_on: impl FnMut() -> Result<()>,
    ) -> Result<T> {
        let mut channel = self.connect()?;
        channel.send_request(request, files).map_err(|_| self.gone())?;
        channel.receive_reply(go_on)?.ok_or_else(|| self.gone())
    }

    fn ask_tether<T: DeserializeOwned>(&mut self, request: &Request, files: &[&File]) -> Result<T> {
        let Some((channel, _)) = &mut self.tether else { return Err(self.gone()) };
        // A supervisor that fails at once may have answered without reading the request.
        let _ = channel.send_request(request, files);
        channel.receive_reply(interrupt::check)?.ok_or_else(|| self.gone())
    }

    fn connect(&self) -> Result<Channel> {
        let stream = self.folder.with_socket(|path| UnixStream::connect(path));
        stream.map(Channel::new).map_err(|_| self.gone())
    }

    fn within(&self, patience: Duration) -> impl FnMut() -> Result<()> + use<> {
        let deadline = Instant::now() + patience;
        move || match Instant::now() < deadline {
            true => Ok(()),
            false => Err(Error::new("the supervisor does not answer")),
        }
    }

    /// Why the supervisor cannot be talked to.
    pub(super) fn gone(&self) -> Error {
        let name = self.name();
        let log = std::fs::read_to_string(self.folder.log()).unwrap_or_default();
        let last_words = log.rfind("panicked at").map(|start| format!("\n{}", &log[start..]));
        Error::new(if !self.folder.exists() {
            format!("lab `{name}` has been removed")
        } else if self.record.is_from_before_reboot() {
            format!("lab `{name}` ended with a reboot; `ospf-ns up` builds it again")
        } else if self.tether.is_none() && self.folder.is_claimed() {
            format!("lab `{name}` is being built or removed; try again in a moment")
        } else {
            let advice =
                if self.tether.is_some() { "" } else { "; `ospf-ns down` removes the lab" };
            format!("the supervisor of lab `{name}` died{advice}{}", last_words.unwrap_or_default())
        })
    }
}

pub struct Capturing<'a> {
    lab: &'a Lab,
    channel: Channel,
}

impl Capturing<'_> {
    /// Goes on until `is_enough`, Ctrl-C, or the end of the reader or of the lab.
    pub fn until(mut self, is_enough: impl Fn() -> bool) -> Result<CaptureStatus> {
        let stream = self.channel.stream().try_clone().map_err(Error::new)?;
        let end_in_time = || {
            if interrupt::check().is_err() || is_enough() {
                let _ = stream.shutdown(Shutdown::Write);
            }
            Ok(())
        };
        self.channel.receive_reply(end_in_time)?.ok_or_else(|| self.lab.gone())
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        if self.tether.is_some() {
            // What a failure leaves, `status` shows and `down` removes.
            let _ = self.remove();
        }
    }
}

fn claim(wanted: &str, options: &Options) -> Result<(Folder, Claim, Record)> {
    for attempt in 1.. {
        let name = if attempt == 1 { wanted.to_owned() } else { format!("{wanted}-{attempt}") };
        let folder = Folder::named(&name)?;
        if options.replace || folder.read().is_ok_and(|record| record.is_from_before_reboot()) {
            super::registry::down(folder.clone())?;
        }
        match folder.claim(&name)? {
            Some((claim, record)) => return Ok((folder, claim, record)),
            None if options.temporary => {}
            None => break,
        }
    }
    Err(Error::new(format!(
        "a lab named `{wanted}` already exists; rebuild it with --replace, choose another name \
         with --name, or remove it with `ospf-ns down`"
    )))
}

/// The supervisor's standard input is the channel, and its standard output the claim.
fn spawn(folder: &Folder, claim: Claim) -> Result<(Channel, Child)> {
    let start = || {
        let (ours, theirs) = UnixStream::pair()?;
        let log = super::state::private_file().create(true).append(true).open(folder.log())?;
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("supervise").arg(folder.path());
        let child = command.stdin(OwnedFd::from(theirs)).stdout(claim.0).stderr(log).spawn()?;
        Ok::<_, std::io::Error>((Channel::new(ours), child))
    };
    start().cannot("start the supervisor")
}

fn start_request(topology: &Topology, options: &Options) -> Result<(Request, Vec<Output>)> {
    let pcap = options.pcap.iter().map(|path| Output::open(path, shows_passwords(topology)));
    let trace = options.trace.iter().map(|path| Output::open(path, false));
    let start = Start {
        topology: topology.clone(),
        pcap: options.pcap.is_some(),
        trace: options.trace.is_some(),
        count_packets: options.count_packets,
    };
    Ok((Request::Start(Box::new(start)), pcap.chain(trace).collect::<Result<_>>()?))
}

fn files(outputs: &[Output]) -> Vec<&File> {
    outputs.iter().map(|output| &output.file).collect()
}
