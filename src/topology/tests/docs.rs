//! The docs' examples work, and the reference leaves out no key.

use crate::topology::read::standalone;
use crate::topology::{Overrides, parse, router_schema, topology_schema, yaml};
use serde_json::Value;
use std::fs;
use std::path::Path;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn every_yaml_block_in_the_docs_loads() {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs
        .chain([root().join("README.md")])
        .filter(|page| page.extension().is_some_and(|end| end == "md"));
    let mut blocks = 0;
    for page in pages {
        for rest in fs::read_to_string(&page).unwrap().split("```yaml\n").skip(1) {
            let block = rest.split("```").next().unwrap();
            let loaded =
                match yaml::parse(block).ok().filter(|tree| tree.get("interfaces").is_some()) {
                    Some(tree) => standalone::read(&tree)
                        .map(drop)
                        .map_err(|problem| problem.in_file("", block)),
                    None => parse(block, &Overrides::default()).map(drop),
                };
            loaded.unwrap_or_else(|error| panic!("{}:\n{block}\n{error}", page.display()));
            blocks += 1;
        }
    }
    assert!(blocks > 3);
}

#[test]
fn the_docs_name_every_key() {
    fn keys(schema: &Value) -> Vec<&String> {
        let own =
            schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys());
        let inner = schema
            .as_object()
            .into_iter()
            .flat_map(|map| map.values())
            .chain(schema.as_array().into_iter().flatten());
        own.chain(inner.flat_map(keys)).collect()
    }
    let reference = fs::read_to_string(root().join("docs/topology.md")).unwrap();
    for key in [topology_schema(), router_schema()].iter().flat_map(keys) {
        assert!(reference.contains(&format!("`{key}`")), "docs/topology.md does not name `{key}`");
    }
}
