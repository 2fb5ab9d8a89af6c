//! What happened, on record: captures and event traces, and the verdicts drawn from them.

pub mod capture;
mod listing;

pub use listing::Listing;
