//! The thread that commits, and does the upkeep between commits.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rusqlite::ErrorCode;

use super::keeper::Keeper;
use super::upkeep::{Terms, Upkeep};
use super::{COMMIT, Shared, StoreHealth, Writer};
use crate::model::event::StorageChange;
use crate::model::{Cause, Chore, Event, EventSink, Time};
use crate::store::room::{Forecast, Room};
use crate::store::{DatabaseError, Pending, StateChange, is_damage, retime};

/// An event is stored sooner than a sample, but no sooner than this after the last commit.
const HURRIED: Duration = Duration::from_millis(100);
/// With nothing to store, the sign of life is renewed this often.
const IDLE: Duration = Duration::from_secs(30);
const SURVEY: Duration = Duration::from_secs(5);
const DROPS: Duration = Duration::from_secs(60);
/// With less than this free, any error of the disk is taken to mean that it is full.
const NO_ROOM: u64 = 1 << 20;

struct Committer<'a> {
    writer: &'a Writer,
    keeper: Keeper,
    events: EventSink,
    /// For the database that was opened as this number.
    upkeep: (u64, Upkeep),
    forecast: Forecast,
    full_in: Option<Duration>,
    next_survey: Instant,
    /// The samples and the events whose loss has been logged, and when.
    reported_drops: (u64, u64, Instant),
}

/// Tells that the thread is gone, even after a panic.
struct Ending(Arc<Writer>);

impl Drop for Ending {
    fn drop(&mut self) {
        let mut shared = self.0.shared.lock();
        shared.has_ended = true;
        if std::thread::panicking() {
            shared.health.failure = Some(Cause::ThreadEnded);
        }
        self.0.changed.notify_all();
    }
}

pub fn spawn(writer: Arc<Writer>, keeper: Keeper, events: EventSink) {
    std::thread::spawn(move || {
        let ending = Ending(writer);
        let committer = Committer {
            writer: &ending.0,
            keeper,
            upkeep: (0, Upkeep::new(events.clone())),
            events,
            forecast: Forecast::default(),
            full_in: None,
            next_survey: Instant::now(),
            reported_drops: (0, 0, Instant::now()),
        };
        committer.run();
    });
}

