//! Streams samples or events out of the store.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Serialize;

use super::columns::{Column, Columns, globs};
use super::lines::Lines;
use super::sheet::{MAX_ROWS, Out, Sheet};
use super::steps::Steps;
use super::{ExportError, Result};
use crate::model::{LoggedEvent, PointValue, Quality, Time};
use crate::store::{EventFilter, Layouts, Reader, SeriesKind, Summary};
use crate::text::Language;
use crate::text::layout::Table;

/// Summaries that are fetched at once.
const CELLS: usize = 50_000;
/// More empty steps in a row than this are left out.
const MAX_EMPTY_STEPS: i64 = 10_000;
const EVENT_PAGE: u32 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, JsonSchema, strum::EnumString, strum::VariantNames)]
#[schemars(inline)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[schemars(rename_all = "lowercase")]
pub enum ExportFormat {
    Csv,
    Xlsx,
    Json,
    Table,
}

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    JsonSchema,
    strum::EnumString,
    strum::VariantNames,
    strum::VariantArray,
    strum::IntoStaticStr,
)]
#[schemars(inline, rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Statistic {
    Min,
    #[default]
    Mean,
    Max,
}

pub struct ExportOptions {
    pub points: Vec<String>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub step: Option<Duration>,
    pub statistic: Statistic,
    pub events: bool,
    pub format: ExportFormat,
    pub with_units: bool,
    pub zone: TimeZone,
    pub language: Language,
}

/// An export that has been checked.
pub struct Export {
    reader: Reader,
    options: ExportOptions,
    columns: Columns,
    layouts: Layouts,
    /// The part of the wanted time that has data.
    pub range: Range<i64>,
}

/// Is told each time that the export reaches, and answers whether it is to go on.
type Progress<'a> = &'a dyn Fn(i64) -> bool;

enum Target<'a> {
    /// A row for each time.
    Sheet(Sheet<'a>),
    Lines(Lines<'a>),
}

/// One point over one step.
#[derive(Serialize)]
struct StepLine<'a> {
    time: Time,
    point: &'a str,
    value: &'a PointValue,
    #[serde(skip_serializing_if = "str::is_empty")]
    unit: &'a str,
    quality: Quality,
    min: PointValue,
    mean: PointValue,
    max: PointValue,
    count: i64,
}

fn reach(progress: Progress, time: i64) -> Result {
    if progress(time) { Ok(()) } else { Err(ExportError::Stopped) }
}

impl Export {
    pub fn prepare(reader: Reader, options: ExportOptions) -> Result<Self> {
        let ExportOptions { from, to, step, events, format, .. } = options;
        if from.zip(to).is_some_and(|(from, to)| from >= to) {
            return Err(ExportError::BackwardRange);
        }
        if step.is_some_and(|step| step < Duration::from_millis(1) || events) {
            return Err(ExportError::BadStep);
        }
        let now = Time::now().millis();
        let last = reader.extent()?.map_or(now, |extent| extent.end);
        let end = to.unwrap_or(last).min(last.max(now));
        let range = reader.next_time(from.unwrap_or(0))?.unwrap_or(end).min(end)..end;
        let columns = Columns::select(&reader, if events { &[] } else { &options.points }, &range)?;
        let layouts = reader.layouts_of(|id| columns.series.binary_search(&id).is_ok());
        let is_raw_sheet = format == ExportFormat::Xlsx && !events && step.is_none();
        if is_raw_sheet && reader.has_more_times(&layouts, range.clone(), MAX_ROWS)? {
            return Err(ExportError::TooManyRows);
        }
        Ok(Self { reader, options, columns, layouts, range })
    }

    /// Returns how many rows it wrote.
    pub fn write(&self, out: Out, progress: Progress) -> Result<u64> {
        let mut target = self.target(out)?;
        let count = match (self.options.step, &mut target) {
            (_, target) if self.options.events => self.events(target, progress),
            (Some(step), target) => {
                self.stepped(target, &Steps::new(step, self.options.zone.clone()), progress)
            }
            (None, Target::Sheet(sheet)) => self.raw_rows(sheet, progress),
            (None, Target::Lines(lines)) => self.raw_lines(lines, progress),
        }?;
        match target {
            Target::Sheet(sheet) => sheet.finish()?,
            Target::Lines(lines) => lines.finish()?,
        }
        Ok(count)
    }

