//! Networks as plain data: the file format, the address plan, generators, import and export.

mod configs;
mod kind;
mod network;
mod story;

pub use kind::Kind;
pub use network::{
    ChosenDrop, Coordinates, End, Link, LinkId, Node, NodeId, PacketType, Probability, Topology,
    VirtualLink,
};
pub use story::{
    Action, Destination, Event, Expectation, LinkChange, NeighbourState, Role, ScriptAction,
    ScriptStep, When,
};
