//! The most that a topology may hold. docs/topology.md states each.

pub const FILE_BYTES: usize = 64 << 20;
/// Scalars, lists and maps, counted with every alias expanded.
pub const VALUES: usize = 4_000_000;
pub const NESTING: usize = 64;
pub const NODES: usize = 4096;
pub const LINKS: usize = 32_768;
pub const INTERFACES: usize = 131_072;
/// A Linux bridge has 1,023 ports.
pub const LAN_NODES: usize = 1000;
pub const NAME_BYTES: usize = 255;
pub const EXTERNALS: usize = 1_000_000;
pub const RANGES: usize = 65_536;
pub const DROP_RULES: usize = 16;
pub const DROPS_A_RULE: usize = 64;
