//! One peer in a lab: starting it, and talking to it. The lab owns its processes.

use super::bird::client::Client;
use super::bird::echo::{self, Echo};
use super::control::PATIENCE;
use super::frr::kernel::Planted;
use super::frr::vty::Vty;
use super::launch::{Folder, Launch};
use super::{Daemon, Error, Spec, limits, programs};
use crate::lab::linux::namespace::Namespace;
use crate::lab::linux::netlink::Netlink;
use crate::lab::linux::process::Identity;
use std::fs;
use std::io;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Starts a command, keeps its process, and tells its ID.
pub type Spawn<'a> = dyn FnMut(Command) -> io::Result<u32> + 'a;

pub struct Peer {
    pub(super) daemon: Daemon,
    pub(super) folder: Folder,
    namespace: PathBuf,
    state: Mutex<State>,
}

pub(super) struct State {
    pub spec: Spec,
    planted: Option<Planted>,
    echo: Option<Echo>,
}

impl Peer {
    /// `folder` is the node's own, for configs, sockets and logs.
    pub fn new(spec: Spec, folder: PathBuf, namespace: PathBuf) -> Self {
        let daemon = spec.daemon;
        let state = Mutex::new(State { spec, planted: None, echo: None });
        Self { daemon, folder: Folder(folder), namespace, state }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts each program in turn, and returns when all have accepted their configs.
    pub fn start(&self, spawn: &mut Spawn) -> Result<(), Error> {
        let spec = self.state().spec.clone();
        spec.admit()?;
        let failed = |error| spec.failure(format_args!("could not start: {error}"));
        self.prepare().map_err(failed)?;
        let (folder, interfaces) = (&self.folder, spec.config.interfaces.len());
        let launch = Launch { daemon: self.daemon, folder, namespace: &self.namespace, interfaces };
        for (name, config) in spec.files() {
            let program = programs::find(self.daemon, name)?;
            folder.write(&format!("{name}.conf"), &config).map_err(failed)?;
            let log_start = fs::metadata(folder.log(name)).map_or(0, |log| log.len() as usize);
            let pid = launch.command(name, &program).and_then(&mut *spawn).map_err(failed)?;
            let answers = self.await_answer(name, pid);
            let log = fs::read(folder.log(name)).unwrap_or_default();
            let log = String::from_utf8_lossy(log.get(log_start..).unwrap_or_default());
            if let Some(complaint) = complaint(name, answers, &log, &config) {
                return Err(spec.failure(without_keys(&complaint)));
            }
        }
        Ok(())
    }

    fn prepare(&self) -> io::Result<()> {
        self.folder.create("")?;
        let State { spec, planted, echo } = &mut *self.state();
        let namespace = Namespace::open(&self.namespace)?;
        let interfaces = &spec.config.interfaces;
        if self.daemon == Daemon::Bird {
            if echo.is_none() && interfaces.iter().any(echo::is_needed) {
                *echo = Some(namespace.run(|| Echo::start(interfaces))?);
            }
        } else if planted.is_none() && !spec.config.externals.is_empty() {
            *planted = Some(Planted::new(namespace.run(Netlink::open)?, spec));
        }
        planted.as_mut().map_or(Ok(()), Planted::plant)
    }

    /// Whether the program answers on its control socket before it ends or patience does.
    fn await_answer(&self, program: &str, pid: u32) -> bool {
        let Some(process) = Identity::of(pid).and_then(Identity::find) else { return false };
        let (deadline, mut pause) = (Instant::now() + PATIENCE, Duration::from_millis(2));
        loop {
            let answers = match self.daemon {
                Daemon::Bird => Client::open(&self.folder.0).is_ok(),
                Daemon::Frr | Daemon::Quagga => Vty::open(&self.folder.0, program).is_ok(),
            };
            if answers || process.ends_by(Instant::now() + pause) || Instant::now() > deadline {
                return answers;
            }
            pause = (pause * 2).min(Duration::from_millis(20));
        }
    }

    /// Holds from now on, and after a restart.
    pub fn set_cost(&self, interface: usize, cost: u16) -> Result<(), Error> {
        let spec = &mut self.state().spec;
        limits::cost(cost).map_err(|reason| spec.refusal(reason))?;
        spec.config.interfaces[interface].cost = cost;
        let outcome = match self.daemon {
            Daemon::Bird => Client::open(&self.folder.0).ok().map(|mut client| {
                self.folder.write("bird.conf", &super::bird::config::file(spec))?;
                client.ask("configure").map(drop)
            }),
            Daemon::Frr | Daemon::Quagga => Vty::open(&self.folder.0, "ospfd")
                .ok()
                .map(|mut vty| vty.set_cost(&spec.config.interfaces[interface].name, cost)),
        };
        // A daemon that does not run reads the cost when it starts.
        outcome
            .unwrap_or(Ok(()))
            .map_err(|error| spec.failure(format_args!("kept its cost: {error}")))
    }

    /// Restores the externals whose forwarding address was lost with a link.
    pub fn link_came_up(&self) -> Result<(), Error> {
        let State { spec, planted, .. } = &mut *self.state();
        let planted = planted.as_mut().map_or(Ok(()), Planted::plant);
        planted.map_err(|error| spec.failure(format_args!("lacks some externals: {error}")))
    }
}

/// What went wrong in a start. FRR runs on past a line that it rejects, and only logs it.
fn complaint(program: &str, answers: bool, log: &str, config: &str) -> Option<String> {
    let rejected = log.lines().find_map(|line| {
        let (before, rest) = line.split_once(" on config line ")?;
        Some((before.rsplit("] ").next()?, rest.split_once(':')?.0))
    });
    let rejected = rejected.or_else(|| {
        let (_, place) = log.lines().find_map(|line| line.split_once("bird.conf:"))?;
        Some((place.split_once(' ')?.1, place.split_once(':')?.0))
    });
    if let Some((reason, number)) = rejected {
        let line = number
            .parse()
            .ok()
            .and_then(|number: usize| config.lines().nth(number.checked_sub(1)?));
        return Some(format!(
            "rejects the config line `{}`: {reason}",
            line.unwrap_or_default().trim()
        ));
    }
    let mut last: Vec<_> = log.lines().rev().take(4).collect();
    last.reverse();
    (!answers).then(|| format!("could not start; {program} logged:\n  {}", last.join("\n  ")))
}

/// Cuts each line where a key would follow, since a complaint may quote the config.
fn without_keys(complaint: &str) -> String {
    let cut = |line: &str| {
        let keywords = ["authentication-key ", "message-digest-key ", "password "];
        let places = keywords.iter().filter_map(|word| Some(line.find(word)? + word.len()));
        places.min().map_or(line.to_owned(), |place| format!("{}…", &line[..place]))
    };
    complaint.lines().map(cut).collect::<Vec<_>>().join("\n")
}
