//! Days, weeks and months on the local clock.

use std::ops::Range;

use jiff::ToSpan;
use jiff::civil::{self, Date};
use jiff::tz::TimeZone;

use crate::model::{Period, Time};

pub struct Calendar {
    pub period: Period,
    pub zone: TimeZone,
}

impl Calendar {
    /// The first day of the period that is `later` periods after the one that holds `time`.
    fn first_day(&self, time: i64, later: i64) -> Option<Date> {
        let day = self.zone.to_datetime(Time::from_millis(time).0).date();
        match self.period {
            Period::Day => day.checked_add(later.days()),
            Period::Week => day
                .checked_add((7 * later - i64::from(day.weekday().to_monday_zero_offset())).days()),
            Period::Month => day.first_of_month().checked_add(later.months()),
        }
        .ok()
    }

    /// When the clock shows `at` on that day. A time that is skipped comes an hour later.
    pub fn first_day_at(&self, time: i64, later: i64, at: civil::Time) -> i64 {
        let found =
            self.first_day(time, later).map(|day| self.zone.to_timestamp(day.to_datetime(at)));
        found.and_then(Result::ok).map_or(i64::MAX, |time| time.as_millisecond())
    }

    pub fn start(&self, time: i64, later: i64) -> i64 {
        self.first_day_at(time, later, civil::Time::midnight())
    }

    /// The ends of `range`, and the starts of the periods between them.
    pub(super) fn edges(&self, range: &Range<i64>) -> Vec<i64> {
        let inner = (1..).map(|later| self.start(range.start, later));
        let inner = inner.take_while(|edge| *edge < range.end);
        [range.start].into_iter().chain(inner).chain([range.end]).collect()
    }
}

#[test]
fn periods_follow_the_local_calendar_through_a_change_of_the_clocks() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let millis = |text: &str| text.parse::<jiff::Timestamp>().unwrap().as_millisecond();
    let hours = |period, from, to| {
        let edges = Calendar { period, zone: zone.clone() }.edges(&(millis(from)..millis(to)));
        Vec::from_iter(edges.windows(2).map(|pair| (pair[1] - pair[0]) / 3_600_000))
    };
    assert_eq!(hours(Period::Day, "2026-10-24T12:00+02", "2026-10-27T00:00+01"), [12, 25, 24]);
    assert_eq!(hours(Period::Week, "2026-03-22T00:00+01", "2026-03-31T00:00+02"), [24, 167, 24]);
    assert_eq!(hours(Period::Month, "2026-01-31T00:00+01", "2026-04-01T00:00+02"), [24, 672, 743]);
}
