use std::time::{Duration, Instant};

use fieldhand_wire::{Frame, Hex, Pdu};

use crate::{Failure, FailureKind, Question, Settings};

/// Decides which of the bytes from a link answer the request. It does no I/O and reads no clock.
pub(crate) trait Listener {
    /// `frame`, which asks `question`, has just been sent.
    fn begin(&mut self, question: &Question, frame: &Frame, settings: &Settings, now: Instant);

    /// Takes the bytes that have come, which may be none, and judges all so far.
    fn hear(&mut self, bytes: &[u8], settings: &Settings, now: Instant) -> Verdict;

    /// The link has closed, so half-received frames will never end.
    fn reset(&mut self);

    /// What has been passed over since the last call.
    fn take_tally(&mut self) -> Tally;
}

#[allow(
    clippy::large_enum_variant,
    reason = "it lives for one call, and boxing would cost each exchange"
)]
pub(crate) enum Verdict {
    /// Judge again when bytes come, or at this time.
    Wait(Instant),
    Answer(Pdu),
    Failed(Failure),
    /// Failed, and the stream is out of step for good.
    Broken(Failure),
    /// No request is out.
    Idle,
}

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) stray_bytes: u64,
    /// The id of each late reply.
    pub(crate) late: Vec<u8>,
    /// The id of each sound frame that no request is known to have called for.
    pub(crate) unasked: Vec<u8>,
}

/// A frame as people read it: hex, or for a text protocol its characters.
pub fn show_frame(bytes: &[u8], is_text: bool) -> String {
    match is_text {
        true => bytes
            .strip_suffix(b"\r\n")
            .or(bytes.strip_suffix(b"\r"))
            .unwrap_or(bytes)
            .escape_ascii()
            .to_string(),
        false => Hex(bytes).to_string(),
    }
}

/// As [`show_frame`], short enough for a message.
pub(crate) fn excerpt(bytes: &[u8], is_text: bool) -> String {
    match bytes.split_at_checked(48) {
        Some((start, [_, ..])) => {
            format!("{} … {} bytes in all", show_frame(start, is_text), bytes.len())
        }
        _ => show_frame(bytes, is_text),
    }
}

pub(crate) fn no_reply_within(timeout: Duration) -> String {
    format!("no reply within {}", fieldhand_device::duration::format(timeout))
}

pub(crate) fn uncertain_exception(code: u8) -> Failure {
    let message = format!(
        "exception {code} came, but may be a late answer to an earlier request; try a longer --timeout"
    );
    Failure::new(FailureKind::Uncertain, message)
}
