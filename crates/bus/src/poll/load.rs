//! How much of a line's time the jobs take, and how much is left for checking their settings.

use std::fmt;
use std::time::Duration;

use fieldhand_device::{Span, duration};

use super::job::Job;
use crate::adam::Translation;
use crate::{Device, Master, Medium};

/// Checks fill a line up to this share of its time, which leaves room for retries.
const FILL: f64 = 0.85;
/// On a line that is fuller than that, they get this share.
const LEAST_FOR_CHECKS: f64 = 0.04;

/// How much of a line's time the periods ask for, without the checks that use what they leave.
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

/// Some requests, and the time that they take.
#[derive(Clone, Copy, Default)]
struct Cost {
    requests: f64,
    time: Duration,
}

impl Cost {
    /// By the wire time of the frames or the device's measured pace, whichever is slower.
    fn of(spans: impl Iterator<Item = (Span, u32)>, device: &Device, master: &Master) -> Self {
        let settings = device.settings.unwrap_or(*master.settings());
        let silence =
            if settings.medium == Medium::Tcp { Duration::ZERO } else { settings.line.silence() };
        let pause = silence.max(device.quirks.pause_before_request);
        let commands = |span| {
            Some(Translation::of(&device.question_for(span).ok()?).ok()?.questions().count())
        };
        let (mut on_wire, mut requests) = (Duration::ZERO, 0);
        for (span, times) in spans {
            let frames = settings.is_adam().then(|| commands(span)).flatten().unwrap_or(1) as u32;
            let data = span.table().byte_count(span.words() as u16);
            on_wire += ((settings.wire_time(5) + silence + settings.wire_time(2)) * frames
                + (settings.wire_time(data) - settings.wire_time(0)))
                * times;
            requests += frames * times;
        }
        let measured = master.pace(device.id) * requests;
        let time = (on_wire.max(measured) + pause * requests)
            .max(device.quirks.min_interval * requests.saturating_sub(1));
        Self { requests: requests.into(), time }
    }
}

impl Load {
    /// The load of `jobs`, and how long their settings go unread while no value jumps: not at all
    /// if the line has time. `others` is the share of it that is used for other things.
    pub(super) fn of<'a>(
        jobs: impl Iterator<Item = &'a Job>,
        others: f64,
        master: &Master,
    ) -> (Self, Duration) {
        let costs = Vec::from_iter(jobs.map(|job| {
            let (usage, device) = (job.reader.usage(), &job.reader.device);
            let main = Cost::of(usage.iter().map(|one| (one.span, one.times())), device, master);
            let check =
                Cost::of(usage.iter().map(|one| (one.span, one.is_check.into())), device, master);
            (job.every, main, check)
        }));
        let (mut load, mut checks, mut one_pass) =
            (Self::default(), Self::default(), Duration::ZERO);
        for &(every, main, check) in &costs {
            load.add(main, every);
            checks.add(check, every);
            load.shortest_period += main.time;
            one_pass += check.time;
        }
        let is_continuous = costs.iter().any(|(every, ..)| every.is_zero());
        let spare = if is_continuous { 0.0 } else { FILL - load.share - others };
        let interval = match checks.share < spare {
            true => Duration::ZERO,
            false => one_pass.div_f64(spare.max(LEAST_FOR_CHECKS)),
        };
        (load, interval)
    }

    /// Whether it leaves less than the checks take at the least.
    pub(super) fn is_too_much(&self) -> bool {
        self.share > 1.0 - LEAST_FOR_CHECKS
    }

    fn add(&mut self, cost: Cost, every: Duration) {
        if !every.is_zero() {
            self.share += cost.time.div_duration_f64(every);
            self.requests += cost.requests / every.as_secs_f64();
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
