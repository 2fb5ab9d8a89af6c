//! Bytes to packets and LSAs and back, RFC 2328 appendix A.

mod credentials;

pub use credentials::{Algorithm, Auth, Secret};
