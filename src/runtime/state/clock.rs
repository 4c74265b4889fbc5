//! Watches this machine's clock, which may have no battery, and judges instruments' clocks by it.

use fieldhand_device::Value;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::Now;
use crate::model::{Event, Time};

const JUMP_MILLIS: i64 = 2000;
/// An instrument's clock that is closer than this is left alone.
const TOLERANCE: SignedDuration = SignedDuration::from_secs(5);
/// A machine without a battery wakes up in the past. So an instrument's clock is never set back by
/// more than the end of summer time calls for.
const MOST_BACK: SignedDuration = SignedDuration::from_mins(70);

pub struct ClockWatch {
    checked: Now,
    /// The last time that the run before this one stored, until the first check.
    last_alive: Option<Time>,
}

#[derive(Debug, PartialEq)]
pub enum ClockVerdict {
    Right,
    Wrong,
    /// So far that this machine's clock may be the wrong one.
    FarAhead(DateTime),
}

impl ClockWatch {
    pub fn new(last_alive: Option<Time>, now: Now) -> Self {
        Self { checked: now, last_alive }
    }

    /// Tells of a jump of the clock.
    pub fn check(&mut self, now: Now) -> Option<Event> {
        let then = std::mem::replace(&mut self.checked, now);
        let passed = (now.monotonic - then.monotonic).as_millis() as i64;
        let expected = Time::from_millis(then.wall.millis() + passed);
        let expected = self.last_alive.take().map_or(expected, |alive| alive.max(expected));
        let has_jumped = (now.wall.millis() - expected.millis()).abs() > JUMP_MILLIS;
        has_jumped.then_some(Event::Clock { from: expected, to: now.wall })
    }
}

/// Judges an instrument's clock that has `shown` a value when ours showed `ours`.
pub fn judge(shown: Option<&Value>, ours: DateTime) -> ClockVerdict {
    let Some(&Value::DateTime(theirs)) = shown else { return ClockVerdict::Wrong };
    match theirs.duration_since(ours) {
        ahead if ahead > MOST_BACK => ClockVerdict::FarAhead(theirs),
        ahead if ahead.abs() <= TOLERANCE => ClockVerdict::Right,
        _ => ClockVerdict::Wrong,
    }
}
