//! Period reports, and the records of batches.

use axum::extract::{Path, State};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::download::Download;
use crate::model::{FileKind, Paper, Period};
use crate::report::period::{PeriodReport, Wanted};
use crate::report::{Look, write_record};
use crate::text::whole_file::safe_stem;
use crate::web::request::{Query, Span, Zone, choice};
use crate::web::{Json, Refusal, Result, Shared, Style};

#[derive(Deserialize, JsonSchema)]
pub struct Contents {
    /// A name, a glob or a device; may be repeated; all numbers by default
    #[serde(default)]
    point: Vec<String>,
    /// The whole time is one period by default
    #[schemars(with = "Option<Period>")]
    period: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Print {
    #[schemars(with = "Option<FileKind>")]
    format: Option<String>,
    #[schemars(with = "Option<Paper>")]
    paper: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PeriodReport")]
pub struct Figures {
    #[serde(flatten)]
    report: PeriodReport,
    /// The same as people read it, in one table for each period.
    tables: Vec<PeriodTable>,
    /// How the figures were made.
    method: String,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct PeriodTable {
    title: String,
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Contents {
    fn wanted(self, span: &Span) -> Result<Wanted> {
        let (Some(from), to) = span.ends()? else { return Err(Refusal::NoRange) };
        let (range, period) = (from..to.unwrap_or(i64::MAX), choice("period", &self.period)?);
        Ok(Wanted { points: self.point, range, period, zone: span.zone()? })
    }
}

impl Print {
    fn look(&self, zone: jiff::tz::TimeZone, style: Style) -> Result<(FileKind, Look)> {
        let paper = choice("paper", &self.paper)?.unwrap_or_default();
        Ok((
            choice("format", &self.format)?.unwrap_or_default(),
            Look { language: style.language, zone, paper },
        ))
    }
}

fn download(stem: &str, kind: FileKind, bytes: Vec<u8>) -> Download {
    let stem = safe_stem(stem);
    let stem = utf8_percent_encode(&stem, NON_ALPHANUMERIC);
    let file_name = Some(format!("filename*=UTF-8''{stem}.{}", kind.extension()));
    Download { media_type: kind.media_type(), file_name, body: bytes.into() }
}

pub async fn figures(
    State(app): Shared,
    style: Style,
    Query(contents): Query<Contents>,
    Query(span): Query<Span>,
) -> Result<Json<Figures>> {
    let (wanted, site) = (contents.wanted(&span)?, app.site.site());
    let look = Look { language: style.language, zone: span.zone()?, paper: Paper::A4 };
    app.with_reader(move |reader| {
        let report = PeriodReport::make(&reader, &site, wanted)?;
        let tables = report.tables(&look).into_iter().map(|(title, headings, rows)| {
            let rows =
                rows.iter().map(|row| row.iter().map(ToString::to_string).collect()).collect();
            PeriodTable { title, headings, rows }
        });
        Ok(style.json(&Figures {
            tables: tables.collect(),
            method: report.method(style.language),
            report,
        }))
    })
    .await
}

pub async fn file(
    State(app): Shared,
    style: Style,
    Query(contents): Query<Contents>,
    Query(print): Query<Print>,
    Query(span): Query<Span>,
) -> Result<Download> {
    let (wanted, (kind, look), site) =
        (contents.wanted(&span)?, print.look(span.zone()?, style)?, app.site.site());
    let _place = app.limits.export()?;
    app.with_reader(move |reader| {
        let report = PeriodReport::make(&reader, &site, wanted)?;
        let stem = format!("report-{}", look.zone.to_datetime(report.from.0).date());
        Ok(download(&stem, kind, report.file(kind, &site.name, None, &look)?))
    })
    .await
}

pub async fn record(
    State(app): Shared,
    Path(number): Path<String>,
    style: Style,
    Query(print): Query<Print>,
    Query(zone): Query<Zone>,
) -> Result<Download> {
    let (kind, look) = print.look(zone.get()?, style)?;
    let _place = app.limits.export()?;
    app.with_batch(move |site| {
        let (bytes, examined) = write_record(site.book()?, &number, kind, &look)?;
        Ok(download(&format!("batch-{}", examined.batch.number), kind, bytes))
    })
    .await
}
