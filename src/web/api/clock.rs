//! A clock that is behind what has been recorded.

use axum::Extension;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use crate::web::access::Caller;
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct ClockConfirmed {
    /// False if the clock was not behind.
    confirmed: bool,
}

pub async fn confirm(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
) -> Result<Json<ClockConfirmed>> {
    let confirmed = app.site.confirm_clock(caller.origin()).await?;
    Ok(style.json(&ClockConfirmed { confirmed }))
}
