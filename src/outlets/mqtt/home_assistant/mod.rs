//! Home Assistant takes whatever arrives for the present. So it gets only the latest value of each
//! point, from the running site, and never the history.

mod announced;
mod classes;
mod discovery;
mod entity;

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::connection::{Answer, Connection, Message};
use super::is_running;
use super::retry::Retry;
use super::topics::Topics;
use super::window::Window;
use crate::outlets::feed::{Feed, POLL};
use crate::outlets::state::{Concern, Reporter};
use crate::outlets::{Result, Source};
use crate::site::Site;
use crate::site::services::Mqtt;
use announced::Announced;
use discovery::Description;
use entity::Entity;

/// How long a start waits for the first samples, so that a restart makes no entity unknown.
const FIRST_SAMPLES: Duration = Duration::from_secs(3);
/// How long the rest waits for old values to be replaced.
const FIRST_PASS: Duration = Duration::from_secs(10);

pub struct HomeAssistant<'a> {
    broker: &'a Mqtt,
    source: Source,
    topics: Topics,
    reporter: Reporter,
    started: Instant,
    /// What the entities were made from.
    site: Option<Arc<Site>>,
    /// The number of the last reading that they have.
    seen: u64,
    entities: HashMap<Arc<str>, Entity>,
    /// The points that have something to send. Each takes its turn, however slow the link is.
    queue: VecDeque<Arc<str>>,
    announced: Announced,
    /// Topics whose retained messages are to be cleared.
    leftovers: BTreeSet<String>,
    window: Window,
    retry: Option<Retry>,
}

fn enqueue(queue: &mut VecDeque<Arc<str>>, entity: &mut Entity) {
    if !std::mem::replace(&mut entity.is_queued, true) {
        queue.push_back(entity.description.point.clone());
    }
}

impl<'a> HomeAssistant<'a> {
    pub fn new(broker: &'a Mqtt, feed: &Feed, topics: Topics) -> Self {
        Self {
            broker,
            source: feed.source.clone(),
            reporter: feed.reporter.clone(),
            started: Instant::now(),
            site: None,
            seen: 0,
            entities: HashMap::new(),
            queue: VecDeque::new(),
            announced: Announced::load(feed, &topics, broker.home_assistant),
            leftovers: BTreeSet::new(),
            window: Window::new(),
            retry: None,
            topics,
        }
    }

    fn has_work(&self) -> bool {
        self.broker.home_assistant || !self.announced.all.is_empty()
    }

    /// Replaces what the broker has from before, which would show as soon as the site is online.
    pub async fn catch_up(&mut self, connection: &Connection) -> Result {
        if !self.has_work() {
            return Ok(());
        }
        self.look().await;
        while self.started.elapsed() < FIRST_SAMPLES
            && (self.site.is_none() || self.entities.values().any(|one| !one.was_read))
        {
            sleep(POLL / 4).await;
            self.look().await;
        }
        self.start_over();
        let until = Instant::now() + FIRST_PASS;
        while Instant::now() < until && self.send_window(connection).await? {}
        Ok(())
    }

    /// Ends only with a failure.
    pub async fn keep_up(&mut self, connection: &Connection) -> Result {
        while self.has_work() {
            if !self.send_window(connection).await? {
                sleep(POLL).await;
            }
            self.look().await;
        }
        std::future::pending().await
    }

    /// Takes in the site and its new samples.
    async fn look(&mut self) {
        let Some(mut present) = self.source.live.present(self.seen).await else { return };
        if !self.site.as_ref().is_some_and(|own| Arc::ptr_eq(own, &present.site)) {
            if is_running(&present.site, &self.source, self.broker) {
                self.adopt(present.site);
            } else {
                self.site = None;
            }
            self.seen = 0;
            let Some(all) = self.source.live.present(0).await else { return };
            if !self.site.as_ref().is_some_and(|own| Arc::ptr_eq(own, &all.site)) {
                return;
            }
            present = all;
        }
        if self.source.writer.may_publish() {
            self.seen = present.number;
            for (sample, stale_at) in present.samples {
                let rule = self.broker.on_change_of(&sample.point);
                if let Some(entity) = self.entities.get_mut(&sample.point)
                    && entity.take(sample, stale_at, rule.as_ref())
                {
                    enqueue(&mut self.queue, entity);
                }
            }
        }
        let now = Instant::now();
        for entity in self.entities.values_mut() {
            if entity.goes_stale(now) {
                enqueue(&mut self.queue, entity);
            }
        }
    }

