//! Which stored series a user means.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use wildmatch::WildMatch;

use super::{ExportError, Result};
use crate::store::{Reader, Series, SeriesKind, Summary};

/// A point under one unit.
pub struct Column {
    pub point: String,
    pub unit: String,
    pub kind: SeriesKind,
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

/// A device's name stands for all its points.
pub(super) fn globs(pattern: &str) -> [WildMatch; 2] {
    [pattern.to_owned(), format!("{pattern}/*")].map(|glob| WildMatch::new_case_insensitive(&glob))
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
    /// The points that `patterns` name, or all.
    pub fn select(reader: &Reader, patterns: &[String], range: &Range<i64>) -> Result<Self> {
        let mut points = Vec::new();
        let mut by_point: HashMap<&str, Vec<i64>> = HashMap::new();
        for (id, series) in &reader.series {
            if !by_point.contains_key(&*series.point) {
                points.push(&*series.point);
            }
            by_point.entry(&series.point).or_default().push(*id);
        }
        let mut chosen = if patterns.is_empty() { points.clone() } else { Vec::new() };
        for pattern in patterns {
            let globs = globs(pattern);
            let count = chosen.len();
            chosen
                .extend(points.iter().filter(|point| globs.iter().any(|glob| glob.matches(point))));
            if chosen.len() == count {
                let recorded = points.iter().map(|point| (*point).to_owned()).collect();
                return Err(ExportError::UnknownPoint { pattern: pattern.clone(), recorded });
            }
        }
        let mut all = Vec::new();
        for (point, ids) in chosen.into_iter().filter_map(|point| by_point.remove_entry(point)) {
            let (errors, mut own): (Vec<i64>, Vec<i64>) =
                ids.iter().partition(|id| reader.series[id].kind == SeriesKind::Error);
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
            let has_twin = own.len() > 1;
            let leaders = if own.is_empty() { &errors } else { &own };
            all.extend(leaders.iter().map(|id| {
                let Series { unit, kind, .. } = &reader.series[id];
                let series =
                    BTreeSet::from_iter(errors.iter().chain([id]).copied()).into_iter().collect();
                Column {
                    point: point.to_owned(),
                    unit: unit.to_string(),
                    kind: *kind,
                    series,
                    has_twin,
                }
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
            for place in column.series.iter().flat_map(|id| self.series.binary_search(id)) {
                summary.merge(&bucket[place]);
            }
            (column, summary)
        })
    }
}
