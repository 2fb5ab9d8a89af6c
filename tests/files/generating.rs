//! `generate`, and what `-o` does to a file.

use crate::common::{Ran, ospf_ns, run};
use crate::{counts, imported, on_file, sample};
use std::fs;
use std::os::unix::fs::PermissionsExt;

fn generate(words: &str) -> Ran {
    run(ospf_ns().arg("generate").args(words.split(' ')))
}

#[test]
fn each_shape_has_its_nodes_and_links() {
    let shapes = [
        ("line 5", (5, 4)),
        ("line 1", (1, 0)),
        ("ring 4", (4, 4)),
        ("grid 49", (49, 84)),
        ("grid 2x3", (6, 7)),
        ("grid 7", (7, 8)),
        ("mesh 5", (5, 10)),
        ("star 6", (6, 5)),
        ("fat-tree 4", (20, 32)),
        ("random 20 --degree 4", (20, 40)),
        ("lan 5", (5, 1)),
    ];
    for (words, expected) in shapes {
        assert_eq!(
            counts(&generate(&format!("{words} --json")).exits(0).json()),
            expected,
            "{words}"
        );
    }
}

#[test]
fn a_seed_decides_a_random_network() {
    let network =
        |seed| generate(&format!("random 12 --max-cost 50 --seed {seed}")).exits(0).stdout;
    assert_eq!(network(7), network(7));
    assert_ne!(network(7), network(8));
}

#[test]
fn yaml_and_json_are_valid_input_for_the_same_network() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("net");
    let words = format!("random 9 --kind rfc --max-cost 9 -o {}", file.display());
    generate(&words).exits(0);
    let from_yaml = imported(&file, &[]).0;
    generate(&format!("{words} --json")).exits(0);
    assert_eq!(imported(&file, &[]).0, from_yaml);
    on_file("sim", &file, &[]).exits(0);
}

#[test]
fn impossible_sizes_are_refused() {
    generate("ring 2").exits(2).says("at least 3");
    generate("fat-tree 3").exits(2).says("even");
    generate("line 4097").exits(2).says("4096");
    generate("grid 100x100").exits(2).says("4096");
    generate("mesh 4096").exits(2).says("32768");
}

#[test]
fn a_command_that_fails_leaves_its_output_file_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (bad, output) = (folder.path().join("bad.yaml"), folder.path().join("old.yaml"));
    fs::write(&bad, "nodes: [a]\nlinks: [[a, b]]\n").unwrap();
    fs::write(&output, "precious").unwrap();
    let to = output.to_str().unwrap();
    on_file("import", &bad, &["-o", to]).exits(2).says("bad.yaml:2:13");
    on_file("export", &bad, &["--to", "containerlab", "-o", to]).exits(2);
    generate(&format!("ring 1 -o {to}")).exits(2);
    assert_eq!(fs::read_to_string(&output).unwrap(), "precious");
}

#[test]
fn a_file_with_keys_is_for_its_owner_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    on_file("import", &sample("rich.yaml"), &["-o", &path("copy.yaml")]).exits(0);
    on_file("export", &sample("rich.yaml"), &["--to", "containerlab", "-o", &path("clab")])
        .exits(0);
    for name in ["copy.yaml", "clab/configs/r1/router.yaml"] {
        assert!(fs::read_to_string(path(name)).unwrap().contains("secret"));
        assert_eq!(fs::metadata(path(name)).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
