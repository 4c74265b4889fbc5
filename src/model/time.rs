//! Instants, as samples and events carry them.

use std::fmt;
use std::sync::LazyLock;

use jiff::Timestamp;
use regex_lite::{Captures, Regex};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

/// It is written in UTC to the millisecond, and always has the same length.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, JsonSchema)]
#[schemars(with = "String", inline, description = "", extend("format" = "date-time"))]
pub struct Time(pub Timestamp);

impl Time {
    pub fn now() -> Self {
        Self(Timestamp::now())
    }

    /// Since 1970.
    pub fn from_millis(millis: i64) -> Self {
        let nearest = if millis < 0 { Timestamp::MIN } else { Timestamp::MAX };
        Self(Timestamp::from_millisecond(millis).unwrap_or(nearest))
    }

    pub fn millis(self) -> i64 {
        self.0.as_millisecond()
    }

    /// `text` with each time in it as `clock` writes it.
    pub fn reword(text: &str, clock: impl Fn(Self) -> String) -> String {
        static TIME: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z").expect("it is tested")
        });
        let reworded = |found: &Captures| {
            found[0].parse().map_or_else(|_| found[0].to_owned(), |time| clock(Self(time)))
        };
        TIME.replace_all(text, reworded).into_owned()
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.0)
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
