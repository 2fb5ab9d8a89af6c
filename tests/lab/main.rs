//! Labs of our own kinds, through the binary, judged by the kernel and by tshark.

#[path = "../common/mod.rs"]
mod common;

mod building;
mod commands;
mod damage;
mod faults;
mod host;
mod recovery;
mod rootless;
mod standalone;
mod timeouts;

/// How many times a seeded test repeats; `OSPF_NS_<NAME>` asks for more.
fn count(name: &str, quick: u64) -> u64 {
    std::env::var(format!("OSPF_NS_{name}")).map_or(quick, |text| text.parse().expect("a count"))
}

const PAIR: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]\n";

/// Routers that do not hold their LSAs back, so that a test of many faults is quick.
const PROMPT: &str = "timers: {min-ls-interval: 0, min-ls-arrival: 0}\n";
