//! Says what came in place of a reply, and what to try.

use fieldhand_wire::{Adu, FrameError, Length, Protocol, Scan, ascii, rtu};

use super::Attempt;
use super::recognise::{Start, adam_reply, expected_length, reply_to};
use crate::listener::{excerpt, no_reply_within, uncertain_exception};
use crate::{Failure, FailureKind, Medium, Question, Settings};

const NOISE_ADVICE: &str =
    "check the wiring, termination and shielding, and that no two devices share this id";

pub(super) fn diagnose(attempt: &Attempt, settings: &Settings) -> Failure {
    let Attempt { question, junk, .. } = attempt;
    if let Some(code) = attempt.uncertain_exception {
        return uncertain_exception(code);
    }
    let sound = |adu: &Adu| {
        question.mismatch(adu, &excerpt(&settings.frame(0, adu.id, &adu.pdu), settings.is_text()))
    };
    let own = || attempt.others.iter().find(|adu| question.is_from(adu.id)).map(sound);
    let damaged = || match settings.protocol {
        Protocol::Ascii => damaged_ascii(question, junk),
        Protocol::Adam => damaged_adam(junk, settings.checksum),
        _ => damaged_rtu(question, junk),
    };
    let foreign = || attempt.others.first().map(sound);
    own()
        .or_else(damaged)
        .or_else(foreign)
        .unwrap_or_else(|| nothing_like_a_reply(attempt, settings))
}

fn damaged_rtu(question: &Question, junk: &[u8]) -> Option<Failure> {
    let mut starts =
        (0..junk.len()).map(|start| &junk[start..]).filter(|bytes| question.is_from(bytes[0]));
    let whole = starts
        .clone()
        .find_map(|bytes| with_quirk(question, bytes).or_else(|| sound_but_odd(question, bytes)));
    let bad_crc = || {
        starts.clone().find_map(|bytes| {
            let Start::Damaged(length) = reply_to(question, bytes) else { return None };
            Some(bad_checksum(rtu::parse(&bytes[..length]).err()?, &bytes[..length], false))
        })
    };
    whole.or_else(bad_crc).or_else(|| from_id_0(question, junk)).or_else(|| {
        starts.find_map(|bytes| {
            let length = expected_length(question, bytes.get(1..).filter(|pdu| !pdu.is_empty())?)?;
            let of = if let Length::Exactly(length) = length {
                format!(" of {}", length + rtu::OVERHEAD)
            } else {
                String::new()
            };
            Some(cut_short(format!("{}{of} bytes came ({})", bytes.len(), excerpt(bytes, false))))
        })
    })
}

fn with_quirk(question: &Question, bytes: &[u8]) -> Option<Failure> {
    let mut tolerant = question.clone();
    (tolerant.quirks.swapped_crc, tolerant.quirks.two_byte_count) = (true, true);
    let Start::Frame(adu, length) = reply_to(&tolerant, bytes) else { return None };
    let shown = excerpt(&bytes[..length], false);
    if question.answer_in(&adu).is_none() {
        return Some(question.mismatch(&adu, &shown));
    }
    let message = format!(
        "the reply's CRC bytes are swapped ({shown}); if the device always does this, set the quirk swapped_crc"
    );
    Some(Failure::new(FailureKind::NeedsQuirk, message).mended_by("swapped_crc"))
}

/// A frame from id 0 is not looked for, since an unbiased line reads as zeros.
fn from_id_0(question: &Question, junk: &[u8]) -> Option<Failure> {
    let as_id_0 = Question { id: 0, ..question.clone() };
    (0..junk.len()).find_map(|start| {
        let Start::Frame(adu, length) = reply_to(&as_id_0, &junk[start..]) else { return None };
        Some(question.mismatch(&adu, &excerpt(&junk[start..][..length], false)))
    })
}

/// A frame with a right CRC, whose function or byte count hides its length.
fn sound_but_odd(question: &Question, bytes: &[u8]) -> Option<Failure> {
    // A reply that lacks a last CRC byte of zero also passes the CRC.
    let is_short = matches!(reply_to(question, bytes), Start::Awaited);
    let adu = rtu::parse(bytes).ok().filter(|_| !is_short)?;
    Some(question.mismatch(&adu, &excerpt(bytes, false)))
}

