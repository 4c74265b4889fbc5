//! Pushes what has changed to each open page.
//!
//! It is a WebSocket because a browser keeps only six plain connections to a host, for all its tabs.
//! Nothing is queued for a client: one that is slow gets the latest readings, and misses others.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::extract::ws::rejection::WebSocketUpgradeRejection;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use parking_lot::Mutex;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::RawValue;
use tokio::time::{sleep, timeout};

use super::values::ShownSample;
use crate::model::{Alarm, LeftOutOffset, Problem, Time};
use crate::runtime::{Latest, Status};
use crate::web::limits::STALL;
use crate::web::openapi::{Describe, Operation};
use crate::web::{App, Ends, Refusal, Result, Shared, Style};

const HEARTBEAT: Duration = Duration::from_secs(1);
const LEAST_GAP: Duration = Duration::from_millis(50);

type Upgrade = std::result::Result<WebSocketUpgrade, WebSocketUpgradeRejection>;

pub struct Stream(Response);

#[derive(Serialize, JsonSchema)]
struct News {
    /// By the server's clock.
    time: Time,
    /// Of the site.
    revision: u64,
    /// Those since the last message. Each is a group of one device's points.
    #[schemars(with = "Vec<Vec<ShownSample>>")]
    readings: Vec<Arc<RawValue>>,
    /// The points whose next reading is overdue.
    stale: Vec<Arc<str>>,
    /// All that are listed, if any has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    alarms: Option<Vec<Alarm>>,
    /// Changes when an event has been stored.
    event_revision: u64,
    problems: Vec<Problem>,
    offsets: Vec<Offset>,
}

/// An offset that is set on a device, and that a recorded point leaves out.
#[derive(Serialize, JsonSchema)]
struct Offset {
    device: String,
    #[serde(flatten)]
    offset: LeftOutOffset,
}

/// What a client has been sent.
#[derive(Default, Clone, Copy)]
struct Seen {
    reading: u64,
    alarms: Option<u64>,
}

/// Readings as JSON, by their number, so that fifty pages cost little more than one.
#[derive(Default)]
pub struct ReadingCache(Mutex<HashMap<(u64, Style), Arc<RawValue>>>);

impl ReadingCache {
    /// The readings of `all` that are newer than the number `seen`.
    fn after(&self, seen: u64, all: &[Arc<Latest>], style: Style) -> Option<Vec<Arc<RawValue>>> {
        let mut cache = self.0.lock();
        if cache.len() > 8 * all.len() {
            let current: HashSet<u64> = all.iter().map(|latest| latest.number).collect();
            cache.retain(|(number, _), _| current.contains(number));
        }
        let mut fresh = Vec::new();
        for latest in all.iter().filter(|latest| latest.number > seen) {
            let json = match cache.entry((latest.number, style)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => {
                    let samples =
                        latest.samples.iter().map(|one| ShownSample::new(one.clone(), style));
                    let text = style.json_text(&Vec::from_iter(samples)).ok()?;
                    place.insert(RawValue::from_string(text).ok()?.into())
                }
            };
            fresh.push(json.clone());
        }
        Some(fresh)
    }
}

pub async fn open(
    State(app): Shared,
    Extension(ends): Extension<Ends>,
    style: Style,
    headers: HeaderMap,
    upgrade: Upgrade,
) -> Result<Stream> {
    let upgrade = upgrade.or(Err(Refusal::NotWebSocket))?;
    let place = app.limits.stream()?;
    let upgrade = upgrade
        .max_message_size(1024)
        .max_frame_size(1024)
        .read_buffer_size(1024)
        .write_buffer_size(0);
    Ok(Stream(upgrade.on_upgrade(async move |socket| {
        push(&app, socket, style, || app.caller(&headers, ends).role.is_some()).await;
        drop(place);
    })))
}

async fn push(app: &Arc<App>, mut socket: WebSocket, style: Style, may_look: impl Fn() -> bool) {
    let mut changes = app.site.changes();
    let mut seen = Seen::default();
    while may_look() {
        changes.mark_unchanged();
        let Ok(status) = app.site.status_since(seen.alarms).await else { break };
        let own = app.clone();
        let message = app.large.make_of(status, move |status| {
            let news = news(status, &own.readings, &mut seen, style);
            Ok(news.and_then(|news| style.json_text(&news).ok()).map(|text| (text, seen)))
        });
        let Ok(Some((text, now_seen))) = message.await else { break };
        seen = now_seen;
        if !matches!(timeout(STALL, socket.send(Message::text(text))).await, Ok(Ok(()))) {
            return;
        }
        sleep(LEAST_GAP).await;
        tokio::select! {
            _ = timeout(HEARTBEAT, changes.changed()) => {}
            message = socket.recv() => if !matches!(message, Some(Ok(_))) {
                return;
            },
        }
    }
    timeout(STALL, socket.send(Message::Close(None))).await.ok();
}

fn news(status: Status, cache: &ReadingCache, seen: &mut Seen, style: Style) -> Option<News> {
    let all = &status.readings;
    let readings = cache.after(seen.reading, all, style)?;
    seen.reading = all.iter().fold(seen.reading, |most, latest| most.max(latest.number));
    seen.alarms = Some(status.alarm_revision);
    let stale = all.iter().filter(|latest| latest.is_stale(status.now));
    let mut offsets = Vec::new();
    for (device, own) in status.buses.into_iter().flat_map(|bus| bus.offsets) {
        offsets.extend(own.0.into_iter().map(|offset| Offset { device: device.clone(), offset }));
    }
    Some(News {
        time: status.now.wall,
        revision: status.running.revision,
        readings,
        stale: stale.flat_map(|latest| &latest.samples).map(|one| one.point.clone()).collect(),
        alarms: status.alarms.map(|alarms| style.alarms(alarms)),
        event_revision: status.store.event_commits,
        problems: style.problems(status.problems),
        offsets,
    })
}

impl IntoResponse for Stream {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Describe for Upgrade {}

impl Describe for Stream {
    fn describe(operation: &mut Operation) {
        operation.gives_json::<News>(StatusCode::SWITCHING_PROTOCOLS, "Each message is News");
    }
}
