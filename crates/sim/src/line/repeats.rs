//! Keeps a write that the network repeats from being obeyed twice.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fieldhand_wire::{Adu, Request};

use super::ask::Answer;

const KEPT_FOR: Duration = Duration::from_secs(3);
const MAX_KEPT: usize = 64;

/// One client's latest writes, each with its answers and its time.
#[derive(Debug, Default)]
pub(super) struct ObeyedWrites(VecDeque<(Adu, Vec<Answer>, Instant)>);

impl ObeyedWrites {
    /// The answers that `request` got, if it is a repeat.
    pub(super) fn answers_to(&self, request: &Adu, now: Instant) -> Option<Vec<Answer>> {
        let same = self.0.iter().find(|(write, _, at)| write == request && now < *at + KEPT_FOR);
        same.map(|(_, answers, _)| answers.clone())
    }

    pub(super) fn note(&mut self, request: &Adu, answers: &[Answer], now: Instant) {
        // A client that gives this id to another request does not number them.
        self.0.retain(|(write, ..)| write.transaction != request.transaction);
        let is_write = !Request::parse(&request.pdu).is_ok_and(|request| request.only_reads());
        let is_obeyed = answers.iter().any(|one| one.adu.pdu.function() == request.pdu.function());
        // Nor, most likely, does one that sends 0.
        if is_write && is_obeyed && request.transaction != 0 {
            self.0.truncate(MAX_KEPT - 1);
            self.0.push_front((request.clone(), answers.to_vec(), now));
        }
    }
}
