//! The JSON Schema of the topology file and of a router's config, from the reader's own tables.

use super::vocabulary::{FILE_KEYS, Form, Key, STANDALONE_KEYS};
use serde_json::{Map, Value, json};

pub fn topology_schema() -> Value {
    document("ospf-ns topology", FILE_KEYS, &["nodes"])
}

pub fn router_schema() -> Value {
    document("ospf-ns router config", STANDALONE_KEYS, &["router-id", "interfaces"])
}

fn document(title: &str, tables: &[&[Key]], required: &[&str]) -> Value {
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": title,
        "type": "object",
        "properties": properties(tables),
        "patternProperties": {r"^(x-|\.|\$schema$)": {"description": "Ignored: a place for anchors."}},
        "additionalProperties": false,
        "required": required,
    })
}

fn properties(tables: &[&[Key]]) -> Map<String, Value> {
    let mut properties = Map::new();
    for key in tables.iter().copied().flatten() {
        let mut property = schema(&key.form);
        property["description"] = key.about.into();
        properties.extend(key.synonym().map(|other| (other.to_owned(), property.clone())));
        properties.insert(key.name.to_owned(), property);
    }
    properties
}

fn schema(form: &Form) -> Value {
    match form {
        Form::Scalar => json!({"type": ["string", "number", "boolean"]}),
        Form::Boolean => json!({"type": "boolean"}),
        Form::Number => json!({"type": "number"}),
        Form::Integer(least, most) => json!({"type": "integer", "minimum": least, "maximum": most}),
        Form::Duration => {
            json!({"type": ["number", "string"], "minimum": 0, "pattern": r"^[0-9.]+ ?[a-zµ]*$"})
        }
        Form::Choice(words) => json!({"enum": words()}),
        Form::List(item) => {
            json!({"anyOf": [{"type": "array", "items": schema(item)}, schema(item)]})
        }
        Form::Fields(tables) => {
            json!({"type": ["object", "null"], "properties": properties(tables), "additionalProperties": false})
        }
        Form::Named(value) => json!({"type": "object", "additionalProperties": schema(value)}),
        Form::Either(forms) => json!({"anyOf": Vec::from_iter(forms.iter().map(schema))}),
    }
}