fn damaged_ascii(question: &Question, junk: &[u8]) -> Option<Failure> {
    let id = format!("{:02X}", question.id);
    let is_own = |line: &&[u8]| {
        matches!(line[0], b':' | b'>')
            && line.get(1..3).is_some_and(|digits| digits.eq_ignore_ascii_case(id.as_bytes()))
    };
    let line = (0..junk.len()).rev().map(|start| &junk[start..]).find(is_own)?;
    let shown = excerpt(line, true);
    Some(match ascii::scan(line) {
        Scan::Invalid(error @ FrameError::Lrc { .. }) => bad_checksum(error, line, true),
        Scan::Invalid(error) => Failure::new(
            FailureKind::BadChecksum,
            format!("the reply is damaged: {error} ({shown}); {NOISE_ADVICE}"),
        ),
        _ => cut_short(format!("its line has no end ({shown})")),
    })
}

fn damaged_adam(junk: &[u8], has_checksum: bool) -> Option<Failure> {
    let line = &junk[junk.iter().rposition(|byte| b">!?".contains(byte))?..];
    match adam_reply(line, has_checksum) {
        Scan::Invalid(error @ FrameError::Sum { .. }) => Some(bad_checksum(error, line, true)),
        Scan::Incomplete if line.len() > 2 => {
            Some(cut_short(format!("its line has no end ({})", excerpt(line, true))))
        }
        _ => None,
    }
}

fn bad_checksum(error: FrameError, frame: &[u8], is_text: bool) -> Failure {
    let message = format!("bad checksum: {error} ({}); {NOISE_ADVICE}", excerpt(frame, is_text));
    Failure::new(FailureKind::BadChecksum, message)
}

fn cut_short(detail: String) -> Failure {
    let message = format!(
        "the reply was cut short: {detail}; check the wiring and the device's power, or try a longer --timeout"
    );
    Failure::new(FailureKind::CutShort, message)
}

fn nothing_like_a_reply(attempt: &Attempt, settings: &Settings) -> Failure {
    let (junk, line, id) = (&attempt.junk, settings.line, attempt.question.id);
    let waited = no_reply_within(settings.timeout);
    let is_idle_noise = junk.len() <= 4 && junk.iter().all(|byte| matches!(byte, 0x00 | 0xFF));
    if !is_idle_noise {
        let speaks_ascii =
            (0..junk.len()).any(|start| matches!(ascii::scan(&junk[start..]), Scan::Frame(..)));
        let advice = match (speaks_ascii, rtu::parse(junk).is_ok() && settings.is_text()) {
            (true, _) => "that is Modbus ASCII; try --protocol ascii".to_owned(),
            (_, true) => "that is Modbus RTU; try --protocol rtu".to_owned(),
            _ => format!(
                "this suggests another baud rate or parity than {line}, or A and B swapped; try --baud and --parity"
            ),
        };
        let message = format!(
            "{} bytes of garbage came in place of a reply ({}); {advice}",
            junk.len(),
            excerpt(junk, false)
        );
        return Failure::new(FailureKind::Garbage, message);
    }
    let stray = match junk.len() {
        0 => String::new(),
        _ => format!(
            ", only stray bytes ({}), which suggest a line without bias resistors or another baud rate",
            excerpt(junk, false)
        ),
    };
    let place = if settings.medium == Medium::SerialOverTcp {
        "the serial server's line settings".to_owned()
    } else {
        format!("the baud rate and parity ({line})")
    };
    let checksum = if settings.is_adam() { "whether it needs --checksum, " } else { "" };
    let advice = format!(
        "check the id ({id}), {place}, {checksum}the A and B wires, and the device's power"
    );
    match attempt.copies > 0 {
        true => Failure::new(
            FailureKind::EchoOnly,
            format!("echo, but {waited}{stray}; the adapter works, so {advice}"),
        ),
        false => Failure::new(FailureKind::Silence, format!("{waited}{stray}; {advice}")),
    }
}
