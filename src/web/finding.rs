//! The one scan that the page can have running.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use fieldhand_bus::{Failure, Master, Medium, Settings};
use fieldhand_port::Address;
use parking_lot::Mutex;
use serde::Deserialize;

use super::devices::{allowed_link, known_profiles};
use super::reply::{Reply, blocking, parse};
use super::{App, Refusal, Shared};
use crate::cli::output::Row;
use crate::commission::scan::{ALL_IDS, Found, ScanRanges, Search, USUAL_BAUD, USUAL_PROTOCOL};
use crate::model::link::LinkOverrides;

const MAX_SETTINGS: usize = 200;

#[derive(Default)]
pub struct Finder {
    progress: Mutex<Progress>,
    /// The scan's own master, while no bus of the site has the link.
    master: Mutex<Option<Master>>,
}

#[derive(Default)]
struct Progress {
    link: Option<Address>,
    is_running: bool,
    is_stopping: bool,
    tries: (usize, usize),
    finds: Vec<Found>,
    failure: Option<String>,
}

impl Finder {
    /// Runs `work` while the scan has no port open, so that a new bus can take it.
    pub fn without_port<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut master = self.master.lock();
        *master = None;
        work()
    }

    /// What the last scan found at this place.
    pub fn find(&self, link: &Address, id: u8, settings: &Settings) -> Option<Found> {
        let progress = self.progress.lock();
        // The request does not name the data bits, which the find then gives.
        let way =
            |settings: &Settings| (settings.line.baud, settings.line.parity, settings.protocol);
        let is_there = |Found { find, .. }: &&Found| {
            find.id == id
                && (settings.medium == Medium::Tcp || way(&find.settings) == way(settings))
        };
        progress
            .finds
            .iter()
            .find(is_there)
            .filter(|_| progress.link.as_ref() == Some(link))
            .cloned()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wanted {
    link: String,
    ids: Option<String>,
    baud: Option<String>,
    parity: Option<String>,
    protocol: Option<String>,
}

pub async fn state(State(app): Shared) -> Json<Row> {
    let (site, progress) = (app.plant.site(), app.finder.progress.lock());
    let bus = site.buses.iter().find(|bus| {
        progress.link.as_ref().is_some_and(|link| link.identity() == bus.link.identity())
    });
    let find = |found: &Found| {
        let device =
            bus.and_then(|bus| bus.instruments.iter().find(|one| one.device.id == found.find.id));
        Row::of(&found.summary(ToString::to_string)).with("device", device.map(|one| &one.name))
    };
    let row = (Row::default()
        .with("link", progress.link.as_ref().map(Address::to_string))
        .with("running", progress.is_running))
    .with("done", progress.tries.0)
    .with("total", progress.tries.1)
    .with("finds", progress.finds.iter().map(find).collect::<Vec<_>>())
    .with("failure", progress.failure.as_ref());
    Json(row)
}

pub async fn stop(State(app): Shared) -> Json<Row> {
    app.finder.progress.lock().is_stopping = true;
    state(State(app)).await
}

pub async fn start(State(app): Shared, body: Bytes) -> Reply {
    let (wanted, own): (Wanted, _) = (parse(&body)?, app.clone());
    blocking(move || begin(own, &wanted)).await?;
    Ok(state(State(app)).await)
}

fn begin(app: Arc<App>, wanted: &Wanted) -> Reply<()> {
    let site = app.plant.site();
    let link = allowed_link(&site, &wanted.link)?;
    let ranges = ScanRanges::parse(
        wanted.ids.as_deref().unwrap_or(ALL_IDS),
        wanted.baud.as_deref().unwrap_or(USUAL_BAUD),
        wanted.parity.as_deref(),
        wanted.protocol.as_deref().unwrap_or(USUAL_PROTOCOL),
    )
    .map_err(Refusal::bad)?;
    if ranges.line_count() * ranges.protocol_count() > MAX_SETTINGS {
        return Err(Refusal::bad(format!(
            "this is more than {MAX_SETTINGS} kinds of line; name fewer speeds"
        )));
    }
    let plan = ranges.plan(&link, &LinkOverrides::default());
    let scan = Search::new(plan, known_profiles(&site).into_iter().collect());
    let mut progress = app.finder.progress.lock();
    if progress.is_running {
        return Err(Refusal(StatusCode::CONFLICT, "a scan is running; stop it first".to_owned()));
    }
    *progress = Progress {
        link: Some(link.clone()),
        is_running: true,
        tries: scan.scan.progress(),
        ..Progress::default()
    };
    drop(progress);
    std::thread::spawn(move || {
        let failure = run(&app, &link, scan).err();
        app.finder.without_port(|| ());
        let mut progress = app.finder.progress.lock();
        (progress.is_running, progress.failure) =
            (false, failure.map(|failure| failure.to_string()));
    });
    Ok(())
}

fn run(app: &App, link: &Address, scan: Search) -> Result<(), Failure> {
    let scan = Arc::new(Mutex::new(scan));
    loop {
        let Some(settings) = scan
            .lock()
            .scan
            .next_settings()
            .copied()
            .filter(|_| !app.finder.progress.lock().is_stopping)
        else {
            return Ok(());
        };
        let mut master = app.finder.master.lock();
        let find =
            match app.plant.lines().iter().find(|line| line.bus.link.identity() == link.identity())
            {
                Some(line) => {
                    drop(master);
                    let scan = scan.clone();
                    // A bus that is restarted drops the step, and the next round takes it up.
                    line.handle
                        .run_in_turn(move |poller| scan.lock().step(poller.master()))
                        .recv()
                        .unwrap_or(Ok(None))?
                }
                None => {
                    let find = scan
                        .lock()
                        .step(master.get_or_insert_with(|| Master::new(link.clone(), settings)))?;
                    parking_lot::MutexGuard::unlock_fair(master);
                    find
                }
            };
        let (tries, mut progress) = (scan.lock().scan.progress(), app.finder.progress.lock());
        progress.tries = tries;
        progress.finds.extend(find);
    }
}
