//! Captures and traces: reading, writing, judging and comparing them.
