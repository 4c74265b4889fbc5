//! Tells two devices at one id from noise and from a wrong baud rate.
//!
//! One of the two starts first. If the other joins in, what comes starts as the reply should, is
//! garbled from there on, and runs on past the reply's end. A wrong baud rate garbles the first byte
//! too, and noise does not strike the same way each time. If the other waits, two replies come.

use std::collections::BTreeMap;

use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{Adu, Pdu, Protocol, rtu};

use super::Attempt;
use crate::listener::excerpt;
use crate::{Failure, FailureKind, Question, Settings};

/// So many replies in a row that are garbled to the same length are no accident.
const REPEATS: u8 = 3;
/// A second reply adds this to an id's score, and each answer takes one off.
const PER_DOUBLE: u8 = 2;
const MAX_SCORE: u8 = 5;

/// What garbled bytes show.
enum Overlap {
    Evident,
    /// Noise could do this too. It has so many bytes.
    Possible(usize),
}

#[derive(Default)]
pub(super) struct Clashes {
    /// By id: the length of its last garbled reply, and how many in a row had it.
    garbled: BTreeMap<u8, (usize, u8)>,
    /// By id: its last read and the answer, and its score for second replies.
    answered: BTreeMap<u8, (Question, Pdu, u8)>,
}

impl Clashes {
    /// `failure`, or the clash that explains it.
    pub(super) fn explain(
        &mut self,
        failure: Failure,
        attempt: &Attempt,
        settings: &Settings,
    ) -> Failure {
        use FailureKind::*;
        let id = attempt.question.id;
        let before = self.garbled.remove(&id);
        let is_garbled = matches!(failure.kind(), Garbage | BadChecksum | CutShort);
        let count = match is_garbled.then(|| overlap(attempt, settings)).flatten() {
            None => return failure,
            Some(Overlap::Evident) => REPEATS,
            Some(Overlap::Possible(length)) => {
                let goes_on = |(last, count): &(usize, u8)| *last == length || *count == REPEATS;
                before.filter(goes_on).map_or(1, |(_, count)| REPEATS.min(count + 1))
            }
        };
        self.garbled.insert(id, (attempt.junk.len(), count));
        if count < REPEATS {
            return failure;
        }
        let message = format!(
            "two devices seem to have id {id}: their replies overlap ({}); connect one at a time, and give each its own id",
            excerpt(&attempt.junk, settings.is_text())
        );
        Failure::new(IdClash, message)
    }

    /// Takes note of an answer, and refuses it while it could be either device's.
    pub(super) fn accept(&mut self, question: &Question, answer: Pdu) -> Result<Pdu, Failure> {
        let id = question.id;
        self.garbled.remove(&id);
        if !question.is_read() || question.adam.is_some() || question.quirks.any_reply_id {
            return Ok(answer);
        }
        let score = self.answered.get(&id).map_or(0, |(.., score)| *score);
        self.answered.insert(id, (question.clone(), answer.clone(), score.saturating_sub(1)));
        if score <= PER_DOUBLE {
            return Ok(answer);
        }
        let message = format!(
            "two devices seem to have id {id}: requests get two different replies; connect one at a time, and give each its own id"
        );
        Err(Failure::new(FailureKind::IdClash, message))
    }

    /// Takes note of a frame that no request has called for. A mere copy of an answer does no harm.
    pub(super) fn overhear(&mut self, adu: &Adu) {
        if let Some((question, answer, score)) = self.answered.get_mut(&adu.id)
            && question.answer_in(adu).is_some_and(|second| second != *answer)
        {
            *score = MAX_SCORE.min(*score + PER_DOUBLE);
        }
    }
}

fn overlap(attempt: &Attempt, settings: &Settings) -> Option<Overlap> {
    let Attempt { question, junk, frame: request, .. } = attempt;
    let is_ascii = match settings.protocol {
        Protocol::Rtu => false,
        Protocol::Ascii => true,
        // ADAM's replies have no fixed length, and most do not name their sender.
        _ => return None,
    };
    let frame_length = |pdu: usize| if is_ascii { 2 * pdu + 7 } else { pdu + rtu::OVERHEAD };
    let length = frame_length(question.shape.length().filter(|_| !question.is_unsized())?);
    let head_of = |function| {
        let frame = settings.frame(0, question.id, &Pdu::from_slice(&[function, 0]).ok()?);
        Some(frame.get(..if is_ascii { 5 } else { 2 })?.to_vec())
    };
    let function = question.pdu.function();
    let heads = [head_of(function)?, head_of(function | EXCEPTION_BIT)?];
    let is_idle = |byte: &u8| matches!(byte, 0x00 | 0xFF) && *byte != heads[0][0];
    let bytes = &junk[junk.iter().position(|byte| !is_idle(byte))?..];
    let has_head = |bytes: &[u8]| heads.iter().any(|head| bytes.starts_with(head));
    // Noise ahead of a reply leaves that reply's own head whole.
    let is_behind_noise = (1..bytes.len())
        .any(|start| bytes[start..].starts_with(&heads[0]) && bytes.len() - start + 3 >= length);
    let is_damaged_echo = bytes.len() == request.len()
        && bytes.iter().zip(request.iter()).filter(|(a, b)| a != b).count() <= 2;
    let is_one_reply = |frame: &[u8]| match is_ascii {
        true => frame.ends_with(b"\r\n"),
        false => is_one_bit_off(frame, &heads[0]),
    };
    if bytes[0] != heads[0][0]
        || !(frame_length(2) + 1..=2 * length).contains(&bytes.len())
        || bytes.iter().all(|byte| is_one_pulse(*byte))
        || is_behind_noise
        || is_damaged_echo
        || bytes.get(..length).is_some_and(is_one_reply)
    {
        return None;
    }
    let runs_on = bytes.len() > length;
    let has_tail = runs_on && !bytes[length..].iter().all(is_idle);
    match has_head(bytes) {
        // A colon starts every ASCII frame, so it does not name the sender.
        false if runs_on && !is_ascii => Some(Overlap::Evident),
        false => Some(Overlap::Possible(junk.len())),
        true => has_tail.then_some(Overlap::Possible(junk.len())),
    }
}

/// A UART makes such a byte of a slower sender's bits, or of a glitch.
fn is_one_pulse(byte: u8) -> bool {
    byte.leading_ones() + byte.trailing_zeros() == 8
}

/// Whether `frame` is a sound one that starts with `head`, but for a single flipped bit.
fn is_one_bit_off(frame: &[u8], head: &[u8]) -> bool {
    let mut mended = frame.to_vec();
    (0..8 * frame.len()).any(|bit| {
        mended[bit / 8] ^= 1 << (bit % 8);
        let is_sound = mended.starts_with(head) && rtu::parse(&mended).is_ok();
        mended[bit / 8] = frame[bit / 8];
        is_sound
    })
}
