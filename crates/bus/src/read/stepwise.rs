use std::sync::Arc;
use std::time::Instant;

use fieldhand_device::{Memory, Point};

use super::{Patience, Purpose, Reader, Sample};
use crate::{Device, Master};

/// One read of many points that goes a request at a time, so that others can use the line between.
pub struct StepwiseRead(Reader);

impl StepwiseRead {
    /// A read of `points`, and of all that they depend on, that has not begun.
    pub fn new(device: Device, points: Vec<Arc<Point>>) -> Self {
        Self(Reader::new(device, points, Purpose::Examination))
    }

    /// When the next request can go out, if not at once. A step before then would hold the line.
    pub fn held_until(&mut self, master: &mut Master) -> Option<Instant> {
        self.begin(master);
        self.0.held_until(master)
    }

    /// Makes one try of one request. The last gives what [`Device::read_with_registers`] would.
    pub fn step(&mut self, master: &mut Master) -> Option<(Vec<Sample>, Memory)> {
        self.begin(master);
        let samples = self.0.step(master)?;
        Some((samples, self.0.memory().clone()))
    }

    fn begin(&mut self, master: &mut Master) {
        if !self.0.is_active() {
            self.0.start(master, Patience::Shared);
        }
    }
}
