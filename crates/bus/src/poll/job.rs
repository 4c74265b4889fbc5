use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_device::Point;

use super::habits::Habits;
use super::trust::{Cause, Trust};
use super::{Event, JobId};
use crate::doubt::{self, in_doubt};
use crate::read::{Patience, Purpose, Reader};
use crate::{Device, Failure, Master, Sample};

/// A reader and its timetable. Periods are counted from the first, so lateness never adds up.
pub(super) struct Job {
    pub(super) reader: Reader,
    pub(super) every: Duration,
    pub(super) due: Instant,
    /// It is to be read once before it is due.
    pub(super) is_wanted: bool,
    /// When its last cycle ended.
    pub(super) ended: Option<Instant>,
    pub(super) last_turn: u64,
    pub(super) skipped: u64,
    /// What an examination of its device reads, which may be nothing.
    evidence: Vec<Arc<Point>>,
    /// One for each point, unless none is worth watching.
    habits: Vec<Habits>,
    started: (Instant, Patience),
    /// Samples that wait for an examination, and whether they are themselves a cause for one.
    waiting: Option<(Vec<Sample>, bool)>,
    /// The master's count of the device's absences when the cycle began.
    absences: u64,
    examination: Option<(Reader, Cause)>,
}

impl Job {
    pub(super) fn new(
        device: Device,
        points: Vec<Arc<Point>>,
        every: Duration,
        now: Instant,
    ) -> Self {
        let evidence =
            if device.is_checked { doubt::evidence(&device.profile) } else { Vec::new() };
        let has_order = |point: &Arc<Point>| point.span().is_some_and(|span| span.words() > 1);
        let is_watched = !evidence.is_empty() || device.is_checked && points.iter().any(has_order);
        Self {
            habits: vec![Habits::default(); if is_watched { points.len() } else { 0 }],
            reader: Reader::new(device, points, Purpose::Poll),
            every,
            due: now,
            is_wanted: false,
            ended: None,
            last_turn: 0,
            skipped: 0,
            evidence,
            started: (now, Patience::Full),
            waiting: None,
            absences: 0,
            examination: None,
        }
    }

    pub(super) fn id(&self) -> u8 {
        self.reader.device.id
    }

    pub(super) fn is_active(&self) -> bool {
        self.reader.is_active() || self.waiting.is_some()
    }

    pub(super) fn is_examining(&self) -> bool {
        self.examination.is_some()
    }

    /// Whether its samples are read, and another job's examination may yet vouch for them.
    pub(super) fn awaits_examination(&self) -> bool {
        self.waiting.is_some() && !self.is_examining()
    }

    /// When its next request can go out, if not at once.
    pub(super) fn held_until(&self, master: &Master) -> Option<Instant> {
        self.examination.as_ref().map_or(&self.reader, |(reader, _)| reader).held_until(master)
    }

    /// The reader whose turn it is.
    pub(super) fn busy_reader(&mut self) -> &mut Reader {
        self.examination.as_mut().map_or(&mut self.reader, |(reader, _)| reader)
    }

    pub(super) fn start(&mut self, master: &mut Master, patience: Patience) {
        self.reader.start(master, patience);
        self.started = (master.now(), patience);
        self.absences = master.absences(self.id());
        self.is_wanted = false;
        if master.now() >= self.due {
            self.drop_past_periods(master.now());
            self.due += self.every;
        }
    }

    /// Makes at most one try of one request, and returns the samples if that ends the cycle.
    /// `may_examine` is false while another job examines the device.
    pub(super) fn step(
        &mut self,
        (id, trust): (JobId, &mut Trust),
        may_examine: bool,
        master: &mut Master,
        events: &mut impl Extend<Event>,
    ) -> Option<Vec<Sample>> {
        let mut unchecked = None;
        if let Some((reader, cause)) = &mut self.examination {
            let found = reader.step(master)?;
            unchecked =
                trust.conclude(&reader.device, (&found, reader.memory()), *cause, master).err();
            unchecked = unchecked.or_else(|| self.missed_check(master));
            self.examination = None;
        } else {
            if self.waiting.is_none() {
                let samples = self.reader.step(master)?;
                if self.habits.is_empty() && trust.doubt().is_none() {
                    return Some(samples);
                }
                let is_suspect = self.watch(&samples, id, trust) || self.reader.saw_change;
                self.waiting = Some((samples, is_suspect));
            }
            if let Some(cause) = self.cause(trust, master) {
                if may_examine {
                    self.examine(cause, master);
                }
                return None;
            }
        }
        let (samples, _) = self.waiting.take()?;
        events.extend(trust.news(master.now()).map(|doubt| match doubt {
            Some(doubt) => Event::DeviceInDoubt(self.id(), doubt),
            None => Event::DeviceTrusted(self.id()),
        }));
        Some(self.release(samples, trust, unchecked))
    }

