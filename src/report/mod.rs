//! Streams samples or events out of the store.

pub mod columns;
mod sheet;
mod steps;
pub mod when;

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use clap::ValueEnum;
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::cli::error::{Error, Result};
use crate::cli::output::sample::instant;
use crate::cli::output::{Cell, Format, Row, sample};
use crate::store::{EventFilter, Item, Kind, Reader, Summary};
use crate::text::Language;
use crate::text::layout::Table;
use columns::{Column, Columns};
use sheet::{MAX_ROWS, Out, Sheet};
use steps::Steps;

/// Summaries that are fetched at once.
const CELLS: usize = 50_000;
/// More empty steps in a row than this are left out.
const MAX_EMPTY_STEPS: i64 = 10_000;
const EVENT_PAGE: u32 = 1000;

#[derive(Debug, Clone, Copy, Default, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Statistic {
    Min,
    #[default]
    Mean,
    Max,
}

/// What to export.
pub struct Wanted {
    pub points: Vec<String>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub step: Option<Duration>,
    pub statistic: Statistic,
    pub events: bool,
    pub format: Format,
    pub with_units: bool,
    pub zone: TimeZone,
    pub language: Language,
}

/// An export that has been checked.
pub struct Export {
    reader: Reader,
    wanted: Wanted,
    columns: Columns,
    layouts: String,
    /// The part of the wanted time that has data.
    pub range: Range<i64>,
}

/// A row for each time, or one for each sample.
enum Writer<'a> {
    Wide(Sheet<'a>),
    Long(Out<'a>, Option<Table>, bool),
}

impl Writer<'_> {
    fn long(&mut self, time: i64, zone: &TimeZone, row: Row) -> Result {
        match self {
            Self::Long(out, Some(table), is_first) => {
                let local = zone.to_datetime(instant(time)).strftime("%F %T%.3f").to_string();
                let row = Row::default().with("time", local).join(row);
                let texts = table.columns().iter().map(|name| row.text(name)).collect();
                let lines = table.lines(vec![texts], std::mem::take(is_first));
                Ok(writeln!(out, "{}", lines.join("\n"))?)
            }
            Self::Long(out, ..) => {
                Ok(writeln!(out, "{}", serde_json::to_string(&row).map_err(Error::failed)?)?)
            }
            Self::Wide(_) => Ok(()),
        }
    }
}

impl Export {
    pub fn prepare(reader: Reader, wanted: Wanted) -> Result<Self> {
        if wanted.from.zip(wanted.to).is_some_and(|(from, to)| from >= to) {
            return Err(Error::input(
                "the range ends before it starts; `from` must be earlier than `to`",
            ));
        }
        if wanted.step.is_some_and(|step| step < Duration::from_millis(1) || wanted.events) {
            return Err(Error::input("a step is 1ms or longer, and is for samples, not events"));
        }
        let last = reader.extent()?.map_or(crate::runtime::now(), |extent| extent.end);
        let end = wanted.to.unwrap_or(last).min(last.max(crate::runtime::now()));
        let range = reader.next_time(wanted.from.unwrap_or(0))?.unwrap_or(end).min(end)..end;
        let columns =
            Columns::select(&reader, if wanted.events { &[] } else { &wanted.points }, &range)?;
        let layouts = reader.layouts_of(|id| columns.series.binary_search(&id).is_ok());
        let is_raw_sheet = wanted.format == Format::Xlsx && !wanted.events && wanted.step.is_none();
        if is_raw_sheet && reader.has_more_times(&layouts, range.clone(), MAX_ROWS)? {
            return Err(sheet::too_long());
        }
        Ok(Self { reader, wanted, columns, layouts, range })
    }

