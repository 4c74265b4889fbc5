//! The alarms that are listed, and acknowledging them.

use axum::Extension;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::Alarm;
use crate::runtime::{AlarmFilter, Status};
use crate::web::access::Caller;
use crate::web::request::Body;
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Acknowledged {
    /// How many alarms it was.
    acknowledged: usize,
}

pub async fn list(State(app): Shared, style: Style) -> Result<Json<Vec<Alarm>>> {
    let status = app.site.status().await?;
    let reply =
        move |status: Status| Ok(style.json(&style.alarms(status.alarms.unwrap_or_default())));
    app.large.make_of(status, reply).await
}

pub async fn acknowledge(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    filter: Body<AlarmFilter>,
) -> Result<Json<Acknowledged>> {
    let acknowledged = app.site.acknowledge(filter.parse()?, caller.origin()).await?;
    Ok(style.json(&Acknowledged { acknowledged }))
}
