//! Raises and clears alarms.

mod handling;
mod own;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::live::GRACE;
use super::supply::Supply;
use super::{Now, Reading};
use crate::model::event::{AlarmChange, AlarmEvent};
use crate::model::{Alarm, Cause, Level, Number, Quality, Sample, Side, Time};
use crate::site::{COMPUTED, Instrument, NewNames, Rule, Site};
pub use handling::{Acknowledgement, MAX_COMMENT, SHELF_TIMES};

type Key = (String, Level);

/// How long a computed point may have no value.
const COMPUTED_DELAY: Duration = Duration::from_secs(5);

pub struct Alarms {
    site: Arc<Site>,
    rules: HashMap<String, Vec<Rule>>,
    /// The points that hold instruments' own alarms, each with the measurement that these are about.
    own: HashMap<String, Option<String>>,
    /// When the alarms that are shelved come back.
    shelves: BTreeMap<Key, Instant>,
    /// By device.
    supplies: BTreeMap<String, Supply>,
    listed: BTreeMap<Key, Alarm>,
    /// Alarms whose cause is there, and the end of their delay.
    pending: HashMap<Key, (Instant, Alarm)>,
    /// Those that this run has raised, and so has given their times.
    raised: HashSet<Key>,
    /// Grows with each change.
    pub revision: u64,
}

fn key(alarm: &Alarm) -> Key {
    (alarm.subject.clone(), alarm.level)
}

fn is_unread(alarm: &Alarm) -> bool {
    alarm.level == Level::Missing
        && !matches!(alarm.cause, None | Some(Cause::BelowValid | Cause::AboveValid))
}

fn ended(alarm: Alarm) -> Alarm {
    Alarm { active: false, acknowledged: true, shelved_until: None, ..alarm }
}

