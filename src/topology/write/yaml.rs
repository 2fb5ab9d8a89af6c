//! JSON values as YAML in the style of the docs: a line for each node, link or step.

use serde_json::Value;
use std::fmt::Write;

/// The widest that a map or a list of names may be on one line.
const WIDTH: usize = 100;

pub fn document(root: &Value) -> String {
    let mut out = String::new();
    for (key, value) in root.as_object().into_iter().flatten() {
        entry(&mut out, 0, key, value);
    }
    out
}

fn entry(out: &mut String, depth: usize, key: &str, value: &Value) {
    let (indent, key) = ("  ".repeat(depth), scalar(key));
    let is_nested = |value: &Value| value.is_object() || value.is_array();
    let has_rows = match value {
        Value::Array(items) => items.iter().any(is_nested),
        Value::Object(entries) => !entries.is_empty() && entries.values().all(Value::is_object),
        _ => false,
    };
    let line = (depth > 0 || !has_rows).then(|| format!("{indent}{key}: {}\n", flow(value)));
    match (line, value) {
        (Some(line), _) if line.len() <= WIDTH || !is_nested(value) => out.push_str(&line),
        (Some(line), Value::Array(items)) if items.is_empty() => out.push_str(&line),
        (Some(line), Value::Object(entries)) if entries.is_empty() => out.push_str(&line),
        (_, Value::Object(entries)) => {
            let _ = writeln!(out, "{indent}{key}:");
            entries.iter().for_each(|(key, value)| entry(out, depth + 1, key, value));
        }
        (_, list) => {
            let _ = writeln!(out, "{indent}{key}:");
            for item in list.as_array().into_iter().flatten() {
                let _ = writeln!(out, "{indent}  - {}", flow(item));
            }
        }
    }
}

fn flow(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(flow)).join(", ")),
        Value::Object(entries) => {
            let pairs =
                entries.iter().map(|(key, value)| format!("{}: {}", scalar(key), flow(value)));
            format!("{{{}}}", Vec::from_iter(pairs).join(", "))
        }
        other => other.to_string(),
    }
}

/// Bare only where every YAML reader takes it for the same text.
fn scalar(text: &str) -> String {
    const SPECIAL: [&str; 9] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n"];
    let word = text.starts_with(char::is_alphabetic) && !SPECIAL.contains(&&*text.to_lowercase());
    let with_unit = ["s", "%"].iter().any(|unit| text.ends_with(unit));
    let quantity = text.starts_with(|c: char| c.is_ascii_digit())
        && (with_unit || text.matches('.').count() == 3);
    let plain = text.chars().all(|c| c.is_alphanumeric() || "_-./% ".contains(c))
        && !text.ends_with([' ', '-']);
    if plain && (word || quantity) {
        return text.to_owned();
    }
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\n' => quoted.push_str("\\n"),
            '\0'..' '
            | '\u{7f}'..='\u{a0}'
            | '\u{2028}'
            | '\u{2029}'
            | '\u{feff}'
            | '\u{fffe}'
            | '\u{ffff}' => {
                let _ = write!(quoted, "\\u{:04x}", character as u32);
            }
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
