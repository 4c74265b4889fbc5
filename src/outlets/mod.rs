//! Sends what the store holds on to MQTT and PostgreSQL. The store is their only buffer.

mod feed;
mod home_assistant;
mod mqtt;
mod postgres;
pub mod tls;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::cli::error::{Error, Result};
use crate::cli::service::spawn;
use crate::runtime::{Plant, now};
use feed::Feed;

/// How long the last samples may take to go out, at the end.
const LAST_CHANCE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A receiver that takes longer over one batch is taken to be gone.
const PATIENCE: Duration = Duration::from_secs(30);

/// One publisher, as others see it.
pub struct Outlet {
    pub name: &'static str,
    /// The host and the port, with no secret.
    pub target: String,
    state: Mutex<State>,
    is_ending: AtomicBool,
}

#[derive(Clone, Default)]
pub struct State {
    pub is_connected: bool,
    pub failure: Option<String>,
    pub sent_samples: u64,
    pub waiting_readings: u64,
    oldest_waiting: Option<i64>,
}

impl Outlet {
    pub fn state(&self) -> State {
        self.state.lock().clone()
    }
}

impl State {
    /// The age of the oldest reading that has not been sent.
    pub fn lag_seconds(&self) -> f64 {
        self.oldest_waiting.map_or(0.0, |time| (now() - time).max(0) as f64 / 1000.0)
    }
}

pub struct Publishers(Vec<(Arc<Outlet>, JoinHandle<()>)>);

/// Each session lasts until it fails, or has sent everything at the end.
async fn keep_trying(
    mut feed: Feed,
    session: impl AsyncFn(&mut Feed) -> std::result::Result<(), String>,
) {
    let mut pause = FIRST_PAUSE;
    while let Err(why) = session(&mut feed).await {
        pause = if feed.outlet.state().is_connected {
            FIRST_PAUSE
        } else {
            (pause * 2).min(LONGEST_PAUSE)
        };
        feed.failed(why);
        let until = Instant::now() + pause;
        while Instant::now() < until {
            if feed.is_ending() {
                return;
            }
            tokio::time::sleep(feed::POLL).await;
            feed.measure().ok();
        }
    }
}

/// An error with its causes, which some libraries do not print.
fn with_causes(error: &(dyn std::error::Error + 'static)) -> String {
    let mut parts: Vec<String> = std::iter::successors(Some(error), |error| error.source())
        .map(ToString::to_string)
        .collect();
    parts.dedup_by(|cause, error| error.contains(&*cause));
    parts.join(": ")
}

pub fn start(plant: &Arc<Plant>) -> Result<Publishers> {
    let (site, mut running) = (plant.site(), Vec::new());
    let outlet = |name, target| {
        Arc::new(Outlet {
            name,
            target,
            state: Mutex::default(),
            is_ending: AtomicBool::new(false),
        })
    };
    if let Some(target) = site.services.mqtt.clone() {
        let outlet = outlet("mqtt", format!("{}:{}", target.host, target.port));
        let tls = target
            .is_tls
            .then(|| tls::client(target.ca_file.as_deref()))
            .transpose()
            .map_err(Error::input)?;
        // Subscribers want what happens from now on, not years of history.
        let feed = Feed::open(plant, &outlet, true)?;
        let session = async move |feed: &mut Feed| mqtt::session(feed, &target, tls.clone()).await;
        running.push((outlet, spawn("mqtt", move || keep_trying(feed, session))?));
    }
    if let Some(target) = site.services.postgres.clone() {
        let outlet = outlet("postgres", postgres::describe(&target.config));
        let (tls, feed) = (
            tls::client(target.ca_file.as_deref()).map_err(Error::input)?,
            Feed::open(plant, &outlet, false)?,
        );
        let session =
            async move |feed: &mut Feed| postgres::session(feed, &target.config, tls.clone()).await;
        running.push((outlet, spawn("postgres", move || keep_trying(feed, session))?));
    }
    Ok(Publishers(running))
}

impl Publishers {
    pub fn outlets(&self) -> Vec<Arc<Outlet>> {
        self.0.iter().map(|(outlet, _)| outlet.clone()).collect()
    }

    /// What is not sent in time goes out after the next start.
    pub fn finish(&self) {
        self.0.iter().for_each(|(outlet, _)| outlet.is_ending.store(true, Ordering::Relaxed));
        let start = Instant::now();
        while start.elapsed() < LAST_CHANCE
            && self.0.iter().any(|(_, thread)| !thread.is_finished())
        {
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}
