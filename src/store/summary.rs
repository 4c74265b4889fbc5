//! Summaries of any ranges of time, from the coarsest roll-ups that fit them exactly.

use std::ops::Range;

use rusqlite::params;

use super::rollup::{LEVELS, MINUTE, rolled};
use super::{Reader, Result, Stored, Summary};

/// Series this close together are fetched with one look-up.
const NEIGHBOURS: i64 = 8;

struct Summing<'a> {
    reader: &'a Reader,
    /// Sorted.
    series: &'a [i64],

    edges: &'a [i64],
    buckets: Vec<Vec<Summary>>,
}

fn floor(time: i64, size: i64) -> i64 {
    time - time.rem_euclid(size)
}

impl Reader {
    /// The edges of up to `count` buckets over `range`. Inner ones are moved onto the roll-ups' grid.
    pub fn edges(range: Range<i64>, count: u32) -> Vec<i64> {
        let length = i128::from(range.end - range.start);
        let width = (length / i128::from(count.max(1))) as i64;
        let grid =
            LEVELS.iter().map(|level| level * MINUTE).rfind(|size| *size <= width).unwrap_or(1);
        let inner = (1..count).map(|index| {
            floor(range.start + (length * i128::from(index) / i128::from(count)) as i64, grid)
        });
        let mut edges: Vec<i64> =
            [range.start].into_iter().chain(inner).chain([range.end]).collect();
        edges.dedup();
        edges
    }

    /// For each bucket between two of `edges`, a summary of each of the sorted `series`.
    pub fn summarize(&self, series: &[i64], edges: &[i64]) -> Result<Vec<Vec<Summary>>> {
        let [first, .., last] = *edges else { return Ok(Vec::new()) };
        // One snapshot, or a reading could be counted both by itself and in a roll-up.
        let snapshot = self.connection.unchecked_transaction()?;
        let mut summing = Summing {
            reader: self,
            series,

            edges,
            buckets: vec![vec![Summary::default(); series.len()]; edges.len() - 1],
        };
        let sql = "SELECT (SELECT min(start) FROM rollup WHERE minutes = 1), (SELECT max(start) + 1 FROM rollup WHERE minutes = 1)";
        let (oldest, end): (Option<i64>, Option<i64>) =
            snapshot.query_row(sql, [], |row| row.try_into())?;
        let held = oldest.zip(end).map_or(0..0, |(oldest, end)| oldest * MINUTE..end * MINUTE);
        // Before the readings' time, a minute's cell stands for all of that minute.
        let readings_from = floor(self.extent()?.map_or(held.end, |extent| extent.start), MINUTE);
        let snapped = |edge: i64| match edge < readings_from {
            true => floor(edge + MINUTE - 1, MINUTE),
            false => edge,
        };
        let mut loose: Vec<Range<i64>> = Vec::new();
        for pair in edges.windows(2) {
            let range = snapped(pair[0]).max(held.start)..snapped(pair[1]).min(held.end);
            summing.cover(range, &LEVELS, &mut loose)?;
        }

        let layouts = self.layouts_of(|id| series.binary_search(&id).is_ok());
        let rolled = rolled(&snapshot)?;
        for range in loose {
            self.scan(&layouts, range, |stored| {
                if stored.id <= rolled {
                    summing.add(stored);
                }
                Result::Ok(())
            })?;
        }
        let clauses = "WHERE id > ? AND +time >= ? AND +time < ? AND +layout IN (SELECT value FROM json_each(?))";
        for stored in self.select(clauses, params![rolled, first, last, layouts.0])? {
            summing.add(&stored);
        }
        Ok(summing.buckets)
    }
}

impl Summing<'_> {
    fn bucket_at(&mut self, time: i64) -> &mut [Summary] {
        let place = self.edges.partition_point(|edge| *edge <= time).checked_sub(1);
        place.and_then(|place| self.buckets.get_mut(place)).map_or(&mut [], |bucket| bucket)
    }

    fn add(&mut self, stored: &Stored) {
        let Self { reader, series, .. } = *self;
        let bucket = self.bucket_at(stored.time);
        for (id, item) in reader.items(stored) {
            if let Some(summary) =
                series.binary_search(&id).ok().and_then(|place| bucket.get_mut(place))
            {
                summary.add(item);
            }
        }
    }

    /// Adds the cells that lie within `range`, and leaves the rest of it in `loose`, in order.
    fn cover(&mut self, range: Range<i64>, levels: &[i64], loose: &mut Vec<Range<i64>>) -> Result {
        if range.is_empty() {
            return Ok(());
        }
        let Some((&level, finer)) = levels.split_last() else {
            match loose.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => loose.push(range),
            }
            return Ok(());
        };
        let size = level * MINUTE;
        let start = floor(range.start + size - 1, size);
        let end = floor(range.end, size);
        if start >= end {
            return self.cover(range, finer, loose);
        }
        self.cover(range.start..start, finer, loose)?;
        for time in (start..end).step_by(size as usize) {
            self.add_cell(level, time)?;
        }
        self.cover(end..range.end, finer, loose)
    }

    fn add_cell(&mut self, level: i64, time: i64) -> Result {
        let Self { reader, series, .. } = *self;
        let mut select = reader.connection.prepare_cached(
            "SELECT series, good, bad, min, max, sum FROM rollup WHERE minutes = ? AND start = ? AND series BETWEEN ? AND ?",
        )?;
        let bucket = self.bucket_at(time);
        for run in series.chunk_by(|a, b| b - a <= NEIGHBOURS) {
            let mut rows = select.query([level, time / MINUTE, run[0], run[run.len() - 1]])?;
            while let Some(row) = rows.next()? {
                let Ok(place) = series.binary_search(&row.get(0)?) else { continue };
                let figure = |column: usize, usual| {
                    row.get(column).map(|held: Option<f64>| held.unwrap_or(usual))
                };
                let cell = Summary {
                    good: row.get(1)?,
                    bad: row.get(2)?,
                    min: figure(3, f64::INFINITY)?,
                    max: figure(4, f64::NEG_INFINITY)?,
                    sum: figure(5, f64::NAN)?,
                };
                if let Some(summary) = bucket.get_mut(place) {
                    summary.merge(&cell);
                }
            }
        }
        Ok(())
    }
}
