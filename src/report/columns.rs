//! Which stored series a user means.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use wildmatch::WildMatch;

use super::{ExportError, Result};
use crate::store::{Detail, Reader, Selection, Series, SeriesKind, Summary};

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
    /// The series of all columns.
    pub selection: Selection,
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
        let mut by_name: HashMap<String, Vec<&str>> = HashMap::new();
        for point in points.iter().filter(|point| !point.contains(['*', '?'])) {
            by_name.entry(point.to_lowercase()).or_default().push(point);
        }
        for pattern in patterns {
            // A long list of plain names must not cost its length times the number of points.
            if let Some(named) = by_name.get(&pattern.to_lowercase()) {
                chosen.extend(named);
                continue;
            }
            let globs = globs(pattern);
            let count = chosen.len();
            chosen
                .extend(points.iter().filter(|point| globs.iter().any(|glob| glob.matches(point))));
            if chosen.len() == count {
                let recorded = points.iter().map(|point| (*point).to_owned()).collect();
                return Err(ExportError::UnknownPoint { pattern: pattern.clone(), recorded });
            }
        }
        let is_failures = |id: &i64| reader.series[id].kind == SeriesKind::Error;
        let chosen = Vec::from_iter(chosen.into_iter().filter_map(|point| {
            let (errors, own): (Vec<i64>, Vec<i64>) =
                by_point.remove(point)?.into_iter().partition(is_failures);
            Some((point, errors, own))
        }));
        let twins = chosen.iter().map(|(.., own)| own).filter(|own| own.len() > 1);
        let twins = reader.selection(twins.flatten().copied());
        let edges = if twins.series.is_empty() { &[][..] } else { &[range.start, range.end] };
        let summaries = reader.summarize(&twins, edges, Detail::Figures)?.buckets.concat();
        let mut all = Vec::new();
        for (point, errors, mut own) in chosen {
            if own.len() > 1 {
                let is_used =
                    |id: &i64| twins.place(*id).is_some_and(|place| !summaries[place].is_empty());
                let used = Vec::from_iter(own.iter().copied().filter(is_used));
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
        let selection =
            reader.selection(all.iter().flat_map(|column| column.series.iter().copied()));
        Ok(Self { all, selection })
    }

    /// Each column with its summary, given one of each series.
    pub fn summaries<'a>(
        &'a self,
        bucket: &'a [Summary],
    ) -> impl Iterator<Item = (&'a Column, Summary)> {
        self.all.iter().map(move |column| {
            let mut summary = Summary::default();
            for place in column.series.iter().flat_map(|id| self.selection.place(*id)) {
                summary.merge(&bucket[place]);
            }
            (column, summary)
        })
    }
}
