//! Where a counter's increase starts. A counter jumps when its scale is changed, and that must not
//! pass for what it has counted.

use std::collections::HashMap;
use std::ops::Range;

use super::columns::Columns;
use super::{ExportError, Result};
use crate::model::Time;
use crate::store::{DAY, Detail, MINUTE, Reader, SeriesKind, Summary};

/// How far back the value is sought from which the first increase counts.
pub const LOOK_BACK: [i64; 3] = [MINUTE, DAY, 35 * DAY];

/// For each column, the last stretch before `end` that had a good value.
pub fn last_before(reader: &Reader, columns: &Columns, end: i64) -> Result<Vec<Summary>> {
    let mut all = vec![Summary::default(); columns.all.len()];
    for length in LOOK_BACK {
        let range = end - length - end.rem_euclid(MINUTE)..end;
        let edges = [range.start, end];
        let mut bucket =
            reader.summarize(&columns.selection, &edges, Detail::Ends)?.buckets.concat();
        let lacks_last = |(summary, before): (Summary, &Summary)| {
            before.good == 0 && summary.good > 0 && summary.last().is_none()
        };
        if columns.summaries(&bucket).map(|(_, one)| one).zip(&all).any(lacks_last) {
            bucket = reader.summarize_samples(&columns.selection, range)?;
        }
        for ((_, summary), before) in columns.summaries(&bucket).zip(&mut all) {
            if before.good == 0 {
                *before = summary;
            }
        }
        if all.iter().all(|before| before.good > 0) {
            break;
        }
    }
    Ok(all)
}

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
