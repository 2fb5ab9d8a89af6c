//! Graphviz's DOT: nodes, chains of edges, their attributes, and subgraphs as mere brackets.

use super::tokens::{Token, Tokens};
use super::{Attributes, Edge, Graph, Vertex};
use crate::topology::problem::Result;
use std::collections::HashMap;

pub fn begins(text: &str) -> bool {
    header(&mut Tokens::new(&text[..text.floor_char_boundary(1 << 16)], true)).is_ok()
}

/// Reads up to the first `{`, and tells whether the graph is directed.
fn header(tokens: &mut Tokens) -> Result<bool> {
    let mut word = identifier(tokens)?.to_lowercase();
    if word == "strict" {
        word = identifier(tokens)?.to_lowercase();
    }
    if !matches!(&*word, "graph" | "digraph") {
        return Err(tokens.expected("`graph`"));
    }
    if !(tokens.take("{") || identifier(tokens).is_ok() && tokens.take("{")) {
        return Err(tokens.expected("`{`"));
    }
    Ok(word == "digraph")
}

fn identifier(tokens: &mut Tokens) -> Result<String> {
    let token = tokens.next()?;
    text_of(token).ok_or_else(|| tokens.expected("a name"))
}

fn text_of(token: Token) -> Option<String> {
    match token {
        Token::Word(word) => Some(word.to_owned()),
        Token::Quoted(text) => {
            let plain = |piece: &str| {
                piece
                    .replace("\\\"", "\"")
                    .replace("\\\n", "")
                    .replace("\\n", " ")
                    .replace("\\N", "")
            };
            Some(Vec::from_iter(text.split("\\\\").map(plain)).join("\\"))
        }
        _ => None,
    }
}

pub fn read(text: &str) -> Result<Graph> {
    let mut tokens = Tokens::new(text, true);
    let directed = header(&mut tokens)?;
    let (graph, known) = (Graph::default(), HashMap::new());
    let mut reader = Reader { tokens, directed, graph, known, defaults: Default::default() };
    let mut depth = 1_usize;
    while depth > 0 {
        match reader.tokens.next()? {
            Token::Mark("{") => depth += 1,
            Token::Mark("}") => depth -= 1,
            Token::Mark(";" | ",") => {}
            token => reader.statement(token)?,
        }
    }
    Ok(reader.graph)
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    directed: bool,
    graph: Graph,
    known: HashMap<String, usize>,
    /// For nodes, and for edges.
    defaults: [Attributes; 2],
}

impl Reader<'_> {
    fn statement(&mut self, first: Token) -> Result<()> {
        let (at, tokens) = (self.tokens.position(), &mut self.tokens);
        let name = text_of(first)
            .ok_or_else(|| tokens.expected("a node, an edge between two nodes, or `}`"))?;
        let keyword =
            if let Token::Word(word) = first { word.to_lowercase() } else { String::new() };
        match &*keyword {
            "graph" => return attributes(tokens, &mut self.graph.attributes),
            "node" => return attributes(tokens, &mut self.defaults[0]),
            "edge" => return attributes(tokens, &mut self.defaults[1]),
            "subgraph" if tokens.peeks("{") => return Ok(()),
            "subgraph" => return identifier(tokens).map(drop),
            _ if tokens.take("=") => {
                return self.graph.attributes.set(&name, &identifier(tokens)?, at);
            }
            _ => {}
        }
        let mut chain = vec![self.vertex(name)?];
        while self.tokens.take("--") || self.tokens.take("->") {
            let next = identifier(&mut self.tokens)?;
            chain.push(self.vertex(next)?);
        }
        if let [only] = chain[..] {
            return attributes(&mut self.tokens, &mut self.graph.vertices[only].attributes);
        }
        let mut own = self.defaults[1].clone();
        attributes(&mut self.tokens, &mut own)?;
        for pair in chain.windows(2) {
            let ends = pair.iter().map(|&vertex| self.graph.vertices[vertex].id.clone()).collect();
            self.graph.add_edge(Edge {
                ends,
                directed: self.directed,
                at,
                attributes: own.clone(),
            })?;
        }
        Ok(())
    }

    /// Finds or adds a vertex, and passes over its port.
    fn vertex(&mut self, id: String) -> Result<usize> {
        let at = self.tokens.position();
        if id.len() > 1024 {
            return Err(self.tokens.expected("a name of at most 1024 bytes"));
        }
        while self.tokens.take(":") {
            identifier(&mut self.tokens)?;
        }
        let place = *self.known.entry(id.clone()).or_insert(self.graph.vertices.len());
        if place == self.graph.vertices.len() {
            self.graph.add_vertex(Vertex { id, at, attributes: self.defaults[0].clone() })?;
        }
        Ok(place)
    }
}

/// Reads any number of `[name=value, …]`.
fn attributes(tokens: &mut Tokens, into: &mut Attributes) -> Result<()> {
    while tokens.take("[") {
        while !tokens.take("]") {
            let name = identifier(tokens)?;
            let value = if tokens.take("=") { identifier(tokens)? } else { "true".to_owned() };
            into.set(&name, &value, tokens.position())?;
            let _ = tokens.take(",") || tokens.take(";");
        }
    }
    Ok(())
}
