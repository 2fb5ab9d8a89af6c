//! Ctrl-C and its kin, turned into an error so that a command can clean up.

use super::error::{Error, Result};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use std::sync::atomic::{AtomicBool, Ordering};

pub const SIGNALS: [Signal; 3] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP];

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

extern "C" fn note(_: libc::c_int) {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

pub fn catch() {
    let action = SigAction::new(SigHandler::Handler(note), SaFlags::SA_RESTART, SigSet::empty());
    for signal in SIGNALS {
        // SAFETY: the handler only stores to an atomic, and the other action is the one we found.
        unsafe {
            if let Ok(found) = sigaction(signal, &action)
                && signal == Signal::SIGHUP
                && matches!(found.handler(), SigHandler::SigIgn)
            {
                // `nohup` is obeyed.
                let _ = sigaction(signal, &found);
            }
        }
    }
}

pub fn check() -> Result<()> {
    if INTERRUPTED.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
