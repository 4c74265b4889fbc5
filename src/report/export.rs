//! Streams samples or events out of the store.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use jiff::tz::TimeZone;
use schemars::JsonSchema;

use super::columns::{Columns, globs};
use super::document::Document;
use super::lines::Lines;
use super::sheet::{MAX_ROWS, Out, Sheet};
use super::stepped::Stepped;
use super::{ExportError, Result, Statistic};
use crate::model::{LoggedEvent, PointValue, Time};
use crate::store::{EventFilter, Reader};
use crate::text::Language;
use crate::text::layout::Table;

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

pub struct ExportOptions {
    pub points: Vec<String>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub step: Option<Duration>,
    /// What stands for a step. With none, the mean does.
    pub statistics: Vec<Statistic>,
    pub events: bool,
    pub format: ExportFormat,
    pub with_units: bool,
    /// By point, what sheets call it.
    pub labels: HashMap<String, String>,
    pub zone: TimeZone,
    pub language: Language,
}

/// An export that has been checked.
pub struct Export {
    reader: Reader,
    options: ExportOptions,
    columns: Columns,
    /// The part of the wanted time that has data.
    pub range: Range<i64>,
    /// An end of the range lay within a minute that has only roll-ups, and that minute is left out.
    pub is_trimmed: bool,
}

/// Is told each time that the export reaches, and answers whether it is to go on.
pub(super) type Progress<'a> = &'a dyn Fn(i64) -> bool;

pub(super) enum Target<'a> {
    /// A row for each time.
    Sheet(Sheet<'a>),
    Lines(Lines<'a>),
}

pub(super) fn reach(progress: Progress, time: i64) -> Result {
    if progress(time) { Ok(()) } else { Err(ExportError::Stopped) }
}

impl Export {
    pub fn prepare(reader: Reader, mut options: ExportOptions) -> Result<Self> {
        options.statistics = Statistic::distinct(&options.statistics);
        let ExportOptions { from, to, step, events, format, .. } = options;
        if from.zip(to).is_some_and(|(from, to)| from >= to) {
            return Err(ExportError::BackwardRange);
        }
        if step.is_some_and(|step| step < Duration::from_millis(1) || events) {
            return Err(ExportError::BadStep);
        }
        let now = Time::now().millis();
        let last = reader.end_time()?.unwrap_or(now);
        let end = to.unwrap_or(last).min(last.max(now));
        let range = reader.next_time(from.unwrap_or(0))?.unwrap_or(end).min(end)..end;
        let mut columns =
            Columns::select(&reader, if events { &[] } else { &options.points }, &range)?;
        columns.label(&options.labels);
        let is_raw_sheet = format == ExportFormat::Xlsx && !events && step.is_none();
        if is_raw_sheet && reader.has_more_times(&columns.selection, range.clone(), MAX_ROWS)? {
            return Err(ExportError::TooManyRows);
        }
        let mut export = Self { reader, options, columns, range, is_trimmed: false };
        if let Some(step) = step {
            let whole = export.stepped(step).whole_range()?;
            export.is_trimmed = whole != export.range;
            export.range = whole;
            export.stepped(step).try_start()?;
        }
        Ok(export)
    }

    fn stepped(&self, step: Duration) -> Stepped<'_> {
        Stepped::new(&self.reader, &self.columns, &self.options, step, self.range.clone())
    }

    /// Returns how many rows it wrote.
    pub fn write(&self, out: Out, progress: Progress) -> Result<u64> {
        self.write_with(None, out, progress)
    }

    /// A workbook gets the `document` as its second sheet.
    pub(super) fn write_with(
        &self,
        document: Option<&Document>,
        out: Out,
        progress: Progress,
    ) -> Result<u64> {
        let mut target = self.target(out)?;
        if let (Target::Sheet(sheet), Some(document)) = (&mut target, document) {
            sheet.attach(document)?;
        }
        let count = match (self.options.step, &mut target) {
            (_, target) if self.options.events => self.events(target, progress),
            (Some(step), target) => self.stepped(step).write(target, progress),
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
                let values = match &self.options.statistics[..] {
                    [_] => vec!["value"],
                    several => several.iter().map(<&str>::from).collect(),
                };
                let names = match events {
                    true => vec!["time", "kind", "subject", "message"],
                    false => [&["time", "point"], &values[..], &["unit", "quality"]].concat(),
                };
                let mut table = Table::new(&names, language);
                table.reserve("point", columns.clone().map(|column| &column.point));
                table.reserve("subject", columns.map(|column| &column.point));
                for name in values {
                    table.reserve(name, ["-99999.999"]);
                }
                table.reserve("kind", ["publisher"]);
                Target::Lines(Lines::table(out, table, zone.clone()))
            }
            ExportFormat::Csv | ExportFormat::Xlsx => {
                let titles: Vec<String> = match step {
                    _ if events => ["kind", "subject", "message", "data"].map(str::to_owned).into(),
                    Some(step) => self.stepped(step).titles(),
                    None => columns.map(|column| column.title(with_units)).collect(),
                };
                let has_millis = step.is_none_or(|step| step.subsec_millis() > 0);
                let is_xlsx = format == ExportFormat::Xlsx;
                Target::Sheet(Sheet::new(out, is_xlsx, zone, &self.range, has_millis, &titles)?)
            }
        })
    }

    fn raw_lines(&self, lines: &mut Lines, progress: Progress) -> Result<u64> {
        let mut count = 0;
        self.reader.scan(&self.columns.selection, self.range.clone(), |stored| {
            for (id, item) in self.reader.items(stored) {
                if self.columns.selection.place(id).is_some()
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
        self.reader.scan(&self.columns.selection, self.range.clone(), |stored| {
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

    fn events(&self, target: &mut Target, progress: Progress) -> Result<u64> {
        let ExportOptions { from, to, ref points, language, .. } = self.options;
        let globs: Vec<_> = points.iter().flat_map(|pattern| globs(pattern)).collect();
        let filter = EventFilter { from, to, after: Some(i64::MIN), ..EventFilter::default() };
        let mut pages = self.reader.event_pages(&filter)?;
        let mut count = 0;
        loop {
            let page = pages.next(EVENT_PAGE)?;
            if page.is_empty() {
                return Ok(count);
            }
            for (_, event) in &page {
                let LoggedEvent { time, subject, message, details } = event;
                if !globs.is_empty() && !globs.iter().any(|glob| glob.matches(subject)) {
                    continue;
                }
                match target {
                    Target::Sheet(sheet) => {
                        let subject = self.options.labels.get(subject).unwrap_or(subject);
                        let message = language.say(message);
                        let texts = [&details.kind, subject, &message, details.data.get()];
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
