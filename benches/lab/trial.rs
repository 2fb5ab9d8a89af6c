//! One run of one kind on one network.

use crate::kernel::{Kernels, Watch};
use crate::network::{Network, Paths};
use crate::report::Metric;
use crate::usage;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};
use std::net::Ipv4Addr;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(300);
/// MinLSInterval and a second: after this any router may originate at once.
const QUIET: Duration = Duration::from_secs(6);

pub type Sample = BTreeMap<Metric, f64>;

pub fn ospf_ns() -> Command {
    Command::new(env!("CARGO_BIN_EXE_ospf-ns"))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Entrant {
    pub kind: &'static str,
    pub pcap: bool,
}

impl Entrant {
    pub const fn of(kind: &'static str) -> Self {
        Self { kind, pcap: false }
    }

    pub fn label(self) -> String {
        format!("{}{}", self.kind, if self.pcap { " --pcap" } else { "" })
    }

    fn is_peer(self) -> bool {
        matches!(self.kind, "bird" | "frr")
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Work {
    ColdStart,
    /// A cold start, an idle spell and a link failure.
    Everything,
    /// How long `up` takes, by its own judgement.
    Up,
}

pub struct Trial<'a> {
    pub network: &'a Network,
    pub entrant: Entrant,
    /// Holds `topology.json`.
    pub folder: &'a Path,
}

impl Trial<'_> {
    fn command(&self, words: &[&str]) -> Result<Value, String> {
        let mut command = ospf_ns();
        command.current_dir(self.folder).env("OSPF_NS_STATE_DIR", self.folder.join("state"));
        let output = command.args(words).arg("--json").stdin(Stdio::null()).output().unwrap();
        let json = serde_json::from_slice(&output.stdout).ok().filter(|_| output.status.success());
        json.ok_or_else(|| {
            format!("`{}` failed: {}", words[0], String::from_utf8_lossy(&output.stderr).trim())
        })
    }

    fn up(&self, wait: bool) -> Result<Value, String> {
        let name = format!("bench{}", std::process::id());
        let mut words = vec!["up", "topology.json", "--name", &name, "--kind", self.entrant.kind];
        words.extend((!wait).then_some("--no-wait"));
        words.extend(["--pcap", "lab.pcapng"].iter().filter(|_| self.entrant.pcap));
        self.command(&words)
    }

    pub fn run(&self, work: Work) -> Result<Sample, String> {
        let (mut sample, start) = (Sample::new(), Instant::now());
        let measured = match work {
            Work::Up => {
                self.up(true).map(|_| sample.extend([(Metric::Up, start.elapsed().as_secs_f64())]))
            }
            _ => self.measure(work, &mut sample),
        };
        let start = Instant::now();
        let down = self.command(&["down"])?;
        sample.insert(Metric::Teardown, start.elapsed().as_secs_f64());
        usage::await_idle_machine(PATIENCE / 10);
        sample.insert(Metric::Cleanup, start.elapsed().as_secs_f64());
        if self.entrant.pcap {
            sample
                .insert(Metric::CaptureWarnings, down["warnings"].as_array().unwrap().len() as f64);
        }
        measured.map(|()| sample)
    }

    fn measure(&self, work: Work, sample: &mut Sample) -> Result<(), String> {
        let paths = self.network.paths(None);
        let (kernel_before, commands_before) =
            (usage::kernel_mebibytes(), usage::commands_cpu_seconds());
        let start = Instant::now();
        let lab = self.up(false)?;
        let supervisor = Pid::from_raw(lab["supervisor"].as_i64().unwrap() as i32);
        // A peer is charged for its daemons alone, and runs as if in bare namespaces.
        let _frozen = self.entrant.is_peer().then(|| Frozen::new(supervisor));
        let nodes = lab["nodes"].as_array().unwrap().iter();
        let namespaces: Vec<_> =
            nodes.map(|node| node["namespace"].as_str().unwrap().to_owned()).collect();
        let judge = Judge::new(self.network, &namespaces);

        judge.await_each(|router| judge.holds_every_loopback(&paths, router))?;
        sample.insert(Metric::ColdStart, start.elapsed().as_secs_f64());
        let (processes, commands) = match self.entrant.is_peer() {
            true => (usage::children_of(supervisor), 0.0),
            false => (vec![supervisor], usage::commands_cpu_seconds() - commands_before),
        };
        judge.await_each(|router| judge.is_right(&paths, None, router))?;
        if !self.entrant.is_peer() {
            // Our own check of the kernels is part of what a start costs.
            self.command(&["wait"])?;
        }
        sample.insert(Metric::Cpu, usage::cpu_seconds(&processes) + commands);
        sample.insert(Metric::Memory, usage::pss_mebibytes(&processes));
        sample.insert(Metric::KernelMemory, usage::kernel_mebibytes() - kernel_before);
        if !self.entrant.is_peer() {
            sample.insert(Metric::AdjacenciesLost, self.adjacencies_lost()?);
        }
        if work == Work::Everything {
            sample.insert(Metric::Idle, idle_percent(&processes));
            sample.insert(Metric::Failure, judge.fail_a_link(&namespaces)?.as_secs_f64() * 1e3);
        }
        Ok(())
    }

    fn adjacencies_lost(&self) -> Result<f64, String> {
        let status = self.command(&["status"])?;
        let nodes = status["labs"][0]["nodes"].as_array().unwrap().iter();
        nodes
            .map(|node| node["counters"]["adjacencies_lost"].as_f64().ok_or("no counters".into()))
            .sum()
    }
}

/// Of one processor, once late LSAs have been flooded and acknowledged.
fn idle_percent(processes: &[Pid]) -> f64 {
    sleep(QUIET);
    let (before, start) = (usage::cpu_seconds(processes), Instant::now());
    sleep(QUIET);
    100.0 * (usage::cpu_seconds(processes) - before) / start.elapsed().as_secs_f64()
}

struct Frozen(Pid);

impl Frozen {
    fn new(process: Pid) -> Self {
        kill(process, Signal::SIGSTOP).unwrap();
        Self(process)
    }
}

impl Drop for Frozen {
    fn drop(&mut self) {
        let _ = kill(self.0, Signal::SIGCONT);
    }
}

struct Judge<'a> {
    network: &'a Network,
    kernels: Kernels,
    owners: HashMap<Ipv4Addr, usize, rustc_hash::FxBuildHasher>,
}

