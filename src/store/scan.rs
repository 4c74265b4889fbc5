//! Readings in the order of time or of arrival, from the table and the archive alike.
//!
//! Each page is read in one snapshot, so a reading that is being packed is in one place or in both.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use rusqlite::params;

use super::archive::readings::{HEAD, Readings};
use super::archive::{PackKey, Span, SpanKind};
use super::reader::Body;
use super::{DatabaseError, Reader, Result, Stored, damage};

const PAGE: usize = 2000;

/// Some series, and the layouts that hold them.
pub struct Selection {
    /// Sorted.
    pub series: Vec<i64>,
    /// As a JSON array.
    pub(super) layouts: String,
    /// By span, what the last page needed.
    unpacked: RefCell<HashMap<i64, Vec<Arc<Readings>>>>,
}

/// A span with all its series, and its readings by number: each a number, a pack and a row.
struct Numbered {
    packs: Vec<Arc<Readings>>,
    order: Vec<(i64, u32, u32)>,
}

/// The spans with readings after a number, by their first reading.
#[derive(Default)]
pub(super) struct SpansAhead {
    after: i64,
    /// The newest span that there was.
    newest: i64,
    spans: VecDeque<(Span, Option<Numbered>)>,
}

fn packed(pack: &Arc<Readings>, row: usize) -> Stored {
    let body = Body::Packed(pack.clone(), row);
    Stored { id: pack.ids[row], time: pack.times[row], layout: pack.layout, body }
}

impl Stored {
    fn order(&self) -> (i64, i64, i64) {
        (self.time, self.layout, self.id)
    }
}

impl Selection {
    /// Where `series` stands among those that are selected.
    pub fn place(&self, series: i64) -> Option<usize> {
        self.series.binary_search(&series).ok()
    }
}

impl Reader {
    pub fn selection(&self, series: impl IntoIterator<Item = i64>) -> Selection {
        let mut series = Vec::from_iter(series);
        series.sort_unstable();
        series.dedup();
        let is_held = |own: &[i64]| own.iter().any(|id| series.binary_search(id).is_ok());
        let holding = self.layouts.iter().filter(|(_, (_, own))| is_held(own));
        let layouts = format!("{:?}", Vec::from_iter(holding.map(|(id, _)| id)));
        Selection { series, layouts, unpacked: RefCell::default() }
    }

    /// Every reading, with no promise of its values.
    pub(super) fn times_only(&self) -> Selection {
        let layouts = format!("{:?}", Vec::from_iter(self.layouts.keys()));
        Selection { series: Vec::new(), layouts, unpacked: RefCell::default() }
    }

    /// The readings of `layouts` in a span, with the series that are wanted.
    pub(super) fn unpack(
        &self,
        span: i64,
        layouts: &str,
        is_wanted: impl Fn(i64) -> bool,
    ) -> Result<Vec<Arc<Readings>>> {
        let sql = "SELECT owner, data FROM pack WHERE span = ? AND owner IN (SELECT value FROM json_each(?)) AND part = ?";
        let mut select = self.connection.prepare_cached(sql)?;
        let mut rows = select.query(params![span, layouts, HEAD])?;
        let mut packs = Vec::new();
        while let Some(row) = rows.next()? {
            let key = PackKey { span, owner: row.get(0)?, part: HEAD };
            let mut pack = Readings::head(key, row.get_ref(1)?.as_blob()?)?;
            let (_, series) = self.layouts.get(&key.owner).ok_or_else(|| key.damaged())?;
            for (place, id) in series.iter().enumerate().filter(|(_, id)| is_wanted(**id)) {
                pack.load_column(&self.connection, span, place, *id)?;
            }
            packs.push(Arc::new(pack));
        }
        Ok(packs)
    }

    /// The first readings of `range`, and the time up to which they are all.
    fn page(&self, selection: &Selection, range: Range<i64>) -> Result<(Vec<Stored>, i64)> {
        let _snapshot = self.snapshot()?;
        let spans = |range, limit| Span::within(&self.connection, SpanKind::Readings, range, limit);
        let first = spans(range.clone(), 1)?.pop();
        let mut end = first.as_ref().map_or(range.end, |span| range.end.min(span.last_time + 1));
        let rows = |times: Range<i64>, limit: i64| {
            let clauses =
                "WHERE time >= ? AND time < ? AND +layout IN (SELECT value FROM json_each(?))
                ORDER BY time, layout, id LIMIT ?";
            self.select(clauses, params![times.start, times.end, selection.layouts, limit])
        };
        let mut page = rows(range.start..end, PAGE as i64)?;
        if let Some(last) = page.get(PAGE - 1).map(|stored| stored.time) {
            page.retain(|stored| stored.time < last);
            page.extend(rows(last..last + 1, -1)?);
            end = last + 1;
        }
        let mut known = selection.unpacked.take();
        if first.is_none() {
            return Ok((page, end));
        }
        for span in spans(range.start..end, u32::MAX)? {
            let packs = match known.remove(&span.id) {
                Some(packs) => packs,
                None => {
                    // So that two spans are seldom in memory at once.
                    known.retain(|id, _| *id > span.id);
                    self.unpack(span.id, &selection.layouts, |id| selection.place(id).is_some())?
                }
            };
            for pack in &packs {
                let [from, to] =
                    [range.start, end].map(|edge| pack.times.partition_point(|time| *time < edge));
                page.extend((from..to).map(|row| packed(pack, row)));
            }
            selection.unpacked.borrow_mut().insert(span.id, packs);
        }
        page.sort_by_key(Stored::order);
        page.dedup_by_key(|stored| stored.id);
        Ok((page, end))
    }

