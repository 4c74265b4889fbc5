//! How the site is doing.

use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Figure, seconds};
use crate::model::{Cause, Problem};
use crate::outlets::{NotifierState, PublisherState};
use crate::runtime::{BusState, DeviceCounts, Health};
use crate::site::Instrument;
use crate::site::notify::{Kind, WEBHOOK};
use crate::web::access::Caller;
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Status {
    buses: Vec<BusStatus>,
    store: StoreStatus,
    publishers: Vec<PublisherStatus>,
    webhook: Option<WebhookStatus>,
    /// Those of `[[notify]]`.
    notifiers: Vec<NotifierStatus>,
    gateways: Vec<GatewayStatus>,
}

#[derive(Serialize, JsonSchema)]
struct BusStatus {
    name: String,
    failure: Option<Cause>,
    /// The share of the line's time that the periods ask for.
    load: Figure,
    devices: Vec<Counts>,
}

/// Of one device, since its bus started.
#[derive(Serialize, JsonSchema)]
struct Counts {
    name: String,
    id: u8,
    requests: u64,
    replies: u64,
    timeouts: u64,
    bad_checksums: u64,
    bad_replies: u64,
    late_replies: u64,
    exceptions: u64,
    stray_bytes: u64,
    skipped_periods: u64,
    mean_latency_seconds: Option<Figure>,
    max_latency_seconds: Figure,
}

#[derive(Serialize, JsonSchema)]
struct StoreStatus {
    failure: Option<Cause>,
    stored_samples: u64,
    waiting_samples: u64,
    dropped_samples: u64,
    /// By the rows of the database. Null until it has been measured.
    used_bytes: Option<u64>,
    /// On its disk, and within its file.
    free_bytes: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
struct PublisherStatus {
    name: &'static str,
    target: String,
    connected: bool,
    /// The age of the oldest reading that is not sent.
    lag_seconds: Figure,
    waiting_readings: u64,
    sent_samples: u64,
    failure: Option<Cause>,
    /// What is amiss, though data goes through.
    warnings: Vec<Cause>,
}

#[derive(Serialize, JsonSchema)]
struct WebhookStatus {
    failure: Option<Cause>,
    waiting: usize,
}

#[derive(Serialize, JsonSchema)]
struct NotifierStatus {
    name: String,
    kind: Kind,
    /// Why its last message was not delivered.
    failure: Option<Cause>,
    /// Changes of alarms that are yet to be told.
    waiting: usize,
    /// Messages that were delivered, since the start.
    sent: u64,
    /// Changes of alarms that were given up, since the start.
    dropped: u64,
}

#[derive(Serialize, JsonSchema)]
struct GatewayStatus {
    bus: String,
    clients: u64,
    requests: u64,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Health")]
pub struct HealthReply {
    status: Health,
    /// Only for those who may look.
    #[serde(skip_serializing_if = "Option::is_none")]
    problems: Option<Vec<Problem>>,
}

fn counts(instrument: &Instrument, counts: DeviceCounts) -> Counts {
    let DeviceCounts { exchanges, skipped_periods } = counts;
    Counts {
        name: instrument.name.clone(),
        id: instrument.device.id,
        requests: exchanges.requests,
        replies: exchanges.replies,
        timeouts: exchanges.timeouts,
        bad_checksums: exchanges.bad_checksums,
        bad_replies: exchanges.bad_replies,
        late_replies: exchanges.late_replies,
        exceptions: exchanges.exceptions,
        stray_bytes: exchanges.stray_bytes,
        skipped_periods,
        mean_latency_seconds: exchanges.mean_latency().map(seconds),
        max_latency_seconds: seconds(exchanges.max_latency),
    }
}

fn bus_status(state: &BusState, style: Style) -> BusStatus {
    let instruments = state.bus.instruments.iter();
    BusStatus {
        name: state.bus.name.clone(),
        failure: style.cause(&state.failure),
        load: Figure((state.load.share * 1000.0).round() / 1000.0),
        devices: instruments.map(|one| counts(one, state.counts(one.device.id))).collect(),
    }
}

pub async fn status(State(app): Shared, style: Style) -> Result<Json<Status>> {
    let status = app.site.status().await?;
    let publisher = |state: PublisherState| PublisherStatus {
        name: state.name,
        connected: state.is_connected,
        lag_seconds: seconds(state.lag(status.now.wall)),
        waiting_readings: state.waiting_readings,
        sent_samples: state.sent_samples,
        warnings: state.warnings().filter_map(|cause| style.cause(&Some(cause.clone()))).collect(),
        failure: style.cause(&state.failure),
        target: state.target,
    };
    let notifier = |state: NotifierState| NotifierStatus {
        failure: style.cause(&state.failure),
        name: state.name,
        kind: state.kind,
        waiting: state.waiting,
        sent: state.sent,
        dropped: state.dropped,
    };
    let (webhook, notifiers): (Vec<_>, _) =
        status.notifiers.into_iter().partition(|state| state.name == WEBHOOK);
    let gateways = status.gateways.into_iter();
    Ok(style.json(&Status {
        buses: status.buses.iter().map(|state| bus_status(state, style)).collect(),
        store: StoreStatus {
            failure: style.cause(&status.store.failure),
            stored_samples: status.store.stored_samples,
            waiting_samples: status.store.waiting_samples,
            dropped_samples: status.store.dropped_samples,
            used_bytes: status.store.room.map(|(used, _)| used),
            free_bytes: status.store.room.map(|(_, free)| free),
        },
        publishers: status.publishers.into_iter().map(publisher).collect(),
        notifiers: notifiers.into_iter().map(notifier).collect(),
        webhook: webhook.first().map(|state| WebhookStatus {
            failure: style.cause(&state.failure),
            waiting: state.waiting,
        }),
        gateways: gateways
            .map(|one| GatewayStatus { bus: one.bus, clients: one.clients, requests: one.requests })
            .collect(),
    }))
}

pub async fn health(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
) -> Result<(StatusCode, Json<HealthReply>)> {
    let (status, problems) = app.site.health().await?;
    let code = match status {
        Health::Failing => StatusCode::SERVICE_UNAVAILABLE,
        Health::Ok | Health::Degraded => StatusCode::OK,
    };
    let problems = caller.role.map(|_| style.problems(problems));
    Ok((code, style.json(&HealthReply { status, problems })))
}
