//! GML, as the Topology Zoo, NetworkX and yEd write it.

use super::tokens::{Token, Tokens};
use super::{Attributes, Edge, Graph, Vertex};
use crate::topology::limits;
use crate::topology::problem::Result;
use crate::topology::yaml::too_deep;

/// Whether `text` opens as `graph [`, perhaps after `Creator "…"` and the like.
pub fn begins(text: &str) -> bool {
    let mut tokens = Tokens::new(&text[..text.floor_char_boundary(1 << 16)], false);
    loop {
        match (tokens.next(), tokens.next()) {
            (Ok(Token::Word(key)), Ok(Token::Mark("["))) => {
                return key.eq_ignore_ascii_case("graph");
            }
            (Ok(Token::Word(key)), Ok(Token::Word(_) | Token::Quoted(_)))
                if key.chars().all(char::is_alphabetic) => {}
            _ => return false,
        }
    }
}

pub fn read(text: &str) -> Result<Graph> {
    let mut reader = Reader { tokens: Tokens::new(text, false), graph: Graph::default() };
    let mut outside = Attributes::default();
    loop {
        match reader.tokens.next()? {
            Token::End => break,
            Token::Word(key) if key.eq_ignore_ascii_case("graph") && reader.tokens.take("[") => {
                reader.graph()?
            }
            Token::Word(key) => reader.value(key, 1, &mut outside)?,
            _ => return Err(reader.tokens.expected("a key")),
        }
    }
    let mut graph = reader.graph;
    let directed = graph.attributes.take_text(&["directed"]).is_some_and(|said| said == "1");
    graph.edges.iter_mut().for_each(|edge| edge.directed = directed);
    graph.attributes.take_text(&["multigraph"]);
    graph.attributes.0.extend(outside.0);
    Ok(graph)
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    graph: Graph,
}

impl<'a> Reader<'a> {
    /// The next key of the open list, or `None` at its `]`.
    fn key(&mut self) -> Result<Option<&'a str>> {
        match self.tokens.next()? {
            Token::Word(key) => Ok(Some(key)),
            Token::Mark("]") => Ok(None),
            _ => Err(self.tokens.expected("a key or `]`")),
        }
    }

    fn graph(&mut self) -> Result<()> {
        let mut own = Attributes::default();
        while let Some(key) = self.key()? {
            let (at, element) = (self.tokens.position(), key.to_ascii_lowercase());
            if !(matches!(&*element, "node" | "edge") && self.tokens.take("[")) {
                self.value(key, 2, &mut own)?;
                continue;
            }
            let mut attributes = Attributes::default();
            while let Some(key) = self.key()? {
                self.value(key, 3, &mut attributes)?;
            }
            let mut require = |name| {
                attributes
                    .take_text(&[name])
                    .ok_or_else(|| at.problem(format!("the {element} has no `{name}`")))
            };
            if element == "edge" {
                let ends = vec![require("source")?, require("target")?];
                self.graph.add_edge(Edge { ends, directed: false, at, attributes })?;
                continue;
            }
            let id = require("id")?;
            match attributes.get("isGroup") {
                Some("1") if own.get("groups").is_some() => {}
                Some("1") => own.push("groups", "yes", at)?,
                _ => self.graph.add_vertex(Vertex { id, at, attributes })?,
            }
        }
        self.graph.attributes = own;
        Ok(())
    }

    /// Reads the value of `key`. The keys of a list inside it become `key.inner`.
    fn value(&mut self, key: &str, depth: usize, into: &mut Attributes) -> Result<()> {
        let key = &key[..key.floor_char_boundary(128)];
        match self.tokens.next()? {
            // The bends of a drawn edge can be many, and say nothing about the network.
            Token::Word(_) | Token::Quoted(_) if key.matches('.').count() > 1 => Ok(()),
            Token::Word(text) => into.push(key, text, self.tokens.position()),
            Token::Quoted(text) => into.push(key, &unescape(text), self.tokens.position()),
            Token::Mark("[") if depth >= limits::NESTING => Err(too_deep(self.tokens.position())),
            Token::Mark("[") => {
                while let Some(inner) = self.key()? {
                    let path = match (key, inner) {
                        ("LabelGraphics", "text") => "graphics.label".to_owned(),
                        _ => format!("{key}.{inner}"),
                    };
                    self.value(&path, depth + 1, into)?;
                }
                Ok(())
            }
            _ => Err(self.tokens.expected(&format!("a value for `{key}`"))),
        }
    }
}

/// Replaces `&amp;`, `&#252;` and their like.
fn unescape(text: &str) -> String {
    let character = |name: &str| match name {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "apos" => Some('\''),
        _ => match name.strip_prefix("#x") {
            Some(hex) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
            None => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
        },
    };
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let entity = piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest)));
        let (character, rest) = entity.unwrap_or(('&', piece));
        plain.push(character);
        plain.push_str(rest);
    }
    plain
}
