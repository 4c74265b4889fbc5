//! The poll scheduler: many devices on one line, each read at its own period.

mod batch;
mod habits;
mod handle;
mod health;
mod job;
mod load;
mod trust;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_device::Point;

use crate::read::Patience;
use crate::{Device, Failure, Master, Sample};
pub use handle::Handle;
use handle::Inbox;
use health::Outage;
use job::Job;
pub use load::Load;
use trust::Trust;

/// While idle, the link is looked at this often, to close an unplugged adapter at once.
const WATCH_LINK: Duration = Duration::from_millis(100);
/// While listening for a late reply, tasks are looked for this often.
const WATCH_TASKS: Duration = Duration::from_millis(10);
const LOAD_REVIEW: Duration = Duration::from_secs(5);
const CHECK_REVIEW: Duration = Duration::from_secs(1);
/// So many tasks in a row may go ahead of a poll that is due.
const TASKS_PER_POLL: u32 = 4;

/// Names a group of points that a [`Poller`] reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(u64);

/// What a [`Poller`] has to tell.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event {
    /// A sample of each point of a job. While a device or the link is down, these carry the failure.
    Samples(JobId, Vec<Sample>),
    /// The device with this id has stopped answering.
    DeviceLost(u8, Failure),
    /// It answers again.
    DeviceBack(u8),
    /// The device with this id seems to be of another kind or byte order, so its samples are errors.
    DeviceInDoubt(u8, Failure),
    /// That doubt has ended.
    DeviceTrusted(u8),
    /// The link cannot be used.
    LinkLost(Failure),
    /// It is open again.
    LinkBack,
    /// The periods do not fit the line. Jobs now take turns, request by request, and skip periods.
    Overloaded(Load),
}

/// Polls the devices of one line.
pub struct Poller {
    master: Master,
    jobs: BTreeMap<JobId, Job>,
    next_id: u64,
    turn: u64,
    dead: BTreeMap<u8, Outage>,
    trust: BTreeMap<u8, Trust>,
    link: Option<Outage>,
    events: VecDeque<Event>,
    inbox: Inbox,
    tasks_in_a_row: u32,
    /// Until then, polls go ahead of the tasks that wait their turn.
    polls_first: Instant,
    next_review: Instant,
    /// When the time for checks was last shared out, and how long tasks have had the line since.
    tasks_since: Option<(Instant, Duration)>,
    task_share: f64,
    is_overloaded: bool,
}

impl Poller {
    /// A poller with nothing to poll yet.
    pub fn new(master: Master) -> Self {
        Self {
            next_review: master.now(),
            polls_first: master.now(),
            master,
            jobs: BTreeMap::new(),
            next_id: 0,
            turn: 0,
            dead: BTreeMap::new(),
            trust: BTreeMap::new(),
            tasks_since: None,
            task_share: 0.0,
            link: None,
            events: VecDeque::new(),
            inbox: Inbox::new(),
            tasks_in_a_row: 0,
            is_overloaded: false,
        }
    }

    /// Reads `points` of `device` now and then `every` so long. Zero reads back to back.
    ///
    /// The settings that they depend on are read with each poll while the line has time, and otherwise
    /// when a value jumps. A device that [is checked](Device::is_checked) must show its profile's signs.
    pub fn add(&mut self, device: Device, points: Vec<Arc<Point>>, every: Duration) -> JobId {
        self.next_id += 1;
        let job = Job::new(device, points, every, self.master.now());
        self.tasks_since = None;
        self.jobs.insert(JobId(self.next_id), job);
        JobId(self.next_id)
    }

    /// Stops reading a job.
    pub fn remove(&mut self, job: JobId) {
        self.jobs.remove(&job);
        let is_polled = |id: &u8| self.jobs.values().any(|job| job.id() == *id);
        self.dead.retain(|id, _| is_polled(id));
        self.trust.retain(|id, _| is_polled(id));
        for trust in self.trust.values_mut() {
            trust.mixed.remove(&job);
        }
    }

    /// Has a point that was written read once more, unless it is due within a second anyway.
    pub fn read_soon(&mut self, id: u8, point: &Point) {
        let soon = self.master.now() + Duration::from_secs(1);
        for job in self.jobs.values_mut().filter(|job| job.id() == id && job.due > soon) {
            job.is_wanted |= job.reader.points.iter().any(|own| own.name() == point.name());
        }
    }

