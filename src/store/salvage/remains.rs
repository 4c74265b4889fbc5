//! All that can be read of a damaged database. Each record is told by its shape, so neither the schema
//! nor any tree has to be whole, and an index can stand in for its table.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use rusqlite::types::Value::{self, Blob, Integer, Null, Text};
use rusqlite::{Connection, params_from_iter};
use tempfile::TempPath;

use super::losses::Numbers;
use super::pages::{Pages, Record, word};
use crate::store::care::{CareError, Progress, reach};
use crate::store::{Result, Series, SeriesKind, files, open};
use crate::text::whole_file::WriteError;

/// No number of a row comes near this, and a time is past it from the second day of 1970.
const LARGE: i64 = 100_000_000;
const MAX_ID: u64 = 1 << 50;
/// The year 9999.
const MAX_TIME: u64 = 253_402_300_800_000;

const SCRATCH: &str = "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;
    CREATE TABLE reading (id INTEGER PRIMARY KEY, time, layout, data, failure);
    CREATE TABLE event (id INTEGER PRIMARY KEY, time, kind, subject, message, data);
    CREATE TABLE batch (id INTEGER PRIMARY KEY, first_time, last_time, number, record, digests, signature);
    CREATE TABLE remark (id INTEGER PRIMARY KEY, batch, time, record, signature);
    CREATE TABLE pack (span, owner, part, data, UNIQUE (span, owner, part));
    CREATE TABLE rollup (minutes, start, series, good, bad, min, max, sum, first_at, first, last_at, last, carried,
        PRIMARY KEY (minutes, start, series)) WITHOUT ROWID";

pub struct Remains {
    /// The large tables, in order again.
    pub scratch: Connection,
    _file: TempPath,
    pub series: HashMap<i64, Series>,
    /// The device's id and the series of each.
    pub layouts: HashMap<i64, (u8, Vec<i64>)>,
    pub failures: HashMap<i64, String>,
    pub memo: BTreeMap<String, String>,
    /// What the indexes and the spans say that there was.
    pub readings: Numbers,
    pub events: Numbers,
    /// By table, the last number that was given.
    pub sequences: HashMap<String, i64>,
    pub unreadable_pages: u64,
    /// By layout and place.
    slots: BTreeMap<(i64, i64), i64>,
}

fn is_time(time: &i64) -> bool {
    time.unsigned_abs() < MAX_TIME
}

impl Remains {
    pub fn read(
        source: &Path,
        scratch: &Path,
        progress: Progress,
    ) -> std::result::Result<Self, CareError> {
        let mut pages = Pages::open(source)
            .map_err(|error| CareError::Read { path: source.to_owned(), error })?;
        if let Some(header) = &pages.header {
            let field = |at| word(header, at).map_or(0, i64::from);
            open::refuse_newer(source, field(68), field(60))?;
        }
        let made = files::remove(scratch).and_then(|()| TempPath::try_from_path(scratch));
        let mut remains = Self {
            _file: made.map_err(|error| WriteError::io(scratch, error))?,
            scratch: Connection::open(scratch)?,
            series: HashMap::new(),
            layouts: HashMap::new(),
            failures: HashMap::new(),
            memo: BTreeMap::new(),
            readings: Numbers::default(),
            events: Numbers::default(),
            sequences: HashMap::new(),
            unreadable_pages: 0,
            slots: BTreeMap::new(),
        };
        remains.scratch.execute_batch(SCRATCH)?;
        for number in 1..=pages.count() {
            for record in pages.records(number) {
                remains.take(record)?;
            }
            reach(progress, f64::from(number) / f64::from(pages.count()))?;
        }
        remains.scratch.execute_batch("COMMIT")?;
        remains.unreadable_pages = pages.unreadable();
        remains.layouts_from_slots();
        Ok(remains)
    }

    fn insert(&self, table: &str, values: &[Value]) -> Result {
        let sql =
            format!("INSERT OR IGNORE INTO {table} VALUES ({})", vec!["?"; values.len()].join(","));
        self.scratch.prepare_cached(&sql)?.execute(params_from_iter(values)).map(drop)
    }

