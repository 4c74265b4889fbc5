//! Which stored series a user means.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use fieldhand_device::did_you_mean;
use wildmatch::WildMatch;

use crate::cli::error::{Error, Result};
use crate::store::{Kind, Reader, Summary};

/// A point under one unit.
pub struct Column {
    pub point: String,
    pub unit: String,
    pub kind: Kind,
    /// With that of the point's failed readings.
    pub series: Vec<i64>,
    /// The point has other columns, under other units.
    pub has_twin: bool,
}

pub struct Columns {
    pub all: Vec<Column>,
    /// Of all columns, sorted.
    pub series: Vec<i64>,
}

impl Column {
    pub fn title(&self, with_unit: bool) -> String {
        match (with_unit || self.has_twin) && !self.unit.is_empty() {
            true => format!("{} ({})", self.point, self.unit),
            false => self.point.clone(),
        }
    }
}

impl Columns {
    /// The points that `patterns` name, or all. A device's name stands for all its points.
    pub fn select(reader: &Reader, patterns: &[String], range: &Range<i64>) -> Result<Self> {
        let (mut points, mut by_point) = (Vec::new(), HashMap::<&str, Vec<i64>>::new());
        for (id, series) in &reader.series {
            points.extend((!by_point.contains_key(&*series.point)).then_some(&*series.point));
            by_point.entry(&series.point).or_default().push(*id);
        }
        let mut chosen = if patterns.is_empty() { points.clone() } else { Vec::new() };
        for pattern in patterns {
            let globs = [pattern.clone(), format!("{pattern}/*")]
                .map(|glob| WildMatch::new_case_insensitive(&glob));
            let count = chosen.len();
            chosen
                .extend(points.iter().filter(|point| globs.iter().any(|glob| glob.matches(point))));
            if chosen.len() == count {
                let way_out = if points.is_empty() {
                    "nothing has been yet".to_owned()
                } else {
                    did_you_mean(pattern, points.iter().copied())
                };
                return Err(Error::input(format!(
                    "no point `{pattern}` has been recorded; {way_out}"
                )));
            }
        }
        let mut all = Vec::new();
        for (point, ids) in chosen.into_iter().filter_map(|point| by_point.remove_entry(point)) {
            let (errors, mut own): (Vec<i64>, Vec<i64>) =
                ids.iter().partition(|id| reader.series[id].kind == Kind::Error);
            if own.len() > 1 {
                let summaries = reader.summarize(&own, &[range.start, range.end])?.concat();
                let used: Vec<i64> = own
                    .iter()
                    .zip(summaries)
                    .filter(|(_, summary)| !summary.is_empty())
                    .map(|(id, _)| *id)
                    .collect();
                own = if used.is_empty() { own.split_off(own.len() - 1) } else { used };
            }
            let (has_twin, leaders) = (own.len() > 1, if own.is_empty() { &errors } else { &own });
            all.extend(leaders.iter().map(|id| {
                let (unit, kind) = (reader.series[id].unit.clone(), reader.series[id].kind);
                let series =
                    BTreeSet::from_iter(errors.iter().chain([id]).copied()).into_iter().collect();
                Column { point: point.to_owned(), unit, kind, series, has_twin }
            }));
        }
        let series =
            BTreeSet::from_iter(all.iter().flat_map(|column| column.series.iter().copied()));
        Ok(Self { all, series: series.into_iter().collect() })
    }

    /// Each column with its summary, given one of each series.
    pub fn summaries<'a>(
        &'a self,
        bucket: &'a [Summary],
    ) -> impl Iterator<Item = (&'a Column, Summary)> {
        self.all.iter().map(move |column| {
            let mut summary = Summary::default();
            column
                .series
                .iter()
                .flat_map(|id| self.series.binary_search(id))
                .for_each(|place| summary.merge(&bucket[place]));
            (column, summary)
        })
    }
}
