//! The batches that are not sealed yet: their starts and stops, and what the clerk has left to do.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Effect, Now, SiteState};
use crate::batch::{Actor, Batch, BatchError, Details, Numbers, Recorder, Remark, Result};
use crate::model::event::BatchChange;
use crate::model::process::Verdict;
use crate::model::{Cause, Event, Part, Problem};
use crate::site::Site;
use crate::store::{SavedState, StateChange};

/// A reply that was under way at the stop has come by then.
const STRAGGLERS: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Batches {
    /// In the order of their starts.
    pub(super) open: Vec<Open>,
    /// `None` until the clerk has read those that were given.
    pub(super) numbers: Option<Numbers>,
    /// Why it could not.
    pub failure: Option<Cause>,
    /// The processes whose start condition must be false before it counts again.
    pub(super) spent: std::collections::HashSet<String>,
}

/// This is stored, so a new field needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Open {
    #[serde(flatten)]
    pub batch: Batch,
    pub longest_ms: i64,
    /// Its stop condition has been false.
    pub may_stop: bool,
    /// What its recorder has yet to be told, the first first.
    untold: Vec<Order>,
    /// Whether its start and its end have their times from this run's clock.
    #[serde(skip)]
    is_of_this_run: [bool; 2],
    #[serde(skip)]
    seal_at: Option<Instant>,
    #[serde(skip)]
    failure: Option<Cause>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    Start,
    Stop,
}

pub enum Errand {
    Tell { number: String, device: String, order: Order },
    Seal(Box<Batch>),
}

impl Open {
    fn new(batch: Batch, longest_ms: i64) -> Self {
        let (may_stop, untold, is_of_this_run, seal_at, failure) = Default::default();
        Self { batch, longest_ms, may_stop, untold, is_of_this_run, seal_at, failure }
    }

    fn note_failure(&mut self, order: Order, cause: &Cause) {
        let Some(recorder) = &mut self.batch.recorder else { return };
        match order {
            Order::Start => recorder.start_failure = Some(cause.to_string()),
            Order::Stop => recorder.stop_failure = Some(cause.to_string()),
        }
        // What was not started is not stopped: somebody may have started it by hand.
        self.untold.clear();
    }
}

impl Batches {
    pub fn all(&self) -> Vec<Batch> {
        self.open.iter().map(|one| one.batch.clone()).collect()
    }

    pub fn next_number(&self) -> Option<String> {
        self.numbers.as_ref().map(Numbers::next)
    }

    pub fn learn_numbers(&mut self, given: &[String]) {
        self.failure = None;
        let numbers = self.numbers.get_or_insert_default();
        given
            .iter()
            .chain(self.open.iter().map(|one| &one.batch.number))
            .for_each(|one| numbers.add(one));
    }

    /// `None` once it is sealed. It comes with whether its recorder is yet to be told, and why it cannot be sealed.
    pub fn progress(&self, number: &str) -> Option<(Batch, bool, Option<Cause>)> {
        let open = &self.open[self.place(number)?];
        Some((open.batch.clone(), !open.untold.is_empty(), open.failure.clone()))
    }

    fn place(&self, number: &str) -> Option<usize> {
        self.open.iter().position(|one| one.batch.has_number(number))
    }

    pub(super) fn running(&self, process: &str) -> Option<usize> {
        self.open.iter().position(|one| one.batch.to.is_none() && one.batch.is_of(process))
    }

    fn take_number(&mut self, number: Option<String>) -> Result<String> {
        let numbers = self.numbers.as_mut().ok_or(BatchError::NoDatabase)?;
        let number = number.unwrap_or_else(|| numbers.next());
        numbers.check_free(&number)?;
        numbers.add(&number);
        Ok(number)
    }

    pub(super) fn problems(&self, site: &Site) -> impl Iterator<Item = Problem> {
        let unready =
            self.failure.clone().filter(|_| self.numbers.is_none() && !site.processes.is_empty());
        let own = self.open.iter().filter_map(|Open { batch, failure, .. }| {
            let is_orphan =
                batch.to.is_none() && site.processes.iter().all(|one| !batch.is_of(&one.name));
            let cause = failure.clone().map(|cause| Cause::NotSealed(cause.to_string().into()));
            Some(Problem::new(
                Part::Batch,
                &batch.number,
                cause.or(is_orphan.then_some(Cause::NoProcess))?,
            ))
        });
        own.chain(unready.map(|cause| Problem::new(Part::Upkeep, "", cause)))
    }
}

