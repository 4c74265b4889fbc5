//! Adds rows to a database that may have some of them already. So a salvage can be run again.
//!
//! The rows get numbers below zero. Publishers never send those, and a clock's correction never moves them.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

use rusqlite::params;

use crate::store::care::{CareError, Guest};
use crate::store::cell::{self, Cells};
use crate::store::commit::{failure_id, layout_id, series_id};
use crate::store::encoding::Reading;
use crate::store::reader::series_of;
use crate::store::rollup::Minutes;
use crate::store::{Detail, MINUTE, Reader, Series, Summary};

type Result<T = ()> = std::result::Result<T, CareError>;

/// In one transaction.
const MAX_READINGS: usize = 2000;
const MAX_CELLS: usize = 5000;
/// The cells of one series that a transaction may reach over.
const MAX_REACH: i64 = 240;

/// A row of `event`, without its number.
pub type EventRow = (i64, String, String, String, String);

pub struct Merger {
    pub guest: Guest,
    reader: Reader,
    /// The lowest numbers of a reading and of an event that were there before.
    pub floors: (i64, i64),
    /// Each with its new number. They wait for one transaction, like the cells.
    readings: Vec<(i64, Reading)>,
    cells: (i64, Vec<(i64, Series, Summary)>),
    pub added_samples: u64,
    pub added_events: u64,
    /// The size and the start of each cell that told more than the finer ones and the samples.
    pub patched: Vec<(i64, i64)>,
}

impl Merger {
    pub fn new(guest: Guest) -> Result<Self> {
        let reader = Reader::open(&guest.store.path)?;
        let sql = "SELECT min(0, coalesce((SELECT min(id) FROM reading), 0), coalesce((SELECT min(first_reading) FROM span), 0)),
            min(0, coalesce((SELECT min(id) FROM event), 0))";
        let floors = reader.connection.query_row(sql, [], |row| row.try_into())?;
        Ok(Self {
            guest,
            reader,
            floors,
            readings: Vec::new(),
            cells: (1, Vec::new()),
            added_samples: 0,
            added_events: 0,
            patched: Vec::new(),
        })
    }

    /// Exports have their columns in the order of the series' numbers, so that order is kept.
    pub fn add_series(&mut self, series: &HashMap<i64, Series>) -> Result {
        let transaction = self.guest.store.begin()?;
        for one in BTreeMap::from_iter(series).into_values() {
            series_id(&transaction, one)?;
        }
        Ok(transaction.commit()?)
    }

    pub fn add_reading(&mut self, id: i64, reading: Reading) -> Result {
        let is_far = self.readings.first().is_some_and(|(_, first)| {
            let reach = (MAX_CELLS / reading.layout.series.len().max(1)) as i64;
            (reading.time - first.time).abs() > MINUTE * reach.clamp(1, MAX_REACH)
        });
        if is_far || self.readings.len() >= MAX_READINGS {
            self.flush()?;
        }
        self.readings.push((id, reading));
        Ok(())
    }

    /// The readings that it counts must have been added.
    pub fn add_cell(&mut self, level: i64, start: i64, series: Series, cell: Summary) -> Result {
        let (own_level, waiting) = &self.cells;
        let is_far =
            waiting.first().is_some_and(|(first, ..)| (start - first).abs() >= MAX_REACH * level);
        if is_far || *own_level != level || waiting.len() >= MAX_CELLS || !self.readings.is_empty()
        {
            self.flush()?;
        }
        self.cells.0 = level;
        self.cells.1.push((start, series, cell));
        Ok(())
    }

    pub fn flush(&mut self) -> Result {
        self.flush_readings()?;
        self.flush_cells()?;
        self.guest.give_way()
    }

    /// By start and series, the samples that the database counts in the cells from `first` to `last`.
    fn counted(
        &mut self,
        series: &[i64],
        level: i64,
        [first, last]: [i64; 2],
    ) -> Result<HashMap<(i64, i64), i64>> {
        self.reader.refresh()?;
        let selection = self.reader.selection(series.iter().copied());
        let starts = Vec::from_iter((first..=last + level).step_by(level as usize));
        let edges = Vec::from_iter(starts.iter().map(|start| start * MINUTE));
        let mut counts = HashMap::new();
        for (start, bucket) in
            starts.iter().zip(self.reader.summarize(&selection, &edges, Detail::Figures)?.buckets)
        {
            let cells = selection.series.iter().zip(bucket).filter(|(_, cell)| !cell.is_empty());
            counts.extend(cells.map(|(id, cell)| ((*start, *id), cell.count())));
        }
        Ok(counts)
    }

