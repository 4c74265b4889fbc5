//! Writes to the database.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, Params, Transaction, TransactionBehavior, params};

use super::encoding::{Layout, Reading};
use super::{OpenError, Result, SavedState, StateChange, open};
use crate::model::LoggedEvent;

pub struct Store {
    pub(super) connection: Connection,
    /// As it was when the database was opened.
    pub(super) saved: SavedState,
    layouts: HashMap<Arc<Layout>, i64>,
    _lock: File,
}

/// What one commit writes.
#[derive(Debug, Default)]
pub struct Pending {
    pub readings: VecDeque<Reading>,
    pub events: VecDeque<LoggedEvent>,
    pub(super) state: BTreeMap<String, Option<String>>,
}

impl Pending {
    pub fn save(&mut self, change: StateChange) {
        let (key, text) = change.encode();
        self.state.insert(key, text);
    }

    pub fn is_empty(&self) -> bool {
        self.readings.is_empty() && self.events.is_empty() && self.state.is_empty()
    }

    pub fn sample_count(&self) -> u64 {
        self.readings.iter().map(|reading| reading.layout.series.len() as u64).sum()
    }
}

impl Store {
    pub fn open(path: &Path) -> std::result::Result<Self, OpenError> {
        let (connection, _lock) = open::for_writing(path)?;
        let saved = saved_state(&connection)
            .map_err(|error| OpenError::Unreadable { path: path.to_owned(), error })?;
        Ok(Self { connection, saved, layouts: HashMap::new(), _lock })
    }

    pub(super) fn begin(&mut self) -> Result<Transaction<'_>> {
        self.connection.transaction_with_behavior(TransactionBehavior::Immediate)
    }

    /// Writes all that is `pending`, or nothing.
    pub fn commit(&mut self, pending: &Pending) -> Result {
        // Layouts that are rolled back must be forgotten too.
        let mut layouts = std::mem::take(&mut self.layouts);
        let transaction = self.begin()?;
        let mut insert = transaction.prepare_cached(
            "INSERT INTO reading (time, layout, data, failure) VALUES (?, ?, ?, ?)",
        )?;
        for reading in &pending.readings {
            let layout = match layouts.get(&reading.layout) {
                Some(layout) => *layout,
                None => *layouts
                    .entry(reading.layout.clone())
                    .or_insert(layout_id(&transaction, &reading.layout)?),
            };
            let failure = reading.data.as_ref().err();
            let failure =
                failure.map(|text| id_of(&transaction, "failure", "text", [text])).transpose()?;
            insert.execute(params![reading.time, layout, reading.data.as_ref().ok(), failure])?;
        }
        drop(insert);
        for event in &pending.events {
            transaction
                .prepare_cached(
                    "INSERT INTO event (time, kind, subject, message, data) VALUES (?, ?, ?, ?, ?)",
                )?
                .execute(params![
                    event.time.millis(),
                    event.details.kind,
                    event.subject,
                    event.message,
                    event.details.data.get()
                ])?;
        }
        for (key, value) in &pending.state {
            set_state(&transaction, key, value.as_deref())?;
        }
        transaction.commit()?;
        self.layouts = layouts;
        Ok(())
    }
}

fn saved_state(connection: &Connection) -> Result<SavedState> {
    let mut saved = SavedState::default();
    let mut select = connection.prepare("SELECT key, value FROM memo")?;
    for row in select.query_map([], |row| <(String, String)>::try_from(row))? {
        let (key, text) = row?;
        saved.decode(&key, text);
    }
    Ok(saved)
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

fn layout_id(connection: &Connection, layout: &Layout) -> Result<i64> {
    let series = layout.series.iter().map(|series| {
        id_of(
            connection,
            "series",
            "point, unit, kind",
            [&*series.point, &*series.unit, series.kind.into()],
        )
    });
    let series = series.collect::<Result<Vec<_>>>()?;
    let list = format!("{series:?}");
    let id = id_of(connection, "layout", "device_id, series", (layout.device_id, &list))?;
    for (series, place) in series.iter().zip(0..) {
        connection
            .prepare_cached("INSERT OR IGNORE INTO slot VALUES (?, ?, ?)")?
            .execute([*series, id, place])?;
    }
    Ok(id)
}

pub(super) fn set_state(connection: &Connection, key: &str, value: Option<&str>) -> Result {
    match value {
        Some(value) => {
            connection.prepare_cached("REPLACE INTO memo VALUES (?, ?)")?.execute([key, value])
        }
        None => connection.prepare_cached("DELETE FROM memo WHERE key = ?")?.execute([key]),
    }
    .map(drop)
}
