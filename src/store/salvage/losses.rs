//! Finds what is lost. Rows are numbered without gaps, so a gap in the numbers is a loss.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::model::Time;
use crate::store::MINUTE;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lost {
    /// Whole replies.
    Readings,
    /// Those of one point.
    Samples,
    /// The finest ones, where the samples are gone too.
    Rollups,
    Events,
}

/// A span of time from which something is lost. What cannot be told is `None`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Loss {
    pub lost: Lost,
    pub point: Option<String>,
    pub from: Option<Time>,
    pub to: Option<Time>,
    pub count: Option<u64>,
}

/// Numbers of rows, as runs by their first number.
#[derive(Debug, Default)]
pub struct Numbers(BTreeMap<i64, Run>);

#[derive(Debug, Clone, Copy)]
struct Run {
    last: i64,
    first_time: i64,
    last_time: i64,
}

impl Numbers {
    pub fn contains(&self, id: i64) -> bool {
        self.0.range(..=id).next_back().is_some_and(|(_, run)| id <= run.last)
    }

    pub fn add(&mut self, id: i64, time: i64) {
        if self.contains(id) || id.unsigned_abs() >= 1 << 60 {
            return;
        }
        let alone = Run { last: id, first_time: time, last_time: time };
        let Run { last, last_time, .. } = self.0.remove(&(id + 1)).unwrap_or(alone);
        match self.0.range_mut(..id).next_back() {
            Some((_, before)) if before.last + 1 == id => {
                *before = Run { last, last_time, ..*before }
            }
            _ => drop(self.0.insert(id, Run { last, last_time, ..alone })),
        }
    }

    /// How many are above `id`.
    pub fn count_after(&self, id: i64) -> u64 {
        self.0.iter().map(|(first, run)| (run.last - id.max(first - 1)).max(0).unsigned_abs()).sum()
    }

    fn has_any(&self, first: i64, last: i64) -> bool {
        self.0.range(..=last).next_back().is_some_and(|(_, run)| run.last >= first)
    }

    /// The numbers that these lack. `known` are those that an index names. `ends` are the first and
    /// the last number that there must have been, as far as that can be told otherwise.
    pub fn gaps(&self, lost: Lost, known: &Self, ends: (Option<i64>, Option<i64>)) -> Vec<Loss> {
        let oldest = known.0.first_key_value().map(|(first, run)| (*first, Some(run.first_time)));
        let oldest = oldest
            .into_iter()
            .chain(ends.0.map(|first| (first, None)))
            .min_by_key(|(first, _)| *first);
        let newest = known.0.last_key_value().map(|(_, run)| (run.last, Some(run.last_time)));
        let newest =
            ends.1.map(|last| (last, None)).into_iter().chain(newest).max_by_key(|(last, _)| *last);
        let runs = self
            .0
            .iter()
            .map(|(first, run)| (*first, run.last, Some(run.first_time), Some(run.last_time)));
        let end = newest.map(|(last, time)| (last.saturating_add(1), i64::MAX, time, None));
        let mut before = oldest.map(|(first, time)| (first - 1, time));
        let mut losses = Vec::new();
        for (first, last, first_time, last_time) in runs.chain(end) {
            if let Some((previous, from)) = before.filter(|(previous, _)| previous + 1 < first) {
                // Retention leaves gaps too, and so does an earlier salvage. The index then has the same.
                let is_old =
                    known.contains(previous) && known.contains(first) || previous < 0 && first > 0;
                if !is_old || known.has_any(previous + 1, first - 1) {
                    let [from, to] = [from, first_time].map(|time| time.map(Time::from_millis));
                    losses.push(Loss {
                        lost,
                        point: None,
                        from,
                        to,
                        count: Some((first - previous - 1).unsigned_abs()),
                    });
                }
            }
            before = Some((last, last_time));
        }
        losses
    }
}

/// Sorts `losses`, and joins those that are within a minute of each other.
pub fn joined(mut losses: Vec<Loss>) -> Vec<Loss> {
    losses.sort_by(|one, other| {
        (one.lost, &one.point, one.from).cmp(&(other.lost, &other.point, other.from))
    });
    losses.dedup_by(|next, last| {
        let is_near = last
            .to
            .zip(next.from)
            .is_some_and(|(end, start)| start.millis() <= end.millis() + MINUTE);
        let joins = is_near && (last.lost, &last.point) == (next.lost, &next.point);
        if joins {
            last.to = next.to.and(last.to.max(next.to));
            last.count = last.count.zip(next.count).map(|(one, other)| one + other);
        }
        joins
    });
    losses
}
