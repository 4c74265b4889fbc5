//! What must outlast a restart, besides history. It is kept in the table `memo`, as keys and texts.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use super::{Position, Reader};
use crate::model::{Alarm, Cause, Level, Number, Time};

#[derive(Debug, Clone, Default)]
pub struct SavedState {
    /// Tells this database from every other.
    pub identity: String,
    /// The last run did not end in order.
    pub was_running: bool,
    /// The time of the last commit.
    pub last_alive: Option<Time>,
    /// No right clock shows an earlier time.
    pub last_recorded: Option<Time>,
    pub alarms: Vec<Alarm>,
    /// By device and record, the last one that was logged.
    pub device_records: HashMap<(String, String), String>,
    /// By point.
    pub channels: HashMap<String, SavedChannel>,
    /// By publisher, how far it has got.
    pub cursors: HashMap<String, Position>,
    /// By notifier and key, what waits to be sent, in the notifier's own form.
    pub notices: BTreeMap<String, BTreeMap<String, String>>,
    /// Those that are not sealed yet, in the runtime's own form.
    pub batches: Vec<String>,
    /// By name, how far each scheduled report has got.
    pub reports: HashMap<String, String>,
    /// By the topic that describes an entity to Home Assistant, the topic of its state.
    pub announced: BTreeMap<String, String>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum StateChange {
    Running(bool),
    Alive(Time),
    /// The recorded time that the clock has not reached, so that a restart does not forget it.
    Behind(Option<Time>),
    Alarm(Alarm),
    DeviceRecord {
        device: String,
        record: String,
        text: String,
    },
    Channel {
        point: String,
        channel: SavedChannel,
    },
    Cursor {
        publisher: &'static str,
        position: Position,
    },
    /// `None` forgets it.
    Notice {
        notifier: String,
        key: String,
        text: Option<String>,
    },
    /// JSON with `from`, and `to` once it has ended. Retention keeps what lies between. `None` forgets it.
    Batch {
        number: String,
        text: Option<String>,
    },
    /// How far a scheduled report has got, in the scheduler's own form.
    Report {
        name: String,
        text: Option<String>,
    },
    /// The topics of an entity of Home Assistant. `None` forgets it.
    Announced {
        config: String,
        state: Option<String>,
    },
}

/// How a point was last recorded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedChannel {
    pub scale: Option<String>,
    /// The site has given it a unit.
    pub has_unit: bool,
    /// It got its first scale with its unit or after it, so its values without a unit are not in that unit.
    pub was_raw: bool,
}

/// This is stored, so a new field needs a default.
#[derive(Serialize, Deserialize)]
struct SavedAlarm {
    subject: String,
    level: Level,
    is_active: bool,
    is_acknowledged: bool,
    since: i64,
    value: Option<String>,
    limit: Option<String>,
    unit: Option<String>,
    cause: Option<String>,
    #[serde(default)]
    is_own: bool,
    shelved_until: Option<i64>,
    comment: Option<String>,
}

impl StateChange {
    /// The key and its text. `None` forgets the key.
    pub(super) fn encode(self) -> (String, Option<String>) {
        match self {
            Self::Running(is_running) => ("running".into(), is_running.then(|| "yes".into())),
            Self::Alive(time) => ("alive".into(), Some(time.millis().to_string())),
            Self::Behind(time) => ("behind".into(), time.map(|time| time.millis().to_string())),
            Self::Alarm(alarm) => {
                let key = format!("alarm/{}/{}", alarm.level, alarm.subject);
                (key, alarm.is_listed().then(|| encode_alarm(alarm)).flatten())
            }
            Self::DeviceRecord { device, record, text } => {
                (format!("harvested/{device}/{record}"), Some(text))
            }
            Self::Channel { point, channel } => {
                let is_plain = channel == SavedChannel::default();
                (
                    format!("channel/{point}"),
                    serde_json::to_string(&channel).ok().filter(|_| !is_plain),
                )
            }
            Self::Cursor { publisher, position: Position { reading, event } } => {
                (format!("cursor/{publisher}"), Some(format!("{reading} {event}")))
            }
            Self::Notice { notifier, key, text } => (format!("notice/{notifier}/{key}"), text),
            Self::Batch { number, text } => (format!("batch/{number}"), text),
            Self::Announced { config, state } => (format!("announced/{config}"), state),
            Self::Report { name, text } => (format!("report/{name}"), text),
        }
    }
}

