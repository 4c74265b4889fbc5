//! Period reports: the figures of each point by day, week or month.

mod calendar;
mod print;
mod source;
mod tally;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::ops::Range;

use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Serialize;

use super::columns::{Column, Columns};
use super::counters::{LOOK_BACK, last_before};
use super::{ExportError, Result};
use crate::model::{Degrees, Level, Number, Period, Time};
use crate::site::Site;
use crate::store::{DAY, Detail, MINUTE, Reader, SeriesKind, Summary};
pub use calendar::Calendar;
use source::Source;
use tally::{Figures, Limits, Tally};

const MAX_DAYS: i64 = 400;
const MAX_ROWS: usize = 100_000;
/// A report of more samples goes by the roll-ups.
const MAX_SAMPLES: i64 = 3_000_000;

pub struct Wanted {
    /// Names, globs or devices. With none, all numbers.
    pub points: Vec<String>,
    pub range: Range<i64>,
    /// `None` takes the range as one period.
    pub period: Option<Period>,
    pub zone: TimeZone,
}

#[derive(Serialize, JsonSchema)]
pub struct PeriodReport {
    pub from: Time,
    pub to: Time,
    /// By period, and then by point.
    pub rows: Vec<PeriodRow>,
}

/// One point over one period. A figure that it does not have is null.
#[derive(Debug, Serialize, JsonSchema)]
pub struct PeriodRow {
    pub from: Time,
    pub to: Time,
    pub point: String,
    pub label: Option<String>,
    /// What people call it, and no other point of the report.
    #[serde(skip)]
    name: String,
    pub unit: Option<String>,
    pub min: Option<Number>,
    pub min_time: Option<Time>,
    pub mean: Option<Number>,
    pub max: Option<Number>,
    pub max_time: Option<Time>,
    /// The alarm limits that the point has now.
    pub low: Option<Number>,
    pub high: Option<Number>,
    pub outside_seconds: Option<Number>,
    /// The mean kinetic temperature, in the point's unit.
    pub mkt: Option<Number>,
    /// Of a counter.
    pub increase: Option<Number>,
    /// The share of the period that has data, from 0 to 1.
    pub coverage: Number,
    /// It comes from roll-ups, so a minute with any value outside the limits counts whole.
    pub by_minute: bool,
    /// The places that people see, if the site says.
    pub decimals: Option<u8>,
}

/// To four places, or to six digits if that keeps more.
fn rounded(value: f64) -> Option<Number> {
    let text = if value.abs() < 10.0 { format!("{value:.5e}") } else { format!("{value:.4}") };
    Number::from_f64(text.parse().ok()?)
}

fn columns_of(reader: &Reader, site: &Site, wanted: &Wanted) -> Result<Columns> {
    let recorded = HashSet::<&str>::from_iter(reader.series.values().map(|one| &*one.point));
    let silent =
        HashSet::<String>::from_iter(site.point_names().filter(|one| !recorded.contains(&**one)));
    let (silent, patterns): (Vec<_>, Vec<_>) =
        wanted.points.iter().cloned().partition(|one| silent.contains(one));
    let mut all = match patterns.is_empty() && !silent.is_empty() {
        true => Vec::new(),
        false => Columns::select(reader, &patterns, &wanted.range)?.all,
    };
    all.retain(|column| matches!(column.kind, SeriesKind::Number | SeriesKind::Error));
    all.extend(silent.iter().map(|point| Column::empty(point)));
    if all.is_empty() { Err(ExportError::NoNumbers) } else { Ok(Columns::of(reader, all)) }
}

/// By period, the increase of each column that is a counter. It is not known across a change of scale.
fn increases(
    reader: &Reader,
    site: &Site,
    all: &Columns,
    edges: &[i64],
) -> Result<Vec<Vec<Option<Number>>>> {
    let mut found = vec![vec![None; all.all.len()]; edges.len() - 1];
    let is_counter =
        |column: &Column| site.channel(&column.point).is_some_and(|one| one.is_counter);
    let (places, counters): (Vec<usize>, Vec<Column>) =
        all.all.iter().cloned().enumerate().filter(|(_, column)| is_counter(column)).unzip();
    if counters.is_empty() {
        return Ok(found);
    }
    let counters = Columns::of(reader, counters);
    let mut befores = last_before(reader, &counters, edges[0])?;
    let rescalings = reader.rescalings(edges[0] - LOOK_BACK[2] - MINUTE..edges[found.len()])?;
    let buckets = reader.summarize(&counters.selection, edges, Detail::Ends)?.buckets;
    for ((bucket, start), found) in buckets.iter().zip(edges).zip(&mut found) {
        for (((column, own), before), place) in
            counters.summaries(bucket).zip(&mut befores).zip(&places)
        {
            let is_rescaled = |times: Range<i64>| {
                rescalings
                    .iter()
                    .any(|(point, time)| *point == column.point && times.contains(time))
            };
            if before.last_time().is_some_and(|last| is_rescaled(last..*start)) {
                *before = Summary::default();
            }
            if own.last_time().is_some_and(|last| !is_rescaled(*start..last + 1)) {
                found[*place] = own.increase(before).map(Number::from);
            }
            if own.good > 0 {
                *before = own;
            }
        }
    }
    Ok(found)
}

