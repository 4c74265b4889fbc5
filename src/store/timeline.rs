//! When something was recorded, whether it is in the tables or in the archive.

use std::ops::Range;

use rusqlite::Connection;

use super::archive::{Span, SpanKind};
use super::{DAY, MINUTE, Reader, Result};

pub(super) fn number(connection: &Connection, sql: &str, value: i64) -> Result<Option<i64>> {
    connection.prepare_cached(sql)?.query_row([value], |row| row.get(0))
}

pub(super) fn least(all: impl IntoIterator<Item = Option<i64>>) -> Option<i64> {
    all.into_iter().flatten().min()
}

fn packed_minutes(connection: &Connection, day: i64) -> Result<impl Iterator<Item = i64>> {
    let spans = Span::within(connection, SpanKind::Rollups, day..day + 1, u32::MAX)?;
    Ok(Vec::from_iter(spans.iter().flat_map(Span::minutes)).into_iter())
}

/// The first minute from `minute` on that has roll-ups.
pub(super) fn minute_from(connection: &Connection, minute: i64) -> Result<Option<i64>> {
    let row = number(
        connection,
        "SELECT min(start) FROM rollup WHERE minutes = 1 AND start >= ?",
        minute,
    )?;
    let sql = "SELECT min(first_time) FROM span INDEXED BY span_by_time WHERE kind = 1 AND first_time > ? AND stage > 0";
    let mut day = minute.saturating_mul(MINUTE).saturating_sub(DAY);
    while let Some(next) = number(connection, sql, day)? {
        day = next;
        if let Some(packed) = packed_minutes(connection, day)?.filter(|own| *own >= minute).min() {
            return Ok(least([row, Some(packed)]));
        }
    }
    Ok(row)
}

/// The last minute before `minute` that has roll-ups.
pub(super) fn minute_before(connection: &Connection, minute: i64) -> Result<Option<i64>> {
    let row = number(
        connection,
        "SELECT max(start) FROM rollup WHERE minutes = 1 AND start < ?",
        minute,
    )?;
    let sql = "SELECT max(first_time) FROM span INDEXED BY span_by_time WHERE kind = 1 AND first_time < ? AND stage > 0";
    let mut day = minute.saturating_mul(MINUTE);
    while let Some(next) = number(connection, sql, day)? {
        day = next;
        if let Some(packed) = packed_minutes(connection, day)?.filter(|own| *own < minute).max() {
            return Ok(row.max(Some(packed)));
        }
    }
    Ok(row)
}

/// The times from the oldest reading to the newest.
fn extent(connection: &Connection) -> Result<Option<Range<i64>>> {
    let sql = "WITH packed AS NOT MATERIALIZED (SELECT * FROM span INDEXED BY span_by_time WHERE kind = 0 AND stage > 0)
        SELECT (SELECT min(time) FROM reading), (SELECT min(first_time) FROM packed), (SELECT max(time) FROM reading),
            (SELECT max(last_time) FROM packed WHERE first_time > (SELECT max(first_time) FROM packed) - ?)";
    let (first, first_packed, last, last_packed): (_, _, Option<i64>, _) =
        connection.prepare_cached(sql)?.query_row([DAY], |row| row.try_into())?;
    let ends = least([first, first_packed]).zip(last.max(last_packed));
    Ok(ends.map(|(first, last)| first..last.saturating_add(1)))
}

impl Reader {
    /// Whether the archive has roll-ups within `range`.
    pub fn has_packed_rollups(&self, range: Range<i64>) -> Result<bool> {
        Ok(!Span::within(&self.connection, SpanKind::Rollups, range, 1)?.is_empty())
    }

    /// The first time from `start` on that has readings, or roll-ups in their place.
    pub fn next_time(&self, start: i64) -> Result<Option<i64>> {
        let _snapshot = self.snapshot()?;
        let cell = minute_from(&self.connection, start.div_euclid(MINUTE))?.map(|one| one * MINUTE);
        let mut reading =
            number(&self.connection, "SELECT min(time) FROM reading WHERE time >= ?", start)?;
        let range = start..reading.unwrap_or(i64::MAX);
        match Span::within(&self.connection, SpanKind::Readings, range.clone(), 1)?.pop() {
            Some(span) if span.first_time >= start => reading = Some(span.first_time),
            Some(_) => self.scan_while(&self.times_only(), range, |stored| {
                reading = Some(stored.time);
                Result::Ok(false)
            })?,
            None => {}
        }
        let lone_cell = cell.filter(|cell| reading.is_none_or(|reading| reading >= cell + MINUTE));
        Ok(lone_cell.map(|cell| cell.max(start)).or(reading))
    }

    /// The end of all that is recorded, as readings or as roll-ups in their place.
    pub fn end_time(&self) -> Result<Option<i64>> {
        let readings = extent(&self.connection)?.map(|extent| extent.end);
        let cell = minute_before(&self.connection, i64::MAX / MINUTE)?.map(|one| one * MINUTE);
        let lone_cell = cell.filter(|cell| readings.is_none_or(|end| end <= *cell));
        Ok(lone_cell.map(|cell| cell + MINUTE).or(readings))
    }
}
