//! Copies one page, in one transaction.

use std::collections::{BTreeSet, HashMap};
use std::pin::pin;
use std::time::{Instant, SystemTime};

use futures_util::future::{join_all, join3, try_join};
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Error};

use super::charset::{Charset, json_without_zeros};
use super::resume::OTHERS;
use super::{Session, connect, timestamp};
use crate::model::{LoggedEvent, Quality, Time};
use crate::outlets::feed::Page;
use crate::outlets::{OutletError, Result};
use crate::store::{EventFilter, Position, Reader, Stored};

const SAMPLE_TYPES: [Type; 5] =
    [Type::TIMESTAMPTZ, Type::FLOAT8, Type::INT4, Type::INT2, Type::TEXT];
/// So many points are named in one statement.
const NAMES_AT_ONCE: usize = 200;

type Value<'a> = &'a (dyn ToSql + Sync);

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    AtOnce,
    /// It leaves out the rows that the server refuses.
    RowByRow,
}

pub enum Copied {
    All {
        /// See [`OTHERS`].
        others: i64,
        /// The server's words about each row that it refused.
        left_out: Vec<String>,
    },
    /// Nothing was copied, because of what a row holds.
    BadRow,
    /// Nothing was copied, because the server's cursor is not where we left it.
    CursorMoved,
}

struct SampleRow {
    time: SystemTime,
    value: Option<f64>,
    point: Option<i32>,
    quality: i16,
    text: Option<String>,
}

#[derive(Clone, Copy)]
enum Row<'a> {
    Sample(&'a SampleRow),
    Event(&'a LoggedEvent),
}

/// What the statements of a transaction need.
struct Copy<'a> {
    client: &'a Client,
    reader: &'a Reader,
    charset: &'a Charset,
    points: &'a HashMap<i64, i32>,
    site: &'a str,
    identity: &'a str,
    /// Where the server's cursor must be.
    from: Position,
    page: &'a Page,
}

impl SampleRow {
    fn values(&self) -> [Value<'_>; 5] {
        [&self.time, &self.value, &self.point, &self.quality, &self.text]
    }
}

/// Bad data, a broken constraint, a limit or a trigger's exception. A missing partition is not
/// the row's fault: it has the code of a broken check, and no constraint.
fn is_bad_row(error: &Error) -> bool {
    error.as_db_error().is_some_and(|error| {
        let lacks_partition =
            *error.code() == SqlState::CHECK_VIOLATION && error.constraint().is_none();
        !lacks_partition && matches!(error.code().code().get(..2), Some("22" | "23" | "54" | "P0"))
    })
}

impl Session<'_, '_> {
    /// What must be known before a page is copied. A rollback must not undo it.
    pub(super) async fn prepare(&mut self, page: &Page) -> Result {
        self.prepare_rows(&page.readings, &page.events).await
    }

    async fn prepare_rows(&mut self, readings: &[Stored], events: &[LoggedEvent]) -> Result {
        let reader = &self.feed.reader;
        let layouts = BTreeSet::from_iter(readings.iter().map(|stored| reader.series_in(stored)));
        let series = layouts.into_iter().flatten();
        let new = BTreeSet::from_iter(series.filter(|id| !self.points.contains_key(id)).copied());
        if !self.sender.charset.has_all() {
            let items = readings.iter().flat_map(|stored| reader.items(stored));
            let mut texts = Vec::from_iter(items.filter_map(|(_, item)| item.text()));
            for event in events {
                let data = json_without_zeros(event.details.data.get());
                texts.extend([event.subject.clone(), event.message.clone(), data]);
            }
            self.learn(texts.iter().map(String::as_str)).await?;
        }
        let at_once = self.sender.pace.size().clamp(NAMES_AT_ONCE / 10, NAMES_AT_ONCE);
        for some in Vec::from_iter(new).chunks(at_once) {
            self.name_points(some).await?;
        }
        Ok(())
    }

