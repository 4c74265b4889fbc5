//! Reads history for a period report: every sample if that is quick, and otherwise roll-ups.

use std::collections::HashSet;
use std::ops::Range;

use super::tally::{Gauge, Lump, Tally};
use crate::report::Result;
use crate::report::columns::Columns;
use crate::store::{Detail, MINUTE, Reader, Selection, Summary};

/// Of the roll-ups. A finer one is read only where a coarser one hides something.
const SIZES: [i64; 3] = [15 * MINUTE, 5 * MINUTE, MINUTE];
/// Where a temperature moves by more than this, its minutes are read for the mean kinetic one.
const CALM_SPREAD: f64 = 4.0;

pub struct Source<'a> {
    pub reader: &'a Reader,
    pub columns: &'a Columns,
}

/// The ends of `range`, and the multiples of `size` between them.
pub fn grid(range: &Range<i64>, size: i64) -> Vec<i64> {
    let inner = (range.start.div_euclid(size) + 1..).map(|count| count * size);
    let inner = inner.take_while(|edge| *edge < range.end);
    [range.start].into_iter().chain(inner).chain([range.end]).collect()
}

/// Of each bucket that is not empty, the part that the series at `places` have.
fn lumps(buckets: &[Vec<Summary>], edges: &[i64], places: &[usize]) -> Vec<Lump> {
    let lump = |(bucket, time): (&Vec<Summary>, &i64)| {
        let mut all = Summary::default();
        for place in places {
            all.merge(&bucket[*place]);
        }
        let [count, good] = [all.count(), all.good].map(|one| one.try_into().unwrap_or(u32::MAX));
        Lump { time: *time, count, good, figures: all.unrounded_figures() }
    };
    buckets.iter().zip(edges).map(lump).filter(|lump| lump.count > 0).collect()
}

/// Which of a day's `lumps` hide something that matters: an extreme, a limit or a large change.
fn too_coarse(lumps: &[Lump], gauge: &Gauge) -> Vec<bool> {
    let figures = || lumps.iter().map(|lump| lump.figures);
    let hides = |[min, _, max]: [f64; 3]| {
        let is_crossed = |limit: f64| min <= limit && limit <= max;
        let is_out = gauge.limits.exclude(min) || gauge.limits.exclude(max);
        is_out && [gauge.limits.low, gauge.limits.high].into_iter().flatten().any(is_crossed)
            || gauge.degrees.is_some() && max - min > CALM_SPREAD
    };
    let mut marks = Vec::from_iter(figures().map(|figures| figures.is_some_and(hides)));
    for (part, sign) in [(0, 1.0), (2, -1.0)] {
        let values =
            figures().enumerate().filter_map(|(place, all)| Some((place, sign * all?[part])));
        if let Some((place, _)) = values.min_by(|one, other| one.1.total_cmp(&other.1)) {
            marks[place] = true;
        }
    }
    marks
}

