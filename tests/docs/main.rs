//! The manual tells the truth: its commands run, its links lead somewhere, and it names every flag.

#[path = "../common/mod.rs"]
mod common;

use common::{Lab, ospf_ns, run};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs
        .filter(|path| path.extension() == Some("md".as_ref()))
        .chain([root().join("README.md")]);
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// A page's `sh` blocks as one script. A line that ends in `# exit N` must exit so.
fn script(page: &str) -> String {
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let line = |line: &str| match line.split_once("# exit ") {
        Some((command, code)) => {
            format!("status=0; {command} || status=$?; [ $status = {code} ]\n")
        }
        None => format!("{line}\n"),
    };
    blocks.flat_map(str::lines).map(line).collect()
}

fn run_page(path: &Path, script: &str) {
    // Only for its scratch folder, and to take down whatever the page leaves.
    let scratch = Lab::new("");
    let mut copy = Command::new("cp");
    copy.current_dir(root()).args(["-r", "--parents", "netns", "tests/files/samples"]);
    run(copy.arg(scratch.path(""))).exits(0);
    let prelude = r#"ospf-ns() { "$BINARY" "$@"; }; sudo() { "$@"; }"#;
    let mut shell = Command::new("bash");
    shell.args(["-euxo", "pipefail", "-c", &format!("{prelude}\n{script}")]);
    shell.env("BINARY", ospf_ns().get_program()).env("OSPF_NS_STATE_DIR", scratch.path("state"));
    let ran = run(shell.current_dir(scratch.path("")));
    assert_eq!(ran.code, Some(0), "{}:\n{}\n{}", path.display(), ran.stdout, ran.stderr);
}

#[test]
fn every_sh_block_runs_as_written() {
    let scripts = pages().into_iter().map(|(path, page)| (path, script(&page)));
    let scripts: Vec<_> = scripts.filter(|(_, script)| !script.is_empty()).collect();
    assert!(scripts.len() >= 8, "only {} pages have examples", scripts.len());
    std::thread::scope(|scope| {
        for (path, script) in &scripts {
            scope.spawn(move || run_page(path, script));
        }
    });
}

#[test]
fn every_link_between_pages_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let kept = heading.trim().chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    let mut links = 0;
    for (path, page) in pages() {
        let targets = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.starts_with("http")) {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(file.exists(), "{} links to {target}", path.display());
            let headings = || fs::read_to_string(&file).unwrap();
            let has = |line: &str| {
                line.starts_with('#') && anchor(line.trim_start_matches('#')) == heading
            };
            assert!(
                heading.is_empty() || headings().lines().any(has),
                "{} links to {target}",
                path.display()
            );
            links += 1;
        }
    }
    assert!(links > 20);
}

/// The first word of each indented line of `--help` under a title.
fn listed(help: &str, title: &str) -> Vec<String> {
    let section = help.split(title).nth(1).unwrap_or("").split("\n\n").next().unwrap();
    let entries = section.lines().filter(|line| line.starts_with("  ") && !line.starts_with("   "));
    entries.filter_map(|line| line.split_whitespace().next()).map(str::to_owned).collect()
}

#[test]
fn reference_names_every_command_and_flag() {
    let reference = fs::read_to_string(root().join("docs/commands.md")).unwrap();
    let help = |words: &[&str]| run(ospf_ns().args(words).arg("-h")).exits(0).stdout;
    let commands = listed(&help(&[]), "Commands:\n");
    assert!(commands.len() > 20);
    for command in commands.iter().filter(|command| *command != "help") {
        let row = reference.lines().find(|line| line.starts_with(&format!("| `{command}")));
        let row = row.unwrap_or_else(|| panic!("docs/commands.md has no row for {command}"));
        let own = help(&[command]);
        let nested = listed(&own, "Commands:\n").into_iter().filter(|nested| nested != "help");
        let all: String =
            nested.map(|nested| help(&[command, &nested])).chain([own.clone()]).collect();
        let flags = all.lines().filter(|line| line.trim_start().starts_with('-'));
        for flag in
            flags.filter_map(|line| line.split([' ', '[']).find(|word| word.starts_with("--")))
        {
            let is_general = ["--help", "--json", "--lab"].contains(&flag);
            assert!(is_general || row.contains(flag), "the row for {command} lacks {flag}");
        }
    }
}
