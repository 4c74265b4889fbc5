//! Compares two OpenAPI documents by meaning, and not by layout.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{fields, list};

const TYPES: [&str; 6] = ["null", "boolean", "number", "string", "array", "object"];
const METHODS: [&str; 5] = ["get", "post", "put", "patch", "delete"];

#[derive(Clone, Copy)]
struct Document<'a>(&'a Value);

impl<'a> Document<'a> {
    fn target(self, node: &Value) -> Option<&'a Value> {
        let reference = node["$ref"].as_str()?;
        let target = self.0.pointer(reference.trim_start_matches('#'));
        Some(target.unwrap_or_else(|| panic!("{reference} leads nowhere")))
    }

    fn resolve(self, node: &'a Value) -> &'a Value {
        self.target(node).map_or(node, |target| self.resolve(target))
    }

    /// The schema, and all that it is made of.
    fn parts<'b>(self, schema: &'b Value) -> Vec<&'b Value>
    where
        'a: 'b,
    {
        let inner = ["allOf", "anyOf", "oneOf"].into_iter().flat_map(|key| list(&schema[key]));
        let inner = inner.chain(self.target(schema)).flat_map(|part| self.parts(part));
        inner.chain([schema]).collect()
    }

    fn values(self, schema: &Value) -> Vec<Value> {
        self.parts(schema).into_iter().flat_map(own_values).cloned().collect()
    }

    /// What any part has at `pointer`, as one schema.
    fn child(self, schema: &Value, pointer: &str) -> Option<Value> {
        let parts = self.parts(schema).into_iter();
        let found: Vec<_> = parts.filter_map(|part| part.pointer(pointer)).collect();
        (!found.is_empty()).then(|| json!({ "anyOf": found }))
    }

    fn admits(self, schema: &Value, kind: &str) -> bool {
        let is_kind = |name: &Value| name == kind || (name == "integer" && kind == "number");
        let admits = |part| self.admits(part, kind);
        let values = own_values(schema);
        *schema != false
            && schema.get("type").is_none_or(|own| is_kind(own) || list(own).iter().any(is_kind))
            && (values.is_empty() || values.into_iter().any(|value| type_of(value) == kind))
            && list(&schema["allOf"]).iter().chain(self.target(schema)).all(admits)
            && choices(schema).all(|choice| choice.iter().any(admits))
    }

    fn requires(self, schema: &Value, name: &Value) -> bool {
        let requires = |part| self.requires(part, name);
        // The `null` of an optional object must not excuse that object's fields.
        let objects = |choice: &'_ [Value]| -> Vec<bool> {
            let objects = choice.iter().filter(|part| self.admits(part, "object"));
            objects.map(|part| self.requires(part, name)).collect()
        };
        list(&schema["required"]).contains(name)
            || list(&schema["allOf"]).iter().chain(self.target(schema)).any(requires)
            || choices(schema).map(objects).any(|all| !all.is_empty() && !all.contains(&false))
    }

    fn parameters(self, path: &str, method: &str) -> Vec<&'a Value> {
        let route = &self.0["paths"][path];
        let all = list(&route[method]["parameters"]).iter().chain(list(&route["parameters"]));
        all.map(|parameter| self.resolve(parameter)).collect()
    }
}

fn own_values(schema: &Value) -> Vec<&Value> {
    list(&schema["enum"]).iter().chain(schema.get("const")).collect()
}

fn choices(schema: &Value) -> impl Iterator<Item = &[Value]> {
    ["anyOf", "oneOf"].into_iter().filter_map(|key| schema.get(key)).map(list)
}

fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

struct Comparison<'a> {
    old: Document<'a>,
    new: Document<'a>,
    /// The released references that have been followed.
    reached: BTreeSet<String>,
    breaks: Vec<String>,
}

