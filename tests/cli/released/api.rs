//! The HTTP API still has all that was released.

use serde_json::{Value, json};

use super::openapi::breaks;
use super::{Site, text_of};

fn released() -> Value {
    serde_json::from_str(&text_of("api-1.json")).unwrap()
}

/// The released document with one part replaced, or removed if `value` is null.
fn changed(pointer: &str, value: Value) -> Value {
    let mut document = released();
    let pointer = pointer.replace('@', "/components/schemas/");
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    let parent = document.pointer_mut(parent).unwrap().as_object_mut().unwrap();
    match value {
        Value::Null => parent.remove(key),
        _ => parent.insert(key.to_owned(), value),
    };
    document
}

#[test]
fn no_released_route_parameter_field_or_value_has_gone() {
    let folder = tempfile::tempdir().unwrap();
    let site = Site::start(folder.path(), "empty.toml");
    let breaks = breaks(&released(), &site.get("openapi.json"));
    assert!(breaks.is_empty(), "{breaks:#?}");
}

#[test]
fn each_kind_of_break_is_noticed() {
    for (pointer, value, words) in [
        ("/paths/~1api~1v1~1scan/delete", Value::Null, "delete /api/v1/scan has gone"),
        ("/paths/~1api~1v1~1events/get/parameters", json!([]), "\"limit\" has gone"),
        ("/paths/~1api~1v1~1scan/post/requestBody", Value::Null, "no longer application/json"),
        ("/paths/~1healthz/get/responses/200", Value::Null, "/healthz 200 has gone"),
        ("/components/parameters/zone/required", json!(true), "now requires \"zone\""),
        ("/components/parameters/format/schema/enum", json!(["csv"]), "lost the value \"xlsx\""),
        ("@Counts/properties/timeouts", Value::Null, "200.buses[].devices[].timeouts has gone"),
        ("@Typed/properties/verbatim", Value::Null, "request.verbatim has gone"),
        ("@Typed/required", json!(["frame", "new"]), "request now requires \"new\""),
        ("@Level", json!({ "type": "string" }), "level has lost the value \"offline\""),
        ("@Bus/properties/line/type", json!("string"), "line has lost the type null"),
        ("@Values/additionalProperties", json!(false), "request.* has lost the type number"),
        ("@News/properties/stale", Value::Null, "News.stale has gone"),
        ("@News", Value::Null, "News has gone"),
    ] {
        let breaks = breaks(&released(), &changed(pointer, value));
        assert!(breaks.iter().any(|one| one.ends_with(words)), "{pointer}: {breaks:#?}");
    }
}

#[test]
fn another_layout_of_the_same_schema_is_no_break() {
    let level = json!({ "$ref": "#/components/schemas/Level" });
    let name = json!({ "properties": { "name": { "type": "string" } }, "required": ["name"] });
    let password = json!({ "properties": { "password": { "type": "string" } } });
    for (pointer, value) in [
        ("@Acknowledge/properties/level", json!({ "anyOf": [level, { "type": "null" }] })),
        ("@Login", json!({ "type": "object", "allOf": [name, password] })),
        ("@Bucket/properties/min/type", json!(["null", "integer"])),
        ("@Named/required", Value::Null),
        (
            "@Frame/properties/direction",
            json!({ "oneOf": [{ "const": "reply" }, { "enum": ["request", "new"] }] }),
        ),
    ] {
        assert_eq!(breaks(&released(), &changed(pointer, value)), [""; 0], "{pointer}");
    }
}
