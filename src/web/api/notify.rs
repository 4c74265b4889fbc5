//! Trying a notifier.

use axum::Extension;
use axum::extract::{Path, State};
use schemars::JsonSchema;
use serde::Serialize;

use crate::web::access::Caller;
use crate::web::limits::blocking;
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Tested {
    /// Always true: a refusal is an error with the service's words.
    sent: bool,
}

pub async fn test(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    Path(name): Path<String>,
) -> Result<Json<Tested>> {
    blocking(move || Ok(app.site.test_notifier(name, &caller.origin())??)).await?;
    Ok(style.json(&Tested { sent: true }))
}
