//! Reads readings and events, while recording goes on.
//!
//! Each call reads a bounded page, since an open read keeps the write-ahead log from being reused.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::Path;

use rusqlite::{Connection, OptionalExtension, Params, Row, params};

use serde_json::value::RawValue;

use super::encoding::Item;
use super::{DatabaseError, OpenError, Result, Series, SeriesKind, open};
use crate::model::event::EventDetails;
use crate::model::{LoggedEvent, Sample, Time};

const SELECT: &str = "SELECT id, time, layout, data, (SELECT text FROM failure WHERE id = reading.failure) FROM reading";
const PAGE: i64 = 2000;

pub struct Reader {
    pub(super) connection: Connection,
    pub series: BTreeMap<i64, Series>,
    /// The device's id and the series of each layout.
    pub(super) layouts: HashMap<i64, (u8, Vec<i64>)>,
}

/// A reading and an event, by the numbers that they got as they were stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    pub reading: i64,
    pub event: i64,
}

/// The kinds of reading that hold some series.
pub struct Layouts(pub(super) String);

/// A stored reading.
pub struct Stored {
    pub id: i64,
    pub time: i64,
    layout: i64,
    data: std::result::Result<String, String>,
}

#[derive(Default)]
pub struct EventFilter<'a> {
    pub kind: Option<&'a str>,
    /// A part of the subject or the message.
    pub text: Option<&'a str>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    /// Only those after this number, the oldest first.
    pub after: Option<i64>,
    /// Only those before this number. Without `after`, the newest come first.
    pub before: Option<i64>,
}

/// The fourth and fifth column of a reading: its data, or else its failure.
pub(super) fn data_of<'a>(row: &'a Row) -> Result<std::result::Result<&'a str, &'a str>> {
    let text = |column: usize| Ok::<_, rusqlite::Error>(row.get_ref(column)?.as_str().ok());
    Ok(text(3)?.ok_or(text(4)?.unwrap_or_default()))
}

impl Reader {
    pub fn open(path: &Path) -> std::result::Result<Self, OpenError> {
        let (connection, version) = open::read_only(path)?;
        if version == 0 {
            return Err(OpenError::Empty { path: path.to_owned() });
        }
        let mut reader = Self { connection, series: BTreeMap::new(), layouts: HashMap::new() };
        reader.refresh().map_err(|error| OpenError::Unreadable { path: path.to_owned(), error })?;
        Ok(reader)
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

    /// Each series of a reading, with what it holds.
    pub fn items<'a>(&'a self, stored: &'a Stored) -> impl Iterator<Item = (i64, Item<'a>)> {
        let series = self.layouts.get(&stored.layout).map_or(&[][..], |(_, series)| series);
        let data = stored.data.as_deref().map_err(String::as_str);
        series.iter().copied().zip(Item::all(data, series.len()))
    }

    /// The whole sample for one of a reading's [`items`](Self::items).
    pub fn sample(&self, stored: &Stored, series: i64, item: Item) -> Option<Sample> {
        let (device_id, _) = self.layouts.get(&stored.layout)?;
        Some(item.sample(Time::from_millis(stored.time), *device_id, self.series.get(&series)?))
    }

    /// How many samples a reading has.
    pub fn size(&self, stored: &Stored) -> usize {
        self.layouts.get(&stored.layout).map_or(0, |(_, series)| series.len())
    }

    /// The layouts that hold any of `series`.
    pub fn layouts_of(&self, series: impl Fn(i64) -> bool) -> Layouts {
        let holding = self.layouts.iter().filter(|(_, (_, own))| own.iter().any(|id| series(*id)));
        Layouts(format!("{:?}", holding.map(|(id, _)| id).collect::<Vec<_>>()))
    }

    pub(super) fn select(&self, clauses: &str, values: impl Params) -> Result<Vec<Stored>> {
        let stored = |row: &Row| {
            let data = data_of(row)?.map(str::to_owned).map_err(str::to_owned);
            Ok(Stored { id: row.get(0)?, time: row.get(1)?, layout: row.get(2)?, data })
        };
        self.connection
            .prepare_cached(&format!("{SELECT} {clauses}"))?
            .query_map(values, stored)?
            .collect()
    }

    /// The readings of `layouts` in `range`, by time.
    pub fn scan<E: From<DatabaseError>>(
        &self,
        layouts: &Layouts,
        range: Range<i64>,
        mut take: impl FnMut(&Stored) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut last = (range.start, 0, 0);
        loop {
            let page = self.select(
                "WHERE time >= ?1 AND time < ?4 AND (time, layout, id) > (?1, ?2, ?3)
                    AND +layout IN (SELECT value FROM json_each(?5)) ORDER BY time, layout, id LIMIT ?6",
                params![last.0, last.1, last.2, range.end, layouts.0, PAGE],
            )?;
            for stored in &page {
                take(stored)?;
            }
            match page.get(PAGE as usize - 1) {
                Some(stored) => last = (stored.time, stored.layout, stored.id),
                None => return Ok(()),
            }
        }
    }

