//! The processes, and starting, stopping and marking their batches.

use axum::Extension;
use axum::extract::{Path, State};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::batches::{Shown, shown};
use crate::batch::{BatchSummary, Details, Marking, words};
use crate::runtime::batches::BatchRequest;
use crate::web::access::Caller;
use crate::web::request::{Body, Query, Span, Zone};
use crate::web::{App, Json, Refusal, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Processes {
    processes: Vec<ProcessInfo>,
    /// Those that are not sealed, without their figures. The process of one may be gone.
    batches: Vec<BatchSummary>,
    /// What a batch that is given no number would get.
    next_number: Option<String>,
    /// Whether the site has a user, without which no batch can be reviewed.
    has_users: bool,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct ProcessInfo {
    name: String,
    /// In words.
    criteria: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewBatch {
    /// Counted up, if there is none.
    number: Option<String>,
    product: Option<String>,
    load: Option<String>,
    /// The user who asks, by default.
    operator: Option<String>,
    notes: Option<String>,
}

impl NewBatch {
    fn parts(self) -> (Option<String>, Details) {
        let Self { number, product, load, operator, notes } = self;
        (number, Details { product, load, operator, notes })
    }
}

pub async fn list(State(app): Shared, style: Style) -> Result<Json<Processes>> {
    let (site, (open, next_number)) = (app.site.site(), app.site.open_batches().await?);
    let processes = site.processes.iter().map(|one| ProcessInfo {
        name: one.name.clone(),
        criteria: words::criteria(&one.criteria, style.language),
    });
    Ok(style.json(&Processes {
        processes: processes.collect(),
        batches: open.iter().map(BatchSummary::open).collect(),
        next_number,
        has_users: !site.services.users.is_empty(),
    }))
}

async fn ask(
    app: &App,
    request: BatchRequest,
    zone: jiff::tz::TimeZone,
    style: Style,
) -> Result<Json<Shown>> {
    let number = app.with_site(|site| Ok(site.ask_of_batch(request)?)).await?;
    app.with_batch(move |site| Ok(shown(&site.book()?.examine(&number)?, &zone, style))).await
}

pub async fn start(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(process): Path<String>,
    style: Style,
    Query(zone): Query<Zone>,
    wanted: Body<NewBatch>,
) -> Result<Json<Shown>> {
    let (number, mut details) = wanted.parse()?.parts();
    details.operator = details.operator.or_else(|| caller.name.clone());
    ask(
        &app,
        BatchRequest::Start { process, number, details, by: caller.origin() },
        zone.get()?,
        style,
    )
    .await
}

pub async fn stop(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(process): Path<String>,
    style: Style,
    Query(zone): Query<Zone>,
) -> Result<Json<Shown>> {
    ask(&app, BatchRequest::Stop { process, by: caller.origin() }, zone.get()?, style).await
}

pub async fn mark(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(process): Path<String>,
    style: Style,
    Query(span): Query<Span>,
    wanted: Body<NewBatch>,
) -> Result<Json<Shown>> {
    let ((number, details), (Some(from), Some(to))) = (wanted.parse()?.parts(), span.ends()?)
    else {
        return Err(Refusal::NoRange);
    };
    let counted = app.site.open_batches().await?.1;
    let number = number.filter(|text| !text.trim().is_empty()).or(counted).unwrap_or_default();
    let marking = Marking { process, number, times: [from, to], details, by: caller.origin() };
    ask(&app, BatchRequest::Mark(marking), span.zone()?, style).await
}
