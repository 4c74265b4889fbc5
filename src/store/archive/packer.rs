//! Moves history into the archive, in steps so short that recording goes on between them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension};

use super::readings::Readings;
use super::{PackKey, Span, SpanKind, Stage, cells};
use crate::store::cell::{self, LEVELS};
use crate::store::reader::{SELECT, data_of, series_of};
use crate::store::rollup::rolled;
use crate::store::{DAY, MINUTE, Result, Store, Summary, damage, retime};

/// A span is unpacked whole, so these limit the memory of readers too.
const MAX_SAMPLES: usize = 2_000_000;
const MAX_READINGS: usize = 250_000;
/// In one step.
const STEP_SAMPLES: usize = 50_000;
const STEP_ROWS: usize = 5000;
const STEP_SERIES: usize = 8;

/// What may be packed.
#[derive(Debug, Clone, Copy)]
pub struct Scope {
    /// Nothing from this time on.
    pub cutoff: i64,
    /// A part of a day waits until it is this long, since longer spans pack better.
    pub patience: i64,
    pub with_rollups: bool,
}

/// Only one may work on a database at a time, which the archive's lock sees to.
#[derive(Default)]
pub struct Packer {
    job: Option<(Span, Job)>,
    /// The start of the last span that it began.
    pub reached: Option<i64>,
}

enum Job {
    Gathering(Gathering),
    Storing {
        layouts: Vec<Readings>,
        count: usize,
    },
    /// The series that are left.
    Rollups(Vec<i64>),
}

struct Gathering {
    times: Range<i64>,
    /// Later readings are not in the roll-ups yet.
    last_id: i64,
    layouts: BTreeMap<i64, Readings>,
    readings: usize,
    samples: usize,
}

fn day_of(time: i64) -> Range<i64> {
    let start = time.saturating_sub(time.rem_euclid(DAY));
    start..start.saturating_add(DAY)
}

impl Scope {
    pub fn older_than(age: Duration, now: i64) -> Self {
        let age = i64::try_from(age.as_millis()).unwrap_or(i64::MAX);
        Self { cutoff: now.saturating_sub(age), patience: age.min(DAY), with_rollups: true }
    }
}

impl Packer {
    /// Does a little, and tells whether there is more to do. With no `scope`, it only tidies up.
    pub fn step(&mut self, store: &mut Store, scope: Option<Scope>) -> Result<bool> {
        let transaction = store.begin()?;
        // After a failure, the job is gone and its span is begun again.
        match (Span::unfinished(&transaction)?, self.job.take(), scope) {
            (Some(span), Some((own, job)), Some(_)) if own.id == span.id => {
                let job = advance(&transaction, own, job)?;
                transaction.commit()?;
                self.job = job;
                return Ok(true);
            }
            (Some(_), ..) => drop(make_way(&transaction)?),
            (None, _, Some(scope)) if let Some(job) = begin(&transaction, scope)? => {
                transaction.commit()?;
                self.reached = Some(job.0.first_time);
                self.job = Some(job);
                return Ok(true);
            }
            (None, ..) => return Ok(false),
        }
        transaction.commit()?;
        Ok(true)
    }
}

/// Takes a step to end any packing that is under way, and tells whether none is.
pub fn make_way(connection: &Connection) -> Result<bool> {
    match Span::unfinished(connection)? {
        Some(span) if span.stage == Stage::Clearing => clear(connection, span).map(|()| false),
        Some(span) => span.delete(connection).map(|()| true),
        None => Ok(true),
    }
}

fn begin(connection: &Connection, scope: Scope) -> Result<Option<(Span, Job)>> {
    if retime::is_under_way(connection)? {
        return Ok(None);
    }
    let last_id = rolled(connection)?;
    let sql = "SELECT time, id FROM reading WHERE time < ? ORDER BY time LIMIT 1";
    let oldest: Option<(i64, i64)> =
        connection.query_row(sql, [scope.cutoff], |row| row.try_into()).optional()?;
    let sql = "SELECT min(start) * 60000 FROM rollup WHERE minutes = 1440";
    let day: Option<i64> = connection.query_row(sql, [], |row| row.get(0))?;
    let before = oldest.map_or(scope.cutoff, |(time, _)| time);
    if let Some(day) = day.map(day_of).filter(|day| scope.with_rollups && day.end <= before) {
        let mut select = connection.prepare(
            "SELECT series FROM rollup WHERE minutes = 1440 AND start = ? ORDER BY series",
        )?;
        let series: Vec<i64> =
            select.query_map([day.start / MINUTE], |row| row.get(0))?.collect::<Result<_>>()?;
        if series.is_empty() {
            return Err(damage("a day's roll-up does not start at midnight"));
        }
        let span = Span::create(connection, SpanKind::Rollups, day)?;
        return Ok(Some((span, Job::Rollups(series))));
    }
    let Some((time, _)) = oldest.filter(|(_, id)| *id <= last_id) else { return Ok(None) };
    let end = day_of(time).end;
    if end > scope.cutoff && scope.cutoff - time < scope.patience {
        return Ok(None);
    }
    let times = time..end.min(scope.cutoff);
    let span = Span::create(connection, SpanKind::Readings, times.clone())?;
    let job = Gathering { times, last_id, layouts: BTreeMap::new(), readings: 0, samples: 0 };
    Ok(Some((span, Job::Gathering(job))))
}

