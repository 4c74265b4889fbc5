//! Starts and stops batches by their processes' conditions.
//!
//! A condition counts when it becomes true. One that cannot be calculated is neither true nor false.

use super::{Now, SiteState};
use crate::batch::{Actor, Details};
use crate::site::{Formula, Process};

impl SiteState {
    /// Whether it holds, and the time of its newest input.
    fn truth(&self, condition: Option<&Formula>, now: Now) -> Option<(bool, i64)> {
        let (condition, mut time) = (condition?, None);
        let mut values = Vec::new();
        for input in condition.inputs() {
            let sample = self.live.fresh(input, now)?;
            values.push(sample.number()?.to_decimal()?);
            time = time.max(Some(sample.time));
        }
        let time = time.unwrap_or(now.wall).min(now.wall);
        Some((!condition.calculate(&values).ok()?.is_zero(), time.millis()))
    }

    fn watch(&mut self, process: &Process, now: Now) {
        let name = &process.name;
        if let Some(place) = self.batches.running(name) {
            match (self.truth(process.stop.as_ref(), now), &mut self.batches.open[place].may_stop) {
                (Some((true, _)), true) => drop(self.stop_batch(name, Actor::Condition, now)),
                (Some((false, _)), may_stop @ false) => {
                    *may_stop = true;
                    self.note_batch(place, None);
                }
                _ => {}
            }
        }
        match self.truth(process.start.as_ref(), now) {
            Some((false, _)) => drop(self.batches.spent.remove(name)),
            Some((true, time)) if !self.batches.spent.contains(name) => {
                // It is refused while one runs, or until the numbers are known.
                self.start_batch(name, None, Details::default(), Actor::Condition, time).ok();
            }
            _ => {}
        }
    }

    /// With a `device`, only the conditions that it has a part in.
    pub(super) fn watch_conditions(&mut self, device: Option<&str>, now: Now) {
        let is_touched = |process: &Process| {
            let mut inputs = process.start.iter().chain(&process.stop).flat_map(Formula::inputs);
            inputs.any(|input| device.is_none() || input.split('/').next() == device)
        };
        for process in self.site.clone().processes.iter().filter(|one| is_touched(one)) {
            self.watch(process, now);
        }
    }

    pub(super) fn stop_overlong_batches(&mut self, now: Now) {
        let overlong = self.batches.open.iter().filter(|one| {
            one.batch.to.is_none() && now.wall.millis() > one.batch.from + one.longest_ms
        });
        for process in Vec::from_iter(overlong.map(|one| one.batch.process.clone())) {
            self.stop_batch(&process, Actor::TimeLimit, now).ok();
        }
    }
}
