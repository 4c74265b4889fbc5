//! Reads the log of events.

use std::ops::Range;

use rusqlite::{Row, params};
use serde_json::value::RawValue;

use super::{Reader, Result};
use crate::model::event::EventDetails;
use crate::model::{LoggedEvent, Time};

/// Whether an event with this subject and this message is wanted.
pub type WordTest<'a> = &'a dyn Fn(&str, &str) -> bool;

#[derive(Default)]
pub struct EventFilter<'a> {
    pub kind: Option<&'a str>,
    pub words: Option<WordTest<'a>>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    /// Only those after this number, the oldest first.
    pub after: Option<i64>,
    /// Only those before this number. Without `after`, the newest come first.
    pub before: Option<i64>,
}

/// A search that goes on where its last page ended.
pub struct EventPages<'a> {
    reader: &'a Reader,
    filter: &'a EventFilter<'a>,
    /// The numbers between which the rest lie.
    after: i64,
    before: i64,
}

impl Reader {
    pub fn event_pages<'a>(&'a self, filter: &'a EventFilter<'a>) -> Result<EventPages<'a>> {
        let mut after = filter.after.unwrap_or(i64::MIN);
        let mut before = filter.before.unwrap_or(i64::MAX);
        // Events come in the order of their numbers, so the index of times can only narrow those down.
        if filter.from.or(filter.to).is_some() {
            let sql = "SELECT coalesce(min(id) - 1, 0), coalesce(max(id) + 1, 0)
                FROM event INDEXED BY event_by_time WHERE time >= ? AND time < ?";
            let times = [filter.from.unwrap_or(i64::MIN), filter.to.unwrap_or(i64::MAX)];
            let (first, last): (i64, i64) =
                self.connection.query_row(sql, times, |row| row.try_into())?;
            after = after.max(first);
            before = before.min(last);
        }
        Ok(EventPages { reader: self, filter, after, before })
    }

    /// The points whose scales were changed within `times`, each with the time.
    pub fn rescalings(&self, times: Range<i64>) -> Result<Vec<(String, i64)>> {
        let sql = r#"SELECT subject, time FROM event WHERE time >= ? AND time < ? AND kind = 'site'
            AND data LIKE '{"change":"rescaled"%'"#;
        let mut select = self.connection.prepare_cached(sql)?;
        select.query_map([times.start, times.end], |row| row.try_into())?.collect()
    }

    /// The first `count` events, with their numbers.
    pub fn events(&self, filter: &EventFilter, count: u32) -> Result<Vec<(i64, LoggedEvent)>> {
        self.event_pages(filter)?.next(count)
    }
}

impl EventPages<'_> {
    pub fn next(&mut self, count: u32) -> Result<Vec<(i64, LoggedEvent)>> {
        let _snapshot = self.reader.snapshot()?;
        let EventFilter { kind, words, from, to, after, .. } = *self.filter;
        let order = if after.is_some() { "ASC" } else { "DESC" };
        let sql = format!(
            "SELECT id, time, kind, subject, message, data FROM event
            WHERE id > ?1 AND id < ?2 AND +time >= ?3 AND +time < ?4 AND coalesce(kind = ?5, true)
            ORDER BY id {order}"
        );
        let event = |row: &Row| -> Result<_> {
            let (id, time, kind, subject, message, data) = row.try_into()?;
            let details =
                EventDetails { kind, data: RawValue::from_string(data).unwrap_or_default() };
            Ok((id, LoggedEvent { time: Time::from_millis(time), subject, message, details }))
        };
        let (from, to) = (from.unwrap_or(i64::MIN), to.unwrap_or(i64::MAX));
        let values = params![self.after, self.before, from, to, kind];
        let mut select = self.reader.connection.prepare_cached(&sql)?;
        let (mut rows, mut page) = (select.query(values)?, Vec::new());
        while page.len() < count as usize
            && let Some(row) = rows.next()?
        {
            let text = |column| row.get_ref_unwrap(column).as_str().unwrap_or_default();
            if words.is_none_or(|is_wanted| is_wanted(text(3), text(4))) {
                page.push(event(row)?);
            }
        }
        if let Some((last, _)) = page.last() {
            *(if after.is_some() { &mut self.after } else { &mut self.before }) = *last;
        }
        Ok(page)
    }
}
