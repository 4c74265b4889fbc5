//! Summaries of what the store holds.

use std::collections::HashSet;
use std::ops::Range;

use axum::extract::State;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::Time;
use crate::report::columns::Columns;
use crate::site::Site;
use crate::store::{Detail, Reader};
use crate::web::request::{Query, Span, count};
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_POINTS: usize = 256;
const MAX_BUCKETS: u32 = 10_000;
/// Points times buckets.
const MAX_CELLS: usize = 100_000;
const USUAL_BUCKETS: u32 = 500;
const HOUR: i64 = 3_600_000;

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    /// A name or a glob; may be repeated
    #[serde(default)]
    point: Vec<String>,
    /// At most 10000, and 100000 for all points together; 500 by default
    #[schemars(with = "Option<u32>")]
    buckets: Option<String>,
}

/// The figures are null where `count` is 0.
#[derive(Serialize, JsonSchema)]
pub struct Bucket {
    /// Its start.
    time: Time,
    point: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    unit: String,
    min: Option<f64>,
    mean: Option<f64>,
    max: Option<f64>,
    /// The good samples.
    count: i64,
    /// The others.
    bad: i64,
}

/// A point of the site that has no samples yet is no mistake.
fn recorded(mut points: Vec<String>, site: &Site, reader: &Reader) -> Vec<String> {
    let recorded: HashSet<&str> = reader.series.values().map(|series| &*series.point).collect();
    if points.iter().any(|name| !recorded.contains(&**name)) {
        let polled: HashSet<String> = site.point_names().collect();
        points.retain(|name| recorded.contains(&**name) || !polled.contains(name));
    }
    points
}

fn summarize(
    reader: &Reader,
    points: &[String],
    range: Range<i64>,
    count: u32,
) -> Result<Vec<Bucket>> {
    let mut buckets = Vec::new();
    if points.is_empty() {
        return Ok(buckets);
    }
    let columns = Columns::select(reader, points, &range)?;
    let edges = Reader::edges(range, count);
    if columns.all.len() * edges.len() > MAX_CELLS {
        return Err(Refusal::TooManyCells { most: MAX_CELLS });
    }
    let summaries = reader.summarize(&columns.selection, &edges, Detail::Figures)?;
    for (edge, summaries) in edges.iter().zip(&summaries.buckets) {
        for (column, summary) in columns.summaries(summaries) {
            let [min, mean, max] = summary.figures().map_or([None; 3], |all| all.map(Some));
            buckets.push(Bucket {
                time: Time::from_millis(*edge),
                point: column.point.clone(),
                unit: column.unit.clone(),
                min,
                mean,
                max,
                count: summary.good,
                bad: summary.bad,
            });
        }
    }
    Ok(buckets)
}

pub async fn buckets(
    State(app): Shared,
    style: Style,
    Query(wanted): Query<Wanted>,
    Query(span): Query<Span>,
) -> Result<Json<Vec<Bucket>>> {
    let (from, to) = span.ends()?;
    let to = to.unwrap_or_else(|| Time::now().millis());
    let range = from.unwrap_or(to - HOUR)..to;
    let count = count("buckets", &wanted.buckets, MAX_BUCKETS)?.unwrap_or(USUAL_BUCKETS);
    if !(1..=MAX_POINTS).contains(&wanted.point.len()) || range.is_empty() {
        return Err(Refusal::BadHistory { most: MAX_POINTS });
    }
    let site = app.site.site();
    app.with_reader(move |reader| {
        let points = recorded(wanted.point, &site, &reader);
        Ok(style.json(&summarize(&reader, &points, range, count)?))
    })
    .await
}
