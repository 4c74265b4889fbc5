//! A durable cursor into the store.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Outlet;
use crate::cli::error::{Error, Result};
use crate::cli::output::Row;
use crate::runtime::Plant;
use crate::store::{Event, EventFilter, Position, Reader, Stored};

pub const POLL: Duration = Duration::from_millis(200);
const EVENTS: u32 = 500;

pub struct Feed {
    pub plant: Arc<Plant>,
    pub outlet: Arc<Outlet>,
    pub reader: Reader,
    /// All up to here has been sent.
    pub position: Position,
    /// The last page that was acknowledged, if the receiver may yet lose it.
    pub in_doubt: Option<Page>,
}

/// What is sent at once, in the order in which it was stored.
pub struct Page {
    pub readings: Vec<Stored>,
    pub events: Vec<Event>,
    start: Position,
    pub end: Position,
    samples: usize,
}

impl Feed {
    /// A publisher that has never run starts with the oldest data, or `from_now`.
    pub fn open(plant: &Arc<Plant>, outlet: &Arc<Outlet>, from_now: bool) -> Result<Self> {
        let reader = Reader::open(&plant.site().database).map_err(Error::input)?;
        let recalled =
            plant.journal.recalled(&format!("cursor/{}", outlet.name)).and_then(|text| {
                let (reading, event) = text.split_once(' ')?;
                Some(Position { reading: reading.parse().ok()?, event: event.parse().ok()? })
            });
        let position =
            recalled.unwrap_or(if from_now { reader.end()? } else { Position::default() });
        let (plant, outlet) = (plant.clone(), outlet.clone());
        let mut feed = Self { plant, outlet, reader, position, in_doubt: None };
        feed.move_to(position);
        Ok(feed)
    }

    pub fn move_to(&mut self, position: Position) {
        let (journal, name) = (&self.plant.journal, self.outlet.name);
        self.position = position;
        let safe = self.in_doubt.as_ref().map_or(position, |page| page.start);
        journal
            .remember(&format!("cursor/{name}"), Some(format!("{} {}", safe.reading, safe.event)));
        journal.hold(name, position);
    }

    pub fn is_ending(&self) -> bool {
        self.outlet.is_ending.load(Ordering::Relaxed)
    }

    /// Brings the outlet's lag up to date.
    pub fn measure(&mut self) -> rusqlite::Result<()> {
        let (end, next) =
            (self.reader.end()?, self.reader.readings_after(self.position.reading, 1)?);
        let mut state = self.outlet.state.lock();
        state.oldest_waiting = next.first().map(|stored| stored.time);
        state.waiting_readings =
            next.first().map_or(0, |stored| (end.reading - stored.id + 1).max(1).unsigned_abs());
        Ok(())
    }

    /// About `samples` samples, and some events, unless all has been sent.
    pub fn next(&mut self, samples: usize) -> std::result::Result<Option<Page>, String> {
        let mut read = || {
            self.measure()?;
            let filter = EventFilter { after: Some(self.position.event), ..EventFilter::default() };
            Ok((
                self.reader.readings_after(self.position.reading, (samples / 10) as u32)?,
                self.reader.events(&filter, EVENTS)?,
            ))
        };
        let (all, events) =
            read().map_err(|error: rusqlite::Error| Error::from(error).to_string())?;
        let start = self.position;
        let mut page =
            Page { readings: Vec::new(), events: Vec::new(), start, end: start, samples: 0 };
        for stored in all {
            if page.samples >= samples {
                break;
            }
            (page.samples, page.end.reading) =
                (page.samples + self.reader.size(&stored), stored.id);
            page.readings.push(stored);
        }
        for (id, event) in events {
            page.end.event = id;
            page.events.push(event);
        }
        Ok(Some(page).filter(|page| page.end != self.position))
    }

    pub fn confirm(&mut self, page: &Page) {
        self.advance(page.end, page.samples);
    }

    /// Confirms the page before for good. This one is sent again after a failure or a crash.
    pub fn confirm_in_doubt(&mut self, page: Page) {
        let (end, samples) = (page.end, page.samples);
        self.in_doubt = Some(page);
        self.advance(end, samples);
    }

    pub fn end_doubt(&mut self) {
        self.in_doubt = None;
        self.move_to(self.position);
    }

    fn advance(&mut self, end: Position, samples: usize) {
        self.move_to(end);
        self.outlet.state.lock().sent_samples += samples as u64;
        self.working();
    }

    pub fn connected(&self) {
        self.outlet.state.lock().is_connected = true;
    }

    /// A failure is over only once data goes through, since a receiver may let us in and refuse that.
    fn working(&self) {
        if self.outlet.state.lock().failure.take().is_some() {
            self.report("back", "publishing again".to_owned());
        }
    }

    pub fn failed(&self, why: String) {
        let mut state = self.outlet.state.lock();
        state.is_connected = false;
        if state.failure.replace(why.clone()).is_none() {
            self.report(
                "lost",
                format!(
                    "cannot publish to {}: {why}; the data waits in the database",
                    self.outlet.target
                ),
            );
        }
    }

    fn report(&self, state: &str, message: String) {
        self.plant.event(
            "publisher",
            self.outlet.name,
            message,
            Row::default().with("state", state),
        );
    }
}
