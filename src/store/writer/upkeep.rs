//! What the store does between commits. Each chore has its own schedule, and fails on its own.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rusqlite::ErrorCode;
use strum::VariantArray;

use crate::model::event::StorageChange;
use crate::model::{Cause, Chore, Event, EventSink};
use crate::store::archive::{Packer, Scope, Span};
use crate::store::files::Lock;
use crate::store::retime::Moved;
use crate::store::{Position, Result, Retention, Store};

const EVERY: Duration = Duration::from_secs(60);
const FIRST: Duration = Duration::from_secs(3);
const RETRY: Duration = Duration::from_secs(10);
/// Summaries have to read every reading that is not rolled up.
const MAX_UNROLLED: usize = 10_000;

/// What the chores go by.
#[derive(Clone, Copy)]
pub struct Terms {
    pub retention: Retention,
    /// Nothing after this is deleted.
    pub sent: Position,
    pub now: i64,
    /// The clock is in doubt, so only rows that move to their true times are touched.
    pub is_on_hold: bool,
}

pub struct Upkeep {
    events: EventSink,
    due: BTreeMap<Chore, Instant>,
    pub failures: BTreeMap<Chore, Cause>,
    unrolled: usize,
    is_held: bool,
    moved: Moved,
    packer: Packer,
    packing_lock: Option<Lock>,
    /// The first round packs all that is old enough, and later ones wait for whole days.
    has_packed: bool,
}

impl Upkeep {
    pub fn new(events: EventSink) -> Self {
        let first = |chore| {
            Instant::now()
                + if matches!(chore, Chore::Retime | Chore::RollUp) {
                    Duration::ZERO
                } else {
                    FIRST
                }
        };
        Self {
            events,
            due: Chore::VARIANTS.iter().map(|chore| (*chore, first(*chore))).collect(),
            failures: BTreeMap::new(),
            unrolled: 0,
            is_held: false,
            moved: Moved::default(),
            packer: Packer::default(),
            packing_lock: None,
            has_packed: false,
        }
    }

    pub fn count_readings(&mut self, count: usize) {
        self.unrolled += count;
        if self.unrolled >= MAX_UNROLLED {
            self.hurry(Chore::RollUp);
        }
    }

    /// One that has failed still waits for its next try.
    pub fn hurry(&mut self, chore: Chore) {
        if !self.failures.contains_key(&chore) {
            self.due.insert(chore, Instant::now());
        }
    }

    /// Takes a step of the chore that has been due for the longest, and tells whether there was one.
    pub fn step(&mut self, store: &mut Store, terms: Terms) -> bool {
        let now = Instant::now();
        let is_due = |(chore, due): &(&Chore, &Instant)| {
            **due <= now && (!terms.is_on_hold || **chore == Chore::Retime)
        };
        let due = self.due.iter().filter(is_due).min_by_key(|(_, due)| **due);
        let Some((&chore, _)) = due else { return false };
        let pause = match self.work(chore, store, terms) {
            Ok(has_more) => {
                if self.failures.contains_key(&chore) && !has_more {
                    self.failures.remove(&chore);
                    self.report(StorageChange::UpkeepBack { task: chore });
                }
                if has_more { Duration::ZERO } else { EVERY }
            }
            // Another program is writing. If that lasts, the commits report it.
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                Duration::from_secs(1)
            }
            Err(error) => {
                let is_damage = crate::store::is_damage(&error);
                let cause = Cause::Upkeep { chore, words: error.to_string().into(), is_damage };
                if self.failures.insert(chore, cause.clone()).is_none() {
                    self.report(StorageChange::UpkeepFailed { task: chore, cause });
                }
                self.packing_lock = None;
                self.packer = Packer::default();
                RETRY
            }
        };
        self.due.insert(chore, Instant::now() + pause);
        true
    }

    fn report(&self, change: StorageChange) {
        (self.events)(Event::Storage(change));
    }

    /// Tells whether there is more to do.
    fn work(&mut self, chore: Chore, store: &mut Store, terms: Terms) -> Result<bool> {
        match chore {
            Chore::Retime => {
                let has_more = store.retime(&mut self.moved)?;
                if !has_more && self.moved != Moved::default() {
                    let Moved { readings, events } = std::mem::take(&mut self.moved);
                    self.report(StorageChange::Retimed {
                        readings: readings.into(),
                        events: events.into(),
                    });
                }
                Ok(has_more)
            }
            Chore::RollUp => {
                self.unrolled = 0;
                let has_more = store.roll_up()?;
                if has_more {
                    // They can only get as far as the roll-ups have.
                    self.hurry(Chore::Retention);
                    self.hurry(Chore::Archive);
                }
                Ok(has_more)
            }
            Chore::Retention => {
                let expired = store.expire(&terms.retention, terms.sent, terms.now)?;
                if expired.is_held && !self.is_held {
                    self.report(StorageChange::Held);
                }
                self.is_held = expired.is_held;
                Ok(expired.has_more || store.shrink()?)
            }
            Chore::Archive => Ok(self.pack(store, terms)? || store.shrink()?),
        }
    }

    fn pack(&mut self, store: &mut Store, terms: Terms) -> Result<bool> {
        let scope = terms.retention.archive_after.map(|age| Scope::older_than(age, terms.now));
        if scope.is_none() && Span::unfinished(&store.connection)?.is_none() {
            self.packing_lock = None;
            return Ok(false);
        }
        if self.packing_lock.is_none() {
            let lock = Lock::for_packing(&store.path);
            self.packing_lock = lock.map_err(|error| {
                crate::store::failure(rusqlite::ffi::SQLITE_CANTOPEN, &error.to_string())
            })?;
        }
        let first_round = |scope: Scope| Scope {
            patience: scope.patience.min(10 * crate::store::MINUTE),
            ..scope
        };
        let scope = if self.has_packed { scope } else { scope.map(first_round) };
        let has_more = self.packing_lock.is_some() && self.packer.step(store, scope)?;
        if !has_more {
            self.has_packed |= self.packing_lock.take().is_some();
        }
        Ok(has_more)
    }
}
