//! Capture files, written and read.

mod container;
mod fragments;
mod framing;
mod input;
mod reader;
mod summary;
mod writer;

pub use reader::{CaptureError, CaptureReader, Datagram, Envelope};
pub use summary::{Summary, counted};
pub use writer::{CaptureWriter, ethernet_frame};