/// `None` once the span is filled.
fn advance(connection: &Connection, mut span: Span, job: Job) -> Result<Option<(Span, Job)>> {
    match job {
        Job::Gathering(mut job) => {
            let job = match job.gather(connection)? {
                true => Job::Gathering(job),
                false => job.finish(&mut span),
            };
            return Ok(Some((span, job)));
        }
        Job::Storing { mut layouts, count } if !layouts.is_empty() => {
            let mut samples = 0;
            while samples < STEP_SAMPLES
                && let Some(readings) = layouts.pop()
            {
                samples += readings.ids.len() * readings.width();
                readings.store(connection, span.id)?;
            }
            return Ok(Some((span, Job::Storing { layouts, count })));
        }
        Job::Storing { count, .. } => {
            // What is not in the packs must never be cleared.
            let sql = format!("SELECT count(*) {REPLACED}");
            let covered: i64 = connection.query_row(&sql, bounds(&span), |row| row.get(0))?;
            if count == 0 || covered > count as i64 {
                return span.delete(connection).map(|()| None);
            }
        }
        Job::Rollups(mut series) if !series.is_empty() => {
            let some = Vec::from_iter(series.drain(..STEP_SERIES.min(series.len())));
            pack_rollups(connection, &mut span, &some)?;
            return Ok(Some((span, Job::Rollups(series))));
        }
        Job::Rollups(_) => {}
    }
    Span { stage: Stage::Clearing, ..span }.save(connection)?;
    Ok(None)
}

impl Gathering {
    /// Takes some more readings, and tells whether there is more to take.
    fn gather(&mut self, connection: &Connection) -> Result<bool> {
        let sql =
            format!("{SELECT} WHERE time >= ? AND time < ? AND +id <= ? ORDER BY time, layout, id");
        let mut select = connection.prepare_cached(&sql)?;
        let mut rows = select.query([self.times.start, self.times.end, self.last_id])?;
        let (readings, samples) = (self.readings + STEP_ROWS, self.samples + STEP_SAMPLES);
        while let Some(row) = rows.next()? {
            let time: i64 = row.get(1)?;
            // Readings of one time stay together, so that a span can be told by its times.
            if std::mem::replace(&mut self.times.start, time) != time {
                if self.readings >= MAX_READINGS || self.samples >= MAX_SAMPLES {
                    return Ok(false);
                }
                if self.readings >= readings || self.samples >= samples {
                    return Ok(true);
                }
            }
            let layout = row.get(2)?;
            let own = match self.layouts.entry(layout) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(Readings::new(layout, series_of(connection, layout)?))
                }
            };
            own.push(row.get(0)?, time, data_of(row)?);
            self.readings += 1;
            self.samples += own.width();
        }
        Ok(false)
    }

    fn finish(self, span: &mut Span) -> Job {
        let layouts = Vec::from_iter(self.layouts.into_values().rev());
        let ids = || layouts.iter().flat_map(|one| &one.ids).copied();
        let times = layouts.iter().filter_map(|one| one.times.last());
        span.first_reading = ids().min().unwrap_or(0);
        span.last_reading = ids().max().unwrap_or(0);
        span.last_time = times.copied().max().unwrap_or(span.first_time);
        Job::Storing { layouts, count: self.readings }
    }
}

fn pack_rollups(connection: &Connection, span: &mut Span, series: &[i64]) -> Result {
    let (Some(&first), Some(&last)) = (series.first(), series.last()) else { return Ok(()) };
    let mut select = connection.prepare_cached(cell::SELECT)?;
    let mut packs: BTreeMap<(i64, i64), Vec<(i64, Summary)>> = BTreeMap::new();
    let day = span.first_time / MINUTE;
    for level in LEVELS {
        for start in (day..day + DAY / MINUTE).step_by(level as usize) {
            for row in select.query_map([level, start, first, last], cell::read)? {
                let ((_, series), summary) = row?;
                packs
                    .entry((series, cells::part_of(level, start)))
                    .or_default()
                    .push((start, summary));
                if level == 1 {
                    span.add_minute(start);
                }
            }
        }
    }
    for ((owner, part), own) in packs {
        cells::store(connection, PackKey { span: span.id, owner, part }, &own)?;
    }
    Ok(())
}

/// The readings that a span replaces, given its [`bounds`].
const REPLACED: &str = "FROM reading WHERE time BETWEEN ?1 AND ?2 AND +id BETWEEN ?3 AND ?4";

fn bounds(span: &Span) -> [i64; 4] {
    [span.first_time, span.last_time, span.first_reading, span.last_reading]
}

/// Deletes some of the rows that `span` replaces.
fn clear(connection: &Connection, span: Span) -> Result {
    let mut has_more = false;
    if span.kind == SpanKind::Readings {
        let sql =
            format!("DELETE FROM reading WHERE id IN (SELECT id {REPLACED} LIMIT {STEP_ROWS})");
        has_more = connection.execute(&sql, bounds(&span))? == STEP_ROWS;
    } else {
        let day = span.first_time / MINUTE..(span.last_time + 1) / MINUTE;
        for level in LEVELS {
            has_more = has_more || cell::delete(connection, level, day.clone(), STEP_ROWS)?;
        }
    }
    if !has_more {
        Span { stage: Stage::Done, ..span }.save(connection)?;
    }
    Ok(())
}
