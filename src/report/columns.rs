//! Which stored series a user means.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use wildmatch::WildMatch;

use super::{ExportError, Result};
use crate::store::{Detail, Reader, Selection, Series, SeriesKind, Summary};

/// A point under one unit.
#[derive(Clone)]
pub struct Column {
    pub point: String,
    /// What its title calls the point.
    pub name: String,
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

/// The series that `point` had before it was given a unit, and the one that goes on from it.
fn unitless_past(reader: &Reader, point: &str, own: &[i64]) -> Result<Option<(i64, i64)>> {
    let mut numbers = own.iter().filter(|id| reader.series[id].kind == SeriesKind::Number);
    let past = numbers.find(|id| reader.series[id].unit.is_empty());
    match past.zip(numbers.next()) {
        Some((past, next)) if !reader.was_raw(point)? => Ok(Some((*past, *next))),
        _ => Ok(None),
    }
}

impl Column {
    /// For a point of which nothing has been recorded.
    pub fn empty(point: &str) -> Self {
        Self {
            point: point.to_owned(),
            name: point.to_owned(),
            unit: String::new(),
            kind: SeriesKind::Error,
            series: Vec::new(),
            has_twin: false,
        }
    }

    pub fn title(&self, with_unit: bool) -> String {
        match (with_unit || self.has_twin) && !self.unit.is_empty() {
            true => format!("{} ({})", self.name, self.unit),
            false => self.name.clone(),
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
            let joined = unitless_past(reader, point, &own)?;
            own.retain(|id| joined.is_none_or(|(past, _)| past != *id));
            let parts = |id: i64| {
                [id].into_iter().chain(joined.filter(|(_, of)| *of == id).map(|(past, _)| past))
            };
            if own.len() > 1 {
                let has_data =
                    |id| twins.place(id).is_some_and(|place| !summaries[place].is_empty());
                let is_used = |id: &i64| parts(*id).any(has_data);
                let used = Vec::from_iter(own.iter().copied().filter(is_used));
                own = if used.is_empty() { own.split_off(own.len() - 1) } else { used };
            }
            let has_twin = own.len() > 1;
            let leaders = if own.is_empty() { &errors } else { &own };
            all.extend(leaders.iter().map(|id| {
                let Series { unit, kind, .. } = &reader.series[id];
                let series = BTreeSet::from_iter(errors.iter().copied().chain(parts(*id)))
                    .into_iter()
                    .collect();
                Column {
                    point: point.to_owned(),
                    name: point.to_owned(),
                    unit: unit.to_string(),
                    kind: *kind,
                    series,
                    has_twin,
                }
            }));
        }
        Ok(Self::of(reader, all))
    }

    pub fn of(reader: &Reader, all: Vec<Column>) -> Self {
        let selection =
            reader.selection(all.iter().flat_map(|column| column.series.iter().copied()));
        Self { all, selection }
    }

    /// By series, the places of the columns that it belongs to.
    pub(super) fn places(&self) -> HashMap<i64, Vec<usize>> {
        let mut places: HashMap<i64, Vec<usize>> = HashMap::new();
        for (place, column) in self.all.iter().enumerate() {
            for id in &column.series {
                places.entry(*id).or_default().push(place);
            }
        }
        places
    }

    /// Gives the columns the `labels` of their points. One that several points have is followed by the point.
    pub fn label(&mut self, labels: &HashMap<String, String>) {
        let mut points: HashMap<&str, BTreeSet<String>> = HashMap::new();
        for column in &self.all {
            if let Some(label) = labels.get(&column.point) {
                points.entry(label).or_default().insert(column.point.clone());
            }
        }
        for column in &mut self.all {
            match labels.get(&column.point) {
                Some(label) if points[&**label].len() > 1 => {
                    column.name = format!("{label} [{}]", column.point)
                }
                Some(label) => column.name.clone_from(label),
                None => {}
            }
        }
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
