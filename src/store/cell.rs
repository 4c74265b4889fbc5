//! A row of the table `rollup`: the summary of one series over one cell of time.

use std::collections::BTreeMap;
use std::ops::Range;

use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::item::Item;
use super::summary::{End, Ends};
use super::{MINUTE, Result, Summary};

/// The sizes, in minutes. Each divides the next, so any range is a few cells of each.
pub const LEVELS: [i64; 6] = [1, 5, 15, 60, 240, 1440];

/// For [`read`]: the cells of a size and a start, from one series to another.
pub const SELECT: &str =
    "SELECT start, series, good, bad, min, max, sum, first_at, first, last_at, last, carried
    FROM rollup WHERE minutes = ? AND start = ? AND series BETWEEN ? AND ?";
/// The same for [`read_figures`].
pub const SELECT_FIGURES: &str = "SELECT start, series, good, bad, min, max, sum
    FROM rollup WHERE minutes = ? AND start = ? AND series BETWEEN ? AND ?";

/// By start, in minutes, and series.
pub type Cells = BTreeMap<(i64, i64), Summary>;

/// The start, the series, and all but the first and the last value.
pub fn read_figures(row: &Row) -> Result<((i64, i64), Summary)> {
    let figure =
        |column: usize, usual| row.get(column).map(|held: Option<f64>| held.unwrap_or(usual));
    let summary = Summary {
        good: row.get(2)?,
        bad: row.get(3)?,
        min: figure(4, f64::INFINITY)?,
        max: figure(5, f64::NEG_INFINITY)?,
        sum: figure(6, f64::NAN)?,
        ends: None,
    };
    Ok(((row.get(0)?, row.get(1)?), summary))
}

pub fn read(row: &Row) -> Result<((i64, i64), Summary)> {
    let ((start, series), summary) = read_figures(row)?;
    let end = |column: usize| {
        let time = start.checked_mul(MINUTE)?.checked_add(row.get(column).ok()?)?;
        let value = Item::parse(row.get_ref(column + 1).ok()?.as_str().ok()?).keep()?;
        Some(End { time, value })
    };
    let carried = match row.get_ref(11)? {
        ValueRef::Integer(whole) => Some(whole.into()),
        other => other.as_str().ok().and_then(|text| text.parse().ok()),
    };
    let ends = end(7).zip(end(9)).map(|(first, last)| Box::new(Ends { first, last, carried }));
    Ok(((start, series), Summary { ends, ..summary }))
}

/// Whole numbers take fewer bytes as integers.
fn compact(number: f64) -> Value {
    match number {
        _ if !number.is_finite() => Value::Null,
        _ if number.fract() == 0.0 && number.abs() < 1e15 => Value::Integer(number as i64),
        _ => Value::Real(number),
    }
}

pub fn get(connection: &Connection, level: i64, (start, series): (i64, i64)) -> Result<Summary> {
    let mut select = connection.prepare_cached(SELECT)?;
    let found = select.query_row([level, start, series, series], read).optional()?;
    Ok(found.map(|(_, summary)| summary).unwrap_or_default())
}

/// An empty summary removes the cell.
pub fn set(
    connection: &Connection,
    level: i64,
    (start, series): (i64, i64),
    cell: &Summary,
) -> Result {
    if cell.is_empty() {
        let sql = "DELETE FROM rollup WHERE minutes = ? AND start = ? AND series = ?";
        return connection.prepare_cached(sql)?.execute([level, start, series]).map(drop);
    }
    let [min, max, sum] = [cell.min, cell.max, cell.sum].map(compact);
    let ends = cell.ends.as_deref();
    let [(first_at, first), (last_at, last)] =
        [ends.map(|ends| &ends.first), ends.map(|ends| &ends.last)]
            .map(|end| end.map(|end| (end.time - start * MINUTE, end.value.item().json())).unzip());
    let carried = ends.and_then(|ends| ends.carried).map(|carried| match carried {
        _ if carried.is_zero() => Value::Integer(0),
        other => Value::Text(other.to_string()),
    });
    let sql = "REPLACE INTO rollup VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let Summary { good, bad, .. } = cell;
    let values = params![
        level, start, series, good, bad, min, max, sum, first_at, first, last_at, last, carried
    ];
    connection.prepare_cached(sql)?.execute(values).map(drop)
}

/// Adds the summaries of `minutes` to the cells of every size.
pub fn add(connection: &Connection, minutes: &Cells) -> Result {
    for level in LEVELS {
        let mut cells = Cells::new();
        for ((minute, series), summary) in minutes {
            cells.entry((minute - minute.rem_euclid(level), *series)).or_default().merge(summary);
        }
        for (key, more) in cells {
            let mut cell = get(connection, level, key)?;
            cell.merge(&more);
            set(connection, level, key, &cell)?;
        }
    }
    Ok(())
}

/// Sets the cells of `minutes`, and makes the larger cells that hold them anew.
pub fn replace(connection: &Connection, minutes: &Cells) -> Result {
    for (key, cell) in minutes {
        set(connection, 1, *key, cell)?;
    }
    let mut changed = Vec::from_iter(minutes.keys().copied());
    for &[finer, level] in LEVELS.array_windows() {
        for (start, _) in &mut changed {
            *start -= start.rem_euclid(level);
        }
        changed.sort_unstable();
        changed.dedup();
        for &(start, series) in &changed {
            let mut cell = Summary::default();
            for part in (start..start + level).step_by(finer as usize) {
                cell.merge(&get(connection, finer, (part, series))?);
            }
            set(connection, level, (start, series), &cell)?;
        }
    }
    Ok(())
}

/// Deletes the first cells that start in `starts`, and tells whether there may be more. It takes about
/// `limit` of them, and always all of one start.
pub fn delete(
    connection: &Connection,
    level: i64,
    starts: Range<i64>,
    limit: usize,
) -> Result<bool> {
    // With `(minutes, start, series) IN (…)`, SQLite would go through every cell of the level.
    let sql = "SELECT start + 1 FROM rollup WHERE minutes = ? AND start >= ? AND start < ? ORDER BY start LIMIT 1 OFFSET ?";
    let values = [level, starts.start, starts.end, limit as i64];
    let end: Option<i64> =
        connection.prepare_cached(sql)?.query_row(values, |row| row.get(0)).optional()?;
    let sql = "DELETE FROM rollup WHERE minutes = ? AND start >= ? AND start < ?";
    connection.prepare_cached(sql)?.execute([level, starts.start, end.unwrap_or(starts.end)])?;
    Ok(end.is_some())
}
