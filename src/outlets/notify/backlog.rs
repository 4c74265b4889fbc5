//! The notices that wait for one notifier, and what the store must hold for them to outlive a restart.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::notice::Notice;

pub const MAX_WAITING: usize = 5000;
const LOST: &str = "lost";

/// A key, and its text or `None` to forget it.
pub type Record = (String, Option<String>);

/// This is stored, so a new field needs a default.
#[derive(Serialize, Deserialize)]
pub struct Waiting {
    /// Tells it from the others, and gives their order.
    pub number: i64,
    pub notice: Arc<Notice>,
    /// The recipients that need it no more.
    pub done: Vec<String>,
    #[serde(skip)]
    pub first_refusal: Option<Instant>,
    /// Its key. Keys are used again, so that a store which is failing has no more than so many to keep.
    #[serde(skip)]
    slot: usize,
}

#[derive(Default)]
pub struct Backlog {
    waiting: BTreeMap<i64, Waiting>,
    next_number: i64,
    free_slots: Vec<usize>,
    /// By recipient, how many notices it has missed and has not heard of.
    lost: BTreeMap<String, u64>,
    /// Since they were last taken.
    records: Vec<Record>,
}

impl Waiting {
    pub fn is_for(&self, recipient: &str) -> bool {
        !self.done.iter().any(|done| done == recipient)
    }

    fn record(&self) -> Record {
        (self.slot.to_string(), serde_json::to_string(self).ok())
    }
}

/// How many notices the records with these keys hold.
pub fn count_saved<'a>(keys: impl Iterator<Item = &'a String>) -> usize {
    keys.filter(|key| *key != LOST).count()
}

impl Backlog {
    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    /// The oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &Waiting> {
        self.waiting.values()
    }

    fn insert(&mut self, mut waiting: Waiting) {
        waiting.slot = self.free_slots.pop().unwrap_or(self.waiting.len());
        self.records.push(waiting.record());
        self.waiting.insert(waiting.number, waiting);
    }

    pub fn push(&mut self, notice: Notice) {
        let (number, notice) = (self.next_number, Arc::new(notice));
        self.next_number += 1;
        self.insert(Waiting { number, notice, done: Vec::new(), first_refusal: None, slot: 0 });
    }

    pub fn remove(&mut self, number: i64) -> Option<Waiting> {
        let waiting = self.waiting.remove(&number)?;
        self.free_slots.push(waiting.slot);
        self.records.push((waiting.slot.to_string(), None));
        Some(waiting)
    }

    pub fn remove_oldest(&mut self) -> Option<Waiting> {
        self.remove(*self.waiting.keys().next()?)
    }

    pub fn remove_if(&mut self, is_gone: impl Fn(&Waiting) -> bool) {
        for number in Vec::from_iter(self.iter().filter(|one| is_gone(one)).map(|one| one.number)) {
            self.remove(number);
        }
    }

    /// `change` tells whether the notice still waits.
    pub fn update(&mut self, number: i64, change: impl FnOnce(&mut Waiting) -> bool) {
        let Some(waiting) = self.waiting.get_mut(&number) else { return };
        let done = waiting.done.len();
        if !change(waiting) {
            self.remove(number);
        } else if waiting.done.len() != done {
            self.records.push(waiting.record());
        }
    }

    pub fn lost(&self, recipient: &str) -> u64 {
        self.lost.get(recipient).copied().unwrap_or(0)
    }

    pub fn set_lost(&mut self, recipient: &str, count: u64) {
        if count != self.lost(recipient) {
            self.lost.insert(recipient.to_owned(), count);
            self.lost.retain(|_, count| *count > 0);
            self.records.push(self.lost_record());
        }
    }

    fn lost_record(&self) -> Record {
        (LOST.to_owned(), serde_json::to_string(&self.lost).ok().filter(|_| !self.lost.is_empty()))
    }

    /// Puts what an earlier run has left before what waits now. Tells how many cannot be read.
    pub fn restore(&mut self, saved: &BTreeMap<String, String>) -> usize {
        let read_lost = |text: &String| serde_json::from_str::<BTreeMap<String, u64>>(text).ok();
        for (recipient, count) in saved.get(LOST).and_then(read_lost).unwrap_or_default() {
            self.set_lost(&recipient, self.lost(&recipient).saturating_add(count));
        }
        let read = saved.values().filter_map(|text| serde_json::from_str::<Waiting>(text).ok());
        let mut earlier = Vec::from_iter(read);
        earlier.sort_by_key(|waiting| waiting.number);
        let unreadable = count_saved(saved.keys()).saturating_sub(earlier.len());
        let first = self.waiting.keys().next().map_or(0, |first| *first.min(&0));
        for (waiting, back) in earlier.into_iter().rev().zip(1..) {
            self.insert(Waiting { number: first - back, ..waiting });
        }
        unreadable
    }

    /// All that the store must hold.
    pub fn all_records(&self) -> Vec<Record> {
        self.iter().map(Waiting::record).chain([self.lost_record()]).collect()
    }

    pub fn take_records(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.records)
    }
}