    async fn name_points(&mut self, ids: &[i64]) -> Result {
        let series =
            ids.iter().filter_map(|id| Some((*id, self.feed.reader.series.get(id)?.clone())));
        let (ids, series): (Vec<_>, Vec<_>) = series.unzip();
        self.learn(series.iter().flat_map(|one| [&*one.point, &*one.unit])).await?;
        let storable = |text| self.sender.charset.storable(text);
        let (names, units): (Vec<_>, Vec<_>) =
            series.iter().map(|one| (storable(&one.point), storable(&one.unit))).unzip();
        let wanted = "unnest($2, $3) WITH ORDINALITY AS wanted (name, unit, place)";
        let add = format!(
            "INSERT INTO fieldhand.point (site, name, unit) SELECT $1, name, unit FROM {wanted}
            EXCEPT SELECT site, name, unit FROM fieldhand.point WHERE site = $1 ON CONFLICT DO NOTHING"
        );
        let find = format!(
            "SELECT id FROM {wanted} JOIN fieldhand.point USING (name, unit) WHERE site = $1 ORDER BY place"
        );
        let ask = async {
            let values: [(Value, _); _] =
                [(&self.site, Type::TEXT), (&names, Type::TEXT_ARRAY), (&units, Type::TEXT_ARRAY)];
            let rows = self.client.query_typed(&find, &values).await?;
            if rows.len() == ids.len() {
                return Ok(rows);
            }
            self.client.execute_typed(&add, &values).await?;
            Ok(self.client.query_typed(&find, &values).await?)
        };
        let rows = self.sender.pace.in_time(ask).await?;
        if rows.len() != ids.len() {
            return Err(OutletError::PointDeleted);
        }
        for (series, row) in ids.into_iter().zip(rows) {
            self.points.insert(series, row.try_get(0)?);
        }
        Ok(())
    }

    pub(super) async fn copy(&mut self, page: &Page, way: Way) -> Result<Copied> {
        let (mut readings, mut events) = Default::default();
        if way == Way::RowByRow {
            let reader = &mut self.feed.reader;
            readings = reader.readings_after(reader.end()?.reading - 1, 1)?;
            events =
                reader.events(&EventFilter::default(), 1)?.into_iter().map(|one| one.1).collect();
            self.prepare_rows(&readings, Vec::as_slice(&events)).await?;
        }
        let begin = connect::begin(self.sender.pace.patience());
        let copy = Copy {
            client: &self.client,
            reader: &self.feed.reader,
            charset: &self.sender.charset,
            points: &self.points,
            site: &self.site,
            identity: self.feed.identity(),
            from: self.sender.remote.unwrap_or_default(),
            page,
        };
        let transaction = async {
            let copied = match way {
                Way::AtOnce => match copy.at_once(&begin).await {
                    Err(error) if is_bad_row(&error) => Copied::BadRow,
                    copied => copied?,
                },
                Way::RowByRow => copy.row_by_row(&begin, &readings, &events).await?,
            };
            let end = if let Copied::All { .. } = copied { "COMMIT" } else { "ROLLBACK" };
            let start = Instant::now();
            copy.client.batch_execute(end).await?;
            self.round_trip = start.elapsed();
            Ok(copied)
        };
        self.sender.pace.in_time(transaction).await
    }
}

type Answer<T = ()> = std::result::Result<T, Error>;

