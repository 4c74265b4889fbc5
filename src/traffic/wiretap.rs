//! The last bytes that a master has sent and received.

use std::collections::VecDeque;
use std::sync::Arc;

use fieldhand_bus::Master;
use fieldhand_wire::Direction;
use parking_lot::Mutex;

use crate::model::Time;

const MAX_TRANSMISSIONS: usize = 400;
/// Twice the longest frame.
const MAX_BYTES: usize = 1024;

#[derive(Clone, Default)]
pub struct Wiretap(Arc<Mutex<VecDeque<Transmission>>>);

#[derive(Clone)]
pub struct Transmission {
    /// Counts from 1.
    pub number: u64,
    pub time: Time,
    pub direction: Direction,
    pub bytes: Vec<u8>,
}

impl Wiretap {
    /// Takes the place of the master's tracer. `trace` hears everything too.
    pub fn attach(master: &mut Master, trace: impl Fn(Direction, &[u8]) + Send + 'static) -> Self {
        let wiretap = Self::default();
        let kept = wiretap.0.clone();
        master.trace(move |direction, bytes| {
            trace(direction, bytes);
            let mut kept = kept.lock();
            let number = kept.back().map_or(1, |last| last.number + 1);
            let bytes = bytes[..bytes.len().min(MAX_BYTES)].to_vec();
            kept.push_back(Transmission { number, time: Time::now(), direction, bytes });
            if kept.len() > MAX_TRANSMISSIONS {
                kept.pop_front();
            }
        });
        wiretap
    }

    pub fn last_number(&self) -> u64 {
        self.0.lock().back().map_or(0, |last| last.number)
    }

    pub fn after(&self, number: u64) -> Vec<Transmission> {
        self.0.lock().iter().filter(|one| one.number > number).cloned().collect()
    }
}
