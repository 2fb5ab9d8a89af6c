//! The list of what an import left out or changed: one line for each sort of thing.

use crate::topology::problem::printable;
use crate::topology::tree::Value;
use crate::topology::values::same_word;
use std::collections::HashMap;

const SUBJECTS_NAMED: usize = 6;
const MOST_LINES: usize = 200;

#[derive(Default)]
pub struct Notes {
    notes: Vec<Note>,
    index: HashMap<String, usize>,
    /// The notes for which there was no room.
    unlisted: usize,
}

struct Note {
    text: String,
    subjects: Vec<String>,
    more: usize,
}

impl Notes {
    /// `subject` is the node or link that it concerns, if any.
    pub fn left_out(&mut self, what: &str, subject: &str) {
        self.changed(&format!("not carried over: {}", printable(what)), subject);
    }

    pub fn changed(&mut self, text: &str, subject: &str) {
        if !self.index.contains_key(text) {
            if self.notes.len() == MOST_LINES {
                return self.unlisted += 1;
            }
            self.index.insert(text.to_owned(), self.notes.len());
            self.notes.push(Note { text: text.to_owned(), subjects: Vec::new(), more: 0 });
        }
        let note = &mut self.notes[self.index[text]];
        if subject.is_empty() || note.subjects.iter().any(|named| named == subject) {
            return;
        }
        match note.subjects.len() < SUBJECTS_NAMED {
            true => note.subjects.push(subject.to_owned()),
            false => note.more += 1,
        }
    }

    /// Lists the keys of `map` that are not among the dotted paths in `read`.
    pub fn unread(&mut self, place: &str, map: &Value, read: &[&str], subject: &str) {
        self.unread_below(place, "", map, read, subject);
    }

    fn unread_below(
        &mut self,
        place: &str,
        above: &str,
        map: &Value,
        read: &[&str],
        subject: &str,
    ) {
        for (key, value) in map.as_map().unwrap_or_default() {
            let path = format!("{above}{}", key.as_text().unwrap_or_default());
            let inside = format!("{path}.");
            if read.iter().any(|known| same_word(known, &path)) {
                continue;
            }
            match read.iter().any(|known| known.starts_with(&inside)) {
                true => self.unread_below(place, &inside, value, read, subject),
                false => self.left_out(&format!("{place} `{path}`"), subject),
            }
        }
    }

    pub fn lines(self) -> Vec<String> {
        let line = |Note { text, subjects, more }| match (subjects.join(", "), more) {
            (subjects, _) if subjects.is_empty() => printable(&text),
            (subjects, 0) => printable(&format!("{text} ({subjects})")),
            (subjects, more) => printable(&format!("{text} ({subjects} and {more} more)")),
        };
        let rest =
            (self.unlisted > 0).then(|| format!("{} more things are left out", self.unlisted));
        self.notes.into_iter().map(line).chain(rest).collect()
    }
}
