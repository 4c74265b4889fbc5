//! Deletes what the site file no longer wants kept.
//!
//! Age counts only time in which something was recorded. So neither a clock that is wrong nor a long
//! stop makes good history look old. All that was recorded during a batch is kept.

use std::ops::Range;
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension};

use super::archive::Span;
use super::batches::between_batches;
use super::cell::{self, LEVELS};
use super::rollup::rolled;
use super::timeline::{least, minute_before, minute_from, number};
use super::{DAY, MINUTE, Position, Result, Store};

/// Rows in one deletion.
const STEP: usize = 5000;
/// History with more pauses than this in its time to keep is kept.
const MAX_STRIDES: usize = 20_000;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Retention {
    pub raw: Option<Duration>,
    pub rollups: Option<Duration>,
    pub events: Option<Duration>,
    pub archive_after: Option<Duration>,
    /// The site's shortest poll period. A pause of up to two of them is no stop.
    pub period: Duration,
}

#[derive(Debug, Default, PartialEq)]
pub struct Expired {
    pub has_more: bool,
    /// Something is old enough, and is kept because it has not been sent.
    pub is_held: bool,
}

/// Tells in which minutes something was recorded.
struct Ages<'a> {
    connection: &'a Connection,
    now: i64,
    period: Duration,
    /// Events count too, for when they are kept longer than the roll-ups.
    with_events: bool,
}

impl Ages<'_> {
    fn event(&self, sql: &str, minute: i64) -> Result<Option<i64>> {
        let time =
            if self.with_events { number(self.connection, sql, minute * MINUTE)? } else { None };
        Ok(time.map(|time| time.div_euclid(MINUTE)))
    }

    fn first_from(&self, minute: i64) -> Result<Option<i64>> {
        let event = self.event("SELECT min(time) FROM event WHERE time >= ?", minute)?;
        Ok(least([minute_from(self.connection, minute)?, event]))
    }

    fn last_before(&self, minute: i64) -> Result<Option<i64>> {
        let event = self.event("SELECT max(time) FROM event WHERE time < ?", minute)?;
        Ok(minute_before(self.connection, minute)?.max(event))
    }

    /// The time before which things are older than `keep`.
    fn cutoff(&self, keep: Option<Duration>) -> Result<Option<i64>> {
        let Some(keep) = keep else { return Ok(None) };
        let minutes = |time: Duration| time.as_secs().div_ceil(60) as i64;
        let mut left = minutes(keep);
        let longest_pause = (left / 100).max(2 * minutes(self.period)).max(2);
        let mut minute = self.now.div_euclid(MINUTE);
        for _ in 0..MAX_STRIDES {
            match self.first_from(minute - longest_pause)?.filter(|first| *first < minute) {
                Some(first) if minute - first >= left => return Ok(Some((minute - left) * MINUTE)),
                Some(first) => {
                    left -= minute - first;
                    minute = first;
                }
                None => match self.last_before(minute)? {
                    // Recording may have begun at the very end of the minute after the pause.
                    Some(last) => (minute, left) = (last, left + 1),
                    None => break,
                },
            }
        }
        Ok(None)
    }
}

/// The last row that may go. One with a wrong, early time stays as long as those stored before it.
fn last_before(connection: &Connection, table: &str, cutoff: i64) -> Result<i64> {
    let sql = format!("SELECT id - 1 FROM {table} WHERE time >= ? ORDER BY time LIMIT 1");
    Ok(connection.query_row(&sql, [cutoff], |row| row.get(0)).optional()?.unwrap_or(i64::MAX))
}

/// The time of the first reading from `midnight` on.
fn first_reading(connection: &Connection, midnight: i64) -> Result<Option<i64>> {
    let row = "SELECT min(time) FROM reading WHERE time >= ?";
    let packed = "SELECT min(first_time) FROM span INDEXED BY span_by_time WHERE kind = 0 AND first_time >= ? AND stage > 0";
    Ok(least([number(connection, row, midnight)?, number(connection, packed, midnight)?]))
}

