//! The small values that every layer shares: identifiers, time and LSA headers.

mod header;
mod ids;
mod time;

pub use header::{Age, LsaHeader, LsaKey, LsaKind, Options, Stamp};
pub use ids::{AreaId, RouterId};
pub use time::Time;