impl<'a> Judge<'a> {
    fn new(network: &'a Network, namespaces: &[String]) -> Self {
        let owners = network.loopbacks.iter().copied().zip(0..).collect();
        Self { network, kernels: Kernels::open(namespaces), owners }
    }

    fn routers(&self) -> std::ops::Range<usize> {
        0..self.network.names.len()
    }

    /// Asks about one router until the answer is yes, and then about the next.
    fn await_each(&self, passes: impl Fn(usize) -> bool) -> Result<(), String> {
        let deadline = Instant::now() + PATIENCE;
        for router in self.routers() {
            while !passes(router) {
                crate::check_interrupt()?;
                if Instant::now() > deadline {
                    return Err(format!(
                        "{} was wrong after {PATIENCE:?}",
                        self.network.names[router]
                    ));
                }
                sleep(Duration::from_millis(10));
            }
        }
        Ok(())
    }

    fn reachable(&self, paths: &Paths, router: usize) -> usize {
        self.routers().filter(|&to| paths.reaches(router, to)).count()
    }

    fn holds_every_loopback(&self, paths: &Paths, router: usize) -> bool {
        let mut held = 0;
        self.kernels
            .routes(router, |to, _| held += usize::from(self.owners.contains_key(&to.addr())));
        held == self.reachable(paths, router)
    }

    /// Each loopback has exactly its shortest paths, and the `broken` link has no route.
    fn is_right(&self, paths: &Paths, broken: Option<usize>, router: usize) -> bool {
        let dead_subnet = broken.map(|link| self.network.links[link].subnet);
        let (mut right, mut wrong) = (0, 0);
        self.kernels.routes(router, |prefix, gateways| match self.owners.get(&prefix.addr()) {
            Some(&to) if paths.gateways(router, to).iter().eq(gateways) => right += 1,
            Some(_) => wrong += 1,
            None => wrong += usize::from(Some(prefix) == dead_subnet),
        });
        (right, wrong) == (self.reachable(paths, router), 0)
    }

    /// From the loss of carrier to the last change of a route, after which all kernels are right.
    fn fail_a_link(&self, namespaces: &[String]) -> Result<Duration, String> {
        let broken = self.network.central_link();
        let (paths, watch) = (self.network.paths(Some(broken)), Watch::open(namespaces));
        let end = &self.network.links[broken].ends[0];
        let start = Instant::now();
        let mut last = start;
        self.kernels.unplug(end.router, &end.interface);
        let mut is_right = false;
        while start.elapsed() < PATIENCE {
            crate::check_interrupt()?;
            match watch.last_change(Duration::from_millis(200)) {
                None if is_right => return Ok(last - start),
                changed => last = changed.unwrap_or(last),
            }
            is_right = self.routers().all(|router| self.is_right(&paths, Some(broken), router));
        }
        Err(format!("a kernel was wrong {PATIENCE:?} after the link failed"))
    }
}
