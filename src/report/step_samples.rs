//! A step's own samples, for what its roll-ups do not tell.

use std::ops::Range;

use super::Result;
use super::columns::Columns;
use crate::model::PointValue;
use crate::store::{MINUTE, Reader, Summary};

/// They are read once for all columns.
pub struct StepSamples<'a> {
    reader: &'a Reader,
    columns: &'a Columns,
    pub range: Range<i64>,
    last_minute: Option<Vec<Summary>>,
    all: Option<Vec<Summary>>,
}

impl<'a> StepSamples<'a> {
    pub fn new(reader: &'a Reader, columns: &'a Columns, range: Range<i64>) -> Self {
        Self { reader, columns, range, last_minute: None, all: None }
    }

    fn read(&self, start: i64) -> Result<Vec<Summary>> {
        let range = start.max(self.range.start)..self.range.end;
        let bucket = self.reader.summarize_samples(&self.columns.selection, range)?;
        Ok(self.columns.summaries(&bucket).map(|(_, summary)| summary).collect())
    }

    fn of_step(&mut self, place: usize) -> Result<&Summary> {
        let all = self.all.take().map_or_else(|| self.read(self.range.start), Ok)?;
        Ok(&self.all.insert(all)[place])
    }

    pub fn last(&mut self, place: usize) -> Result<Option<PointValue>> {
        let end = self.last_minute.take().map_or_else(|| self.read(self.range.end - MINUTE), Ok)?;
        match self.last_minute.insert(end)[place].last() {
            None => Ok(self.of_step(place)?.last()),
            found => Ok(found),
        }
    }

    /// `None` unless all the `good` samples are still there.
    pub fn whole(&mut self, place: usize, good: i64) -> Result<Option<Summary>> {
        Ok(Some(self.of_step(place)?.clone()).filter(|whole| whole.good >= good))
    }
}
