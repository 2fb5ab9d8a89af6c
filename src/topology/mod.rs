//! The topology file, its address plan, generators, import and export.
