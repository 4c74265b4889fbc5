//! Saves what can be read of a damaged database into a sound one, and tells what is lost.

mod losses;
mod merge;
mod pages;
mod remains;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::Connection;

use super::archive::readings::{HEAD, Readings};
use super::archive::{PackKey, Scope, cells};
use super::batches::{BatchRow, RemarkRow, add_batch, add_remark};
use super::care::{CareError, Guest, Progress, is_same_file, lock_out_recorder, reach};
use super::cell::{self, LEVELS};
use super::commit::{salvage_key, set_state};
use super::encoding::{Layout, Reading};
use super::files::{self, Fate};
use super::item::Item;
use super::timeline::minute_from;
use super::{DAY, MINUTE, Retention, SavedState, SeriesKind, Summary};
use crate::model::Time;
use losses::Numbers;
pub use losses::{Loss, Lost};
use merge::Merger;
use remains::Remains;

type Result<T = ()> = std::result::Result<T, CareError>;

#[derive(Debug, Default)]
pub struct Salvaged {
    /// Those that the database did not have.
    pub samples: u64,
    pub events: u64,
    pub losses: Vec<Loss>,
    pub unreadable_pages: u64,
    /// Points whose names are lost, by the names that they got.
    pub nameless: Vec<String>,
    /// By publisher, the readings that it had not sent, and now never will.
    pub unsent: Vec<(String, u64)>,
    /// Where the damaged file is now, if it was the site's own database.
    pub set_aside: Option<PathBuf>,
}

struct Salvage<'a> {
    remains: Remains,
    merger: Merger,
    /// What is added to the number of a reading.
    shift: i64,
    saved: Numbers,
    losses: Vec<Loss>,
    /// By the old series that they hold.
    layouts: HashMap<(i64, Vec<i64>), Arc<Layout>>,
    scope: Option<Scope>,
    /// Rows of the scratch database.
    done: f64,
    total: f64,
    progress: Progress<'a>,
}

