//! Polls until told to stop: a live table on a terminal, and a stream of rows elsewhere.

mod view;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use fieldhand_bus::{Counts, Device, Event, JobId, Master, Poller};
use fieldhand_device::{Point, duration};

use crate::error::{Error, Result};
use crate::interrupt;
use crate::output::Style;
use view::View;

/// Readings that come faster than this go to the view in batches, to spare the poller the wake-ups.
const BATCH: Duration = Duration::from_millis(10);
/// A reader that is this many batches behind holds up the polling, so that no row is lost.
const BACKLOG: usize = 64;

pub struct Until {
    pub count: Option<u64>,
    pub duration: Option<Duration>,
}

pub struct Watch {
    poller: Poller,
    view: View,
    tallies: BTreeMap<JobId, Tally>,
}

struct Tally {
    id: u8,
    readings: u64,
    failed_readings: u64,
}

impl Watch {
    pub fn new(master: Master, style: Style, may_redraw: bool) -> Self {
        Self {
            poller: Poller::new(master),
            view: View::new(style, may_redraw),
            tallies: BTreeMap::new(),
        }
    }

    /// With a `name`, the device's points are shown as `NAME/POINT`.
    pub fn add(
        &mut self,
        name: Option<&str>,
        device: Device,
        points: Vec<Arc<Point>>,
        every: Duration,
    ) {
        let prefix = name.map(|name| format!("{name}/")).unwrap_or_default();
        let (id, names) =
            (device.id, points.iter().map(|point| format!("{prefix}{}", point.name())).collect());
        let job = self.poller.add(device, points, every);
        self.view.add(job, id, names);
        self.tallies.insert(job, Tally { id, readings: 0, failed_readings: 0 });
    }

    pub fn run(self, until: Until) -> Result {
        interrupt::catch();
        let Self { mut poller, view, mut tallies } = self;
        let (sender, batches) = sync_channel(BACKLOG);
        let viewer = std::thread::spawn(move || view.show(&batches));
        poll(&mut poller, &mut tallies, &until, sender);
        viewer.join().map_err(|_| Error::REPORTED_FAILURE)??;
        for (job, Tally { id, readings, failed_readings }) in &tallies {
            let counts = poller.master().counts(*id);
            let skipped = match poller.skipped(*job) {
                0 => String::new(),
                skipped => format!("; {skipped} periods skipped, since {}", poller.load()),
            };
            note!(
                "id {id}: {readings} readings, {failed_readings} with errors; {}{skipped}",
                describe(&counts)
            );
            hint_at_bias(&counts);
        }
        match tallies.values().any(|tally| tally.failed_readings > 0) {
            true => Err(Error::REPORTED_FAILURE),
            false => Ok(()),
        }
    }
}

fn poll(
    poller: &mut Poller,
    tallies: &mut BTreeMap<JobId, Tally>,
    until: &Until,
    view: SyncSender<Vec<Event>>,
) {
    let start = Instant::now();
    let (mut batch, mut next_batch) = (Vec::new(), start);
    loop {
        let event = poller.step();
        if let Some(Event::Samples(job, samples)) = &event
            && let Some(tally) = tallies.get_mut(job)
        {
            tally.readings += 1;
            tally.failed_readings += u64::from(samples.iter().any(|sample| sample.value.is_err()));
        }
        batch.extend(event);
        let now = Instant::now();
        let is_done = interrupt::is_asked()
            || until.duration.is_some_and(|duration| now >= start + duration)
            || until
                .count
                .is_some_and(|count| tallies.values().all(|tally| tally.readings >= count));
        if is_done || now >= next_batch && !batch.is_empty() {
            next_batch = now + BATCH;
            if view.send(std::mem::take(&mut batch)).is_err() || is_done {
                return;
            }
        }
    }
}

fn describe(counts: &Counts) -> String {
    let Counts {
        requests,
        timeouts,
        bad_checksums,
        bad_replies,
        late_replies,
        exceptions,
        stray_bytes,
        ..
    } = counts;
    let latency = counts.mean_latency().map(|mean| {
        format!(
            "; latency {} mean, {} at most",
            duration::format(mean),
            duration::format(counts.max_latency)
        )
    });
    format!(
        "{requests} requests, {timeouts} timeouts, {bad_checksums} bad checksums, {bad_replies} other bad replies, {late_replies} late replies, {exceptions} exceptions, {stray_bytes} stray bytes{}",
        latency.unwrap_or_default()
    )
}

pub fn hint_at_bias(counts: &Counts) {
    if counts.stray_bytes > 0 {
        note!(
            "note: {} stray bytes were skipped; on RS-485 they mostly mean that the line lacks bias resistors",
            counts.stray_bytes
        );
    }
}
