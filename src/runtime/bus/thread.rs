//! The thread that polls one bus. It decides nothing: it tells the owner what it has read.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use fieldhand_bus::{Event, Failure, FailureKind, JobId, Master, Poller, show_frame};
use indexmap::IndexMap;

use super::BusHandle;
use super::schedule::{Job, Purpose, schedule};
use crate::model::event::BusChange;
use crate::model::link::{arrow, inherited_wait};
use crate::model::{Cause, Sample};
use crate::runtime::owner::Mailbox;
use crate::runtime::state::{DeviceCounts, Reading, Report};
use crate::site::Bus;
use crate::traffic::Wiretap;

const COUNTS_EVERY: Duration = Duration::from_millis(500);

type Samples = [fieldhand_bus::Sample];

/// A bus that takes tasks, and has not opened its link.
pub struct ReadyBus {
    pub handle: BusHandle,
    poller: Poller,
    jobs: HashMap<JobId, Job>,
}

pub struct BusThread {
    pub handle: BusHandle,
    is_stopping: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl ReadyBus {
    pub fn new(bus: Arc<Bus>, owner: Mailbox) -> Self {
        let mut master = Master::new(bus.link.clone(), bus.settings);
        let traced = bus.clone();
        let traffic = Wiretap::attach(&mut master, move |direction, bytes| {
            if traced.trace {
                let frame = show_frame(bytes, traced.settings.is_text());
                tracing::info!("{} {} {frame}", traced.name, arrow(direction));
            }
        });
        let name = bus.name.clone();
        master.on_inherited_wait(move |wait| tracing::info!("{name}: {}", inherited_wait(wait)));
        let (name, mailbox) = (bus.name.clone(), owner.clone());
        master.on_fallback(move |fallback| {
            let change = BusChange::PipelineOff { fallback };
            mailbox.report(Report::Link { bus: name.clone(), change });
        });
        let mut poller = Poller::new(master);
        let jobs = schedule(&mut poller, &bus);
        let handle =
            BusHandle { bus, traffic, tasks: poller.handle(), gate: Arc::default(), owner };
        Self { handle, poller, jobs }
    }

    pub fn start(mut self) -> BusThread {
        let handle = self.handle.clone();
        let is_stopping = Arc::new(AtomicBool::new(false));
        let own = is_stopping.clone();
        BusThread { handle, is_stopping, thread: std::thread::spawn(move || self.run(&own)) }
    }

    fn run(&mut self, is_stopping: &AtomicBool) {
        let mut next_counts = Instant::now();
        while !is_stopping.load(Ordering::Relaxed) {
            if let Some(report) = self.poller.step().and_then(|event| self.report_of(event)) {
                self.handle.owner.report(report);
            }
            if Instant::now() >= next_counts {
                next_counts = Instant::now() + COUNTS_EVERY;
                let counts = self.counts();
                self.handle.owner.report(counts);
            }
        }
    }

    fn report_of(&self, event: Event) -> Option<Report> {
        let bus = &self.handle.bus;
        let link = |change| Report::Link { bus: bus.name.clone(), change };
        let doubt =
            |id, cause| Some(Report::Doubt { device: bus.instrument_at(id)?.name.clone(), cause });
        match event {
            Event::Samples(job, samples) => report_of_samples(self.jobs.get(&job)?, &samples),
            Event::LinkLost(failure) => Some(link(BusChange::Lost { cause: (&failure).into() })),
            Event::LinkBack => Some(link(BusChange::Back)),
            Event::Overloaded(load) => Some(link(BusChange::Overloaded { load })),
            Event::DeviceInDoubt(id, failure) => doubt(id, Some((&failure).into())),
            Event::DeviceTrusted(id) => doubt(id, None),
            _ => None,
        }
    }

    fn counts(&mut self) -> Report {
        let mut devices: HashMap<u8, DeviceCounts> = HashMap::new();
        for (job, Job { instrument, .. }) in &self.jobs {
            let counts = devices.entry(instrument.device.id).or_default();
            counts.exchanges = self.poller.master().counts(instrument.device.id);
            counts.skipped_periods += self.poller.skipped(*job);
        }
        Report::Counts { bus: self.handle.bus.name.clone(), load: self.poller.load(), devices }
    }
}

impl Drop for ReadyBus {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.handle.owner.report(Report::Panicked { bus: self.handle.bus.name.clone() });
        }
    }
}

fn report_of_samples(job: &Job, read: &Samples) -> Option<Report> {
    let instrument = job.instrument.clone();
    Some(match &job.purpose {
        Purpose::Samples { group, names } => {
            let named = |(name, one)| Sample::new(instrument.device.id, Arc::clone(name), one);
            let samples = names.iter().zip(read).map(named).collect();
            Report::Reading(Reading { instrument, group: *group, samples, silence: silence(read) })
        }
        Purpose::OwnAlarms => {
            let named = |one: &fieldhand_bus::Sample| {
                Sample::new(instrument.device.id, instrument.name_of(&one.point).into(), one)
            };
            let samples = read.iter().map(named).collect();
            Report::OwnAlarms { instrument, samples }
        }
        Purpose::Offsets(left_out) => {
            Report::Offsets { device: instrument.name.clone(), offsets: left_out.set(read)? }
        }
        Purpose::Record(record) => record_of(&instrument.name, record, read)?,
        Purpose::Clock => Report::Clock { instrument, sample: read.first()?.clone() },
    })
}

/// Why nothing came from the device, if nothing did.
fn silence(read: &Samples) -> Option<Cause> {
    let is_silence = |failure: &Failure| {
        !failure.is_an_answer()
            && !matches!(failure.kind(), FailureKind::BadValue | FailureKind::InDoubt)
    };
    let is_silent = read.iter().all(|sample| sample.value.as_ref().is_err_and(is_silence));
    read.first()?.value.as_ref().err().filter(|_| is_silent).map(Cause::from)
}

/// `None` if a field could not be read, or the record is empty.
fn record_of(device: &str, record: &str, read: &Samples) -> Option<Report> {
    let mut values = IndexMap::new();
    let mut texts = Vec::new();
    for sample in read {
        if let Some(value) = sample.value.as_ref().ok()? {
            let name = sample.point.name();
            texts.push(format!("{} = {value}", name.rsplit('.').next().unwrap_or(name)));
            values.insert(name.to_owned(), value.into());
        }
    }
    (!values.is_empty()).then(|| Report::Record {
        device: device.to_owned(),
        record: record.to_owned(),
        text: texts.join(", "),
        values,
    })
}

impl BusThread {
    pub fn ask_to_stop(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
    }

    /// Unless it was asked to stop, only a panic ends it.
    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    /// Returns once the port is closed.
    pub fn stop(self) {
        self.ask_to_stop();
        self.thread.join().ok();
    }
}
