//! The labs that exist, whatever state they are in.

use super::Lab;
use super::error::{Error, Result};
use super::protocol::{Activity, LiveStatus};
use super::state::{self, Folder};
use crate::router::Counters;
use crate::topology::Kind;
use serde::Serialize;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Running,
    /// It is being built or removed, or its supervisor does not answer.
    Busy,
    /// Its supervisor has died.
    Crashed,
    /// It is left from before a reboot.
    Stale,
}

#[derive(Serialize)]
pub struct Status {
    pub name: String,
    pub state: State,
    pub converged: bool,
    /// One thing that keeps it from having converged.
    pub awaited: Option<String>,
    /// In seconds.
    pub uptime: Option<f64>,
    /// The supervisor's process ID, while it lives.
    pub supervisor: Option<u32>,
    pub rootless: bool,
    /// Holds the logs.
    pub folder: PathBuf,
    pub nodes: Vec<NodeStatus>,
    pub faults: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct NodeStatus {
    pub name: String,
    pub kind: Kind,
    /// Only the supervisor knows.
    pub state: Option<Activity>,
    pub namespace: Option<String>,
    /// Of one of our routers, since it booted.
    pub counters: Option<Counters>,
}

pub fn names() -> Result<Vec<String>> {
    Ok(Folder::all()?.iter().map(Folder::name).collect())
}

/// Ends a message about a lab that is not there.
pub fn others_in_words() -> Result<String> {
    Ok(match names()? {
        names if !names.is_empty() => format!("the labs are {}", names.join(", ")),
        _ if state::root_has_labs() => "root has labs, which `sudo` would show".into(),
        _ => "`ospf-ns up FILE` starts one".into(),
    })
}

/// The lab of that name if there is one, or else all.
pub fn select(name: Option<&str>) -> Result<Vec<Folder>> {
    match name {
        Some(name) => Ok(Vec::from_iter(Some(Folder::named(name)?).filter(Folder::exists))),
        None => Folder::all(),
    }
}

pub fn absence(name: Option<&str>) -> Result<String> {
    let subject = name.map_or("there is no lab".into(), |name| format!("there is no lab `{name}`"));
    Ok(format!("{subject}; {}", others_in_words()?))
}

/// The lab of that name, or the only one that runs.
pub fn open(name: Option<&str>) -> Result<Lab> {
    let mut labs = select(name)?;
    if labs.iter().any(Folder::is_claimed) {
        labs.retain(Folder::is_claimed);
    }
    match &labs[..] {
        [] => Err(Error::new(absence(name)?)),
        [only] => Lab::attach(only.clone()),
        _ => Err(Error::new(format!("say which lab with --lab; {}", others_in_words()?))),
    }
}

/// Removes a lab, and gives the warnings of its capture and its trace.
pub fn down(folder: Folder) -> Result<Vec<String>> {
    match Lab::attach(folder.clone()) {
        Ok(lab) => lab.down(),
        Err(_) => folder.remove(None).map(|()| Vec::new()),
    }
}

pub fn status(folder: Folder) -> Status {
    match Lab::attach(folder.clone()) {
        Ok(lab) => lab.status(lab.live_status().ok()),
        Err(_) => Status::bare(&folder),
    }
}

impl Status {
    fn bare(folder: &Folder) -> Self {
        Self {
            name: folder.name(),
            state: if folder.is_claimed() { State::Busy } else { State::Crashed },
            converged: false,
            awaited: None,
            uptime: None,
            supervisor: None,
            rootless: false,
            folder: folder.path().to_owned(),
            nodes: Vec::new(),
            faults: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl Lab {
    /// Each node's name for `ip netns`, which a lab without root has none of.
    pub fn namespaces(&self) -> impl Iterator<Item = Option<&str>> {
        self.record.nodes.iter().map(|node| node.namespace.as_deref())
    }

    pub fn supervisor(&self) -> Option<u32> {
        self.record.supervisor.map(|supervisor| supervisor.pid)
    }

    fn status(&self, live: Option<LiveStatus>) -> Status {
        let mut status = Status { rootless: self.record.rootless, ..Status::bare(&self.folder) };
        if self.record.is_from_before_reboot() {
            status.state = State::Stale;
        } else if status.state == State::Busy {
            status.supervisor = self.supervisor();
        }
        status.nodes.extend(self.record.nodes.iter().map(|node| NodeStatus {
            name: node.name.clone(),
            kind: node.kind,
            state: None,
            namespace: node.namespace.clone(),
            counters: None,
        }));
        let Some(live) = live else { return status };
        for (node, live) in status.nodes.iter_mut().zip(live.nodes) {
            (node.kind, node.state, node.counters) =
                (live.kind, Some(live.activity), live.counters);
        }
        let converged = live.progress.converged.is_some();
        Status {
            state: State::Running,
            converged,
            awaited: (!converged).then_some(live.progress.awaited),
            uptime: Some(live.now.as_secs_f64()),
            faults: live.faults,
            warnings: live.warnings,
            ..status
        }
    }
}
