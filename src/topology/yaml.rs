//! YAML, and so JSON, to a tree: anchors and merge keys resolved, within the limits.

use super::limits;
use super::problem::{Position, Problem, Result};
use super::text::position_of;
use super::tree::{Data, Value};
use rustc_hash::FxHashMap;
use saphyr_parser::{Event, Parser, ScalarStyle, ScanError, Span};
use std::collections::HashSet;

pub fn parse(text: &str) -> Result<Value> {
    // The scanner holds all of a `[…]` or `{…}` before it yields any, so count ahead of it.
    if text.bytes().filter(|byte| b",:[{".contains(byte)).count() > limits::VALUES {
        return Err(too_many(Position::default()));
    }
    let mut builder = Builder::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| syntax_error(&error, text))?;
        builder.take(event, position(span))?;
    }
    Ok(builder.document.unwrap_or_default())
}

/// What a value amounts to with its aliases expanded.
#[derive(Clone, Copy, Default)]
struct Size {
    values: usize,
    bytes: usize,
    depth: usize,
}

/// A list or a map that has begun.
struct Open {
    at: Position,
    anchor: usize,
    children: Vec<Value>,
    /// The document's size when it began, and the depth of its deepest child.
    before: Size,
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    anchors: FxHashMap<usize, (Value, Size)>,
    total: Size,
    document: Option<Value>,
}

impl Builder {
    fn take(&mut self, event: Event, at: Position) -> Result<()> {
        match event {
            Event::Scalar(text, style, anchor, _) => {
                let size = Size { values: 1, bytes: text.len(), depth: 0 };
                let empty = text.is_empty() && style == ScalarStyle::Plain;
                let data = if empty { Data::Empty } else { Data::Text(text.into()) };
                self.count(size, at)?;
                self.place(Value { at, data }, size, anchor)
            }
            Event::Alias(anchor) => {
                let known = self.anchors.get(&anchor).cloned();
                let (value, size) = known.ok_or_else(|| at.problem("an alias refers to itself"))?;
                self.count(size, at)?;
                self.place(value, size, 0)
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                let before = Size { depth: 0, ..self.total };
                self.count(Size { values: 1, bytes: 0, depth: 1 }, at)?;
                self.open.push(Open { at, anchor, children: Vec::new(), before });
                Ok(())
            }
            Event::SequenceEnd => self.close(at, |children| Ok(Data::List(children.into()))),
            Event::MappingEnd => self.close(at, map),
            _ => Ok(()),
        }
    }

    fn count(&mut self, size: Size, at: Position) -> Result<()> {
        self.total.values += size.values;
        self.total.bytes += size.bytes;
        if self.open.len() + size.depth > limits::NESTING {
            return Err(too_deep(at));
        }
        if self.total.values > limits::VALUES || self.total.bytes > limits::FILE_BYTES {
            return Err(too_many(at));
        }
        Ok(())
    }

    fn close(
        &mut self,
        end: Position,
        build: impl FnOnce(Vec<Value>) -> Result<Data>,
    ) -> Result<()> {
        let Some(Open { mut at, anchor, children, before }) = self.open.pop() else {
            return Ok(());
        };
        if end.line == at.line {
            at.length = (end.column + 1).saturating_sub(at.column);
        }
        let size = Size {
            values: self.total.values - before.values,
            bytes: self.total.bytes - before.bytes,
            depth: before.depth + 1,
        };
        self.place(Value { at, data: build(children)? }, size, anchor)
    }

    fn place(&mut self, value: Value, size: Size, anchor: usize) -> Result<()> {
        if anchor != 0 {
            self.anchors.insert(anchor, (value.clone(), size));
        }
        match self.open.last_mut() {
            Some(parent) => {
                parent.before.depth = parent.before.depth.max(size.depth);
                parent.children.push(value);
            }
            None if value.is_null() => {}
            None if self.document.is_some() => {
                let problem = value.problem("the file holds a second YAML document");
                return Err(problem.help("remove the `---` above, or split the file"));
            }
            None => self.document = Some(value),
        }
        Ok(())
    }
}

