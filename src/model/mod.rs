//! The paper's models, with no I/O and no clock.

mod amendment;

pub use amendment::{Amendment, Amendments};
