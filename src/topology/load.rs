//! A file, in whichever format, to a topology.

use super::draft::Draft;
use super::import::{self, Format};
use super::problem::{Error, Problem, Result};
use super::read::{self, standalone::Standalone};
use super::tree::Value;
use super::{Kind, Topology, resolve, text, values, yaml};
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

/// What the command line puts in place of the file's word.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// The kind of every router. Hosts stay hosts.
    pub kind: Option<Kind>,
    pub name: Option<String>,
}

/// Reads a topology in any format that we know. `-` is standard input.
pub fn load(path: &Path, overrides: &Overrides) -> Result<Topology, Error> {
    load_as(path, None, overrides)
}

/// Without a `format`, the content tells it.
pub fn load_as(
    path: &Path,
    format: Option<Format>,
    overrides: &Overrides,
) -> Result<Topology, Error> {
    Source::open(path, format)?.topology(overrides, &[])
}

/// One topology for each of `kinds`, all with the same network types.
pub fn load_for_kinds(path: &Path, kinds: &[Kind]) -> Result<Vec<Topology>, Error> {
    let source = Source::open(path, None)?;
    let as_kind = |&kind| source.topology(&Overrides { kind: Some(kind), name: None }, kinds);
    kinds.iter().map(as_kind).collect()
}

/// Reads a topology that is in no file.
#[cfg(any(test, fuzzing))]
pub fn parse(text: impl AsRef<[u8]>, overrides: &Overrides) -> Result<Topology, Error> {
    let reader = Box::new(Cursor::new(text.as_ref().to_vec()));
    Source::read(Path::new("topology.yaml"), reader, None, None)?.topology(overrides, &[])
}

/// Reads the config of `ospf-ns router`.
pub fn load_router(path: &Path) -> Result<Standalone, Error> {
    let file = path.display().to_string();
    let text = open(path).and_then(text::read_bounded).and_then(|bytes| text::decode(&bytes));
    let text = text.map_err(|problem| problem.in_file(&file, ""))?;
    let router =
        yaml::parse(&text).and_then(|tree| read::standalone::read(&read::own_part(&tree)?));
    router.map_err(|problem| problem.in_file(&file, &text))
}

fn open(path: &Path) -> Result<Box<dyn Read + Send>> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    let file =
        File::open(path).map_err(|error| Problem::new(format!("cannot be read: {error}")))?;
    Ok(Box::new(file))
}

/// A file that has been read, and not yet resolved.
struct Source {
    file: String,
    stem: String,
    text: String,
    draft: Draft,
    /// The tree of a file in our own format, which may hold a story.
    document: Option<Value>,
}

impl Source {
    fn open(path: &Path, format: Option<Format>) -> Result<Self, Error> {
        let reader =
            open(path).map_err(|problem| problem.in_file(&path.display().to_string(), ""))?;
        Self::read(path, reader, format, path.parent())
    }

    /// Files that this one names are looked for in `folder`.
    fn read(
        path: &Path,
        reader: Box<dyn Read + Send>,
        format: Option<Format>,
        folder: Option<&Path>,
    ) -> Result<Self, Error> {
        let stem = path.file_stem().map(|stem| stem.to_string_lossy()).filter(|stem| stem != "-");
        let mut source = Self {
            file: path.display().to_string(),
            stem: stem
                .and_then(|stem| values::name(&stem).ok())
                .unwrap_or_else(|| "lab".to_owned()),
            text: String::new(),
            draft: Draft::default(),
            document: None,
        };
        match source.fill(reader, format, folder) {
            Ok(()) => Ok(source),
            Err(problem) => Err(problem.in_file(&source.file, &source.text)),
        }
    }

    fn fill(
        &mut self,
        mut reader: Box<dyn Read + Send>,
        format: Option<Format>,
        folder: Option<&Path>,
    ) -> Result<()> {
        let head = text::read_bounded(reader.by_ref().take(4))?;
        let is_capture =
            format.map_or(import::capture::begins(&head), |format| format == Format::Capture);
        let reader = Cursor::new(head).chain(reader);
        if is_capture {
            self.draft = import::capture::read(&self.file, reader)?;
            return Ok(());
        }
        self.text = text::decode(&text::read_bounded(reader)?)?;
        let (format, tree) = match format.or_else(|| import::text_format(&self.text)) {
            Some(format @ (Format::Graphml | Format::Gml | Format::Dot | Format::Core)) => {
                (format, Value::default())
            }
            format => {
                let tree = yaml::parse(&self.text)?;
                (format.unwrap_or_else(|| import::tree_format(&tree)), tree)
            }
        };
        if format != Format::OspfNs {
            self.draft = import::convert(format, &self.text, &tree, folder)?;
            return Ok(());
        }
        let document = read::own_part(&tree)?;
        // A no-break space is no syntax error, but it makes nonsense of the keys after it.
        let explained = |problem: Problem| {
            yaml::misleading_blank(&self.text, problem.at.line).unwrap_or(problem)
        };
        self.draft = read::draft(&document).map_err(explained)?;
        self.document = Some(document);
        Ok(())
    }

    fn topology(&self, overrides: &Overrides, beside: &[Kind]) -> Result<Topology, Error> {
        let located = |problem: Problem| problem.in_file(&self.file, &self.text);
        let mut topology =
            resolve::resolve(&self.draft, overrides.kind, beside).map_err(located)?;
        if let Some(document) = &self.document {
            read::story::add_to(&mut topology, document).map_err(located)?;
        }
        let name = overrides.name.as_ref().or(self.draft.name.as_ref()).unwrap_or(&self.stem);
        topology.name =
            values::name(name).map_err(|message| Error(super::problem::printable(&message)))?;
        Ok(topology)
    }
}
