//! What commands and the supervisor say to each other: one line of JSON each way, with any files
//! passed beside it.

use super::error::{Error, Result};
use crate::base::Time;
use crate::router::Counters;
use crate::topology::{Action, Kind, LinkId, NodeId, Topology};
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recvmsg, sendmsg};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, IoSlice, IoSliceMut, Write};
use std::net::Ipv4Addr;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// The first request builds the lab; a later one starts other routers in it.
    Start(Box<Start>),
    /// The lab is to outlive the process that started it.
    Detach,
    Topology,
    Now,
    Epoch,
    Apply(Action),
    /// Has the lab judged afresh if it is thought to have converged.
    Doubt,
    /// Answered with [`Progress`] when the lab has converged, or after `slice`. The caller will
    /// ask for reasons once `left` has passed.
    Await {
        slice: Duration,
        left: Duration,
    },
    Reasons,
    Status,
    Warnings,
    Neighbours(NodeId),
    Refusals(NodeId),
    Lsdb(NodeId),
    Routes(NodeId),
    KernelRoutes(NodeId),
    Ping(NodeId, Ipv4Addr),
    Packets,
    /// Comes with a file. Answered once it has begun, and again when either side ends it.
    Capture(Option<Vec<LinkId>>),
    /// Answered with warnings once captures are complete; the supervisor then exits.
    Stop,
}

/// Comes with the files that it announces, in this order.
#[derive(Serialize, Deserialize)]
pub struct Start {
    pub topology: Topology,
    pub pcap: bool,
    pub trace: bool,
    pub count_packets: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Progress {
    /// When the lab was last seen to converge, if it has since it was last disturbed.
    pub converged: Option<Time>,
    /// When it was started or last disturbed.
    pub since: Time,
    /// One thing that is still missing.
    pub awaited: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiveStatus {
    pub now: Time,
    pub progress: Progress,
    pub nodes: Vec<NodeState>,
    /// The links that are not as they would be in a faultless network, in words.
    pub faults: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeState {
    pub kind: Kind,
    pub activity: Activity,
    pub counters: Option<Counters>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Activity {
    Running,
    /// Its boot time has not come.
    Waiting,
    Stopped,
    /// One of a peer's daemons has exited unasked.
    Crashed,
}

pub type Reply<T> = std::result::Result<T, String>;

pub struct Channel(BufReader<UnixStream>);

impl Channel {
    pub fn new(stream: UnixStream) -> Self {
        Self(BufReader::new(stream))
    }

    pub fn stream(&self) -> &UnixStream {
        self.0.get_ref()
    }

    pub fn send_request(&mut self, request: &Request, files: &[&File]) -> io::Result<()> {
        let descriptors: Vec<_> = files.iter().map(|file| file.as_raw_fd()).collect();
        let rights = [ControlMessage::ScmRights(&descriptors)];
        let (socket, lead) = (self.stream().as_raw_fd(), [IoSlice::new(b" ")]);
        sendmsg::<()>(socket, &lead, &rights[..files.len().min(1)], MsgFlags::MSG_NOSIGNAL, None)?;
        self.send(request)
    }

    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        let mut line = serde_json::to_vec(message)?;
        line.push(b'\n');
        self.stream().write_all(&line)
    }

    /// `None` once the other side has gone.
    pub fn receive_request(&mut self) -> Option<(Reply<Request>, Vec<File>)> {
        let (mut lead, mut space) = ([0], nix::cmsg_space!([RawFd; 2]));
        let mut buffers = [IoSliceMut::new(&mut lead)];
        let (socket, flags) = (self.stream().as_raw_fd(), MsgFlags::MSG_CMSG_CLOEXEC);
        let message = recvmsg::<()>(socket, &mut buffers, Some(&mut space), flags).ok()?;
        let mut files = Vec::new();
        for control in message.cmsgs().ok()? {
            if let ControlMessageOwned::ScmRights(descriptors) = control {
                // SAFETY: the kernel has just made these descriptors for this call.
                files.extend(descriptors.into_iter().map(|new| unsafe { File::from_raw_fd(new) }));
            }
        }
        let mut line = Vec::new();
        self.0.read_until(b'\n', &mut line).ok().filter(|_| line.ends_with(b"\n"))?;
        let other_release =
            |_| "another release of ospf-ns started this lab; rebuild it".to_owned();
        Some((serde_json::from_slice(&line).map_err(other_release), files))
    }

    /// Waits for a reply, and asks `go_on` every so often whether to. `None` if the other side went.
    pub fn receive_reply<T: DeserializeOwned>(
        &mut self,
        mut go_on: impl FnMut() -> Result<()>,
    ) -> Result<Option<T>> {
        self.stream().set_read_timeout(Some(Duration::from_millis(50))).map_err(Error::new)?;
        let mut line = Vec::new();
        loop {
            match self.0.read_until(b'\n', &mut line) {
                Ok(_) if line.ends_with(b"\n") => break,
                Err(error) if error.kind() == ErrorKind::WouldBlock => go_on()?,
                _ => return Ok(None),
            }
        }
        let reply: Reply<T> = serde_json::from_slice(&line).map_err(Error::new)?;
        reply.map(Some).map_err(Error::Failed)
    }
}
