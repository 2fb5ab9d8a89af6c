//! What a topology implies, and playing its events against a lab or a simulation.
