//! Watches this machine's clock, which may have no battery, and judges instruments' clocks by it.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use fieldhand_device::Value;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::Now;
use crate::model::event::ClockChange;
use crate::model::{Event, Time};
use crate::store::ClockState;

const JUMP_MILLIS: i64 = 2000;
/// A crystal gains or loses up to one part in so many. Such an error grew during the run, so the
/// run's first samples were right.
const DRIFT: i64 = 10_000;
/// A reading may have got its time before a step, and come so long after it.
const STRAGGLERS: Duration = Duration::from_secs(60);
/// An instrument's clock that is closer than this is left alone.
const TOLERANCE: SignedDuration = SignedDuration::from_secs(5);
/// A machine without a battery wakes up in the past. So an instrument's clock is never set back by
/// more than the end of summer time calls for.
const MOST_BACK: SignedDuration = SignedDuration::from_mins(70);

/// All times are in milliseconds since 1970.
pub struct ClockWatch {
    checked: Now,
    /// The sum of the steps that were errors or their corrections.
    steps: i64,
    /// When the part of the run began whose times are not settled, by the clock as it is now.
    began: i64,
    /// The end of what was recorded before that part.
    recorded: Option<i64>,
    /// What is recorded has a time up to this, which the clock has not reached.
    behind_until: Option<i64>,
    /// By the times that were given, they follow what was recorded before.
    is_credible: bool,
    /// The system says that it keeps the clock right.
    is_vouched: bool,
    /// The times given between each two steps, and the sum of the steps then.
    stretches: Vec<(RangeInclusive<i64>, i64)>,
    stretch_start: i64,
    /// When the last correction was noticed, the time that was expected then, and its size.
    correction: Option<(Instant, i64, i64)>,
}

/// What follows from a look at the clock.
#[derive(Default)]
pub struct ClockNews {
    pub event: Option<Event>,
    /// The times that move, and by how much.
    pub moves: Vec<(RangeInclusive<i64>, i64)>,
}

#[derive(Debug, PartialEq)]
pub enum ClockVerdict {
    Right,
    Wrong,
    /// So far that this machine's clock may be the wrong one.
    FarAhead(DateTime),
}

fn event(from: i64, to: Time, change: ClockChange) -> Option<Event> {
    Some(Event::Clock { from: Time::from_millis(from), to, change })
}

impl ClockWatch {
    pub fn new(now: Now) -> Self {
        let start = now.wall.millis();
        Self {
            checked: now,
            steps: 0,
            began: start,
            recorded: None,
            behind_until: None,
            is_credible: true,
            is_vouched: false,
            stretches: Vec::new(),
            stretch_start: start,
            correction: None,
        }
    }

    /// Takes the last time that an earlier run has `recorded`.
    pub fn follow(&mut self, recorded: Time, now: Now) -> Option<Event> {
        self.recorded = Some(recorded.millis());
        self.is_credible = self.follows_record();
        self.behind_until = self.recorded.filter(|last| now.wall.millis() < last - JUMP_MILLIS);
        event(self.behind_until?, now.wall, ClockChange::Behind)
    }

    fn follows_record(&self) -> bool {
        self.recorded.is_none_or(|last| self.began >= last - JUMP_MILLIS)
    }

    pub fn behind_until(&self) -> Option<Time> {
        self.behind_until.map(Time::from_millis)
    }

    /// A clock that started behind is still wrong once it has passed the last recorded time.
    pub fn is_trusted(&self) -> bool {
        self.is_credible && self.behind_until.is_none()
    }

    pub fn state(&self) -> ClockState {
        let steps = (!self.is_vouched).then_some(self.steps);
        ClockState {
            now: self.checked.wall.millis(),
            steps,
            is_behind: self.behind_until.is_some(),
        }
    }