    fn target<'a>(&self, out: Out<'a>) -> Result<Target<'a>> {
        let ExportOptions { format, ref zone, step, events, with_units, language, .. } =
            self.options;
        let columns = self.columns.all.iter();
        Ok(match format {
            ExportFormat::Json => Target::Lines(Lines::json(out)),
            ExportFormat::Table => {
                let names: &[_] = match events {
                    true => &["time", "kind", "subject", "message"],
                    false => &["time", "point", "value", "unit", "quality"],
                };
                let mut table = Table::new(names, language);
                table.reserve("point", columns.clone().map(|column| &column.point));
                table.reserve("subject", columns.map(|column| &column.point));
                table.reserve("value", ["-99999.999"]);
                table.reserve("kind", ["publisher"]);
                Target::Lines(Lines::table(out, table, zone.clone()))
            }
            ExportFormat::Csv | ExportFormat::Xlsx => {
                let titles: Vec<String> = match events {
                    true => ["kind", "subject", "message", "data"].map(str::to_owned).into(),
                    false => columns.map(|column| column.title(with_units)).collect(),
                };
                let has_millis = step.is_none_or(|step| step.subsec_millis() > 0);
                let is_xlsx = format == ExportFormat::Xlsx;
                Target::Sheet(Sheet::new(out, is_xlsx, zone, &self.range, has_millis, &titles)?)
            }
        })
    }

    fn raw_lines(&self, lines: &mut Lines, progress: Progress) -> Result<u64> {
        let mut count = 0;
        self.reader.scan(&self.layouts, self.range.clone(), |stored| {
            for (id, item) in self.reader.items(stored) {
                if self.columns.series.binary_search(&id).is_ok()
                    && let Some(sample) = self.reader.sample(stored, id, item)
                {
                    lines.write(sample.time, &sample)?;
                    count += 1;
                }
            }
            reach(progress, stored.time)
        })?;
        Ok(count)
    }

    fn raw_rows(&self, sheet: &mut Sheet, progress: Progress) -> Result<u64> {
        let columns = self.columns.all.iter().enumerate();
        let places: HashMap<i64, usize> = columns
            .flat_map(|(place, column)| column.series.iter().map(move |id| (*id, place)))
            .collect();
        // The row that is being filled.
        let mut time = None;
        let mut cells = vec![PointValue::Null; self.columns.all.len()];
        let mut is_taken = vec![false; cells.len()];
        let mut count = 0;
        self.reader.scan(&self.layouts, self.range.clone(), |stored| {
            for (id, item) in self.reader.items(stored) {
                let Some(&place) = places.get(&id) else { continue };
                if let Some(full) = time.replace(stored.time)
                    && (full != stored.time || is_taken[place])
                {
                    sheet.row(full, &cells)?;
                    cells.fill(PointValue::Null);
                    is_taken.fill(false);
                    count += 1;
                }
                cells[place] = item.value();
                is_taken[place] = true;
            }
            reach(progress, stored.time)
        })?;
        if let Some(time) = time {
            sheet.row(time, &cells)?;
            count += 1;
        }
        Ok(count)
    }

    fn stepped(&self, target: &mut Target, steps: &Steps, progress: Progress) -> Result<u64> {
        let mut start = steps.start_of(self.range.start);
        let mut count = 0;
        let at_once = (CELLS / self.columns.series.len().max(1)).clamp(1, 1000);
        while start < self.range.end && !self.range.is_empty() {
            let mut starts = vec![start];
            while start < self.range.end && starts.len() <= at_once {
                start = steps.after(start);
                starts.push(start);
            }
            let first = self.options.from.unwrap_or(i64::MIN);
            let edges =
                Vec::from_iter(starts.iter().map(|edge| (*edge).clamp(first, self.range.end)));
            let buckets = self.reader.summarize(&self.columns.series, &edges)?;
            for ((time, edges), bucket) in starts.iter().zip(edges.windows(2)).zip(buckets) {
                count += self.step(target, *time, edges[0]..edges[1], &bucket)?;
            }
            reach(progress, start)?;
            match self.reader.next_time(start)? {
                Some(next) if (next - start) / steps.millis > MAX_EMPTY_STEPS => {
                    start = steps.start_of(next)
                }
                Some(_) => {}
                None => break,
            }
        }
        Ok(count)
    }

    fn step(
        &self,
        target: &mut Target,
        time: i64,
        range: Range<i64>,
        bucket: &[Summary],
    ) -> Result<u64> {
        let mut cells = Vec::new();
        let mut count = 0;
        for (column, summary) in self.columns.summaries(bucket) {
            let figures = summary.figures().filter(|_| column.kind == SeriesKind::Number);
            let value = match figures {
                Some(figures) => figures[self.options.statistic as usize].into(),
                None if summary.good > 0 => self.last_value(column, range.clone())?,
                None => PointValue::Null,
            };
            if let Target::Lines(lines) = target
                && !summary.is_empty()
            {
                let [min, mean, max] =
                    figures.map(|all| all.map(PointValue::from)).unwrap_or_default();
                let line = StepLine {
                    time: Time::from_millis(time),
                    point: &column.point,
                    value: &value,
                    unit: &column.unit,
                    quality: match summary.good {
                        0 if self.has_failed(column, bucket) => Quality::Error,
                        0 => Quality::Missing,
                        _ => Quality::Good,
                    },
                    min,
                    mean,
                    max,
                    count: summary.good,
                };
                lines.write(line.time, &line)?;
                count += 1;
            }
            cells.push(value);
        }
        if let Target::Sheet(sheet) = target {
            sheet.row(time, &cells)?;
            count += 1;
        }
        Ok(count)
    }

    fn is_of_failures(&self, series: i64) -> bool {
        self.reader.series[&series].kind == SeriesKind::Error
    }

    fn has_failed(&self, column: &Column, bucket: &[Summary]) -> bool {
        let mut all = self.columns.series.iter().zip(bucket);
        all.any(|(id, one)| one.bad > 0 && column.series.contains(id) && self.is_of_failures(*id))
    }

    /// For what has no mean.
    fn last_value(&self, column: &Column, range: Range<i64>) -> Result<PointValue> {
        let is_own = |id: i64| column.series.contains(&id) && !self.is_of_failures(id);
        let Some(stored) = self.reader.last_in(&self.reader.layouts_of(is_own), range)? else {
            return Ok(PointValue::Null);
        };
        let own = self.reader.items(&stored).find(|(id, _)| is_own(*id));
        Ok(own.map(|(_, item)| item.value()).unwrap_or_default())
    }

    fn events(&self, target: &mut Target, progress: Progress) -> Result<u64> {
        let ExportOptions { from, to, ref points, .. } = self.options;
        let globs: Vec<_> = points.iter().flat_map(|pattern| globs(pattern)).collect();
        let mut filter = EventFilter { from, to, after: Some(0), ..EventFilter::default() };
        let mut count = 0;
        loop {
            let page = self.reader.events(&filter, EVENT_PAGE)?;
            let Some((last, _)) = page.last() else { return Ok(count) };
            filter.after = Some(*last);
            for (_, event) in &page {
                let LoggedEvent { time, subject, message, details } = event;
                if !globs.is_empty() && !globs.iter().any(|glob| glob.matches(subject)) {
                    continue;
                }
                match target {
                    Target::Sheet(sheet) => {
                        let texts = [&details.kind, subject, message, details.data.get()];
                        sheet
                            .row(time.millis(), &texts.map(|text| PointValue::Text(text.into())))?
                    }
                    Target::Lines(lines) => lines.write(*time, event)?,
                }
                count += 1;
                reach(progress, time.millis())?;
            }
        }
    }
}
