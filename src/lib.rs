//! A packet-level OSPFv2 lab on Linux network namespaces, whose routers execute the formal model
//! of Drury, Höfner and Wang.
//!
//! The command line is the interface; the library offers only [`main`].

mod base;
mod check;
mod cli;
#[cfg(test)]
mod conformance;
mod lab;
mod model;
mod peers;
mod report;
mod router;
mod scenario;
mod sim;
mod tap;
mod topology;
mod trace;
mod wire;

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;

pub use cli::main;
