//! An export as a download.

use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;

use super::download::{Download, streamed};
use crate::model::FileKind;
use crate::model::link::parse_duration;
use crate::report::{Export, ExportError, ExportFormat, ExportOptions, Statistic};
use crate::web::request::{Query, Span, choice, parameter};
use crate::web::{Result, Shared, Style};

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
    /// The site's labels in place of the names of points, in CSV and xlsx
    #[serde(default)]
    labels: bool,
}

#[derive(JsonSchema)]
#[schemars(untagged, inline)]
#[allow(dead_code, reason = "it only describes the parameter")]
enum Statistics {
    One(Statistic),
    Several(Vec<Statistic>),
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
        labels: if wanted.labels { app.site.site().labels() } else { Default::default() },
        zone: span.zone()?,
        language: style.language,
    };
    let place = app.limits.export()?;
    let export = app.with_reader(|reader| Ok(Export::prepare(reader, options)?)).await?;
    let (media_type, extension) = match format {
        ExportFormat::Csv => (FileKind::Csv.media_type(), "csv"),
        ExportFormat::Xlsx => (FileKind::Xlsx.media_type(), "xlsx"),
        ExportFormat::Json => ("application/jsonl", "jsonl"),
        ExportFormat::Table => ("text/plain; charset=utf-8", "txt"),
    };
    let file_name = Some(format!("filename=\"fieldhand-export.{extension}\""));
    let writer = app.site.running().writer.clone();
    let body = streamed(place, move |out, is_wanted| {
        let written = export.write(out, &|_| is_wanted());
        if let Err(ExportError::Database(error)) = &written {
            writer.hear_of(error);
        }
        written.is_ok()
    });
    Ok(Download { media_type, file_name, body })
}