impl Alarms {
    pub fn new(site: Arc<Site>, saved: Vec<Alarm>) -> Self {
        let listed = saved.into_iter().map(|alarm| (key(&alarm), alarm)).collect();
        Self {
            site,
            listed,
            rules: HashMap::new(),
            own: HashMap::new(),
            shelves: BTreeMap::new(),
            supplies: BTreeMap::new(),
            pending: HashMap::new(),
            raised: HashSet::new(),
            revision: 0,
        }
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

    /// By device, how many points are in alarm because reading them fails.
    pub fn unread_points(&self) -> BTreeMap<&str, usize> {
        let mut counts = BTreeMap::new();
        for alarm in self.listed().filter(|one| one.active && is_unread(one)) {
            if let Some((device, _)) = alarm.subject.split_once('/')
                && (device != COMPUTED || self.supplies.contains_key(device))
            {
                *counts.entry(device).or_default() += 1;
            }
        }
        counts
    }

    /// Moves the starts that lie in these stretches of time, and gives the alarms that have changed.
    pub fn move_times(&mut self, moves: &[(RangeInclusive<i64>, i64)]) -> Vec<Alarm> {
        let mut changed = Vec::new();
        for alarm in self.listed.values_mut().take_while(|_| !moves.is_empty()) {
            let since = alarm.since.millis();
            if self.raised.contains(&key(alarm))
                && let Some((_, by)) = moves.iter().rfind(|(times, _)| times.contains(&since))
            {
                alarm.since = Time::from_millis(since + by);
                changed.push(alarm.clone());
                self.revision += 1;
            }
        }
        changed
    }

    /// What must be saved so that a store which has `saved` has these alarms.
    pub fn differences_from(&self, saved: &[Alarm]) -> Vec<Alarm> {
        let gone = saved.iter().filter(|alarm| !self.listed.contains_key(&key(alarm)));
        let known: HashMap<Key, &Alarm> = saved.iter().map(|alarm| (key(alarm), alarm)).collect();
        let new = self.listed().filter(|alarm| known.get(&key(alarm)) != Some(alarm));
        gone.cloned().map(ended).chain(new.cloned()).collect()
    }

    /// Takes the rules of `site`, and ends the alarms that it no longer has.
    pub fn adopt(&mut self, site: Arc<Site>, new_names: &NewNames, now: Now) -> Vec<AlarmEvent> {
        let points: HashSet<String> = site.point_names().collect();
        self.rules.clear();
        for rule in site.rules.iter().filter(|rule| points.contains(&rule.point)) {
            self.rules.entry(rule.point.clone()).or_default().push(rule.clone());
        }
        self.own = own::points(&site);
        let mut earlier = std::mem::take(&mut self.supplies);
        for (_, one) in site.instruments().filter(|(_, one)| !one.groups.is_empty()) {
            self.supplies
                .insert(one.name.clone(), Supply::new(one.clone(), earlier.remove(&one.name)));
        }
        self.site = site;
        let exists = |alarm: &Alarm| {
            let Alarm { subject, level, .. } = alarm;
            let has_rule =
                self.rules.get(subject).into_iter().flatten().any(|rule| rule.level == *level);
            match level {
                Level::Offline => self.supplies.contains_key(subject),
                Level::Missing => points.contains(subject) || self.own.contains_key(subject),
                _ if alarm.own => self.own.contains_key(subject) && !has_rule,
                _ => has_rule,
            }
        };
        self.pending.retain(|_, (_, alarm)| exists(alarm));
        self.revision += 1;
        let removal = |(_, alarm): (Key, Alarm)| AlarmEvent {
            is_abandoned: alarm.active && new_names.of(&alarm.subject).is_none(),
            change: AlarmChange::Removed,
            alarm: ended(alarm),
            by: Some("a change of the site file".to_owned()),
        };
        let changes = self.listed.extract_if(.., |_, alarm| !exists(alarm)).map(removal).collect();
        let listed = std::mem::take(&mut self.listed);
        self.listed = listed.into_iter().map(|(key, alarm)| (key, self.labelled(alarm))).collect();
        self.resume_shelves(now);
        changes
    }

    fn labelled(&self, mut alarm: Alarm) -> Alarm {
        alarm.about = self.own.get(&alarm.subject).filter(|_| alarm.own).cloned().flatten();
        let label = self.site.own_label(alarm.concerns()).or(self.site.own_label(&alarm.subject));
        Alarm { label: label.map(str::to_owned), ..alarm }
    }

    pub fn judge(&mut self, reading: &Reading, now: Now) -> Vec<AlarmEvent> {
        let Reading { instrument, samples, silence, .. } = reading;
        let supply = self.supplies.get_mut(&instrument.name);
        let failure = supply.and_then(|supply| {
            supply.take(reading, now);
            supply.failure()
        });
        let mut changes =
            Vec::from_iter(self.judge_device(instrument, silence.clone().or(failure), now));
        changes.extend(self.judge_presences(Some(instrument), samples, now));
        changes.extend(self.judge_limits(samples, now));
        changes.extend(self.judge_own(samples, now));
        changes
    }

    pub fn judge_computed(&mut self, samples: &[Sample], now: Now) -> Vec<AlarmEvent> {
        let mut changes = self.judge_presences(None, samples, now);
        changes.extend(self.judge_limits(samples, now));
        changes
    }

    /// Computed points have no `device`.
    fn judge_presences(
        &mut self,
        device: Option<&Instrument>,
        samples: &[Sample],
        now: Now,
    ) -> Vec<AlarmEvent> {
        let mut changes = Vec::new();
        for Sample { point, quality, error, beyond, .. } in samples {
            let beyond = beyond.map(|side| match side {
                Side::Below => Cause::BelowValid,
                Side::Above => Cause::AboveValid,
            });
            let cause = error.as_ref().or(beyond.as_ref());
            changes.extend(self.judge_presence(device, point, *quality, cause, now));
        }
        changes
    }

    pub fn judge_limits(&mut self, samples: &[Sample], now: Now) -> Vec<AlarmEvent> {
        let mut changes = Vec::new();
        for sample in samples {
            for rule in self.rules.get(&*sample.point).cloned().unwrap_or_default() {
                changes.extend(self.judge_limit(&rule, sample, now));
            }
        }
        changes
    }

    /// A device is offline if it is silent, or if no point of it can be read.
    fn judge_device(
        &mut self,
        device: &Instrument,
        cause: Option<Cause>,
        now: Now,
    ) -> Option<AlarmEvent> {
        let has_cause = cause.is_some();
        let offline = Alarm { cause, ..Alarm::new(&device.name, Level::Offline, now.wall) };
        if has_cause {
            self.follow_cause(&offline);
        }
        self.update(Some(has_cause), offline, device.offline_after, now)
    }

    /// Every point is watched for having no value, whether or not it has a rule.
    fn judge_presence(
        &mut self,
        device: Option<&Instrument>,
        point: &str,
        quality: Quality,
        error: Option<&Cause>,
        now: Now,
    ) -> Option<AlarmEvent> {
        let usual = device.map_or(COMPUTED_DELAY, |device| device.offline_after);
        let mut rules = self.rules.get(point).into_iter().flatten();
        let (has_cause, delay) = match (quality, rules.find(|rule| rule.level == Level::Missing)) {
            (Quality::Good, _) => (Some(false), Duration::ZERO),
            (Quality::Missing, Some(rule)) => (Some(true), rule.delay),
            (Quality::Missing, None) => (Some(!self.site.may_be_missing.contains(point)), usual),
            (Quality::Error, _) => {
                let is_offline = device.is_some_and(|device| self.is_offline(&device.name));
                ((!is_offline).then_some(true), usual)
            }
        };
        let missing =
            Alarm { cause: error.cloned(), ..Alarm::new(point, Level::Missing, now.wall) };
        if has_cause == Some(true) {
            self.follow_cause(&missing);
        }
        self.update(has_cause, missing, delay, now)
    }

    fn judge_limit(&mut self, rule: &Rule, sample: &Sample, now: Now) -> Option<AlarmEvent> {
        let mut alarm = Alarm::new(&rule.point, rule.level, now.wall);
        self.follow_limit(&key(&alarm), rule.limit?.into(), sample);
        let has_cause = match (rule.limit?, sample.number()) {
            (_, None) => None,
            (limit, Some(value)) => {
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

    /// An active alarm shows the latest cause, which may say more than the one that raised it.
    fn follow_cause(&mut self, fresh: &Alarm) {
        if let Some(alarm) = self.listed.get_mut(&key(fresh))
            && alarm.active
            && alarm.cause != fresh.cause
        {
            alarm.cause.clone_from(&fresh.cause);
            self.revision += 1;
        }
    }

    /// An active alarm shows the limit that is in force. Its value goes if that is in another unit.
    fn follow_limit(&mut self, key: &Key, limit: Number, sample: &Sample) {
        let Some(alarm) = self.listed.get_mut(key).filter(|alarm| alarm.active) else { return };
        if sample.quality == Quality::Good && alarm.unit.as_deref() != sample.unit.as_deref() {
            alarm.unit = sample.unit.as_deref().map(str::to_owned);
            alarm.value = None;
            self.revision += 1;
        }
        if alarm.limit.as_ref() != Some(&limit) {
            alarm.limit = Some(limit);
            self.revision += 1;
        }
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
        let due = now.monotonic + delay;
        let due = self.pending.remove(&key).map_or(due, |(earlier, _)| earlier.min(due));
        match (has_cause?, self.active(&key)) {
            (true, None) if now.monotonic >= due && !self.waits_for_device(&fresh, due) => {
                Some(self.record(fresh, AlarmChange::Raised, None))
            }
            (true, None) => {
                self.pending.insert(key, (due, fresh));
                None
            }
            (false, Some(&Alarm { acknowledged, since, ref comment, .. })) => {
                let comment = comment.clone();
                let cleared = Alarm { active: false, acknowledged, since, comment, ..fresh };
                Some(self.record(cleared, AlarmChange::Cleared, None))
            }
            _ => None,
        }
    }

    /// A device that fails as a whole has one alarm, and not one for each point.
    fn waits_for_device(&self, alarm: &Alarm, due: Instant) -> bool {
        let device = alarm.subject.split_once('/').filter(|_| is_unread(alarm));
        let offline =
            device.and_then(|(device, _)| self.pending.get(&(device.to_owned(), Level::Offline)));
        offline.is_some_and(|(own, _)| *own <= due + GRACE)
    }

    fn record(&mut self, alarm: Alarm, change: AlarmChange, by: Option<&str>) -> AlarmEvent {
        let mut alarm = self.labelled(alarm);
        // An alarm that comes and goes stays on its shelf.
        if let (AlarmChange::Raised | AlarmChange::Cleared, Some(earlier)) =
            (change, self.listed.get(&key(&alarm)))
            && earlier.shelved_until.is_some()
        {
            alarm.shelved_until = earlier.shelved_until;
            alarm.comment.clone_from(&earlier.comment);
        }
        self.revision += 1;
        if change == AlarmChange::Raised
            && alarm.level == Level::Offline
            && let Some(Supply { instrument, .. }) = self.supplies.get(&alarm.subject)
        {
            let flags = instrument.alarm_points.iter().map(|one| &one.point);
            for point in instrument.points().chain(flags) {
                self.pending.remove(&(instrument.name_of(point), Level::Missing));
            }
        }
        if change == AlarmChange::Raised {
            self.raised.insert(key(&alarm));
        }
        if alarm.is_listed() {
            self.listed.insert(key(&alarm), alarm.clone());
        } else {
            self.listed.remove(&key(&alarm));
        }
        AlarmEvent { change, alarm, by: by.map(str::to_owned), is_abandoned: false }
    }

    /// Takes readings that have stopped coming for failed ones.
    fn judge_overdue(&mut self, now: Now) -> Vec<AlarmEvent> {
        let mut overdue = Vec::new();
        for supply in self.supplies.values_mut() {
            for group in supply.overdue(now) {
                overdue.push((supply.instrument.clone(), group, supply.failure()));
            }
        }
        let mut changes = Vec::new();
        for (device, group, failure) in overdue {
            if failure.is_some() {
                changes.extend(self.judge_device(&device, failure, now));
            }
            for point in &device.groups[group].points {
                let point = device.name_of(point);
                changes.extend(self.judge_presence(
                    Some(&device),
                    &point,
                    Quality::Error,
                    Some(&Cause::NotPolled),
                    now,
                ));
            }
        }
        changes
    }

    /// A lack of values is an alarm once its delay is over, without waiting for another reading.
    pub fn tick(&mut self, now: Now) -> Vec<AlarmEvent> {
        let mut changes = self.judge_overdue(now);
        changes.extend(self.unshelve_due(now));
        for level in [Level::Offline, Level::Missing] {
            let is_due = |(due, alarm): &&(Instant, Alarm)| {
                alarm.level == level && now.monotonic >= *due && !self.waits_for_device(alarm, *due)
            };
            let mut due = Vec::from_iter(
                self.pending.values().filter(is_due).map(|(_, alarm)| alarm.clone()),
            );
            due.sort_by_key(key);
            for alarm in due {
                self.pending.remove(&key(&alarm));
                changes.push(self.record(
                    Alarm { since: now.wall, ..alarm },
                    AlarmChange::Raised,
                    None,
                ));
            }
        }
        changes
    }
}
