//! `sim`, `run` and the report, through the binary.

mod browser;
#[path = "../common/mod.rs"]
mod common;
mod lessons;
mod report;
mod simulation;
mod soak;

use common::Scratch;

fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{}/netns/{name}.yaml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
