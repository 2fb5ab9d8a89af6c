//! Each reduction against the unreduced search.