    fn adopt(&mut self, site: Arc<Site>) {
        let mut old = std::mem::take(&mut self.entities);
        self.queue.clear();
        let wanted = self.broker.home_assistant.then(|| Description::all(&site, self.broker));
        for description in wanted.into_iter().flatten() {
            let mut entity = Entity::new(description);
            // Its bus may be starting afresh.
            entity.latest = old.remove(&entity.description.point).and_then(|old| old.latest);
            enqueue(&mut self.queue, &mut entity);
            self.entities.insert(entity.description.point.clone(), entity);
        }
        self.site = Some(site);
        self.start_over();
    }

    /// Takes the broker to have lost all, and to hold all that is no longer wanted.
    fn start_over(&mut self) {
        if self.site.is_none() {
            return;
        }
        let mut wanted = HashSet::new();
        for entity in self.entities.values_mut() {
            wanted.insert(entity.description.config_topic(&self.source.site));
            entity.announced_unit = None;
            enqueue(&mut self.queue, entity);
        }
        self.leftovers.retain(|topic| !wanted.contains(topic));
        for (config, state) in self.announced.all.iter().filter(|(own, _)| !wanted.contains(*own)) {
            self.leftovers.extend(state.iter().chain([config]).cloned());
        }
    }

    /// Tells whether there was anything to send.
    async fn send_window(&mut self, connection: &Connection) -> Result<bool> {
        if self.site.is_none() || self.retry.is_some_and(|retry| Instant::now() < retry.at) {
            return Ok(false);
        }
        let size = self.window.size();
        let mut news = Vec::new();
        while self.leftovers.len() + news.len() < size
            && let Some(point) = self.queue.pop_front()
        {
            self.add_messages(&point, &mut news)?;
        }
        let cleared =
            self.leftovers.iter().take(size).map(|own| Message::retained(own.clone(), ""));
        let messages = Vec::from_iter(cleared.chain(news));
        if messages.is_empty() {
            return Ok(false);
        }
        let answers = self.window.send(connection, messages.iter(), messages.len() >= size).await?;
        let mut refusal = None;
        for (message, answer) in messages.iter().zip(&answers) {
            match answer {
                Answer::Refused(reason) => refusal = refusal.or(Some(message.refused(reason))),
                Answer::Taken if message.payload.is_empty() => {
                    self.leftovers.remove(&message.topic);
                    self.announced.forget(&message.topic);
                }
                Answer::Taken => {}
            }
        }
        if let Some(refusal) = refusal {
            self.reporter.warn(Concern::HomeAssistant, refusal, None);
            self.retry = Some(Retry::after(self.retry));
            self.start_over();
        } else if answers.len() == messages.len() && self.queue.is_empty() {
            self.reporter.end_warning(Concern::HomeAssistant);
            self.retry = None;
        }
        Ok(true)
    }

    fn add_messages(&mut self, point: &str, messages: &mut Vec<Message>) -> Result {
        let Some(entity) = self.entities.get_mut(point) else { return Ok(()) };
        entity.is_queued = false;
        let (site, description) = (&self.source.site, &entity.description);
        let state = |topic: String| -> Result<Message> {
            Ok(Message {
                life: Some(description.life),
                ..Message::retained(topic, entity.state()?)
            })
        };
        let unit = entity.unit();
        if let Some(unit) = unit.as_ref().filter(|_| unit == entity.announced_unit) {
            messages.push(state(description.state_topic(&self.topics, unit.as_deref()))?);
            return Ok(());
        }
        let config_topic = description.config_topic(site);
        if unit.is_none() {
            // Its statistics would be upset if it lost its unit meanwhile.
            if let Some(topic) = self.announced.state_topic(&config_topic) {
                messages.push(state(topic.clone())?);
                return Ok(());
            }
            if !entity.was_read && !self.announced.all.contains_key(&config_topic) {
                return Ok(());
            }
        }
        let unit = unit.flatten();
        let state_topic = description.state_topic(&self.topics, unit.as_deref());
        self.leftovers.remove(&state_topic);
        self.leftovers.extend(self.announced.set(&config_topic, &state_topic));
        // The value comes first, so that it is there when Home Assistant subscribes.
        messages.push(state(state_topic)?);
        let config = description.config(site, self.broker, &self.topics, unit.as_deref());
        messages.push(Message::retained(config_topic, config));
        entity.announced_unit = Some(unit);
        Ok(())
    }
}
