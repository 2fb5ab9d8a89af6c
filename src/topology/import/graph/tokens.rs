//! The words, quoted strings and brackets that GML and DOT are made of.

use crate::topology::problem::{Position, Problem, Result};
use crate::topology::text::Lines;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Word(&'a str),
    /// Without its quotes, and still escaped.
    Quoted(&'a str),
    Mark(&'a str),
    End,
}

pub struct Tokens<'a> {
    text: &'a str,
    offset: usize,
    /// Where the last token began.
    start: usize,
    /// DOT has more marks than GML, C's comments, and backslashes in strings.
    is_dot: bool,
    lines: Lines<'a>,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, is_dot: bool) -> Self {
        Self { text, offset: 0, start: 0, is_dot, lines: Lines::of(text, 0) }
    }

    /// Of the last token.
    pub fn position(&self) -> Position {
        self.lines.position(self.start)
    }

    pub fn expected(&self, what: &str) -> Problem {
        let format = if self.is_dot { "DOT" } else { "GML" };
        let end = if self.start == self.text.len() { " before the end of the file" } else { "" };
        self.position().problem(format!("not valid {format}: expected {what}{end}"))
    }

    fn skip_blanks(&mut self) {
        loop {
            let rest = self.text[self.offset..].trim_start();
            self.offset = self.text.len() - rest.len();
            let end = match rest.as_bytes() {
                [b'#', ..] => "\n",
                [b'/', b'/', ..] if self.is_dot => "\n",
                [b'/', b'*', ..] if self.is_dot => "*/",
                _ => return,
            };
            self.offset += rest.find(end).map_or(rest.len(), |at| at + end.len());
        }
    }

    fn mark_at(&self, text: &str) -> Option<usize> {
        match text.as_bytes() {
            [b'[' | b']', ..] => Some(1),
            [b'{' | b'}' | b';' | b',' | b'=' | b':', ..] if self.is_dot => Some(1),
            [b'-', b'-' | b'>', ..] if self.is_dot => Some(2),
            _ => None,
        }
    }

    pub fn next(&mut self) -> Result<Token<'a>> {
        self.skip_blanks();
        self.start = self.offset;
        let rest = &self.text[self.offset..];
        let (token, length) = if rest.is_empty() {
            (Token::End, 0)
        } else if let Some(length) = self.mark_at(rest) {
            (Token::Mark(&rest[..length]), length)
        } else if rest.starts_with('"') || self.is_dot && rest.starts_with('<') {
            let end =
                self.end_of_string(rest).ok_or_else(|| self.expected("this string to end"))?;
            (Token::Quoted(&rest[1..end]), end + 1)
        } else {
            let ends = |&(at, c): &(usize, char)| {
                c.is_whitespace() || c == '"' || self.mark_at(&rest[at..]).is_some()
            };
            let length = rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at);
            (Token::Word(&rest[..length]), length)
        };
        self.offset += length;
        Ok(token)
    }

    fn end_of_string(&self, text: &str) -> Option<usize> {
        let (mut escaped, mut depth, is_html) = (false, 1, text.starts_with('<'));
        let closes = |&(_, byte): &(usize, u8)| {
            if is_html {
                depth += i32::from(byte == b'<') - i32::from(byte == b'>');
                return depth == 0;
            }
            let was_escaped = escaped;
            escaped = self.is_dot && !was_escaped && byte == b'\\';
            byte == b'"' && !was_escaped
        };
        text.bytes().enumerate().skip(1).find(closes).map(|(at, _)| at)
    }

    /// Whether the next token is `mark`.
    pub fn peeks(&mut self, mark: &str) -> bool {
        self.skip_blanks();
        self.text[self.offset..].starts_with(mark)
    }

    /// Takes the next token if it is `mark`.
    pub fn take(&mut self, mark: &str) -> bool {
        let found = self.peeks(mark);
        if found {
            self.offset += mark.len();
        }
        found
    }
}
