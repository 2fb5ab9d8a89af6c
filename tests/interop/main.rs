//! Our routers against real FRR and BIRD daemons, through the binary.

#[path = "../common/mod.rs"]
mod common;

mod areas;
mod capture;
mod daemons;
mod externals;
mod impairment;
mod interfaces;
mod model;
mod recovery;
mod tables;
