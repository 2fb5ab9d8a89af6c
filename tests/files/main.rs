//! The commands that make, convert and describe files.

#[path = "../common/mod.rs"]
mod common;
mod corpus;
mod exporting;
mod generating;
mod importing;
mod installing;
mod namespaces;
mod rebuilding;

use common::{Ran, ospf_ns, run};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/samples").join(name)
}

#[track_caller]
fn on_file(command: &str, file: &Path, flags: &[&str]) -> Ran {
    run(ospf_ns().arg(command).arg(file).args(flags))
}

/// The topology with nothing left implicit, and what `import` said about it.
#[track_caller]
fn imported(file: &Path, flags: &[&str]) -> (Value, Ran) {
    let ran = on_file("import", file, &[flags, &["--json"]].concat()).exits(0);
    (ran.json(), ran)
}

fn names(map: &Value) -> Vec<&str> {
    map.as_object().unwrap().keys().map(String::as_str).collect()
}

/// The numbers of nodes and of links.
fn counts(topology: &Value) -> (usize, usize) {
    (names(&topology["nodes"]).len(), topology["links"].as_array().unwrap().len())
}

/// Runs Debian's Python, which has PyYAML and jsonschema, on `files`.
#[track_caller]
fn python(program: &str, files: &[&Path]) -> Ran {
    let imports = "import json, jsonschema, sys, yaml\nfiles = [yaml.safe_load(open(name)) for name in sys.argv[1:]]";
    run(Command::new("/usr/bin/python3").arg("-c").arg(format!("{imports}\n{program}")).args(files))
}

/// Exits 0 if the YAML or JSON `files` all fit `schema`.
#[track_caller]
fn validate(schema: &Path, files: &[&Path]) -> Ran {
    let program =
        "for file in files[1:]: jsonschema.validate(json.loads(json.dumps(file)), files[0])";
    python(program, &[&[schema], files].concat())
}
