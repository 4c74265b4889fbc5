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
}

/// An alarm is listed until it has both cleared and been acknowledged.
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
    /// Why a device is offline, or a point cannot be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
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
        }
    }

    pub fn is_listed(&self) -> bool {
        self.active || !self.acknowledged
    }
}
