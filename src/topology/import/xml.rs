//! XML within the limits, with the place of each element.

use crate::topology::limits;
use crate::topology::problem::{Position, Problem, Result};
use crate::topology::text::{Lines, position_of};
use crate::topology::yaml::too_deep;
use roxmltree::{Document, Node, ParsingOptions};

/// The parser compares each attribute of an element with every other.
const MOST_ATTRIBUTES: usize = 256;

pub struct Xml<'a> {
    document: Document<'a>,
    lines: Lines<'a>,
}

impl<'a> Xml<'a> {
    /// Parses a document whose root element must be `root`.
    pub fn parse(text: &'a str, root: &str) -> Result<Self> {
        check_shape(text)?;
        let options = ParsingOptions {
            allow_dtd: true,
            nodes_limit: limits::VALUES as u32,
            ..Default::default()
        };
        // A declaration must come first, and an editor may have put blank lines before it.
        let skipped = text.len() - text.trim_start().len();
        let lines = Lines::of(text, skipped);
        let document =
            Document::parse_with_options(&text[skipped..], options).map_err(|error| {
                let line = error.pos().row + lines.position(0).line - 1;
                Position { line, column: error.pos().col - 1, length: 1 }
                    .problem(format!("not valid XML: {error}"))
            })?;
        let xml = Self { document, lines };
        match xml.root().tag_name().name() {
            found if found == root => Ok(xml),
            found => Err(xml
                .problem(xml.root(), format!("the XML's root is <{found}>"))
                .help("GraphML has <graphml>, and a CORE session <scenario>")),
        }
    }

    pub fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    pub fn position(&self, element: Node) -> Position {
        let length = element.tag_name().name().chars().count() as u32 + 1;
        Position { length, ..self.lines.position(element.range().start) }
    }

    pub fn problem(&self, element: Node, message: String) -> Problem {
        self.position(element).problem(message)
    }

    pub fn require<'n>(&self, element: Node<'n, '_>, attribute: &str) -> Result<&'n str> {
        let missing = || format!("<{}> has no `{attribute}`", element.tag_name().name());
        element.attribute(attribute).ok_or_else(|| self.problem(element, missing()))
    }
}

pub fn children<'n, 'a>(
    parent: Node<'n, 'a>,
    name: &'static str,
) -> impl Iterator<Item = Node<'n, 'a>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

/// Refuses entities, deep nesting and huge tags before the parser, which recurses, meets them.
fn check_shape(text: &str) -> Result<()> {
    let (mut offset, mut depth) = (0, 0_usize);
    while let Some(start) = text[offset..].find('<').map(|found| offset + found) {
        let (rest, here) = (&text[start..], || position_of(text, start));
        let past = |opening: usize, end: &str| {
            rest[opening..].find(end).map_or(rest.len(), |at| opening + at + end.len())
        };
        let length = if rest.starts_with("<!--") {
            past(4, "-->")
        } else if rest.starts_with("<![CDATA[") {
            past(9, "]]>")
        } else if rest.starts_with("<?") {
            past(2, "?>")
        } else {
            let (length, attributes) = measure_tag(rest);
            if rest.starts_with("<!") && rest[..length].contains(['[', ']']) {
                return Err(here().problem("XML that declares entities or elements is not read"));
            } else if attributes > MOST_ATTRIBUTES {
                return Err(
                    here().problem(format!("more attributes than the limit of {MOST_ATTRIBUTES}"))
                );
            } else if rest.starts_with("</") {
                depth = depth.saturating_sub(1);
            } else if !rest.starts_with("<!") && !rest[..length].ends_with("/>") {
                depth += 1;
            }
            length
        };
        if depth > limits::NESTING {
            return Err(too_deep(here()));
        }
        offset = start + length;
    }
    Ok(())
}

/// The length of the tag that `text` begins with, and the number of its quoted values.
fn measure_tag(text: &str) -> (usize, usize) {
    let (mut quote, mut values) = (None, 0);
    for (at, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>') => return (at + 1, values),
            (None, b'"' | b'\'') => (quote, values) = (Some(byte), values + 1),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    (text.len(), values)
}
