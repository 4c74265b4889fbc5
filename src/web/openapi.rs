//! The OpenAPI document.

use axum::Json;

use super::reply::Reply;
use crate::cli::error::Error;

/// Written in TOML, which is shorter. What all routes have in common is added here.
pub fn document() -> Result<serde_json::Value, toml::de::Error> {
    let mut document: serde_json::Value = toml::from_str(include_str!("openapi.toml"))?;
    document["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    document["components"]["schemas"] = toml::from_str(include_str!("schemas.toml"))?;
    expand_references(&mut document);
    let paths = document["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut());
    for operation in
        paths.filter_map(serde_json::Value::as_object_mut).flat_map(|methods| methods.values_mut())
    {
        let mut take = |key: &str| operation.as_object_mut()?.remove(key);
        let json = |schema| serde_json::json!({ "application/json": { "schema": schema } });
        let (takes, gives) = (take("takes"), take("gives"));
        if let Some(schema) = takes {
            operation["requestBody"] =
                serde_json::json!({ "required": true, "content": json(schema) });
        }
        if let Some(schema) = gives {
            operation["responses"]["200"] =
                serde_json::json!({ "description": "Done", "content": json(schema) });
        }
        operation["responses"]["default"] =
            serde_json::json!({ "$ref": "#/components/responses/Refusal" });
    }
    Ok(document)
}

/// `"@Sample"` stands for that schema, and `"?point"` for that parameter.
fn expand_references(value: &mut serde_json::Value) {
    use serde_json::Value;
    match value {
        Value::Array(items) => items.iter_mut().for_each(expand_references),
        Value::Object(fields) => fields.values_mut().for_each(expand_references),
        Value::String(text) => {
            let (part, name) = match text.split_at_checked(1) {
                Some(("@", name)) => ("schemas", name),
                Some(("?", name)) => ("parameters", name),
                _ => return,
            };
            *value = serde_json::json!({ "$ref": format!("#/components/{part}/{name}") });
        }
        _ => {}
    }
}

pub async fn serve() -> Reply<Json<serde_json::Value>> {
    Ok(Json(document().map_err(Error::failed)?))
}