    pub fn last_in(&self, layouts: &Layouts, range: Range<i64>) -> Result<Option<Stored>> {
        let clauses = "WHERE time >= ? AND time < ? AND +layout IN (SELECT value FROM json_each(?)) ORDER BY time DESC LIMIT 1";
        Ok(self.select(clauses, params![range.start, range.end, layouts.0])?.pop())
    }

    /// Whether `layouts` have readings at more than `limit` different times in `range`.
    pub fn has_more_times(&self, layouts: &Layouts, range: Range<i64>, limit: u32) -> Result<bool> {
        let sql = "SELECT DISTINCT time FROM reading WHERE time >= ? AND time < ?
            AND +layout IN (SELECT value FROM json_each(?)) LIMIT 1 OFFSET ?";
        self.connection.prepare(sql)?.exists(params![range.start, range.end, layouts.0, limit])
    }

    /// Up to `count` readings after number `id`, in the order in which they were stored.
    pub fn readings_after(&mut self, id: i64, count: u32) -> Result<Vec<Stored>> {
        let page = self.select("WHERE id > ? ORDER BY id LIMIT ?", params![id, count])?;
        if page.iter().any(|stored| !self.layouts.contains_key(&stored.layout)) {
            self.refresh()?;
        }
        Ok(page)
    }

    /// Events with their numbers.
    pub fn events(&self, filter: &EventFilter, count: u32) -> Result<Vec<(i64, LoggedEvent)>> {
        let order = if filter.after.is_some() { "ASC" } else { "DESC" };
        let sql = format!(
            "SELECT id, time, kind, subject, message, data FROM event
            WHERE id > ?1 AND id < ?2 AND +time >= ?3 AND +time < ?4 AND coalesce(kind = ?5, true)
                AND coalesce(instr(lower(subject || ' ' || message), lower(?6)), true)
            ORDER BY id {order} LIMIT ?7"
        );
        let EventFilter { kind, text, from, to, after, before } = *filter;
        let [from, after] = [from, after].map(|start| start.unwrap_or(i64::MIN));
        let [to, before] = [to, before].map(|end| end.unwrap_or(i64::MAX));
        let event = |row: &Row| {
            let (id, time, kind, subject, message, data) = row.try_into()?;
            let details =
                EventDetails { kind, data: RawValue::from_string(data).unwrap_or_default() };
            Ok((id, LoggedEvent { time: Time::from_millis(time), subject, message, details }))
        };
        let mut select = self.connection.prepare_cached(&sql)?;
        select.query_map(params![after, before, from, to, kind, text, count], event)?.collect()
    }

    /// The last reading and the last event that were ever stored.
    pub fn end(&self) -> Result<Position> {
        let last = |table: &str| {
            let sql = "SELECT seq FROM sqlite_sequence WHERE name = ?";
            let last = self.connection.prepare_cached(sql)?.query_row([table], |row| row.get(0));
            Ok::<_, rusqlite::Error>(last.optional()?.unwrap_or(0))
        };
        Ok(Position { reading: last("reading")?, event: last("event")? })
    }

    /// The first time from `start` on that has readings, or roll-ups in their place.
    pub fn next_time(&self, start: i64) -> Result<Option<i64>> {
        let sql = "SELECT (SELECT min(time) FROM reading WHERE time >= ?1),
            (SELECT min(start) * 60000 FROM rollup WHERE minutes = 1 AND start >= ?1 / 60000)";
        let (reading, cell): (Option<i64>, Option<i64>) =
            self.connection.prepare_cached(sql)?.query_row([start], |row| row.try_into())?;
        let lone_cell = cell.filter(|cell| reading.is_none_or(|reading| reading >= cell + 60_000));
        Ok(lone_cell.map(|cell| cell.max(start)).or(reading))
    }

    /// The times of the oldest reading and of the newest.
    pub fn extent(&self) -> Result<Option<Range<i64>>> {
        let sql = "SELECT (SELECT min(time) FROM reading), (SELECT max(time) + 1 FROM reading)";
        let (first, end): (Option<i64>, Option<i64>) =
            self.connection.prepare_cached(sql)?.query_row([], |row| row.try_into())?;
        Ok(first.zip(end).map(|(first, end)| first..end))
    }
}
