//! Makes roll-ups from readings that are already stored.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use rusqlite::{Connection, Row};

use super::archive::Span;
use super::cell::{self, Cells};
use super::commit::set_state;
use super::item::Item;
use super::reader::{data_of, series_of};
use super::{MINUTE, Result, Store, Summary};

/// Readings in one transaction.
pub(super) const STEP: i64 = 20_000;
/// Readings that are far apart each have cells of their own, so these are limited too.
const MAX_CELLS: usize = 10_000;

/// Sums readings up by minute and series.
#[derive(Default)]
pub(super) struct Minutes {
    summaries: Vec<Summary>,
    /// By minute and series, the place in `summaries`.
    places: HashMap<(i64, i64), usize>,
    /// The same by minute and layout, which saves a look-up for each sample.
    layouts: HashMap<(i64, i64), Vec<usize>>,
    minutes: HashSet<i64>,
}

impl Minutes {
    /// The columns that [`add_row`](Self::add_row) takes.
    pub const SELECT: &str = "SELECT id, time, layout, data, '' FROM reading";

    pub fn add_row(&mut self, connection: &Connection, row: &Row, later: i64) -> Result {
        self.add(connection, row.get::<_, i64>(1)? + later, row.get(2)?, data_of(row)?)
    }

    pub fn add(
        &mut self,
        connection: &Connection,
        time: i64,
        layout: i64,
        data: std::result::Result<&str, &str>,
    ) -> Result {
        let minute = time.div_euclid(MINUTE);
        let places = match self.layouts.entry((minute, layout)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                self.minutes.insert(minute);
                let mut places = Vec::new();
                for series in series_of(connection, layout)? {
                    let next = self.places.len();
                    places.push(*self.places.entry((minute, series)).or_insert(next));
                }
                self.summaries.resize(self.places.len(), Summary::default());
                new.insert(places)
            }
        };
        for (place, item) in places.iter().zip(Item::all_or_failed(data, places.len())) {
            self.summaries[*place].add(time, item);
        }
        Ok(())
    }

    /// The first minutes do not count, since a large site has more series than the limit.
    pub fn is_full(&self) -> bool {
        self.places.len() >= MAX_CELLS && self.minutes.len() > 2
    }

    pub fn cells(mut self) -> Cells {
        let places = self.places.into_iter();
        places.map(|(key, place)| (key, std::mem::take(&mut self.summaries[place]))).collect()
    }
}

/// The last reading that the roll-ups hold.
pub(super) fn rolled(connection: &Connection) -> Result<i64> {
    let sql = "SELECT coalesce((SELECT CAST(value AS INTEGER) FROM memo WHERE key = 'rolled'), 0)";
    connection.prepare_cached(sql)?.query_row([], |row| row.get(0))
}

impl Store {
    /// Adds some of the readings that the roll-ups lack, and tells whether more are left.
    pub fn roll_up(&mut self) -> Result<bool> {
        let transaction = self.begin()?;
        let before = rolled(&transaction)?;
        let closed = Span::unfinished(&transaction)?.and_then(|span| span.day_of_rollups());
        let mut last = before;
        let mut has_more = false;
        let mut minutes = Minutes::default();
        let sql = format!("{} WHERE id > ? ORDER BY id", Minutes::SELECT);
        let mut select = transaction.prepare_cached(&sql)?;
        let mut rows = select.query([last])?;
        let mut count = 0;
        while !has_more && let Some(row) = rows.next()? {
            // The packer would delete what is added to that day now.
            let time: i64 = row.get(1)?;
            if closed.as_ref().is_some_and(|day| day.contains(&time)) {
                break;
            }
            minutes.add_row(&transaction, row, 0)?;
            last = row.get(0)?;
            count += 1;
            has_more = count == STEP || minutes.is_full();
        }
        drop(rows);
        drop(select);
        cell::add(&transaction, &minutes.cells())?;
        if last != before {
            set_state(&transaction, "rolled", Some(&last.to_string()))?;
        }
        transaction.commit()?;
        Ok(has_more)
    }
}
