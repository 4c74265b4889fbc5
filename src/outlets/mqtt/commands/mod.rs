//! Values that other programs publish for the points in `writable`.
//!
//! A message carries no time, and may have lain long in a stalled connection. But the broker sends
//! in order. So a message that follows the answer to a question is younger than that question.

mod payload;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

use serde::Serialize;
use tokio::sync::Notify;
use tokio::time::{sleep, sleep_until};

use super::connection::{Answer, Connection, Message, RetainFlag};
use super::retry::Retry;
use super::status::NAMESAKE;
use super::topics::Topics;
use crate::commission::write::ValueResult;
use crate::model::{Event, PointValue, Time, WriteContent, WriteOutcome, WriteRecord};
use crate::outlets::feed::POLL;
use crate::outlets::state::{Concern, NOTICE, Reporter};
use crate::outlets::{Command, Result, Source, Unsent};
use crate::site::services::Mqtt;
use payload::Payload;

const OLDEST: Duration = Duration::from_secs(10);
const ASK_EVERY: Duration = Duration::from_secs(3);
const MOST_WAITING: usize = 1_000;
/// Of those that were not sent. A program that keeps trying must not fill the database.
const MOST_LOGGED_A_MINUTE: usize = 60;
const LONGEST_NAME: usize = 200;

pub struct Commands<'a> {
    broker: &'a Mqtt,
    source: Source,
    topics: Topics,
    waiting: RefCell<VecDeque<Received>>,
    has_more: Notify,
    /// When the question was asked whose answer is due.
    asked: Cell<Option<Instant>>,
    /// All that arrives now was sent after this.
    fresh_since: Cell<Instant>,
    retry: Cell<Option<Retry>>,
    /// Since when, and how many.
    logged: Cell<(Instant, usize)>,
    reporter: Reporter,
}

struct Received {
    point: String,
    payload: std::result::Result<Payload, Unsent>,
    is_writable: bool,
    is_retained: bool,
    /// It may have been meant for another site.
    has_namesake: bool,
    sent_after: Instant,
}

/// For a command that did not reach the device, with the fields of a [`ValueResult`] that are known.
#[derive(Serialize)]
struct UnsentResult<'a> {
    time: Time,
    point: &'a str,
    value: &'a PointValue,
    result: &'a WriteOutcome,
    error: String,
}

impl<'a> Commands<'a> {
    pub fn new(broker: &'a Mqtt, source: Source, topics: Topics, reporter: Reporter) -> Self {
        let now = Instant::now();
        let (waiting, has_more, asked, retry) = Default::default();
        let (fresh_since, logged) = (Cell::new(now), Cell::new((now, 0)));
        Self {
            broker,
            source,
            topics,
            waiting,
            has_more,
            asked,
            fresh_since,
            retry,
            logged,
            reporter,
        }
    }

    pub fn hears_answer(&self) {
        if let Some(asked) = self.asked.take() {
            self.fresh_since.set(asked);
        }
    }

    pub fn hears(&self, topic: &str, payload: &[u8], is_retained: bool) {
        // An empty message clears a retained one.
        let Some(point) = self.topics.set_point(topic).filter(|_| !payload.is_empty()) else {
            return;
        };
        let mut waiting = self.waiting.borrow_mut();
        if waiting.len() == MOST_WAITING {
            let words = "commands come faster than they can be carried out, so some were dropped";
            return self.reporter.warn(Concern::Results, words, Some(NOTICE));
        }
        // Another spelling of the topic would get round the broker's list of rights.
        let is_writable = self.broker.writable.contains(&point) && self.topics.set(&point) == topic;
        let shown = || point.chars().filter(|sign| !sign.is_control()).take(LONGEST_NAME).collect();
        waiting.push_back(Received {
            point: if is_writable { point } else { shown() },
            is_writable,
            payload: Payload::parse(payload, Time::now().0),
            is_retained,
            has_namesake: self.reporter.warns_of(Concern::SameName),
            sent_after: self.fresh_since.get(),
        });
        self.has_more.notify_one();
    }

    /// Subscribes, unless there is no need or the broker has just refused it.
    pub async fn subscribe(&self, connection: &Connection) -> Result {
        self.asked.set(None);
        if self.broker.writable.is_empty()
            || self.retry.get().is_some_and(|retry| Instant::now() < retry.at)
        {
            return Ok(());
        }
        let filter = self.topics.all_sets();
        self.asked.set(Some(Instant::now()));
        // A broker may refuse by hanging up.
        self.retry.set(Some(Retry::after(self.retry.get())));
        match connection.subscribe(&filter, RetainFlag::AsPublished).await? {
            Answer::Taken => {
                self.retry.set(None);
                self.reporter.end_warning(Concern::Commands);
            }
            Answer::Refused(reason) => {
                self.reporter.warn(
                    Concern::Commands,
                    Message::new(filter, "").refused(&reason),
                    None,
                );
            }
        }
        Ok(())
    }

