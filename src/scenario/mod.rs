//! What a topology implies under its faults, and the player of its events.

mod adjacencies;
mod conditions;
mod implied;
mod paths;
mod prefixes;

pub use adjacencies::Heard;
pub use conditions::Conditions;
pub use implied::{Gap, Implied};
