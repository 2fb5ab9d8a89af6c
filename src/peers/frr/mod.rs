//! FRR and Quagga, whose fork it is: they read the same config and print the same tables.

pub mod config;
pub mod externals;
pub mod kernel;
pub mod tables;
pub mod vty;
