//! What a bus polls, and how often.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fieldhand_bus::{JobId, Load, Master, Poller};

use crate::commission::offsets::LeftOut;
use crate::site::{Bus, Instrument};

const CLOCK_CHECK: Duration = Duration::from_secs(600);
/// How often offsets are looked for: on a line that is at most half full, and on another.
const OFFSET_CHECK: Duration = Duration::from_secs(10);
const RARE_OFFSET_CHECK: Duration = Duration::from_secs(300);

pub struct Job {
    pub instrument: Arc<Instrument>,
    pub purpose: Purpose,
}

pub enum Purpose {
    /// `names` are `DEVICE/POINT`.
    Samples {
        group: usize,
        names: Vec<Arc<str>>,
    },
    /// The device's own record of this name.
    Record(String),
    OwnAlarms,
    Clock,
    Offsets(LeftOut),
}

pub fn schedule(poller: &mut Poller, bus: &Bus) -> HashMap<JobId, Job> {
    let mut jobs = HashMap::new();
    let mut add = |poller: &mut Poller, instrument: &Arc<Instrument>, points, every, purpose| {
        let id = poller.add(instrument.device.clone(), points, every);
        jobs.insert(id, Job { instrument: instrument.clone(), purpose });
    };
    for one in &bus.instruments {
        for (index, group) in one.groups.iter().enumerate() {
            let names = group.points.iter().map(|point| one.name_of(point).into()).collect();
            let purpose = Purpose::Samples { group: index, names };
            add(poller, one, group.points.clone(), group.every, purpose);
        }
        if let Some(group) = one.unrecorded_alarms() {
            add(poller, one, group.points, group.every, Purpose::OwnAlarms);
        }
        if let Some(every) = one.records_every {
            for record in one.device.profile.event_records() {
                add(
                    poller,
                    one,
                    record.points.clone(),
                    every,
                    Purpose::Record(record.name.clone()),
                );
            }
        }
        if let Some(clock) = &one.clock {
            add(poller, one, vec![clock.clone()], CLOCK_CHECK, Purpose::Clock);
        }
    }
    let mut groups = bus.instruments.iter().flat_map(|one| &one.groups);
    let has_time = poller.load().share <= 0.5 && groups.all(|group| !group.every.is_zero());
    let every = if has_time { OFFSET_CHECK } else { RARE_OFFSET_CHECK };
    for one in &bus.instruments {
        let left_out =
            LeftOut::by(one.points(), &one.device.profile, &bus.settings_for(one.device.id));
        let points = left_out.offsets();
        if !points.is_empty() {
            add(poller, one, points, every, Purpose::Offsets(left_out));
        }
    }
    jobs
}

/// What polling `bus` would ask of it, by wire time alone.
pub fn expected_load(bus: &Bus) -> Load {
    let mut poller = Poller::new(Master::new(bus.link.clone(), bus.settings));
    schedule(&mut poller, bus);
    poller.load()
}
