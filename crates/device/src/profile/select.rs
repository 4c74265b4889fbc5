//! Finds points by name, glob or address.

use std::sync::Arc;

use thiserror::Error;

use super::{Profile, address};
use crate::suggest::nearest;
use crate::{Assignment, Point};

/// What one list may name, repeats included. All four tables in full are 262,144 points.
const MAX_NAMED: usize = 500_000;

/// Why a name, glob, address or assignment selects nothing.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
#[error("{0}")]
pub struct SelectError(String);

fn is_glob(text: &str) -> bool {
    text.contains(['*', '?'])
}

fn check_count(named: usize) -> Result<(), SelectError> {
    match named > MAX_NAMED {
        true => Err(SelectError(format!(
            "one list may name {MAX_NAMED} points, counting each time that a point is named; give fewer or shorter ranges and globs"
        ))),
        false => Ok(()),
    }
}

impl Profile {
    /// The points to read, in the order asked for. With no pattern, the measurements.
    ///
    /// A glob passes over points that cannot be relied on to be readable. The patterns may name
    /// 500,000 points, counting each time that a point is named.
    pub fn select(&self, patterns: &[impl AsRef<str>]) -> Result<Vec<Arc<Point>>, SelectError> {
        if patterns.is_empty() && self.measurements.is_empty() {
            return Err(SelectError(match self.name.as_str() {
                "" => "nothing to read; give an address such as holding:0-15, or a --profile"
                    .to_owned(),
                name => format!("{name} has no measurements; name the points to read"),
            }));
        }
        self.check_ranges(patterns.iter().map(AsRef::as_ref))?;
        let mut points = if patterns.is_empty() { self.measurements.clone() } else { Vec::new() };
        for pattern in patterns {
            points.extend(self.find(pattern.as_ref(), "readable", Point::reads_back)?);
            check_count(points.len())?;
        }
        if let Some(point) = points.iter().find(|point| !point.is_readable()) {
            return Err(SelectError(format!("{}: it is write-only", point.name)));
        }
        let mut seen = std::collections::HashSet::new();
        points.retain(|point| seen.insert(point.name.clone()));
        Ok(points)
    }

    /// Reads `POINT=VALUE` texts for a write. A point given by name overrides a glob.
    ///
    /// A point may be named again after an action, as in `unlock=1 gain=2 unlock=0`.
    /// The limit is that of [`select`](Self::select).
    pub fn assignments(&self, texts: &[impl AsRef<str>]) -> Result<Vec<Assignment>, SelectError> {
        self.check_ranges(texts.iter().filter_map(|text| Some(text.as_ref().split_once('=')?.0)))?;
        let mut named = 0;
        let mut assignments: Vec<(bool, Assignment)> = Vec::new();
        let (mut positions, mut last_action) = (std::collections::HashMap::new(), None);
        for text in texts.iter().map(AsRef::as_ref) {
            let (pattern, value) = text.split_once('=').ok_or_else(|| {
                SelectError(format!(
                    "`{text}` is not POINT=VALUE; write it with no spaces around the ="
                ))
            })?;
            let by_glob = is_glob(pattern);
            let points = self.find(pattern, "writable", Point::is_writable)?;
            named += points.len();
            check_count(named)?;
            for point in points {
                let end = assignments.len();
                let position = positions.entry(point.name.clone()).or_insert(end);
                let new = Assignment::new(point, value).map_err(|e| SelectError(e.to_string()))?;
                if let Some((false, old)) = assignments.get(*position).filter(|_| !by_glob) {
                    let is_said_twice = *position + 1 == end && old.value() == new.value();
                    if last_action >= Some(*position) && !is_said_twice {
                        *position = end;
                    }
                }
                if *position == end && new.is_action() {
                    last_action = Some(end);
                }
                match assignments.get_mut(*position) {
                    None => assignments.push((by_glob, new)),
                    Some(old) if old.0 && !by_glob => *old = (by_glob, new),
                    Some((old_by_glob, old))
                        if *old_by_glob == by_glob && old.value() != new.value() =>
                    {
                        let (name, a, b) = (&old.point().name, old.value(), new.value());
                        return Err(SelectError(format!(
                            "{name}: it is given both {a} and {b}; keep one"
                        )));
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(assignments.into_iter().map(|(_, assignment)| assignment).collect())
    }

    /// The points that one name, glob or address stands for, whatever their access.
    pub fn matching(&self, pattern: &str) -> Result<Vec<Arc<Point>>, SelectError> {
        self.find(pattern, "", |_| true)
    }

    /// Refuses too many addresses before a point is made for any.
    fn check_ranges<'a>(&self, patterns: impl Iterator<Item = &'a str>) -> Result<(), SelectError> {
        let ranges = patterns.map(str::trim).filter(|pattern| address::is_address(pattern));
        let ranges =
            ranges.filter_map(|range| address::points(range, self.quirks.wide_registers).ok());
        check_count(ranges.map(|points| points.len()).fold(0, usize::saturating_add))
    }

    fn find(
        &self,
        pattern: &str,
        adjective: &str,
        suits_glob: fn(&Point) -> bool,
    ) -> Result<Vec<Arc<Point>>, SelectError> {
        let pattern = pattern.trim();
        if address::is_address(pattern) {
            return address::points(pattern, self.quirks.wide_registers)
                .and_then(Iterator::collect)
                .map_err(|reason| SelectError(format!("{pattern}: {reason}")));
        }
        if let Some(point) = self.point(pattern) {
            return Ok(vec![point.clone()]);
        }
        let (suited, others): (Vec<_>, Vec<_>) =
            self.globbed(pattern).cloned().partition(|point| suits_glob(point));
        match (suited.is_empty(), others.is_empty()) {
            (false, _) => Ok(suited),
            (true, false) => {
                Err(SelectError(format!("no point that matches `{pattern}` is {adjective}")))
            }
            (true, true) => Err(SelectError(self.unknown(pattern))),
        }
    }

    fn unknown(&self, pattern: &str) -> String {
        if self.name.is_empty() {
            return format!(
                "`{pattern}` is not an address such as holding:0 or 40001; a point's name needs --profile"
            );
        }
        let names = self.points.iter().flat_map(|point| point.aliases.iter().chain([&point.name]));
        let labelled = self.points.iter().find(|point| {
            [false, true]
                .iter()
                .any(|chinese| point.label.text(*chinese).eq_ignore_ascii_case(pattern))
        });
        let (names, labelled) =
            (Vec::from_iter(names.map(String::as_str)), labelled.map(|point| point.name()));
        let way_out = match labelled.or_else(|| nearest(pattern, &names)) {
            Some(name) => format!("did you mean `{name}`?"),
            None => "`fieldhand profile show` lists its points".to_owned(),
        };
        format!("{} has no point `{pattern}`; {way_out}", self.name)
    }
}
