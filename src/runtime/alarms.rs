//! Alarm states. An alarm is listed until it has both cleared and been acknowledged.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use fieldhand_bus::{Failure, FailureKind, Sample};
use fieldhand_device::{Decimal, Value};
use serde::{Deserialize, Serialize};

use super::now;
use crate::cli::output::{Cell, Row, sample};
use crate::site::{Level, Rule, Site};

const MEMO: &str = "alarm/";

type Key = (String, Level);

/// This is stored, so a new field needs a default.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    /// A point, or a device that is offline.
    pub subject: String,
    pub level: Level,
    pub is_active: bool,
    pub is_acknowledged: bool,
    since: i64,
    /// The digits of the value at the last change, and of the limit.
    value: Option<String>,
    limit: Option<String>,
    unit: Option<String>,
    /// Why a device is offline.
    cause: Option<String>,
}

pub struct Change {
    pub state: State,
    what: &'static str,
    by: Option<String>,
}

#[derive(Default)]
pub struct Alarms {
    rules: HashMap<String, Vec<Rule>>,
    offline_after: HashMap<String, Duration>,
    states: BTreeMap<Key, State>,
    /// Alarms whose cause is there, and the end of their delay.
    pending: HashMap<Key, (Instant, State)>,
    /// Grows with each change.
    pub number: u64,
}

impl State {
    fn new(subject: &str, level: Level) -> Self {
        let (value, limit, unit, cause) = Default::default();
        Self {
            subject: subject.to_owned(),
            level,
            is_active: true,
            is_acknowledged: false,
            since: now(),
            value,
            limit,
            unit,
            cause,
        }
    }

    fn key(&self) -> Key {
        (self.subject.clone(), self.level)
    }

    pub fn row(&self) -> Row {
        (Row::default().with("subject", &self.subject).with("level", self.level.name()))
            .with("active", self.is_active)
            .with("acknowledged", self.is_acknowledged)
            .with("since", sample::utc_millis(self.since))
            .with_some("value", self.value.clone().map(Cell::Number))
            .with_some("limit", self.limit.clone().map(Cell::Number))
            .with_some("unit", self.unit.as_ref())
            .with_some("cause", self.cause.as_ref())
    }
}

impl Change {
    pub fn memo(&self) -> (String, Option<String>) {
        let State { subject, level, is_active, is_acknowledged, .. } = &self.state;
        let text =
            serde_json::to_string(&self.state).ok().filter(|_| *is_active || !is_acknowledged);
        (format!("{MEMO}{}/{subject}", level.name()), text)
    }

    pub fn row(&self) -> Row {
        Row::default()
            .with("change", self.what)
            .join(self.state.row())
            .with_some("by", self.by.as_ref())
    }

    pub fn message(&self) -> String {
        let State { level, value, limit, unit, cause, .. } = &self.state;
        let unit = unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        let detail = match (&self.by, value.as_ref().zip(limit.as_ref()), cause) {
            (Some(by), ..) => format!(" by {by}"),
            (_, Some((value, limit)), _) => {
                format!(" at {value}{unit}, with the limit at {limit}{unit}")
            }
            (.., Some(cause)) if self.state.is_active => format!(": {cause}"),
            _ => String::new(),
        };
        format!("{} {}{detail}", level.name(), self.what)
    }
}

/// Whether `value` is past `limit`, in the direction of `level`. Exact, unless it is beyond a decimal's range.
fn is_past(level: Level, value: &Value, limit: Decimal) -> Option<bool> {
    let order = match value {
        Value::Number(number) => number.cmp(&limit),
        _ => value.to_f64()?.total_cmp(&Value::Number(limit).to_f64()?),
    };
    Some(if level >= Level::High { order.is_gt() } else { order.is_lt() })
}

