//! An export with one row for each step. What the history cannot tell exactly is refused.

use std::ops::Range;
use std::time::Duration;

use serde::Serialize;

use super::columns::{Column, Columns};
use super::counters::{LOOK_BACK, earliest_starts, last_before};
use super::export::{Progress, Target, reach};
use super::step_samples::StepSamples;
use super::steps::Steps;
use super::{ExportError, ExportOptions, Result, Statistic};
use crate::model::{PointValue, Quality, Time};
use crate::store::{Detail, MINUTE, Reader, SeriesKind, Summary};

/// Summaries that are fetched at once.
const CELLS: usize = 100_000;
/// More empty steps in a row than this are left out.
const MAX_EMPTY_STEPS: i64 = 10_000;

pub struct Stepped<'a> {
    reader: &'a Reader,
    columns: &'a Columns,
    options: &'a ExportOptions,
    steps: Steps,
    range: Range<i64>,
    /// For each column, the last stretch that had a good value.
    before: Vec<Summary>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    last: Option<PointValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    increase: Option<PointValue>,
    count: i64,
}

impl<'a> Stepped<'a> {
    pub fn new(
        reader: &'a Reader,
        columns: &'a Columns,
        options: &'a ExportOptions,
        step: Duration,
        range: Range<i64>,
    ) -> Self {
        let steps = Steps::new(step, options.zone.clone());
        Self {
            reader,
            columns,
            options,
            steps,
            range,
            before: vec![Summary::default(); columns.all.len()],
        }
    }

