//! Runs a poller on the rig's clock.

use std::collections::BTreeMap;
use std::time::Duration;

use fieldhand_bus::{Device, Event, JobId, Poller};

use crate::rig::{ms, shown};

/// Each job's readings with their times, and all other events.
#[derive(Default)]
pub struct Log {
    pub readings: BTreeMap<JobId, Vec<(Duration, Vec<String>)>>,
    pub events: Vec<(Duration, Event)>,
}

impl Log {
    pub fn good(&self, job: JobId) -> usize {
        let is_good = |values: &[String]| values.iter().all(|value| !value.starts_with("error"));
        self.readings[&job].iter().filter(|(_, values)| is_good(values)).count()
    }

    pub fn last(&self, job: JobId) -> &[String] {
        &self.readings[&job].last().unwrap().1
    }
}

pub fn run(poller: &mut Poller, milliseconds: u64) -> Log {
    let (mut log, start) = (Log::default(), poller.master().now());
    while poller.master().now() < start + ms(milliseconds) {
        let (event, time) = (poller.step(), poller.master().now() - start);
        match event {
            Some(Event::Samples(job, samples)) => log
                .readings
                .entry(job)
                .or_default()
                .push((time, samples.iter().map(shown).collect())),
            event => log.events.extend(event.map(|event| (time, event))),
        }
    }
    log
}

pub fn poll(poller: &mut Poller, device: &Device, points: &str, every: u64) -> JobId {
    let points = device.profile.select(&points.split_whitespace().collect::<Vec<_>>()).unwrap();
    poller.add(device.clone(), points, ms(every))
}
