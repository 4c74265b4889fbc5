//! Replies that devices still owe.
//!
//! A serial frame has no transaction id, so a late reply looks just like the answer to the next
//! request of the same shape. Each request is therefore a debt until a reply pays it or it lapses,
//! and meanwhile nothing that could be confused with it is asked.

use std::time::Instant;

use fieldhand_wire::{Adu, Pdu};

use crate::Question;
use crate::question::is_exception;

/// A reply later than this many timeouts after its request is taken never to come.
pub(crate) const TIMEOUTS_UNTIL_LAPSE: u32 = 3;

#[derive(Debug, Clone)]
pub(crate) struct Debt {
    pub(crate) question: Question,
    pub(crate) lapses: Instant,
    /// A write has followed, so the reply would be out of date even for the same request.
    pub(crate) is_outdated: bool,
    /// An exception could not be placed, so the device is left alone until this is settled.
    pub(crate) blocks_all: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Debts(pub(crate) Vec<Debt>);

/// What a sound frame means for the debts.
#[allow(clippy::large_enum_variant, reason = "it lives for one call")]
pub(super) enum Payment {
    /// It answers the request that is out.
    Answer(Pdu),
    /// It answers an earlier one.
    Late,
    /// An exception that could answer either of two different requests.
    Uncertain(u8),
    /// Nobody asked for it.
    Unasked,
}

impl Debts {
    pub(super) fn incur(&mut self, question: &Question, lapses: Instant) {
        if !question.only_reads {
            self.outdate(question);
        }
        self.0.push(Debt {
            question: question.clone(),
            lapses,
            is_outdated: false,
            blocks_all: false,
        });
    }

    pub(crate) fn outdate(&mut self, write: &Question) {
        let is_affected =
            |asked: &Question| (write.id == 0 || asked.id == write.id) && !asked.is_same(write);
        for debt in &mut self.0 {
            debt.is_outdated |= is_affected(&debt.question);
        }
    }

    pub(super) fn forget_lapsed(&mut self, now: Instant) {
        self.0.retain(|debt| debt.lapses > now);
    }

    pub(super) fn questions(&self) -> impl Iterator<Item = &Question> {
        self.0.iter().rev().map(|debt| &debt.question)
    }

    /// When the last debt lapses whose reply could be taken for the answer to `question`.
    pub(crate) fn blocked_until(&self, question: &Question) -> Option<Instant> {
        let confusable = self.0.iter().filter(|debt| {
            let owed = &debt.question;
            let differs = debt.is_outdated || !owed.is_same(question);
            debt.blocks_all && owed.shares_device(question)
                || differs && owed.is_confusable_with(question)
        });
        confusable.map(|debt| debt.lapses).max()
    }

    /// Credits `adu` to the oldest debt that it fits. `current` is the request that it may answer.
    pub(super) fn pay(&mut self, adu: &Adu, current: Option<&Question>) -> Payment {
        let fits = |debt: &Debt| debt.question.answer_in(adu).is_some();
        let answer = current.and_then(|question| question.answer_in(adu));
        let Some(oldest) = self.0.iter().position(fits) else {
            return answer.map_or(Payment::Unasked, Payment::Answer);
        };
        // An exception tells only its function, so it may fit requests of different shapes.
        let is_other = |debt: &Debt| fits(debt) && !debt.question.is_same(&self.0[oldest].question);
        if is_exception(&adu.pdu) && self.0.iter().any(is_other) {
            for debt in self.0.iter_mut().filter(|debt| debt.question.is_from(adu.id)) {
                debt.blocks_all = true;
            }
            return answer.map_or(Payment::Late, |pdu| Payment::Uncertain(pdu[1]));
        }
        self.0.remove(oldest);
        answer.map_or(Payment::Late, Payment::Answer)
    }
}