    /// An enum, a bit or a text has only its last value.
    fn statistics(&self, column: &Column) -> &'a [Statistic] {
        match column.kind {
            SeriesKind::Number | SeriesKind::Error => &self.options.statistics,
            SeriesKind::Code | SeriesKind::Text => &[Statistic::Last],
        }
    }

    pub fn titles(&self) -> Vec<String> {
        let mut titles = Vec::new();
        for column in &self.columns.all {
            let title = column.title(self.options.with_units);
            match self.options.statistics.len() {
                1 => titles.push(title),
                _ => titles.extend(
                    self.statistics(column)
                        .iter()
                        .map(|one| format!("{title} {}", <&str>::from(one))),
                ),
            }
        }
        titles
    }

    fn detail(&self) -> Detail {
        let mut all = self.columns.all.iter().flat_map(|column| self.statistics(column));
        let needs_ends = all.any(|one| matches!(one, Statistic::Last | Statistic::Increase));
        if needs_ends { Detail::Ends } else { Detail::Figures }
    }

    /// The range, without a minute at either end that it divides and whose samples are gone.
    pub fn whole_range(&self) -> Result<Range<i64>> {
        let Range { mut start, mut end } = self.range;
        let minute_of = |time: i64| time - time.rem_euclid(MINUTE);
        let is_undivided = |time: i64| {
            let edges = [minute_of(time), time];
            let found = self.reader.summarize(&self.columns.selection, &edges, Detail::Figures)?;
            Result::Ok(edges[0] != time && !found.undivided.is_empty())
        };
        if !self.range.is_empty() && is_undivided(end)? {
            end = minute_of(end);
        }
        if !self.range.is_empty() && is_undivided(start)? {
            start = minute_of(start) + MINUTE;
        }
        if start >= end && !self.range.is_empty() {
            return Err(ExportError::OnlyMinutes(Time::from_millis(minute_of(self.range.start))));
        }
        Ok(start..end)
    }

    /// Samples go from the oldest on, so this finds most refusals before anything is written.
    pub fn try_start(mut self) -> Result {
        let start = self.steps.start_of(self.range.start);
        self.look_back()?;
        self.batch(start, 2, None).map(drop)
    }

    pub fn write(mut self, target: &mut Target, progress: Progress) -> Result<u64> {
        let at_once = (CELLS / self.columns.selection.series.len().max(1)).clamp(1, 1000);
        let mut start = self.steps.start_of(self.range.start);
        let mut count = 0;
        self.look_back()?;
        while start < self.range.end && !self.range.is_empty() {
            let (end, rows, is_quiet) = self.batch(start, at_once, Some(target))?;
            start = end;
            count += rows;
            reach(progress, start)?;
            if is_quiet {
                let Some(next) = self.reader.next_time(start)? else { break };
                if (next - start) / self.steps.millis > MAX_EMPTY_STEPS {
                    start = self.steps.start_of(next);
                }
            }
        }
        Ok(count)
    }

    fn look_back(&mut self) -> Result {
        if !self.options.statistics.contains(&Statistic::Increase) {
            return Ok(());
        }
        let since = self.range.start - LOOK_BACK[2] - MINUTE;
        let earliest = earliest_starts(self.reader, self.columns, &self.range, since)?;
        self.before = last_before(self.reader, self.columns, self.range.start)?;
        for (before, earliest) in self.before.iter_mut().zip(earliest) {
            if before.last_time().unwrap_or(since) < earliest {
                *before = Summary::default();
            }
        }
        Ok(())
    }

    /// Up to `count` steps from `start`. Gives their end, the rows written, and whether the last was empty.
    fn batch(
        &mut self,
        mut start: i64,
        count: usize,
        mut target: Option<&mut Target>,
    ) -> Result<(i64, u64, bool)> {
        let mut starts = vec![start];
        while start < self.range.end && starts.len() <= count {
            start = self.steps.after(start);
            starts.push(start);
        }
        let Range { start: first, end } = self.range;
        let edges = Vec::from_iter(starts.iter().map(|edge| (*edge).clamp(first, end)));
        let found = self.reader.summarize(&self.columns.selection, &edges, self.detail())?;
        if let Some(minute) = found.undivided.first() {
            return Err(ExportError::OnlyMinutes(Time::from_millis(*minute)));
        }
        let mut rows = 0;
        for ((time, edges), bucket) in starts.iter().zip(edges.windows(2)).zip(&found.buckets) {
            let values = self.values(edges[0]..edges[1], bucket)?;
            rows += match &mut target {
                Some(target) => self.write_step(target, *time, bucket, values)?,
                None => 0,
            };
        }
        Ok((
            start,
            rows,
            found.buckets.last().is_none_or(|last| last.iter().all(Summary::is_empty)),
        ))
    }

    /// For each column, its summary and the value of each of its statistics.
    fn values(
        &mut self,
        range: Range<i64>,
        bucket: &[Summary],
    ) -> Result<Vec<(Summary, Vec<PointValue>)>> {
        let columns = self.columns;
        let mut samples = StepSamples::new(self.reader, columns, range);
        let mut values = Vec::new();
        for (place, (column, mut summary)) in columns.summaries(bucket).enumerate() {
            let statistics = self.statistics(column);
            let before = &self.before[place];
            let of = |summary: &Summary| {
                statistics
                    .iter()
                    .map(|one| one.of(summary, before).ok_or(*one))
                    .collect::<std::result::Result<Vec<_>, _>>()
            };
            let mut own = of(&summary);
            if own.is_err()
                && statistics == [Statistic::Last]
                && let Some(last) = samples.last(place)?
            {
                own = Ok(vec![last]);
            }
            if own.is_err()
                && let Some(whole) = samples.whole(place, summary.good)?
            {
                summary = whole;
                own = of(&summary);
            }
            let own = own.map_err(|statistic| {
                let (point, time) = (column.point.clone(), Time::from_millis(samples.range.start));
                match statistic == Statistic::Increase && summary.is_out_of_order() {
                    true => ExportError::Overlap { point, time },
                    false => ExportError::NotInRollups { point, statistic, time },
                }
            })?;
            if summary.good > 0 && statistics.contains(&Statistic::Increase) {
                self.before[place] = summary.clone();
            }
            values.push((summary, own));
        }
        Ok(values)
    }

    fn write_step(
        &self,
        target: &mut Target,
        time: i64,
        bucket: &[Summary],
        values: Vec<(Summary, Vec<PointValue>)>,
    ) -> Result<u64> {
        let lines = match target {
            Target::Lines(lines) => lines,
            Target::Sheet(sheet) => {
                sheet.row(time, &Vec::from_iter(values.into_iter().flat_map(|(_, own)| own)))?;
                return Ok(1);
            }
        };
        let mut count = 0;
        for (column, (summary, own)) in self.columns.all.iter().zip(&values) {
            if summary.is_empty() {
                continue;
            }
            let figures = summary.figures().filter(|_| column.kind == SeriesKind::Number);
            let [min, mean, max] = figures.map(|all| all.map(PointValue::from)).unwrap_or_default();
            let asked = &self.options.statistics;
            let value_of = |statistic| {
                let place = self.statistics(column).iter().position(|one| *one == statistic);
                place.map(|place| own[place].clone()).unwrap_or_default()
            };
            let has_last = asked.contains(&Statistic::Last);
            let line = StepLine {
                time: Time::from_millis(time),
                point: &column.point,
                value: &own[0],
                unit: &column.unit,
                quality: match summary.good {
                    0 if self.has_failed(column, bucket) => Quality::Error,
                    0 => Quality::Missing,
                    _ => Quality::Good,
                },
                min,
                mean,
                max,
                last: has_last.then(|| value_of(Statistic::Last)),
                increase: asked
                    .contains(&Statistic::Increase)
                    .then(|| value_of(Statistic::Increase)),
                count: summary.good,
            };
            lines.write(line.time, &line)?;
            count += 1;
        }
        Ok(count)
    }

    fn has_failed(&self, column: &Column, bucket: &[Summary]) -> bool {
        let failures =
            column.series.iter().filter(|id| self.reader.series[id].kind == SeriesKind::Error);
        failures
            .filter_map(|id| self.columns.selection.place(*id))
            .any(|place| bucket[place].bad > 0)
    }
}
