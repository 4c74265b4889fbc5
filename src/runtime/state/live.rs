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
    stale_at: Instant,
}

#[derive(Default)]
pub struct Live {
    /// By device, and then by group.
    latest: HashMap<String, Vec<Option<Arc<Latest>>>>,
    readings: u64,
}

impl Latest {
    /// Whether the next reading is well overdue.
    pub fn is_stale(&self, now: Now) -> bool {
        now.monotonic > self.stale_at
    }
}

impl Live {
    pub fn set(&mut self, reading: Reading, now: Now) -> Arc<Latest> {
        let Reading { instrument, group, samples, .. } = reading;
        self.readings += 1;
        let stale_at = now.monotonic + instrument.groups[group].every * 2 + GRACE;
        let latest = Arc::new(Latest { samples, number: self.readings, stale_at });
        let groups = self.latest.entry(instrument.name.clone()).or_default();
        groups.resize(instrument.groups.len(), None);
        groups[group] = Some(latest.clone());
        latest
    }

    pub fn forget(&mut self, bus: &Bus) {
        for instrument in &bus.instruments {
            self.latest.remove(&instrument.name);
        }
    }

    /// The groups that have been read, in the order of the file.
    pub fn all(&self, site: &Site) -> Vec<Arc<Latest>> {
        let devices = site.instruments().filter_map(|(_, one)| self.latest.get(&one.name));
        devices.flatten().flatten().cloned().collect()
    }
}
