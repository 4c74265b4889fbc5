use std::fmt;
use std::time::Duration;

use fieldhand_device::duration;

use crate::read::{Reader, SETTINGS_REFRESH};
use crate::{Master, Medium};

/// How much of a line's time the periods ask for.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Load {
    /// Seconds of line time that each second asks for. Above 1, the periods do not fit.
    pub share: f64,
    /// Requests a second.
    pub requests: f64,
    /// The shortest period that would fit if every job had it.
    pub shortest_period: Duration,
}

impl Load {
    /// Adds a job, by the wire time of its frames or the device's measured pace, whichever is slower.
    pub(super) fn add(&mut self, reader: &Reader, every: Duration, master: &Master) {
        let (settings, quirks) =
            (reader.device.settings.unwrap_or(*master.settings()), reader.device.quirks);
        let silence =
            if settings.medium == Medium::Tcp { Duration::ZERO } else { settings.line.silence() };
        let pause = silence.max(quirks.pause_before_request);
        let (mut on_wire, mut requests) = (Duration::ZERO, 0.0);
        for (span, times) in reader.workload() {
            let reply = 2 + span.table().byte_count(span.count() as u16);
            let times = times.map_or(every.div_duration_f64(SETTINGS_REFRESH).min(1.0), f64::from);
            on_wire += (settings.wire_time(5) + silence + settings.wire_time(reply)).mul_f64(times);
            requests += times;
        }
        let measured =
            master.counts(reader.device.id).mean_latency().unwrap_or_default().mul_f64(requests);
        let cycle = on_wire.max(measured) + pause.mul_f64(requests);
        self.shortest_period += cycle;
        if !every.is_zero() {
            self.share += cycle.div_duration_f64(every);
            self.requests += requests / every.as_secs_f64();
        }
    }
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.1} requests a second take {:.0}% of the line's time; one pass over everything takes {}",
            self.requests,
            self.share * 100.0,
            duration::format(self.shortest_period)
        )
    }
}
