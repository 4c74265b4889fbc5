//! A durable cursor into the store.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use super::{OutletError, PublisherState, Result, Source};
use crate::model::event::PublisherChange;
use crate::model::{Cause, Event, LoggedEvent, Time};
use crate::store::{EventFilter, Opened, Position, Reader, StateChange, Stored};

pub const POLL: Duration = Duration::from_millis(200);
/// A receiver that takes longer over one page is taken to be gone.
pub const PAGE_TIMEOUT: Duration = Duration::from_secs(30);
const EVENTS: u32 = 500;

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
            state.oldest_waiting = next.as_ref().map(|stored| Time::from_millis(stored.time));
            state.waiting_readings =
                next.map_or(0, |stored| (end.reading - stored.id + 1).max(1).unsigned_abs());
        });
        Ok(())
    }

    /// About `samples` samples, and some events, unless all has been sent.
    pub fn next(&mut self, samples: usize) -> Result<Option<Page>> {
        self.measure()?;
        if !self.source.writer.may_publish() {
            return Ok(None);
        }
        let start = self.position;
        let mut page =
            Page { readings: Vec::new(), events: Vec::new(), start, end: start, samples: 0 };
        for stored in self.reader.readings_after(start.reading, (samples / 10) as u32)? {
            if page.samples >= samples {
                break;
            }
            page.samples += self.reader.size(&stored);
            page.end.reading = stored.id;
            page.readings.push(stored);
        }
        let filter = EventFilter { after: Some(start.event), ..EventFilter::default() };
        for (id, event) in self.reader.events(&filter, EVENTS)? {
            page.end.event = id;
            page.events.push(event);
        }
        Ok(Some(page).filter(|page| page.end != start && self.source.writer.may_publish()))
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

    fn report(&self, change: PublisherChange) {
        (self.source.events)(Event::Publisher { name: self.name, change });
    }
}
