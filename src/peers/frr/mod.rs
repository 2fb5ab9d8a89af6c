//! FRR and Quagga, whose fork it is: they read the same config and print the same tables.

pub mod config;
mod externals;
pub mod kernel;
pub mod vty;