    /// Ends only with a failure.
    pub async fn serve(&self, connection: &Connection) -> Result {
        if self.broker.writable.is_empty() {
            return std::future::pending().await;
        }
        tokio::select! {
            failure = self.keep_asking(connection) => failure,
            failure = self.carry_out_all(connection) => failure,
        }
    }

    async fn keep_asking(&self, connection: &Connection) -> Result {
        while let Some(retry) = self.retry.get() {
            sleep_until(retry.at.into()).await;
            self.subscribe(connection).await?;
        }
        // Ending a subscription that was never made needs no right, and changes nothing.
        let filter = format!("{}/ping", self.topics.root);
        loop {
            sleep_until((self.fresh_since.get() + ASK_EVERY).into()).await;
            self.asked.set(Some(Instant::now()));
            connection.unsubscribe(&filter).await?;
            // The library ends the wait before it passes the answer on.
            while self.asked.get().is_some() {
                sleep(POLL).await;
            }
        }
    }

    async fn carry_out_all(&self, connection: &Connection) -> Result {
        loop {
            let next = self.waiting.borrow_mut().pop_front();
            let Some(received) = next else {
                self.has_more.notified().await;
                continue;
            };
            let topic = self.topics.result(&received.point);
            let result = Message::new(topic, self.carry_out(received).await?);
            if let Answer::Refused(reason) = connection.publish(&result)?.await? {
                self.reporter.warn(Concern::Results, result.refused(&reason), Some(NOTICE));
            }
        }
    }

    /// Gives the result as JSON.
    async fn carry_out(&self, received: Received) -> Result<String> {
        let point = received.point.clone();
        let typed = received.payload.as_ref().map(|one| PointValue::Text(one.value.clone()));
        let (value, language) = (typed.unwrap_or_default(), self.broker.language);
        let written = match self.command_of(received) {
            Ok(command) => self.source.live.write(command).await,
            Err(unsent) => Err(unsent),
        };
        Ok(match written {
            Ok(one) => {
                let error = one.error.as_ref().map(|words| language.say(words));
                serde_json::to_string(&ValueResult { point, error, ..one })?
            }
            Err(unsent) => {
                let result = WriteOutcome::from(unsent);
                let (time, error) = (Time::now(), language.say_without_flags(&result));
                let json =
                    UnsentResult { time, point: &point, value: &value, result: &result, error };
                let json = serde_json::to_string(&json)?;
                self.log_unsent(&point, value, result);
                json
            }
        })
    }

    fn command_of(&self, received: Received) -> std::result::Result<Command, Unsent> {
        let Received { point, payload, is_writable, is_retained, has_namesake, sent_after } =
            received;
        if !is_writable {
            return Err(Unsent::refused("this point is not in `writable`"));
        }
        // The publishers of a new site file start a moment before the rest of it.
        if !super::is_running(&self.source.live.site(), &self.source, self.broker) {
            return Err(Unsent::refused("the site is being changed; try again"));
        }
        if has_namesake {
            return Err(Unsent::refused(NAMESAKE));
        }
        if is_retained {
            return Err(Unsent::refused("a retained message may be old; send it without retain"));
        }
        let Payload { value, age } = payload?;
        if age >= OLDEST {
            return Err(Unsent::refused(
                "its `time` is too far from this computer's; it has waited too long, or a clock is wrong",
            ));
        }
        let deadline = (sent_after + OLDEST).min(Instant::now() + OLDEST.saturating_sub(age));
        if deadline <= Instant::now() {
            return Err(Unsent::refused("the command is too old to be carried out; send it again"));
        }
        Ok(Command { point, value, by: self.origin(), deadline })
    }

    /// A broker does not tell who has published.
    fn origin(&self) -> String {
        format!("mqtt {}:{}", self.broker.host, self.broker.port)
    }

    fn log_unsent(&self, point: &str, new: PointValue, result: WriteOutcome) {
        let recent = Some(self.logged.get()).filter(|(since, _)| since.elapsed().as_secs() < 60);
        let (since, count) = recent.unwrap_or((Instant::now(), 0));
        self.logged.set((since, count + 1));
        if count < MOST_LOGGED_A_MINUTE {
            let (device, point) = point.split_once('/').unwrap_or_default();
            let what = WriteContent::Value { point: point.to_owned(), old: PointValue::Null, new };
            let record = WriteRecord { what, result };
            (self.source.events)(Event::Write {
                device: device.to_owned(),
                record,
                from: self.origin(),
            });
        }
    }
}