impl Expired {
    /// Deletes some rows of `table` from before `cutoff`, up to number `last` but none after `sent`.
    fn rows(
        &mut self,
        connection: &Connection,
        table: &str,
        cutoff: i64,
        last: i64,
        sent: i64,
    ) -> Result {
        let old = format!(
            "SELECT id FROM {table} INDEXED BY {table}_by_time
            WHERE time >= ?1 AND time < ?2 AND +id > ?3 AND +id <= ?4 LIMIT ?5"
        );
        let sql = format!("DELETE FROM {table} WHERE id IN ({old})");
        let (mut select, mut delete) = (connection.prepare(&old)?, connection.prepare(&sql)?);
        let mut has_deleted = false;
        for Range { start, end } in between_batches(connection, MINUTE, cutoff)? {
            self.is_held |= sent < last && select.exists([start, end, sent, last, 1])?;
            // Looking is far cheaper than deleting nothing, and most stretches are empty.
            let values = [start, end, i64::MIN, last.min(sent), STEP as i64];
            if !has_deleted && select.exists(values)? {
                has_deleted = delete.execute(values)? > 0;
            }
        }
        self.has_more |= has_deleted;
        Ok(())
    }

    fn readings(&mut self, connection: &Connection, cutoff: i64, sent: i64) -> Result {
        let clauses =
            "WHERE kind = 0 AND first_time > ?1 - 86400000 AND last_time >= ?1 AND +stage = 2
            ORDER BY first_time LIMIT 1";
        let kept = Span::select(connection, clauses, [cutoff])?.pop();
        let last = last_before(connection, "reading", cutoff)?.min(rolled(connection)?);
        let last = kept.map_or(last, |span| last.min(span.last_reading));
        self.rows(connection, "reading", cutoff, last, sent)?;
        let clauses = "WHERE kind = 0 AND first_time >= ?1 AND first_time < ?2 AND last_time < ?2
            AND +stage = 2 AND +last_reading > ?3 AND +last_reading <= ?4 LIMIT 1";
        let mut found = Vec::new();
        for Range { start, end } in between_batches(connection, MINUTE, cutoff)? {
            if found.is_empty() {
                found = Span::select(connection, clauses, [start, end, i64::MIN, last.min(sent)])?;
            }
            self.is_held |= sent < last
                && !Span::select(connection, clauses, [start, end, sent, last])?.is_empty();
        }
        self.span(connection, found)
    }

    fn rollups(&mut self, connection: &Connection, cutoff: i64) -> Result {
        let mut has_more = false;
        for Range { start, end } in between_batches(connection, DAY, cutoff)? {
            // Summaries are read from the roll-ups, so those of readings that remain must remain.
            let end = first_reading(connection, start)?.map_or(end, |first| first.min(end));
            for level in LEVELS {
                let starts = start / MINUTE..end.div_euclid(MINUTE) - level + 1;
                has_more |= cell::delete(connection, level, starts, STEP)?;
            }
            let clauses =
                "WHERE kind = 1 AND first_time >= ?1 AND first_time < ?2 AND last_time < ?2
                AND +stage = 2 LIMIT 1";
            let found = Span::select(connection, clauses, [start, end])?;
            has_more |= !found.is_empty();
            self.span(connection, found)?;
            if has_more {
                break;
            }
        }
        self.has_more |= has_more;
        Ok(())
    }

    fn span(&mut self, connection: &Connection, found: Vec<Span>) -> Result {
        for span in found {
            let transaction = connection.unchecked_transaction()?;
            span.delete(&transaction)?;
            transaction.commit()?;
            self.has_more = true;
        }
        Ok(())
    }
}

impl Store {
    /// Deletes some rows, but none after `sent`.
    pub fn expire(&mut self, retention: &Retention, sent: Position, now: i64) -> Result<Expired> {
        let connection = &self.connection;
        let ages = Ages { connection, now, period: retention.period, with_events: false };
        let mut expired = Expired::default();
        if let Some(cutoff) = ages.cutoff(retention.raw)? {
            expired.readings(connection, cutoff, sent.reading)?;
        }
        if let Some(cutoff) = ages.cutoff(retention.rollups)? {
            expired.rollups(connection, cutoff)?;
        }
        if let Some(cutoff) = (Ages { with_events: true, ..ages }).cutoff(retention.events)? {
            let last = last_before(connection, "event", cutoff)?;
            expired.rows(connection, "event", cutoff, last, sent.event)?;
        }
        Ok(expired)
    }
}
