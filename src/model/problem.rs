//! What keeps data from being read, stored or sent.

use schemars::JsonSchema;
use serde::Serialize;

use super::Cause;

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct Problem {
    pub part: Part,
    /// Empty for the store, its upkeep, the page and the clock.
    pub name: String,
    pub error: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Store,
    Bus,
    Publisher,
    Device,
    /// Roll-ups, retention, the archive and the room on the disk.
    Upkeep,
    Page,
    Gateway,
    Clock,
    /// The site file cannot be adopted, and the site runs as it was.
    SiteFile,
    Notifier,
    /// It cannot be sealed, or has lost its process. The name is its number.
    Batch,
    /// A scheduled one.
    Report,
}

impl Problem {
    pub fn new(part: Part, name: &str, error: Cause) -> Self {
        Self { part, name: name.to_owned(), error }
    }
}
