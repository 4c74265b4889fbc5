//! A durable cursor into the store.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::state::Reporter;
use super::{Result, Source};
use crate::model::{LoggedEvent, Time};
use crate::store::{EventFilter, Opened, Position, Reader, StateChange, Stored};

pub const POLL: Duration = Duration::from_millis(200);
/// About so many bytes go over the line for a sample.
const SAMPLE_BYTES: usize = 36;
const MOST_EVENTS: usize = 500;

pub struct Feed {
    pub source: Source,
    pub reader: Reader,
    pub opened: Arc<Opened>,
    /// All up to here has been sent.
    pub position: Position,
    /// Where what was acknowledged last begins, if the receiver may yet lose it.
    in_doubt: Option<Position>,
    pub reporter: Reporter,
    is_ending: watch::Receiver<bool>,
}

/// What is sent at once, in the order in which it was stored.
pub struct Page {
    pub readings: Vec<Stored>,
    pub events: Vec<LoggedEvent>,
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
        reporter: Reporter,
        is_ending: watch::Receiver<bool>,
    ) -> Self {
        let position = source.writer.cursor(reporter.name()).unwrap_or(first);
        let mut feed =
            Self { source, reader, opened, position, in_doubt: None, reporter, is_ending };
        feed.move_to(position);
        feed
    }

    /// Tells this database from every other.
    pub fn identity(&self) -> &str {
        &self.opened.saved.identity
    }

    pub fn move_to(&mut self, position: Position) {
        self.position = position;
        let (publisher, safe) = (self.reporter.name(), self.in_doubt.unwrap_or(position));
        self.source.writer.save(StateChange::Cursor { publisher, position: safe });
        self.source.writer.hold(publisher, position);
    }

    pub fn is_ending(&self) -> bool {
        *self.is_ending.borrow()
    }

    /// Keeps the lag up to date meanwhile. It breaks off when the site ends.
    pub async fn pause(&mut self, time: Duration) -> ControlFlow<()> {
        let until = Instant::now() + time;
        while Instant::now() < until {
            if self.is_ending() {
                return ControlFlow::Break(());
            }
            tokio::time::sleep(POLL).await;
            self.measure().ok();
        }
        ControlFlow::Continue(())
    }

    /// Brings the publisher's lag up to date.
    fn measure(&mut self) -> Result {
        let end = self.reader.end()?;
        let next = self.reader.readings_after(self.position.reading, 1)?.pop();
        let waiting = next.as_ref().map_or(0, |stored| (end.reading - stored.id + 1).max(1));
        let oldest = next.map(|stored| Time::from_millis(stored.time));
        self.reporter.set_waiting(waiting.unsigned_abs(), oldest);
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
        let mut page = Page { readings, events, end: start, samples: 0, size: 0, is_full: false };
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
        self.move_to(page.end);
        self.reporter.sent(page.samples);
    }

    /// Confirms for good all that has been sent. What follows is sent again after a crash.
    pub fn begin_doubt(&mut self) {
        self.in_doubt = Some(self.position);
    }

    pub fn end_doubt(&mut self) {
        self.in_doubt = None;
        self.move_to(self.position);
    }
}
