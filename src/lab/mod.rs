//! Labs on Linux. A supervisor process builds and runs each one; commands hold a [`Lab`], through
//! which they talk to it.

mod client;
mod error;
mod exec;
mod interrupt;
mod limits;
pub mod linux;
mod network;
mod output;
mod protocol;
pub mod registry;
mod routing;
pub mod standalone;
mod state;
pub mod supervisor;

pub use client::{Lab, Options, Verdict};
pub use error::{Error, Result};
pub use output::{Output, begin, give_to_caller, shows_passwords};
