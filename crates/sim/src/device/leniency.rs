//! What a real unit may do otherwise than its simulator, where its manual is silent.

use std::time::{Duration, Instant};

use fieldhand_device::{Memory, Refusal, duration};
use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{Pdu, Request};

use super::Device;
use crate::model::{parse_switch, switch};

pub(super) const CONTROLS: [&str; 6] = [
    "reads_alike",
    "unlisted_zeros",
    "silent_refusals",
    "busy_after_write",
    "stale_after_write",
    "keeps_longer_text",
];

#[derive(Debug, Default)]
pub(super) struct Leniency {
    /// Functions 3 and 4 read the same registers.
    pub(super) reads_alike: bool,
    pub(super) has_unlisted_zeros: bool,
    /// A short text leaves the end of a longer one in place.
    pub(super) keeps_longer_text: bool,
    has_silent_refusals: bool,
    busy_after_write: Duration,
    stale_after_write: Duration,
    last_write: Option<Instant>,
    /// The registers as they were before the writes that do not show yet.
    pub(super) stale: Option<Memory>,
}

impl Leniency {
    pub(super) fn positions(&self) -> [(String, String); 6] {
        let time =
            |name: &str, time: Duration| (name.to_owned(), format!("{}ms", time.as_millis()));
        [
            switch("reads_alike", self.reads_alike),
            switch("unlisted_zeros", self.has_unlisted_zeros),
            switch("silent_refusals", self.has_silent_refusals),
            switch("keeps_longer_text", self.keeps_longer_text),
            time("busy_after_write", self.busy_after_write),
            time("stale_after_write", self.stale_after_write),
        ]
    }

    pub(super) fn control(&mut self, name: &str, text: &str) -> Option<Result<(), String>> {
        let switch = |target: &mut bool| parse_switch(text).map(|is_on| *target = is_on);
        let time = |target: &mut Duration| duration::parse(text).map(|time| *target = time);
        Some(match name {
            "reads_alike" => switch(&mut self.reads_alike),
            "unlisted_zeros" => switch(&mut self.has_unlisted_zeros),
            "silent_refusals" => switch(&mut self.has_silent_refusals),
            "busy_after_write" => time(&mut self.busy_after_write),
            "stale_after_write" => time(&mut self.stale_after_write),
            "keeps_longer_text" => switch(&mut self.keeps_longer_text),
            _ => return None,
        })
    }
}

impl Device {
    /// As [`answer`](Self::answer), for a request that comes over a line at `now`.
    pub(crate) fn hear(&mut self, request: &Pdu, now: Instant) -> Option<Pdu> {
        let since_write = self.leniency.last_write.map_or(Duration::MAX, |at| now - at);
        let settle = self.leniency.stale_after_write.max(self.profile().writes().settle);
        if since_write >= settle {
            self.leniency.stale = None;
        }
        let is_write = !Request::parse(request).is_ok_and(|request| request.only_reads());
        let before = (is_write && !settle.is_zero()).then(|| self.board.registers.memory.clone());
        let reply = match since_write < self.leniency.busy_after_write {
            true => self.refusal(request, Refusal::Busy),
            false => self.answer(request),
        };
        let is_refused = reply.function() & EXCEPTION_BIT != 0;
        if is_write && !is_refused {
            self.leniency.last_write = Some(now);
            self.leniency.stale = self.leniency.stale.take().or(before);
        }
        (!(is_refused && self.leniency.has_silent_refusals)).then_some(reply)
    }
}
