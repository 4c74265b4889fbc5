//! The latest samples, for whoever wants to look.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use fieldhand_bus::Sample;
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::cli::output::{Row, sample};
use crate::site::{Bus, Instrument, Site};

/// A reading is stale after two of its periods and this.
const GRACE: Duration = Duration::from_secs(3);

/// The last reading of one group of points.
pub struct Latest {
    pub id: u8,
    /// `DEVICE/POINT` for each sample.
    pub names: Arc<[String]>,
    pub samples: Vec<Sample>,
    /// By then the next reading is well overdue.
    stale_at: Instant,
    /// Grows with each reading of the site.
    pub number: u64,
    json: OnceLock<String>,
}

#[derive(Default)]
pub struct Live {
    /// By device and group.
    latest: Mutex<HashMap<(String, usize), Arc<Latest>>>,
    readings: AtomicU64,
    sites: AtomicU64,
    changes: watch::Sender<()>,
}

impl Latest {
    pub fn is_stale(&self) -> bool {
        Instant::now() > self.stale_at
    }

    pub fn named(&self) -> impl Iterator<Item = (&str, &Sample)> {
        self.names.iter().map(String::as_str).zip(&self.samples)
    }

    /// The samples as a JSON array, made once however many ask.
    pub fn json(&self) -> &str {
        self.json.get_or_init(|| {
            let rows: Vec<Row> =
                self.named().map(|(name, one)| sample::record(self.id, name, one)).collect();
            serde_json::to_string(&rows).unwrap_or_else(|_| "[]".to_owned())
        })
    }
}

impl Live {
    pub(super) fn set(
        &self,
        instrument: &Instrument,
        group: usize,
        names: Arc<[String]>,
        samples: Vec<Sample>,
    ) {
        let (id, stale_at) =
            (instrument.device.id, Instant::now() + instrument.groups[group].every * 2 + GRACE);
        let mut latest = self.latest.lock();
        let number = self.readings.fetch_add(1, Ordering::Relaxed) + 1;
        latest.insert(
            (instrument.name.clone(), group),
            Arc::new(Latest { id, names, samples, stale_at, number, json: OnceLock::new() }),
        );
        drop(latest);
        self.note_change();
    }

    pub(super) fn forget(&self, bus: &Bus) {
        self.latest
            .lock()
            .retain(|(device, _), _| bus.instruments.iter().all(|one| one.name != *device));
    }

    pub(super) fn note_change(&self) {
        self.changes.send_replace(());
    }

    pub(super) fn note_new_site(&self) {
        self.sites.fetch_add(1, Ordering::Relaxed);
        self.note_change();
    }

    /// Grows each time that the site's devices change.
    pub fn site_number(&self) -> u64 {
        self.sites.load(Ordering::Relaxed)
    }

    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// The groups that have been read, in the order of the file.
    pub fn all(&self, site: &Site) -> Vec<Arc<Latest>> {
        let groups = site
            .instruments()
            .flat_map(|(_, one)| (0..one.groups.len()).map(|group| (one.name.clone(), group)));
        let (groups, latest) = (groups.collect::<Vec<_>>(), self.latest.lock());
        groups.iter().filter_map(|group| latest.get(group).cloned()).collect()
    }
}
