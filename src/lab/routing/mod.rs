//! Our routers on real sockets, in a lab or alone.

mod attachment;
mod driver;
mod fib;
pub mod log;
mod worker;

pub use attachment::Attachment;
pub use driver::{Driver, Observers};
pub use worker::Workers;

use crate::base::Time;
use std::time::{Duration, Instant, SystemTime};

/// The time since routers were started.
#[derive(Clone, Copy)]
pub struct Clock {
    start: Instant,
    /// [`Time::ZERO`] as Unix time.
    pub epoch: Duration,
}

impl Clock {
    pub fn start() -> Self {
        Self { start: Instant::now(), epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() }
    }

    pub fn now(self) -> Time {
        self.start.elapsed().into()
    }
}
