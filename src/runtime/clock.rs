//! Watches this machine's clock, which may have no battery, and sets instruments' clocks from it.

use std::time::Instant;

use fieldhand_bus::{Master, Sample};
use fieldhand_device::Value;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::{Plant, now};
use crate::cli::output::{Row, sample};
use crate::commission::IdChoice;
use crate::commission::write::{self, WriteOptions};
use crate::site::Instrument;

const STEP_MILLIS: i64 = 2000;
/// An instrument's clock that is closer than this is left alone.
const TOLERANCE: SignedDuration = SignedDuration::from_secs(5);
/// A machine without a battery wakes up in the past. So an instrument's clock is never set back by
/// more than the end of summer time calls for.
const MOST_BACK: SignedDuration = SignedDuration::from_mins(70);

pub struct Clock {
    /// Both clocks at the last check.
    checked: (Instant, i64),
    /// The last time that the run before this one stored, until the first check.
    last_alive: Option<i64>,
}

impl Clock {
    pub fn new(last_alive: Option<i64>) -> Self {
        Self { checked: (Instant::now(), now()), last_alive }
    }

    /// Tells of a step of the clock.
    pub fn check(&mut self) -> Option<(String, Row)> {
        let (then, time) = std::mem::replace(&mut self.checked, (Instant::now(), now()));
        let expected = time + (self.checked.0 - then).as_millis() as i64;
        let expected = expected.max(self.last_alive.take().unwrap_or(i64::MIN));
        let step = self.checked.1 - expected;
        (step.abs() > STEP_MILLIS).then(|| {
            let (from, to) = (sample::utc_millis(expected), sample::utc_millis(self.checked.1));
            let way = if step > 0 { "ahead" } else { "back" };
            let message = format!("this machine's clock jumped {way}, from {from} to {to}");
            (message, Row::default().with("from", from).with("to", to))
        })
    }
}

/// Sets the clock that gave `sample`, if it is off.
pub fn keep_set(plant: &Plant, master: &mut Master, instrument: &Instrument, sample: &Sample) {
    let (Ok(held), false) = (&sample.value, plant.site().read_only) else { return };
    let ours = TimeZone::system().to_datetime(Timestamp::now());
    if let Some(Value::DateTime(theirs)) = held {
        let ahead = theirs.duration_since(ours);
        if ahead > MOST_BACK {
            let name = &instrument.name;
            return tracing::warn!(
                "{name} says {theirs}, far ahead of this machine; set whichever is wrong by hand"
            );
        }
        if ahead.abs() <= TOLERANCE {
            return;
        }
    }
    let _unfinished = plant.writing.read();
    let options =
        WriteOptions { is_dry_run: false, is_forced: true, id_choice: IdChoice::Confirmed };
    let device = &instrument.device;
    let written = write::parse(&device.profile, &[format!("{}=now", sample.point.name())])
        .and_then(|now| write::prepare(master, device, now, options))
        .and_then(|prepared| write::send(master, device, prepared, options));
    match written {
        Ok(written) => plant.log_writes(
            &instrument.name,
            "set_clock",
            written.records(std::slice::from_ref(sample)),
        ),
        Err(error) => tracing::warn!("the clock of {} cannot be set: {error}", instrument.name),
    }
}
