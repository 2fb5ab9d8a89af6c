//! Capture files, written and read.

mod writer;

pub use writer::{CaptureWriter, ethernet_frame};
