//! The topology file, read and written.

mod docs;
mod reading;
mod refusals;

use super::{Overrides, Topology, parse};

const EVERYTHING: &str = include_str!("everything.yaml");

fn loaded(text: impl AsRef<[u8]>) -> Topology {
    let topology = parse(text, &Overrides::default()).unwrap_or_else(|error| panic!("{error}"));
    Topology { warnings: Vec::new(), ..topology }
}

fn refusal(text: impl AsRef<[u8]>) -> String {
    parse(text, &Overrides::default()).expect_err("the file should be refused").to_string()
}
