//! The thread that owns one bus.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use fieldhand_bus::{Counts, Event, Handle, JobId, Load, Master, Poller, Sample, show_frame};
use fieldhand_device::EventRecord;
use parking_lot::Mutex;

use super::pack::Packer;
use super::{Plant, clock};
use crate::cli::output::{Cell, Row};
use crate::commission::offsets::LeftOut;
use crate::model::LeftOutOffsets;
use crate::model::link::{arrow, inherited_wait};
use crate::site::{Bus, Instrument};
use crate::traffic::Wiretap;

const CLOCK_CHECK: Duration = Duration::from_secs(600);
/// How often offsets are looked for: on a line that is at most half full, and on another.
const OFFSET_CHECK: Duration = Duration::from_secs(10);
const RARE_OFFSET_CHECK: Duration = Duration::from_secs(300);
const STATUS: Duration = Duration::from_millis(500);

pub struct Line {
    pub bus: Arc<Bus>,
    /// Lets others use the line between polls. They must give the master their settings first.
    pub handle: Handle,
    pub status: Mutex<Status>,
    pub traffic: Wiretap,
    is_stopping: AtomicBool,
    thread: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Clone, Default)]
pub struct Status {
    /// Why the link cannot be used.
    pub failure: Option<String>,
    pub load: Load,
    /// By id: the counts, and the periods that were skipped for lack of time.
    pub devices: BTreeMap<u8, (Counts, u64)>,
    /// By name, the devices whose values are in doubt, and why.
    pub doubts: BTreeMap<String, String>,
    /// By device, the offsets that its recorded points leave out.
    pub offsets: BTreeMap<String, LeftOutOffsets>,
}

enum Purpose {
    /// The group of this index, and the names of its points.
    Samples(usize, Arc<[String]>),
    Harvest(EventRecord),
    Clock,
    Offsets(LeftOut),
}

type Jobs = HashMap<JobId, (Arc<Instrument>, Purpose)>;

fn schedule(poller: &mut Poller, bus: &Bus) -> Jobs {
    let mut jobs = Jobs::new();
    for instrument in &bus.instruments {
        let mut add = |points: &[_], every, purpose| {
            jobs.insert(
                poller.add(instrument.device.clone(), points.to_vec(), every),
                (instrument.clone(), purpose),
            );
        };
        for (index, group) in instrument.groups.iter().enumerate() {
            let names = group.points.iter().map(|point| instrument.name_of(point)).collect();
            add(&group.points, group.every, Purpose::Samples(index, names));
        }
        for record in instrument.device.profile.event_records() {
            instrument
                .harvest
                .iter()
                .for_each(|every| add(&record.points, *every, Purpose::Harvest(record.clone())));
        }
        instrument
            .clock
            .iter()
            .for_each(|point| add(std::slice::from_ref(point), CLOCK_CHECK, Purpose::Clock));
    }
    let mut groups = bus.instruments.iter().flat_map(|one| &one.groups);
    let has_time = poller.load().share <= 0.5 && groups.all(|group| !group.every.is_zero());
    for instrument in &bus.instruments {
        let device = &instrument.device;
        let settings = device.settings.unwrap_or(bus.settings);
        let left_out = LeftOut::by(instrument.points(), &device.profile, &settings);
        let (points, every) =
            (left_out.offsets(), if has_time { OFFSET_CHECK } else { RARE_OFFSET_CHECK });
        if !points.is_empty() {
            jobs.insert(
                poller.add(device.clone(), points, every),
                (instrument.clone(), Purpose::Offsets(left_out)),
            );
        }
    }
    jobs
}

impl Line {
    /// What polling `bus` would ask of it, by wire time alone.
    pub fn expected_load(bus: &Bus) -> Load {
        let mut poller = Poller::new(Master::new(bus.link.clone(), bus.settings));
        schedule(&mut poller, bus);
        poller.load()
    }

    pub(super) fn start(plant: Arc<Plant>, bus: Arc<Bus>) -> Arc<Self> {
        let mut master = Master::new(bus.link.clone(), bus.settings);
        let own = bus.clone();
        let traffic = Wiretap::attach(&mut master, move |direction, bytes| {
            if own.trace {
                let frame = show_frame(bytes, own.settings.is_text());
                tracing::info!("{} {} {frame}", own.name, arrow(direction));
            }
        });
        let name = bus.name.clone();
        master.on_inherited_wait(move |wait| tracing::info!("{name}: {}", inherited_wait(wait)));
        let mut poller = Poller::new(master);
        let jobs = schedule(&mut poller, &bus);
        let (status, is_stopping, thread) = Default::default();
        let line =
            Arc::new(Self { bus, handle: poller.handle(), status, traffic, is_stopping, thread });
        let owner = Owner { plant, line: line.clone(), poller, jobs, packer: Packer::default() };
        *line.thread.lock() = Some(std::thread::spawn(move || owner.run()));
        line
    }

