use std::time::{Duration, Instant};

use crate::Master;
use crate::read::{Patience, Reader};

/// A reader and its timetable. Periods are counted from the first, so lateness never adds up.
pub(super) struct Job {
    pub(super) reader: Reader,
    pub(super) every: Duration,
    pub(super) due: Instant,
    pub(super) last_turn: u64,
    pub(super) skipped: u64,
}

impl Job {
    pub(super) fn new(reader: Reader, every: Duration, now: Instant) -> Self {
        Self { reader, every, due: now, last_turn: 0, skipped: 0 }
    }

    pub(super) fn id(&self) -> u8 {
        self.reader.device.id
    }

    pub(super) fn start(&mut self, master: &Master, patience: Patience) {
        self.reader.start(master, patience);
        if master.now() >= self.due {
            self.drop_past_periods(master.now());
            self.due += self.every;
        }
    }

    /// Ends a cycle, and tells whether it ran over whole periods.
    pub(super) fn finish(&mut self, now: Instant) -> bool {
        let missed = self.drop_past_periods(now);
        // A dead device's timeouts say nothing of the line's capacity.
        self.skipped += if self.reader.was_answered { missed } else { 0 };
        missed > 0
    }

    /// Lets a period go by without a reading. With no period, the next is due at `next_try`.
    pub(super) fn pass_over(&mut self, now: Instant, next_try: Instant) {
        self.drop_past_periods(now);
        self.due = if self.every.is_zero() { next_try } else { self.due + self.every };
    }

    /// Moves on to the period that `now` lies in, and returns how many were passed.
    fn drop_past_periods(&mut self, now: Instant) -> u64 {
        let late = now.saturating_duration_since(self.due).as_nanos();
        let periods = late.checked_div(self.every.as_nanos()).unwrap_or(0);
        self.due += Duration::from_nanos((periods * self.every.as_nanos()) as u64);
        periods as u64
    }
}