    fn flush_readings(&mut self) -> Result {
        let readings = std::mem::take(&mut self.readings);
        let minutes = || readings.iter().map(|(_, reading)| reading.time.div_euclid(MINUTE));
        let (Some(first), Some(last)) = (minutes().min(), minutes().max()) else { return Ok(()) };
        let mut layouts = HashMap::new();
        let transaction = self.guest.store.begin()?;
        for (_, reading) in &readings {
            if let Entry::Vacant(new) = layouts.entry(reading.layout.clone()) {
                let id = layout_id(&transaction, &reading.layout)?;
                new.insert((id, series_of(&transaction, id)?));
            }
        }
        transaction.commit()?;

        let series = Vec::from_iter(layouts.values().flat_map(|(_, series)| series).copied());
        // Less the samples that are there, this leaves those that only the roll-ups know of.
        let mut gone = self.counted(&series, 1, [first, last])?;
        let mut present: HashMap<(i64, i64), u32> = HashMap::new();
        self.reader.scan(
            &self.reader.selection(series),
            first * MINUTE..(last + 1) * MINUTE,
            |stored| {
                for (id, _) in self.reader.items(stored) {
                    *gone.entry((stored.time.div_euclid(MINUTE), id)).or_default() -= 1;
                    *present.entry((stored.time, id)).or_default() +=
                        u32::from(stored.id >= self.floors.0);
                }
                Result::Ok(())
            },
        )?;

        let transaction = self.guest.store.begin()?;
        let mut added = Minutes::default();
        for (id, Reading { time, layout, data, .. }) in &readings {
            let (layout, series) = &layouts[layout];
            if let Some(count @ 1..) =
                series.first().and_then(|first| present.get_mut(&(*time, *first)))
            {
                *count -= 1;
                continue;
            }
            let failure =
                data.as_ref().err().map(|text| failure_id(&transaction, text)).transpose()?;
            let values = params![id, time, layout, data.as_ref().ok(), failure];
            transaction
                .prepare_cached("INSERT INTO reading VALUES (?, ?, ?, ?, ?)")?
                .execute(values)?;
            added.add(&transaction, *time, *layout, data.as_deref().map_err(String::as_str))?;
            self.added_samples += series.len() as u64;
        }
        let mut cells = added.cells();
        cells.retain(|key, cell| gone.get(key).is_none_or(|gone| *gone < cell.count()));
        cell::add(&transaction, &cells)?;
        Ok(transaction.commit()?)
    }

    /// A cell is taken if it counts more samples than the database's own.
    fn flush_cells(&mut self) -> Result {
        let (level, waiting) = (self.cells.0, std::mem::take(&mut self.cells.1));
        let starts = || waiting.iter().map(|(start, ..)| *start);
        let (Some(first), Some(last)) = (starts().min(), starts().max()) else { return Ok(()) };
        let transaction = self.guest.store.begin()?;
        let mut cells = Cells::new();
        for (start, series, cell) in waiting {
            cells.insert((start, series_id(&transaction, &series)?), cell);
        }
        transaction.commit()?;
        let counted =
            self.counted(&Vec::from_iter(cells.keys().map(|(_, id)| *id)), level, [first, last])?;
        let transaction = self.guest.store.begin()?;
        let mut better = Cells::new();
        for (key, cell) in cells {
            let counted = counted.get(&key).copied().unwrap_or(0);
            // A part of the count may be in the archive, where it cannot be replaced.
            if cell.count() > counted && cell::get(&transaction, level, key)?.count() == counted {
                better.insert(key, cell);
            }
        }
        if level == 1 {
            cell::replace(&transaction, &better)?;
        } else {
            for (key, cell) in &better {
                cell::set(&transaction, level, *key, cell)?;
                self.patched.push((level, key.0));
            }
            self.patched.dedup();
        }
        Ok(transaction.commit()?)
    }

    /// Each with its new number.
    pub fn add_events(&mut self, events: &[(i64, EventRow)]) -> Result {
        let transaction = self.guest.store.begin()?;
        for (id, (time, kind, subject, message, data)) in events {
            let sql = "INSERT INTO event SELECT ?1, ?2, ?3, ?4, ?5, ?6 WHERE NOT EXISTS
                (SELECT 1 FROM event WHERE time = ?2 AND kind = ?3 AND subject = ?4 AND message = ?5 AND +id >= ?7)";
            let values = params![id, time, kind, subject, message, data, self.floors.1];
            self.added_events += transaction.prepare_cached(sql)?.execute(values)? as u64;
        }
        transaction.commit()?;
        self.guest.give_way()
    }
}
