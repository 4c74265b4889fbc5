//! Summaries of any ranges of time, from the coarsest roll-ups that fit them exactly.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use rusqlite::params;

use super::archive::{PackKey, Span, SpanKind, Stage, cells};
use super::cell::{self, LEVELS};
use super::rollup::rolled;
use super::timeline::{minute_before, minute_from};
use super::{DAY, MINUTE, Reader, Result, Selection, Stored, Summary};

/// Series this close together are fetched with one look-up.
const NEIGHBOURS: i64 = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Detail {
    Figures,
    /// Also the first and the last value.
    Ends,
}

pub struct Summaries {
    /// For each bucket, a summary of each series that is selected.
    pub buckets: Vec<Vec<Summary>>,
    /// The starts of the minutes that an edge divides, and whose samples are gone. Each counts whole
    /// in the bucket in which it starts.
    pub undivided: Vec<i64>,
}

/// A cell that is needed: its size and its start, in minutes.
type Piece = (i64, i64);

struct Summing<'a> {
    reader: &'a Reader,
    selection: &'a Selection,
    edges: &'a [i64],
    detail: Detail,
    rolled: i64,
    result: Summaries,
}

fn floor(time: i64, size: i64) -> i64 {
    time - time.rem_euclid(size)
}

/// Adds the largest cells that make up `range`, in order. A minute that it holds a part of is added too.
fn cover(range: Range<i64>, pieces: &mut Vec<Piece>) {
    let mut time = range.start;
    while time < range.end {
        let fits = |level: &i64| time % (level * MINUTE) == 0 && time + level * MINUTE <= range.end;
        let piece = (LEVELS.into_iter().rfind(fits).unwrap_or(1), time.div_euclid(MINUTE));
        if pieces.last() != Some(&piece) {
            pieces.push(piece);
        }
        time = (piece.1 + piece.0) * MINUTE;
    }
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

    /// Sums up the buckets between `edges`.
    pub fn summarize(
        &self,
        selection: &Selection,
        edges: &[i64],
        detail: Detail,
    ) -> Result<Summaries> {
        self.summarize_some(selection, edges, detail, |_| true)
    }

    /// As [`summarize`](Self::summarize), but only the buckets at the places that are wanted are whole.
    pub fn summarize_some(
        &self,
        selection: &Selection,
        edges: &[i64],
        detail: Detail,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<Summaries> {
        let empty = vec![Summary::default(); selection.series.len()];
        let result = Summaries {
            buckets: vec![empty; edges.len().saturating_sub(1)],
            undivided: Vec::new(),
        };
        let [first, .., last] = *edges else { return Ok(result) };
        // One snapshot, or a reading could be counted both by itself and in a roll-up.
        let _snapshot = self.snapshot()?;
        let rolled = rolled(&self.connection)?;
        let mut summing = Summing { reader: self, selection, edges, detail, rolled, result };
        let oldest = minute_from(&self.connection, first.div_euclid(MINUTE))?;
        let newest = minute_before(&self.connection, (last - 1).div_euclid(MINUTE) + 1)?;
        let mut pieces = Vec::new();
        if let Some((oldest, newest)) = oldest.zip(newest) {
            for (_, pair) in edges.windows(2).enumerate().filter(|(place, _)| is_wanted(*place)) {
                cover(
                    pair[0].max(oldest * MINUTE)..pair[1].min((newest + 1) * MINUTE),
                    &mut pieces,
                );
            }
        }
        let mut spans: BTreeMap<i64, Vec<Span>> = BTreeMap::new();
        for span in Span::within(&self.connection, SpanKind::Rollups, first..last, u32::MAX)? {
            spans.entry(span.first_time).or_default().push(span);
        }
        let day = |(_, start): &Piece| floor(start * MINUTE, DAY);
        for pieces in pieces.chunk_by(|one, other| day(one) == day(other)) {
            summing.add_day(pieces, &spans.remove(&day(&pieces[0])).unwrap_or_default())?;
        }

        let clauses = "WHERE id > ? AND +time >= ? AND +time < ? AND +layout IN (SELECT value FROM json_each(?))";
        self.each_row(clauses, params![rolled, first, last, selection.layouts], |stored| {
            if let Some(place) = summing.bucket_at(stored.time) {
                self.add_reading(selection, &stored, &mut summing.result.buckets[place]);
            }
        })?;
        Ok(summing.result)
    }

    fn add_reading(&self, selection: &Selection, stored: &Stored, bucket: &mut [Summary]) {
        for (id, item) in self.items(stored) {
            if let Some(place) = selection.place(id) {
                bucket[place].add(stored.time, item);
            }
        }
    }

    /// A summary of each series over `range`, from the samples alone. Under a clock that was behind,
    /// two runs may have recorded the same minutes. The order of their samples then means nothing.
    pub fn summarize_samples(
        &self,
        selection: &Selection,
        range: Range<i64>,
    ) -> Result<Vec<Summary>> {
        let mut bucket = vec![Summary::default(); selection.series.len()];
        // For each series, the number of its last reading, and whether one came out of order.
        let mut orders = vec![(0_i64, false); bucket.len()];
        let minutes = floor(range.start, MINUTE)..floor(range.end + MINUTE - 1, MINUTE);
        self.scan(selection, minutes, |stored| {
            for (id, item) in self.items(stored) {
                let Some(place) = selection.place(id) else { continue };
                let (last, is_mixed) = &mut orders[place];
                // What was salvaged has numbers of its own, below zero.
                *is_mixed |= stored.id < *last && stored.id.signum() == last.signum();
                *last = stored.id;
                if range.contains(&stored.time) {
                    bucket[place].add(stored.time, item);
                }
            }
            Result::Ok(())
        })?;
        for (summary, _) in bucket.iter_mut().zip(orders).filter(|(_, (_, is_mixed))| *is_mixed) {
            summary.mark_out_of_order();
        }
        Ok(bucket)
    }
}

impl Summing<'_> {
    fn bucket_at(&self, time: i64) -> Option<usize> {
        let place = self.edges.partition_point(|edge| *edge <= time).checked_sub(1);
        place.filter(|place| *place < self.result.buckets.len())
    }

    fn runs(&self) -> impl Iterator<Item = [i64; 2]> {
        let runs = self.selection.series.chunk_by(|a, b| b - a <= NEIGHBOURS);
        runs.map(|run| [run[0], run[run.len() - 1]])
    }

    fn add_day(&mut self, pieces: &[Piece], spans: &[Span]) -> Result {
        let mut packed = self.unpack(pieces, spans)?;
        let has_rows = spans.iter().all(|span| span.stage == Stage::Done);
        for &(level, start) in pieces {
            let mut cells = packed.remove(&(level, start)).unwrap_or_default();
            if has_rows {
                self.read_rows((level, start), &mut cells)?;
            }
            let time = start * MINUTE;
            let bucket = self.bucket_at(time);
            let is_divided =
                bucket.is_none() || bucket != self.bucket_at(time + level * MINUTE - 1);
            if is_divided && (cells.is_empty() || self.divide(time, &cells)?) {
                continue;
            }
            if is_divided {
                self.result.undivided.push(time);
            }
            if let Some(bucket) = bucket {
                for (place, cell) in &cells {
                    self.result.buckets[bucket][*place].merge(cell);
                }
            }
        }
        Ok(())
    }

    /// The cells of `pieces` that `spans` hold, each with the place of its series.
    fn unpack(
        &self,
        pieces: &[Piece],
        spans: &[Span],
    ) -> Result<HashMap<Piece, Vec<(usize, Summary)>>> {
        let mut found: HashMap<Piece, Vec<_>> = HashMap::new();
        if spans.is_empty() {
            return Ok(found);
        }
        let wanted = BTreeSet::from_iter(pieces);
        let parts =
            BTreeSet::from_iter(pieces.iter().map(|(level, start)| cells::part_of(*level, *start)));
        let sql = "SELECT owner, part, data FROM pack WHERE span = ? AND owner BETWEEN ? AND ?
            AND +part IN (SELECT value FROM json_each(?))";
        let mut select = self.reader.connection.prepare_cached(sql)?;
        let parts = format!("{:?}", Vec::from_iter(parts));
        for span in spans {
            for [first, last] in self.runs() {
                let mut rows = select.query(params![span.id, first, last, parts])?;
                while let Some(row) = rows.next()? {
                    let key = PackKey { span: span.id, owner: row.get(0)?, part: row.get(1)? };
                    let Some(place) = self.selection.place(key.owner) else { continue };
                    let level = cells::level_of(key.part);
                    let data = row.get_ref(2)?.as_blob()?;
                    let is_wanted = |start| wanted.contains(&(level, start));
                    for (start, cell) in
                        cells::decode(key, data, self.detail == Detail::Ends, is_wanted)?
                    {
                        found.entry((level, start)).or_default().push((place, cell));
                    }
                }
            }
        }
        Ok(found)
    }

    fn read_rows(&self, (level, start): Piece, cells: &mut Vec<(usize, Summary)>) -> Result {
        let (sql, read): (_, fn(&rusqlite::Row) -> _) = match self.detail {
            Detail::Figures => (cell::SELECT_FIGURES, cell::read_figures),
            Detail::Ends => (cell::SELECT, cell::read),
        };
        let mut select = self.reader.connection.prepare_cached(sql)?;
        for [first, last] in self.runs() {
            for row in select.query_map([level, start, first, last], read)? {
                let ((_, series), cell) = row?;
                cells.extend(self.selection.place(series).map(|place| (place, cell)));
            }
        }
        Ok(())
    }

    /// Adds the samples of the minute at `time` one by one, if all that its `cells` count are there.
    fn divide(&mut self, time: i64, cells: &[(usize, Summary)]) -> Result<bool> {
        let Self { reader, selection, rolled, .. } = *self;
        let mut lacking = vec![0; selection.series.len()];
        for (place, cell) in cells {
            lacking[*place] += cell.count();
        }
        let mut parts: BTreeMap<Option<usize>, Vec<Summary>> = BTreeMap::new();
        reader.scan(selection, time..time + MINUTE, |stored| {
            if stored.id <= rolled {
                let part = parts.entry(self.bucket_at(stored.time));
                let part = part.or_insert_with(|| vec![Summary::default(); lacking.len()]);
                reader.add_reading(selection, stored, part);
            }
            Result::Ok(())
        })?;
        for part in parts.values() {
            for (lacking, summary) in lacking.iter_mut().zip(part) {
                *lacking -= summary.count();
            }
        }
        if lacking.iter().any(|count| *count > 0) {
            return Ok(false);
        }
        for (bucket, mut part) in parts {
            let Some(bucket) = bucket else { continue };
            for (place, _) in cells.iter().filter(|(_, cell)| cell.is_out_of_order()) {
                part[*place].mark_out_of_order();
            }
            for (summary, more) in self.result.buckets[bucket].iter_mut().zip(&part) {
                summary.merge(more);
            }
        }
        Ok(true)
    }
}
