//! Writes to the database.

use std::collections::HashMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, Params, TransactionBehavior, params};

use super::{Batch, Result, Shape, open};

pub struct Store {
    pub(super) connection: Connection,
    layouts: HashMap<Arc<Shape>, i64>,
    _lock: File,
}

impl Store {
    pub fn open(path: &Path) -> std::result::Result<Self, String> {
        let (connection, _lock) = open::for_writing(path)?;
        Ok(Self { connection, layouts: HashMap::new(), _lock })
    }

    pub fn memos(&self) -> Result<HashMap<String, String>> {
        self.connection
            .prepare("SELECT key, value FROM memo")?
            .query_map([], |row| row.try_into())?
            .collect()
    }

    /// Writes all of `batch`, or nothing.
    pub fn commit(&mut self, batch: &Batch) -> Result {
        // Layouts that are rolled back must be forgotten too.
        let mut layouts = std::mem::take(&mut self.layouts);
        let transaction =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let mut insert = transaction.prepare_cached(
            "INSERT INTO reading (time, layout, data, failure) VALUES (?, ?, ?, ?)",
        )?;
        for reading in &batch.readings {
            let layout = match layouts.get(&reading.shape) {
                Some(layout) => *layout,
                None => *layouts
                    .entry(reading.shape.clone())
                    .or_insert(layout(&transaction, &reading.shape)?),
            };
            let failure = reading.data.as_ref().err();
            let failure =
                failure.map(|text| id_of(&transaction, "failure", "text", [text])).transpose()?;
            insert.execute(params![reading.time, layout, reading.data.as_ref().ok(), failure])?;
        }
        drop(insert);
        for event in &batch.events {
            transaction
                .prepare_cached(
                    "INSERT INTO event (time, kind, subject, message, data) VALUES (?, ?, ?, ?, ?)",
                )?
                .execute(params![
                    event.time,
                    event.kind,
                    event.subject,
                    event.message,
                    event.data
                ])?;
        }
        for (key, value) in &batch.memos {
            set_memo(&transaction, key, value.as_deref())?;
        }
        transaction.commit()?;
        self.layouts = layouts;
        Ok(())
    }
}

/// The id of the row of `table` whose `columns` hold `values`. It is added if there is none.
fn id_of(
    connection: &Connection,
    table: &str,
    columns: &str,
    values: impl Params + Copy,
) -> Result<i64> {
    let marks = vec!["?"; columns.split(',').count()].join(", ");
    let select = format!("SELECT id FROM {table} WHERE ({columns}) = ({marks})");
    match connection.prepare_cached(&select)?.query_row(values, |row| row.get(0)).optional()? {
        Some(id) => Ok(id),
        None => connection
            .prepare_cached(&format!("INSERT INTO {table} ({columns}) VALUES ({marks})"))?
            .insert(values),
    }
}

fn layout(connection: &Connection, shape: &Shape) -> Result<i64> {
    let series = shape.series.iter().map(|series| {
        id_of(
            connection,
            "series",
            "point, unit, kind",
            [&*series.point, &*series.unit, series.kind.name()],
        )
    });
    let series = series.collect::<Result<Vec<_>>>()?;
    let list = format!("{series:?}");
    let layout = id_of(connection, "layout", "device_id, series", (shape.device_id, &list))?;
    for (series, place) in series.iter().zip(0..) {
        connection
            .prepare_cached("INSERT OR IGNORE INTO slot VALUES (?, ?, ?)")?
            .execute([*series, layout, place])?;
    }
    Ok(layout)
}

pub(super) fn set_memo(connection: &Connection, key: &str, value: Option<&str>) -> Result {
    match value {
        Some(value) => {
            connection.prepare_cached("REPLACE INTO memo VALUES (?, ?)")?.execute([key, value])
        }
        None => connection.prepare_cached("DELETE FROM memo WHERE key = ?")?.execute([key]),
    }
    .map(drop)
}
