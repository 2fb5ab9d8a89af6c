//! What happened, on record: captures and event traces, and the verdicts drawn from them.

mod append;
pub mod capture;
pub mod compare;
mod events;
mod listing;
pub mod verify;

pub use events::EventWriter;
pub use listing::Listing;
pub use verify::diagnose;
