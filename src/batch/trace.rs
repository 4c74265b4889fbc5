//! The samples of one point during a batch.

use std::collections::VecDeque;

use crate::model::Degrees;

/// A sample that was stored before one from so much earlier shows that two runs overlap.
const DISORDER: i64 = 2000;
/// In a curve for drawing.
const STRETCHES: i64 = 600;

#[derive(Debug, Clone, Default)]
pub struct Trace {
    /// Each a time and a value, which for a probe is in °C. NaN is a value that is missing or in doubt.
    pub samples: Vec<(i64, f64)>,
    /// Those that it was recorded under. The empty one is no unit.
    pub units: Vec<String>,
    pub doubtful: u64,
    pub is_disordered: bool,
    /// The last few, each with the number that it was stored under.
    recent: VecDeque<(i64, i64)>,
    highest_earlier: i64,
}

/// `None` if the value is no temperature. One without a unit is taken as °C, unless it `was_raw`.
pub fn celsius(value: f64, unit: &str, was_raw: bool) -> Option<f64> {
    match unit {
        "" => (!was_raw).then_some(value),
        unit => Degrees::of(unit).map(|unit| unit.to_celsius(value)),
    }
    .filter(|value| value.is_finite() && *value >= -273.15)
}

impl Trace {
    /// They come in the order of their times. Salvaged ones have no `id` above zero.
    pub fn note_order(&mut self, time: i64, id: i64) {
        while let Some((_, earlier)) = self.recent.pop_front_if(|(own, _)| *own < time - DISORDER) {
            self.highest_earlier = self.highest_earlier.max(earlier);
        }
        if id > 0 {
            self.is_disordered |= id < self.highest_earlier;
            self.recent.push_back((time, id));
        }
    }

    pub fn note_unit(&mut self, unit: &str) {
        if self.units.iter().all(|own| own != unit) {
            self.units.push(unit.to_owned());
        }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> + '_ {
        self.samples.iter().map(|(_, value)| *value).filter(|value| !value.is_nan())
    }

    /// What a total has grown by. After a fall, it has started again from zero.
    pub fn increase(&self) -> Option<f64> {
        let step =
            |(before, after): (f64, f64)| if after < before { after } else { after - before };
        self.values().next().map(|_| self.values().zip(self.values().skip(1)).map(step).sum())
    }

    /// Few enough to draw, with every dip and peak. NaN stands where the line is broken.
    pub fn curve(&self, [from, to]: [i64; 2], max_gap: i64) -> Vec<(i64, f64)> {
        let width = (to - from) / STRETCHES + 1;
        let first = self.samples.partition_point(|(time, _)| *time < from).saturating_sub(1);
        let last = self.samples.partition_point(|(time, _)| *time <= to) + 1;
        let shown = &self.samples[first..last.min(self.samples.len())];
        // A gap that is narrower than a stretch would not be seen.
        let is_joined = |one: &(i64, f64), next: &(i64, f64)| next.0 - one.0 <= max_gap.max(width);
        let mut curve: Vec<(i64, f64)> = Vec::new();
        for piece in shown.chunk_by(is_joined) {
            for stretch in
                piece.chunk_by(|one, next| (one.0 - from) / width == (next.0 - from) / width)
            {
                let good = || stretch.iter().copied().filter(|(_, value)| !value.is_nan());
                let by_value = |one: &(i64, f64), other: &(i64, f64)| one.1.total_cmp(&other.1);
                let none = stretch.iter().copied().find(|(_, value)| value.is_nan());
                let mut kept = Vec::from_iter(
                    [good().min_by(by_value), good().max_by(by_value), none].into_iter().flatten(),
                );
                kept.sort_by_key(|(time, _)| *time);
                kept.dedup_by_key(|(time, _)| *time);
                curve.extend(kept);
            }
            curve.extend(piece.last().map(|(time, _)| (*time, f64::NAN)));
        }
        curve.dedup_by(|one, other| one.1.is_nan() && other.1.is_nan());
        curve.pop_if(|(_, value)| value.is_nan());
        curve
    }
}