    /// The master, for use between polls.
    pub fn master(&mut self) -> &mut Master {
        &mut self.master
    }

    /// A way for other threads to use the line.
    pub fn handle(&self) -> Handle {
        self.inbox.handle.clone()
    }

    /// How many periods of a job have passed without a reading, for lack of time.
    pub fn skipped(&self, job: JobId) -> u64 {
        self.jobs.get(&job).map_or(0, |job| job.skipped)
    }

    /// Why the device with this id is taken for dead, if it is.
    pub fn lost(&self, id: u8) -> Option<&Failure> {
        self.dead.get(&id).map(|outage| &outage.failure)
    }

    /// How much of the line's time the periods ask for.
    pub fn load(&self) -> Load {
        Load::of(self.jobs.values(), self.task_share, &self.master).0
    }

    /// Runs one task, makes one try of one request or batch, or waits for at most 100 ms.
    pub fn step(&mut self) -> Option<Event> {
        if self.events.is_empty() {
            self.work();
        }
        self.events.pop_front()
    }

    fn work(&mut self) {
        if self.tasks_in_a_row < TASKS_PER_POLL
            && let Some(task) = self.inbox.take()
        {
            self.tasks_in_a_row += 1;
            return self.run_task(task);
        }
        let had_tasks = std::mem::take(&mut self.tasks_in_a_row) > 0;
        let now = self.master.now();
        self.review_load(now);
        self.review_checks(now);
        self.start_due_jobs(now);
        // A held job holds its whole device, or the device's other jobs could keep it held for ever.
        let active = || self.jobs.iter().filter(|(_, job)| job.is_active());
        let held: Vec<(u8, Instant)> = active()
            .filter_map(|(_, job)| Some((job.id(), job.held_until(&self.master)?)))
            .collect();
        let ready = active().filter(|(_, job)| {
            held.iter().all(|(id, _)| *id != job.id())
                && !(job.awaits_examination() && self.is_examining(job.id()))
        });
        let ready = Vec::from_iter(ready.map(|(id, job)| (job.last_turn, *id)));
        let next = ready.iter().min().map(|(_, id)| *id);
        if (next.is_none() || now >= self.polls_first)
            && let Some(task) = self.inbox.take_in_turn()
        {
            self.run_task(task);
            self.polls_first = self.master.now() + (self.master.now() - now) * 2;
        } else if let Some(id) = next {
            if !self.serve_together(ready) {
                self.serve(id);
            }
        } else if self.events.is_empty() && !had_tasks {
            let waiting = self.jobs.values().filter(|job| !job.is_active()).map(|job| job.due);
            let watch = now + if held.is_empty() { WATCH_LINK } else { WATCH_TASKS };
            let wake =
                waiting.chain(held.iter().map(|(_, until)| *until)).fold(watch, Instant::min);
            self.master.idle(wake, !held.is_empty());
        }
    }

    fn run_task(&mut self, task: impl FnOnce(&mut Self)) {
        let start = self.master.now();
        task(self);
        if let Some((_, spent)) = &mut self.tasks_since {
            *spent += self.master.now() - start;
        }
    }

    fn is_examining(&self, id: u8) -> bool {
        self.jobs.values().any(|job| job.is_examining() && job.id() == id)
    }

    /// Shares out the line's spare time for checking settings.
    fn review_checks(&mut self, now: Instant) {
        match self.tasks_since {
            Some((since, _)) if now < since + CHECK_REVIEW => return,
            Some((since, spent)) => self.task_share = spent.div_duration_f64(now - since),
            None => {}
        }
        self.tasks_since = Some((now, Duration::ZERO));
        let (_, interval) = Load::of(self.jobs.values(), self.task_share, &self.master);
        for job in self.jobs.values_mut() {
            job.reader.check_interval = interval;
        }
    }

