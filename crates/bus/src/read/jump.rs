//! Tells when a value has moved so far that its scale or unit may have changed.

use fieldhand_device::{Memory, Point};

/// A move by more than this share of the value, plus so many counts of an integer, is a jump.
const SHARE: f64 = 0.02;
const COUNTS: f64 = 2.0;
/// A noisy value gets up to so many times as much. A factor of ten is still far beyond that.
const MOST_SLACK: f64 = 8.0;

/// The raw value of a point when its settings were last confirmed.
#[derive(Debug)]
pub(super) struct Anchor {
    raw: Option<Option<f64>>,
    slack: f64,
}

impl Default for Anchor {
    fn default() -> Self {
        Self { raw: None, slack: 1.0 }
    }
}

/// The integer in a point's registers, or else its number.
pub(crate) fn raw_number(point: &Point, memory: &Memory) -> Option<f64> {
    point.raw(memory).map(|raw| raw as f64).or_else(|| point.held(memory).ok()??.to_f64())
}

impl Anchor {
    pub(super) fn forget(&mut self) {
        self.raw = None;
    }

    pub(super) fn has_jumped(&self, point: &Point, memory: &Memory) -> bool {
        let counts = if point.raw(memory).is_some() { COUNTS } else { 0.0 };
        match (self.raw, raw_number(point, memory)) {
            (Some(Some(then)), Some(now)) => {
                (now - then).abs() > (SHARE * then.abs() + counts) * self.slack
            }
            (then, now) => then != Some(now),
        }
    }

    /// The settings have been found unchanged.
    pub(super) fn confirm(&mut self, point: &Point, memory: &Memory) {
        let was_false_alarm = self.raw.is_some() && self.has_jumped(point, memory);
        self.slack = (self.slack * if was_false_alarm { 1.5 } else { 0.98 }).clamp(1.0, MOST_SLACK);
        self.raw = Some(raw_number(point, memory));
    }
}
