//! A running capture: its thread, and the handle to it.

use super::comments::Announcement;
use super::recorder::Recorder;
use super::relay::Fate;
use super::socket::unix_time;
use super::{Tap, locked};
use nix::poll::{PollFd, PollFlags, poll};
use serde::{Deserialize, Serialize};
use std::io;
use std::os::fd::AsFd;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// How long frames gather in the kernel between turns. Without root a socket holds only about 200.
const BUSY_PAUSE: Duration = Duration::from_millis(3);
/// How long a frame waits before it is written, for earlier ones that the kernel has yet to queue.
const HOLD_BACK: Duration = Duration::from_millis(50);
/// The longest that an idle capture takes to see a request.
const IDLE_PAUSE_MILLISECONDS: u8 = 20;
/// A reader that takes nothing for this long must not hold up the lab's commands.
const PATIENCE: Duration = Duration::from_secs(3);
/// The most notes kept for a capture whose reader has stalled.
const MOST_NOTES: usize = 1 << 18;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CaptureStatus {
    /// Frames written.
    pub packets: u64,
    /// OSPF packets seen: Hellos, DBDs, requests, updates and acknowledgements.
    pub by_type: [u64; 5],
    /// Frames that the capture missed, though the link carried them.
    pub dropped: u64,
    /// Why nothing more is written, such as a full disk.
    pub ended: Option<String>,
}

impl CaptureStatus {
    pub fn warnings(&self) -> Vec<String> {
        let dropped = (self.dropped > 0).then(|| {
            format!("the capture dropped {} packets, which came too fast for it", self.dropped)
        });
        let ended = self.ended.as_ref().map(|reason| {
            format!("the capture ended early: {reason}; what it wrote until then is readable")
        });
        dropped.into_iter().chain(ended).collect()
    }
}

/// What other threads have said about frames, and the capture has yet to read.
#[derive(Default)]
pub(super) struct Inbox {
    announcements: Vec<Announcement>,
    fates: Vec<Fate>,
}

impl Inbox {
    pub fn post(&mut self, announcement: Option<&Announcement>, fates: &[Fate]) {
        if self.announcements.len() + self.fates.len() < MOST_NOTES {
            self.announcements.extend(announcement.cloned());
            self.fates.extend(fates);
        }
    }
}

/// Each asks for an answer once all that has been sent so far is accounted for.
enum Request {
    Status(Sender<()>),
    Finish(Sender<()>),
}

/// Dropping it finishes the capture.
pub struct Capture {
    requests: Sender<Request>,
    status: Arc<Mutex<CaptureStatus>>,
}

impl Capture {
    pub(super) fn start(
        tap: Tap,
        recorder: Recorder,
        inbox: Arc<Mutex<Inbox>>,
    ) -> io::Result<Self> {
        let (requests, receiver) = mpsc::channel();
        let status = Arc::new(Mutex::new(recorder.status.clone()));
        let worker = Worker { inbox, tap, recorder, status: status.clone() };
        std::thread::Builder::new().name("capture".into()).spawn(move || worker.run(&receiver))?;
        Ok(Self { requests, status })
    }

    /// The counts include every packet sent before the call, and the file holds them.
    pub fn status(&self) -> CaptureStatus {
        self.ask(Request::Status);
        locked(&self.status).clone()
    }

    pub fn finish(self) -> CaptureStatus {
        let answered = self.ask(Request::Finish);
        let mut status = locked(&self.status).clone();
        if !answered {
            status.ended.get_or_insert_with(|| "its reader stopped reading".into());
        }
        status
    }

    fn ask(&self, request: fn(Sender<()>) -> Request) -> bool {
        let (reply, answer) = mpsc::channel();
        let _ = self.requests.send(request(reply));
        answer.recv_timeout(PATIENCE) != Err(RecvTimeoutError::Timeout)
    }
}

struct Worker {
    tap: Tap,
    recorder: Recorder,
    inbox: Arc<Mutex<Inbox>>,
    status: Arc<Mutex<CaptureStatus>>,
}

impl Worker {
    fn run(mut self, requests: &Receiver<Request>) {
        let reply = loop {
            if self.recorder.is_idle() {
                let mut frames = [PollFd::new(self.recorder.epoll.0.as_fd(), PollFlags::POLLIN)];
                let _ = poll(&mut frames, IDLE_PAUSE_MILLISECONDS);
            }
            match requests.recv_timeout(BUSY_PAUSE) {
                Err(RecvTimeoutError::Timeout) => self.turn(unix_time().saturating_sub(HOLD_BACK)),
                Ok(Request::Status(reply)) => {
                    self.catch_up();
                    drop(reply);
                }
                Ok(Request::Finish(reply)) => break Some(reply),
                Err(RecvTimeoutError::Disconnected) => break None,
            }
        };
        self.catch_up();
        self.tap.unsubscribe(&self.inbox);
        self.recorder.close();
        drop(reply);
    }

    /// Writes all that has been sent until now.
    fn catch_up(&mut self) {
        let now = unix_time();
        self.turn(now.saturating_sub(HOLD_BACK));
        std::thread::sleep(BUSY_PAUSE);
        self.turn(now);
    }

    /// A frame is announced before it is sent, and meets its fate after. This order of steps
    /// gives each written frame both.
    fn turn(&mut self, write_until: Duration) {
        self.tap.pump();
        let fates = std::mem::take(&mut locked(&self.inbox).fates);
        self.recorder.collect();
        let announcements = std::mem::take(&mut locked(&self.inbox).announcements);
        self.recorder.note(announcements, fates);
        self.recorder.write_until(write_until);
        locked(&self.status).clone_from(&self.recorder.status);
    }
}
