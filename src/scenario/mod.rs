//! What a topology implies under its faults, and the player of its events.

mod adjacencies;
mod checks;
mod conditions;
mod implied;
mod on_lab;
mod paths;
mod player;
mod prefixes;
mod quirks;
mod stage;
#[cfg(test)]
mod tests;

pub use adjacencies::Heard;
pub use checks::Check;
pub use conditions::Conditions;
pub use implied::{Gap, Implied};
pub use player::{Outcome, Phase, Playback, default_timeout, play};
pub use stage::{PacketCounts, Stage, StageError};
