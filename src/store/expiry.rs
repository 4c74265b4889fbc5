//! Deletes what the site file no longer wants kept.
//!
//! Age counts only time in which something was recorded. So neither a clock that jumps years ahead
//! nor a long stop makes good history look old.

use std::time::Duration;

use rusqlite::OptionalExtension;

use super::rollup::{LEVELS, MINUTE, rolled};
use super::{Position, Result, Store};

/// Rows in one deletion.
const STEP: usize = 5000;
/// A pause in the recording counts as age up to this length, or a hundredth of the time to keep.
const LONGEST_PAUSE: i64 = 3_600_000;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Retention {
    pub raw: Option<Duration>,
    pub rollups: Option<Duration>,
    pub events: Option<Duration>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Expired {
    pub has_more: bool,
    /// Something is old enough, and is kept because it has not been sent.
    pub is_held: bool,
}

impl Store {
    /// The time before which things are older than `keep`. `latest_before` finds the last record.
    fn cutoff(&self, now: i64, keep: Duration, latest_before: &str) -> Result<Option<i64>> {
        let mut time = now;
        let mut left = keep.as_millis() as i64;
        let stride = (left / 100).max(LONGEST_PAUSE);
        while left > 0 {
            let latest: Option<i64> = self
                .connection
                .prepare_cached(latest_before)?
                .query_row([time], |row| row.get(0))?;
            let Some(latest) = latest else { return Ok(None) };
            let step = stride.min(left);
            time = if latest < time - stride { latest } else { time } - step;
            left -= step;
        }
        Ok(Some(time))
    }

    /// Deletes some rows, but none after `sent`.
    pub fn expire(&mut self, retention: &Retention, sent: Position, now: i64) -> Result<Expired> {
        const READING: &str = "SELECT max(time) FROM reading WHERE time < ?";
        const ROLLUP: &str =
            "SELECT max(start) * 60000 FROM rollup WHERE minutes = 1 AND start < ? / 60000";
        let mut expired = Expired::default();
        let cutoff =
            |keep: Option<Duration>, sql| keep.map_or(Ok(None), |keep| self.cutoff(now, keep, sql));
        if let Some(cutoff) = cutoff(retention.raw, READING)? {
            self.expire_rows(
                "reading",
                cutoff,
                rolled(&self.connection)?,
                sent.reading,
                &mut expired,
            )?;
        }
        if let Some(cutoff) = cutoff(retention.events, ROLLUP)? {
            self.expire_rows("event", cutoff, i64::MAX, sent.event, &mut expired)?;
        }
        if let Some(cutoff) = cutoff(retention.rollups, ROLLUP)? {
            // Summaries are read from the roll-ups, so those of readings that remain must remain.
            let oldest: Option<i64> =
                self.connection.query_row("SELECT min(time) FROM reading", [], |row| row.get(0))?;
            let cutoff = cutoff.min(oldest.unwrap_or(i64::MAX)).div_euclid(MINUTE);
            for level in LEVELS {
                let sql = "DELETE FROM rollup WHERE (minutes, start, series) IN
                    (SELECT minutes, start, series FROM rollup WHERE minutes = ?1 AND start <= ?2 - ?1 LIMIT ?3)";
                expired.has_more |=
                    self.connection.execute(sql, [level, cutoff, STEP as i64])? == STEP;
            }
        }
        Ok(expired)
    }

    fn expire_rows(
        &self,
        table: &str,
        cutoff: i64,
        last: i64,
        sent: i64,
        expired: &mut Expired,
    ) -> Result {
        // A row with a wrong, early time stays as long as those that were recorded before it.
        let sql = format!("SELECT id - 1 FROM {table} WHERE time >= ? ORDER BY time LIMIT 1");
        let before: Option<i64> =
            self.connection.query_row(&sql, [cutoff], |row| row.get(0)).optional()?;
        let last = last.min(before.unwrap_or(i64::MAX));
        let old = format!(
            "SELECT id FROM {table} WHERE +time < ?1 AND id > ?2 AND id <= ?3 LIMIT {STEP}"
        );
        let sql = format!("DELETE FROM {table} WHERE id IN ({old})");
        expired.has_more |= self.connection.execute(&sql, [cutoff, 0, last.min(sent)])? == STEP;
        expired.is_held |= self.connection.prepare(&old)?.exists([cutoff, sent, last])?;
        Ok(())
    }
}
