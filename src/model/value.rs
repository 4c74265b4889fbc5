//! Values as JSON, tables and sheets hold them.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use fieldhand_device::{Decimal, Value, parse_decimal};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

/// A number by its digits, so that 147.40 and a 64-bit counter stay exactly as they are.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Number(String);

/// The value of a point: a number, a bit, a text or an enum's name, or the flags that are set.
#[derive(Debug, Clone, Default, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "Value")]
pub enum PointValue {
    Number(Number),
    Bool(bool),
    Text(String),
    Flags(Vec<String>),
    #[default]
    Null,
}

impl Number {
    /// `None` unless `digits` are a JSON number.
    pub fn parse(digits: &str) -> Option<Self> {
        let json = serde_json::from_str::<&RawValue>(digits).ok()?;
        Self::from_json(json)
    }

    pub fn from_json(json: &RawValue) -> Option<Self> {
        let is_number = json.get().starts_with(|c: char| c == '-' || c.is_ascii_digit());
        is_number.then(|| Self(json.get().to_owned()))
    }

    /// `None` unless it is finite.
    pub fn from_f64(number: f64) -> Option<Self> {
        number.is_finite().then(|| Self(number.to_string()))
    }

    pub fn digits(&self) -> &str {
        &self.0
    }

    pub fn to_f64(&self) -> f64 {
        self.0.parse().unwrap_or(f64::NAN)
    }

    /// `None` if it is too large. What is too small for a decimal is 0.
    pub fn to_decimal(&self) -> Option<Decimal> {
        parse_decimal(&self.0).or_else(|| Decimal::try_from(self.to_f64()).ok())
    }

    /// Exact, unless it is beyond a decimal's range.
    pub fn compare(&self, other: Decimal) -> Ordering {
        match parse_decimal(&self.0) {
            Some(own) => own.cmp(&other),
            None => self.to_f64().total_cmp(&Self::from(other).to_f64()),
        }
    }
}

macro_rules! exact_numbers {
    ($($source:ty),*) => {$(
        impl From<$source> for Number {
            fn from(number: $source) -> Self {
                Self(number.to_string())
            }
        }
    )*};
}

exact_numbers!(Decimal, i128, u64, u8);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<&RawValue>(&self.0).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl JsonSchema for Number {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Number".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "number", "format": "decimal" })
    }
}

impl PointValue {
    /// `None` for JSON that is no value of a point.
    pub fn from_json(json: &RawValue) -> Option<Self> {
        let text = json.get();
        match text.as_bytes().first()? {
            b'"' => serde_json::from_str(text).ok().map(Self::Text),
            b'[' => serde_json::from_str(text).ok().map(Self::Flags),
            b't' | b'f' => Some(Self::Bool(text == "true")),
            b'n' => Some(Self::Null),
            _ => Number::from_json(json).map(Self::Number),
        }
    }

    pub fn is_null(&self) -> bool {
        *self == Self::Null
    }

    /// The text for a CSV file, in which only numbers may start like a formula.
    pub fn for_spreadsheet(&self) -> String {
        let text = self.to_string();
        let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
        if is_formula && !matches!(self, Self::Number(_)) { format!("'{text}") } else { text }
    }
}

/// As a user would type it. Null is empty, which flags with none set are not.
impl fmt::Display for PointValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Bool(on) => on.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Flags(names) if names.is_empty() => f.write_str("none"),
            Self::Flags(names) => f.write_str(&names.join(",")),
            Self::Null => Ok(()),
        }
    }
}

impl From<&Value> for PointValue {
    fn from(value: &Value) -> Self {
        match value {
            Value::Number(_) | Value::Float(_) | Value::Choice { name: None, .. } => {
                Self::Number(Number(value.to_string()))
            }
            Value::Bool(on) => Self::Bool(*on),
            Value::Flags { names, .. } => Self::Flags(names.clone()),
            _ => Self::Text(value.to_string()),
        }
    }
}

impl From<Option<&Value>> for PointValue {
    fn from(value: Option<&Value>) -> Self {
        value.map_or(Self::Null, Self::from)
    }
}

impl From<f64> for PointValue {
    fn from(number: f64) -> Self {
        Number::from_f64(number).map_or(Self::Null, Self::Number)
    }
}

#[test]
fn a_number_keeps_its_digits_through_json() {
    for json in ["147.40", "18446744073709551615", "-0.000", "1e-40", r#""a""#, r#"["a"]"#, "null"]
    {
        let value = PointValue::from_json(serde_json::from_str(json).unwrap()).unwrap();
        assert_eq!(serde_json::to_string(&value).unwrap(), json);
    }
}
