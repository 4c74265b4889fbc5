//! A sample: the one shape that the command line, the store, the API and the outlets share.

use std::sync::Arc;

use fieldhand_device::{Form, Value};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Cause, Number, PointValue, Time};

/// One reading of one point.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Sample {
    pub time: Time,
    /// The device's id.
    pub id: u8,
    /// `DEVICE/POINT` where there is a site.
    pub point: Arc<str>,
    /// Null unless the quality is good.
    pub value: PointValue,
    /// The number in the register, for an enum or flags.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raw: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<Arc<str>>,
    pub quality: Quality,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Cause>,
    #[serde(skip)]
    pub kind: ValueKind,
    /// On which side of its channel's valid range the value lay, if that is why it is missing.
    #[serde(skip)]
    pub beyond: Option<Side>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Below,
    Above,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Quality {
    Good,
    /// The device says that it has no value, as for a broken sensor.
    Missing,
    /// The read failed, or the value is in doubt.
    Error,
}

/// What a point's values are, even while it has none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ValueKind {
    Number,
    /// A bit, an enum or flags: a number whose mean means nothing.
    Code,
    Text,
}

impl Quality {
    pub fn of<T, E>(value: &Result<Option<T>, E>) -> Self {
        match value {
            Ok(Some(_)) => Self::Good,
            Ok(None) => Self::Missing,
            Err(_) => Self::Error,
        }
    }
}

impl Sample {
    /// What the master has `read` from the device `id`, under the name `point`.
    pub fn new(id: u8, point: Arc<str>, read: &fieldhand_bus::Sample) -> Self {
        let value = read.value.as_ref().ok().and_then(Option::as_ref);
        Self {
            time: Time(read.time),
            id,
            point,
            value: value.into(),
            raw: value.and_then(Value::raw).map(Number::from),
            unit: read.unit.as_deref().map(Arc::from),
            quality: Quality::of(&read.value),
            error: read.value.as_ref().err().map(Cause::from),
            kind: match read.point.form() {
                Form::Number => ValueKind::Number,
                Form::Bool | Form::Choice | Form::Flags => ValueKind::Code,
                _ => ValueKind::Text,
            },
            beyond: None,
        }
    }

    /// Takes the value away: it is missing, or with an `error` it is in doubt.
    pub fn void(&mut self, error: Option<Cause>) {
        self.value = PointValue::Null;
        self.raw = None;
        self.quality = if error.is_some() { Quality::Error } else { Quality::Missing };
        self.error = error;
    }

    /// The value of a number, or the number of a bit, an enum or flags.
    pub fn number(&self) -> Option<Number> {
        match &self.value {
            PointValue::Number(number) => Some(number.clone()),
            PointValue::Bool(on) => Some(u8::from(*on).into()),
            _ => self.raw.clone(),
        }
    }
}
