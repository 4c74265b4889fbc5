//! Polls until told to stop: a live table on a terminal, and a stream of rows elsewhere.

mod view;

use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use fieldhand_bus::{Counts, Device, Event, Master, Poller};
use fieldhand_device::{Point, duration};

use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::commission::byte_order;
use crate::commission::offsets::LeftOut;
pub use view::{Update, View};

/// Readings that come faster than this go to the view together, to spare the poller the wake-ups.
const HANDOVER: Duration = Duration::from_millis(10);
/// A reader that is this many handovers behind holds up the polling, so that no row is lost.
const BACKLOG: usize = 64;

/// Reads `points` `every` so long, `count` times or until interrupted.
pub fn watch(
    master: Master,
    device: Device,
    points: Vec<Arc<Point>>,
    every: Duration,
    count: Option<u64>,
    mut view: View,
) -> Result {
    interrupt::catch();
    let id = device.id;
    let mut poller = Poller::new(master);
    view.add("", points.clone());
    let mut left_out =
        Some(LeftOut::by(points.iter(), &device.profile, poller.master().settings()));
    let job = poller.add(device.clone(), points, every);
    let mut has_doubted = false;
    let (sender, inbox) = sync_channel(BACKLOG);
    let viewer = std::thread::spawn(move || view.show(&inbox));
    let mut readings = 0;
    let mut failed_readings = 0;
    let mut updates = Vec::new();
    let mut next_handover = Instant::now();
    loop {
        match poller.step() {
            Some(Event::Samples(_, samples)) => {
                readings += 1;
                failed_readings += u64::from(samples.iter().any(|sample| sample.value.is_err()));
                if !has_doubted && let Some(point) = byte_order::unlikely_float(&samples) {
                    has_doubted = true;
                    updates.push(Update::Doubt(super::wording::unlikely_float(point)));
                }
                let is_good = samples.iter().any(|sample| sample.value.is_ok());
                updates.push(Update::Read(id, samples));
                if let Some(left_out) = left_out.take_if(|_| is_good)
                    && let Some(offsets) = left_out.look(poller.master(), &device)
                {
                    updates.push(Update::Offsets(offsets.to_string()));
                }
            }
            Some(Event::Overloaded(load)) => updates.push(Update::Overloaded(load)),
            _ => {}
        }
        let now = Instant::now();
        let is_done = interrupt::is_asked() || Some(readings) == count;
        if is_done || now >= next_handover && !updates.is_empty() {
            next_handover = now + HANDOVER;
            if sender.send(std::mem::take(&mut updates)).is_err() || is_done {
                break;
            }
        }
    }
    drop(sender);
    viewer.join().map_err(|_| Error::REPORTED_FAILURE)??;
    let counts = poller.master().counts(id);
    let skipped = match poller.skipped(job) {
        0 => String::new(),
        skipped => format!("; {skipped} periods skipped, since {}", poller.load()),
    };
    note!(
        "id {id}: {readings} readings, {failed_readings} with errors; {}{skipped}",
        describe(&counts)
    );
    hint_at_bias(&counts);
    if failed_readings > 0 { Err(Error::REPORTED_FAILURE) } else { Ok(()) }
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
