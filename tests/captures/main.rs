//! `decode`, `verify`, `compare` and the event trace, through the binary.

#[path = "../common/mod.rs"]
mod common;

mod accidents;
mod amendments;
mod comparing;
mod decoding;
mod diagnoses;
mod edits;
mod frames;
mod healthy;
mod support;
mod tracing;
