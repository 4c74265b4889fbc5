//! The OpenAPI document, made from the types in the routes' signatures.

use axum::Extension;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::refusal::RefusalReply;
use super::{Json, Refusal, Style, routes};

const SCHEMAS: &str = "/components/schemas";
const ABOUT: &str = "The API of `fieldhand run`. Replies may gain fields and enums may gain values in \
    later releases. Labels and errors are in Chinese with `lang=zh`. With `decimals=text`, each number \
    of the format `decimal` comes as a string, so that it keeps its digits. A site with accounts needs \
    a token or a session.";
const ABOUT_SIMULATOR: &str = "The API of `fieldhand simulate --listen`, and of the demo's simulator. Replies may \
    gain fields in later releases. Labels and errors are in Chinese with `lang=zh`.";
const STATUSES: &str = "400 bad request, 401 not logged in, 403 forbidden, 404 unknown, 409 it does \
    not fit what is going on, 413 too large, 429 too many tries, 502 the line or the device failed, 503 busy";

/// The description of one route, while it is being made.
pub struct Operation<'a> {
    json: Value,
    requests: &'a mut SchemaGenerator,
    replies: &'a mut SchemaGenerator,
}

/// What an argument or the result of a handler adds to the description of its route.
pub trait Describe {
    fn describe(_: &mut Operation) {}
}

/// A handler with the arguments `A`.
pub trait Signature<A> {
    fn describe(operation: &mut Operation);
}

macro_rules! signatures {
    ($(($($argument:ident)*))*) => {$(
        impl<H, F, $($argument: Describe),*> Signature<($($argument,)*)> for H
        where
            H: Fn($($argument),*) -> F,
            F: Future<Output: Describe>,
        {
            fn describe(operation: &mut Operation) {
                $($argument::describe(operation);)*
                F::Output::describe(operation);
            }
        }
    )*};
}

signatures!((A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E G));

fn content(schema: Schema) -> Value {
    json!({ "application/json": { "schema": schema } })
}

impl Operation<'_> {
    fn add_parameter(&mut self, parameter: Value) {
        match &mut self.json["parameters"] {
            Value::Array(parameters) => parameters.push(parameter),
            none => *none = json!([parameter]),
        }
    }

    /// A parameter for each field of `T`.
    pub fn takes_query<T: JsonSchema>(&mut self) {
        let mut all = T::json_schema(self.requests);
        drop_needless_nulls(&mut all);
        let mut all = all.to_value();
        let Value::Object(fields) = all["properties"].take() else { return };
        for (name, mut schema) in fields {
            let is_required = is_required(&all, &name);
            let description = schema.as_object_mut().and_then(|own| own.remove("description"));
            let mut parameter =
                json!({ "name": name, "in": "query", "required": is_required, "schema": schema });
            if let Some(description) = description {
                parameter["description"] = description;
            }
            self.add_parameter(parameter);
        }
    }

    pub fn takes_json<T: JsonSchema>(&mut self) {
        let content = content(self.requests.subschema_for::<T>());
        self.json["requestBody"] = json!({ "required": true, "content": content });
    }

    pub fn takes_file(&mut self, media_type: &str) {
        self.json["requestBody"] = json!({ "content": { media_type: {} } });
    }

    pub fn gives_json<T: JsonSchema>(&mut self, status: StatusCode, description: &str) {
        let content = content(self.replies.subschema_for::<T>());
        self.json["responses"][status.as_str()] =
            json!({ "description": description, "content": content });
    }

    pub fn gives_file(&mut self) {
        self.json["responses"]["200"] = json!({ "description": "The file" });
    }
}

impl<T> Describe for State<T> {}
impl<T> Describe for Extension<T> {}
impl Describe for HeaderMap {}

impl Describe for Path<String> {
    fn describe(operation: &mut Operation) {
        let schema = json!({ "type": "string" });
        operation.add_parameter(
            json!({ "name": "name", "in": "path", "required": true, "schema": schema }),
        );
    }
}

impl<T: Describe> Describe for Result<T, Refusal> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

impl<T: Describe> Describe for (StatusCode, T) {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

impl<T: Describe> Describe for ([(HeaderName, String); 1], T) {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

pub fn is_required(object: &Value, field: &str) -> bool {
    object["required"].as_array().is_some_and(|names| names.iter().any(|name| name == field))
}

/// A field that may be left out is never null, though its type is an `Option`.
fn drop_needless_nulls(object: &mut Schema) {
    let required = json!({ "required": object.get("required") });
    let Some(Value::Object(fields)) = object.get_mut("properties") else { return };
    for (_, field) in fields.iter_mut().filter(|(name, _)| !is_required(&required, name)) {
        for (key, null) in
            [("type", json!("null")), ("enum", Value::Null), ("anyOf", json!({ "type": "null" }))]
        {
            if let Some(Value::Array(choices)) = field.get_mut(key) {
                choices.retain(|choice| *choice != null);
            }
        }
        if let Some([only]) = field["type"].as_array().map(Vec::as_slice) {
            field["type"] = only.clone();
        }
    }
}

pub fn document() -> Value {
    document_of(routes::all(), ABOUT)
}

pub fn simulators_document() -> Value {
    document_of(routes::of_simulator(), ABOUT_SIMULATOR)
}

fn document_of<S>(routes: Vec<routes::Route<S>>, about: &str) -> Value {
    let settings = SchemaSettings::draft2020_12().with(|own| own.definitions_path = SCHEMAS.into());
    let mut requests = settings.clone().for_deserialize().into_generator();
    let settings = settings.for_serialize().with_transform(RecursiveTransform(drop_needless_nulls));
    let mut replies = settings.into_generator();
    let refusal = json!({
        "description": STATUSES,
        "content": content(replies.subschema_for::<RefusalReply>()),
    });
    let mut paths = json!({});
    for route in routes {
        let json = json!({
            "summary": route.summary,
            "responses": { "default": { "$ref": "#/components/responses/Refusal" } },
        });
        let mut operation = Operation { json, requests: &mut requests, replies: &mut replies };
        (route.describe)(&mut operation);
        paths[route.path][route.method] = operation.json;
    }
    let mut schemas = requests.take_definitions(true);
    schemas.extend(replies.take_definitions(true));
    json!({
        "openapi": "3.1.0",
        "info": { "title": "fieldhand", "version": env!("CARGO_PKG_VERSION"), "description": about },
        "security": [{}, { "token": [] }],
        "paths": paths,
        "components": {
            "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } },
            "responses": { "Refusal": refusal },
            "schemas": schemas,
        },
    })
}

pub async fn serve(style: Style) -> Json<Map<String, Value>> {
    style.json(&serde_json::from_value(document()).unwrap_or_default())
}

pub async fn serve_simulators(style: Style) -> Json<Map<String, Value>> {
    style.json(&serde_json::from_value(simulators_document()).unwrap_or_default())
}
