//! What waits for the next commit. It has a limit, for when the store fails.

use crate::model::LoggedEvent;
use crate::store::Pending;
use crate::store::encoding::Reading;
use crate::store::retime::Steps;

/// About 15 minutes of 1,600 points at 1 Hz.
const MAX_BYTES: usize = 16 << 20;
const MAX_EVENTS: usize = 10_000;

#[derive(Default)]
pub struct Backlog {
    pub pending: Pending,
    bytes: usize,
    pub dropped_samples: u64,
    pub dropped_events: u64,
}

fn size(reading: &Reading) -> usize {
    let (Ok(text) | Err(text)) = &reading.data;
    size_of::<Reading>() + 16 + text.capacity()
}

impl Backlog {
    pub fn add_readings(&mut self, readings: Vec<Reading>) {
        self.bytes += readings.iter().map(size).sum::<usize>();
        self.pending.readings.extend(readings);
        self.trim();
    }

    pub fn add_event(&mut self, event: LoggedEvent, steps: Steps) {
        self.pending.events.push_back((event, steps));
        self.trim();
    }

    pub fn take(&mut self) -> Pending {
        self.bytes = 0;
        std::mem::take(&mut self.pending)
    }

    /// Puts what could not be stored back, ahead of what has come since.
    pub fn put_back(&mut self, mut older: Pending) {
        self.bytes += older.readings.iter().map(size).sum::<usize>();
        older.readings.append(&mut self.pending.readings);
        older.events.append(&mut self.pending.events);
        older.state.append(&mut self.pending.state);
        older.correction = self.pending.correction.or(older.correction);
        older.settles |= self.pending.settles;
        self.pending = older;
        self.trim();
    }

    /// The oldest go, so that what leads up to now is kept.
    fn trim(&mut self) {
        while self.bytes > MAX_BYTES
            && let Some(oldest) = self.pending.readings.pop_front()
        {
            self.bytes -= size(&oldest);
            self.dropped_samples += oldest.layout.series.len() as u64;
        }
        while self.pending.events.len() > MAX_EVENTS {
            self.pending.events.pop_front();
            self.dropped_events += 1;
        }
    }
}

#[test]
fn a_full_buffer_drops_its_oldest_and_counts_them() {
    use crate::store::encoding::{Layout, Series, SeriesKind};
    let series = Series { point: "a/b".into(), unit: "".into(), kind: SeriesKind::Number };
    let layout = std::sync::Arc::new(Layout { device_id: 1, series: vec![series; 2] });
    let readings = |times: std::ops::Range<i64>| {
        let reading = |time| Reading {
            time,
            steps: None,
            layout: layout.clone(),
            data: Ok("x".repeat(1 << 20)),
        };
        Pending { readings: times.map(reading).collect(), ..Pending::default() }
    };
    let mut backlog = Backlog::default();
    backlog.put_back(readings(10..20));
    backlog.put_back(readings(0..10));
    assert!(backlog.pending.readings.iter().map(|reading| reading.time).eq(5..20));
    assert_eq!(backlog.dropped_samples, 10);
}
