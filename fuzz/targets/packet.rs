//! Fuzzes the packet parser.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ospf_ns::fuzzing::packet(bytes));