    fn review_load(&mut self, now: Instant) {
        if now < self.next_review || self.turn == 0 {
            return;
        }
        self.next_review = now + LOAD_REVIEW;
        // Wire time is only a forecast: it counts once periods have really been missed.
        let load = self.load();
        let is_overloaded = load.is_too_much() && self.jobs.values().any(|job| job.skipped > 0);
        if is_overloaded && !self.is_overloaded {
            self.events.push_back(Event::Overloaded(load));
        }
        self.is_overloaded = is_overloaded;
    }

    fn start_due_jobs(&mut self, now: Instant) {
        let mut ids = self.jobs.values().map(Job::id);
        let is_shared = ids.next().is_some_and(|first| ids.any(|id| id != first));
        for (&job_id, job) in self.jobs.iter_mut().filter(|(_, job)| !job.is_active()) {
            // Backing off spares the other devices. One that has the line to itself is simply asked.
            let dead = self.dead.get_mut(&job.id()).filter(|_| is_shared);
            let is_dead = dead.is_some();
            match self.link.as_mut().or(dead) {
                Some(outage) if now < outage.next_try => {
                    if now >= job.due {
                        // A try that ran into this period has just told of the failure.
                        if job.ended.is_none_or(|ended| ended < job.due) {
                            let samples = job.reader.skip(&outage.failure);
                            self.events.push_back(Event::Samples(job_id, samples));
                        }
                        job.pass_over(now, outage.next_try);
                    }
                }
                // The probe does not wait for a long period to come round.
                Some(_) if is_dead => job.start(&mut self.master, Patience::Probe),
                _ if now < job.due && !job.is_wanted => {}
                _ => job.start(
                    &mut self.master,
                    if is_shared { Patience::Shared } else { Patience::Full },
                ),
            }
            if let Some(outage) =
                self.dead.get_mut(&job.id()).filter(|_| is_dead && job.is_active())
            {
                // One probe serves all the device's jobs.
                outage.next_try = outage.next_try.max(now + health::DEVICE.0);
            }
        }
    }

    fn serve(&mut self, id: JobId) {
        let may_examine = self.jobs.get(&id).is_some_and(|job| !self.is_examining(job.id()));
        let Some(job) = self.jobs.get_mut(&id) else { return };
        self.turn += 1;
        job.last_turn = self.turn;
        if let Some(settings) = job.reader.device.settings {
            // A port that refuses is closed, and opening it again will report that.
            self.master.set_settings(settings).ok();
        }
        let trust = self.trust.entry(job.id()).or_default();
        let Some(samples) = job.step((id, trust), may_examine, &mut self.master, &mut self.events)
        else {
            return;
        };
        let (device, was_answered, now) = (job.id(), job.reader.was_answered, self.master.now());
        if job.finish(now) && !self.is_overloaded {
            self.next_review = self.next_review.min(now + job.every);
        }
        let failures = || samples.iter().filter_map(|sample| sample.value.as_ref().err());
        match failures().find(|failure| failure.is_of_the_link()) {
            Some(failure) => self.link_failed(failure.clone(), now),
            None => {
                self.events.extend(self.link.take().map(|_| Event::LinkBack));
                self.device_heard(
                    device,
                    failures().next().filter(|_| !was_answered).cloned(),
                    now,
                );
            }
        }
        self.events.push_back(Event::Samples(id, samples));
    }

    fn link_failed(&mut self, failure: Failure, now: Instant) {
        match &self.link {
            // Other jobs that were under way fail too, and that is no new try.
            Some(outage) if now < outage.next_try => return,
            Some(_) => {}
            None => self.events.push_back(Event::LinkLost(failure.clone())),
        }
        self.link = Some(Outage::after(self.link.as_ref(), failure, health::LINK, now));
    }

    fn device_heard(&mut self, id: u8, silence: Option<Failure>, now: Instant) {
        let previous = self.dead.remove(&id);
        match (silence, &previous) {
            (None, None) => {}
            (None, Some(_)) => {
                self.events.push_back(Event::DeviceBack(id));
                let idle = self.jobs.values_mut().filter(|job| job.id() == id && !job.is_active());
                idle.for_each(|job| job.reader.replan());
            }
            (Some(failure), _) => {
                if previous.is_none() {
                    self.events.push_back(Event::DeviceLost(id, failure.clone()));
                }
                self.dead
                    .insert(id, Outage::after(previous.as_ref(), failure, health::DEVICE, now));
            }
        }
    }
}
