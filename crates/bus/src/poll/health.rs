use std::time::{Duration, Instant};

use crate::Failure;

/// Something that is failing, and is tried again at ever longer intervals.
#[derive(Debug, Clone)]
pub(super) struct Outage {
    pub(super) failure: Failure,
    pub(super) next_try: Instant,
    interval: Duration,
}

/// The first interval and the longest.
pub(super) type BackOff = (Duration, Duration);

/// Each probe of a dead device costs the others a timeout. The longest interval bounds its return.
pub(super) const DEVICE: BackOff = (Duration::from_secs(3), Duration::from_secs(12));
pub(super) const LINK: BackOff = (Duration::from_millis(250), Duration::from_secs(4));

impl Outage {
    /// The outage after one more failure.
    pub(super) fn after(
        previous: Option<&Self>,
        failure: Failure,
        (first, longest): BackOff,
        now: Instant,
    ) -> Self {
        let interval = previous.map_or(first, |outage| (outage.interval * 2).min(longest));
        Self { failure, next_try: now + interval, interval }
    }
}
