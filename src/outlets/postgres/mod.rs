//! PostgreSQL. The cursor is kept there too, and moves with the rows, so each is copied exactly once.
//!
//! A pooler may give each transaction another connection to the server. So no setting and no
//! prepared statement outlasts a transaction.

mod charset;
mod connect;
mod copy;
mod resume;

use std::collections::HashMap;
use std::time::{Duration, Instant, SystemTime};

use rustls::ClientConfig;
use tokio::time::sleep;
use tokio_postgres::Client;

use super::feed::{Feed, POLL, Page};
use super::pace::Pace;
use super::state::{Concern, NOTICE};
use super::{OutletError, Result};
use crate::model::Time;
use crate::site::services::Postgres;
use crate::store::Position;
use crate::text::counted;
use charset::Charset;
pub use connect::address;
use copy::{Copied, Way};

const FIRST_PAGE: usize = 250;
/// The server is idle for some milliseconds between two pages.
const LARGEST_PAGE: usize = 40_000;
/// Those of a page, which are to be the lesser part of its time.
const ROUND_TRIPS: u32 = 4;
const PAGE_TIME: Duration = Duration::from_secs(10);
/// A page with a bad row is made smaller until it is no larger than this.
const ROW_BY_ROW: usize = 256;

/// What outlasts a connection.
pub struct Sender<'a> {
    server: &'a Postgres,
    pace: Pace,
    charset: Charset,
    /// The cursor as PostgreSQL last had it.
    remote: Option<Position>,
    /// The ends of the pages since then, any of which PostgreSQL may have taken unbeknown to us.
    offered: Vec<Position>,
    /// The sum of the cursors of other databases under this site's name.
    others: Option<i64>,
    left_out: usize,
}

struct Session<'a, 'b> {
    sender: &'b mut Sender<'a>,
    feed: &'b mut Feed,
    client: Client,
    /// The site's name, as PostgreSQL can store it.
    site: String,
    /// PostgreSQL's id for each local series.
    points: HashMap<i64, i32>,
    /// How long the last commit took.
    round_trip: Duration,
}

fn timestamp(time: Time) -> SystemTime {
    time.0.try_into().unwrap_or(SystemTime::UNIX_EPOCH)
}

impl<'a> Sender<'a> {
    pub fn new(server: &'a Postgres) -> Self {
        Self {
            server,
            pace: Pace::new(FIRST_PAGE, LARGEST_PAGE, PAGE_TIME),
            charset: Charset::default(),
            remote: None,
            offered: Vec::new(),
            others: None,
            left_out: 0,
        }
    }

    pub async fn session(&mut self, feed: &mut Feed, tls: ClientConfig) -> Result {
        let (client, _driver) = self.pace.in_time(connect::connect(self.server, tls)).await?;
        self.charset.choose(self.pace.in_time(connect::prepare(&client)).await?);
        let mut session = Session {
            sender: self,
            feed,
            client,
            site: String::new(),
            points: HashMap::new(),
            round_trip: Duration::ZERO,
        };
        let site = session.feed.source.site.clone();
        session.learn([site.as_str()]).await?;
        session.site = session.sender.charset.storable(&site);
        session.resume().await?;
        session.feed.reporter.set_connected(true);
        loop {
            let is_ending = session.feed.is_ending();
            match session.feed.next(session.sender.pace.size())? {
                Some(page) => session.send(&page).await?,
                None if is_ending => return Ok(()),
                None if session.client.is_closed() => return Err(OutletError::Closed),
                None => sleep(POLL).await,
            }
        }
    }
}

impl Session<'_, '_> {
    async fn send(&mut self, page: &Page) -> Result {
        let copied = self.try_to_send(page).await;
        match copied.inspect_err(|_| self.sender.pace.lost(page.size))? {
            Copied::All { others, left_out } => {
                self.sender.remote = Some(page.end);
                self.sender.offered.clear();
                self.feed.confirm(page);
                self.watch_others(others);
                if let Some(why) = left_out.last() {
                    self.sender.left_out += left_out.len();
                    let rows = counted(self.sender.left_out, "row");
                    let words = format!(
                        "PostgreSQL has refused {rows}, which only the local database holds: {why}"
                    );
                    self.feed.reporter.warn(Concern::LeftOut, words, Some(NOTICE));
                }
            }
            Copied::BadRow => self.sender.pace.lost(page.size),
            Copied::CursorMoved => self.resume().await?,
        }
        Ok(())
    }

    async fn try_to_send(&mut self, page: &Page) -> Result<Copied> {
        self.prepare(page).await?;
        if self.sender.offered.last() != Some(&page.end) {
            self.sender.offered.push(page.end);
        }
        let start = Instant::now();
        let mut copied = self.copy(page, Way::AtOnce).await?;
        let is_small = page.size <= ROW_BY_ROW || page.readings.len().max(page.events.len()) == 1;
        if matches!(copied, Copied::BadRow) && is_small {
            copied = self.copy(page, Way::RowByRow).await?;
        }
        if let Copied::All { .. } = copied {
            let round_trips = ROUND_TRIPS * self.round_trip;
            self.sender.pace.sent(page.size, page.is_full, start.elapsed(), round_trips);
        }
        Ok(copied)
    }

    fn watch_others(&mut self, others: i64) {
        if self.sender.others.replace(others).is_some_and(|before| before < others) {
            let words = "another database sends to PostgreSQL under this site's name, so their points are mixed; give each site its own name";
            self.feed.reporter.warn(Concern::SameName, words, Some(NOTICE));
        }
    }
}
