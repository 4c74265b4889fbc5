//! What the store holds: summaries, exports and events.

use std::io::{self, BufWriter, Write};
use std::time::Duration;

use axum::Json;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use clap::ValueEnum;
use fieldhand_device::duration;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use super::reply::{Query, Reply};
use super::{Refusal, Shared};
use crate::cli::error::Error;
use crate::cli::output::{Format, Row, sample};
use crate::report::columns::Columns;
use crate::report::{Export, Statistic, Wanted, when};
use crate::site::Site;
use crate::store::{EventFilter, Reader};

const MAX_BUCKETS: u32 = 10_000;
/// Points times buckets.
const MAX_CELLS: usize = 100_000;
const MAX_EVENTS: u32 = 1000;
/// A download that takes nothing for this long is given up.
const STALLED_DOWNLOAD: Duration = Duration::from_secs(60);

/// A query in which `point` may be repeated.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Pairs(Vec<(String, String)>);

impl Pairs {
    pub fn all(&self, name: &str) -> Vec<String> {
        self.0
            .iter()
            .filter(|(key, value)| key == name && !value.is_empty())
            .map(|(_, value)| value.clone())
            .collect()
    }

    /// An empty value counts as none.
    pub fn get<T, E: std::fmt::Display>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Reply<Option<T>> {
        self.all(name)
            .last()
            .map(|text| parse(text).map_err(|why| Refusal::bad(format!("{name}: {why}"))))
            .transpose()
    }

    fn count(&self, name: &str, most: u32) -> Reply<Option<u32>> {
        self.get(name, |text| {
            text.parse()
                .ok()
                .filter(|count| (1..=most).contains(count))
                .ok_or(format!("it takes 1 to {most}"))
        })
    }

    fn zone(&self) -> Reply<TimeZone> {
        Ok(self.get("zone", when::zone)?.unwrap_or_else(TimeZone::system))
    }

    fn time(&self, name: &str) -> Reply<Option<i64>> {
        let zone = self.zone()?;
        self.get(name, |text| {
            when::parse(text, &zone, Timestamp::now()).map(|time| time.as_millisecond())
        })
    }
}

#[derive(Serialize)]
struct Bucket<'a> {
    time: &'a str,
    point: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    unit: &'a str,
    min: Option<f64>,
    mean: Option<f64>,
    max: Option<f64>,
    count: i64,
    bad: i64,
}

/// A point of the site that has no samples yet is no mistake.
fn recorded(mut points: Vec<String>, site: &Site, reader: &Reader) -> Vec<String> {
    let is_polled = |name: &String| {
        site.instruments().any(|(_, one)| one.points().any(|point| one.name_of(point) == *name))
    };
    points.retain(|name| {
        reader.series.values().any(|series| series.point == *name) || !is_polled(name)
    });
    points
}

pub async fn history(
    State(app): Shared,
    Query(query, _): Query<Pairs>,
) -> Reply<impl IntoResponse> {
    let (points, site) = (query.all("point"), app.plant.site());
    let to = query.time("to")?.unwrap_or_else(crate::runtime::now);
    let (range, count) = (
        query.time("from")?.unwrap_or(to - 3_600_000)..to,
        query.count("buckets", MAX_BUCKETS)?.unwrap_or(500),
    );
    if points.is_empty() || points.len() > 256 || range.is_empty() {
        return Err(Refusal::bad(
            "give point=DEVICE/POINT, up to 256 times, and a `from` that is earlier than `to`",
        ));
    }
    let json = app.with_reader(move |reader| {
        let points = recorded(points, &site, &reader);
        if points.is_empty() {
            return Ok(b"[]".to_vec());
        }
        let (columns, edges) =
            (Columns::select(&reader, &points, &range)?, Reader::edges(range, count));
        if columns.all.len() * edges.len() > MAX_CELLS {
            return Err(Refusal::bad(format!(
                "points times buckets may be {MAX_CELLS} at most; ask for fewer"
            )));
        }
        let times: Vec<String> = edges.iter().map(|edge| sample::utc_millis(*edge)).collect();
        let (summaries, mut buckets) = (reader.summarize(&columns.series, &edges)?, Vec::new());
        for (time, bucket) in times.iter().zip(&summaries) {
            buckets.extend(columns.summaries(bucket).map(|(column, summary)| {
                let [min, mean, max] =
                    summary.figures().map_or([None; 3], |figures| figures.map(Some));
                Bucket {
                    time,
                    point: &column.point,
                    unit: &column.unit,
                    min,
                    mean,
                    max,
                    count: summary.good,
                    bad: summary.bad,
                }
            }));
        }
        Ok(serde_json::to_vec(&buckets).map_err(Error::failed)?)
    });
    Ok(([(header::CONTENT_TYPE, "application/json")], json.await?))
}

