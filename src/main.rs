//! The `ospf-ns` binary.

fn main() -> std::process::ExitCode {
    ospf_ns::main()
}