/// `source` is not changed. If it is the `database` itself, it is set aside first.
pub fn salvage(
    source: &Path,
    database: &Path,
    retention: &Retention,
    progress: Progress,
) -> Result<Salvaged> {
    let lock = is_same_file(source, database).then(|| lock_out_recorder(database)).transpose()?;
    let scratch = files::beside(
        database,
        &format!("-salvage-{:08x}", crc32fast::hash(source.as_os_str().as_encoded_bytes())),
    );
    let remains = Remains::read(source, &scratch, &|share| progress(share / 5.0))?;
    let sql = "SELECT 0.0 + (SELECT count(*) FROM reading) + (SELECT count(*) FROM event) + (SELECT count(*) FROM rollup)
        + (SELECT total(length(data)) / 10 FROM pack)";
    let total: f64 = remains.scratch.query_row(sql, [], |row| row.get(0))?;
    if total == 0.0 {
        return Err(CareError::NothingToSalvage(source.to_owned()));
    }
    let set_aside = lock.map(|_lock| files::set_aside(database, Fate::Damaged)).transpose()?;
    let merger = Merger::new(Guest::enter(database, progress)?)?;
    let named = std::collections::HashSet::<i64>::from_iter(remains.series.keys().copied());
    let scope = retention
        .archive_after
        .map(|age| Scope { patience: 0, ..Scope::older_than(age, Time::now().millis()) });
    let shift = merger.floors.0 - 1 - last_reading(&remains.scratch)?;
    let (saved, losses, layouts) = Default::default();
    let mut salvage = Salvage {
        remains,
        merger,
        shift,
        saved,
        losses,
        layouts,
        scope,
        done: 0.0,
        total,
        progress,
    };
    // The scratch database is read while the rest changes.
    let scratch = std::mem::replace(&mut salvage.remains.scratch, Connection::open_in_memory()?);
    // First, so that a running site's retention keeps their samples.
    batches(&scratch, &salvage.merger.guest.store.connection)?;
    salvage.merger.add_series(&salvage.remains.series)?;
    salvage.packs(&scratch)?;
    salvage.readings(&scratch)?;
    salvage.cells(&scratch)?;
    let events = salvage.events(&scratch)?;
    salvage.pack_before(i64::MAX, true)?;
    drop(scratch);

    let Salvage { remains, merger, saved, mut losses, .. } = salvage;
    let connection = &merger.guest.store.connection;
    // With nothing to delete old rows, the numbers began at 1.
    let ends = |table: &str, keep: Option<_>| {
        let is_damaged = remains.unreadable_pages > 0;
        (
            (is_damaged && keep.is_none()).then_some(1),
            remains.sequences.get(table).copied().filter(|_| is_damaged),
        )
    };
    losses.extend(saved.gaps(Lost::Readings, &remains.readings, ends("reading", retention.raw)));
    losses.extend(events.gaps(Lost::Events, &remains.events, ends("event", retention.events)));
    // Retention deletes the minutes of a large cell before the cell.
    let oldest =
        minute_from(connection, i64::MIN / MINUTE)?.filter(|_| retention.rollups.is_some());
    for (level, start) in
        merger.patched.iter().filter(|(_, start)| oldest.is_none_or(|oldest| *start >= oldest))
    {
        let [from, to] =
            [*start, start + level].map(|minute| Some(Time::from_millis(minute * MINUTE)));
        losses.push(Loss { lost: Lost::Rollups, point: None, from, to, count: None });
    }
    let mut state = SavedState::default();
    for (key, text) in &remains.memo {
        state.decode(key, text.clone());
        let is_kept =
            ["alarm/", "announced/", "batch/", "channel/", "harvested/", "notice/", "report/"]
                .iter()
                .any(|one| key.starts_with(one));
        if set_aside.is_some() && is_kept {
            set_state(connection, key, Some(text))?;
        }
    }
    set_state(connection, &salvage_key(set_aside.as_deref().unwrap_or(source)), Some("yes"))?;
    let unsent =
        state.cursors.into_iter().map(|(name, cursor)| (name, saved.count_after(cursor.reading)));
    let nameless = remains.series.iter().filter(|(id, _)| !named.contains(id));
    let mut salvaged = Salvaged {
        samples: merger.added_samples,
        events: merger.added_events,
        losses: losses::joined(losses),
        unreadable_pages: remains.unreadable_pages,
        nameless: nameless.map(|(_, series)| series.point.to_string()).collect(),
        unsent: unsent.filter(|(_, count)| *count > 0).collect(),
        set_aside,
    };
    salvaged.nameless.sort();
    merger.guest.leave()?;
    Ok(salvaged)
}

fn batches(scratch: &Connection, connection: &Connection) -> Result {
    let transaction = connection.unchecked_transaction()?;
    for row in
        scratch.prepare("SELECT * FROM batch ORDER BY id")?.query_map([], |row| row.try_into())?
    {
        let (_, first, last, number, record, digests, signature): (i64, _, _, _, _, _, _) = row?;
        add_batch(
            &transaction,
            &BatchRow { number, times: [first, last], record, digests, signature },
        )?;
    }
    for row in
        scratch.prepare("SELECT * FROM remark ORDER BY id")?.query_map([], |row| row.try_into())?
    {
        let (_, batch, time, record, signature): (i64, _, _, _, _) = row?;
        add_remark(&transaction, &RemarkRow { batch, time, record, signature })?;
    }
    Ok(transaction.commit()?)
}

fn last_reading(scratch: &Connection) -> Result<i64> {
    let mut last =
        scratch.query_row("SELECT coalesce(max(id), 0) FROM reading", [], |row| row.get(0))?;
    let mut select = scratch.prepare("SELECT span, owner, data FROM pack WHERE part = ?")?;
    for row in select.query_map([HEAD], |row| <(i64, i64, Vec<u8>)>::try_from(row))? {
        let (span, owner, data) = row?;
        let head = Readings::head(PackKey { span, owner, part: HEAD }, &data);
        last = head.into_iter().flat_map(|head| head.ids).fold(last, i64::max);
    }
    Ok(last)
}

/// What a series holds, going by one of its items.
fn kind_of(item: Item) -> SeriesKind {
    match (item.text(), item.number()) {
        _ if item.failure().is_some() => SeriesKind::Error,
        (Some(_), Some(_)) => SeriesKind::Code,
        (Some(_), None) => SeriesKind::Text,
        (None, _) => SeriesKind::Number,
    }
}

