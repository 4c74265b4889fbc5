//! Minimum, mean and maximum at several sizes, made from readings that are already stored.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

use rusqlite::types::Value;
use rusqlite::{Connection, TransactionBehavior, params};

use super::commit::set_state;
use super::encoding::Item;
use super::reader::data_of;
use super::{Result, Store};
use crate::model::Quality;

/// The sizes, in minutes. Each divides the next, so any range is a few cells of each.
pub(super) const LEVELS: [i64; 6] = [1, 5, 15, 60, 240, 1440];
pub(super) const MINUTE: i64 = 60_000;
/// Readings in one transaction.
const STEP: i64 = 20_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Summary {
    pub good: i64,
    /// Samples that were missing or failed.
    pub bad: i64,
    pub(super) min: f64,
    pub(super) max: f64,
    pub(super) sum: f64,
}

impl Default for Summary {
    fn default() -> Self {
        Self { good: 0, bad: 0, min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0 }
    }
}

impl Summary {
    pub(super) fn add(&mut self, item: Item) {
        match (item.quality(), item.number()) {
            (_, Some(number)) => {
                self.merge(&Self { good: 1, bad: 0, min: number, max: number, sum: number })
            }
            (Quality::Good, None) => self.good += 1,
            _ => self.bad += 1,
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.good += other.good;
        self.bad += other.bad;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.sum += other.sum;
    }

    pub fn is_empty(&self) -> bool {
        self.good + self.bad == 0
    }

    /// The minimum, the mean and the maximum, if there was any number.
    pub fn figures(&self) -> Option<[f64; 3]> {
        let mean = self.sum / self.good as f64;
        // The last digits of a sum are only the float's noise.
        let mean = format!("{mean:.11e}").parse().unwrap_or(mean);
        (self.min <= self.max).then(|| [self.min, mean.max(self.min).min(self.max), self.max])
    }
}

/// The last reading that the roll-ups hold.
pub(super) fn rolled(connection: &Connection) -> Result<i64> {
    let sql = "SELECT coalesce((SELECT CAST(value AS INTEGER) FROM memo WHERE key = 'rolled'), 0)";
    connection.prepare_cached(sql)?.query_row([], |row| row.get(0))
}

/// Whole numbers take fewer bytes as integers.
fn compact(number: f64) -> Value {
    match number {
        _ if !number.is_finite() => Value::Null,
        _ if number.fract() == 0.0 && number.abs() < 1e15 => Value::Integer(number as i64),
        _ => Value::Real(number),
    }
}

impl Store {
    /// Adds some of the readings that the roll-ups lack, and tells whether more are left.
    pub fn roll_up(&mut self) -> Result<bool> {
        let transaction =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let mut last = rolled(&transaction)?;
        let mut count = 0;
        let mut layouts: HashMap<i64, Vec<i64>> = HashMap::new();
        let mut minutes: HashMap<(i64, i64), Vec<Summary>> = HashMap::new();
        let mut select = transaction.prepare_cached(
            "SELECT id, time, layout, data, '' FROM reading WHERE id > ? ORDER BY id LIMIT ?",
        )?;
        let mut rows = select.query([last, STEP])?;
        while let Some(row) = rows.next()? {
            let time: i64 = row.get(1)?;
            let layout: i64 = row.get(2)?;
            if let Entry::Vacant(place) = layouts.entry(layout) {
                let list: String = transaction.query_row(
                    "SELECT series FROM layout WHERE id = ?",
                    [layout],
                    |row| row.get(0),
                )?;
                place.insert(serde_json::from_str(&list).unwrap_or_default());
            }
            let size = layouts[&layout].len();
            let cells = minutes
                .entry((time.div_euclid(MINUTE), layout))
                .or_insert_with(|| vec![Summary::default(); size]);
            for (cell, item) in cells.iter_mut().zip(Item::all(data_of(row)?, size)) {
                cell.add(item);
            }
            last = row.get(0)?;
            count += 1;
        }
        drop(rows);
        drop(select);
        for level in LEVELS {
            let mut cells: BTreeMap<(i64, i64), Summary> = BTreeMap::new();
            for ((minute, layout), summaries) in &minutes {
                for (series, summary) in layouts[layout].iter().zip(summaries) {
                    cells
                        .entry((minute - minute.rem_euclid(level), *series))
                        .or_default()
                        .merge(summary);
                }
            }
            add_cells(&transaction, level, &cells)?;
        }
        if count > 0 {
            set_state(&transaction, "rolled", Some(&last.to_string()))?;
        }
        transaction.commit()?;
        Ok(count == STEP)
    }
}

fn add_cells(connection: &Connection, level: i64, cells: &BTreeMap<(i64, i64), Summary>) -> Result {
    let mut upsert = connection.prepare_cached(
        "INSERT INTO rollup VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) ON CONFLICT DO UPDATE SET
            good = good + ?4, bad = bad + ?5, sum = sum + ?8,
            min = coalesce(min(min, ?6), min, ?6), max = coalesce(max(max, ?7), max, ?7)",
    )?;
    for ((start, series), cell) in cells {
        let [min, max, sum] = [cell.min, cell.max, cell.sum].map(compact);
        upsert.execute(params![level, start, series, cell.good, cell.bad, min, max, sum])?;
    }
    Ok(())
}
