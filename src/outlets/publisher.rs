//! A publisher: a thread that sends on what the store holds. The store is its only buffer.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use rustls::ClientConfig;
use tokio::runtime::Runtime;
use tokio::sync::watch;

use super::feed::{Feed, POLL};
use super::state::Reporter;
use super::{LiveSite, OutletError, PublisherState, Result, back_off, mqtt, postgres, tls};
use crate::model::{Cause, EventSink};
use crate::site::services::{Mqtt, NameCheck, Postgres, Services, Trust};
use crate::store::{Position, Writer};
use crate::text::os;

/// How long the last samples may take to go out. What is left goes out after the next start.
const LAST_CHANCE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// Where to publish.
#[derive(Clone, PartialEq)]
pub enum Target {
    Mqtt(Box<Mqtt>),
    Postgres(Box<Postgres>),
}

/// What to publish.
#[derive(Clone)]
pub struct Source {
    pub site: String,
    pub writer: Arc<Writer>,
    pub events: EventSink,
    pub live: Arc<dyn LiveSite>,
}

/// What a publisher keeps from one connection to the next.
enum Sender<'a> {
    Mqtt(Box<mqtt::Sender<'a>>),
    Postgres(Box<postgres::Sender<'a>>),
}

/// A publisher of which all that can fail has been done, and which has not started.
pub struct ReadyPublisher {
    target: Target,
    source: Source,
    /// The number of the database that is open, and its end.
    present: Option<(u64, Position)>,
    tls: ClientConfig,
    runtime: Runtime,
}

pub struct Publisher {
    pub target: Target,
    pub state: watch::Receiver<PublisherState>,
    is_ending: watch::Sender<bool>,
    thread: JoinHandle<()>,
}

impl Target {
    pub fn all(services: &Services) -> Vec<Self> {
        let mqtt = services.mqtt.clone().map(Box::new).map(Self::Mqtt);
        let postgres = services.postgres.clone().map(Box::new).map(Self::Postgres);
        mqtt.into_iter().chain(postgres).collect()
    }

    /// The name of its cursor in the store, and the subject of its events.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Mqtt(_) => "mqtt",
            Self::Postgres(_) => "postgres",
        }
    }

    fn address(&self) -> String {
        match self {
            Self::Mqtt(broker) => format!("{}:{}", broker.host, broker.port),
            Self::Postgres(server) => postgres::address(&server.config),
        }
    }

    fn tls(&self) -> Result<ClientConfig> {
        match self {
            Self::Mqtt(broker) if !broker.is_tls => tls::client(&Trust::Anyone),
            Self::Mqtt(broker) => tls::client(&Trust::Authorities {
                file: broker.ca_file.clone(),
                name: NameCheck::Alternative,
            }),
            Self::Postgres(server) => tls::client(&server.trust),
        }
    }
}

impl<'a> Sender<'a> {
    fn new(target: &'a Target, feed: &Feed) -> Self {
        match target {
            Target::Mqtt(broker) => Self::Mqtt(mqtt::Sender::new(broker, feed).into()),
            Target::Postgres(server) => Self::Postgres(postgres::Sender::new(server).into()),
        }
    }

    /// Lasts until it fails, or has sent everything at the end.
    async fn session(&mut self, feed: &mut Feed, tls: ClientConfig) -> Result {
        match self {
            Self::Mqtt(sender) => sender.session(feed, tls).await,
            Self::Postgres(sender) => sender.session(feed, tls).await,
        }
    }
}

impl ReadyPublisher {
    pub fn new(target: Target, source: Source) -> Result<Self> {
        let tls = target.tls()?;
        let end = || source.writer.reader().ok()?.end().ok();
        let present = source.writer.opened().and_then(|opened| Some((opened.number, end()?)));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(OutletError::Start)?;
        Ok(Self { target, source, present, tls, runtime })
    }

    pub fn start(self, follows_failure: bool) -> Publisher {
        let Self { target, source, present, tls, runtime } = self;
        let name = target.name();
        let state = PublisherState {
            name,
            target: target.address(),
            follows_failure,
            ..PublisherState::default()
        };
        let reporter = Reporter { state: watch::Sender::new(state), events: source.events.clone() };
        let state = reporter.state.subscribe();
        let (is_ending, mut ending) = watch::channel(false);
        source.writer.hold(name, source.writer.cursor(name).unwrap_or_default());
        let is_ended = ending.clone();
        let own = target.clone();
        let thread = std::thread::spawn(move || {
            let out_of_time = async {
                ending.wait_for(|is_ending| *is_ending).await.ok();
                tokio::time::sleep(os::last_wait(LAST_CHANCE)).await;
            };
            runtime.block_on(async {
                tokio::select! {
                    () = follow(&own, source, present, tls, reporter, is_ended) => {}
                    () = out_of_time => {}
                }
            });
            // A look-up of a name may still be under way.
            runtime.shutdown_background();
        });
        Publisher { target, state, is_ending, thread }
    }
}

/// Publishes from whichever database is open, and lets go of one as soon as the writer does.
async fn follow(
    target: &Target,
    source: Source,
    present: Option<(u64, Position)>,
    tls: ClientConfig,
    reporter: Reporter,
    is_ending: watch::Receiver<bool>,
) {
    let writer = source.writer.clone();
    let mut is_first = true;
    while std::mem::take(&mut is_first) || !*is_ending.borrow() {
        let Some((opened, reader)) = writer.opened().map(|opened| (opened, writer.reader())) else {
            tokio::time::sleep(POLL).await;
            continue;
        };
        let reader = match reader {
            Ok(reader) => reader,
            Err(error) => {
                reporter.state.send_modify(|state| state.failure = Some(Cause::text(error)));
                tokio::time::sleep(LONGEST_PAUSE / 5).await;
                continue;
            }
        };
        let number = opened.number;
        let first = match target {
            // Subscribers want what happens from now on, not years of history.
            Target::Mqtt(_) => {
                present.filter(|(own, _)| *own == number).map_or(opened.end, |(_, end)| end)
            }
            Target::Postgres(_) => Position::default(),
        };
        let mut feed =
            Feed::new(source.clone(), reader, opened, first, reporter.clone(), is_ending.clone());
        let closed = async {
            while writer.opened().is_some_and(|opened| opened.number == number) {
                tokio::time::sleep(POLL).await;
            }
        };
        tokio::select! {
            () = keep_trying(target, &mut feed, tls.clone()) => return,
            () = closed => reporter.set_connected(false),
        }
    }
}

async fn keep_trying(target: &Target, feed: &mut Feed, tls: ClientConfig) {
    let mut pauses = back_off(FIRST_PAUSE, LONGEST_PAUSE);
    let mut sender = Sender::new(target, feed);
    while let Err(error) = sender.session(feed, tls.clone()).await {
        if feed.reporter.is_connected() && !matches!(error, OutletError::Refused { .. }) {
            pauses = back_off(FIRST_PAUSE, LONGEST_PAUSE);
        }
        feed.reporter.set_connected(false);
        feed.reporter.failed(&error);
        if feed.pause(pauses.next().unwrap_or(LONGEST_PAUSE)).await.is_break() {
            return;
        }
    }
}

impl Publisher {
    /// Before [`finish`](Self::finish), only a panic ends it.
    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    /// Gives `publishers` a moment, all at once, to send what is stored.
    pub fn finish(publishers: Vec<Self>) {
        for publisher in &publishers {
            publisher.is_ending.send_replace(true);
        }
        for publisher in publishers {
            publisher.thread.join().ok();
        }
    }
}
