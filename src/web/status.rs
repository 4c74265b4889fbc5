//! What the site is, and how it is doing.

use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use fieldhand_bus::{Counts, Medium};
use fieldhand_device::{Form, Point};
use serde::Deserialize;

use super::access::Caller;
use super::reply::{Nothing, Query, Reply, parse};
use super::{App, Shared};
use crate::cli::output::{Cell, Row, sample};
use crate::runtime::Line;
use crate::site::{Bus, Instrument, Level, Site};
use crate::text::Language;

/// A publisher that is further behind than this is not keeping up.
const MAX_LAG_SECONDS: f64 = 300.0;

fn seconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1e6
}

pub async fn values(State(app): Shared) -> Json<Vec<Row>> {
    let all = app.plant.live.all(&app.plant.site());
    let rows = all.iter().flat_map(|latest| {
        latest.named().map(|(name, one)| {
            sample::record(latest.id, name, one)
                .with_some("stale", latest.is_stale().then_some(true))
        })
    });
    Json(rows.collect())
}

pub fn label_of(point: &Point, language: Language) -> &str {
    Some(language.label(point.label())).filter(|label| !label.is_empty()).unwrap_or(point.name())
}

/// What a page needs to show a point or to edit it.
pub fn describe(point: &Point, language: Language) -> Row {
    let form = match point.form() {
        Form::Number => "number",
        Form::Bool => "bool",
        Form::Choice => "choice",
        Form::Flags => "flags",
        Form::DateTime => "datetime",
        _ => "text",
    };
    let choice = |choice: &fieldhand_device::Choice| {
        // A choice that has only a Chinese label is known by its name in English.
        let label = language.label(choice.label());
        let is_foreign = !language.is_chinese() && label.contains(|c| c >= '\u{2E80}');
        let label = if label.is_empty() || is_foreign { choice.name() } else { label };
        Row::default().with("name", choice.name()).with("label", label)
    };
    (Row::default()
        .with("name", point.name())
        .with("label", label_of(point, language))
        .with("form", form))
    .with("choices", point.choices().iter().map(choice).collect::<Vec<_>>())
}

fn device(site: &Site, bus: &Bus, one: &Instrument, language: Language) -> Row {
    let points =
        one.groups.iter().flat_map(|group| group.points.iter().map(|point| (point, group.every)));
    let points = points.map(|(point, every)| {
        let name = one.name_of(point);
        let limits = site.rules.iter().filter(|rule| rule.point == name).filter_map(|rule| {
            Some((rule.level.name().to_owned(), Cell::Number(rule.limit?.to_string())))
        });
        describe(point, language)
            .with("limits", Cell::Map(limits.collect()))
            .with("point", &name)
            .with("every_seconds", seconds(every))
    });
    let profile = &one.device.profile;
    (Row::default().with("name", &one.name).with("bus", &bus.name).with("id", one.device.id))
        .with("profile", one.profile.as_ref())
        .with("label", language.label(profile.label()))
        .with("has_settings", profile.points().iter().any(|point| point.is_writable()))
        .with("points", points.collect::<Vec<_>>())
}

pub async fn site(State(app): Shared, Query(Nothing {}, style): Query<Nothing>) -> Json<Row> {
    let (number, site) = (app.plant.live.site_number(), app.plant.site());
    let bus = |bus: &std::sync::Arc<Bus>| {
        let line = (bus.settings.medium != Medium::Tcp)
            .then(|| format!("{} {}", bus.settings.line, bus.settings.protocol.name()));
        Row::default().with("name", &bus.name).with("link", bus.link.to_string()).with("line", line)
    };
    let row = (Row::default()
        .with("name", &site.name)
        .with("version", env!("CARGO_PKG_VERSION"))
        .with("revision", number))
    .with("read_only", site.read_only)
    .with("buses", site.buses.iter().map(bus).collect::<Vec<_>>())
    .with(
        "devices",
        site.instruments()
            .map(|(bus, one)| device(&site, bus, one, style.language))
            .collect::<Vec<_>>(),
    );
    Json(row)
}