impl SiteState {
    /// Saves the batch at `place`, and logs what has happened to it.
    pub(super) fn note_batch(&mut self, place: usize, change: Option<BatchChange>) {
        let open = &self.batches.open[place];
        let Batch { number, process, .. } = open.batch.clone();
        self.save(StateChange::Batch {
            number: number.clone(),
            text: serde_json::to_string(open).ok(),
        });
        if let Some(change) = change {
            self.log(Event::Batch { process, number, change });
        }
    }

    /// Brings a database that has been opened up to date, and goes on with the batches that it has.
    pub(super) fn resume_batches(&mut self, saved: &SavedState) {
        for mut open in saved.batches.iter().flat_map(|text| serde_json::from_str::<Open>(text)) {
            if self.batches.place(&open.batch.number).is_none() {
                // Hours may have passed, so it is not done now.
                if let Some(order) = open.untold.first().copied() {
                    open.note_failure(order, &Cause::StoppedFirst);
                }
                self.batches.open.push(open);
            }
        }
        self.batches.open.sort_by_key(|one| one.batch.from);
        (0..self.batches.open.len()).for_each(|place| self.note_batch(place, None));
    }

    /// `moves` are those of a corrected clock.
    pub(super) fn follow_clock_in_batches(
        &mut self,
        moves: &[(RangeInclusive<i64>, i64)],
        has_gone_back: bool,
    ) {
        for place in 0..self.batches.open.len() {
            let Open { batch, is_of_this_run, .. } = &mut self.batches.open[place];
            let before = (batch.from, batch.to, batch.is_disordered);
            batch.is_disordered |= has_gone_back && batch.to.is_none();
            for (time, is_own) in
                [Some(&mut batch.from), batch.to.as_mut()].into_iter().zip(*is_of_this_run)
            {
                if let Some(time) = time.filter(|_| is_own) {
                    *time += moves
                        .iter()
                        .rfind(|(times, _)| times.contains(time))
                        .map_or(0, |(_, by)| *by);
                }
            }
            if before != (batch.from, batch.to, batch.is_disordered) {
                self.note_batch(place, None);
            }
        }
    }

    /// Without a `number`, it is counted. Gives the number.
    pub fn start_batch(
        &mut self,
        process: &str,
        number: Option<String>,
        details: Details,
        by: Actor,
        from: i64,
    ) -> Result<String> {
        let site = self.site.clone();
        let process = Batch::process_of(&site, process)?;
        if let Some(place) = self.batches.running(&process.name) {
            return Err(BatchError::Running(self.batches.open[place].batch.number.clone()));
        }
        let number = self.batches.take_number(number)?;
        let change = BatchChange::Started { by: by.person() };
        let was_raw = |point: &str| self.channels.get(point).is_some_and(|one| one.was_raw);
        let batch = Batch::new(&site, process, number.clone(), from, by, was_raw);
        let recorder = process.recorder.clone().map(|device| Recorder {
            device,
            start_failure: None,
            stop_failure: None,
        });
        let holder = self.batches.open.iter().map(|one| &one.batch).find(|other| {
            let is_same = |other: &Recorder| {
                process.recorder.as_ref() == Some(&other.device) && other.start_failure.is_none()
            };
            other.to.is_none() && other.recorder.as_ref().is_some_and(is_same)
        });
        let failure = holder.map(|other| Cause::RecorderInUse(other.number.as_str().into()));
        self.batches.open.push(Open {
            untold: recorder.iter().map(|_| Order::Start).collect(),
            is_of_this_run: [true, false],
            ..Open::new(Batch { details, recorder, ..batch }, process.longest.as_millis() as i64)
        });
        self.note_batch(self.batches.open.len() - 1, Some(change));
        if failure.is_some() {
            self.note_told(&number, Order::Start, failure);
        }
        Ok(number)
    }

