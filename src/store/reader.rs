//! Reads the database, while recording goes on.
//!
//! Each call reads a bounded page, since an open read keeps the write-ahead log from being reused.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, Params, Row, Transaction};

use super::archive::readings::Readings;
use super::item::Item;
use super::open::{self, Guard};
use super::scan::SpansAhead;
use super::{OpenError, Result, Series, SeriesKind, damage};
use crate::model::{Sample, Time};

pub(super) const SELECT: &str = "SELECT id, time, layout, data, (SELECT text FROM failure WHERE id = reading.failure) FROM reading";

pub struct Reader {
    pub(super) connection: Connection,
    pub series: BTreeMap<i64, Series>,
    /// The device's id and the series of each layout.
    pub(super) layouts: HashMap<i64, (u8, Vec<i64>)>,
    pub(super) ahead: SpansAhead,
    pub(super) guard: Guard,
}

/// A reading and an event, by the numbers that they got as they were stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    pub reading: i64,
    pub event: i64,
}

/// A stored reading.
pub struct Stored {
    pub id: i64,
    pub time: i64,
    pub(super) layout: i64,
    pub(super) body: Body,
}

pub(super) enum Body {
    /// The array, or why there is none.
    Row(std::result::Result<String, String>),
    Packed(Arc<Readings>, usize),
}

/// The fourth and fifth column of a reading: its data, or else its failure.
pub(super) fn data_of<'a>(row: &'a Row) -> Result<std::result::Result<&'a str, &'a str>> {
    let text = |column: usize| Ok::<_, rusqlite::Error>(row.get_ref(column)?.as_str().ok());
    Ok(text(3)?.ok_or(text(4)?.unwrap_or_default()))
}

pub(super) fn series_of(connection: &Connection, layout: i64) -> Result<Vec<i64>> {
    let mut select = connection.prepare_cached("SELECT series FROM layout WHERE id = ?")?;
    let list: Option<String> = select.query_row([layout], |row| row.get(0)).optional()?;
    list.and_then(|list| serde_json::from_str(&list).ok())
        .ok_or_else(|| damage("a reading has no layout"))
}

/// The last reading and the last event that were ever stored.
pub(super) fn end(connection: &Connection) -> Result<Position> {
    let last = |table: &str| {
        let sql = "SELECT max(seq, 0) FROM sqlite_sequence WHERE name = ?";
        let last = connection.prepare_cached(sql)?.query_row([table], |row| row.get(0));
        Result::Ok(last.optional()?.unwrap_or(0))
    };
    Ok(Position { reading: last("reading")?, event: last("event")? })
}

impl Reader {
    pub fn open(path: &Path) -> std::result::Result<Self, OpenError> {
        let (connection, guard) = open::for_reading(path)?;
        let (series, layouts, ahead) = Default::default();
        let mut reader = Self { connection, series, layouts, ahead, guard };
        reader.refresh().map_err(|error| open::explain(path, error))?;
        Ok(reader)
    }

    /// Another of the same database, for another thread. It lets go when this one must.
    pub fn twin(&self) -> std::result::Result<Self, OpenError> {
        let mut twin = Self::open(Path::new(self.connection.path().ok_or(OpenError::Reopening)?))?;
        twin.guard.dismissal = self.guard.dismissal.clone();
        Ok(twin)
    }

    /// Until it is dropped, all reads see the database as it is now. `None` within another snapshot.
    pub(super) fn snapshot(&self) -> Result<Option<Transaction<'_>>> {
        if !self.connection.is_autocommit() {
            return Ok(None);
        }
        let snapshot = self.connection.unchecked_transaction()?;
        self.guard.check(&snapshot)?;
        Ok(Some(snapshot))
    }

    /// Learns of new series. Layouts come first, so that none names a series that is not known.
    pub fn refresh(&mut self) -> Result {
        let known = self.layouts.keys().max().copied().unwrap_or(0);
        let mut select = self
            .connection
            .prepare_cached("SELECT id, device_id, series FROM layout WHERE id > ?")?;
        for row in select.query_map([known], |row| <(i64, u8, String)>::try_from(row))? {
            let (id, device_id, series) = row?;
            self.layouts.insert(id, (device_id, serde_json::from_str(&series).unwrap_or_default()));
        }
        let known = self.series.keys().next_back().copied().unwrap_or(0);
        let mut select = self
            .connection
            .prepare_cached("SELECT id, point, unit, kind FROM series WHERE id > ?")?;
        for row in
            select.query_map([known], |row| <(i64, String, String, String)>::try_from(row))?
        {
            let (id, point, unit, kind) = row?;
            let kind = kind.parse().unwrap_or(SeriesKind::Text);
            self.series.insert(id, Series { point: point.into(), unit: unit.into(), kind });
        }
        Ok(())
    }

    /// Each series of a reading, with what it holds. The archive gives only those that were selected.
    pub fn items<'a>(&'a self, stored: &'a Stored) -> Vec<(i64, Item<'a>)> {
        match &stored.body {
            Body::Packed(pack, row) => pack.items(*row).collect(),
            Body::Row(data) => {
                let series = self.series_in(stored);
                let items =
                    Item::all_or_failed(data.as_deref().map_err(String::as_str), series.len());
                series.iter().copied().zip(items).collect()
            }
        }
    }

    /// The whole sample for one of a reading's [`items`](Self::items).
    pub fn sample(&self, stored: &Stored, series: i64, item: Item) -> Option<Sample> {
        let (device_id, _) = self.layouts.get(&stored.layout)?;
        Some(item.sample(Time::from_millis(stored.time), *device_id, self.series.get(&series)?))
    }

    pub fn series_in(&self, stored: &Stored) -> &[i64] {
        self.layouts.get(&stored.layout).map_or(&[], |(_, series)| series)
    }

    /// How many samples a reading has.
    pub fn size(&self, stored: &Stored) -> usize {
        self.series_in(stored).len()
    }

    /// Gives `take` the rows of `reading` that `clauses` choose.
    pub(super) fn each_row(
        &self,
        clauses: &str,
        values: impl Params,
        mut take: impl FnMut(Stored),
    ) -> Result {
        let mut select = self.connection.prepare_cached(&format!("{SELECT} {clauses}"))?;
        let mut rows = select.query(values)?;
        while let Some(row) = rows.next()? {
            let body = Body::Row(data_of(row)?.map(str::to_owned).map_err(str::to_owned));
            take(Stored { id: row.get(0)?, time: row.get(1)?, layout: row.get(2)?, body });
        }
        Ok(())
    }

    pub(super) fn select(&self, clauses: &str, values: impl Params) -> Result<Vec<Stored>> {
        let mut rows = Vec::new();
        self.each_row(clauses, values, |stored| rows.push(stored))?;
        Ok(rows)
    }

    /// The last reading and the last event that were ever stored.
    pub fn end(&self) -> Result<Position> {
        end(&self.connection)
    }
}
