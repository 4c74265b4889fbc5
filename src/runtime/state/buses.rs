//! How each bus and its devices are doing.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use fieldhand_bus::{Counts, Load};

use crate::model::event::BusChange;
use crate::model::{Cause, LeftOutOffsets};
use crate::site::{Bus, Site};

#[derive(Clone)]
pub struct BusState {
    pub bus: Arc<Bus>,
    /// Why it does not poll.
    pub failure: Option<Cause>,
    pub load: Load,
    /// By id.
    counts: Arc<HashMap<u8, DeviceCounts>>,
    /// By name, the devices whose values are in doubt.
    pub doubts: BTreeMap<String, Cause>,
    /// By device, the offsets that its recorded points leave out.
    pub offsets: BTreeMap<String, LeftOutOffsets>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DeviceCounts {
    pub exchanges: Counts,
    /// The periods that were skipped for lack of time.
    pub skipped_periods: u64,
}

/// In the order of the file.
#[derive(Default)]
pub struct Buses(pub Vec<BusState>);

impl BusState {
    fn new(bus: Arc<Bus>) -> Self {
        Self {
            bus,
            failure: None,
            load: Load::default(),
            counts: Arc::default(),
            doubts: BTreeMap::new(),
            offsets: BTreeMap::new(),
        }
    }

    pub fn counts(&self, id: u8) -> DeviceCounts {
        self.counts.get(&id).copied().unwrap_or_default()
    }
}

impl Buses {
    /// Gives the buses that have ended or changed.
    pub(super) fn adopt(&mut self, site: &Site) -> Vec<Arc<Bus>> {
        let mut old = std::mem::take(&mut self.0);
        for bus in &site.buses {
            self.0.push(match old.iter().position(|state| state.bus.is_same(bus)) {
                Some(place) => old.swap_remove(place),
                None => BusState::new(bus.clone()),
            });
        }
        old.into_iter().map(|state| state.bus).collect()
    }

    fn named(&mut self, bus: &str) -> Option<&mut BusState> {
        self.0.iter_mut().find(|state| state.bus.name == bus)
    }

    fn with_device(&mut self, device: &str) -> Option<&mut BusState> {
        self.0.iter_mut().find(|state| state.bus.instruments.iter().any(|one| one.name == device))
    }

    pub(super) fn set_link(&mut self, bus: &str, change: &BusChange) {
        match change {
            BusChange::Lost { cause } => self.set_failure(bus, Some(cause.clone())),
            BusChange::Back => self.set_failure(bus, None),
            BusChange::Overloaded { .. } | BusChange::PipelineOff { .. } => {}
        }
    }

    pub(super) fn set_failure(&mut self, bus: &str, failure: Option<Cause>) {
        if let Some(state) = self.named(bus) {
            state.failure = failure;
        }
    }

    pub(super) fn set_counts(&mut self, bus: &str, load: Load, counts: HashMap<u8, DeviceCounts>) {
        if let Some(state) = self.named(bus) {
            state.load = load;
            state.counts = Arc::new(counts);
        }
    }

    pub(super) fn set_doubt(&mut self, device: &str, cause: Option<Cause>) {
        let Some(state) = self.with_device(device) else { return };
        match cause {
            Some(cause) => state.doubts.insert(device.to_owned(), cause),
            None => state.doubts.remove(device),
        };
    }

    /// Tells whether they differ from those before.
    pub(super) fn set_offsets(&mut self, device: &str, offsets: LeftOutOffsets) -> bool {
        let Some(state) = self.with_device(device) else { return false };
        state.offsets.insert(device.to_owned(), offsets.clone()) != Some(offsets)
    }
}
