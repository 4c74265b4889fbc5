//! The latest samples, for whoever wants to look.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Now, Reading};
use crate::model::Sample;
use crate::site::{Bus, Site};

/// A reading is stale after two of its periods and this.
pub(super) const GRACE: Duration = Duration::from_secs(3);

/// The last reading of one group of points.
pub struct Latest {
    pub samples: Vec<Sample>,
    /// Grows with each reading of the site.
    pub number: u64,
    pub stale_at: Instant,
    /// As the device gave them, if a channel has changed any.
    unchanged: Option<Vec<Sample>>,
}

#[derive(Default)]
pub struct Live {
    /// By device, and then by group.
    latest: HashMap<String, Vec<Option<Arc<Latest>>>>,
    computed: HashMap<Arc<str>, Arc<Latest>>,
    readings: u64,
}

/// Applies the channels of `site`. Gives the samples as they were, if that has changed any.
pub fn apply_channels(site: &Site, samples: &mut [Sample]) -> Option<Vec<Sample>> {
    let mut unchanged = None;
    for place in 0..samples.len() {
        if let Some(channel) =
            site.channel(&samples[place].point).filter(|one| one.changes_samples())
        {
            unchanged.get_or_insert_with(|| samples.to_vec());
            channel.apply(&mut samples[place]);
        }
    }
    unchanged
}

impl Latest {
    /// Whether the next reading is well overdue.
    pub fn is_stale(&self, now: Now) -> bool {
        now.monotonic > self.stale_at
    }
}

impl Live {
    pub fn set(
        &mut self,
        reading: Reading,
        unchanged: Option<Vec<Sample>>,
        now: Now,
    ) -> Arc<Latest> {
        let Reading { instrument, group, samples, .. } = reading;
        self.readings += 1;
        let stale_at = now.monotonic + instrument.groups[group].every * 2 + GRACE;
        let latest = Arc::new(Latest { samples, number: self.readings, stale_at, unchanged });
        let groups = self.latest.entry(instrument.name.clone()).or_default();
        groups.resize(instrument.groups.len(), None);
        groups[group] = Some(latest.clone());
        latest
    }

    pub fn set_computed(&mut self, sample: Sample, stale_at: Instant) {
        self.readings += 1;
        let point = sample.point.clone();
        let latest =
            Latest { samples: vec![sample], number: self.readings, stale_at, unchanged: None };
        self.computed.insert(point, Arc::new(latest));
    }

    /// Sees the last readings through the channels of `site`, which need not wait for the next poll.
    /// Computed points have no value until they are set again.
    pub fn adopt(&mut self, site: &Site) {
        self.computed.clear();
        for latest in self.latest.values_mut().flatten().flatten() {
            let mut samples = latest.unchanged.as_ref().unwrap_or(&latest.samples).clone();
            let unchanged = apply_channels(site, &mut samples);
            if samples != latest.samples {
                self.readings += 1;
                let stale_at = latest.stale_at;
                *latest = Arc::new(Latest { samples, number: self.readings, stale_at, unchanged });
            }
        }
    }

    pub fn forget(&mut self, bus: &Bus) {
        for instrument in &bus.instruments {
            self.latest.remove(&instrument.name);
        }
    }

    /// The last sample of a device's point.
    pub fn sample(&self, point: &str) -> Option<&Sample> {
        let groups = self.latest.get(point.split_once('/')?.0)?.iter().flatten();
        groups.flat_map(|latest| &latest.samples).find(|sample| *sample.point == *point)
    }

    /// The last sample of any point, unless it is stale.
    pub fn fresh(&self, point: &str, now: Now) -> Option<&Sample> {
        let groups = self.latest.get(point.split_once('/')?.0).into_iter().flatten().flatten();
        let fresh = groups.chain(self.computed.get(point)).filter(|latest| !latest.is_stale(now));
        fresh.flat_map(|latest| &latest.samples).find(|sample| *sample.point == *point)
    }

    /// The groups that have been read and then the computed points, in the order of the file.
    pub fn all(&self, site: &Site) -> Vec<Arc<Latest>> {
        let devices = site.instruments().filter_map(|(_, one)| self.latest.get(&one.name));
        let computed = site.computed.iter().filter_map(|one| self.computed.get(&one.point));
        devices.flatten().flatten().chain(computed).cloned().collect()
    }
}
