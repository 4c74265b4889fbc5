//! A counter jumps when its scale is changed, and that must not pass for what it has counted.

use std::collections::HashMap;
use std::ops::Range;

use super::columns::Columns;
use super::{ExportError, Result};
use crate::model::Time;
use crate::store::{Detail, Reader, SeriesKind};

/// For each column, the time before which no value can start the first increase of `range`.
///
/// It fails if a column has values on both sides of a change. Changes before `since` are not sought.
pub fn earliest_starts(
    reader: &Reader,
    columns: &Columns,
    range: &Range<i64>,
    since: i64,
) -> Result<Vec<i64>> {
    let mut changes: HashMap<String, Vec<i64>> = HashMap::new();
    for (point, time) in reader.rescalings(since..range.end)? {
        changes.entry(point).or_default().push(time);
    }
    let mut starts = vec![i64::MIN; columns.all.len()];
    for (column, start) in columns.all.iter().zip(&mut starts) {
        let times = changes.get(&column.point).filter(|_| column.kind == SeriesKind::Number);
        for &time in times.into_iter().flatten() {
            let has_values = |edges: [i64; 2]| {
                let own = reader.selection(column.series.iter().copied());
                let found = reader.summarize(&own, &edges, Detail::Figures)?;
                Result::Ok(
                    !found.undivided.is_empty()
                        || found.buckets.concat().iter().any(|one| one.good > 0),
                )
            };
            if time <= range.start || !has_values([range.start, time])? {
                *start = time.max(*start);
            } else if has_values([time, range.end])? {
                let (point, time) = (column.point.clone(), Time::from_millis(time));
                return Err(ExportError::Rescaled { point, time });
            }
        }
    }
    Ok(starts)
}
