//! All that is known of a running site, and what follows from each piece of news.
//!
//! Nothing here reads a clock, waits or does I/O. The time is an argument, and the result is a list of
//! effects for the owner to carry out.

mod alarms;
mod backups;
mod batches;
mod buses;
mod channels;
mod clock;
mod computed;
mod conditions;
mod health;
mod live;
mod messages;
mod moves;
mod samples;
mod supply;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::model::event::{AlarmEvent, BusChange, ClockChange, DeviceChange};
use crate::model::{Cause, Event, Level, Problem, Time};
use crate::site::{Instrument, NewNames, Site};
use crate::store::{SavedChannel, SavedState, StateChange};
use crate::text::os;
use alarms::Alarms;
pub use alarms::{Acknowledgement, MAX_COMMENT, SHELF_TIMES};
use backups::Backups;
pub use backups::{BackupState, News};
pub use batches::{Batches, Errand, Order};
use buses::Buses;
pub use buses::{BusState, DeviceCounts};
use clock::{ClockNews, ClockVerdict, ClockWatch};
use computed::Calculator;
pub use health::Health;
pub use live::Latest;
use live::Live;
pub use messages::{Effect, Reading, Report};
pub use moves::ExpectedMove;
use moves::Moves;

/// Both clocks. Delays go by the monotonic one, so that setting the other changes none.
#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub monotonic: Instant,
    pub wall: Time,
    /// The time in suspension so far, which the monotonic clock leaves out.
    pub slept: Duration,
}

pub struct SiteState {
    pub site: Arc<Site>,
    pub alarms: Alarms,
    pub live: Live,
    pub buses: Buses,
    pub moves: Moves,
    pub backups: Backups,
    pub batches: Batches,
    /// By name, why each scheduled report that has failed did so.
    pub report_failures: BTreeMap<String, Cause>,
    /// The page and the gateways that cannot listen yet.
    pub deaf: Vec<Problem>,
    /// Why the site file cannot be adopted.
    file_failure: Option<Cause>,
    /// `None` before the start, and after the stop.
    clock: Option<ClockWatch>,
    /// By device and record, the last one that was logged.
    records: HashMap<(String, String), String>,
    calculator: Calculator,
    /// By point, how it was last recorded.
    channels: HashMap<String, SavedChannel>,
    effects: Vec<Effect>,
}

impl Now {
    pub fn read() -> Self {
        loop {
            let now =
                Self { monotonic: Instant::now(), wall: Time::now(), slept: os::time_asleep() };
            // A pause between the readings would pass for a step of the clock.
            if now.monotonic.elapsed() < Duration::from_millis(500) {
                return now;
            }
        }
    }
}

impl SiteState {
    /// It watches nothing until it has [adopted](Self::adopt) a site.
    pub fn new(site: Arc<Site>, saved: &SavedState) -> Self {
        Self {
            alarms: Alarms::new(site.clone(), saved.alarms.clone()),
            site,
            calculator: Calculator::default(),
            channels: saved.channels.clone(),
            live: Live::default(),
            buses: Buses::default(),
            moves: Moves::default(),
            backups: Backups::default(),
            batches: Batches::default(),
            report_failures: BTreeMap::new(),
            deaf: Vec::new(),
            file_failure: None,
            clock: None,
            records: saved.device_records.clone(),
            effects: Vec::new(),
        }
    }

    /// What is to be done, in order, since the last call.
    pub fn take_effects(&mut self) -> Vec<Effect> {
        std::mem::take(&mut self.effects)
    }

    pub fn log(&mut self, event: Event) {
        if let Event::Write { device, record, .. } = &event {
            self.backups.note_write(device, &record.what);
        }
        self.effects.push(Effect::Log(event));
    }

    fn save(&mut self, change: StateChange) {
        self.effects.push(Effect::Save(change));
    }

    /// Begins to record into a store. If that is open, the run before left it with the state `saved`.
    pub fn start(&mut self, saved: Option<&SavedState>, now: Now) {
        self.clock = Some(ClockWatch::new(now));
        match saved {
            Some(saved) => self.resume(saved, true, now),
            None => self.follow_clock(ClockNews::default(), false),
        }
        self.log(Event::Start { version: env!("CARGO_PKG_VERSION") });
    }

