//! A durable cursor into the store.

use std::fmt::Display;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::publisher::{Concern, Warning};
use super::{OutletError, PublisherState, Result, Source};
use crate::model::event::PublisherChange;
use crate::model::{Cause, Event, LoggedEvent, Time};
use crate::store::{EventFilter, Opened, Position, Reader, StateChange, Stored};

pub const POLL: Duration = Duration::from_millis(200);
/// About so many bytes go over the line for a sample.
const SAMPLE_BYTES: usize = 36;
const MOST_EVENTS: usize = 500;
/// How long a warning about something that is over stays.
pub const NOTICE: Duration = Duration::from_hours(1);

pub struct Feed {
    pub source: Source,
    pub reader: Reader,
    opened: Arc<Opened>,
    /// All up to here has been sent.
    pub position: Position,
    /// The last page that was acknowledged, if the receiver may yet lose it.
    pub in_doubt: Option<Page>,
    name: &'static str,
    state: watch::Sender<PublisherState>,
    is_ending: watch::Receiver<bool>,
}

/// What is sent at once, in the order in which it was stored.
pub struct Page {
    pub readings: Vec<Stored>,
    pub events: Vec<LoggedEvent>,
    start: Position,
    pub end: Position,
    samples: usize,
    /// Its samples, and as many more as its events weigh.
    pub size: usize,
    /// There was no room for all that waits.
    pub is_full: bool,
}

impl Feed {
    /// A publisher that has never run starts at `first`.
    pub fn new(
        source: Source,
        reader: Reader,
        opened: Arc<Opened>,
        first: Position,
        state: watch::Sender<PublisherState>,
        is_ending: watch::Receiver<bool>,
    ) -> Self {
        let name = state.borrow().name;
        let position = source.writer.cursor(name).unwrap_or(first);
        let mut feed =
            Self { source, reader, opened, position, in_doubt: None, name, state, is_ending };
        feed.move_to(position);
        feed
    }

    /// Tells this database from every other.
    pub fn identity(&self) -> &str {
        &self.opened.saved.identity
    }

    pub fn move_to(&mut self, position: Position) {
        self.position = position;
        let safe = self.in_doubt.as_ref().map_or(position, |page| page.start);
        self.source.writer.save(StateChange::Cursor { publisher: self.name, position: safe });
        self.source.writer.hold(self.name, position);
    }

    pub fn is_ending(&self) -> bool {
        *self.is_ending.borrow()
    }

    /// Brings the publisher's lag up to date.
    pub fn measure(&mut self) -> Result {
        let end = self.reader.end()?;
        let next = self.reader.readings_after(self.position.reading, 1)?.pop();
        self.state.send_modify(|state| {
            state.warnings.retain(|_, one| one.until.is_none_or(|until| until > Instant::now()));
            state.oldest_waiting = next.as_ref().map(|stored| Time::from_millis(stored.time));
            state.waiting_readings =
                next.map_or(0, |stored| (end.reading - stored.id + 1).max(1).unsigned_abs());
        });
        Ok(())
    }

    /// A page of about `size`, unless all has been sent. Neither readings nor events wait for the others.
    pub fn next(&mut self, size: usize) -> Result<Option<Page>> {
        self.measure()?;
        if !self.source.writer.may_publish() {
            return Ok(None);
        }
        let start = self.position;
        let (readings, events) = Default::default();
        let mut page =
            Page { readings, events, start, end: start, samples: 0, size: 0, is_full: false };
        self.add_events(&mut page, size.div_ceil(2))?;
        self.add_readings(&mut page, size)?;
        Ok(Some(page).filter(|page| page.end != start && self.source.writer.may_publish()))
    }

    fn add_events(&self, page: &mut Page, size: usize) -> Result {
        let filter = EventFilter { after: Some(page.end.event), ..EventFilter::default() };
        for (id, event) in self.reader.events(&filter, size.min(MOST_EVENTS) as u32 + 1)? {
            if page.size >= size || page.events.len() == MOST_EVENTS {
                page.is_full = true;
                break;
            }
            let bytes = event.subject.len() + event.message.len() + event.details.data.get().len();
            page.size += 2 + bytes / SAMPLE_BYTES;
            page.end.event = id;
            page.events.push(event);
        }
        Ok(())
    }

    fn add_readings(&mut self, page: &mut Page, size: usize) -> Result {
        loop {
            let count = (size.saturating_sub(page.size) / 16).max(16) + 2;
            let readings = self.reader.readings_after(page.end.reading, count as u32)?;
            let is_all = readings.len() < count;
            for stored in readings {
                if page.size >= size && !page.readings.is_empty() {
                    page.is_full = true;
                    return Ok(());
                }
                let samples = self.reader.size(&stored);
                page.samples += samples;
                page.size += samples.max(1);
                page.end.reading = stored.id;
                page.readings.push(stored);
            }
            if is_all {
                return Ok(());
            }
        }
    }

    pub fn confirm(&mut self, page: &Page) {
        self.advance(page.end, page.samples);
    }

    /// Confirms the page before for good. This one is sent again after a failure or a crash.
    pub fn confirm_in_doubt(&mut self, page: Page) {
        let Page { end, samples, .. } = page;
        self.in_doubt = Some(page);
        self.advance(end, samples);
    }

    pub fn end_doubt(&mut self) {
        self.in_doubt = None;
        self.move_to(self.position);
    }

    /// A failure is over only once data goes through, since a receiver may let us in and refuse that.
    fn advance(&mut self, end: Position, samples: usize) {
        self.move_to(end);
        let was_failing = self.state.borrow().failure.is_some();
        self.state.send_modify(|state| {
            state.sent_samples += samples as u64;
            state.failure = None;
        });
        if was_failing {
            self.report(PublisherChange::Back);
        }
    }

    pub fn is_connected(&self) -> bool {
        self.state.borrow().is_connected
    }

    pub fn connected(&self) {
        self.state.send_modify(|state| state.is_connected = true);
    }

    pub fn failed(&self, error: &OutletError) {
        let cause = Cause::text(error);
        let PublisherState { target, failure: earlier, .. } = self.state.borrow().clone();
        self.state.send_modify(|state| {
            state.is_connected = false;
            state.failure = Some(cause.clone());
        });
        if earlier.is_none() {
            self.report(PublisherChange::Lost { target, cause });
        }
    }

    /// Something is amiss, though data goes through. It is logged when it begins.
    pub fn warn(&self, concern: Concern, words: impl Display, lasts: Option<Duration>) {
        let cause = Cause::text(words);
        let warning =
            Warning { cause: cause.clone(), until: lasts.map(|time| Instant::now() + time) };
        let is_new = !self.state.borrow().warnings.contains_key(&concern);
        self.state.send_modify(|state| drop(state.warnings.insert(concern, warning)));
        if is_new {
            self.report(PublisherChange::Warning { cause });
        }
    }

    fn report(&self, change: PublisherChange) {
        (self.source.events)(Event::Publisher { name: self.name, change });
    }
}
