//! What a batch is judged by. These types are stored with each batch, so a new field needs a default.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A process as it was when a batch started. Temperatures are in °C.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Criteria {
    /// The points that are judged.
    pub probes: Vec<Watched>,
    /// Those that are only shown.
    pub also: Vec<Watched>,
    pub lethality: Option<Lethality>,
    pub hold: Option<Hold>,
    pub max_gap_ms: i64,
    /// The conditions, as they were written.
    pub start: Option<String>,
    pub stop: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Watched {
    pub point: String,
    pub label: Option<String>,
    /// Its alarm limits, in its own unit.
    pub limits: Vec<f64>,
    /// The point in which the instrument gives its own F0 for it.
    pub own_f0: Option<String>,
    /// Its values without a unit were recorded before it had a scale, so they are no temperatures.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub was_raw: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Lethality {
    /// Such as F0. Own constants have none.
    pub preset: Option<String>,
    pub reference: f64,
    pub z: f64,
    pub cutoff: f64,
    pub unit: TimeUnit,
    /// What the coldest probe must reach.
    pub min: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schemars(inline)]
pub enum TimeUnit {
    Min,
    S,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Hold {
    /// Both ends are within it.
    pub band: [f64; 2],
    pub time_ms: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema, strum::Display)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    #[strum(to_string = "pass")]
    Pass,
    #[strum(to_string = "fail")]
    Fail,
    #[strum(to_string = "cannot be judged")]
    CannotBeJudged,
}

impl Watched {
    pub fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.point)
    }
}

impl Criteria {
    /// The probes, the other points, and the instruments' own F0.
    pub fn points(&self) -> Vec<&str> {
        let shown = self.probes.iter().chain(&self.also).map(|one| &*one.point);
        let own = self.probes.iter().filter_map(|one| one.own_f0.as_deref());
        indexmap::IndexSet::<&str>::from_iter(shown.chain(own)).into_iter().collect()
    }
}

impl TimeUnit {
    pub fn millis(self) -> f64 {
        match self {
            Self::Min => 60_000.0,
            Self::S => 1000.0,
        }
    }
}