impl Copy<'_> {
    fn samples<'a>(&'a self, readings: &'a [Stored]) -> impl Iterator<Item = SampleRow> {
        readings.iter().flat_map(move |stored| {
            let time = timestamp(Time::from_millis(stored.time));
            self.reader.items(stored).into_iter().map(move |(series, item)| SampleRow {
                time,
                value: item.number(),
                point: self.points.get(&series).copied(),
                quality: match item.quality() {
                    Quality::Good => 0,
                    Quality::Missing => 1,
                    Quality::Error => 2,
                },
                text: item.text().map(|text| self.charset.storable(&text)),
            })
        })
    }

    /// Requests go out in the order in which they are first polled, and none waits for an answer.
    async fn at_once(&self, begin: &str) -> Answer<Copied> {
        let sql = "COPY fieldhand.sample (time, value, point, quality, text) FROM STDIN BINARY";
        let ((), sink) =
            try_join(self.client.batch_execute(begin), self.client.copy_in(sql)).await?;
        let samples = async {
            let mut writer = pin!(BinaryCopyInWriter::new(sink, &SAMPLE_TYPES));
            for row in self.samples(&self.page.readings) {
                writer.as_mut().write(&row.values()).await?;
            }
            writer.finish().await
        };
        let (samples, events, copied) =
            join3(samples, self.add_events(&self.page.events), self.move_cursor(Vec::new())).await;
        samples.and(events).and(copied)
    }

    async fn add_events(&self, events: &[LoggedEvent]) -> Answer {
        if events.is_empty() {
            return Ok(());
        }
        let column = |text: fn(&LoggedEvent) -> String| {
            Vec::from_iter(events.iter().map(|event| self.charset.storable(&text(event))))
        };
        let sql =
            "INSERT INTO fieldhand.events SELECT time, $1, kind, subject, message, data::jsonb
            FROM unnest($2, $3, $4, $5, $6) AS event (time, kind, subject, message, data)";
        let values: [(Value, _); _] = [
            (&self.site, Type::TEXT),
            (
                &Vec::from_iter(events.iter().map(|one| timestamp(one.time))),
                Type::TIMESTAMPTZ_ARRAY,
            ),
            (&column(|one| one.details.kind.clone()), Type::TEXT_ARRAY),
            (&column(|one| one.subject.clone()), Type::TEXT_ARRAY),
            (&column(|one| one.message.clone()), Type::TEXT_ARRAY),
            (&column(|one| json_without_zeros(one.details.data.get())), Type::TEXT_ARRAY),
        ];
        self.client.execute_typed(sql, &values).await.map(drop)
    }

    /// It comes last, so that a transaction that is cut short holds no lock that the next one needs.
    async fn move_cursor(&self, left_out: Vec<String>) -> Answer<Copied> {
        let sql = format!(
            "UPDATE fieldhand.source SET reading = $3, event = $4, reading_time = coalesce($5, reading_time)
            WHERE site = $1 AND database = $2 AND reading = $6 AND event = $7 RETURNING {OTHERS}"
        );
        let values: [(Value, _); _] = [
            (&self.site, Type::TEXT),
            (&self.identity, Type::TEXT),
            (&self.page.end.reading, Type::INT8),
            (&self.page.end.event, Type::INT8),
            (&self.page.readings.last().map(|last| last.time), Type::INT8),
            (&self.from.reading, Type::INT8),
            (&self.from.event, Type::INT8),
        ];
        Ok(match self.client.query_typed_opt(&sql, &values).await? {
            Some(row) => Copied::All { others: row.try_get(0)?, left_out },
            None => Copied::CursorMoved,
        })
    }

    /// `readings` and `events` are the newest that we have.
    async fn row_by_row(
        &self,
        begin: &str,
        readings: &[Stored],
        events: &[LoggedEvent],
    ) -> Answer<Copied> {
        self.client.batch_execute(&format!("{begin}; SAVEPOINT taken")).await?;
        let [own, newest] =
            [&self.page.readings, readings].map(|all| Vec::from_iter(self.samples(all)));
        let [own, newest] = [&own, &newest].map(|all| Vec::from_iter(all.iter().map(Row::Sample)));
        let mut left_out = self.add_each(&own, &newest).await?;
        let [own, newest] =
            [&self.page.events, events].map(|all| Vec::from_iter(all.iter().map(Row::Event)));
        left_out.extend(self.add_each(&own, &newest).await?);
        self.move_cursor(left_out).await
    }

    /// Gives the server's words about each row that it refuses. If it takes none, and none of the
    /// `newest` either, the table is at fault, and the rows must wait.
    async fn add_each(&self, rows: &[Row<'_>], newest: &[Row<'_>]) -> Answer<Vec<String>> {
        let mut refusals = self.offer(rows, true).await?;
        if refusals.len() == rows.len()
            && !rows.is_empty()
            && self.offer(newest, false).await?.len() == newest.len()
        {
            return Err(refusals.swap_remove(0));
        }
        // Without the details, which repeat the row.
        Ok(refusals
            .iter()
            .filter_map(|one| Some(one.as_db_error()?.message().to_owned()))
            .collect())
    }

    /// Gives the refusals. The rows that the server takes stay only if they are `to_keep`.
    async fn offer(&self, rows: &[Row<'_>], to_keep: bool) -> Answer<Vec<Error>> {
        let add = async |row: Row<'_>| match row {
            Row::Event(event) => self.add_events(std::slice::from_ref(event)).await,
            Row::Sample(row) => {
                let sql = "INSERT INTO fieldhand.sample VALUES ($1, $2, $3, $4, $5)";
                let values = Vec::from_iter(row.values().into_iter().zip(SAMPLE_TYPES));
                self.client.execute_typed(sql, &values).await.map(drop)
            }
        };
        // After a refusal the server passes over this, and so goes back to the row before.
        let keep = if to_keep { "RELEASE taken; SAVEPOINT taken" } else { "" };
        let mut refusals = Vec::new();
        // In larger groups, `join_all` does not promise to poll in order.
        let groups = rows.chunks(30).map(|some| {
            join_all(some.iter().map(|row| {
                let undo = self.client.batch_execute("ROLLBACK TO taken");
                join3(add(*row), self.client.batch_execute(keep), undo)
            }))
        });
        for group in groups {
            for (added, kept, undone) in group.await {
                match added {
                    Err(error) if is_bad_row(&error) => refusals.push(error),
                    added => added.and(kept)?,
                }
                undone?;
            }
        }
        Ok(refusals)
    }
}