impl SavedState {
    /// What this version does not know is passed over.
    pub(super) fn decode(&mut self, key: &str, text: String) {
        match key.split_once('/').unwrap_or((key, "")) {
            ("identity", _) => self.identity = text,
            ("running", _) => self.was_running = true,
            ("alive", _) => self.last_alive = text.parse().ok().map(Time::from_millis),
            ("behind", _) => self.last_recorded = text.parse().ok().map(Time::from_millis),
            ("alarm", _) => self.alarms.extend(decode_alarm(&text)),
            ("harvested", rest) if let Some((device, record)) = rest.split_once('/') => {
                self.device_records.insert((device.to_owned(), record.to_owned()), text);
            }
            ("channel", point) if let Ok(channel) = serde_json::from_str(&text) => {
                self.channels.insert(point.to_owned(), channel);
            }
            ("cursor", publisher) if let Some(position) = decode_position(&text) => {
                self.cursors.insert(publisher.to_owned(), position);
            }
            ("notice", rest) if let Some((notifier, key)) = rest.split_once('/') => {
                self.notices.entry(notifier.to_owned()).or_default().insert(key.to_owned(), text);
            }
            ("batch", _) => self.batches.push(text),
            ("announced", config) => drop(self.announced.insert(config.to_owned(), text)),
            ("report", name) => drop(self.reports.insert(name.to_owned(), text)),
            _ => {}
        }
    }
}

impl Reader {
    /// Whether the values that `point` has without a unit are on another scale than those with one.
    pub fn was_raw(&self, point: &str) -> super::Result<bool> {
        let text = super::commit::state(&self.connection, &format!("channel/{point}"))?;
        let channel = text.and_then(|text| serde_json::from_str::<SavedChannel>(&text).ok());
        Ok(channel.is_some_and(|channel| channel.was_raw))
    }
}

fn decode_position(text: &str) -> Option<Position> {
    let (reading, event) = text.split_once(' ')?;
    Some(Position { reading: reading.parse().ok()?, event: event.parse().ok()? })
}

fn encode_alarm(alarm: Alarm) -> Option<String> {
    let saved = SavedAlarm {
        subject: alarm.subject,
        level: alarm.level,
        is_active: alarm.active,
        is_acknowledged: alarm.acknowledged,
        since: alarm.since.millis(),
        value: alarm.value.map(|value| value.to_string()),
        limit: alarm.limit.map(|limit| limit.to_string()),
        unit: alarm.unit,
        cause: alarm.cause.map(|cause| cause.to_string()),
        is_own: alarm.own,
        shelved_until: alarm.shelved_until.map(Time::millis),
        comment: alarm.comment,
    };
    serde_json::to_string(&saved).ok()
}

fn decode_alarm(text: &str) -> Option<Alarm> {
    let saved: SavedAlarm = serde_json::from_str(text).ok()?;
    Some(Alarm {
        subject: saved.subject,
        level: saved.level,
        active: saved.is_active,
        acknowledged: saved.is_acknowledged,
        since: Time::from_millis(saved.since),
        value: saved.value.as_deref().and_then(Number::parse),
        limit: saved.limit.as_deref().and_then(Number::parse),
        unit: saved.unit,
        cause: saved.cause.map(Cause::text),
        own: saved.is_own,
        shelved_until: saved.shelved_until.map(Time::from_millis),
        comment: saved.comment,
        // The site gives these.
        label: None,
        about: None,
    })
}
