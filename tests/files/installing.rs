//! The schema, completions, help and the Debian package.

use crate::common::{ospf_ns, run};
use crate::{on_file, sample, validate};
use std::fs;
use std::path::Path;
use std::process::Command;

fn commands() -> Vec<String> {
    let help = run(ospf_ns().arg("--help")).exits(0).stdout;
    let listed = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap().lines();
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    names.filter(|&name| name != "help").map(str::to_owned).collect()
}

#[test]
fn every_command_has_an_example_in_its_help() {
    assert!(commands().len() > 15);
    for command in commands() {
        run(ospf_ns().args([&command, "--help"])).exits(0).says("Example");
    }
}

#[test]
fn the_schema_accepts_our_files_and_refuses_an_unknown_key() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let everything = root.join("src/topology/tests/everything.yaml");
    fs::write(path("schema"), run(ospf_ns().arg("schema")).exits(0).stdout).unwrap();
    fs::write(path("explicit"), on_file("import", &everything, &["--json"]).exits(0).stdout)
        .unwrap();
    let lessons = fs::read_dir(root.join("netns")).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        lessons.filter(|file| file.extension().is_some_and(|end| end == "yaml")).collect();
    files.extend([everything, path("explicit")]);
    validate(&path("schema"), &Vec::from_iter(files.iter().map(AsRef::as_ref))).exits(0);
    fs::write(path("bad"), "nodes: [a, b]\nlinks: [{nodes: [a, b], cots: 5}]").unwrap();
    validate(&path("schema"), &[&path("bad")]).exits(1).says("cots");

    fs::write(path("schema"), run(ospf_ns().args(["schema", "--router"])).exits(0).stdout).unwrap();
    on_file(
        "export",
        &sample("rich.yaml"),
        &["--to", "containerlab", "-o", path("clab").to_str().unwrap()],
    )
    .exits(0);
    validate(&path("schema"), &[&path("clab/configs/r3/router.yaml")]).exits(0);
}

#[test]
fn bash_completes_a_command() {
    let script = run(ospf_ns().args(["completions", "bash"])).exits(0).stdout;
    let file = tempfile::NamedTempFile::new().unwrap();
    let ask =
        "COMP_WORDS=(ospf-ns gen); COMP_CWORD=1; _ospf-ns ospf-ns gen ospf-ns; echo $COMPREPLY";
    let ask = if script.contains("_ospf__ns()") {
        ask.replace("_ospf-ns", "_ospf__ns")
    } else {
        ask.to_owned()
    };
    fs::write(&file, format!("{script}\n{ask}")).unwrap();
    assert_eq!(run(Command::new("bash").arg(file.path())).exits(0).stdout, "generate\n");
}

#[test]
fn the_debian_package_holds_a_working_binary_man_pages_and_completions() {
    let folder = tempfile::tempdir().unwrap();
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/package");
    let package = run(Command::new(script).arg(folder.path()).arg(env!("CARGO_BIN_EXE_ospf-ns")))
        .exits(0)
        .stdout;
    run(Command::new("dpkg-deb").args(["--extract", package.trim()]).arg(folder.path())).exits(0);
    let installed = |path: &str| folder.path().join("usr").join(path);
    let pages =
        commands().into_iter().map(|command| format!("share/man/man1/ospf-ns-{command}.1.gz"));
    let completions = ["bash-completion/completions/ospf-ns", "zsh/vendor-completions/_ospf-ns"];
    for path in pages.chain(completions.map(|path| format!("share/{path}"))) {
        assert!(installed(&path).is_file(), "{path}");
    }
    for words in ["generate ring 4 -o t.yaml", "sim t.yaml"] {
        run(Command::new(installed("bin/ospf-ns")).args(words.split(' ')).current_dir(&folder))
            .exits(0);
    }
}
