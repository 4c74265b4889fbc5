//! What happens at a site, besides its samples.
//!
//! An event is stored and published as its kind, its subject, its message and its data. The data is
//! its serde form, so a field that is skipped there shows only in the subject or the message.

mod batch;
mod edits;
mod message;
mod notifier;

use std::sync::Arc;

use fieldhand_bus::{Fallback, Load};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{
    Alarm, Cause, Chore, LeftOutOffsets, Number, PointValue, Time, WriteContent, WriteRecord,
};
pub use batch::{BatchChange, ReportChange};
pub use notifier::{DropReason, NotifierChange};

pub use edits::{KeyChange, SiteChange};

/// Takes events from any thread.
pub type EventSink = Arc<dyn Fn(Event) + Send + Sync>;

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "kind", content = "data", rename_all = "snake_case")]
pub enum Event {
    Start {
        version: &'static str,
    },
    Stop {},
    /// The run before ended without warning.
    Outage {
        from: Time,
        to: Time,
    },
    /// This machine's clock jumped, or is behind what has been recorded.
    Clock {
        from: Time,
        to: Time,
        #[serde(flatten)]
        change: ClockChange,
    },
    Alarm(AlarmEvent),
    Write {
        #[serde(skip)]
        device: String,
        #[serde(flatten)]
        record: WriteRecord,
        /// Who wrote.
        from: String,
    },
    /// A device's own record of its last event, such as a loss of power.
    Device {
        #[serde(skip)]
        device: String,
        record: String,
        values: IndexMap<String, PointValue>,
    },
    Bus {
        #[serde(skip)]
        bus: String,
        #[serde(flatten)]
        change: BusChange,
    },
    Storage(StorageChange),
    Publisher {
        #[serde(skip)]
        name: &'static str,
        #[serde(flatten)]
        change: PublisherChange,
    },
    /// A notifier, or the section `[webhook]`.
    Notifier {
        #[serde(skip)]
        name: String,
        #[serde(flatten)]
        change: NotifierChange,
    },
    /// The page, or the gateway of a bus, cannot listen or listens at last.
    Listener {
        #[serde(skip)]
        bus: String,
        #[serde(flatten)]
        change: ListenerChange,
    },
    Site {
        #[serde(skip)]
        device: String,
        #[serde(flatten)]
        change: DeviceChange,
    },
    /// The subject is the process.
    Batch {
        #[serde(skip)]
        process: String,
        number: String,
        #[serde(flatten)]
        change: BatchChange,
    },
    /// The subject is a scheduled report.
    Report {
        #[serde(skip)]
        name: String,
        #[serde(flatten)]
        change: ReportChange,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum ClockChange {
    /// What is recorded keeps its times.
    Jumped,
    /// What this run has recorded moves by the same amount.
    Corrected,
    /// At the start, `from` was the last recorded time.
    Behind,
    /// Somebody said that `to` is right, although `from` has been recorded.
    Confirmed { by: String },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct AlarmEvent {
    pub change: AlarmChange,
    #[serde(flatten)]
    pub alarm: Alarm,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    /// It was removed while it was active, and does not go on under another name.
    #[serde(skip)]
    pub is_abandoned: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum AlarmChange {
    Raised,
    Cleared,
    Acknowledged,
    Removed,
    Shelved,
    Unshelved,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum BusChange {
    Lost {
        #[serde(skip)]
        cause: Cause,
    },
    Back,
    Overloaded {
        #[serde(skip)]
        load: Load,
    },
    PipelineOff {
        #[serde(skip)]
        fallback: Fallback,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum StorageChange {
    Failed {
        #[serde(skip)]
        cause: Cause,
    },
    Recovered {
        #[serde(skip)]
        samples: u64,
    },
    Dropped {
        samples: Number,
        events: Number,
    },
    /// What is past its retention is kept, since it has not been published.
    Held,
    /// The database was set aside as `file`.
    Damaged {
        file: String,
        #[serde(skip)]
        detail: String,
    },
    /// `file` is a copy of what it held, if one could be made.
    Deleted {
        file: Option<String>,
    },
    Replaced {
        file: Option<String>,
    },
    /// That copy has failed.
    NotRescued {
        #[serde(skip)]
        cause: Cause,
    },
    /// A file beside the database was deleted.
    Reopened,
    /// After a correction of the clock.
    Retimed {
        readings: Number,
        events: Number,
    },
    UpkeepFailed {
        task: Chore,
        #[serde(skip)]
        cause: Cause,
    },
    UpkeepBack {
        task: Chore,
    },
    /// A reader has met damage.
    Unreadable {
        #[serde(skip)]
        cause: Cause,
    },
    FillingUp {
        #[serde(skip)]
        cause: Cause,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum PublisherChange {
    Lost {
        #[serde(skip)]
        target: String,
        #[serde(skip)]
        cause: Cause,
    },
    Back,
    Warning {
        #[serde(skip)]
        cause: Cause,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum ListenerChange {
    Waiting {
        #[serde(skip)]
        cause: Cause,
    },
    Listening {
        address: String,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum DeviceChange {
    Edited {
        change: Edit,
        by: String,
    },
    /// An edit in a form, or by hand.
    Set {
        #[serde(flatten)]
        change: SiteChange,
        by: String,
    },
    FileRefused {
        #[serde(skip)]
        cause: Cause,
    },
    FileBack {},
    /// The subject is a point, whose values from now on are on another scale. Null is no scale.
    Rescaled {
        change: Rescaled,
        old: Option<String>,
        new: Option<String>,
    },
    /// It has taken a new id or speed at power-up.
    Moved {
        id: Number,
        /// Why the site file could not follow it.
        #[serde(skip)]
        failure: Option<Cause>,
    },
    InDoubt {
        #[serde(skip)]
        cause: Cause,
    },
    Trusted {},
    /// These settings are not as its backup has them.
    OtherSettings {
        settings: Vec<String>,
    },
    NotBackedUp {
        #[serde(skip)]
        cause: Cause,
    },
    HasOffsets {
        #[serde(skip)]
        offsets: LeftOutOffsets,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Edit {
    Added,
    Removed,
    Replaced,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Rescaled {
    Rescaled,
}

impl Event {
    /// The device, the point or the bus, if it concerns one.
    pub fn subject(&self) -> String {
        match self {
            Self::Alarm(event) => event.alarm.subject.clone(),
            Self::Write {
                device,
                record: WriteRecord { what: WriteContent::Value { point, .. }, .. },
                ..
            } => format!("{device}/{point}"),
            Self::Write { device: name, .. }
            | Self::Device { device: name, .. }
            | Self::Site { device: name, .. }
            | Self::Listener { bus: name, .. }
            | Self::Notifier { name, .. }
            | Self::Report { name, .. }
            | Self::Batch { process: name, .. }
            | Self::Bus { bus: name, .. } => name.clone(),
            Self::Publisher { name, .. } => (*name).to_owned(),
            Self::Start { .. }
            | Self::Stop {}
            | Self::Outage { .. }
            | Self::Clock { .. }
            | Self::Storage(_) => String::new(),
        }
    }
}

/// An event as it is stored and published. It may come from another version.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct LoggedEvent {
    pub time: Time,
    /// The device, the point or the bus, if it concerns one.
    pub subject: String,
    pub message: String,
    #[serde(flatten)]
    #[schemars(with = "Event")]
    pub details: EventDetails,
}

/// The serde form of an [`Event`].
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct EventDetails {
    pub kind: String,
    pub data: Box<RawValue>,
}

impl LoggedEvent {
    pub fn new(time: Time, event: &Event) -> Self {
        let details = serde_json::to_string(event).and_then(|json| serde_json::from_str(&json));
        let message = event.to_string();
        Self { time, subject: event.subject(), message, details: details.unwrap_or_default() }
    }
}
