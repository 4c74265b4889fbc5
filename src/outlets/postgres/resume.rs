//! Finds where to go on.
//!
//! The two cursors differ after a crash, and when either database was restored from a backup. A
//! restored local database gives old numbers to new rows, so then the server's cursor means nothing,
//! and its rows are asked for.

use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};

use super::{Session, timestamp};
use crate::model::Time;
use crate::outlets::Result;
use crate::outlets::state::{Concern, NOTICE};
use crate::store::{EventFilter, Position};

/// The sum of the other cursors of the site `$1`, whose own database is `$2`.
pub const OTHERS: &str = "(SELECT coalesce(sum(reading + event), 0)::int8
    FROM fieldhand.source WHERE site = $1 AND database <> $2)";

#[derive(Clone, Copy)]
enum Table {
    Readings,
    Events,
}

impl Table {
    fn of(self, position: &mut Position) -> &mut i64 {
        match self {
            Self::Readings => &mut position.reading,
            Self::Events => &mut position.event,
        }
    }
}

/// A local row, and whether the server has it.
struct Found {
    number: i64,
    /// `None` if our user may not read there.
    is_sent: Option<bool>,
}

impl Session<'_, '_> {
    pub(super) async fn resume(&mut self) -> Result {
        let (remote, last_time) = self.register().await?;
        let local = self.feed.position;
        let last = self.feed.reader.readings_after(remote.reading - 1, 1)?.pop();
        let is_our_reading = match last.filter(|last| last.id == remote.reading) {
            _ if remote.reading == local.reading => true,
            Some(last) => last.time == last_time,
            // Retention has deleted it, or the server has nothing yet.
            None => remote.reading < local.reading,
        };
        match is_our_reading {
            true => self.feed.move_to(Position { reading: remote.reading, ..local }),
            false => self.pass_what_is_sent(Table::Readings).await?,
        }
        let is_our_event = match remote.event {
            event if event == local.event || event == 0 => true,
            event if event < local.event => is_our_reading && remote.reading < local.reading,
            event => (self.first_from(Table::Events, event).await?)
                .is_some_and(|found| found.number == event && found.is_sent != Some(false)),
        };
        let event = if is_our_event { remote.event } else { remote.event.min(local.event) };
        self.feed.move_to(Position { event, ..self.feed.position });
        if !is_our_event {
            self.pass_what_is_sent(Table::Events).await?;
        }
        Ok(())
    }

    /// The server's cursor, and the time of its reading.
    async fn register(&mut self) -> Result<(Position, i64)> {
        // The update waits for a commit of ours whose outcome we never learned.
        let sql = format!(
            "INSERT INTO fieldhand.source (site, database) VALUES ($1, $2)
            ON CONFLICT (site, database) DO UPDATE SET site = $1
            RETURNING reading, event, reading_time, {OTHERS}"
        );
        let identity = self.feed.identity();
        let ask = async {
            let values: [(&(dyn ToSql + Sync), _); _] =
                [(&self.site, Type::TEXT), (&identity, Type::TEXT)];
            Ok(self.client.query_typed_one(&sql, &values).await?)
        };
        let row = self.sender.pace.in_time(ask).await?;
        let remote = Position { reading: row.try_get(0)?, event: row.try_get(1)? };
        let others = row.try_get(3)?;
        if remote == Position::default() && others > 0 {
            let words = "another database has sent to PostgreSQL under this site's name; unless this one takes its place, give each site its own name";
            self.feed.reporter.warn(Concern::SameName, words, Some(NOTICE));
        }
        self.watch_others(others);
        let before = self.sender.remote.replace(remote);
        let is_ahead = |before: Position| remote.reading > before.reading;
        if before.is_some_and(is_ahead) && !self.sender.offered.contains(&remote) {
            let words = "another box sends a copy of this database under this site's name; give each its own name";
            self.feed.reporter.warn(Concern::SameName, words, Some(NOTICE));
        }
        Ok((remote, row.try_get(2)?))
    }

    /// Moves the cursor over the rows that the server has, in steps that double and then halve.
    async fn pass_what_is_sent(&mut self, table: Table) -> Result {
        let mut position = self.feed.position;
        let mut unsent = *table.of(&mut self.feed.reader.end()?) + 1;
        let mut step = 1;
        loop {
            let sent = table.of(&mut position);
            let number = *sent + step.min((unsent - *sent) / 2);
            if number <= *sent {
                return Ok(());
            }
            match self.first_from(table, number).await? {
                Some(Found { number, is_sent: Some(true) }) if number < unsent => *sent = number,
                _ => unsent = number,
            }
            step = step.saturating_mul(2);
            self.feed.move_to(position);
        }
    }

    /// The first local row that has this number or a later one.
    async fn first_from(&mut self, table: Table, number: i64) -> Result<Option<Found>> {
        let reader = &mut self.feed.reader;
        let (sql, number, time, texts) = match table {
            Table::Readings => {
                let Some(stored) = reader.readings_after(number - 1, 1)?.pop() else {
                    return Ok(None);
                };
                let first = reader.series_in(&stored).first().and_then(|id| reader.series.get(id));
                let Some(series) = first else { return Ok(None) };
                let sql = "SELECT FROM fieldhand.sample JOIN fieldhand.point ON id = point
                    WHERE site = $1 AND time = $2 AND name = $3 AND unit = $4 LIMIT 1";
                let texts = [series.point.to_string(), series.unit.to_string()];
                (sql, stored.id, Time::from_millis(stored.time), texts)
            }
            Table::Events => {
                let filter = EventFilter { after: Some(number - 1), ..EventFilter::default() };
                let Some((id, event)) = reader.events(&filter, 1)?.pop() else { return Ok(None) };
                let sql = "SELECT FROM fieldhand.events
                    WHERE site = $1 AND time = $2 AND subject = $3 AND message = $4 LIMIT 1";
                (sql, id, event.time, [event.subject, event.message])
            }
        };
        self.learn(texts.iter().map(String::as_str)).await?;
        let [first, second] = texts.map(|text| self.sender.charset.storable(&text));
        let ask = async {
            let values: [(&(dyn ToSql + Sync), _); _] = [
                (&self.site, Type::TEXT),
                (&timestamp(time), Type::TIMESTAMPTZ),
                (&first, Type::TEXT),
                (&second, Type::TEXT),
            ];
            match self.client.query_typed(sql, &values).await {
                Err(error) if error.code() == Some(&SqlState::INSUFFICIENT_PRIVILEGE) => Ok(None),
                rows => Ok(Some(!rows?.is_empty())),
            }
        };
        Ok(Some(Found { number, is_sent: self.sender.pace.in_time(ask).await? }))
    }
}
