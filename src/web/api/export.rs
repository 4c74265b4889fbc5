//! An export as a download.

use std::io::{self, BufWriter, Write};
use std::str::FromStr;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::State;
use futures_util::{StreamExt, stream};
use schemars::JsonSchema;
use serde::Deserialize;
use strum::VariantNames;
use tokio::sync::{mpsc, oneshot};

use super::download::Download;
use crate::model::link::parse_duration;
use crate::report::{Export, ExportFormat, ExportOptions, Statistic};
use crate::web::refusal::ParameterError;
use crate::web::request::{Query, Span, parameter};
use crate::web::{Result, Shared, Style};

/// A download that takes nothing for this long is given up.
const STALLED_DOWNLOAD: Duration = Duration::from_secs(60);

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    /// A name or a glob; may be repeated
    #[serde(default)]
    point: Vec<String>,
    /// As in 1m; every sample by default
    step: Option<String>,
    /// What stands for a step; the mean by default; may be repeated, or list several with commas
    #[schemars(with = "Option<Statistics>")]
    #[serde(default)]
    statistic: Vec<String>,
    /// Events in place of samples
    #[serde(default)]
    events: bool,
    #[schemars(with = "Option<ExportFormat>")]
    format: Option<String>,
    /// Units in the headings
    #[serde(default)]
    units: bool,
}

#[derive(JsonSchema)]
#[schemars(untagged, inline)]
#[allow(dead_code, reason = "it only describes the parameter")]
enum Statistics {
    One(Statistic),
    Several(Vec<Statistic>),
}

/// Hands bytes from a blocking thread to a response.
struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Write for &Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sending = self.0.send_timeout(Ok(Bytes::copy_from_slice(bytes)), STALLED_DOWNLOAD);
        tokio::runtime::Handle::current().block_on(sending).or(Err(io::ErrorKind::BrokenPipe))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn choice<T: FromStr + VariantNames>(
    name: &'static str,
    text: &Option<String>,
) -> Result<Option<T>> {
    parameter(name, text, |text| text.parse().or(Err(ParameterError::Choice(T::VARIANTS))))
}

/// `place` is held until the export has ended.
fn body(export: Export, place: impl Send + 'static) -> Body {
    let (sender, mut chunks) = mpsc::channel(4);
    let (done, is_done) = oneshot::channel();
    tokio::task::spawn_blocking(move || {
        let _place = place;
        let pipe = Pipe(sender);
        let mut out = BufWriter::with_capacity(64 << 10, &pipe);
        if export.write(&mut out, &|_| !pipe.0.is_closed()).is_ok() {
            done.send(Bytes::new()).ok();
        }
    });
    // An export that breaks off must break the connection, or half a file would pass for a whole one.
    let ending = stream::once(async { is_done.await.map_err(io::Error::other) });
    Body::from_stream(stream::poll_fn(move |context| chunks.poll_recv(context)).chain(ending))
}

pub async fn file(
    State(app): Shared,
    style: Style,
    Query(wanted): Query<Wanted>,
    Query(span): Query<Span>,
) -> Result<Download> {
    let format = choice("format", &wanted.format)?.unwrap_or(ExportFormat::Csv);
    let mut statistics = Vec::new();
    for name in wanted.statistic.iter().flat_map(|list| list.split(',')) {
        statistics.extend(choice::<Statistic>("statistic", &Some(name.trim().to_owned()))?);
    }
    let (from, to) = span.ends()?;
    let options = ExportOptions {
        points: wanted.point,
        from,
        to,
        step: parameter("step", &wanted.step, parse_duration)?,
        statistics,
        events: wanted.events,
        format,
        with_units: wanted.units,
        zone: span.zone()?,
        language: style.language,
    };
    let place = app.limits.export()?;
    let export = app.with_reader(|reader| Ok(Export::prepare(reader, options)?)).await?;
    let (media_type, extension) = match format {
        ExportFormat::Csv => ("text/csv; charset=utf-8", "csv"),
        ExportFormat::Xlsx => {
            ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx")
        }
        ExportFormat::Json => ("application/jsonl", "jsonl"),
        ExportFormat::Table => ("text/plain; charset=utf-8", "txt"),
    };
    let file_name = Some(format!("filename=\"fieldhand-export.{extension}\""));
    Ok(Download { media_type, file_name, body: body(export, place) })
}
