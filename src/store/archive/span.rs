//! A row of the table `span`: a stretch of the archive, within one UTC day.

use std::ops::Range;

use rusqlite::{Connection, Params, Row, params};

use crate::store::{DAY, MINUTE, Result, damage};

const SELECT: &str =
    "SELECT id, kind, stage, first_time, last_time, first_reading, last_reading, minutes FROM span";

#[derive(Debug, Clone, Copy, PartialEq, strum::FromRepr)]
#[repr(i64)]
pub enum SpanKind {
    Readings = 0,
    /// It covers its whole day.
    Rollups = 1,
}

/// Each step of packing is a short transaction, and a crash may come between any two.
#[derive(Debug, Clone, Copy, PartialEq, strum::FromRepr)]
#[repr(i64)]
pub enum Stage {
    /// Its packs are being written, and nobody reads them.
    Filling = 0,
    /// Its packs are whole, and the rows that they replace are being deleted.
    Clearing = 1,
    Done = 2,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Span {
    pub id: i64,
    pub kind: SpanKind,
    pub stage: Stage,
    pub first_time: i64,
    pub last_time: i64,
    pub first_reading: i64,
    pub last_reading: i64,
    /// For roll-ups, a bit for each minute of the day in which something was recorded.
    pub(super) minutes: Vec<u8>,
}

impl Span {
    fn read(row: &Row) -> Result<Self> {
        let unknown = || damage("a span of the archive is damaged");
        Ok(Self {
            id: row.get(0)?,
            kind: SpanKind::from_repr(row.get(1)?).ok_or_else(unknown)?,
            stage: Stage::from_repr(row.get(2)?).ok_or_else(unknown)?,
            first_time: row.get(3)?,
            last_time: row.get(4)?,
            first_reading: row.get(5)?,
            last_reading: row.get(6)?,
            minutes: row.get(7)?,
        })
    }

    pub fn select(
        connection: &Connection,
        clauses: &str,
        values: impl Params,
    ) -> Result<Vec<Self>> {
        connection
            .prepare_cached(&format!("{SELECT} {clauses}"))?
            .query_map(values, Self::read)?
            .collect()
    }

    /// The first `limit` that can be read and that reach into `range`, by time.
    pub fn within(
        connection: &Connection,
        kind: SpanKind,
        range: Range<i64>,
        limit: u32,
    ) -> Result<Vec<Self>> {
        let clauses =
            "INDEXED BY span_by_time WHERE kind = ?1 AND first_time > ?2 AND first_time < ?4
            AND last_time >= ?3 AND stage > 0 ORDER BY first_time LIMIT ?5";
        let day_before = range.start.saturating_sub(DAY);
        Self::select(
            connection,
            clauses,
            params![kind as i64, day_before, range.start, range.end, limit],
        )
    }

    /// There is never more than one.
    pub fn unfinished(connection: &Connection) -> Result<Option<Self>> {
        Ok(Self::select(connection, "WHERE stage < 2 LIMIT 1", [])?.pop())
    }

    pub(super) fn create(
        connection: &Connection,
        kind: SpanKind,
        times: Range<i64>,
    ) -> Result<Self> {
        let sql = "INSERT INTO span VALUES (NULL, ?, 0, ?, ?, 0, 0, x'') RETURNING *";
        connection.query_row(sql, [kind as i64, times.start, times.end - 1], Self::read)
    }

    pub(super) fn save(&self, connection: &Connection) -> Result {
        let sql = "UPDATE span SET stage = ?, first_time = ?, last_time = ?, first_reading = ?,
            last_reading = ?, minutes = ? WHERE id = ?";
        let Self { id, stage, first_time, last_time, first_reading, last_reading, minutes, .. } =
            self;
        let values =
            params![*stage as i64, first_time, last_time, first_reading, last_reading, minutes, id];
        connection.execute(sql, values).map(drop)
    }

    pub fn delete(&self, connection: &Connection) -> Result {
        connection.execute("DELETE FROM pack WHERE span = ?", [self.id])?;
        connection.execute("DELETE FROM span WHERE id = ?", [self.id]).map(drop)
    }

    pub fn day_of_rollups(&self) -> Option<Range<i64>> {
        (self.kind == SpanKind::Rollups).then(|| self.first_time..self.last_time + 1)
    }

    pub(super) fn add_minute(&mut self, minute: i64) {
        let bit = minute.rem_euclid(DAY / MINUTE) as usize;
        self.minutes.resize((DAY / MINUTE / 8) as usize, 0);
        self.minutes[bit / 8] |= 1 << (bit % 8);
    }

    /// The minutes since 1970 that have roll-ups here.
    pub fn minutes(&self) -> impl DoubleEndedIterator<Item = i64> {
        let bits =
            (0..self.minutes.len() * 8).filter(|bit| self.minutes[bit / 8] & 1 << (bit % 8) != 0);
        bits.map(|bit| self.first_time.div_euclid(MINUTE) + bit as i64)
    }
}
