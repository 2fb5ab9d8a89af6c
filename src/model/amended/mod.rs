//! What amendments add that the paper has no line for. The processes call in here.

mod acknowledging;
mod adjacency;
mod ageing;
mod exchange;
mod pacing;
mod stale;
