//! How much to send at once, so that it gets through on any link.

use std::time::Duration;

use tokio::time::timeout;

use super::{OutletError, Result};

const FIRST_PATIENCE: Duration = Duration::from_secs(30);
const LONGEST_PATIENCE: Duration = Duration::from_mins(16);
/// However long the round trips are, a batch's data is not planned to take longer.
const LONGEST_DATA: Duration = Duration::from_secs(10);
/// The most by which the size changes at once.
const STEP: usize = 4;

/// It outlasts connections, since the link stays the same.
#[derive(Debug)]
pub struct Pace {
    size: usize,
    most: usize,
    aim: Duration,
    patience: Duration,
}

impl Pace {
    /// Batches are to take `aim` each. Their sizes are in any unit.
    pub fn new(first: usize, most: usize, aim: Duration) -> Self {
        Self { size: first, most, aim, patience: FIRST_PATIENCE }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// A receiver that takes longer to answer is taken to be gone.
    pub fn patience(&self) -> Duration {
        self.patience
    }

    /// A batch of `size` went through. It was full if more was waiting. Of the time that it `took`,
    /// an empty one would have taken `round_trips`.
    pub fn sent(&mut self, size: usize, was_full: bool, took: Duration, round_trips: Duration) {
        let aim = self.aim.saturating_sub(round_trips).max(round_trips.min(LONGEST_DATA));
        let data = took.saturating_sub(round_trips).max(Duration::from_micros(1));
        if was_full || data > aim {
            let ratio = aim.div_duration_f64(data).clamp(1.0 / STEP as f64, STEP as f64);
            self.size = ((size as f64 * ratio).ceil() as usize).clamp(1, self.most);
        }
        if took < self.patience / 8 {
            self.patience = (self.patience / 2).max(FIRST_PATIENCE);
        }
    }

    /// A batch of `size` did not go through.
    pub fn lost(&mut self, size: usize) {
        self.size = (size.min(self.size) / STEP).max(1);
    }

    /// Waits for an answer. If it is too late, the next may take twice as long.
    pub async fn in_time<T>(&mut self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let result = timeout(self.patience, work).await;
        result.unwrap_or_else(|_| {
            self.patience = (self.patience * 2).min(LONGEST_PATIENCE);
            Err(OutletError::NoAnswer)
        })
    }
}

#[test]
fn a_backlog_drains_on_any_link_that_is_cut_every_minute() {
    for (rows_a_second, round_trips) in [(3e5, 0.001), (220.0, 2.4), (30.0, 10.0), (0.5, 13.0)] {
        // The link was fast until now.
        let mut pace = Pace::new(40_000, 40_000, Duration::from_secs(10));
        let mut sent = 0;
        for _minute in 0..60 {
            let mut left = 60.0;
            loop {
                let took = round_trips + pace.size() as f64 / rows_a_second;
                left -= took;
                if left < 0.0 || took > pace.patience().as_secs_f64() {
                    break pace.lost(pace.size());
                }
                sent += pace.size();
                let [took, round_trips] = [took, round_trips].map(Duration::from_secs_f64);
                pace.sent(pace.size(), true, took, round_trips);
            }
        }
        let share = sent as f64 / (3600.0 * rows_a_second);
        assert!(share > if round_trips < 5.0 { 0.5 } else { 0.1 }, "{rows_a_second}: {share}");
    }
}