impl Salvage<'_> {
    fn advance(&mut self, rows: f64) -> Result {
        self.done += rows;
        reach(self.progress, 0.2 + 0.8 * self.done / self.total)
    }

    /// Years of the archive would not fit on the disk unpacked, so they are packed as they come.
    fn pack_before(&mut self, time: i64, with_rollups: bool) -> Result {
        self.merger.flush()?;
        let scope =
            self.scope.map(|scope| Scope { cutoff: scope.cutoff.min(time), with_rollups, ..scope });
        let share = 0.2 + 0.8 * self.done / self.total;
        self.merger.guest.pack(scope, &|_| (self.progress)(share.min(1.0)))
    }

    fn add(&mut self, id: i64, time: i64, layout: i64, items: &[(i64, Item)]) -> Result {
        let Some((_, first)) = items.first().filter(|_| !self.saved.contains(id)) else {
            return Ok(());
        };
        self.saved.add(id, time);
        let own = self
            .layouts
            .entry((layout, items.iter().map(|(series, _)| *series).collect()))
            .or_insert_with(|| {
                let device_id = self.remains.layouts.get(&layout).map_or(0, |(id, _)| *id);
                let series =
                    items.iter().map(|(id, item)| self.remains.series(*id, kind_of(*item)));
                Arc::new(Layout { device_id, series: series.collect() })
            });
        let data = match first.failure() {
            Some(why) => Err(why.to_owned()),
            None => Ok(format!(
                "[{}]",
                Vec::from_iter(items.iter().map(|(_, item)| item.json())).join(",")
            )),
        };
        self.merger
            .add_reading(id + self.shift, Reading { time, steps: None, layout: own.clone(), data })
    }

    /// The series of a layout. If that is lost too, `count` stand-ins that no real series has.
    fn series_of(&self, layout: i64, count: usize) -> Vec<i64> {
        let stand_ins = || {
            (0..count as i64)
                .map(|place| -layout.saturating_mul(100_000).saturating_add(place).abs())
                .collect()
        };
        self.remains.layouts.get(&layout).map_or_else(stand_ins, |(_, series)| series.clone())
    }

    fn readings(&mut self, scratch: &Connection) -> Result {
        let mut select =
            scratch.prepare("SELECT id, time, layout, data, failure FROM reading ORDER BY id")?;
        for row in select
            .query_map([], |row| <(i64, i64, i64, Option<String>, Option<i64>)>::try_from(row))?
        {
            let (id, time, layout, data, failure) = row?;
            let why = failure.and_then(|id| self.remains.failures.get(&id)).cloned();
            let why = why.unwrap_or_else(|| "the read failed, and the reason is lost".to_owned());
            let count = || {
                serde_json::from_str::<Vec<serde::de::IgnoredAny>>(data.as_deref()?)
                    .ok()
                    .map(|items| items.len())
            };
            let count =
                if self.remains.layouts.contains_key(&layout) { 0 } else { count().unwrap_or(1) };
            let series = self.series_of(layout, count);
            let items = match &data {
                Some(data) => Item::all(Ok(data), series.len()).unwrap_or_default(),
                None => vec![Item::failed(&why); series.len()],
            };
            // If its values cannot be read, its number then shows as lost.
            self.remains.readings.add(id, time);
            self.add(id, time, layout, &Vec::from_iter(series.into_iter().zip(items)))?;
            self.advance(1.0)?;
        }
        Ok(())
    }

    fn packs(&mut self, scratch: &Connection) -> Result {
        let sql = "SELECT span, owner, part, data FROM pack ORDER BY span, owner, part DESC";
        let mut select = scratch.prepare(sql)?;
        // The span that is under way, the end of its time, and whether it holds roll-ups.
        let mut current: Option<(i64, i64, bool)> = None;
        for row in select.query_map([], |row| <(i64, i64, i64, Vec<u8>)>::try_from(row))? {
            let (span, owner, part, data) = row?;
            let key = PackKey { span, owner, part };
            if let Some((_, end, with_rollups)) = current.take_if(|(own, ..)| *own != span) {
                self.pack_before(end, with_rollups)?;
            }
            let end = match part {
                0.. => None,
                HEAD => self.packed_readings(scratch, key, &data)?,
                _ => self.packed_cells(key, &data)?,
            };
            if let Some(end) = end {
                current = Some((
                    span,
                    current.map_or(end, |(_, before, _)| before.max(end)),
                    part != HEAD,
                ));
            }
            self.advance(data.len() as f64 / 10.0)?;
        }
        Ok(())
    }

    /// Gives the end of their time.
    fn packed_readings(
        &mut self,
        scratch: &Connection,
        key: PackKey,
        data: &[u8],
    ) -> Result<Option<i64>> {
        let Ok(mut pack) = Readings::head(key, data) else { return Ok(None) };
        let sql = "SELECT coalesce(max(part), 0) + 1 FROM pack WHERE span = ? AND owner = ? AND part BETWEEN 0 AND 99999";
        let count: u32 = scratch.query_row(sql, [key.span, key.owner], |row| row.get(0))?;
        for (place, series) in self.series_of(key.owner, count as usize).into_iter().enumerate() {
            if pack.load_column(scratch, key.span, place, series).is_err() {
                let [from, to] = [pack.times.first(), pack.times.last()]
                    .map(|time| time.copied().map(Time::from_millis));
                let point = Some(self.remains.series(series, SeriesKind::Number).point.to_string());
                self.losses.push(Loss {
                    lost: Lost::Samples,
                    point,
                    from,
                    to,
                    count: Some(pack.ids.len() as u64),
                });
            }
        }
        for (row, (id, time)) in pack.ids.iter().zip(&pack.times).enumerate() {
            self.add(*id, *time, key.owner, &Vec::from_iter(pack.items(row)))?;
            // With all its columns lost, it has been told of already.
            self.saved.add(*id, *time);
        }
        Ok(pack.times.last().map(|last| last + 1))
    }

    fn add_cell(&mut self, level: i64, start: i64, series: i64, cell: Summary) -> Result {
        if !LEVELS.contains(&level) || start % level != 0 {
            return Ok(());
        }
        let kind = if cell.good == 0 { SeriesKind::Error } else { SeriesKind::Number };
        self.merger.add_cell(level, start, self.remains.series(series, kind), cell)
    }

    /// Gives the end of their day.
    fn packed_cells(&mut self, key: PackKey, data: &[u8]) -> Result<Option<i64>> {
        let cells = cells::decode(key, data, true, |_| true).unwrap_or_default();
        let end = cells.first().map(|(start, _)| (start * MINUTE).div_euclid(DAY) * DAY + DAY);
        for (start, cell) in cells {
            self.add_cell(cells::level_of(key.part), start, key.owner, cell)?;
        }
        Ok(end)
    }

    fn cells(&mut self, scratch: &Connection) -> Result {
        let sql = "SELECT start, series, good, bad, min, max, sum, first_at, first, last_at, last, carried, minutes
            FROM rollup ORDER BY minutes, start, series";
        let mut select = scratch.prepare(sql)?;
        for row in select.query_map([], |row| Ok((row.get(12)?, cell::read(row).ok())))? {
            if let (level, Some(((start, series), cell))) = row? {
                self.add_cell(level, start, series, cell)?;
            }
            self.advance(1.0)?;
        }
        self.merger.flush()
    }

    /// Gives the numbers of those that are saved.
    fn events(&mut self, scratch: &Connection) -> Result<Numbers> {
        let last: i64 =
            scratch.query_row("SELECT coalesce(max(id), 0) FROM event", [], |row| row.get(0))?;
        let shift = self.merger.floors.1 - 1 - last;
        let mut saved = Numbers::default();
        let mut waiting = Vec::new();
        let mut select = scratch.prepare("SELECT * FROM event ORDER BY id")?;
        for row in select.query_map([], |row| row.try_into())? {
            let (id, time, kind, subject, message, data): (i64, _, _, _, _, _) = row?;
            saved.add(id, time);
            waiting.push((id + shift, (time, kind, subject, message, data)));
            if waiting.len() == 1000 {
                self.merger.add_events(&std::mem::take(&mut waiting))?;
            }
            self.advance(1.0)?;
        }
        self.merger.add_events(&waiting)?;
        Ok(saved)
    }
}