    /// After a silence, the device that was examined may not be the one that gave suspect samples.
    fn missed_check(&self, master: &Master) -> Option<Failure> {
        let (id, is_suspect) = (self.id(), matches!(self.waiting, Some((_, true))));
        (is_suspect && master.absences(id) != self.absences).then(|| {
            in_doubt(format!(
                "id {id} gave unusual values, and fell silent before they could be checked"
            ))
        })
    }

    /// Whether a sample breaks the habits of its point.
    fn watch(&mut self, samples: &[Sample], id: JobId, trust: &mut Trust) -> bool {
        let mut is_suspect = false;
        for (habits, sample) in self.habits.iter_mut().zip(samples) {
            is_suspect |= habits.is_broken_by(sample, self.reader.memory());
        }
        trust.mixed.remove(&id);
        if let Some((_, sample)) =
            self.habits.iter().zip(samples).find(|(habits, _)| habits.is_mixed)
        {
            trust.mixed.insert(id, in_doubt(format!(
                "id {} seems to have changed its byte order: {} holds its earlier value with the bytes mixed; set the order back, or give the new one and start again",
                self.id(),
                sample.point.name()
            )));
        }
        is_suspect
    }

    fn cause(&self, trust: &Trust, master: &Master) -> Option<Cause> {
        let ((samples, is_suspect), device) = (self.waiting.as_ref()?, &self.reader.device);
        let tells_nothing = |sample: &Sample| {
            sample.value.as_ref().is_err_and(|failure| {
                !device.patience_after(failure).is_zero() || failure.is_of_the_link()
            })
        };
        let is_telling = self.reader.was_answered && !samples.iter().all(tells_nothing);
        let cause = trust.cause(*is_suspect, device.id, self.reader.check_interval, master);
        cause.filter(|_| is_telling && !self.evidence.is_empty())
    }

    fn examine(&mut self, cause: Cause, master: &mut Master) {
        let mut reader =
            Reader::new(self.reader.device.clone(), self.evidence.clone(), Purpose::Examination);
        let (_, patience) = self.started;
        reader.start(master, if patience == Patience::Probe { Patience::Shared } else { patience });
        self.examination = Some((reader, cause));
    }

    /// Turns the samples into errors where the device is in doubt, and else learns from them.
    fn release(
        &mut self,
        mut samples: Vec<Sample>,
        trust: &Trust,
        unchecked: Option<Failure>,
    ) -> Vec<Sample> {
        let ended = trust.ended_since(self.started.0);
        if ended.is_some() {
            self.reader.replan();
        }
        let doubt = trust.doubt().or(ended);
        for sample in &mut samples {
            // A silence is told as it is. A refusal is explained by a doubt.
            let reason = match &sample.value {
                Ok(_) => doubt.or(unchecked.as_ref()),
                Err(failure) => doubt.filter(|_| {
                    failure.is_an_answer() || failure.kind() == crate::FailureKind::BadValue
                }),
            };
            if let Some(reason) = reason {
                *sample = Sample::failed(&sample.point, reason.clone());
            }
        }
        for (habits, sample) in self.habits.iter_mut().zip(&samples) {
            habits.learn(sample, self.reader.memory());
        }
        samples
    }

    /// Ends a cycle, and tells whether it ran over whole periods.
    pub(super) fn finish(&mut self, now: Instant) -> bool {
        self.ended = Some(now);
        let missed = self.drop_past_periods(now);
        // A dead device's timeouts say nothing of the line's capacity.
        self.skipped += if self.reader.was_answered { missed } else { 0 };
        missed > 0
    }

    /// Lets a period go by without a reading. With no period, the next is due at `next_try`.
    pub(super) fn pass_over(&mut self, now: Instant, next_try: Instant) {
        self.drop_past_periods(now);
        self.due = if self.every.is_zero() { next_try } else { self.due + self.every };
    }

    /// Moves on to the period that `now` lies in, and returns how many were passed.
    fn drop_past_periods(&mut self, now: Instant) -> u64 {
        let late = now.saturating_duration_since(self.due).as_nanos();
        let periods = late.checked_div(self.every.as_nanos()).unwrap_or(0);
        self.due += Duration::from_nanos((periods * self.every.as_nanos()) as u64);
        periods as u64
    }
}
