//! The kernel's interfaces, with no knowledge of labs.

pub mod links;
pub mod monitor;
pub mod namespace;
pub mod netlink;
pub mod ping;
pub mod process;
pub mod routes;
pub mod socket;