    /// Runs `work` between polls, unless nobody waits for it by then. `None` if the bus stops first.
    pub async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Master) -> T + Send + 'static,
    ) -> Option<T> {
        let (result, waiter) = tokio::sync::oneshot::channel();
        self.handle.run_in_turn(move |poller| {
            if !result.is_closed() {
                result.send(work(poller.master())).ok();
            }
        });
        waiter.await.ok()
    }

    /// Returns once the port is closed.
    pub(super) fn stop(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
        let thread = self.thread.lock().take();
        thread.map(JoinHandle::join);
    }

    /// Why it does not poll, if it does not.
    pub fn trouble(&self) -> Option<String> {
        match self.thread.lock().as_ref().is_some_and(JoinHandle::is_finished) {
            true => Some("its thread has ended; restart fieldhand".to_owned()),
            false => self.status.lock().failure.clone(),
        }
    }
}

struct Owner {
    plant: Arc<Plant>,
    line: Arc<Line>,
    poller: Poller,
    jobs: Jobs,
    packer: Packer,
}

impl Owner {
    fn run(mut self) {
        let mut next_status = Instant::now();
        while !self.line.is_stopping.load(Ordering::Relaxed) {
            match self.poller.step() {
                Some(Event::Samples(job, samples)) => self.take(job, samples),
                Some(Event::LinkLost(failure)) => self.report(
                    "lost",
                    Some(failure.to_string()),
                    format!("{failure}; trying again"),
                ),
                Some(Event::LinkBack) => self.report("back", None, "the link is back".to_owned()),
                Some(Event::Overloaded(load)) => self.report(
                    "overloaded",
                    None,
                    format!("the periods do not fit the line: {load}"),
                ),
                Some(Event::DeviceInDoubt(id, why)) => self.doubt(id, Some(why.to_string())),
                Some(Event::DeviceTrusted(id)) => self.doubt(id, None),
                _ => {}
            }
            if Instant::now() >= next_status {
                next_status = Instant::now() + STATUS;
                self.publish_status();
            }
        }
    }

    fn report(&self, state: &str, failure: Option<String>, message: String) {
        self.line.status.lock().failure = failure;
        self.plant.event("bus", &self.line.bus.name, message, Row::default().with("state", state));
    }

    fn doubt(&self, id: u8, why: Option<String>) {
        let mut instruments = self.line.bus.instruments.iter();
        let Some(name) = instruments.find(|one| one.device.id == id).map(|one| &one.name) else {
            return;
        };
        let message = match why {
            Some(why) => {
                let message = format!("its values are in doubt: {why}");
                self.line.status.lock().doubts.insert(name.clone(), why);
                message
            }
            None => {
                self.line.status.lock().doubts.remove(name);
                "its values are no longer in doubt".to_owned()
            }
        };
        self.plant.event("site", name, message, Row::default());
    }

    fn publish_status(&mut self) {
        let mut devices = BTreeMap::new();
        for (job, (instrument, _)) in &self.jobs {
            let id = instrument.device.id;
            devices.entry(id).or_insert((self.poller.master().counts(id), 0)).1 +=
                self.poller.skipped(*job);
        }
        let (load, mut status) = (self.poller.load(), self.line.status.lock());
        (status.devices, status.load) = (devices, load);
    }

    fn take(&mut self, job: JobId, samples: Vec<Sample>) {
        let (Some((instrument, purpose)), plant) = (self.jobs.get(&job), &self.plant) else {
            return;
        };
        let (name, id) = (&instrument.name, instrument.device.id);
        match purpose {
            Purpose::Samples(group, names) => {
                plant.journal.add(self.packer.pack(id, names, &samples));
                let changes = plant.alarms.lock().judge(name, names, &samples, Instant::now());
                plant.announce(changes);
                plant.live.set(instrument, *group, names.clone(), samples);
            }
            Purpose::Offsets(left_out) => {
                let Some(set) = left_out.set(&samples) else { return };
                let earlier = self.line.status.lock().offsets.insert(name.clone(), set.clone());
                if !set.0.is_empty() && earlier.as_ref() != Some(&set) {
                    plant.event("site", name, set.to_string(), Row::default());
                }
            }
            Purpose::Harvest(record) => harvest(plant, name, record, &samples),
            Purpose::Clock => samples.iter().for_each(|sample| {
                clock::keep_set(plant, self.poller.master(), instrument, sample)
            }),
        }
    }
}

/// Logs a device's record of its last event, if it is a new one.
fn harvest(plant: &Plant, device: &str, record: &EventRecord, samples: &[Sample]) {
    let Ok(values) =
        samples.iter().map(|sample| sample.value.as_ref()).collect::<Result<Vec<_>, _>>()
    else {
        return;
    };
    let fields = || {
        samples
            .iter()
            .map(|sample| sample.point.name())
            .zip(&values)
            .filter_map(|(name, value)| Some((name, value.as_ref()?)))
    };
    let short =
        |(name, value): (&str, _)| format!("{} = {value}", name.rsplit('.').next().unwrap_or(name));
    let text = fields().map(short).collect::<Vec<_>>().join(", ");
    let key = format!("harvested/{device}/{}", record.name);
    if text.is_empty()
        || plant.harvested.lock().insert(key.clone(), text.clone()).as_ref() == Some(&text)
    {
        return;
    }
    plant.journal.remember(&key, Some(text.clone()));
    let values = Cell::Map(fields().map(|(name, value)| (name.to_owned(), value.into())).collect());
    plant.event(
        "device",
        device,
        format!("{}: {text}", record.name),
        Row::default().with("record", &record.name).with("values", values),
    );
}