    /// Brings a database that has been opened up to date. Only the first tells of the run before.
    pub fn resume(&mut self, saved: &SavedState, is_first: bool, now: Now) {
        let Some(clock) = &mut self.clock else { return };
        let event =
            saved.last_recorded.filter(|_| is_first).and_then(|last| clock.follow(last, now));
        self.resume_batches(saved);
        self.follow_clock(ClockNews { event, ..ClockNews::default() }, true);
        if let Some(from) = saved.last_alive.filter(|_| saved.was_running && is_first) {
            self.log(Event::Outage { from, to: now.wall });
        }
        self.save(StateChange::Running(true));
        for alarm in self.alarms.differences_from(&saved.alarms) {
            self.save(StateChange::Alarm(alarm));
        }
        self.resume_channels(saved);
        for ((device, record), text) in self.records.clone() {
            self.save(StateChange::DeviceRecord { device, record, text });
        }
    }

    /// Notices a step of the clock. To be called before anything else is done at `now`.
    pub fn check_time(&mut self, now: Now) {
        let Some(clock) = &mut self.clock else { return };
        let before = clock.behind_until();
        let news = clock.check(now);
        let has_changed = clock.behind_until() != before;
        if has_changed || news.event.is_some() {
            self.follow_clock(news, has_changed);
        }
    }

    /// Takes the system's word on whether it keeps the clock right.
    pub fn vouch_for_clock(&mut self, is_synchronised: bool) {
        if let Some(clock) = &mut self.clock {
            clock.set_vouched(is_synchronised);
            self.follow_clock(ClockNews::default(), false);
        }
    }

    /// Takes a clock that is behind for right, and tells whether it was behind.
    pub fn confirm_clock(&mut self, by: String, now: Now) -> bool {
        let news = self.clock.as_mut().map(|clock| clock.confirm(by, now)).unwrap_or_default();
        let was_behind = news.event.is_some();
        self.follow_clock(news, was_behind);
        was_behind
    }

    fn follow_clock(&mut self, news: ClockNews, has_changed: bool) {
        let Some(clock) = &self.clock else { return };
        let behind_until = clock.behind_until();
        self.effects.push(Effect::Clock { clock: clock.state(), corrects: !news.moves.is_empty() });
        if has_changed {
            self.save(StateChange::Behind(behind_until));
        }
        for alarm in self.alarms.move_times(&news.moves) {
            self.save(StateChange::Alarm(alarm));
        }
        let has_gone_back = matches!(news.event, Some(Event::Clock { from, to, change: ClockChange::Jumped | ClockChange::Behind }) if to < from);
        self.follow_clock_in_batches(&news.moves, has_gone_back);
        self.effects.extend(news.event.map(Effect::Log));
    }

    pub fn stop(&mut self) {
        self.log(Event::Stop {});
        self.save(StateChange::Running(false));
        self.clock = None;
    }

    /// Goes on with `site`. All that is known of a bus that is as it was stays.
    pub fn adopt(&mut self, site: Arc<Site>, now: Now) {
        for ended in self.buses.adopt(&site) {
            self.live.forget(&ended);
            self.moves.forget_looks(&ended);
        }
        self.moves.adopt(&site);
        self.backups.adopt(&site);
        let new_names = NewNames::between(&self.site, &site);
        for alarm in self.alarms.follow_renames(&new_names) {
            self.save(StateChange::Alarm(alarm));
        }
        let changes = self.alarms.adopt(site.clone(), &new_names, now);
        self.announce(changes);
        self.site = site;
        self.note_channels();
        self.live.adopt(&self.site);
        self.calculator = Calculator::new(&self.site);
        for latest in self.live.all(&self.site) {
            self.calculator.take(&latest);
            if !latest.is_stale(now) {
                let changes = self.alarms.judge_limits(&latest.samples, now);
                self.announce(changes);
            }
        }
        self.compute(now.wall, now);
    }

    pub fn set_file_failure(&mut self, failure: Option<Cause>) {
        if std::mem::replace(&mut self.file_failure, failure.clone()) != failure {
            let change = failure
                .map_or(DeviceChange::FileBack {}, |cause| DeviceChange::FileRefused { cause });
            self.log(Event::Site { device: String::new(), change });
        }
    }

