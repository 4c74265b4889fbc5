//! Finds the replies to reads that are in flight together.
//!
//! A server that keeps one header, or one request, puts a sound reply under the wrong transaction id.
//! No single reply shows that. But then another id is left without a reply, or gets two. So the
//! replies count only if each request got exactly one.

use std::time::Instant;

use fieldhand_wire::{Adu, Pdu, Scan};

use super::pipeline::Trouble;
use crate::Question;
use crate::question::{gateway_exception, is_exception};
use crate::tcp::scan;

const SERVER_BUSY: u8 = 6;
/// Transaction ids lie this far apart, so that one which is off by a little is nobody's.
const STRIDE: u16 = 4;

pub(super) struct Batch<'a> {
    questions: &'a [Question],
    first_transaction: u16,
    /// For each question, with the time at which it came.
    pub(super) replies: Vec<Option<(Pdu, Instant)>>,
    /// What has come of the next frame.
    pub(super) bytes: Vec<u8>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(questions: &'a [Question], first_transaction: u16) -> Self {
        Self {
            questions,
            first_transaction,
            replies: vec![None; questions.len()],
            bytes: Vec::new(),
        }
    }

    /// Each question with its transaction id.
    pub(super) fn requests(&self) -> impl Iterator<Item = (&Question, u16)> {
        let transactions = (0..).map(|place| self.first_transaction.wrapping_add(place * STRIDE));
        self.questions.iter().zip(transactions)
    }

    pub(super) fn is_answered(&self) -> bool {
        self.replies.iter().all(Option::is_some)
    }

    pub(super) fn hear(
        &mut self,
        bytes: &[u8],
        is_datagram: bool,
        now: Instant,
    ) -> Result<(), Trouble> {
        self.bytes.extend_from_slice(bytes);
        while !self.bytes.is_empty() {
            match scan(&self.bytes) {
                Scan::Frame(adu, length) => {
                    self.bytes.drain(..length);
                    self.take(&adu, now)?;
                }
                Scan::Incomplete if !is_datagram && !self.is_answered() => break,
                _ => return Err(Trouble::Stray),
            }
        }
        Ok(())
    }

    fn take(&mut self, adu: &Adu, now: Instant) -> Result<(), Trouble> {
        let distance = adu.transaction.wrapping_sub(self.first_transaction);
        let place = usize::from(distance / STRIDE);
        let reply = self.replies.get_mut(place);
        let reply = reply.filter(|reply| reply.is_none() && distance.is_multiple_of(STRIDE));
        let reply = reply.ok_or(Trouble::Stray)?;
        let pdu = self.questions[place].answer_in(adu).ok_or(Trouble::Stray)?;
        if gateway_exception(&pdu).is_some() {
            return Err(Trouble::Silence);
        }
        if is_exception(&pdu) && pdu.get(1) == Some(&SERVER_BUSY) {
            return Err(Trouble::Busy);
        }
        *reply = Some((pdu, now));
        Ok(())
    }
}
