//! What a message on a `set` topic asks for.

use std::time::Duration;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::outlets::Unsent;

const LONGEST: usize = 1_000;

#[derive(Debug, PartialEq)]
pub struct Payload {
    /// As a user would type it.
    pub value: String,
    /// By the sender's own word and clock, either way.
    pub age: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Object<'a> {
    #[serde(borrow)]
    value: &'a RawValue,
    time: Option<String>,
}

/// A number keeps its digits.
fn typed(json: &str) -> Option<String> {
    match json.chars().next()? {
        '"' => serde_json::from_str(json).ok(),
        '[' => serde_json::from_str::<Vec<String>>(json)
            .ok()
            .map(|flags| if flags.is_empty() { "none".to_owned() } else { flags.join(",") }),
        '{' | 'n' => None,
        _ => Some(json.to_owned()),
    }
}

impl Payload {
    pub fn parse(bytes: &[u8], now: Timestamp) -> Result<Self, Unsent> {
        let unreadable = || {
            Unsent::refused(
                "this message cannot be read; send the value alone, or JSON with `value` and perhaps `time`",
            )
        };
        let text = str::from_utf8(bytes).ok().filter(|text| text.len() <= LONGEST);
        let text = text.ok_or_else(unreadable)?.trim_start_matches('\u{FEFF}').trim();
        if !text.starts_with('{') {
            let value = if text.starts_with(['"', '[']) { typed(text) } else { Some(text.into()) };
            return Ok(Self { value: value.ok_or_else(unreadable)?, age: Duration::ZERO });
        }
        let Object { value, time } = serde_json::from_str(text).map_err(|_| unreadable())?;
        let time = time
            .map_or(Ok(now), |time| time.parse())
            .map_err(|_| Unsent::refused("`time` needs a zone, as in 2025-05-15T23:00:00Z"))?;
        let age = now.duration_since(time).unsigned_abs();
        Ok(Self { value: typed(value.get()).ok_or_else(unreadable)?, age })
    }
}

#[test]
fn a_value_comes_alone_or_in_json() {
    let now = "2025-05-15T23:00:09Z".parse().unwrap();
    let parsed = |text: &str| {
        Payload::parse(text.as_bytes(), now).ok().map(|one| (one.value, one.age.as_secs()))
    };
    for (text, value, age) in [
        ("\u{FEFF}ON\r\n", "ON", 0),
        ("none", "none", 0),
        (r#""pt100""#, "pt100", 0),
        (r#"{"value": 18446744073709551615.10}"#, "18446744073709551615.10", 0),
        (r#"{"value": ["a", "b"]}"#, "a,b", 0),
        (r#"{"value": true, "time": "2025-05-16T07:00:00+08:00"}"#, "true", 9),
        (r#"{"value": "x", "time": "2025-05-15T23:01:09Z"}"#, "x", 60),
    ] {
        assert_eq!(parsed(text), Some((value.to_owned(), age)), "{text}");
    }
    let no_zone = r#"{"value": 1, "time": "2025-05-15T23:00:00"}"#;
    let long = "1".repeat(LONGEST + 1);
    for text in [r#"{"value": null}"#, r#"{"value": 1, "unit": "K"}"#, "{", "[1]", no_zone, &long] {
        assert_eq!(parsed(text), None, "{text}");
    }
}
