//! What the paper leaves out: interfaces, election, areas, LSA bodies and routes.

pub mod config;
mod view;

pub use view::*;