    /// Tells `progress` each time that it reaches, and returns how many rows it wrote.
    pub fn write(&self, out: Out, progress: &dyn Fn(i64) -> Result) -> Result<u64> {
        let Wanted { format, zone, step, events, with_units, language, .. } = &self.wanted;
        let mut writer = match format {
            Format::Json => Writer::Long(out, None, true),
            Format::Table => {
                let names: &[_] = if *events {
                    &["time", "kind", "subject", "message"]
                } else {
                    &["time", "point", "value", "unit", "quality"]
                };
                let mut table = Table::new(names, *language);
                ["point", "subject"].iter().for_each(|name| {
                    table.reserve(name, self.columns.all.iter().map(|column| &*column.point))
                });
                [("value", "-99999.999"), ("kind", "publisher")]
                    .iter()
                    .for_each(|(name, widest)| table.reserve(name, [*widest]));
                Writer::Long(out, Some(table), true)
            }
            Format::Csv | Format::Xlsx => {
                let titles: Vec<String> = match events {
                    true => ["kind", "subject", "message", "data"].map(str::to_owned).into(),
                    false => {
                        self.columns.all.iter().map(|column| column.title(*with_units)).collect()
                    }
                };
                let has_millis = step.is_none_or(|step| step.subsec_millis() > 0);
                Writer::Wide(Sheet::new(
                    out,
                    *format == Format::Xlsx,
                    zone,
                    &self.range,
                    has_millis,
                    &titles,
                )?)
            }
        };
        let count = match step {
            _ if *events => self.events(&mut writer, progress),
            Some(step) => self.stepped(&mut writer, &Steps::new(*step, zone.clone()), progress),
            None => self.raw(&mut writer, progress),
        }?;
        match writer {
            Writer::Wide(sheet) => sheet.finish().map(|()| count),
            Writer::Long(out, ..) => Ok(out.flush().map(|()| count)?),
        }
    }

    fn raw(&self, writer: &mut Writer, progress: &dyn Fn(i64) -> Result) -> Result<u64> {
        let columns = self.columns.all.iter().enumerate();
        let places: HashMap<i64, usize> = columns
            .flat_map(|(place, column)| column.series.iter().map(move |id| (*id, place)))
            .collect();
        // The time of the row that is being filled, its cells, and which of them are taken.
        let (mut time, mut cells, mut taken) =
            (None, vec![Cell::Null; self.columns.all.len()], vec![false; self.columns.all.len()]);
        let mut count = 0;
        self.reader.scan(&self.layouts, self.range.clone(), |stored| {
            let (device_id, items) = self.reader.items(stored);
            for (id, item, &place) in
                items.filter_map(|(id, item)| Some((id, item, places.get(&id)?)))
            {
                let Writer::Wide(sheet) = writer else {
                    count += 1;
                    writer.long(
                        stored.time,
                        &self.wanted.zone,
                        sample::stored(stored.time, device_id, &self.reader.series[&id], item),
                    )?;
                    continue;
                };
                if let Some(full) =
                    time.replace(stored.time).filter(|time| *time != stored.time || taken[place])
                {
                    sheet.row(full, &cells)?;
                    cells.fill(Cell::Null);
                    taken.fill(false);
                    count += 1;
                }
                (cells[place], taken[place]) = (sample::stored_value(item), true);
            }
            progress(stored.time)
        })?;
        match (writer, time) {
            (Writer::Wide(sheet), Some(time)) => sheet.row(time, &cells).map(|()| count + 1),
            _ => Ok(count),
        }
    }

