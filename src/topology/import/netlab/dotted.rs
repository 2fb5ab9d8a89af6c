//! netlab's dotted keys: `ospf.area: 1` is `ospf: {area: 1}`.

use crate::topology::draft::within;
use crate::topology::limits;
use crate::topology::problem::Result;
use crate::topology::tree::{Data, Value};
use std::collections::HashMap;

/// Past this many parts a key stays whole, which keeps the tree shallow.
const MOST_PARTS: usize = 6;

/// The same document with every dotted key nested.
pub fn nested(value: &Value) -> Value {
    match &value.data {
        Data::List(items) => {
            Value { at: value.at, data: Data::List(items.iter().map(nested).collect()) }
        }
        Data::Map(entries) => {
            let nest = |(key, inner): &(Value, Value)| {
                let text = key.as_text().unwrap_or_default();
                let parts: Vec<_> = text.splitn(MOST_PARTS, '.').collect();
                let name = |part: &str| Value { at: key.at, data: Data::Text(part.into()) };
                let wrap = |inner, part: &&str| Value {
                    at: key.at,
                    data: Data::Map([(name(part), inner)].into()),
                };
                (name(parts[0]), parts[1..].iter().rfold(nested(inner), wrap))
            };
            Value { at: value.at, data: merged(entries.iter().map(nest)) }
        }
        _ => value.clone(),
    }
}

/// A map in which the maps under one name are one, and otherwise the last value stands.
fn merged(entries: impl Iterator<Item = (Value, Value)>) -> Data {
    let mut groups: Vec<(Value, Vec<Value>)> = Vec::new();
    let mut places = HashMap::new();
    for (key, value) in entries {
        let place =
            *places.entry(key.as_text().unwrap_or_default().to_owned()).or_insert(groups.len());
        match groups.get_mut(place) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    let one = |(key, mut values): (Value, Vec<Value>)| {
        if values.len() == 1 || values.iter().all(|value| value.as_map().is_none()) {
            return (key, values.pop().unwrap_or_default());
        }
        let entries: Vec<_> = values.iter().filter_map(Value::as_map).flatten().cloned().collect();
        (key, Value { at: values[0].at, data: merged(entries.into_iter()) })
    };
    Data::Map(groups.into_iter().map(one).collect())
}

/// Every lookup goes through a map's keys, and no map needs more than there are nodes.
pub fn check_width(value: &Value) -> Result<()> {
    match &value.data {
        Data::List(items) => items.iter().try_for_each(check_width),
        Data::Map(entries) => {
            within(entries.len(), limits::NODES, "nodes or keys", value.at)?;
            entries.iter().try_for_each(|(_, inner)| check_width(inner))
        }
        _ => Ok(()),
    }
}

/// The value at a path such as `ospf.timers.hello`.
pub fn at<'a>(value: &'a Value, path: &str) -> Option<&'a Value> {
    path.split('.').try_fold(value, Value::get).filter(|value| !value.is_null())
}
