//! An alarm's state.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Cause, Number, Time};

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
    strum::Display,
    strum::EnumString,
    strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Level {
    LowLow,
    Low,
    High,
    HighHigh,
    Missing,
    Offline,
    /// An instrument's own alarm that is not one of the limits.
    Fault,
}

impl Level {
    pub const LIMITS: [Self; 4] = [Self::LowLow, Self::Low, Self::High, Self::HighHigh];
}

/// An alarm is listed until it has both cleared and been acknowledged, and while it is shelved.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Alarm {
    /// A point, or a device that is offline.
    pub subject: String,
    pub level: Level,
    pub active: bool,
    pub acknowledged: bool,
    pub since: Time,
    /// The value at the last change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Why a device is offline, or a point cannot be read. For a fault, the flags that are set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// What the site calls the point, if it has given it a label.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The instrument itself has raised it. The subject is then the point that holds its flags.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub own: bool,
    /// The measurement that an instrument's own alarm is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub about: Option<String>,
    /// Until then it makes no sound, and nobody is notified of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shelved_until: Option<Time>,
    /// Of whoever has acknowledged or shelved it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

impl Alarm {
    /// One that has just been raised.
    pub fn new(subject: &str, level: Level, since: Time) -> Self {
        Self {
            subject: subject.to_owned(),
            level,
            active: true,
            acknowledged: false,
            since,
            value: None,
            limit: None,
            unit: None,
            cause: None,
            label: None,
            own: false,
            about: None,
            shelved_until: None,
            comment: None,
        }
    }

    pub fn is_listed(&self) -> bool {
        self.active || !self.acknowledged || self.shelved_until.is_some()
    }

    /// The point or the device that people know it by.
    pub fn concerns(&self) -> &str {
        self.about.as_ref().unwrap_or(&self.subject)
    }
}
