//! The way of a sample through a site.

use super::computed::Calculated;
use super::{Effect, Now, Reading, SiteState, live};
use crate::model::Time;

impl SiteState {
    /// Its channel, alarms, the live view and the store, and then computed points.
    pub(super) fn take_reading(&mut self, mut reading: Reading, now: Now) {
        if let Some(clock) = &self.clock {
            for sample in &mut reading.samples {
                sample.time = clock.true_time(sample.time, now);
            }
        }
        let unchanged = live::apply_channels(&self.site, &mut reading.samples);
        let changes = self.alarms.judge(&reading, now);
        let latest = self.live.set(reading, unchanged, now);
        let time = self.calculator.take(&latest);
        self.effects.push(Effect::Store(latest));
        self.announce(changes);
        if let Some(time) = time {
            self.compute(time, now);
        }
    }

    /// Gives a sample at `time` to each computed point whose inputs have changed.
    pub(super) fn compute(&mut self, time: Time, now: Now) {
        let mut samples = Vec::new();
        for Calculated { sample, stale_at } in self.calculator.calculate(&self.site, time, now) {
            samples.push(sample.clone());
            self.live.set_computed(sample, stale_at);
        }
        if !samples.is_empty() {
            let changes = self.alarms.judge_computed(&samples, now);
            self.effects.push(Effect::StoreComputed(samples));
            self.announce(changes);
        }
    }
}