    fn stepped(
        &self,
        writer: &mut Writer,
        steps: &Steps,
        progress: &dyn Fn(i64) -> Result,
    ) -> Result<u64> {
        let (mut start, mut count) = (steps.start_of(self.range.start), 0);
        let at_once = (CELLS / self.columns.series.len().max(1)).clamp(1, 1000);
        while start < self.range.end && !self.range.is_empty() {
            let mut starts = vec![start];
            while start < self.range.end && starts.len() <= at_once {
                start = steps.after(start);
                starts.push(start);
            }
            let edges: Vec<i64> = starts
                .iter()
                .map(|edge| (*edge).clamp(self.wanted.from.unwrap_or(i64::MIN), self.range.end))
                .collect();
            for ((time, edges), bucket) in starts
                .iter()
                .zip(edges.windows(2))
                .zip(self.reader.summarize(&self.columns.series, &edges)?)
            {
                count += self.step(writer, *time, edges[0]..edges[1], &bucket)?;
            }
            progress(start)?;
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
        writer: &mut Writer,
        time: i64,
        range: Range<i64>,
        bucket: &[Summary],
    ) -> Result<u64> {
        let (mut cells, mut count) = (Vec::new(), 0);
        for (column, summary) in self.columns.summaries(bucket) {
            let figures = summary.figures().filter(|_| column.kind == Kind::Number);
            let value = match figures {
                Some(figures) => figures[self.wanted.statistic as usize].into(),
                None if summary.good > 0 => self.last_value(column, range.clone())?,
                None => Cell::Null,
            };
            if matches!(writer, Writer::Long(..)) && !summary.is_empty() {
                let is_failed = |id: &i64| self.reader.series[id].kind == Kind::Error;
                let has_failed =
                    self.columns.series.iter().zip(bucket).any(|(id, one)| {
                        one.bad > 0 && column.series.contains(id) && is_failed(id)
                    });
                let quality = if summary.good > 0 {
                    "good"
                } else if has_failed {
                    "error"
                } else {
                    "missing"
                };
                let row = (Row::default()
                    .with("time", sample::utc_millis(time))
                    .with("point", &column.point))
                .with("value", value.clone())
                .with_some("unit", Some(&column.unit).filter(|unit| !unit.is_empty()))
                .with("quality", quality)
                .join(sample::figures(figures))
                .with("count", summary.good);
                writer.long(time, &self.wanted.zone, row)?;
                count += 1;
            }
            cells.push(value);
        }
        match writer {
            Writer::Wide(sheet) => sheet.row(time, &cells).map(|()| 1),
            Writer::Long(..) => Ok(count),
        }
    }

    /// For what has no mean.
    fn last_value(&self, column: &Column, range: Range<i64>) -> Result<Cell> {
        let is_own =
            |id: i64| column.series.contains(&id) && self.reader.series[&id].kind != Kind::Error;
        let Some(stored) = self.reader.last_in(&self.reader.layouts_of(is_own), range)? else {
            return Ok(Cell::Null);
        };
        let item = self.reader.items(&stored).1.find(|(id, _)| is_own(*id));
        Ok(sample::stored_value(item.map_or(Item::Missing, |(_, item)| item)))
    }

    fn events(&self, writer: &mut Writer, progress: &dyn Fn(i64) -> Result) -> Result<u64> {
        let Wanted { from, to, points, zone, .. } = &self.wanted;
        let globs = points.iter().flat_map(|name| [name.clone(), format!("{name}/*")]);
        let globs: Vec<_> =
            globs.map(|glob| wildmatch::WildMatch::new_case_insensitive(&glob)).collect();
        let (mut filter, mut count) =
            (EventFilter { from: *from, to: *to, after: Some(0), ..EventFilter::default() }, 0);
        loop {
            let page = self.reader.events(&filter, EVENT_PAGE)?;
            let Some((last, _)) = page.last() else { return Ok(count) };
            filter.after = Some(*last);
            for (_, event) in page.iter().filter(|(_, event)| {
                globs.is_empty() || globs.iter().any(|glob| glob.matches(&event.subject))
            }) {
                match writer {
                    Writer::Wide(sheet) => sheet.row(
                        event.time,
                        &[&event.kind, &event.subject, &event.message, &event.data].map(Cell::from),
                    )?,
                    Writer::Long(..) => writer.long(event.time, zone, sample::event(event))?,
                }
                count += 1;
                progress(event.time)?;
            }
        }
    }
}