impl Comparison<'_> {
    fn expect(&mut self, holds: bool, place: &str, otherwise: &str) -> bool {
        if !holds {
            self.breaks.push(format!("{place} {otherwise}"));
        }
        holds
    }

    fn schema(&mut self, place: &str, old: &Value, new: &Value, is_request: bool) {
        let parts = self.old.parts(old);
        self.reached.extend(parts.iter().filter_map(|part| part["$ref"].as_str()).map(Into::into));
        let types: Vec<_> = TYPES.into_iter().filter(|kind| self.old.admits(old, kind)).collect();
        for kind in types.iter().filter(|_| types != TYPES) {
            self.expect(self.new.admits(new, kind), place, &format!("has lost the type {kind}"));
        }
        let values = self.new.values(new);
        for value in self.old.values(old) {
            self.expect(values.contains(&value), place, &format!("has lost the value {value}"));
        }
        for name in self.new.parts(new).iter().flat_map(|part| list(&part["required"])) {
            let is_new_duty =
                is_request && self.new.requires(new, name) && !self.old.requires(old, name);
            self.expect(!is_new_duty, place, &format!("now requires {name}"));
        }
        for part in parts {
            for (name, old) in fields(&part["properties"]) {
                let place = format!("{place}.{name}");
                let new = self.new.child(new, &format!("/properties/{name}"));
                if self.expect(new.is_some(), &place, "has gone") {
                    self.schema(&place, old, &new.unwrap(), is_request);
                }
            }
            for (key, mark) in [("items", "[]"), ("additionalProperties", ".*")] {
                if let Some(old) = part.get(key) {
                    let new = self.new.child(new, &format!("/{key}")).unwrap_or(json!({}));
                    self.schema(&format!("{place}{mark}"), old, &new, is_request);
                }
            }
        }
    }

    fn body(&mut self, place: &str, old: &Value, new: &Value, is_request: bool) {
        let (old, new) = (self.old.resolve(old), self.new.resolve(new));
        for (media, old) in fields(&old["content"]) {
            let new = &new["content"][media];
            if self.expect(!new.is_null(), place, &format!("is no longer {media}")) {
                self.schema(place, &old["schema"], &new["schema"], is_request);
            }
        }
    }

    fn operation(&mut self, path: &str, method: &str) {
        let place = format!("{method} {path}");
        let [old, new] = [self.old, self.new].map(|document| &document.0["paths"][path][method]);
        if old.is_null() || !self.expect(!new.is_null(), &place, "has gone") {
            return;
        }
        let [before, now] = [self.old, self.new].map(|document| document.parameters(path, method));
        let same = |a: &Value, b: &Value| a["name"] == b["name"] && a["in"] == b["in"];
        for old in &before {
            let place = format!("{place} parameter {}", old["name"]);
            let new = now.iter().find(|new| same(old, new));
            if self.expect(new.is_some(), &place, "has gone") {
                self.schema(&place, &old["schema"], &new.unwrap()["schema"], true);
            }
        }
        for new in now.iter().filter(|new| new["required"] == true) {
            let was_required = before.iter().any(|old| same(old, new) && old["required"] == true);
            self.expect(was_required, &place, &format!("now requires {}", new["name"]));
        }
        let wants_body = self.new.resolve(&new["requestBody"])["required"] == true;
        self.expect(!wants_body || !old["requestBody"].is_null(), &place, "now requires a body");
        self.body(&format!("{place} request"), &old["requestBody"], &new["requestBody"], true);
        for (status, old) in fields(&old["responses"]) {
            let (place, new) = (format!("{place} {status}"), &new["responses"][status]);
            if self.expect(!new.is_null(), &place, "has gone") {
                self.body(&place, old, new, false);
            }
        }
    }
}

/// All that a client of `old` would miss in `new`.
pub fn breaks(old: &Value, new: &Value) -> Vec<String> {
    let mut comparison = Comparison {
        old: Document(old),
        new: Document(new),
        reached: BTreeSet::new(),
        breaks: Vec::new(),
    };
    for (path, _) in fields(&old["paths"]) {
        for method in METHODS {
            comparison.operation(path, method);
        }
    }
    let reached = comparison.reached.clone();
    for (name, old) in fields(&old["components"]["schemas"]) {
        let new = &new["components"]["schemas"][name];
        // No path leads to the messages of the WebSocket.
        if comparison.expect(!new.is_null(), name, "has gone")
            && !reached.contains(&format!("#/components/schemas/{name}"))
        {
            comparison.schema(name, old, new, false);
        }
    }
    comparison.breaks
}
