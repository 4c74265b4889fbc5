//! Pushes what has changed to each open page.
//!
//! It is a WebSocket because a browser keeps only six plain connections to a host, for all its tabs.
//! Nothing is queued for a client: one that is slow gets the latest readings, and misses others.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::extract::ws::rejection::WebSocketUpgradeRejection;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::HeaderMap;
use axum::response::Response;
use tokio::time::{sleep, timeout};

use super::reply::Reply;
use super::{App, Refusal, STALL, Shared};
use crate::cli::output::{Cell, Row, sample};
use crate::runtime::now;

const HEARTBEAT: Duration = Duration::from_secs(1);
const LEAST_GAP: Duration = Duration::from_millis(50);

pub async fn open(
    State(app): Shared,
    Extension(peer): Extension<SocketAddr>,
    headers: HeaderMap,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Reply<Response> {
    let upgrade = upgrade
        .map_err(|_| Refusal::bad("this is a WebSocket; /api/v1/values gives the same once"))?;
    let place = app.streams.clone().try_acquire_owned().map_err(|_| Refusal::busy())?;
    let upgrade = upgrade
        .max_message_size(1024)
        .max_frame_size(1024)
        .read_buffer_size(1024)
        .write_buffer_size(0);
    Ok(upgrade.on_upgrade(async move |socket| {
        push(&app, socket, &headers, peer).await;
        drop(place);
    }))
}

/// What a client has been sent.
#[derive(Default)]
struct Seen {
    reading: u64,
    alarms: Option<u64>,
}

async fn push(app: &Arc<App>, mut socket: WebSocket, headers: &HeaderMap, peer: SocketAddr) {
    let (mut changes, mut seen) = (app.plant.live.changes(), Seen::default());
    while app.caller(headers, peer).role.is_some() {
        changes.mark_unchanged();
        let text = serde_json::to_string(&news(app, &mut seen)).unwrap_or_default();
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

fn news(app: &App, seen: &mut Seen) -> Row {
    let plant = &app.plant;
    let (revision, all) = (plant.live.site_number(), plant.live.all(&plant.site()));
    let fresh = all.iter().filter(|latest| latest.number > seen.reading);
    let readings: Vec<Cell> = fresh.map(|latest| Cell::Json(latest.json().to_owned())).collect();
    seen.reading = all.iter().fold(seen.reading, |most, latest| most.max(latest.number));
    let stale =
        all.iter().filter(|latest| latest.is_stale()).flat_map(|latest| latest.names.iter());
    let alarms = plant.alarms.lock().number;
    (Row::default().with("time", sample::utc_millis(now())).with("revision", revision))
        .with("readings", readings)
        .with("stale", stale.collect::<Vec<_>>())
        .with_some(
            "alarms",
            (seen.alarms.replace(alarms) != Some(alarms)).then(|| app.alarm_rows()),
        )
        .with("event_revision", plant.journal.health().event_commits)
        .with("problems", app.problems())
        .with("offsets", app.offset_rows())
}
