//! What operators do with alarms: they acknowledge them, and shelve them for a time.

use std::ops::RangeInclusive;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Alarms, Key, Now};
use crate::model::event::{AlarmChange, AlarmEvent};
use crate::model::{Alarm, Level, Time};
use crate::site::NewNames;

pub const MAX_COMMENT: usize = 500;
pub const SHELF_TIMES: RangeInclusive<Duration> = Duration::from_mins(1)..=Duration::from_hours(24);

/// Which alarms are meant. What is left out matches all.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Acknowledge")]
pub struct Acknowledgement {
    pub subject: Option<String>,
    pub level: Option<Level>,
    pub comment: Option<String>,
}

impl Alarms {
    pub fn acknowledge(&mut self, wanted: &Acknowledgement, by: &str) -> Vec<AlarmEvent> {
        let is_meant = |alarm: &&Alarm| {
            !alarm.acknowledged
                && alarm.shelved_until.is_none()
                && wanted.subject.as_ref().is_none_or(|subject| *subject == alarm.subject)
                && wanted.level.is_none_or(|level| level == alarm.level)
        };
        let meant: Vec<Alarm> = match (&wanted.subject, wanted.level) {
            (Some(subject), Some(level)) => self
                .listed
                .get(&(subject.clone(), level))
                .filter(is_meant)
                .cloned()
                .into_iter()
                .collect(),
            _ => self.listed().filter(is_meant).cloned().collect(),
        };
        let mut changes = Vec::new();
        for alarm in meant {
            let alarm = Alarm { acknowledged: true, comment: wanted.comment.clone(), ..alarm };
            changes.push(self.record(alarm, AlarmChange::Acknowledged, Some(by)));
        }
        changes
    }

    pub fn shelve(
        &mut self,
        key: Key,
        time: Duration,
        comment: Option<String>,
        by: &str,
        now: Now,
    ) -> Option<AlarmEvent> {
        let until = Time::from_millis(now.wall.millis() + time.as_millis() as i64);
        let alarm = Alarm { shelved_until: Some(until), comment, ..self.listed.get(&key)?.clone() };
        self.shelves.insert(key, now.monotonic + time);
        Some(self.record(alarm, AlarmChange::Shelved, Some(by)))
    }

    /// It comes back unacknowledged if its cause is still there, and otherwise leaves the list.
    pub fn unshelve(&mut self, key: &Key, by: Option<&str>) -> Option<AlarmEvent> {
        self.shelves.remove(key)?;
        let alarm = self.listed.get(key)?.clone();
        let alarm =
            Alarm { acknowledged: !alarm.active, shelved_until: None, comment: None, ..alarm };
        Some(self.record(alarm, AlarmChange::Unshelved, by))
    }

    pub(super) fn unshelve_due(&mut self, now: Now) -> Vec<AlarmEvent> {
        let due = self.shelves.iter().filter(|(_, until)| now.monotonic >= **until);
        let due = Vec::from_iter(due.map(|(key, _)| key.clone()));
        due.iter().filter_map(|key| self.unshelve(key, None)).collect()
    }

    /// Lists again, under their `new_names`, the alarms that would not come back as they are.
    pub fn follow_renames(&mut self, new_names: &NewNames) -> Vec<Alarm> {
        let mut moved = Vec::new();
        for alarm in self.listed() {
            if (!alarm.active || alarm.acknowledged || alarm.shelved_until.is_some())
                && let Some(subject) = new_names.of(&alarm.subject)
            {
                moved.push(Alarm { subject, ..alarm.clone() });
            }
        }
        self.listed.extend(moved.iter().map(|alarm| (super::key(alarm), alarm.clone())));
        moved
    }

    /// Times the shelves of an earlier run. A clock that is behind cannot make one last longer than any may.
    pub(super) fn resume_shelves(&mut self, now: Now) {
        self.shelves.retain(|key, _| self.listed.contains_key(key));
        for (key, alarm) in &self.listed {
            if let Some(until) = alarm.shelved_until {
                let left = u64::try_from(until.millis() - now.wall.millis()).unwrap_or(0);
                let left = Duration::from_millis(left).min(*SHELF_TIMES.end());
                self.shelves.entry(key.clone()).or_insert(now.monotonic + left);
            }
        }
    }
}