    pub fn take(&mut self, report: Report, now: Now) {
        match report {
            Report::Reading(reading) => {
                self.backups.hear(&reading.instrument, reading.silence.is_none(), now);
                let instrument = reading.instrument.clone();
                self.take_reading(reading, now);
                self.watch_conditions(Some(&instrument.name), now);
            }
            Report::OwnAlarms { instrument, samples } => {
                let changes = self.alarms.judge_unrecorded(&instrument, &samples, now);
                self.announce(changes);
            }
            Report::Link { bus, change } => {
                self.buses.set_link(&bus, &change);
                self.log(Event::Bus { bus, change });
            }
            Report::Counts { bus, load, devices } => self.buses.set_counts(&bus, load, devices),
            Report::Doubt { device, cause } => {
                self.backups.doubt(&device);
                self.buses.set_doubt(&device, cause.clone());
                let change =
                    cause.map_or(DeviceChange::Trusted {}, |cause| DeviceChange::InDoubt { cause });
                self.log(Event::Site { device, change });
            }
            Report::Offsets { device, offsets } => {
                let is_new = self.buses.set_offsets(&device, offsets.clone());
                if is_new && !offsets.0.is_empty() {
                    self.log(Event::Site { device, change: DeviceChange::HasOffsets { offsets } });
                }
            }
            Report::Record { device, record, text, values } => {
                let earlier = self.records.insert((device.clone(), record.clone()), text.clone());
                if earlier.as_ref() != Some(&text) {
                    self.log(Event::Device {
                        device: device.clone(),
                        record: record.clone(),
                        values,
                    });
                    self.save(StateChange::DeviceRecord { device, record, text });
                }
            }
            Report::Clock { instrument, sample } => self.check_clock(instrument, sample, now),
            Report::NotMoved { device } => self.moves.look_again(&device, now),
            Report::Panicked { bus } => self.take(
                Report::Link { bus, change: BusChange::Lost { cause: Cause::ThreadEnded } },
                now,
            ),
        }
    }

    fn check_clock(
        &mut self,
        instrument: Arc<Instrument>,
        sample: fieldhand_bus::Sample,
        now: Now,
    ) {
        let may_set =
            !self.site.read_only && self.clock.as_ref().is_some_and(ClockWatch::is_trusted);
        let (Ok(shown), true) = (&sample.value, may_set) else { return };
        let ours = jiff::tz::TimeZone::system().to_datetime(now.wall.0);
        match clock::judge(shown.as_ref(), ours) {
            ClockVerdict::Right => {}
            ClockVerdict::Wrong => self.effects.push(Effect::SetClock { instrument, sample }),
            ClockVerdict::FarAhead(theirs) => tracing::warn!(
                "{} says {theirs}, far ahead of this machine; set whichever is wrong by hand",
                instrument.name
            ),
        }
    }

    /// Does what no report sets off. To be called a few times a second.
    pub fn tick(&mut self, now: Now) {
        // With no polls, nothing would show that a device is back.
        if self.clock.is_none() {
            return;
        }
        self.calculator.notice_stale(now);
        self.compute(now.wall, now);
        let changes = self.alarms.tick(now);
        self.announce(changes);
        self.watch_conditions(None, now);
        self.stop_overlong_batches(now);
        let due = self.moves.due(now, |device| self.alarms.is_offline(device));
        self.effects.extend(due.into_iter().map(Effect::LookFor));
    }

    /// Tells how many alarms it was.
    pub fn acknowledge(&mut self, filter: &Acknowledgement, by: &str) -> usize {
        let changes = self.alarms.acknowledge(filter, by);
        let count = changes.len();
        self.announce(changes);
        count
    }

    /// Tells whether the alarm is listed.
    pub fn shelve(
        &mut self,
        alarm: (String, Level),
        time: Duration,
        comment: Option<String>,
        by: &str,
        now: Now,
    ) -> bool {
        let changes = Vec::from_iter(self.alarms.shelve(alarm, time, comment, by, now));
        let is_listed = !changes.is_empty();
        self.announce(changes);
        is_listed
    }

    /// Tells whether the alarm was shelved.
    pub fn unshelve(&mut self, alarm: &(String, Level), by: &str) -> bool {
        let changes = Vec::from_iter(self.alarms.unshelve(alarm, Some(by)));
        let was_shelved = !changes.is_empty();
        self.announce(changes);
        was_shelved
    }

    fn announce(&mut self, changes: Vec<AlarmEvent>) {
        for change in changes {
            self.save(StateChange::Alarm(change.alarm.clone()));
            self.log(Event::Alarm(change));
        }
    }
}