/// The first of `levels` that `point` has a limit for.
fn limit(site: &Site, point: &str, levels: [Level; 2]) -> Option<Number> {
    let own =
        |level| site.rules.iter().find(|rule| rule.level == level && rule.point == point)?.limit;
    levels.into_iter().find_map(own).map(Number::from)
}

/// A point in kelvin may well be a difference.
fn degrees(column: &Column) -> Option<Degrees> {
    Degrees::of(&column.unit).filter(|unit| *unit != Degrees::Kelvin)
}

impl PeriodReport {
    /// It ends now at the latest.
    pub fn make(reader: &Reader, site: &Site, wanted: Wanted) -> Result<Self> {
        Self::make_from(reader, site, wanted, MAX_SAMPLES)
    }

    fn make_from(
        reader: &Reader,
        site: &Site,
        mut wanted: Wanted,
        most_samples: i64,
    ) -> Result<Self> {
        let too_large = || ExportError::LargeReport { days: MAX_DAYS, rows: MAX_ROWS };
        let range = wanted.range.start..wanted.range.end.min(Time::now().millis());
        match range.end.saturating_sub(range.start) {
            _ if wanted.range.is_empty() => return Err(ExportError::BackwardRange),
            ..=0 => return Err(ExportError::Future),
            length if length > MAX_DAYS * DAY => return Err(too_large()),
            _ => wanted.range = range.clone(),
        }
        let edges = match wanted.period {
            Some(period) => Calendar { period, zone: wanted.zone.clone() }.edges(&range),
            None => vec![range.start, range.end],
        };
        let mut columns = columns_of(reader, site, &wanted)?;
        columns.label(&site.labels());
        if columns.all.len() * (edges.len() - 1) > MAX_ROWS {
            return Err(too_large());
        }
        let sides = [[Level::Low, Level::LowLow], [Level::High, Level::HighHigh]];
        let limits = |column: &Column| sides.map(|levels| limit(site, &column.point, levels));
        let limits = Vec::from_iter(columns.all.iter().map(limits));
        let mut tallies =
            Vec::from_iter(columns.all.iter().zip(&limits).map(|(column, limits)| {
                let [low, high] = limits.each_ref().map(|one| one.as_ref().map(Number::to_f64));
                Tally::new(&edges, Limits { low, high }, degrees(column))
            }));

        let source = Source { reader, columns: &columns };
        let is_small = source.count(&range)? <= most_samples;
        let mut by_minute = vec![!is_small; edges.len() - 1];
        let mut from_rollups = Vec::new();
        for (period, by_minute) in edges.windows(2).zip(&mut by_minute) {
            for day in
                source::grid(&(period[0]..period[1]), DAY).windows(2).map(|day| day[0]..day[1])
            {
                if !is_small {
                    from_rollups.push(day);
                } else if !source.add_samples(&day, &mut tallies)? {
                    source.add_rollups(&[day], &mut tallies)?;
                    *by_minute = true;
                }
            }
        }
        source.add_rollups(&from_rollups, &mut tallies)?;

        let figures = Vec::from_iter(tallies.into_iter().map(Tally::finish));
        let mut rows = Vec::new();
        for (period, increases) in
            increases(reader, site, &columns, &edges)?.into_iter().enumerate()
        {
            for (place, increase) in increases.into_iter().enumerate() {
                let ends = [edges[period], edges[period + 1]];
                let row = PeriodRow::new(
                    site,
                    &columns.all[place],
                    ends,
                    &figures[place][period],
                    limits[place].clone(),
                );
                rows.push(PeriodRow { increase, by_minute: by_minute[period], ..row });
            }
        }
        Ok(Self { from: Time::from_millis(range.start), to: Time::from_millis(range.end), rows })
    }
}

impl PeriodRow {
    fn new(
        site: &Site,
        column: &Column,
        [from, to]: [i64; 2],
        figures: &Figures,
        [low, high]: [Option<Number>; 2],
    ) -> Self {
        let [(min, min_time), (max, max_time)] = [figures.min, figures.max].map(|extreme| {
            let (value, time) = extreme.unzip();
            (value.and_then(Number::from_f64), time.map(Time::from_millis))
        });
        let has_limits = (low.is_some() || high.is_some()) && min.is_some();
        // Rounded down, so that only a whole period is 1.
        let coverage = (figures.covered / (to - from) as f64 * 1e4 + 1e-6).floor() / 1e4;
        Self {
            from: Time::from_millis(from),
            to: Time::from_millis(to),
            point: column.point.clone(),
            name: column.name.clone(),
            label: site.own_label(&column.point).map(str::to_owned),
            unit: Some(column.unit.clone()).filter(|unit| !unit.is_empty()),
            mean: figures.mean().and_then(rounded),
            outside_seconds: Number::from_f64(figures.outside.round() / 1000.0)
                .filter(|_| has_limits),
            mkt: degrees(column).and_then(|unit| figures.mean_kinetic(unit)).and_then(rounded),
            increase: None,
            coverage: Number::from_f64(coverage.min(1.0)).unwrap_or(0_u8.into()),
            by_minute: false,
            decimals: site.channel(&column.point).and_then(|channel| channel.decimals),
            min,
            min_time,
            max,
            max_time,
            low,
            high,
        }
    }
}
