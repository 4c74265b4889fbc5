//! Whether the readings of a device come, and bring any value.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::live::GRACE;
use super::{Now, Reading};
use crate::model::Cause;
use crate::site::Instrument;

pub struct Supply {
    pub instrument: Arc<Instrument>,
    groups: Vec<Group>,
}

#[derive(Clone, Default)]
struct Group {
    /// When the last reading came, or the watch began.
    last: Option<Instant>,
    /// Between the last two readings. A line that is too full is slower than its periods.
    interval: Duration,
    /// Why no point of it has been read.
    failure: Option<Cause>,
}

impl Supply {
    /// A bus that has been restarted gets its full time again.
    pub fn new(instrument: Arc<Instrument>, earlier: Option<Self>) -> Self {
        let earlier = earlier.map(|supply| supply.groups).unwrap_or_default();
        let mut groups =
            Vec::from_iter(earlier.into_iter().map(|group| Group { last: None, ..group }));
        groups.resize(instrument.groups.len(), Group::default());
        Self { instrument, groups }
    }

    pub fn take(&mut self, reading: &Reading, now: Now) {
        let Some(group) = self.groups.get_mut(reading.group) else { return };
        let mut errors = reading.samples.iter().map(|sample| sample.error.as_ref());
        let first = errors.next().flatten();
        *group = Group {
            last: Some(now.monotonic),
            interval: group.last.map_or(Duration::ZERO, |last| now.monotonic - last),
            failure: first.filter(|_| errors.all(|error| error.is_some())).cloned(),
        };
    }

    /// Why the device gives nothing at all, if it does not.
    pub fn failure(&self) -> Option<Cause> {
        let has_failed = self.groups.iter().all(|group| group.failure.is_some());
        self.groups.first().filter(|_| has_failed)?.failure.clone()
    }

    /// The groups whose readings have just stopped coming.
    pub fn overdue(&mut self, now: Now) -> Vec<usize> {
        let mut overdue = Vec::new();
        for (place, (group, plan)) in
            self.groups.iter_mut().zip(&self.instrument.groups).enumerate()
        {
            let waited = now.monotonic - *group.last.get_or_insert(now.monotonic);
            if group.failure.is_none() && waited > plan.every.max(group.interval) * 2 + GRACE {
                group.failure = Some(Cause::NotPolled);
                overdue.push(place);
            }
        }
        overdue
    }
}