    fn take(&mut self, Record { id, mut values }: Record) -> Result {
        let Some(id) = id else { return self.take_entry(values) };
        // A column that holds the row's id is stored as null.
        let is_keyed = values.first() == Some(&Null) && id.unsigned_abs() < MAX_ID;
        if is_keyed {
            values[0] = Integer(id);
        }
        match &values[..] {
            [Text(table), Integer(last)] => drop(self.sequences.insert(table.clone(), *last)),
            _ if !is_keyed => {}
            [_, Integer(time), Integer(_), Text(_), Null]
            | [_, Integer(time), Integer(_), Null, Integer(_)]
                if is_time(time) =>
            {
                self.insert("reading", &values)?
            }
            [_, Integer(time), Text(_), Text(_), Text(_), Text(_)] if is_time(time) => {
                self.insert("event", &values)?
            }
            [_, Integer(_), Integer(_), Text(_), Text(_), Text(_), Text(_)] => {
                self.insert("batch", &values)?
            }
            [_, Text(_), Integer(_), Text(_), Text(_)] => self.insert("remark", &values)?,
            [_, Integer(_), Integer(_), Integer(_), Blob(_)] => {
                self.insert("pack", &values[1..])?
            }
            [
                _,
                Integer(0),
                Integer(1..),
                Integer(from),
                Integer(to),
                Integer(first),
                Integer(last),
                Blob(_),
            ] => {
                self.readings.add(*first, *from);
                self.readings.add(*last, *to);
            }
            [_, rest @ ..] => self.take_named(id, rest),
            [] => {}
        }
        Ok(())
    }

    /// A row of one of the small tables, whose indexes hold all of it.
    fn take_named(&mut self, id: i64, values: &[Value]) {
        match values {
            [Text(point), Text(unit), Text(kind)] if let Ok(kind) = kind.parse::<SeriesKind>() => {
                self.series
                    .insert(id, Series { point: (**point).into(), unit: (**unit).into(), kind });
            }
            [Integer(device @ 0..256), Text(list)]
                if let Ok(series) = serde_json::from_str(list) =>
            {
                self.layouts.insert(id, (*device as u8, series));
            }
            [Text(words)] => drop(self.failures.insert(id, words.clone())),
            _ => {}
        }
    }

    fn take_entry(&mut self, mut values: Vec<Value>) -> Result {
        match &values[..] {
            [
                Integer(_),
                Integer(start),
                Integer(_),
                Integer(0..),
                Integer(0..),
                _,
                _,
                _,
                ends @ ..,
            ] if matches!(ends.len(), 0 | 5) && is_time(&start.saturating_mul(60_000)) => {
                values.resize(13, Null);
                self.insert("rollup", &values)?;
            }
            [Integer(time @ LARGE..), Integer(_), Integer(id)] => self.readings.add(*id, *time),
            [Integer(time @ LARGE..), Integer(id)] => self.events.add(*id, *time),
            [Integer(series @ 1..), Integer(layout), Integer(place)] => {
                self.slots.insert((*layout, *place), *series);
            }
            [Text(key), Text(text)] => drop(self.memo.insert(key.clone(), text.clone())),
            [named @ .., Integer(id)] => self.take_named(*id, named),
            _ => {}
        }
        Ok(())
    }

    /// The device's id is not among them.
    fn layouts_from_slots(&mut self) {
        let slots = Vec::from_iter(std::mem::take(&mut self.slots));
        for own in slots.chunk_by(|(one, _), (other, _)| one.0 == other.0) {
            if own.iter().zip(0..).all(|(((_, place), _), expected)| *place == expected) {
                self.layouts
                    .entry(own[0].0.0)
                    .or_insert_with(|| (0, own.iter().map(|(_, series)| *series).collect()));
            }
        }
    }

    /// A series whose name is lost gets one that says so. `kind` is what its values suggest.
    pub fn series(&mut self, id: i64, kind: SeriesKind) -> Series {
        let database = String::from_iter(
            self.memo.get("identity").into_iter().flat_map(|text| text.chars()).take(6),
        );
        let nameless = || Series {
            point: format!("unknown{database}/series{}", id.unsigned_abs()).into(),
            unit: "".into(),
            kind,
        };
        self.series.entry(id).or_insert_with(nameless).clone()
    }
}
