//! A JSON object of points and values, as the `POINT=VALUE` texts that a user would type.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::model::PointValue;

const MAX_PAIRS: usize = 10_000;

/// In the order given, and with a number's very digits.
#[derive(JsonSchema)]
#[schemars(rename = "Values", description = "By point; an enum by name, flags as an array")]
pub struct JsonPairs(#[schemars(with = "BTreeMap<String, PointValue>")] pub Vec<String>);

fn typed(json: &str) -> Option<String> {
    match json.as_bytes().first()? {
        b'"' => serde_json::from_str(json).ok(),
        b'[' => serde_json::from_str::<Vec<String>>(json)
            .ok()
            .map(|flags| if flags.is_empty() { "none".to_owned() } else { flags.join(",") }),
        b'{' | b'n' => None,
        _ => Some(json.to_owned()),
    }
}

impl<'de> Visitor<'de> for JsonPairs {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"an object such as {"ch0.filter": 8}"#)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry::<String, Box<RawValue>>()? {
            let text = typed(value.get()).filter(|_| !name.contains('='));
            let text = text.ok_or_else(|| {
                A::Error::custom(format!(
                    "`{name}` needs a number, a text, true, false or a list of flags"
                ))
            })?;
            self.0.push(format!("{name}={text}"));
        }
        match (1..=MAX_PAIRS).contains(&self.0.len()) {
            true => Ok(self),
            false => Err(A::Error::custom(format!("it takes 1 to {MAX_PAIRS} points"))),
        }
    }
}

impl<'de> Deserialize<'de> for JsonPairs {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}
