//! The readings of one layout in one span: a head with their numbers and times, and a column a point.

use indexmap::IndexSet;
use rusqlite::Connection;

use super::PackKey;
use super::codec::{Decoder, Encoder};
use super::column::{Column, decode_texts, encode_texts};
use crate::store::Result;
use crate::store::item::Item;

/// The part of a head. That of a column is its place in the layout.
pub const HEAD: i64 = -1;

/// In the order of time, and then of number.
#[derive(Debug, Default)]
pub struct Readings {
    pub layout: i64,
    pub ids: Vec<i64>,
    pub times: Vec<i64>,
    /// 0 for a reading with values, and else its place in `failure_texts`, from 1.
    failures: Vec<i64>,
    failure_texts: IndexSet<String>,
    /// Some or all, each with its series.
    columns: Vec<(i64, Column)>,
}

impl Readings {
    pub(super) fn new(layout: i64, series: Vec<i64>) -> Self {
        let columns = series.into_iter().map(|id| (id, Column::default())).collect();
        Self { layout, columns, ..Self::default() }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn push(&mut self, id: i64, time: i64, data: std::result::Result<&str, &str>) {
        self.ids.push(id);
        self.times.push(time);
        let items = Item::all(data, self.width());
        self.failures.push(match items {
            Ok(_) => 0,
            Err(why) => self.failure_texts.insert_full(why.to_owned()).0 as i64 + 1,
        });
        let mut items = items.unwrap_or_default().into_iter();
        for (_, column) in &mut self.columns {
            column.push(items.next().unwrap_or(Item::MISSING));
        }
    }

    fn has_values(&self) -> bool {
        self.failures.contains(&0)
    }

    pub(super) fn store(self, connection: &Connection, span: i64) -> Result {
        let key = |part| PackKey { span, owner: self.layout, part };
        let mut head = Encoder::default();
        for numbers in [&self.ids, &self.times, &self.failures] {
            head.numbers(numbers);
        }
        encode_texts(&mut head, &self.failure_texts);
        key(HEAD).store(connection, head)?;
        if self.has_values() {
            for ((_, column), place) in self.columns.into_iter().zip(0..) {
                let mut encoder = Encoder::default();
                column.encode(&mut encoder);
                key(place).store(connection, encoder)?;
            }
        }
        Ok(())
    }

    fn decode_head(layout: i64, decoder: &mut Decoder) -> Option<Self> {
        let (ids, times, failures) = (decoder.numbers()?, decoder.numbers()?, decoder.numbers()?);
        let failure_texts = decode_texts(decoder)?;
        let is_whole = [times.len(), failures.len()] == [ids.len(); 2]
            && failures.iter().all(|place| (0..=failure_texts.len() as i64).contains(place));
        is_whole.then(|| Self { layout, ids, times, failures, failure_texts, columns: Vec::new() })
    }

    /// The head alone, from the pack at `key`.
    pub fn head(key: PackKey, data: &[u8]) -> Result<Self> {
        key.decode(data, |decoder| Self::decode_head(key.owner, decoder))
    }

    /// Adds the column of `series`, which has this `place` in the layout.
    pub fn load_column(
        &mut self,
        connection: &Connection,
        span: i64,
        place: usize,
        series: i64,
    ) -> Result {
        let key = PackKey { span, owner: self.layout, part: place as i64 };
        let decode = |decoder: &mut Decoder| {
            Column::decode(decoder).filter(|column| column.len() == self.ids.len())
        };
        let column =
            if self.has_values() { key.load(connection, decode)? } else { Column::default() };
        self.columns.push((series, column));
        Ok(())
    }

    /// The series that are loaded, each with what it holds in `row`.
    pub fn items(&self, row: usize) -> impl Iterator<Item = (i64, Item<'_>)> {
        let failure = (self.failures[row] as usize).checked_sub(1);
        let failed = failure.map(|place| Item::failed(&self.failure_texts[place]));
        self.columns
            .iter()
            .map(move |(series, column)| (*series, failed.unwrap_or_else(|| column.item(row))))
    }
}
