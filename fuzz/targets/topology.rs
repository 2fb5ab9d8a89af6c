//! Fuzzes the topology parser.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ospf_ns::fuzzing::topology(bytes));
