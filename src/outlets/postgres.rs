//! PostgreSQL. The cursor is kept there too, and moves with the rows, so each is copied exactly once.

use std::collections::HashMap;
use std::pin::pin;
use std::time::{Duration, SystemTime};

use rustls::ClientConfig;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::feed::{Feed, PAGE_TIMEOUT, POLL, Page};
use super::{OutletError, Result};
use crate::model::{Quality, Time};
use crate::store::Position;

const PAGE: usize = 20_000;
/// Each brings the schema from the version of its index to the next. Released ones never change.
const MIGRATIONS: &[&str] = &[include_str!("postgres.sql")];
/// The advisory lock under which one site at a time looks at the schema: "fldh".
const SCHEMA_LOCK: i64 = 0x666C_6468;

pub fn address(config: &Config) -> String {
    let host = match config.get_hosts().first() {
        Some(Host::Tcp(name)) => name,
        _ => "localhost",
    };
    format!("{host}:{}", config.get_ports().first().unwrap_or(&5432))
}

/// PostgreSQL's text cannot hold a zero.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{FFFD}")
}

fn timestamp(time: Time) -> SystemTime {
    time.0.try_into().unwrap_or(SystemTime::UNIX_EPOCH)
}

struct Session {
    client: Client,
    site: String,
    identity: String,
    /// The cursor as PostgreSQL has it.
    remote: Position,
    /// PostgreSQL's id for each local series.
    points: HashMap<i64, i32>,
    _driver: JoinSet<()>,
}

async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(PAGE_TIMEOUT, work).await.or(Err(OutletError::NoAnswer))?
}

pub async fn session(feed: &mut Feed, config: &Config, tls: ClientConfig) -> Result {
    let mut session = in_time(Session::open(feed, config.clone(), tls)).await?;
    feed.connected();
    loop {
        let is_ending = feed.is_ending();
        match feed.next(PAGE)? {
            Some(page) => {
                in_time(session.copy(feed, &page)).await?;
                feed.confirm(&page);
            }
            None if is_ending => return Ok(()),
            None if session.client.is_closed() => return Err(OutletError::Closed),
            None => sleep(POLL).await,
        }
    }
}

impl Session {
    async fn open(feed: &mut Feed, mut config: Config, tls: ClientConfig) -> Result<Self> {
        config.application_name("fieldhand").connect_timeout(Duration::from_secs(10));
        let tls = MakeRustlsConnect::new(tls);
        let (client, connection) = match config.connect(tls.clone()).await {
            // TLS was only preferred, and a new server's certificate is one that nobody has signed.
            Err(error)
                if config.get_ssl_mode() == SslMode::Prefer && error.as_db_error().is_none() =>
            {
                config.ssl_mode(SslMode::Disable).connect(tls).await?
            }
            result => result?,
        };
        let mut _driver = JoinSet::new();
        _driver.spawn(async { connection.await.unwrap_or(()) });
        let mut session = Self {
            client,
            site: storable(&feed.source.site),
            identity: feed.identity().to_owned(),
            remote: Position::default(),
            points: HashMap::new(),
            _driver,
        };
        // A box that loses power in a transaction must not keep its own row locked for hours.
        session
            .client
            .batch_execute(
                "SET idle_in_transaction_session_timeout = '60s'; SET statement_timeout = '60s'",
            )
            .await?;
        session.migrate().await?;
        session.resume(feed).await?;
        Ok(session)
    }

    async fn migrate(&mut self) -> Result {
        let transaction = self.client.transaction().await?;
        transaction.execute("SELECT pg_advisory_xact_lock($1)", &[&SCHEMA_LOCK]).await?;
        let sql = "SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'fieldhand'),
            EXISTS (SELECT FROM pg_tables WHERE schemaname = 'fieldhand' AND tablename = 'version')";
        let exists = transaction.query_one(sql, &[]).await?;
        if !exists.try_get::<_, bool>(0)? {
            transaction.batch_execute("CREATE SCHEMA fieldhand").await?;
        }
        let version: i32 = match exists.try_get(1)? {
            true => transaction
                .query_one("SELECT version FROM fieldhand.version", &[])
                .await?
                .try_get(0)?,
            false => 0,
        };
        let lacking = MIGRATIONS.get(version as usize..).ok_or(OutletError::NewerSchema)?;
        for migration in lacking {
            transaction.batch_execute(migration).await?;
        }
        Ok(transaction.commit().await?)
    }