impl Source<'_> {
    /// How many samples there have been, by the roll-ups.
    pub fn count(&self, range: &Range<i64>) -> Result<i64> {
        let edges = [range.start, range.end];
        let found = self.reader.summarize(&self.columns.selection, &edges, Detail::Figures)?;
        Ok(found.buckets.iter().flatten().map(Summary::count).sum())
    }

    /// Adds nothing, and says so, if retention has deleted any.
    pub fn add_samples(&self, range: &Range<i64>, tallies: &mut [Tally]) -> Result<bool> {
        let mut lacking = self.count(range)?;
        let places = self.columns.places();
        let mut samples = vec![Vec::new(); tallies.len()];
        self.reader.scan(&self.columns.selection, range.clone(), |stored| {
            for (series, item) in self.reader.items(stored) {
                let Some(own) = places.get(&series) else { continue };
                lacking -= 1;
                for place in own {
                    samples[*place].push((stored.time, item.number().unwrap_or(f64::NAN)));
                }
            }
            Result::Ok(())
        })?;
        for (samples, tally) in samples.into_iter().zip(tallies).filter(|_| lacking <= 0) {
            for (time, value) in samples {
                tally.add(Lump::sample(time, Some(value).filter(|value| value.is_finite())));
            }
        }
        Ok(lacking <= 0)
    }

    fn places(&self, column: usize, selection: &Selection) -> Vec<usize> {
        self.columns.all[column].series.iter().filter_map(|id| selection.place(*id)).collect()
    }

    /// Another thread reads every second day.
    pub fn add_rollups(&self, days: &[Range<i64>], tallies: &mut [Tally]) -> Result {
        let gauges = &Vec::from_iter(tallies.iter().map(|tally| tally.gauge));
        let twin = (days.len() > 1).then(|| self.reader.twin().ok()).flatten();
        let all = self.columns.all.clone();
        std::thread::scope(|scope| {
            let (sender, read_ahead) = std::sync::mpsc::sync_channel(1);
            scope.spawn(move || {
                let Some(reader) = &twin else { return };
                let source = Source { reader, columns: &Columns::of(reader, all) };
                days.iter()
                    .skip(1)
                    .step_by(2)
                    .all(|day| sender.send(source.rollups(day, gauges)).is_ok());
            });
            for (place, day) in days.iter().enumerate() {
                let ready = (place % 2 == 1).then(|| read_ahead.recv().ok()).flatten();
                for (lumps, tally) in ready
                    .unwrap_or_else(|| self.rollups(day, gauges))?
                    .into_iter()
                    .zip(&mut *tallies)
                {
                    lumps.into_iter().for_each(|lump| tally.add(lump));
                }
            }
            Ok(())
        })
    }

    /// By column, each part of `range` as coarse as it may be.
    fn rollups(&self, range: &Range<i64>, gauges: &[Gauge]) -> Result<Vec<Vec<Lump>>> {
        let (all, edges) = (&self.columns.selection, grid(range, SIZES[0]));
        let buckets = self.reader.summarize(all, &edges, Detail::Figures)?.buckets;
        let coarse = |column| lumps(&buckets, &edges, &self.places(column, all));
        let mut columns = Vec::from_iter((0..gauges.len()).map(coarse));
        // The archive unpacks hours at a time, so a step between would save nothing.
        let step = if self.reader.has_packed_rollups(range.clone())? { 2 } else { 1 };
        for sizes in Vec::from_iter(SIZES.into_iter().step_by(step)).windows(2) {
            self.divide(&mut columns, gauges, &grid(range, sizes[0]), &grid(range, sizes[1]))?;
        }
        Ok(columns)
    }

    /// Replaces the lumps on the `coarse` grid that hide something by those on the `fine` one.
    fn divide(
        &self,
        columns: &mut [Vec<Lump>],
        gauges: &[Gauge],
        coarse: &[i64],
        fine: &[i64],
    ) -> Result {
        let bucket_of = |time: i64| coarse.partition_point(|edge| *edge <= time) - 1;
        let parents = Vec::from_iter(fine[..fine.len() - 1].iter().copied().map(bucket_of));
        let mut marks = vec![vec![false; coarse.len()]; columns.len()];
        let (mut any, mut count) = (vec![false; coarse.len()], 0);
        for ((own, gauge), marks) in columns.iter().zip(gauges).zip(&mut marks) {
            for (lump, _) in own.iter().zip(too_coarse(own, gauge)).filter(|(_, is)| *is) {
                let bucket = bucket_of(lump.time);
                (marks[bucket], any[bucket], count) = (true, true, count + 1);
            }
        }
        let read = |selection: &Selection, edges: &[i64], is_wanted: &dyn Fn(usize) -> bool| {
            Result::Ok(
                self.reader.summarize_some(selection, edges, Detail::Figures, is_wanted)?.buckets,
            )
        };
        // Reading a cell of all columns at once costs a quarter of reading it of each.
        let is_dense = 4 * count > any.iter().filter(|is| **is).count() * columns.len();
        let all = &self.columns.selection;
        let together =
            is_dense.then(|| read(all, fine, &|place| any[parents[place]])).transpose()?;

        for (column, (own, marks)) in columns.iter_mut().zip(&marks).enumerate() {
            let is_marked = |time: i64| marks[bucket_of(time)];
            let mut parts = match &together {
                _ if !marks.contains(&true) => continue,
                Some(buckets) => lumps(buckets, fine, &self.places(column, all)),
                None => {
                    let is_edge = |place: &usize| {
                        let sides = [place.saturating_sub(1), (*place).min(parents.len() - 1)];
                        sides.iter().any(|side| marks[parents[*side]])
                    };
                    let edges =
                        Vec::from_iter((0..fine.len()).filter(is_edge).map(|place| fine[place]));
                    let selection =
                        self.reader.selection(self.columns.all[column].series.iter().copied());
                    let buckets = read(&selection, &edges, &|place| is_marked(edges[place]))?;
                    lumps(&buckets, &edges, &self.places(column, &selection))
                }
            };
            parts.retain(|lump| is_marked(lump.time));
            // One whose parts are gone stays whole.
            let divided =
                HashSet::<usize>::from_iter(parts.iter().map(|lump| bucket_of(lump.time)));
            own.retain(|lump| !(is_marked(lump.time) && divided.contains(&bucket_of(lump.time))));
            own.append(&mut parts);
            own.sort_by_key(|lump| lump.time);
        }
        Ok(())
    }
}
