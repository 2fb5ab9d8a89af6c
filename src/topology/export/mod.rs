//! A topology in other tools' formats.

pub mod containerlab;
pub mod graphviz;

use super::Topology;

/// A file of an export, with its path from the folder of the main file.
pub struct File {
    pub path: String,
    pub text: String,
}

#[derive(Default)]
pub struct Export {
    pub main: String,
    pub configs: Vec<File>,
    /// What the format cannot hold.
    pub left_out: Vec<&'static str>,
}

/// The names of those `features` that the topology has, and of its story.
fn left_out(topology: &Topology, features: &[(bool, &'static str)]) -> Vec<&'static str> {
    let story = [
        (topology.links.iter().any(|link| !link.drops.is_empty()), "chosen drops"),
        (!topology.events.is_empty(), "events"),
        (!topology.expect.is_empty(), "expectations"),
        (!topology.script.is_empty(), "the script"),
    ];
    features.iter().chain(&story).filter(|(present, _)| *present).map(|(_, name)| *name).collect()
}
