//! Writes to the database.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, Params, Transaction, TransactionBehavior, params};

use super::encoding::{Layout, Reading, Series};
use super::files::{self, Lock};
use super::retime::{self, Steps, Table, Unsettled};
use super::{OpenError, Position, Result, SavedState, StateChange, open, reader};
use crate::model::{LoggedEvent, Time};

pub struct Store {
    pub(super) connection: Connection,
    /// As it was when the database was opened.
    pub(super) saved: SavedState,
    layouts: HashMap<Arc<Layout>, i64>,
    unsettled: Unsettled,
    pub(super) path: PathBuf,
    /// How far it had got when it was opened.
    pub(super) end: Position,
    _lock: Option<Lock>,
}

/// What one commit writes.
#[derive(Debug, Default)]
pub struct Pending {
    pub readings: VecDeque<Reading>,
    pub events: VecDeque<(LoggedEvent, Steps)>,
    /// All that this run has recorded is to move onto the clock with these steps.
    pub(super) correction: Option<i64>,
    /// After that, none of it is ever to move again.
    pub(super) settles: bool,
    pub(super) state: BTreeMap<String, Option<String>>,
}

impl Pending {
    pub fn save(&mut self, change: StateChange) {
        let (key, text) = change.encode();
        self.state.insert(key, text);
    }

    pub(super) fn forget_cursors(&mut self) {
        self.state.retain(|key, _| !key.starts_with("cursor/"));
    }

    /// People wait for events, and a notice that was sent must not be sent again after a crash.
    pub(super) fn is_urgent(&self) -> bool {
        let first = self.state.range("notice/".to_owned()..).next();
        self.settles
            || !self.events.is_empty()
            || first.is_some_and(|(key, _)| key.starts_with("notice/"))
    }

    pub fn is_empty(&self) -> bool {
        self.readings.is_empty()
            && self.events.is_empty()
            && self.state.is_empty()
            && self.correction.is_none()
            && !self.settles
    }

    pub fn sample_count(&self) -> u64 {
        self.readings.iter().map(|reading| reading.layout.series.len() as u64).sum()
    }
}

impl Store {
    #[cfg_attr(not(test), allow(dead_code, reason = "the benchmark uses it"))]
    pub fn open(path: &Path) -> std::result::Result<Self, OpenError> {
        Self::open_under(path, Lock::for_recording(path)?)
    }

    pub(super) fn open_under(path: &Path, lock: Lock) -> std::result::Result<Self, OpenError> {
        Self::new(path, open::for_writing(path)?, Some(lock))
    }

    pub(super) fn new(
        path: &Path,
        connection: Connection,
        _lock: Option<Lock>,
    ) -> std::result::Result<Self, OpenError> {
        let found =
            saved_state(&connection).and_then(|saved| Ok((saved, reader::end(&connection)?)));
        let (saved, end) = found.map_err(|error| open::explain(path, error))?;
        Ok(Self {
            connection,
            saved,
            layouts: HashMap::new(),
            unsettled: Unsettled::default(),
            path: path.to_owned(),
            end,
            _lock,
        })
    }

    /// The databases that were set aside, and have not been salvaged into this one.
    pub(super) fn unsalvaged(&self) -> Result<Vec<PathBuf>> {
        let mut found = Vec::new();
        for file in files::set_aside_beside(&self.path) {
            if state(&self.connection, &salvage_key(&file))?.is_none() {
                found.push(file);
            }
        }
        Ok(found)
    }

    pub(super) fn has_archive(&self) -> Result<bool> {
        self.connection.prepare_cached("SELECT 1 FROM span")?.exists([])
    }

    pub(super) fn begin(&mut self) -> Result<Transaction<'_>> {
        self.connection.transaction_with_behavior(TransactionBehavior::Immediate)
    }

    /// Writes all that is `pending`, or nothing.
    pub fn commit(&mut self, pending: &Pending) -> Result {
        // Layouts that are rolled back must be forgotten too.
        let mut layouts = std::mem::take(&mut self.layouts);
        let mut unsettled = self.unsettled.clone();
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
            let failure = failure.map(|text| failure_id(&transaction, text)).transpose()?;
            let id = insert.insert(params![
                reading.time,
                layout,
                reading.data.as_ref().ok(),
                failure
            ])?;
            unsettled.add(Table::Reading, id, reading.steps);
        }
        drop(insert);
        for (event, steps) in &pending.events {
            let id = transaction
                .prepare_cached(
                    "INSERT INTO event (time, kind, subject, message, data) VALUES (?, ?, ?, ?, ?)",
                )?
                .insert(params![
                    event.time.millis(),
                    event.details.kind,
                    event.subject,
                    event.message,
                    event.details.data.get()
                ])?;
            unsettled.add(Table::Event, id, *steps);
        }
        if let Some(steps) = pending.correction {
            unsettled.correct(&transaction, steps)?;
        }
        for (key, value) in &pending.state {
            set_state(&transaction, key, value.as_deref())?;
        }
        transaction.commit()?;
        self.layouts = layouts;
        self.unsettled = if pending.settles { Unsettled::default() } else { unsettled };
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
    let sql = "SELECT time FROM reading WHERE id > 0 ORDER BY id DESC LIMIT 1";
    let last = connection.query_row(sql, [], |row| row.get(0)).optional()?.map(Time::from_millis);
    if !retime::is_under_way(connection)? {
        saved.last_recorded = saved.last_recorded.max(last);
    }
    saved.last_recorded = saved.last_recorded.max(saved.last_alive);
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

pub(super) fn failure_id(connection: &Connection, text: &str) -> Result<i64> {
    id_of(connection, "failure", "text", [text])
}

pub(super) fn series_id(connection: &Connection, series: &Series) -> Result<i64> {
    id_of(
        connection,
        "series",
        "point, unit, kind",
        [&*series.point, &*series.unit, series.kind.into()],
    )
}

pub(super) fn layout_id(connection: &Connection, layout: &Layout) -> Result<i64> {
    let series = layout.series.iter().map(|series| series_id(connection, series));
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

pub(super) fn state(connection: &Connection, key: &str) -> Result<Option<String>> {
    connection
        .prepare_cached("SELECT value FROM memo WHERE key = ?")?
        .query_row([key], |row| row.get(0))
        .optional()
}

/// The key that is set once `file` has been salvaged.
pub(super) fn salvage_key(file: &Path) -> String {
    format!("salvaged/{}", file.file_name().unwrap_or_default().display())
}
