//! When to offer again what the broker has refused.
//!
//! Mosquitto 2.0.11 hangs up after each refusal. So this outlasts connections, and the pauses grow.

use std::time::{Duration, Instant};

pub const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_mins(2);

#[derive(Clone, Copy)]
pub struct Retry {
    pub at: Instant,
    pause: Duration,
}

impl Retry {
    /// The one that follows a refusal of the `last` try.
    pub fn after(last: Option<Self>) -> Self {
        let pause = last.map_or(FIRST_PAUSE, |last| (last.pause * 2).min(LONGEST_PAUSE));
        Self { at: Instant::now() + pause, pause }
    }
}
