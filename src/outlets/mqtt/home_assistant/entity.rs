//! One entity: what the broker has of it, and what it has yet to be sent.

use std::sync::Arc;
use std::time::Instant;

use super::discovery::Description;
use crate::model::{Quality, Sample};
use crate::outlets::mqtt::changes::Changes;
use crate::site::services::OnChange;

/// For a point that has not been read, or is overdue.
const NO_VALUE: &str = r#"{"value":null,"quality":"missing"}"#;

pub type Unit = Option<Arc<str>>;

pub struct Entity {
    pub description: Description,
    /// With the time at which it becomes stale.
    pub latest: Option<(Sample, Instant)>,
    /// It has had a sample in this run.
    pub was_read: bool,
    /// What it was announced with on this connection.
    pub announced_unit: Option<Unit>,
    pub is_queued: bool,
    changes: Changes,
}

impl Entity {
    pub fn new(description: Description) -> Self {
        let (latest, was_read, announced_unit, is_queued, changes) = Default::default();
        Self { description, latest, was_read, announced_unit, is_queued, changes }
    }

    /// Tells whether it is to be sent.
    pub fn take(&mut self, sample: Sample, stale_at: Instant, rule: Option<&OnChange>) -> bool {
        let is_news = rule.is_none_or(|rule| self.changes.lets_through(rule, &sample));
        (self.latest, self.was_read) = (Some((sample, stale_at)), true);
        is_news
    }

    /// Tells whether its value has just become too old.
    pub fn goes_stale(&mut self, now: Instant) -> bool {
        let is_stale = self.latest.take_if(|(_, stale_at)| now > *stale_at).is_some();
        if is_stale {
            self.changes = Changes::default();
        }
        is_stale
    }

    /// `None` while the device that would tell does not answer.
    pub fn unit(&self) -> Option<Unit> {
        let is_telling =
            |sample: &&Sample| sample.quality == Quality::Good || sample.unit.is_some();
        match self.latest.as_ref().map(|(sample, _)| sample).filter(is_telling) {
            Some(sample) => Some(sample.unit.clone()),
            None if self.description.has_unit_from_device() => self.announced_unit.clone(),
            None => Some(self.description.fixed_unit()),
        }
    }

    pub fn state(&self) -> serde_json::Result<String> {
        self.latest
            .as_ref()
            .map_or(Ok(NO_VALUE.into()), |(sample, _)| serde_json::to_string(sample))
    }
}
