//! The model checker, and the replay of what it finds.

mod property;
mod search;
mod system;
mod uppaal;
mod verdict;

pub use property::{Facts, Properties, Property};
pub use search::{Bounds, Listener, Plan, Progress, Strategy};
pub use uppaal::{Constants, uppaal_xml};
pub use verdict::{Counterexample, Finding, Messages, Sent, Step, Stop, Verdict, Witness};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Something that cannot be explored or replayed.
    #[error("{0}")]
    Refused(String),
}

impl Error {
    fn refused(reason: impl Into<String>) -> Self {
        Self::Refused(reason.into())
    }
}
