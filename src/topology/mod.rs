//! Networks as plain data: the file format, the address plan, generators, import and export.
//!
//! A file, an importer or a generator makes a `Draft`; `resolve` fills in what it leaves unsaid and
//! checks the result, a [`Topology`]; `write` and `export` turn that back into files.

mod configs;
mod draft;
pub mod export;
mod generate;
mod import;
mod kind;
mod limits;
mod load;
mod names;
mod network;
mod plan;
mod problem;
mod read;
mod resolve;
mod schema;
mod story;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod validate;
pub mod values;
mod vocabulary;
mod write;
mod yaml;

pub use crate::wire::PacketType;
pub use generate::{Recipe, Shape, Size, generate};
pub use import::Format;
pub use kind::Kind;
#[cfg(any(test, fuzzing))]
pub use load::parse;
pub use load::{Overrides, load, load_as, load_for_kinds, load_router};
pub use network::{
    ChosenDrop, Coordinates, End, Link, LinkId, Node, NodeId, Probability, Topology, VirtualLink,
};
pub use problem::Error;
pub use read::standalone::Standalone;
pub use schema::{router_schema, topology_schema};
pub use story::{
    Action, Destination, Event, Expectation, LinkChange, NeighbourState, Role, ScriptAction,
    ScriptStep, When,
};