    /// To be called before anything gets the time `now`.
    pub fn check(&mut self, now: Now) -> ClockNews {
        let then = std::mem::replace(&mut self.checked, now);
        let expected = then.wall.millis() + (now.monotonic - then.monotonic).as_millis() as i64;
        let by = now.wall.millis() - expected;
        let mut news = ClockNews::default();
        if by.abs() > JUMP_MILLIS {
            let slept = now.slept.saturating_sub(then.slept).as_millis() as i64;
            news = self.step(expected + slept, now);
            news.event = news.event.or(event(expected, now.wall, ClockChange::Jumped));
        }
        self.behind_until = self.behind_until.filter(|until| now.wall.millis() < *until);
        news
    }

    fn step(&mut self, from: i64, now: Now) -> ClockNews {
        let by = now.wall.millis() - from;
        self.correction = None;
        if self.is_vouched {
            self.settle(from);
        }
        if by.abs() <= JUMP_MILLIS + (from - self.began) / DRIFT {
            self.behind_until = self.behind_until.max(Some(from));
            return ClockNews::default();
        }
        self.stretches.push((self.stretch_start..=from, self.steps));
        self.stretch_start = now.wall.millis();
        let undoes_jump = (self.steps + by).abs() < self.steps / 2;
        self.steps += by;
        self.began += by;
        // A step that puts a credible run before the earlier ones is the error, and no correction.
        if self.is_vouched || self.is_credible && !self.follows_record() && !undoes_jump {
            self.is_vouched = false;
            self.behind_until = self.behind_until.max(Some(from));
            return ClockNews::default();
        }
        self.is_credible = self.follows_record();
        self.behind_until = self.recorded.filter(|_| !self.is_credible);
        self.correction = Some((now.monotonic, from, by));
        ClockNews { event: event(from, now.wall, ClockChange::Corrected), moves: self.gather() }
    }

    /// Brings all stretches onto the clock as it is now.
    fn gather(&mut self) -> Vec<(RangeInclusive<i64>, i64)> {
        self.stretch_start = self.began;
        let stretches = std::mem::take(&mut self.stretches).into_iter();
        stretches.map(|(times, steps)| (times, self.steps - steps)).collect()
    }

    /// What was recorded before `time` never moves again.
    pub fn settle(&mut self, time: i64) {
        self.stretches.clear();
        (self.began, self.stretch_start, self.recorded) = (time, time, Some(time));
        self.is_credible = true;
    }

    /// While the system keeps the clock right, what is recorded never moves. So a pause of a virtual
    /// machine, which no clock counts, cannot shift weeks of right samples.
    pub fn set_vouched(&mut self, is_vouched: bool) {
        let is_vouched = is_vouched && self.behind_until.is_none();
        if is_vouched || self.is_vouched {
            self.settle(self.checked.wall.millis());
        }
        self.is_vouched = is_vouched;
    }

    /// Somebody says that the clock is right, and that the times ahead of it were the wrong ones.
    pub fn confirm(&mut self, by: String, now: Now) -> ClockNews {
        let Some(until) = self.behind_until.take() else { return ClockNews::default() };
        (self.recorded, self.is_credible) = (None, true);
        ClockNews {
            event: event(until, now.wall, ClockChange::Confirmed { by }),
            moves: self.gather(),
        }
    }

    /// The true time of a sample that may have got its `time` before the last correction.
    pub fn true_time(&self, time: Time, now: Now) -> Time {
        let recent = self.correction.filter(|(noticed, ..)| now.monotonic < *noticed + STRAGGLERS);
        let Some((_, from, by)) = recent else { return time };
        let is_old = match by > 0 {
            true => time.millis() < from + by / 2,
            false => time.millis() > now.wall.millis() + JUMP_MILLIS / 4,
        };
        if is_old { Time::from_millis(time.millis() + by) } else { time }
    }
}

/// Judges an instrument's clock that has `shown` a value when ours showed `ours`.
pub fn judge(shown: Option<&Value>, ours: DateTime) -> ClockVerdict {
    let Some(&Value::DateTime(theirs)) = shown else { return ClockVerdict::Wrong };
    match theirs.duration_since(ours) {
        ahead if ahead > MOST_BACK => ClockVerdict::FarAhead(theirs),
        ahead if ahead.abs() <= TOLERANCE => ClockVerdict::Right,
        _ => ClockVerdict::Wrong,
    }
}
