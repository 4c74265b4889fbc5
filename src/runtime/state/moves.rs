//! Devices that will take another id or speed when they are next switched on.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_bus::Settings;

use super::Now;
use crate::commission::Reach;
use crate::site::{Bus, Instrument, Site};

const BETWEEN_LOOKS: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_hours(24);

#[derive(Clone)]
pub struct ExpectedMove {
    pub instrument: Arc<Instrument>,
    pub from: Settings,
    pub to: Reach,
}

struct Waiting {
    expected: ExpectedMove,
    until: Instant,
    /// `None` while a look is under way.
    next_look: Option<Instant>,
}

/// By the device's name.
#[derive(Default)]
pub struct Moves(BTreeMap<String, Waiting>);

impl Moves {
    pub fn expect(&mut self, expected: ExpectedMove, now: Now) {
        let name = expected.instrument.name.clone();
        let next_look = Some(now.monotonic + BETWEEN_LOOKS);
        self.0.insert(name, Waiting { expected, until: now.monotonic + LONGEST_WAIT, next_look });
    }

    /// A device that the site has given another place is no longer waited for.
    pub(super) fn adopt(&mut self, site: &Site) {
        self.0.retain(|name, waiting| {
            let old = &waiting.expected.instrument.device;
            site.instruments().any(|(_, one)| {
                one.name == *name && one.device.id == old.id && one.device.settings == old.settings
            })
        });
    }

    /// A bus that ends drops the looks that were in its queue.
    pub(super) fn forget_looks(&mut self, bus: &Bus) {
        for instrument in &bus.instruments {
            if let Some(waiting) = self.0.get_mut(&instrument.name) {
                waiting.next_look = Some(waiting.until - LONGEST_WAIT);
            }
        }
    }

    pub(super) fn look_again(&mut self, device: &str, now: Now) {
        if let Some(waiting) = self.0.get_mut(device) {
            waiting.next_look = Some(now.monotonic + BETWEEN_LOOKS);
        }
    }

    /// Those to look for now. A device is looked for only once it has fallen silent.
    pub(super) fn due(&mut self, now: Now, is_offline: impl Fn(&str) -> bool) -> Vec<ExpectedMove> {
        self.0.retain(|_, waiting| now.monotonic < waiting.until);
        let mut due = Vec::new();
        for (name, waiting) in &mut self.0 {
            if waiting.next_look.is_some_and(|next| now.monotonic >= next) && is_offline(name) {
                waiting.next_look = None;
                due.push(waiting.expected.clone());
            }
        }
        due
    }
}
