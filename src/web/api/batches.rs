//! Finding, showing, reviewing and correcting batches.

use std::time::Instant;

use axum::Extension;
use axum::extract::{Path, State};
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::batch::{
    BatchError, BatchSummary, BatchView, Decision, Examined, Field, Remark, Search,
};
use crate::report::view_of;
use crate::web::access::Caller;
use crate::web::limits::blocking;
use crate::web::request::{Body, Query, Span, Zone, count};
use crate::web::{Json, Refusal, Result, Shared, Style};

const USUAL_PAGE: u32 = 50;
const MAX_PAGE: u32 = 1000;

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    /// Words that must all be in the number, the process or the details
    search: Option<String>,
    /// 50 by default, and up to 1000
    limit: Option<String>,
    /// Leaves out the first so many
    skip: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Batch")]
pub struct Shown {
    #[serde(flatten)]
    batch: BatchView,
    /// For each probe, few enough samples to draw, with every dip and peak. Each is the milliseconds
    /// since the start, and °C or null at a gap.
    curves: Vec<Vec<[Option<f64>; 2]>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Review {
    decision: Decision,
    /// Of a user who is no viewer. It need not be the one who is logged in.
    name: String,
    password: String,
    comment: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Correction {
    field: Field,
    value: String,
    /// Why.
    comment: String,
}

pub(super) fn shown(examined: &Examined, zone: &TimeZone, style: Style) -> Json<Shown> {
    let Examined { batch, evidence, times, .. } = examined;
    let place = |(time, value): (i64, f64)| {
        [Some((time - batch.from) as f64), Some(value).filter(|one| one.is_finite())]
    };
    let probes = evidence.traces.iter().take(batch.criteria.probes.len());
    let curves = probes.map(|trace| {
        trace.curve(*times, batch.criteria.max_gap_ms).into_iter().map(place).collect()
    });
    style.json(&Shown { batch: view_of(examined, zone, style.language), curves: curves.collect() })
}

pub async fn list(
    State(app): Shared,
    style: Style,
    Query(wanted): Query<Wanted>,
    Query(span): Query<Span>,
) -> Result<Json<Vec<BatchSummary>>> {
    let (from, to) = span.ends()?;
    let skip =
        count("skip", &wanted.skip.filter(|text| text != "0"), u32::MAX)?.unwrap_or(0) as usize;
    let limit = count("limit", &wanted.limit, MAX_PAGE)?.unwrap_or(USUAL_PAGE) as usize;
    let search = Search { words: wanted.search.unwrap_or_default(), from, to, skip, limit };
    app.with_batch(move |site| Ok(style.json(&site.book()?.list(&search)?))).await
}

pub async fn show(
    State(app): Shared,
    Path(number): Path<String>,
    style: Style,
    Query(zone): Query<Zone>,
) -> Result<Json<Shown>> {
    let zone = zone.get()?;
    app.with_batch(move |site| Ok(shown(&site.book()?.examine(&number)?, &zone, style))).await
}

pub async fn review(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(number): Path<String>,
    style: Style,
    Query(zone): Query<Zone>,
    review: Body<Review>,
) -> Result<Json<Shown>> {
    let (Review { decision, name, password, comment }, zone) = (review.parse()?, zone.get()?);
    let (site, own) = (app.site.site(), app.clone());
    if site.services.users.is_empty() {
        return Err(BatchError::NoUsers.into());
    }
    let attempt = app.logins.count_try(caller.ends.peer.ip(), Instant::now())?;
    // A 401 would pass for the end of the session.
    let check = move || {
        own.logins.check(&site.services.users, &name, &password).or(Err(Refusal::WrongSignature))
    };
    let user = blocking(check).await?;
    app.logins.forgive(attempt);
    let make = move |_| Remark::review(&user, decision, &comment);
    app.with_batch(move |site| Ok(shown(&site.remark_on(&number, make)?, &zone, style))).await
}

pub async fn correct(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(number): Path<String>,
    style: Style,
    Query(zone): Query<Zone>,
    correction: Body<Correction>,
) -> Result<Json<Shown>> {
    let (Correction { field, value, comment }, zone) = (correction.parse()?, zone.get()?);
    let make = move |present| Remark::correction(present, field, &value, caller.origin(), &comment);
    app.with_batch(move |site| Ok(shown(&site.remark_on(&number, make)?, &zone, style))).await
}