    async fn resume(&mut self, feed: &mut Feed) -> Result {
        // The update waits for a commit of ours whose outcome we never learned.
        let sql = "INSERT INTO fieldhand.source (site, database) VALUES ($1, $2)
            ON CONFLICT (site, database) DO UPDATE SET site = $1 RETURNING reading, event, reading_time";
        let row = self.client.query_one(sql, &[&self.site, &self.identity]).await?;
        self.remote = Position { reading: row.try_get(0)?, event: row.try_get(1)? };
        // A local database that was restored from a backup gives old numbers to new readings.
        let last = feed.reader.readings_after(self.remote.reading - 1, 1)?;
        let its_time: i64 = row.try_get(2)?;
        let is_restored = self.remote.reading > feed.reader.end()?.reading
            || last
                .first()
                .is_some_and(|last| last.id == self.remote.reading && last.time != its_time);
        feed.move_to(if is_restored { feed.position } else { self.remote });
        Ok(())
    }

    /// Outside the copying transaction, so that a rollback cannot make an id wrong.
    async fn name_points(&mut self, feed: &Feed) -> Result {
        let new: Vec<_> =
            feed.reader.series.iter().filter(|(id, _)| !self.points.contains_key(id)).collect();
        if new.is_empty() {
            return Ok(());
        }
        let (names, units): (Vec<_>, Vec<_>) =
            new.iter().map(|(_, series)| (storable(&series.point), storable(&series.unit))).unzip();
        let wanted = "unnest($2::text[], $3::text[]) WITH ORDINALITY AS wanted (name, unit, place)";
        let add = format!(
            "INSERT INTO fieldhand.point (site, name, unit) SELECT $1, name, unit FROM {wanted}
            EXCEPT SELECT site, name, unit FROM fieldhand.point WHERE site = $1 ON CONFLICT DO NOTHING"
        );
        self.client.execute(&add, &[&self.site, &names, &units]).await?;
        let find = format!(
            "SELECT id FROM {wanted} JOIN fieldhand.point USING (name, unit) WHERE site = $1 ORDER BY place"
        );
        let rows = self.client.query(&find, &[&self.site, &names, &units]).await?;
        if rows.len() != new.len() {
            return Err(OutletError::PointDeleted);
        }
        for ((series, _), row) in new.iter().zip(rows) {
            self.points.insert(**series, row.try_get(0)?);
        }
        Ok(())
    }

    async fn copy(&mut self, feed: &Feed, page: &Page) -> Result {
        self.name_points(feed).await?;
        let transaction = self.client.transaction().await?;
        let sql = "UPDATE fieldhand.source SET reading = $3, event = $4, reading_time = coalesce($5, reading_time)
            WHERE site = $1 AND database = $2 AND reading = $6 AND event = $7";
        let Position { reading, event } = page.end;
        let last_time = page.readings.last().map(|last| last.time);
        let moved = transaction
            .execute(
                sql,
                &[
                    &self.site,
                    &self.identity,
                    &reading,
                    &event,
                    &last_time,
                    &self.remote.reading,
                    &self.remote.event,
                ],
            )
            .await?;
        if moved != 1 {
            return Err(OutletError::SameSiteName);
        }
        let sink = transaction
            .copy_in("COPY fieldhand.sample (time, value, point, quality, text) FROM STDIN BINARY")
            .await?;
        let mut writer = pin!(BinaryCopyInWriter::new(
            sink,
            &[Type::TIMESTAMPTZ, Type::FLOAT8, Type::INT4, Type::INT2, Type::TEXT]
        ));
        for stored in &page.readings {
            let time = timestamp(Time::from_millis(stored.time));
            for (series, item) in feed.reader.items(stored) {
                let quality: i16 = match item.quality() {
                    Quality::Good => 0,
                    Quality::Missing => 1,
                    Quality::Error => 2,
                };
                let point = self.points.get(&series);
                let text = item.text().map(|text| storable(&text));
                writer.as_mut().write(&[&time, &item.number(), &point, &quality, &text]).await?;
            }
        }
        writer.finish().await?;
        for event in &page.events {
            let sql = "INSERT INTO fieldhand.events VALUES ($1, $2, $3, $4, $5, $6::text::jsonb)";
            let data = event.details.data.get().replace(r"\u0000", r"\ufffd");
            let [subject, message, data] =
                [&event.subject, &event.message, &data].map(|text| storable(text));
            let time = timestamp(event.time);
            transaction
                .execute(sql, &[&time, &self.site, &event.details.kind, &subject, &message, &data])
                .await?;
        }
        transaction.commit().await?;
        self.remote = page.end;
        Ok(())
    }
}
