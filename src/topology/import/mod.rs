//! Other tools' files to drafts. Nothing in them is executed, and nothing is dropped in silence.

pub mod capture;
mod containerlab;
mod core;
mod graph;
mod netlab;
mod notes;
mod numbering;
mod settle;
mod wiring;
mod xml;

use super::draft::{Draft, NodeDraft};
use super::problem::{Position, Problem, Result};
use super::tree::Value;
use super::{NodeId, limits, values};
use notes::Notes;
use std::collections::HashMap;
use std::path::Path;

/// The formats that are told from a file's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Our own, as YAML or JSON
    OspfNs,
    Graphml,
    Gml,
    /// Graphviz
    #[value(alias = "graphviz")]
    Dot,
    #[value(alias = "clab")]
    Containerlab,
    Netlab,
    /// A session of the CORE emulator
    Core,
    /// pcap or pcapng
    Capture,
}

/// The format of a text that is no YAML.
pub fn text_format(text: &str) -> Option<Format> {
    let start = text.trim_start();
    if start.starts_with('<') && !start.starts_with("<<") {
        let is_core = text.contains("<scenario") && !text.contains("<graphml");
        Some(if is_core { Format::Core } else { Format::Graphml })
    } else if graph::gml::begins(text) {
        Some(Format::Gml)
    } else {
        graph::dot::begins(text).then_some(Format::Dot)
    }
}

/// The format of a YAML document.
pub fn tree_format(document: &Value) -> Format {
    if document.get("topology").is_some_and(|topology| topology.as_map().is_some()) {
        Format::Containerlab
    } else if netlab::is_recognised(document) {
        Format::Netlab
    } else {
        Format::OspfNs
    }
}

/// Converts `text`, or its tree if it is YAML. Files that it names are looked for in `folder`.
pub fn convert(
    format: Format,
    text: &str,
    document: &Value,
    folder: Option<&Path>,
) -> Result<Draft> {
    let mut import = Import::default();
    match format {
        Format::Graphml => graph::graphml::read(text)?.add_to(&mut import)?,
        Format::Gml => graph::gml::read(text)?.add_to(&mut import)?,
        Format::Dot => graph::dot::read(text)?.add_to(&mut import)?,
        Format::Core => core::read(text, &mut import)?,
        Format::Containerlab => containerlab::read(document, folder, &mut import)?,
        Format::Netlab => netlab::read(document, &mut import)?,
        Format::OspfNs | Format::Capture => return Err(Problem::new("not a pcap or pcapng file")),
    }
    import.finish()
}

/// A draft in the making, with the list of what did not fit it.
#[derive(Default)]
struct Import {
    draft: Draft,
    notes: Notes,
    /// For each name in use, the next number to try after it.
    used_names: HashMap<String, usize>,
}

impl Import {
    /// Adds a node under `wanted`, or under the nearest name that is valid and free.
    fn add_node(&mut self, wanted: &str, at: Position) -> Result<NodeId> {
        let visible = wanted.trim().replace(char::is_control, "_");
        let base = match &visible[..visible.floor_char_boundary(limits::NAME_BYTES - 8)] {
            "" => "node",
            base => base,
        };
        let mut name = base.to_owned();
        while self.used_names.contains_key(&name) {
            let next = self.used_names.entry(base.to_owned()).or_default();
            name = format!("{base}_{next}");
            *next += 1;
        }
        if name != wanted {
            self.notes.changed("names that were repeated or unusable are new", &name);
        }
        self.used_names.insert(name.clone(), 2);
        self.draft.add_node(NodeDraft::named(name, at))
    }

    fn name_lab(&mut self, name: Option<&str>) {
        self.draft.name = name.and_then(|name| values::name(name.trim()).ok());
    }

    fn finish(mut self) -> Result<Draft> {
        if self.draft.nodes.is_empty() {
            return Err(Problem::new("the file describes no nodes"));
        }
        settle::settle(&mut self.draft, &mut self.notes);
        self.draft.warnings = self.notes.lines();
        Ok(self.draft)
    }
}
