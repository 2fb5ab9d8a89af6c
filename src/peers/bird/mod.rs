//! BIRD 2.

pub mod client;
pub mod config;
pub mod echo;
pub mod tables;