    /// Gives the number.
    pub fn stop_batch(&mut self, process: &str, by: Actor, now: Now) -> Result<String> {
        let Some(place) = self.batches.running(process) else {
            return Batch::process_of(&self.site, process).and(Err(BatchError::NotRunning));
        };
        let open = &mut self.batches.open[place];
        let batch = &mut open.batch;
        let change = if by == Actor::TimeLimit {
            BatchChange::TimedOut
        } else {
            BatchChange::Stopped { by: by.person() }
        };
        batch.to = Some(now.wall.millis().min(batch.from + open.longest_ms).max(batch.from));
        batch.stopped_by = Some(by);
        open.untold.extend(
            batch.recorder.iter().filter(|one| one.start_failure.is_none()).map(|_| Order::Stop),
        );
        open.is_of_this_run[1] = true;
        open.seal_at = Some(now.monotonic + STRAGGLERS);
        self.batches.spent.insert(batch.process.clone());
        let number = batch.number.clone();
        self.note_batch(place, Some(change));
        Ok(number)
    }

    /// Takes a batch that has been marked in history.
    pub fn add_batch(&mut self, batch: Batch, now: Now) -> Result<String> {
        let number = self.batches.take_number(Some(batch.number.clone()))?;
        let change = BatchChange::Marked { by: batch.started_by.person().unwrap_or_default() };
        let is_recent = batch.times()[1] > now.wall.millis() - STRAGGLERS.as_millis() as i64;
        self.batches.open.push(Open {
            seal_at: is_recent.then(|| now.monotonic + STRAGGLERS),
            ..Open::new(batch, 0)
        });
        self.note_batch(self.batches.open.len() - 1, Some(change));
        Ok(number)
    }

    /// Changes the details of a batch that runs. Its seal will cover the event that tells of it.
    pub fn amend_batch(&mut self, number: &str, correction: &Remark) -> Result {
        let place =
            self.batches.place(number).filter(|place| self.batches.open[*place].batch.to.is_none());
        let place = place.ok_or_else(|| BatchError::NotSealed(number.to_owned()))?;
        correction.apply(&mut self.batches.open[place].batch.details);
        self.note_batch(place, Some(correction.change()));
        Ok(())
    }

    /// What the clerk is to do next. Nothing is sealed while the clock is in doubt.
    pub fn next_errand(&mut self, may_seal: bool, now: Now) -> Option<Errand> {
        let tell = |open: &Open| {
            let (order, recorder) = open.untold.first().zip(open.batch.recorder.as_ref())?;
            Some(Errand::Tell {
                number: open.batch.number.clone(),
                device: recorder.device.clone(),
                order: *order,
            })
        };
        if let Some(errand) = self.batches.open.iter().find_map(tell) {
            return Some(errand);
        }
        let is_due = |open: &&mut Open| {
            open.batch.to.is_some() && open.seal_at.is_none_or(|time| time <= now.monotonic)
        };
        let (open, clock) = self
            .batches
            .open
            .iter_mut()
            .find(is_due)
            .zip(self.clock.as_mut())
            .filter(|_| may_seal)?;
        open.seal_at = Some(now.monotonic + RETRY);
        let errand = Errand::Seal(Box::new(open.batch.clone()));
        // A later correction of the clock would move its samples out from under the seal.
        clock.settle(now.wall.millis());
        self.effects.push(Effect::Settle);
        Some(errand)
    }

    pub fn note_told(&mut self, number: &str, order: Order, failure: Option<Cause>) {
        let Some(place) = self.batches.place(number) else { return };
        let open = &mut self.batches.open[place];
        open.untold.retain(|own| *own != order);
        failure.iter().for_each(|cause| open.note_failure(order, cause));
        self.note_batch(place, failure.map(|cause| BatchChange::RecorderFailed { cause }));
    }

    /// With the verdict and the fingerprint, or with why it has failed.
    pub fn note_sealed(
        &mut self,
        number: &str,
        result: std::result::Result<(Verdict, String), Cause>,
    ) {
        let Some(place) = self.batches.place(number) else { return };
        match result {
            Ok((verdict, fingerprint)) => {
                let Batch { number, process, .. } = self.batches.open.remove(place).batch;
                self.save(StateChange::Batch { number: number.clone(), text: None });
                self.log(Event::Batch {
                    process,
                    number,
                    change: BatchChange::Sealed { verdict, fingerprint },
                });
            }
            Err(cause) => {
                if self.batches.open[place].failure.replace(cause.clone()).is_none() {
                    self.note_batch(place, Some(BatchChange::NotSealed { cause }));
                }
            }
        }
    }
}