impl Alarms {
    pub fn recall(memos: &HashMap<String, String>) -> Self {
        let stored = memos.iter().filter(|(key, _)| key.starts_with(MEMO));
        let states = stored.flat_map(|(_, text)| serde_json::from_str::<State>(text));
        Self { states: states.map(|state| (state.key(), state)).collect(), ..Self::default() }
    }

    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.states.values()
    }

    pub fn is_offline(&self, device: &str) -> bool {
        self.states.get(&(device.to_owned(), Level::Offline)).is_some_and(|state| state.is_active)
    }

    /// Takes the rules of `site`, and ends the alarms that it no longer has.
    pub fn adopt(&mut self, site: &Site) -> Vec<Change> {
        self.rules.clear();
        for rule in &site.rules {
            self.rules.entry(rule.point.clone()).or_default().push(rule.clone());
        }
        self.offline_after =
            site.instruments().map(|(_, one)| (one.name.clone(), one.offline_after)).collect();
        let exists = |(subject, level): &Key| match level {
            Level::Offline => self.offline_after.contains_key(subject),
            _ => self
                .rules
                .get(subject)
                .is_some_and(|rules| rules.iter().any(|rule| rule.level == *level)),
        };
        self.pending.retain(|key, _| exists(key));
        let gone = self.states.extract_if(.., |key, _| !exists(key)).map(|(_, state)| Change {
            state: State { is_active: false, is_acknowledged: true, ..state },
            what: "removed",
            by: Some("a change of the site file".to_owned()),
        });
        self.number += 1;
        gone.collect()
    }

    /// Judges one reading of `device`.
    pub fn judge(
        &mut self,
        device: &str,
        names: &[String],
        samples: &[Sample],
        at: Instant,
    ) -> Vec<Change> {
        let mut changes = Vec::new();
        let is_silence = |failure: &&Failure| {
            !failure.is_an_answer()
                && !matches!(failure.kind(), FailureKind::BadValue | FailureKind::InDoubt)
        };
        let silences: Option<Vec<_>> =
            samples.iter().map(|sample| sample.value.as_ref().err().filter(is_silence)).collect();
        let cause = silences.and_then(|failures| Some(failures.first()?.to_string()));
        let delay = self.offline_after.get(device).copied().unwrap_or_default();
        changes.extend(self.update(
            Some(cause.is_some()),
            State { cause, ..State::new(device, Level::Offline) },
            delay,
            at,
        ));
        for (name, sample) in names.iter().zip(samples) {
            for rule in self.rules.get(name).cloned().unwrap_or_default() {
                let mut state = State::new(name, rule.level);
                let is_active = self.states.get(&state.key()).is_some_and(|state| state.is_active);
                let is_caused = match (&sample.value, rule.limit) {
                    (Ok(value), None) => Some(value.is_none()),
                    (Ok(Some(value)), Some(limit)) => {
                        let digits = if matches!(value, Value::Number(_)) {
                            Some(value.to_string())
                        } else {
                            value.to_f64().map(|number| number.to_string())
                        };
                        (state.value, state.limit, state.unit) =
                            (digits, Some(limit.to_string()), sample.unit.clone());
                        let back = if rule.level >= Level::High {
                            -rule.hysteresis
                        } else {
                            rule.hysteresis
                        };
                        is_past(
                            rule.level,
                            value,
                            if is_active { limit.saturating_add(back) } else { limit },
                        )
                    }
                    _ => None,
                };
                changes.extend(self.update(is_caused, state, rule.delay, at));
            }
        }
        changes
    }

    /// With no reading to tell whether there is cause, an alarm stays as it is, and a delay starts over.
    fn update(
        &mut self,
        is_caused: Option<bool>,
        fresh: State,
        delay: Duration,
        at: Instant,
    ) -> Option<Change> {
        let key = fresh.key();
        let due = self.pending.remove(&key).map_or(at + delay, |(due, _)| due);
        match (is_caused?, self.states.get(&key).filter(|state| state.is_active)) {
            (true, None) if at >= due => Some(self.record(fresh, "raised", None)),
            (true, None) => self.pending.insert(key, (due, fresh)).and(None),
            (false, Some(&State { is_acknowledged, since, .. })) => Some(self.record(
                State { is_active: false, is_acknowledged, since, ..fresh },
                "cleared",
                None,
            )),
            _ => None,
        }
    }

    fn record(&mut self, state: State, what: &'static str, by: Option<&str>) -> Change {
        self.number += 1;
        match state.is_active || !state.is_acknowledged {
            true => self.states.insert(state.key(), state.clone()),
            false => self.states.remove(&state.key()),
        };
        Change { state, what, by: by.map(str::to_owned) }
    }

    /// A device is offline once its delay is over, without waiting for another reading to fail.
    pub fn tick(&mut self, at: Instant) -> Vec<Change> {
        let due: Vec<_> = self
            .pending
            .extract_if(|(_, level), (due, _)| *level == Level::Offline && at >= *due)
            .collect();
        due.into_iter()
            .map(|(_, (_, state))| self.record(State { since: now(), ..state }, "raised", None))
            .collect()
    }

    pub fn acknowledge(&mut self, is_meant: impl Fn(&State) -> bool, by: &str) -> Vec<Change> {
        let meant: Vec<State> = self
            .states()
            .filter(|state| !state.is_acknowledged && is_meant(state))
            .cloned()
            .collect();
        meant
            .into_iter()
            .map(|state| {
                self.record(State { is_acknowledged: true, ..state }, "acknowledged", Some(by))
            })
            .collect()
    }
}

#[test]
fn a_delay_needs_an_unbroken_cause_and_a_gap_clears_nothing() {
    let (mut alarms, start) = (Alarms::default(), Instant::now());
    let causes = [
        Some(true),
        Some(true),
        None,
        Some(true),
        Some(false),
        Some(true),
        Some(true),
        Some(true),
        None,
        Some(true),
        Some(false),
    ];
    let mut changes = Vec::new();
    for (is_caused, second) in causes.into_iter().zip(0..) {
        let (fresh, at) = (State::new("a/b", Level::High), start + Duration::from_secs(second));
        changes.extend(
            alarms
                .update(is_caused, fresh, Duration::from_secs(2), at)
                .map(|change| (second, change.what)),
        );
    }
    assert_eq!(changes, [(7, "raised"), (10, "cleared")]);
    assert_eq!(alarms.acknowledge(|_| true, "me").len(), 1);
    assert_eq!(alarms.states().count(), 0);
}
