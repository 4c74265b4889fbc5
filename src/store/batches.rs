//! The rows of batches and of the remarks on them. The store does not look into their records.

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, params};

use super::files::Lock;
use super::{CareError, OpenError, Reader, Result, open};

/// Enough to find a batch. Both of its ends are within it.
#[derive(Debug, Clone)]
pub struct BatchEntry {
    pub id: i64,
    pub number: String,
    pub times: [i64; 2],
}

#[derive(Debug, Clone)]
pub struct BatchRow {
    pub number: String,
    pub times: [i64; 2],
    pub record: String,
    pub digests: String,
    pub signature: String,
}

#[derive(Debug, Clone)]
pub struct RemarkRow {
    pub batch: String,
    pub time: i64,
    pub record: String,
    pub signature: String,
}

/// Adds batches and remarks, also while another connection records.
pub struct Ledger(Connection);

/// While it lasts, nothing records into the database or deletes from it.
pub struct Standstill(#[allow(dead_code, reason = "only its end matters")] Lock);

impl Standstill {
    /// `None` while a site runs.
    pub fn of(database: &Path) -> std::result::Result<Option<Self>, OpenError> {
        match Lock::for_recording(database) {
            Err(OpenError::InUse { .. }) => Ok(None),
            other => other.map(|lock| Some(Self(lock))),
        }
    }

    /// Brings the database to the newest schema.
    pub fn upgrade(&self, database: &Path) -> std::result::Result<(), OpenError> {
        open::for_writing(database).map(drop)
    }
}

impl Ledger {
    pub fn open(database: &Path) -> std::result::Result<Self, CareError> {
        let connection = open::beside_recorder(database)?;
        let connection =
            connection.ok_or_else(|| CareError::OlderRecording(database.to_owned()))?;
        connection.busy_timeout(Duration::from_secs(20))?;
        connection.execute_batch("PRAGMA synchronous = FULL")?;
        Ok(Self(connection))
    }

    pub fn add_batch(&self, row: &BatchRow) -> Result {
        add_batch(&self.0, row)
    }

    pub fn add_remark(&self, row: &RemarkRow) -> Result {
        add_remark(&self.0, row)
    }
}

/// One that is there already stays as it is.
pub(super) fn add_batch(connection: &Connection, row: &BatchRow) -> Result {
    let BatchRow { number, times: [first, last], record, digests, signature } = row;
    let sql = "INSERT OR IGNORE INTO batch VALUES (NULL, ?, ?, ?, ?, ?, ?)";
    connection.execute(sql, params![first, last, number, record, digests, signature]).map(drop)
}

pub(super) fn add_remark(connection: &Connection, row: &RemarkRow) -> Result {
    let sql = "INSERT INTO remark SELECT NULL, ?1, ?2, ?3, ?4
        WHERE NOT EXISTS (SELECT 1 FROM remark WHERE batch = ?1 AND time = ?2 AND record = ?3)";
    connection.execute(sql, params![row.batch, row.time, row.record, row.signature]).map(drop)
}

/// The stretches before `end` that hold no batch, with their ends on multiples of `size`.
pub(super) fn between_batches(
    connection: &Connection,
    size: i64,
    end: i64,
) -> Result<Vec<Range<i64>>> {
    let sql = "SELECT CAST(first_time AS INTEGER), CAST(last_time AS INTEGER) FROM batch
        UNION ALL SELECT CAST(coalesce(value ->> '$.from', ?1) AS INTEGER), CAST(coalesce(value ->> '$.to', ?1) AS INTEGER)
            FROM memo WHERE key GLOB 'batch/*' AND json_valid(value)
        ORDER BY 1";
    let (mut free, mut start) = (Vec::new(), i64::MIN / 2);
    for row in
        connection.prepare_cached(sql)?.query_map([end], |row| <(i64, i64)>::try_from(row))?
    {
        let (first, last) = row?;
        free.push(start..end.min(first.saturating_sub(first.rem_euclid(size))));
        start = start.max(last.saturating_add(size - last.rem_euclid(size)));
    }
    free.push(start..end);
    free.retain(|stretch| !stretch.is_empty());
    Ok(free)
}

impl Reader {
    /// The last to start comes first.
    pub fn batches(&self) -> Result<Vec<BatchEntry>> {
        let _snapshot = self.snapshot()?;
        let sql = "SELECT id, CAST(number AS TEXT), CAST(first_time AS INTEGER), CAST(last_time AS INTEGER) FROM batch";
        let entry = |row: &rusqlite::Row| {
            let (id, number, first, last) = row.try_into()?;
            Ok(BatchEntry { id, number, times: [first, last] })
        };
        let mut all = self
            .connection
            .prepare_cached(sql)?
            .query_map([], entry)?
            .collect::<Result<Vec<_>>>()?;
        all.sort_by_key(|one| std::cmp::Reverse((one.times[0], one.id)));
        Ok(all)
    }

    pub fn batch(&self, entry: &BatchEntry) -> Result<BatchRow> {
        let sql = "SELECT CAST(record AS TEXT), CAST(digests AS TEXT), CAST(signature AS TEXT) FROM batch WHERE id = ?";
        let (record, digests, signature) =
            self.connection.prepare_cached(sql)?.query_row([entry.id], |row| row.try_into())?;
        Ok(BatchRow {
            number: entry.number.clone(),
            times: entry.times,
            record,
            digests,
            signature,
        })
    }

    /// In the order in which they were added.
    pub fn remarks(&self, batch: &str) -> Result<Vec<RemarkRow>> {
        let sql = "SELECT CAST(time AS INTEGER), CAST(record AS TEXT), CAST(signature AS TEXT) FROM remark
            WHERE batch = ? ORDER BY id";
        let remark = |row: &rusqlite::Row| {
            let (time, record, signature) = row.try_into()?;
            Ok(RemarkRow { batch: batch.to_owned(), time, record, signature })
        };
        self.connection.prepare_cached(sql)?.query_map([batch], remark)?.collect()
    }

    /// What is saved of those that are not sealed yet.
    pub fn open_batches(&self) -> Result<Vec<String>> {
        let sql = "SELECT value FROM memo WHERE key GLOB 'batch/*'";
        self.connection.prepare_cached(sql)?.query_map([], |row| row.get(0))?.collect()
    }
}
