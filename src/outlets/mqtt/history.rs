//! Every sample and event, in order, from the store.
//!
//! Mosquitto acknowledges a message before it saves it. So a message counts as kept only when the
//! broker has also acknowledged what came after it.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::changes::Changes;
use super::connection::{Answer, Connection, Message};
use super::retry;
use super::topics::Topics;
use super::window::Window;
use crate::outlets::feed::{Feed, POLL, Page};
use crate::outlets::{OutletError, Result};
use crate::site::services::Mqtt;
use crate::store::Position;

/// Some brokers look at a user's rights only when it connects.
const LONGEST_REFUSAL: Duration = Duration::from_mins(5);

pub struct History<'a> {
    broker: &'a Mqtt,
    topics: Topics,
    window: Window,
    /// What the broker has yet to take.
    queue: VecDeque<Message>,
    /// Of the messages in the queue.
    page: Option<Taken>,
    /// What it took last, and has not answered anything since.
    in_doubt: Vec<Message>,
    /// By point.
    changes: HashMap<Arc<str>, Changes>,
}

/// A page that has been taken from the feed.
struct Taken {
    end: Position,
    samples: usize,
    has_messages: bool,
    is_full: bool,
}

impl<'a> History<'a> {
    pub fn new(broker: &'a Mqtt, topics: Topics) -> Self {
        let (queue, in_doubt, changes) = Default::default();
        Self { broker, topics, window: Window::new(), queue, page: None, in_doubt, changes }
    }

    /// Lasts until the site ends, and all that the broker takes has been sent.
    pub async fn send(&mut self, connection: &Connection, feed: &mut Feed) -> Result {
        for message in self.in_doubt.drain(..).rev() {
            self.queue.push_front(message);
        }
        let mut refused_since = None;
        loop {
            let is_ending = feed.is_ending();
            if self.queue.is_empty() {
                if let Some(page) = self.page.take() {
                    if page.has_messages {
                        feed.begin_doubt();
                    }
                    feed.move_to(page.end);
                    feed.reporter.sent(page.samples);
                }
                match feed.next(self.window.size())? {
                    Some(page) => self.take(feed, &page)?,
                    None if is_ending => return Ok(()),
                    None => sleep(POLL).await,
                }
                continue;
            }
            let Some(refusal) = self.send_window(connection).await? else {
                refused_since = None;
                continue;
            };
            if refused_since.get_or_insert_with(Instant::now).elapsed() > LONGEST_REFUSAL {
                return Err(refusal);
            }
            feed.reporter.failed(&refusal);
            if feed.pause(retry::FIRST_PAUSE).await.is_break() {
                return Ok(());
            }
        }
    }

    fn take(&mut self, feed: &mut Feed, page: &Page) -> Result {
        let mut samples = 0;
        for stored in &page.readings {
            for (id, item) in feed.reader.items(stored) {
                let Some(sample) = feed.reader.sample(stored, id, item) else { continue };
                if let Some(rule) = &self.broker.on_change_of(&sample.point)
                    && !self
                        .changes
                        .entry(sample.point.clone())
                        .or_default()
                        .lets_through(rule, &sample)
                {
                    continue;
                }
                let topic = self.topics.of(&sample.point);
                let message = Message::new(topic, serde_json::to_string(&sample)?);
                self.queue.push_back(Message { retain: self.broker.retain, ..message });
                samples += 1;
            }
        }
        for event in &page.events {
            self.queue.push_back(Message::new(self.topics.events(), serde_json::to_string(event)?));
        }
        let has_messages = !self.queue.is_empty();
        self.page = Some(Taken { end: page.end, samples, has_messages, is_full: page.is_full });
        Ok(())
    }

    /// What the broker refuses stays at the head of the queue. Tells the first refusal.
    async fn send_window(&mut self, connection: &Connection) -> Result<Option<OutletError>> {
        let size = self.window.size();
        let is_full = self.queue.len() > size || self.page.as_ref().is_some_and(|one| one.is_full);
        let answers = self.window.send(connection, self.queue.iter().take(size), is_full).await?;
        let sent = Vec::from_iter(self.queue.drain(..answers.len()));
        let (mut taken, mut refusal) = (Vec::new(), None);
        for (message, answer) in sent.into_iter().zip(answers).rev() {
            match answer {
                Answer::Taken if refusal.is_none() => taken.push(message),
                Answer::Taken => {}
                Answer::Refused(reason) => {
                    refusal = Some(message.refused(&reason));
                    self.queue.push_front(message);
                }
            }
        }
        taken.reverse();
        self.in_doubt = taken;
        Ok(refusal)
    }
}
