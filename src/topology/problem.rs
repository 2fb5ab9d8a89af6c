//! What is wrong with a file, and where.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::fmt::Write;

/// A stretch of one line, in characters. Line 0 is nowhere in particular.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u32,
    /// From 0.
    pub column: u32,
    pub length: u32,
}

impl Position {
    pub fn problem(self, message: impl Into<String>) -> Problem {
        Problem { at: self, message: message.into(), help: None }
    }
}

/// An error that does not yet know its file.
#[derive(Debug)]
pub struct Problem {
    pub at: Position,
    pub message: String,
    pub help: Option<String>,
}

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// A file that cannot be used, with the place and the cause ready to print.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(super) String);

const LONGEST_LINE_SHOWN: usize = 2000;

impl Problem {
    /// A problem with the file as a whole.
    pub fn new(message: impl Into<String>) -> Self {
        Position::default().problem(message)
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// The message and its help in one line.
    pub fn brief(self) -> String {
        match self.help {
            Some(help) => printable(&format!("{}: {help}", self.message)),
            None => printable(&self.message),
        }
    }

    pub fn in_file(self, file: &str, text: &str) -> Error {
        let (file, message) = (printable(file), printable(&self.message));
        let help = self.help.as_deref().map(printable);
        let Position { line, column, length } = self.at;
        let source = line.checked_sub(1).and_then(|index| text.lines().nth(index as usize));
        if let Some(source) = source.filter(|source| can_be_shown(source)) {
            let offset = |column: u32| {
                source.char_indices().nth(column as usize).map_or(source.len(), |(at, _)| at)
            };
            let span = offset(column)..offset(column.saturating_add(length.max(1)));
            let snippet = Snippet::source(source)
                .line_start(line as usize)
                .path(file)
                .annotation(AnnotationKind::Primary.span(span).label(help));
            let report = [Level::ERROR.primary_title(message).element(snippet)];
            let rendered = Renderer::plain().render(&report);
            return Error(rendered.strip_prefix("error: ").unwrap_or(&rendered).to_owned());
        }
        let mut rendered = match line {
            0 => format!("{file}: {message}"),
            _ => format!("{message}\n --> {file}:{line}:{}", column + 1),
        };
        if let Some(help) = help {
            let _ = write!(rendered, "\n  = {help}");
        }
        Error(rendered)
    }
}

/// Errors end up in logs, so a line that may hold an authentication key is never quoted.
fn can_be_shown(line: &str) -> bool {
    line.len() <= LONGEST_LINE_SHOWN && !line.trim().is_empty() && !may_hold_a_key(line)
}

pub fn may_hold_a_key(line: &str) -> bool {
    let secret = ["auth", "authentication", "key", "password", "secret", "md5"];
    line.split(|c: char| !c.is_ascii_alphanumeric())
        .any(|word| secret.iter().any(|secret| word.eq_ignore_ascii_case(secret)))
}

/// Text from a file, made safe for a terminal and of a length that a person would read.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 1500;
    let mut shown = String::new();
    for character in text.chars().take(LONGEST) {
        match character.is_control() {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}

/// The first few of `words`, separated by commas.
pub fn listing<S: AsRef<str>>(words: impl IntoIterator<Item = S>, most: usize) -> String {
    let mut words = words.into_iter();
    let first: Vec<_> = words.by_ref().take(most).map(|word| word.as_ref().to_owned()).collect();
    match words.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// Help for a word that is none of `known`: the nearest one, or else what there is.
pub fn suggestion<'a>(
    word: &str,
    plural: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> String {
    let typed: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let distance = |name: &str| strsim::osa_distance(&typed, &name.to_lowercase());
    let length = typed.chars().count();
    let near = |&(distance, name): &(usize, &str)| {
        distance <= length / 3
            || length >= 3 && (name.starts_with(&typed) || typed.starts_with(name))
    };
    match known.clone().map(|name| (distance(name), name)).filter(near).min_by_key(|near| near.0) {
        Some((_, nearest)) => format!("did you mean `{nearest}`?"),
        None => format!("the {plural} are {}", listing(known, 24)),
    }
}
