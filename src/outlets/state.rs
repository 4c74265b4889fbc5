//! How a publisher is doing, as the page, the metrics and the log are told.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::OutletError;
use crate::model::event::PublisherChange;
use crate::model::{Cause, Event, EventSink, Time};

/// How long a warning about something that is over stays.
pub const NOTICE: Duration = Duration::from_hours(1);

#[derive(Debug, Clone, Default)]
pub struct PublisherState {
    pub name: &'static str,
    /// The host and the port, with no secret.
    pub target: String,
    pub is_connected: bool,
    pub failure: Option<Cause>,
    pub sent_samples: u64,
    pub waiting_readings: u64,
    pub oldest_waiting: Option<Time>,
    pub warnings: BTreeMap<Concern, Warning>,
    /// It takes the place of one that was failing, and has not sent anything yet.
    pub follows_failure: bool,
}

/// What a warning is about. A newer one about the same takes its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    SameName,
    LeftOut,
    Status,
    Commands,
    Results,
    HomeAssistant,
}

#[derive(Debug, Clone)]
pub struct Warning {
    cause: Cause,
    until: Option<Instant>,
}

/// Keeps the state, and logs its changes.
#[derive(Clone)]
pub struct Reporter {
    pub state: watch::Sender<PublisherState>,
    pub events: EventSink,
}

impl PublisherState {
    /// What is amiss, though data goes through.
    pub fn warnings(&self) -> impl Iterator<Item = &Cause> {
        self.warnings.values().map(|warning| &warning.cause)
    }

    pub fn is_logged_as_failing(&self) -> bool {
        self.failure.is_some() || self.follows_failure
    }

    /// The age of the oldest reading that has not been sent.
    pub fn lag(&self, now: Time) -> Duration {
        let millis = self.oldest_waiting.map_or(0, |oldest| now.millis() - oldest.millis());
        Duration::from_millis(millis.max(0).unsigned_abs())
    }
}

impl Reporter {
    pub fn name(&self) -> &'static str {
        self.state.borrow().name
    }

    pub fn is_connected(&self) -> bool {
        self.state.borrow().is_connected
    }

    pub fn set_connected(&self, is_connected: bool) {
        self.state.send_modify(|state| state.is_connected = is_connected);
    }

    pub fn set_waiting(&self, readings: u64, oldest: Option<Time>) {
        self.state.send_modify(|state| {
            state.warnings.retain(|_, one| one.until.is_none_or(|until| until > Instant::now()));
            (state.waiting_readings, state.oldest_waiting) = (readings, oldest);
        });
    }

    /// A failure is over only now, since a receiver may let us in and refuse the data.
    pub fn sent(&self, samples: usize) {
        let was_failing = self.state.borrow().is_logged_as_failing();
        self.state.send_modify(|state| {
            state.sent_samples += samples as u64;
            (state.failure, state.follows_failure) = (None, false);
        });
        if was_failing {
            self.log(PublisherChange::Back);
        }
    }

    pub fn failed(&self, error: &OutletError) {
        let cause = Cause::text(error);
        let PublisherState { target, failure: earlier, .. } = self.state.borrow().clone();
        self.state.send_modify(|state| state.failure = Some(cause.clone()));
        match earlier {
            None => self.log(PublisherChange::Lost { target, cause }),
            // The first cause is often just a cut. An outage is one event, whatever its causes.
            Some(earlier) if earlier != cause => tracing::warn!("{}: {cause}", self.name()),
            Some(_) => {}
        }
    }

    /// Something is amiss, though data goes through. It is logged when it begins.
    pub fn warn(&self, concern: Concern, words: impl Display, lasts: Option<Duration>) {
        let cause = Cause::text(words);
        let warning =
            Warning { cause: cause.clone(), until: lasts.map(|time| Instant::now() + time) };
        let is_new = !self.warns_of(concern);
        self.state.send_modify(|state| drop(state.warnings.insert(concern, warning)));
        if is_new {
            self.log(PublisherChange::Warning { cause });
        }
    }

    pub fn warns_of(&self, concern: Concern) -> bool {
        self.state.borrow().warnings.contains_key(&concern)
    }

    pub fn end_warning(&self, concern: Concern) {
        self.state.send_if_modified(|state| state.warnings.remove(&concern).is_some());
    }

    fn log(&self, change: PublisherChange) {
        (self.events)(Event::Publisher { name: self.name(), change });
    }
}
