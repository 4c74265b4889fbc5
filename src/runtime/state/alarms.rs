//! Raises and clears alarms.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Now, Reading};
use crate::model::event::{AlarmChange, AlarmEvent};
use crate::model::{Alarm, Level, Quality, Sample};
use crate::site::{Rule, Site};

type Key = (String, Level);

/// Which alarms are meant. What is left out matches all.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Acknowledge")]
pub struct AlarmFilter {
    pub subject: Option<String>,
    pub level: Option<Level>,
}

pub struct Alarms {
    rules: HashMap<String, Vec<Rule>>,
    listed: BTreeMap<Key, Alarm>,
    /// Alarms whose cause is there, and the end of their delay.
    pending: HashMap<Key, (Instant, Alarm)>,
    /// Grows with each change.
    pub revision: u64,
}

fn key(alarm: &Alarm) -> Key {
    (alarm.subject.clone(), alarm.level)
}

fn ended(alarm: Alarm) -> Alarm {
    Alarm { active: false, acknowledged: true, ..alarm }
}

impl Alarms {
    pub fn new(saved: Vec<Alarm>) -> Self {
        let listed = saved.into_iter().map(|alarm| (key(&alarm), alarm)).collect();
        Self { rules: HashMap::new(), listed, pending: HashMap::new(), revision: 0 }
    }

    pub fn listed(&self) -> impl Iterator<Item = &Alarm> {
        self.listed.values()
    }

    fn active(&self, key: &Key) -> Option<&Alarm> {
        self.listed.get(key).filter(|alarm| alarm.active)
    }

    pub fn is_offline(&self, device: &str) -> bool {
        self.active(&(device.to_owned(), Level::Offline)).is_some()
    }

    /// What must be saved so that a store which has `saved` has these alarms.
    pub fn differences_from(&self, saved: &[Alarm]) -> Vec<Alarm> {
        let gone = saved.iter().filter(|alarm| !self.listed.contains_key(&key(alarm)));
        let new = self.listed().filter(|alarm| !saved.contains(alarm));
        gone.cloned().map(ended).chain(new.cloned()).collect()
    }

    /// Takes the rules of `site`, and ends the alarms that it no longer has.
    pub fn adopt(&mut self, site: &Site) -> Vec<AlarmEvent> {
        self.rules.clear();
        for rule in &site.rules {
            self.rules.entry(rule.point.clone()).or_default().push(rule.clone());
        }
        let exists = |(subject, level): &Key| match level {
            Level::Offline => site.instruments().any(|(_, one)| one.name == *subject),
            _ => self.rules.get(subject).into_iter().flatten().any(|rule| rule.level == *level),
        };
        self.pending.retain(|key, _| exists(key));
        self.revision += 1;
        let removal = |(_, alarm)| AlarmEvent {
            change: AlarmChange::Removed,
            alarm: ended(alarm),
            by: Some("a change of the site file".to_owned()),
        };
        self.listed.extract_if(.., |key, _| !exists(key)).map(removal).collect()
    }

    pub fn judge(&mut self, reading: &Reading, now: Now) -> Vec<AlarmEvent> {
        let Reading { instrument, samples, silence, .. } = reading;
        let offline = Alarm {
            cause: silence.clone(),
            ..Alarm::new(&instrument.name, Level::Offline, now.wall)
        };
        let delay = instrument.offline_after;
        let mut changes = Vec::from_iter(self.update(Some(silence.is_some()), offline, delay, now));
        for sample in samples {
            for rule in self.rules.get(&*sample.point).cloned().unwrap_or_default() {
                changes.extend(self.judge_rule(&rule, sample, now));
            }
        }
        changes
    }

    fn judge_rule(&mut self, rule: &Rule, sample: &Sample, now: Now) -> Option<AlarmEvent> {
        let mut alarm = Alarm::new(&rule.point, rule.level, now.wall);
        let has_cause = match (rule.limit, sample.number()) {
            _ if sample.quality == Quality::Error => None,
            (None, _) => Some(sample.quality == Quality::Missing),
            (Some(_), None) => None,
            (Some(limit), Some(value)) => {
                let is_upper = rule.level >= Level::High;
                let threshold = match self.active(&key(&alarm)) {
                    Some(_) if is_upper => limit.saturating_sub(rule.hysteresis),
                    Some(_) => limit.saturating_add(rule.hysteresis),
                    None => limit,
                };
                let order = value.compare(threshold);
                alarm.value = Some(value);
                alarm.limit = Some(limit.into());
                alarm.unit = sample.unit.as_deref().map(str::to_owned);
                Some(if is_upper { order.is_gt() } else { order.is_lt() })
            }
        };
        self.update(has_cause, alarm, rule.delay, now)
    }

    /// With no value to tell whether there is cause, an alarm stays as it is, and a delay starts over.
    fn update(
        &mut self,
        has_cause: Option<bool>,
        fresh: Alarm,
        delay: Duration,
        now: Now,
    ) -> Option<AlarmEvent> {
        let key = key(&fresh);
        let due = self.pending.remove(&key).map_or(now.monotonic + delay, |(due, _)| due);
        match (has_cause?, self.active(&key)) {
            (true, None) if now.monotonic >= due => {
                Some(self.record(fresh, AlarmChange::Raised, None))
            }
            (true, None) => {
                self.pending.insert(key, (due, fresh));
                None
            }
            (false, Some(&Alarm { acknowledged, since, .. })) => {
                let cleared = Alarm { active: false, acknowledged, since, ..fresh };
                Some(self.record(cleared, AlarmChange::Cleared, None))
            }
            _ => None,
        }
    }

    fn record(&mut self, alarm: Alarm, change: AlarmChange, by: Option<&str>) -> AlarmEvent {
        self.revision += 1;
        if alarm.is_listed() {
            self.listed.insert(key(&alarm), alarm.clone());
        } else {
            self.listed.remove(&key(&alarm));
        }
        AlarmEvent { change, alarm, by: by.map(str::to_owned) }
    }

    /// A device is offline once its delay is over, without waiting for another reading to fail.
    pub fn tick(&mut self, now: Now) -> Vec<AlarmEvent> {
        let is_due = |(_, level): &Key, (due, _): &mut (Instant, Alarm)| {
            *level == Level::Offline && now.monotonic >= *due
        };
        let due: Vec<_> = self.pending.extract_if(is_due).collect();
        let mut changes = Vec::new();
        for (_, (_, alarm)) in due {
            changes.push(self.record(
                Alarm { since: now.wall, ..alarm },
                AlarmChange::Raised,
                None,
            ));
        }
        changes
    }

    pub fn acknowledge(&mut self, filter: &AlarmFilter, by: &str) -> Vec<AlarmEvent> {
        let is_meant = |alarm: &&Alarm| {
            !alarm.acknowledged
                && filter.subject.as_ref().is_none_or(|subject| *subject == alarm.subject)
                && filter.level.is_none_or(|level| level == alarm.level)
        };
        let meant: Vec<Alarm> = self.listed().filter(is_meant).cloned().collect();
        let mut changes = Vec::new();
        for alarm in meant {
            let alarm = Alarm { acknowledged: true, ..alarm };
            changes.push(self.record(alarm, AlarmChange::Acknowledged, Some(by)));
        }
        changes
    }
}
