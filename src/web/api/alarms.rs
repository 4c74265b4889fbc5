//! The alarms that are listed, and acknowledging and shelving them.

use axum::Extension;
use axum::extract::State;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::session::Nothing;
use crate::model::link::parse_duration;
use crate::model::{Alarm, Level};
use crate::runtime::{Acknowledgement, MAX_COMMENT, SHELF_TIMES, Status};
use crate::web::access::Caller;
use crate::web::request::Body;
use crate::web::{Json, Refusal, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Acknowledged {
    /// How many alarms it was.
    acknowledged: usize,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Shelve {
    subject: String,
    level: Level,
    /// From 1m to 24h.
    time: String,
    comment: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Unshelve {
    subject: String,
    level: Level,
}

/// As one line, since it goes into the log.
fn comment(text: Option<String>) -> Result<Option<String>> {
    let text = text.unwrap_or_default();
    if text.chars().count() > MAX_COMMENT {
        return Err(Refusal::LongComment { most: MAX_COMMENT });
    }
    let line = text.replace(char::is_control, " ");
    Ok(Some(line.trim().to_owned()).filter(|line| !line.is_empty()))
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
    filter: Body<Acknowledgement>,
) -> Result<Json<Acknowledged>> {
    let mut filter = filter.parse()?;
    filter.comment = comment(filter.comment)?;
    let acknowledged = app.site.acknowledge(filter, caller.origin()).await?;
    Ok(style.json(&Acknowledged { acknowledged }))
}

pub async fn shelve(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<Shelve>,
) -> Result<Json<Nothing>> {
    let wanted = wanted.parse()?;
    let time = parse_duration(&wanted.time).ok().filter(|time| SHELF_TIMES.contains(time));
    let time = time.ok_or(Refusal::ShelfTime)?;
    let alarm = (wanted.subject, wanted.level);
    let is_listed = app.site.shelve(alarm, time, comment(wanted.comment)?, caller.origin()).await?;
    if is_listed { Ok(style.json(&Nothing {})) } else { Err(Refusal::NoSuchAlarm) }
}

pub async fn unshelve(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<Unshelve>,
) -> Result<Json<Nothing>> {
    let Unshelve { subject, level } = wanted.parse()?;
    let was_shelved = app.site.unshelve((subject, level), caller.origin()).await?;
    if was_shelved { Ok(style.json(&Nothing {})) } else { Err(Refusal::NotShelved) }
}
