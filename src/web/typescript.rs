//! Makes the page's types from the OpenAPI document. `scripts/lint` checks the page against them.

use std::path::Path;

use serde_json::{Value, json};

use super::openapi::{document, is_required, simulators_document};

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// A value that is no list counts as a list of one.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn joined(parts: impl Iterator<Item = String>, sign: &str) -> String {
    format!("({})", Vec::from_iter(parts).join(sign))
}

fn object(schema: &Value) -> String {
    let field = |(name, field): (&String, _)| {
        let mark = if is_required(schema, name) { "" } else { "?" };
        format!("{name:?}{mark}: {}; ", type_of(field))
    };
    let mut text: String = entries(&schema["properties"]).map(field).collect();
    if schema["additionalProperties"].is_object() {
        text += &format!("[name: string]: {}; ", type_of(&schema["additionalProperties"]));
    }
    format!("{{ {text}}}")
}

fn plain_type(name: &Value, schema: &Value) -> String {
    match name.as_str().unwrap() {
        // The page asks with `decimals=text`.
        "number" if schema["format"] == "decimal" => "string".to_owned(),
        "integer" => "number".to_owned(),
        "array" => format!("{}[]", type_of(&schema["items"])),
        "object" => object(schema),
        other => other.to_owned(),
    }
}

fn type_of(schema: &Value) -> String {
    let mut parts = Vec::new();
    if let Some(reference) = schema["$ref"].as_str() {
        parts.push(format!("Api.{}", reference.rsplit('/').next().unwrap()));
    }
    if let Some(values) = schema.get("enum").or(schema.get("const")) {
        parts.push(joined(items(values).iter().map(Value::to_string), " | "));
    } else if let Some(names) = schema.get("type") {
        parts.push(joined(items(names).iter().map(|name| plain_type(name, schema)), " | "));
    }
    for (key, sign) in [("anyOf", " | "), ("oneOf", " | "), ("allOf", " & ")] {
        if let Some(inner) = schema.get(key) {
            parts.push(joined(items(inner).iter().map(type_of), sign));
        }
    }
    if parts.is_empty() { "unknown".to_owned() } else { joined(parts.into_iter(), " & ") }
}

fn route(operation: &Value) -> String {
    let body = |part: &Value| match part.pointer("/content/application~1json/schema") {
        Some(schema) => type_of(schema),
        None if part.is_null() => "never".to_owned(),
        None => "Blob".to_owned(),
    };
    let query = items(&operation["parameters"]).iter().filter(|one| one["in"] == "query");
    let names = query.map(|one| one["name"].to_string()).chain(["never".to_owned()]);
    format!(
        "{{ parameter: {}; body: {}; reply: {} }}",
        joined(names, " | "),
        body(&operation["requestBody"]),
        body(&operation["responses"]["200"])
    )
}

fn declarations(document: &Value) -> String {
    let mut text = "declare namespace Api {\n".to_owned();
    for (name, schema) in entries(&document["components"]["schemas"]) {
        text += &format!("  type {name} = {};\n", type_of(schema));
    }
    text += "  interface Routes {\n";
    for (path, methods) in entries(&document["paths"]) {
        let Some(path) = path.strip_prefix("/api/v1/") else { continue };
        for (method, operation) in entries(methods) {
            text += &format!("    \"{} {path}\": {};\n", method.to_uppercase(), route(operation));
        }
    }
    text + "  }\n}\n"
}

#[test]
fn the_pages_types_are_made_from_the_api() {
    let (mut both, simulator) = (document(), simulators_document());
    for part in ["/paths", "/components/schemas"] {
        for (name, value) in entries(simulator.pointer(part).unwrap()) {
            both.pointer_mut(part).unwrap()[name] = value.clone();
        }
    }
    let text = declarations(&both);
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/page");
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("api.d.ts"), &text).unwrap();
    assert!(text.contains(r#""GET site": { parameter: (never); body: never; reply: (Api.Site) }"#));
    assert!(!text.contains("unknown"), "tsc cannot check what the page does with an unknown type");
}

#[test]
fn a_decimal_is_text_and_a_field_that_may_be_left_out_is_marked() {
    let schema = json!({
        "type": "object",
        "required": ["limit"],
        "properties": {
            "count": { "type": "integer" },
            "limit": { "type": ["number", "null"], "format": "decimal" },
        },
    });
    assert_eq!(object(&schema), r#"{ "count"?: ((number)); "limit": ((string | null)); }"#);
}