    /// Gives `take` the readings of `range` by time, for as long as it answers true.
    pub fn scan_while<E: From<DatabaseError>>(
        &self,
        selection: &Selection,
        mut range: Range<i64>,
        mut take: impl FnMut(&Stored) -> std::result::Result<bool, E>,
    ) -> std::result::Result<(), E> {
        while !range.is_empty() {
            let (page, end) = self.page(selection, range.clone())?;
            if end <= range.start {
                return Err(damage("the index of times is damaged").into());
            }
            for stored in &page {
                if !take(stored)? {
                    return Ok(());
                }
            }
            range.start = end;
        }
        Ok(())
    }

    pub fn scan<E: From<DatabaseError>>(
        &self,
        selection: &Selection,
        range: Range<i64>,
        mut take: impl FnMut(&Stored) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        self.scan_while(selection, range, |stored| take(stored).map(|()| true))
    }

    /// Whether `selection` has readings at more than `limit` different times in `range`.
    pub fn has_more_times(
        &self,
        selection: &Selection,
        range: Range<i64>,
        limit: u32,
    ) -> Result<bool> {
        let mut last = None;
        let mut count = 0;
        self.scan_while(selection, range, |stored| {
            count += u32::from(last.replace(stored.time) != Some(stored.time));
            Result::Ok(count <= limit)
        })?;
        Ok(count > limit)
    }

    /// Up to `count` readings after number `id`, in the order in which they were stored.
    pub fn readings_after(&mut self, id: i64, count: u32) -> Result<Vec<Stored>> {
        self.refresh()?;
        let mut ahead = std::mem::take(&mut self.ahead);
        let page = self.numbered_page(id, count as usize, &mut ahead)?;
        self.ahead = ahead;
        // For a layout that has come since.
        self.refresh()?;
        Ok(page)
    }

    fn numbered_page(&self, id: i64, count: usize, ahead: &mut SpansAhead) -> Result<Vec<Stored>> {
        let _snapshot = self.snapshot()?;
        let mut page = self.select("WHERE id > ? ORDER BY id LIMIT ?", [id, count as i64])?;
        // Going through the spans that are ahead takes long, so it is done only when they change.
        let sql = "SELECT coalesce(max(id), 0) FROM span WHERE +stage > 0";
        let newest = self.connection.prepare_cached(sql)?.query_row([], |row| row.get(0))?;
        if newest != ahead.newest || id < ahead.after {
            let clauses =
                "INDEXED BY span_by_reading WHERE kind = 0 AND last_reading > ? AND stage > 0
                ORDER BY first_reading";
            let spans = Span::select(&self.connection, clauses, [id])?;
            ahead.spans = spans.into_iter().map(|span| (span, None)).collect();
            ahead.newest = newest;
        }
        ahead.after = id;
        for (span, numbered) in &mut ahead.spans {
            if span.last_reading <= id {
                *numbered = None;
                continue;
            }
            if page.len() >= count && page.last().is_none_or(|last| last.id < span.first_reading) {
                break;
            }
            let Numbered { packs, order } = match numbered {
                Some(known) => known,
                None => numbered.insert(self.number(span.id)?),
            };
            let next = order[order.partition_point(|(own, ..)| *own <= id)..].iter().take(count);
            page.extend(next.map(|(_, pack, row)| packed(&packs[*pack as usize], *row as usize)));
            page.sort_by_key(|stored| stored.id);
            page.dedup_by_key(|stored| stored.id);
            page.truncate(count);
        }
        while ahead.spans.pop_front_if(|(span, _)| span.last_reading <= id).is_some() {}
        Ok(page)
    }

    fn number(&self, span: i64) -> Result<Numbered> {
        let packs = self.unpack(span, &self.times_only().layouts, |_| true)?;
        let mut order = Vec::new();
        for (pack, place) in packs.iter().zip(0..) {
            order.extend(pack.ids.iter().zip(0..).map(|(id, row)| (*id, place, row)));
        }
        order.sort_unstable();
        Ok(Numbered { packs, order })
    }
}