pub async fn events(State(app): Shared, Query(query, _): Query<Pairs>) -> Reply<Json<Vec<Row>>> {
    let (from, to, count) =
        (query.time("from")?, query.time("to")?, query.count("limit", MAX_EVENTS)?.unwrap_or(100));
    let number = |name| {
        query.get(name, |text| text.parse().map_err(|_| "it takes an event's number".to_owned()))
    };
    let (after, before, kind, text) =
        (number("after")?, number("before")?, query.all("kind").pop(), query.all("text").pop());
    app.with_reader(move |reader| {
        let events = reader.events(
            &EventFilter { kind: kind.as_deref(), text: text.as_deref(), from, to, after, before },
            count,
        )?;
        Ok(Json(
            events
                .iter()
                .map(|(number, event)| {
                    Row::default().with("number", *number).join(sample::event(event))
                })
                .collect(),
        ))
    })
    .await
}

/// Hands bytes from a blocking thread to a response.
struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Write for &Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sending = self.0.send_timeout(Ok(Bytes::copy_from_slice(bytes)), STALLED_DOWNLOAD);
        tokio::runtime::Handle::current()
            .block_on(sending)
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub async fn export(
    State(app): Shared,
    Query(query, style): Query<Pairs>,
) -> Reply<impl IntoResponse> {
    let format = query.get("format", |name| Format::from_str(name, true))?.unwrap_or(Format::Csv);
    let wanted = Wanted {
        points: query.all("point"),
        from: query.time("from")?,
        to: query.time("to")?,
        step: query.get("step", duration::parse)?,
        statistic: query
            .get("statistic", |name| Statistic::from_str(name, true))?
            .unwrap_or_default(),
        events: query.all("events") == ["true"],
        format,
        with_units: query.all("units") == ["true"],
        zone: query.zone()?,
        language: style.language,
    };
    let place = app.exports.clone().try_acquire_owned().map_err(|_| Refusal::busy())?;
    let export = app.with_reader(|reader| Ok(Export::prepare(reader, wanted)?)).await?;
    let ((sender, mut chunks), (done, is_done)) =
        (mpsc::channel(4), tokio::sync::oneshot::channel::<()>());
    tokio::task::spawn_blocking(move || {
        let (pipe, _place) = (Pipe(sender), place);
        let progress = |_| if pipe.0.is_closed() { Err(Error::Status(0)) } else { Ok(()) };
        if export.write(&mut BufWriter::with_capacity(64 << 10, &pipe), &progress).is_ok() {
            done.send(()).ok();
        }
    });
    // An export that breaks off must break the connection, or half a file would pass for a whole one.
    let ending = futures_util::stream::once(async {
        is_done.await.map(|()| Bytes::new()).map_err(io::Error::other)
    });
    let body = futures_util::StreamExt::chain(
        futures_util::stream::poll_fn(move |context| chunks.poll_recv(context)),
        ending,
    );
    let (kind, extension) = match format {
        Format::Csv => ("text/csv; charset=utf-8", "csv"),
        Format::Xlsx => {
            ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx")
        }
        Format::Json => ("application/jsonl", "jsonl"),
        Format::Table => ("text/plain; charset=utf-8", "txt"),
    };
    let name = format!("attachment; filename=\"fieldhand-export.{extension}\"");
    Ok((
        [(header::CONTENT_TYPE, kind.to_owned()), (header::CONTENT_DISPOSITION, name)],
        Body::from_stream(body),
    ))
}