impl Committer<'_> {
    fn run(mut self) {
        let mut last = Instant::now() - COMMIT;
        let mut last_stored = None;
        loop {
            std::thread::sleep(HURRIED.saturating_sub(last.elapsed()));
            let mut shared = self.writer.shared.lock();
            let is_calm = |shared: &mut Shared| {
                let is_failing = shared.health.failure.is_some();
                !shared.is_closing && (is_failing || !shared.backlog.pending.is_urgent())
            };
            self.writer.changed.wait_while_until(&mut shared, is_calm, last + COMMIT);
            last = Instant::now();
            shared.last_round = Some(last);
            let is_closing = shared.is_closing;
            drop(shared);
            self.tend();
            let mut shared = self.writer.shared.lock();
            let pending = shared.backlog.take();
            let is_due =
                !pending.is_empty() || last_stored.is_none_or(|stored| last > stored + IDLE);
            shared.is_committing = is_due;
            drop(shared);
            let has_failed = is_due && !self.commit(pending);
            if is_due {
                last_stored = Some(last);
            }
            if is_closing {
                if let Ok(store) = self.keeper.store() {
                    while store.retime(&mut Default::default()).unwrap_or(false)
                        && last.elapsed() < COMMIT * 3
                    {}
                    store.roll_up().ok();
                }
                return;
            }
            if !has_failed {
                self.work_until(last + COMMIT / 2);
            }
            self.survey();
            self.keeper.note();
        }
    }

    fn report(&self, change: StorageChange) {
        (self.events)(Event::Storage(change));
    }

    fn tend(&mut self) {
        self.keeper.tend(self.writer);
        let number = self.writer.opened().map_or(self.upkeep.0, |opened| opened.number);
        if number != self.upkeep.0 {
            self.upkeep = (number, Upkeep::new(self.events.clone()));
            self.forecast = Forecast::default();
            self.next_survey = Instant::now();
        }
    }

    /// Takes at least one step, so that a slow disk still gets its upkeep.
    fn work_until(&mut self, deadline: Instant) {
        let Ok(store) = self.keeper.store() else { return };
        while self.upkeep.1.step(store, self.writer.terms()) && Instant::now() < deadline {}
        if self.writer.shared.lock().is_retiming {
            let is_done = retime::is_under_way(&store.connection).is_ok_and(|is| !is);
            let mut shared = self.writer.shared.lock();
            shared.is_retiming = !is_done || shared.backlog.pending.correction.is_some();
        }
    }

    fn is_disk_full(&self, error: &DatabaseError) -> bool {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => true,
            Some(ErrorCode::SystemIoFailure) => {
                self.keeper.reserve.available().is_some_and(|free| free < NO_ROOM)
            }
            _ => false,
        }
    }

    /// Lends the reserve to the chores that free room. Recording never gets it.
    fn make_room(&mut self) {
        let released = self.keeper.reserve.release();
        let Ok(store) = self.keeper.store() else { return };
        let upkeep = &mut self.upkeep.1;
        upkeep.hurry(Chore::Retention);
        let deadline = Instant::now() + COMMIT;
        while store.checkpoint().is_ok()
            && Instant::now() < deadline
            && upkeep.step(store, Terms { is_on_hold: false, ..self.writer.terms() })
        {}
        let free = store.room().map_or(0, |room| room.free);
        self.keeper.reserve.take_back(released, free);
    }

    fn store(&mut self, pending: &Pending) -> Result<(), Cause> {
        let mut result = self.keeper.store()?.commit(pending);
        if result.as_ref().is_err_and(|error| self.is_disk_full(error)) {
            self.make_room();
            result = self.keeper.store()?.commit(pending);
        }
        if let Err(error) = &result
            && is_damage(error)
        {
            self.keeper.give_up(self.writer, error.to_string());
        }
        result.map_err(
            |error| if self.is_disk_full(&error) { Cause::DiskFull } else { Cause::text(error) },
        )
    }

    /// Tells whether it succeeded.
    fn commit(&mut self, mut pending: Pending) -> bool {
        pending.save(StateChange::Alive(Time::now()));
        let samples = pending.sample_count();
        let failure = self.store(&pending).err();
        let mut shared = self.writer.shared.lock();
        let previous = std::mem::replace(&mut shared.health.failure, failure.clone());
        if failure.is_some() {
            shared.health.waiting_samples = samples;
            shared.backlog.put_back(pending);
        } else {
            shared.health.waiting_samples = 0;
            shared.health.stored_samples += samples;
            shared.health.event_commits += u64::from(!pending.events.is_empty());
            self.upkeep.1.count_readings(pending.readings.len());
            if pending.correction.is_some() {
                self.upkeep.1.hurry(Chore::Retime);
            }
        }
        shared.is_committing = false;
        drop(shared);
        self.writer.changed.notify_all();
        match (previous, &failure) {
            (None | Some(Cause::Reopening), Some(cause)) if *cause != Cause::Reopening => {
                self.report(StorageChange::Failed { cause: cause.clone() });
            }
            (Some(_), None) => self.report(StorageChange::Recovered { samples }),
            _ => {}
        }
        if failure.is_none() || self.reported_drops.2.elapsed() >= DROPS {
            self.report_drops();
        }
        failure.is_none()
    }

    fn report_drops(&mut self) {
        let StoreHealth { dropped_samples, dropped_events, .. } = self.writer.health();
        let samples = dropped_samples - self.reported_drops.0;
        let events = dropped_events - self.reported_drops.1;
        if samples + events > 0 {
            self.reported_drops = (dropped_samples, dropped_events, Instant::now());
            self.report(StorageChange::Dropped { samples: samples.into(), events: events.into() });
        }
    }

    /// Brings the health up to date with what is no failure to commit.
    fn survey(&mut self) {
        let failures = Vec::from_iter(self.upkeep.1.failures.values().cloned());
        self.writer.shared.lock().health.upkeep_failures = failures;
        let now = Instant::now();
        if now < self.next_survey {
            return;
        }
        self.next_survey = now + SURVEY;
        let available = self.keeper.reserve.available();
        let Ok(store) = self.keeper.store() else { return };
        let unsalvaged = store.unsalvaged().unwrap_or_default().into_iter();
        let mut warnings = Vec::from_iter(
            unsalvaged.map(|file| Cause::SetAside(file.display().to_string().into())),
        );
        let room = store
            .room()
            .ok()
            .zip(available)
            .map(|(room, disk)| Room { free: room.free + disk, ..room });
        let is_packing = self.writer.terms().retention.archive_after.is_some()
            && store.has_archive().unwrap_or(false);
        let full_in = room.and_then(|room| self.forecast.full_in(room, now, is_packing));
        let warning = full_in.map(|left| Cause::FillingUp { hours: left.as_secs() / 3600 });
        if let (None, Some(cause)) = (std::mem::replace(&mut self.full_in, full_in), &warning) {
            self.report(StorageChange::FillingUp { cause: cause.clone() });
        }
        warnings.extend(warning);
        let shared = self.writer.shared.lock();
        let damage = shared.damage.clone();
        let news = damage.clone().filter(|cause| !shared.health.warnings.contains(cause));
        drop(shared);
        if let Some(cause) = news {
            self.report(StorageChange::Unreadable { cause });
        }
        warnings.extend(damage);
        warnings.extend(self.keeper.has_lost_lately().then_some(Cause::DatabaseLost));
        self.keeper.reserve.top_up();
        let mut shared = self.writer.shared.lock();
        shared.health.warnings = warnings;
        shared.health.room = room.map(|room| (room.used, room.free));
    }
}