/// Pairs keys with values, and merges in what `<<` names.
fn map(children: Vec<Value>) -> Result<Data> {
    let (mut entries, mut merged) = (Vec::new(), Vec::new());
    let mut seen = HashSet::new();
    for [key, value] in children.as_chunks().0 {
        let name = key.as_text().ok_or_else(|| key.unexpected("a name before the colon"))?;
        // In quotes it is longer, and only a name.
        if name == "<<" && key.at.length == 2 {
            merged.extend(value.items());
        } else if seen.insert(name) {
            // Where nothing was typed, the key is the place to point at.
            let value =
                if matches!(value.data, Data::Empty) { Value::at(key.at) } else { value.clone() };
            entries.push((key.clone(), value));
        } else {
            let problem = key.problem(format!("`{name}` is repeated"));
            return Err(problem.help("a map holds each name once"));
        }
    }
    for source in merged {
        for (key, value) in source.entries()? {
            if seen.insert(key.text()?) {
                entries.push((key.clone(), value.clone()));
            }
        }
    }
    Ok(Data::Map(entries.into()))
}

fn position(span: Span) -> Position {
    let (start, end) = (span.start, span.end);
    let length = if start.line() == end.line() { end.col().saturating_sub(start.col()) } else { 1 };
    Position { line: start.line() as u32, column: start.col() as u32, length: length as u32 }
}

pub fn too_deep(at: Position) -> Problem {
    at.problem(format!("nested deeper than the limit of {} levels", limits::NESTING))
}

pub fn too_many(at: Position) -> Problem {
    at.problem(format!(
        "the file, with its aliases expanded, is past the limit of {} values or {} MiB",
        limits::VALUES,
        limits::FILE_BYTES >> 20
    ))
}

fn syntax_error(error: &ScanError, text: &str) -> Problem {
    let at = position(Span::empty(*error.marker()));
    if error.info().contains("recursion limit") {
        return too_deep(at);
    }
    let problem = at.problem(format!("not valid YAML: {}", error.info()));
    let line = text.lines().nth((at.line as usize).saturating_sub(1)).unwrap_or_default();
    if line.contains("{{") || line.contains("{%") {
        return problem.help("this looks like a template, which is not executed: render it first");
    }
    let mut until_there = (1..=at.line).zip(text.lines());
    if let Some((line, _)) = until_there.find(|(_, line)| line.trim_start().starts_with("//")) {
        let problem =
            Position { line, column: 0, length: 1 }.problem("`//` starts no comment here");
        return problem.help("start a comment with `#`");
    }
    misleading_blank(text, at.line).unwrap_or(problem)
}

/// What looks like a space and is not, as indentation or after a key, up to line `last`.
pub fn misleading_blank(text: &str, last: u32) -> Option<Problem> {
    // JSON may be indented with tabs.
    let is_json = text.trim_start().starts_with('{');
    let mut offset = 0;
    for line in text.split_inclusive('\n').take(last as usize + 1) {
        let rest = line.trim_start_matches([' ', '-']);
        let name = match rest.chars().next() {
            _ if rest.trim().is_empty() || rest.trim().starts_with('#') => None,
            Some('\t') if !is_json => Some("a tab"),
            Some('\u{a0}') => Some("a no-break space"),
            _ => None,
        };
        if let Some(name) = name {
            let at = position_of(text, offset + line.len() - rest.len());
            let problem = at.problem(format!("the line is indented with {name}"));
            return Some(problem.help("YAML allows no tabs here, only plain spaces"));
        }
        if let Some(colon) = line.split(['#', '"', '\'']).next().and_then(|it| it.find(":\u{a0}")) {
            let at = position_of(text, offset + colon + 1);
            let problem = at.problem("a no-break space follows the key");
            return Some(problem.help("YAML needs a plain space here"));
        }
        offset += line.len();
    }
    None
}
