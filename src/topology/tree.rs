//! A document as scalars, lists and maps that know where they were typed.

use super::problem::{Position, Problem, Result, suggestion};
use super::values::same_word;
use super::vocabulary::Key;
use std::rc::Rc;

/// Cheap to clone, as an alias needs.
#[derive(Clone, Debug, Default)]
pub struct Value {
    pub at: Position,
    pub data: Data,
}

#[derive(Clone, Debug, Default)]
pub enum Data {
    #[default]
    Empty,
    /// Exactly as typed: whoever reads it decides whether `001` is a number or a name.
    Text(Rc<str>),
    List(Rc<[Value]>),
    /// Every key is text.
    Map(Rc<[(Value, Value)]>),
}

impl Value {
    /// Nothing but a place.
    pub fn at(at: Position) -> Self {
        Self { at, data: Data::Empty }
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        self.at.problem(message)
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.data {
            Data::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_map(&self) -> Option<&[(Value, Value)]> {
        match &self.data {
            Data::Map(entries) => Some(entries),
            _ => None,
        }
    }

    /// Roughly the bytes that it takes to write it out.
    pub fn size(&self) -> usize {
        8 + match &self.data {
            Data::Empty => 0,
            Data::Text(text) => text.len(),
            Data::List(items) => items.iter().map(Self::size).sum(),
            Data::Map(entries) => {
                entries.iter().map(|(key, value)| key.size() + value.size()).sum()
            }
        }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.data, Data::List(_))
    }

    pub fn is_null(&self) -> bool {
        matches!(self.data, Data::Empty) || matches!(self.as_text(), Some("~" | "null"))
    }

    pub fn text(&self) -> Result<&str> {
        self.as_text().ok_or_else(|| self.unexpected("a single value"))
    }

    /// Reads a scalar. The error is the parser's own, at this place.
    pub fn parse<T>(&self, parser: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        parser(self.text()?.trim()).map_err(|message| self.problem(message))
    }

    /// The items of a list. Anything else stands for a list of itself, and null for none.
    pub fn items(&self) -> &[Value] {
        match &self.data {
            Data::List(items) => items,
            _ if self.is_null() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn each<T>(&self, read: impl FnMut(&Value) -> Result<T>) -> Result<Vec<T>> {
        self.items().iter().map(read).collect()
    }

    /// The entries of a map. Null has none.
    pub fn entries(&self) -> Result<&[(Value, Value)]> {
        match self.as_map() {
            Some(entries) => Ok(entries),
            None if self.is_null() => Ok(&[]),
            None => Err(self.unexpected("a map of `key: value`")),
        }
    }

    /// The value under `key`, however the key's case and hyphens were typed.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let matches = |typed: &Value| typed.as_text().is_some_and(|typed| same_word(typed, key));
        self.as_map()?.iter().find(|(typed, _)| matches(typed)).map(|(_, value)| value)
    }

    /// The value under `key` if there is one, or else this: the best place to point at.
    pub fn nearest(&self, key: &str) -> &Value {
        self.get(key).unwrap_or(self)
    }

    /// A map whose keys must come from `tables`.
    pub fn fields(&self, tables: &[&'static [Key]]) -> Result<Fields<'_>> {
        let known = tables.iter().flat_map(|table| table.iter());
        let mut entries: Vec<(&'static str, &Value)> = Vec::new();
        for (key, value) in self.entries()? {
            let typed = key.text()?;
            let Some(found) = known.clone().find(|known| known.is_spelt(typed)) else {
                return Err(unknown_key(key, typed, known.map(|known| known.name)));
            };
            if entries.iter().any(|(name, _)| *name == found.name) {
                return Err(key.problem(format!("`{}` is given twice", found.name)));
            }
            entries.push((found.name, value));
        }
        Ok(Fields { owner: self, entries })
    }

    pub fn unexpected(&self, wanted: &str) -> Problem {
        let found = match self.data {
            Data::Empty => "nothing",
            Data::Text(_) => "a single value",
            Data::List(_) => "a list",
            Data::Map(_) => "a map",
        };
        self.problem(format!("expected {wanted}, found {found}"))
    }
}

fn unknown_key<'a>(
    key: &Value,
    typed: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Problem {
    // What follows the colon in `key:secret` must not be echoed.
    match typed.split_once([':', '=']) {
        Some((name, _)) => key
            .problem(format!("`{name}` is not followed by a colon and a space"))
            .help(format!("write `{name}: VALUE`")),
        None => {
            key.problem(format!("unknown key `{typed}`")).help(suggestion(typed, "keys", known))
        }
    }
}

/// A map whose keys are all known, under their proper names.
pub struct Fields<'a> {
    pub owner: &'a Value,
    entries: Vec<(&'static str, &'a Value)>,
}

impl<'a> Fields<'a> {
    /// A key with nothing after it counts as left out.
    pub fn get(&self, key: &str) -> Option<&'a Value> {
        let value = self.entries.iter().find(|(name, _)| *name == key)?.1;
        (!matches!(value.data, Data::Empty)).then_some(value)
    }

    pub fn require(&self, key: &str) -> Result<&'a Value> {
        self.get(key).ok_or_else(|| self.owner.problem(format!("`{key}` is missing")))
    }

    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Value) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).filter(|value| !value.is_null()).map(read).transpose()
    }

    pub fn parse<T>(
        &self,
        key: &str,
        parser: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        self.read(key, |value| {
            value.parse(|text| parser(text).map_err(|message| format!("{key}: {message}")))
        })
    }

    pub fn each<T>(&self, key: &str, read: impl FnMut(&Value) -> Result<T>) -> Result<Vec<T>> {
        Ok(self.read(key, |list| list.each(read))?.unwrap_or_default())
    }

    /// The only key of `table` that is given, if any is.
    pub fn one_of(&self, table: &[Key]) -> Result<Option<(&'static str, &'a Value)>> {
        let listed = |name: &str| table.iter().any(|key| key.name == name);
        let mut given = self.entries.iter().copied().filter(|(name, _)| listed(name));
        match (given.next(), given.next()) {
            (Some((first, _)), Some((second, value))) => Err(value
                .problem(format!("`{first}` and `{second}` cannot share one entry"))
                .help("give each an entry of its own")),
            (only, _) => Ok(only),
        }
    }
}
