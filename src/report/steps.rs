//! The edges of an export's steps, on the local clock.

use std::time::Duration;

use jiff::ToSpan;
use jiff::tz::TimeZone;

use crate::model::Time;
use crate::store::DAY;

pub struct Steps {
    pub millis: i64,
    zone: TimeZone,
}

impl Steps {
    pub fn new(length: Duration, zone: TimeZone) -> Self {
        Self { millis: (length.as_millis() as i64).max(1), zone }
    }

    fn midnight(&self, time: i64, days_later: i64) -> Option<i64> {
        let date = self
            .zone
            .to_datetime(Time::from_millis(time).0)
            .date()
            .checked_add(days_later.days())
            .ok()?;
        Some(date.to_zoned_datetime(self.zone.clone()).ok()?.timestamp().as_millisecond())
    }

    /// How far the local clock is past a multiple of the step.
    fn phase(&self, time: i64) -> i64 {
        (time + i64::from(self.zone.to_offset(Time::from_millis(time).0).seconds()) * 1000)
            .rem_euclid(self.millis)
    }

    /// The start of the first step, for a range that starts at `time`.
    pub fn start_of(&self, time: i64) -> i64 {
        match self.millis % DAY {
            0 => self.midnight(time, 0).unwrap_or(time),
            _ => time - self.phase(time),
        }
    }

    /// Where the clocks change, a step of whole days or of hours is an hour shorter or longer.
    pub fn after(&self, start: i64) -> i64 {
        let plain = start + self.millis;
        if self.millis % DAY == 0 {
            return self.midnight(start, self.millis / DAY).unwrap_or(plain);
        }
        match self.phase(plain) {
            phase if phase * 2 <= self.millis => plain - phase,
            phase => plain + self.millis - phase,
        }
    }
}

#[test]
fn steps_keep_to_the_local_clock_when_it_changes() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let hours = |step: u64, from: &str| {
        let steps = Steps::new(Duration::from_secs(3600 * step), zone.clone());
        let first = steps.start_of(from.parse::<jiff::Timestamp>().unwrap().as_millisecond());
        let edges: Vec<i64> =
            std::iter::successors(Some(first), |edge| Some(steps.after(*edge))).take(4).collect();
        edges.windows(2).map(|pair| (pair[1] - pair[0]) / 3_600_000).collect::<Vec<_>>()
    };
    assert_eq!(hours(24, "2026-03-28T12:00Z"), [24, 23, 24]);
    assert_eq!(hours(24, "2026-10-24T12:00Z"), [24, 25, 24]);
    assert_eq!(hours(8, "2026-10-24T15:00Z"), [8, 9, 8]);
    assert_eq!(hours(8, "2026-03-28T16:00Z"), [8, 7, 8]);
    assert_eq!(hours(1, "2026-10-25T00:10Z"), [1, 1, 1]);
}
