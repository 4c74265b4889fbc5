//! The routes, each beside the types that it takes and gives.

pub mod alarms;
pub mod backup;
pub mod batches;
pub mod buses;
pub mod clock;
pub mod devices;
mod download;
pub mod events;
pub mod export;
pub mod history;
pub mod import;
mod json_pairs;
pub mod metrics;
pub mod modules;
pub mod notify;
mod offers;
pub mod points;
pub mod processes;
pub mod registers;
pub mod reports;
pub mod scan;
pub mod session;
pub mod settings;
pub mod setup;
pub mod site;
pub mod status;
pub mod stream;
pub mod values;
pub mod versions;
pub mod writes;

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Serialize, Serializer};

/// A whole one is written as `1` and not `1.0`, since a client may take it for an integer.
#[derive(JsonSchema)]
#[schemars(inline, description = "")]
struct Figure(f64);

impl Serialize for Figure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as i64;
        if whole as f64 == self.0 {
            whole.serialize(serializer)
        } else {
            self.0.serialize(serializer)
        }
    }
}

fn seconds(duration: Duration) -> Figure {
    Figure(duration.as_micros() as f64 / 1e6)
}
