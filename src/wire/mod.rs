//! Bytes to packets and LSAs and back, RFC 2328 appendix A.

#[cfg(test)]
pub mod arbitrary;
mod auth;
mod body;
mod checksum;
mod credentials;
mod decode;
mod encode;
mod ip;
mod lsa;
mod packet;
mod reader;
#[cfg(test)]
mod tests;

pub use auth::{AuthError, AuthField};
pub use body::{Body, ExternalBody, LinkKind, RouterFlags, RouterLink};
pub use credentials::{Algorithm, Auth, Secret};
pub use decode::{Decoded, decode};
pub use ip::{ALL_D_ROUTERS, ALL_SPF_ROUTERS, IP_HEADER_LEN, PROTOCOL, TOS, ipv4_datagram};
pub use lsa::{LSA_HEADER_LEN, Lsa, LsaPool};
pub use packet::{Dbd, Hello, PACKET_HEADER_LEN, Packet, PacketBody, PacketType};
pub use reader::DecodeError;
