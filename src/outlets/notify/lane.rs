//! When one recipient may next be sent a message.

use std::time::{Duration, Instant};

use super::error::{DeliveryError, Outlook};
use crate::outlets::back_off;
use crate::site::notify::Kind;

/// Slack, and a chat of Telegram, take one message a second.
const SPACING: Duration = Duration::from_millis(1100);
/// So many messages may go at that spacing, before the period of the service applies.
const BURST: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_mins(1);
const FIRST_REST: Duration = Duration::from_mins(1);
const LONGEST_REST: Duration = Duration::from_mins(15);

pub struct Lane {
    pub recipient: String,
    pub failure: Option<DeliveryError>,
    /// How many have failed in a row.
    failures: usize,
    /// After any message.
    spacing_until: Instant,
    /// After a failure.
    pause_until: Instant,
    /// After a refusal. Unlike a pause, it ends when there is news.
    rest_until: Instant,
    /// When the messages so far would all have gone, at one in each period.
    booked_until: Instant,
}

/// With the burst, this makes at most 15 messages in a minute, or for Teams 25 in five.
fn period(kind: Kind) -> Duration {
    Duration::from_secs(if kind == Kind::Teams { 15 } else { 6 })
}

impl Lane {
    pub fn new(recipient: String, now: Instant) -> Self {
        Self {
            recipient,
            failure: None,
            failures: 0,
            spacing_until: now,
            pause_until: now,
            rest_until: now,
            booked_until: now,
        }
    }

    /// When the service's rate allows a message.
    fn next_slot(&self, kind: Kind, now: Instant) -> Instant {
        let ahead = self.booked_until.saturating_duration_since(now);
        self.spacing_until.max(now + ahead.saturating_sub(period(kind) * (BURST - 1)))
    }

    pub fn next_try(&self, kind: Kind, now: Instant) -> Instant {
        match kind {
            Kind::Webhook => self.pause_until,
            _ => self.next_slot(kind, now).max(self.pause_until).max(self.rest_until),
        }
    }

    /// Somebody who presses Test waits only for what the service asks.
    pub fn next_test(&self, kind: Kind, now: Instant) -> Instant {
        let outlook = self.failure.as_ref().map(|error| error.outlook);
        match outlook {
            Some(Outlook::Wait(_)) => self.next_slot(kind, now).max(self.pause_until),
            _ => self.next_slot(kind, now),
        }
    }

    /// Counts a message that goes at `time` towards the rate.
    pub fn book(&mut self, kind: Kind, time: Instant) {
        self.booked_until = self.booked_until.max(time) + period(kind);
        self.spacing_until = self.spacing_until.max(time + SPACING);
    }

    pub fn wake(&mut self, now: Instant) {
        self.rest_until = now;
    }

    /// For a new destination, of which nothing is known yet. It may be the same service, so the rate stays.
    pub fn start_afresh(&mut self, now: Instant) {
        (self.failure, self.failures) = (None, 0);
        (self.pause_until, self.rest_until) = (now, now);
    }

    pub fn take(&mut self, result: Result<(), DeliveryError>, now: Instant) {
        self.spacing_until = self.spacing_until.max(now + SPACING);
        let step = |first, longest| back_off(first, longest).nth(self.failures.min(16));
        let pause = step(FIRST_PAUSE, LONGEST_PAUSE).unwrap_or(LONGEST_PAUSE);
        let rest = step(FIRST_REST, LONGEST_REST).unwrap_or(LONGEST_REST);
        let (pause, rest) = match result.as_ref().map_err(|error| error.outlook) {
            Ok(()) => (Duration::ZERO, Duration::ZERO),
            Err(Outlook::Passing) => (pause, Duration::ZERO),
            Err(Outlook::Wait(wait)) => (pause.max(wait), Duration::ZERO),
            Err(Outlook::Lasting) => (pause, rest),
            Err(Outlook::Hopeless) => (Duration::ZERO, rest),
        };
        (self.pause_until, self.rest_until) = (now + pause, now + rest);
        self.failures = if result.is_ok() { 0 } else { self.failures + 1 };
        self.failure = result.err();
    }
}
