//! A file's bytes to text, however an editor saved it.

use super::limits;
use super::problem::{Position, Problem, Result};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;

/// Reads to the end, but never more than a topology may hold.
pub fn read_bounded(reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = reader.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes);
    read.map_err(|error| Problem::new(format!("cannot be read: {error}")))?;
    match bytes.len() > limits::FILE_BYTES {
        true => {
            Err(Problem::new(format!("larger than the limit of {} MiB", limits::FILE_BYTES >> 20)))
        }
        false => Ok(bytes),
    }
}

/// The text, without a byte-order mark and with every line ended by `\n`.
pub fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(Problem::new("the file is in UTF-32").help("save it as UTF-8"));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Ctrl-Z ends a file that DOS tools have joined.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if let Some(offset) = text.find('\0') {
        return Err(position_of(&text, offset).problem("not a text file: it holds a NUL byte"));
    }
    if let Some(offset) = text.find('\u{fffd}').filter(|_| damaged) {
        let message = format!("the text is not valid {}", encoding.name());
        return Err(position_of(&text, offset).problem(message).help("save the file as UTF-8"));
    }
    Ok(text)
}

fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => {
            let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
            let is_gml =
                ["graph", "Creator"].iter().any(|word| head.trim_start().starts_with(word));
            // GML is defined in Latin-1, though most writers now use UTF-8.
            let latin = (is_gml && str::from_utf8(bytes).is_err()).then_some(WINDOWS_1252);
            declared_by_xml(&head).or(latin).unwrap_or(UTF_8)
        }
    }
}

fn declared_by_xml(head: &str) -> Option<&'static Encoding> {
    let declaration = head.strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

pub fn position_of(text: &str, offset: usize) -> Position {
    let before = &text[..offset];
    let line_start = before.rfind('\n').map_or(0, |end| end + 1);
    Position {
        line: before.matches('\n').count() as u32 + 1,
        column: before[line_start..].chars().count() as u32,
        length: 1,
    }
}

/// Turns many offsets into positions without reading the text again for each.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<u32>,
    /// Where offsets count from.
    base: usize,
}

impl<'a> Lines<'a> {
    pub fn of(text: &'a str, base: usize) -> Self {
        let starts = text.match_indices('\n').map(|(end, _)| end as u32 + 1);
        Self { text, starts: std::iter::once(0).chain(starts).collect(), base }
    }

    pub fn position(&self, offset: usize) -> Position {
        const COUNTED: usize = 2000;
        let offset = self.base + offset;
        let line = self.starts.partition_point(|&start| start as usize <= offset);
        let before = &self.text[self.starts[line - 1] as usize..offset];
        let column = if before.len() < COUNTED { before.chars().count() } else { before.len() };
        Position { line: line as u32, column: column as u32, length: 1 }
    }
}