/// The counts by the names that the API and the metrics share.
pub fn named_counts(counts: &Counts, skipped: u64) -> [(&'static str, u64); 9] {
    [
        ("requests", counts.requests),
        ("replies", counts.replies),
        ("timeouts", counts.timeouts),
        ("bad_checksums", counts.bad_checksums),
        ("bad_replies", counts.bad_replies),
        ("late_replies", counts.late_replies),
        ("exceptions", counts.exceptions),
        ("stray_bytes", counts.stray_bytes),
        ("skipped_periods", skipped),
    ]
}

fn bus_status(line: &Line) -> Row {
    let status = line.status.lock().clone();
    let devices = line.bus.instruments.iter().map(|one| {
        let (counts, skipped) = status.devices.get(&one.device.id).copied().unwrap_or_default();
        let head = Row::default().with("name", &one.name).with("id", one.device.id);
        (named_counts(&counts, skipped)
            .into_iter()
            .fold(head, |row, (name, count)| row.with(name, count)))
        .with("mean_latency_seconds", counts.mean_latency().map(seconds))
        .with("max_latency_seconds", seconds(counts.max_latency))
    });
    (Row::default().with("name", &line.bus.name).with("failure", line.trouble()))
        .with("load", (status.load.share * 1000.0).round() / 1000.0)
        .with("devices", devices.collect::<Vec<_>>())
}

pub async fn status(State(app): Shared) -> Json<Row> {
    let health = app.plant.journal.health();
    let store = (Row::default()
        .with("failure", health.fault)
        .with("stored_samples", health.stored_samples))
    .with("waiting_samples", health.waiting_samples)
    .with("dropped_samples", health.dropped_samples);
    let publishers = app.outlets.iter().map(|outlet| {
        let state = outlet.state();
        (Row::default()
            .with("name", outlet.name)
            .with("target", &outlet.target)
            .with("connected", state.is_connected))
        .with("lag_seconds", state.lag_seconds())
        .with("waiting_readings", state.waiting_readings)
        .with("sent_samples", state.sent_samples)
        .with("failure", state.failure)
    });
    let webhook = app.plant.webhook.as_ref().map(|webhook| webhook.state());
    let gateways = app.gateways.iter().map(|gateway| {
        (Row::default()
            .with("bus", &gateway.bus)
            .with("clients", gateway.clients.load(Ordering::Relaxed)))
        .with("requests", gateway.requests.load(Ordering::Relaxed))
    });
    let row = (Row::default()
        .with("buses", app.plant.lines().iter().map(|line| bus_status(line)).collect::<Vec<_>>()))
    .with("store", store)
    .with("publishers", publishers.collect::<Vec<_>>())
    .with(
        "webhook",
        webhook.map(|(failure, waiting)| {
            Row::default().with("failure", failure).with("waiting", waiting)
        }),
    )
    .with("gateways", gateways.collect::<Vec<_>>());
    Json(row)
}

impl App {
    /// What keeps data from being read, stored or sent: its part, its name and why.
    pub(super) fn problems(&self) -> Vec<Row> {
        let problem = |part: &str, name: &str, why: String| {
            Row::default().with("part", part).with("name", name).with("error", why)
        };
        let mut problems =
            Vec::from_iter(self.plant.journal.health().fault.map(|why| problem("store", "", why)));
        problems.extend(
            self.plant
                .lines()
                .iter()
                .filter_map(|line| Some(problem("bus", &line.bus.name, line.trouble()?))),
        );
        for line in self.plant.lines() {
            let doubts = line.status.lock().doubts.clone();
            problems.extend(doubts.into_iter().map(|(name, why)| problem("device", &name, why)));
        }
        for outlet in &self.outlets {
            let state = outlet.state();
            let behind = (state.lag_seconds() > MAX_LAG_SECONDS)
                .then(|| "it is more than five minutes behind".to_owned());
            problems
                .extend(state.failure.or(behind).map(|why| problem("publisher", outlet.name, why)));
        }
        problems
    }

    /// The offsets that are set on devices, and that the recorded points leave out.
    pub(super) fn offset_rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        for line in self.plant.lines() {
            for (device, offsets) in &line.status.lock().offsets {
                rows.extend(
                    offsets
                        .0
                        .iter()
                        .map(|one| Row::default().with("device", device).join(Row::of(one))),
                );
            }
        }
        rows
    }

    pub(super) fn alarm_rows(&self) -> Vec<Row> {
        self.plant.alarms.lock().states().map(|state| state.row()).collect()
    }
}

/// A silent device is an alarm and no fault of ours, unless every device is silent.
pub async fn health(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
) -> (StatusCode, Json<Row>) {
    let (mut problems, devices) = (app.problems(), app.plant.site().instruments().count());
    let offline: Vec<String> = {
        let alarms = app.plant.alarms.lock();
        alarms
            .states()
            .filter(|state| state.is_active && state.level == Level::Offline)
            .map(|state| state.subject.clone())
            .collect()
    };
    let is_well = problems.is_empty() && (devices == 0 || offline.len() < devices);
    problems.extend(offline.iter().map(|name| {
        Row::default().with("part", "device").with("name", name).with("error", "it is offline")
    }));
    let word = if !is_well {
        "failing"
    } else if problems.is_empty() {
        "ok"
    } else {
        "degraded"
    };
    let row =
        Row::default().with("status", word).with_some("problems", caller.role.map(|_| problems));
    (if is_well { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE }, Json(row))
}

pub async fn alarms(State(app): Shared) -> Json<Vec<Row>> {
    Json(app.alarm_rows())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Meant {
    subject: Option<String>,
    level: Option<Level>,
}

pub async fn acknowledge(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    body: Bytes,
) -> Reply {
    let Meant { subject, level } = parse(&body)?;
    let count = app.plant.acknowledge(
        |state| {
            subject.as_ref().is_none_or(|subject| *subject == state.subject)
                && level.is_none_or(|level| level == state.level)
        },
        &caller.origin(),
    );
    Ok(Json(Row::default().with("acknowledged", count)))
}
