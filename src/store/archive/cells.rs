//! The roll-ups of one series in one day: a pack for each size of cell, and six for the minutes.

use rusqlite::Connection;

use super::PackKey;
use super::codec::{Decoder, Encoder};
use super::column::Column;
use crate::store::item::Item;
use crate::store::summary::{End, Ends};
use crate::store::{MINUTE, Result, Summary};

/// A pack of minutes holds so many, so that a short export does not unpack a whole day.
const MINUTES_IN_PACK: i64 = 240;

/// The part that holds the cell of `level` minutes at `start`.
pub fn part_of(level: i64, start: i64) -> i64 {
    -(level * 10 + if level == 1 { start.rem_euclid(1440) / MINUTES_IN_PACK } else { 0 })
}

/// The size of the cells in `part`, or 0 or less for a pack of readings.
pub fn level_of(part: i64) -> i64 {
    part / -10
}

/// `cells` are each a start and a summary, in order.
pub fn store(connection: &Connection, key: PackKey, cells: &[(i64, Summary)]) -> Result {
    let mut encoder = Encoder::default();
    let summaries = || cells.iter().map(|(_, summary)| summary);
    encoder.numbers(&Vec::from_iter(cells.iter().map(|(start, _)| *start)));
    encoder.numbers(&Vec::from_iter(summaries().map(|one| one.good)));
    encoder.numbers(&Vec::from_iter(summaries().map(|one| one.bad)));
    encoder.floats(&Vec::from_iter(summaries().map(|one| one.min)));
    encoder.floats(&Vec::from_iter(summaries().map(|one| one.max)));
    encoder.floats(&Vec::from_iter(summaries().map(|one| one.sum)));
    let ends: [fn(&Ends) -> &End; 2] = [|ends| &ends.first, |ends| &ends.last];
    for pick in ends {
        let mut times = Vec::new();
        let mut values = Column::default();
        for (start, summary) in cells {
            let end = summary.ends.as_deref().map(pick);
            times.push(end.map_or(0, |end| end.time - start * MINUTE));
            values.push(end.map_or(Item::MISSING, |end| end.value.item()));
        }
        encoder.numbers(&times);
        values.encode(&mut encoder);
    }
    let mut carried = Column::default();
    for summary in summaries() {
        let known = summary.ends.as_ref().and_then(|ends| ends.carried).map(|one| one.to_string());
        carried.push(known.as_deref().map_or(Item::MISSING, Item::parse));
    }
    carried.encode(&mut encoder);
    key.store(connection, encoder)
}

/// The cells whose start `is_wanted`. Their first and last values come only `with_ends`.
pub fn decode(
    key: PackKey,
    data: &[u8],
    with_ends: bool,
    is_wanted: impl Fn(i64) -> bool,
) -> Result<Vec<(i64, Summary)>> {
    key.decode(data, |decoder| {
        let [starts, good, bad] = [decoder.numbers()?, decoder.numbers()?, decoder.numbers()?];
        let [min, max, sum] = [decoder.floats()?, decoder.floats()?, decoder.floats()?];
        let ends = if with_ends { Some(EndColumns::decode(decoder, starts.len())?) } else { None };
        let wanted = starts.iter().enumerate().filter(|(_, start)| is_wanted(**start));
        let cell = |(row, start): (usize, &i64)| {
            let summary = Summary {
                good: *good.get(row)?,
                bad: *bad.get(row)?,
                min: *min.get(row)?,
                max: *max.get(row)?,
                sum: *sum.get(row)?,
                ends: ends.as_ref().and_then(|ends| ends.at(row, *start)),
            };
            Some((*start, summary))
        };
        wanted.map(cell).collect()
    })
}

struct EndColumns {
    /// The times and the values of the first, and of the last.
    ends: [(Vec<i64>, Column); 2],
    carried: Column,
}

impl EndColumns {
    fn decode(decoder: &mut Decoder, count: usize) -> Option<Self> {
        let column =
            |decoder: &mut Decoder| Column::decode(decoder).filter(|one| one.len() == count);
        let mut end =
            || Some((decoder.numbers().filter(|times| times.len() == count)?, column(decoder)?));
        Some(Self { ends: [end()?, end()?], carried: column(decoder)? })
    }

    fn at(&self, row: usize, start: i64) -> Option<Box<Ends>> {
        let [first, last] = self.ends.each_ref().map(|(times, values)| {
            let time = start.checked_mul(MINUTE)?.checked_add(times[row])?;
            Some(End { time, value: values.item(row).keep()? })
        });
        let carried = self.carried.item(row).keep().and_then(|carried| carried.decimal());
        Some(Box::new(Ends { first: first?, last: last?, carried }))
    }
}
