//! Switching off and on, and what a device remembers meanwhile.

use std::collections::BTreeMap;
use std::time::Duration;

use fieldhand_device::{TakesEffect, Value};

use super::Device;

impl Device {
    /// Whether it has power.
    pub fn is_on(&self) -> bool {
        self.off_since.is_none()
    }

    /// Cuts its power. It neither answers nor measures, and its clock runs on.
    pub fn power_off(&mut self) {
        self.off_since.get_or_insert(self.board.now);
    }

    /// Starts it from its settings and switches. If it was off, that is an outage.
    pub fn power_up(&mut self) {
        let profile = self.profile().clone();
        self.ports.iter_mut().for_each(|port| port.leave_switches(self.adam.has_checksum));
        for point in
            profile.points().iter().filter(|point| point.takes_effect() == TakesEffect::AtPowerUp)
        {
            self.adopt(point);
        }
        for (role, text) in &self.forced {
            self.ports.iter_mut().for_each(|port| port.adopt(*role, text));
        }
        let off_since = self.off_since.take();
        if let Some(model) = &mut self.model {
            model.power_up(&mut self.board, &mut self.ports, off_since);
        }
        self.board.registers.apply_pins();
    }

    /// What it keeps without power, by name: settings, totals and records.
    pub fn remembered(&self) -> BTreeMap<String, String> {
        let registers = &self.board.registers;
        let mut kept = BTreeMap::new();
        for point in self
            .profile()
            .points()
            .iter()
            .filter(|point| point.is_writable() && point.is_readable())
        {
            match point.held(&registers.memory) {
                Ok(Some(value)) if is_plain(&value) => {
                    kept.extend([(point.name().to_owned(), value.to_string())])
                }
                // What has no name, or is no value, goes by its address.
                _ => {
                    let cells = point.span().into_iter().flat_map(|span| span.cells());
                    kept.extend(cells.filter_map(|cell| {
                        let words = registers.memory.get(cell)?.iter();
                        let contents =
                            words.fold(0, |contents, word| contents << 16 | u32::from(*word));
                        Some((cell.to_string(), contents.to_string()))
                    }));
                }
            }
        }
        kept.extend(self.profile().adam().into_iter().flat_map(|_| self.adam.remembered()));
        kept.extend(self.model.iter().flat_map(|model| model.remembered(&self.board)));
        kept
    }

    /// Takes back what it [`remembered`](Self::remembered), and powers up after so long an `outage`.
    pub fn recall(
        &mut self,
        kept: &BTreeMap<String, String>,
        outage: Duration,
    ) -> Result<(), String> {
        let now = self.board.now;
        self.board.now -= outage.as_secs_f64();
        let result = self.set(&kept.iter().collect::<Vec<_>>());
        self.power_off();
        self.board.now = now;
        self.board.printed.clear();
        self.power_up();
        result
    }
}

/// Whether typing the value gives the same registers again.
fn is_plain(value: &Value) -> bool {
    match value {
        Value::Choice { name, .. } => name.is_some(),
        Value::Text(text) => text.bytes().all(|byte| matches!(byte, b' '..=b'~')),
        Value::Float(_) => false,
        _ => true,
    }
}
