//! The integral of the lethal rate, along straight lines between samples.

use std::f64::consts::LN_10;

use crate::model::process::Lethality;

impl Lethality {
    fn rate(&self, celsius: f64) -> f64 {
        10_f64.powf((celsius - self.reference) / self.z)
    }

    /// What `millis` earn, in which the temperature goes steadily from `first` to `last`.
    pub(super) fn between(&self, first: f64, last: f64, millis: i64) -> f64 {
        let (low, high) = (first.min(last), first.max(last));
        if high < self.cutoff {
            return 0.0;
        }
        let start = low.max(self.cutoff);
        let share = if start > low { (high - start) / (high - low) } else { 1.0 };
        let growth = (high - start) / self.z * LN_10;
        // Taken from the hot end, so that no step of it can overflow.
        let mean = if growth > 0.0 { -(-growth).exp_m1() / growth } else { 1.0 };
        self.rate(high) * mean * share * millis as f64 / self.unit.millis()
    }

    /// Above this, a second would count for months. No such value is believed.
    pub(super) fn ceiling(&self) -> f64 {
        self.reference + 7.0 * self.z
    }

    /// Of unbroken samples, each a time and a temperature.
    pub(super) fn over(&self, samples: &[(i64, f64)]) -> f64 {
        samples
            .windows(2)
            .map(|pair| self.between(pair[0].1, pair[1].1, pair[1].0 - pair[0].0))
            .sum()
    }

    /// As [`over`](Self::over), with each lone peak cut down to its neighbours.
    pub(super) fn without_spikes(&self, samples: &[(i64, f64)]) -> f64 {
        let level = |(place, &(time, value)): (usize, &(i64, f64))| {
            let neighbours = [place.wrapping_sub(1), place + 1].map(|other| samples.get(other));
            let highest = neighbours.into_iter().flatten().map(|one| one.1).reduce(f64::max);
            (time, highest.filter(|highest| value > highest + self.z).unwrap_or(value))
        };
        self.over(&Vec::from_iter(samples.iter().enumerate().map(level)))
    }
}
