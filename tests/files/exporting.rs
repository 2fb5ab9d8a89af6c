//! `export`, and that what it writes imports again as the same network.

use crate::common::run;
use crate::{counts, imported, on_file, sample};
use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::Command;

fn exported_and_imported(file: &Path, format: &str, flags: &[&str]) -> Value {
    let saved = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &saved,
        on_file("export", file, &[flags, &["--to", format]].concat()).exits(0).stdout,
    )
    .unwrap();
    imported(saved.path(), &[]).0
}

#[test]
fn a_containerlab_export_imports_as_the_same_topology_for_every_kind() {
    let (folder, file) = (tempfile::tempdir().unwrap(), sample("rich.yaml"));
    for kind in ["rfc", "frr", "bird"] {
        let original = imported(&file, &["--kind", kind]).0;
        let main = folder.path().join(format!("{kind}.clab.yml"));
        on_file(
            "export",
            &file,
            &["--to", "containerlab", "--kind", kind, "-o", main.to_str().unwrap()],
        )
        .exits(0);
        let (again, ran) = imported(&main, &[]);
        assert_eq!((&again, ran.stderr.as_str()), (&original, ""), "{kind}");
        assert_eq!(
            exported_and_imported(&file, "containerlab", &["--kind", kind]),
            original,
            "{kind}"
        );
    }
}

#[test]
fn awkward_names_stay_text_through_both_exports() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("names.yaml");
    let nodes = r#"["../up", "$(reboot) {{x}}", 'a"];b\', "a_b", "a b", host, "Zürich & 100%"]"#;
    let links = r#"[["../up", "a b"], {nodes: [host, a_b, "a b"], network: point-to-multipoint}]"#;
    fs::write(&file, format!("nodes: {nodes}\nlinks: {links}")).unwrap();
    let original = imported(&file, &[]).0;
    for format in ["containerlab", "graphviz"] {
        assert_eq!(
            exported_and_imported(&file, format, &[])["nodes"],
            original["nodes"],
            "{format}"
        );
    }
    let output = folder.path().join("out");
    on_file("export", &file, &["--to", "containerlab", "-o", output.to_str().unwrap()]).exits(0);
    assert_eq!(fs::read_dir(output.join("configs")).unwrap().count(), 7);
    let main = fs::read_to_string(output.join("names.clab.yml")).unwrap();
    assert!(!main.contains('$') && !main.contains("{{"), "{main}");
}

#[test]
fn a_graphviz_export_keeps_nodes_links_costs_and_areas_and_lists_the_rest() {
    let file = sample("rich.yaml");
    let (original, again) = (imported(&file, &[]).0, exported_and_imported(&file, "graphviz", &[]));
    let ends = |topology: &Value| -> Vec<_> {
        let links = topology["links"].as_array().unwrap().iter();
        let ends = links
            .flat_map(|link| link["nodes"].as_object().unwrap().iter().map(move |end| (link, end)));
        ends.map(|(link, (name, end))| {
            format!("{name} {} {} {} {}", end["address"], end["area"], link["cost"], end["cost"])
        })
        .collect()
    };
    assert_eq!((counts(&again), ends(&again)), (counts(&original), ends(&original)));
    let ran = on_file("export", &file, &["--to", "graphviz"])
        .says("external routes")
        .says("virtual links");
    assert!(!ran.stdout.contains("secret"));
}

#[test]
fn graphviz_draws_the_export_without_complaint() {
    let drawing = tempfile::NamedTempFile::new().unwrap();
    on_file(
        "export",
        &sample("rich.yaml"),
        &["--to", "graphviz", "-o", drawing.path().to_str().unwrap()],
    )
    .exits(0);
    let drawn = run(Command::new("dot").arg("-Tsvg").arg(drawing.path())).exits(0).says(">r7<");
    assert!(
        !drawn.stderr.contains("Warning") && !drawn.stderr.contains("Error"),
        "{}",
        drawn.stderr
    );
}

#[test]
fn the_uppaal_export_is_an_xml_model() {
    let ran = on_file("export", &sample("mixed.gml"), &["--to", "uppaal"]).exits(0);
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(&ran.stdout, options).unwrap();
    assert_eq!(document.root_element().tag_name().name(), "nta");
}
