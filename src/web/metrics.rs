//! `/metrics`, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::Ordering;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::reply::Reply;
use super::status::named_counts;
use super::{App, Shared};
use crate::cli::error::Error;
use crate::cli::output::sample::quality;

type Labels = Vec<(&'static str, String)>;

/// By name: the help, and each value. A name that ends in `_total` is a counter.
#[derive(Debug, Default)]
struct Families(BTreeMap<String, (String, Vec<(Labels, f64)>)>);

impl Families {
    fn add(&mut self, name: &str, help: &str, labels: &[(&'static str, &str)], value: f64) {
        let family = self
            .0
            .entry(format!("fieldhand_{name}"))
            .or_insert_with(|| (help.to_owned(), Vec::new()));
        family
            .1
            .push((labels.iter().map(|(key, text)| (*key, (*text).to_owned())).collect(), value));
    }
}

impl Collector for Families {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for (name, (help, values)) in &self.0 {
            let stem = name.strip_suffix("_total");
            let kind = if stem.is_some() { MetricType::Counter } else { MetricType::Gauge };
            let mut family = encoder.encode_descriptor(stem.unwrap_or(name), help, None, kind)?;
            for (labels, value) in values {
                let mut one = family.encode_family(labels)?;
                match stem {
                    Some(_) => one.encode_counter::<NoLabelSet, _, f64>(value, None),
                    None => one.encode_gauge(value),
                }?;
            }
        }
        Ok(())
    }
}

fn flag(is_on: bool) -> f64 {
    u8::from(is_on).into()
}

fn of_points(app: &App, families: &mut Families) {
    for latest in app.plant.live.all(&app.plant.site()) {
        for (name, sample) in latest.named() {
            let (device, point) = name.split_once('/').unwrap_or_default();
            let (labels, state) = (
                [("device", device), ("point", point)],
                if latest.is_stale() { "stale" } else { quality(&sample.value) },
            );
            let number = sample
                .value
                .as_ref()
                .ok()
                .and_then(|value| value.as_ref()?.to_f64())
                .filter(|_| state == "good");
            if let Some(number) = number {
                let labels =
                    [labels[0], labels[1], ("unit", sample.unit.as_deref().unwrap_or_default())];
                families.add(
                    "point_value",
                    "The latest value. It is absent unless it is good.",
                    &labels,
                    number,
                );
            }
            for one in ["good", "missing", "error", "stale"] {
                let labels = [labels[0], labels[1], ("quality", one)];
                families.add(
                    "point_quality",
                    "1 for the quality of the latest sample.",
                    &labels,
                    flag(one == state),
                );
            }
        }
    }
    for state in app.plant.alarms.lock().states().filter(|state| state.is_active) {
        families.add(
            "alarm_active",
            "1 for each alarm that is active.",
            &[("subject", &state.subject), ("level", state.level.name())],
            1.0,
        );
    }
}

fn of_lines(app: &App, families: &mut Families) {
    for line in app.plant.lines() {
        let (status, bus) = (line.status.lock().clone(), ("bus", &*line.bus.name));
        families.add(
            "bus_up",
            "1 while the link can be used.",
            &[bus],
            flag(line.trouble().is_none()),
        );
        families.add(
            "bus_load_ratio",
            "The share of the line's time that the periods ask for.",
            &[bus],
            status.load.share,
        );
        for one in &line.bus.instruments {
            let ((counts, skipped), labels) = (
                status.devices.get(&one.device.id).copied().unwrap_or_default(),
                [bus, ("device", &one.name)],
            );
            for (name, count) in named_counts(&counts, skipped) {
                families.add(
                    &format!("device_{name}_total"),
                    &format!("The {} since the bus started.", name.replace('_', " ")),
                    &labels,
                    count as f64,
                );
            }
            families.add(
                "device_latency_seconds_total",
                "The time from requests to their replies.",
                &labels,
                counts.total_latency.as_secs_f64(),
            );
        }
    }
    for gateway in &app.gateways {
        for (name, help, count) in [
            ("gateway_clients", "Clients that are connected.", &gateway.clients),
            ("gateway_requests_total", "Requests from clients.", &gateway.requests),
            (
                "gateway_refused_requests_total",
                "Requests that were not passed on.",
                &gateway.refused_requests,
            ),
            (
                "gateway_refused_clients_total",
                "Clients that were not let in.",
                &gateway.refused_clients,
            ),
        ] {
            families.add(
                name,
                help,
                &[("bus", &gateway.bus)],
                count.load(Ordering::Relaxed) as f64,
            );
        }
    }
}

fn of_stores(app: &App, families: &mut Families) {
    let (health, site) = (app.plant.journal.health(), app.plant.site());
    let labels = [("site", &*site.name)];
    families.add(
        "build_info",
        "The version.",
        &[labels[0], ("version", env!("CARGO_PKG_VERSION"))],
        1.0,
    );
    families.add(
        "store_up",
        "1 if the last commit succeeded.",
        &labels,
        flag(health.fault.is_none()),
    );
    families.add(
        "store_samples_total",
        "Samples that were stored.",
        &labels,
        health.stored_samples as f64,
    );
    families.add(
        "store_dropped_samples_total",
        "Samples that were lost while the store failed.",
        &labels,
        health.dropped_samples as f64,
    );
    for outlet in &app.outlets {
        let (state, labels) = (outlet.state(), [("publisher", outlet.name)]);
        families.add(
            "publisher_up",
            "1 while it is connected and not failing.",
            &labels,
            flag(state.is_connected && state.failure.is_none()),
        );
        families.add(
            "publisher_lag_seconds",
            "The age of the oldest reading that is not sent.",
            &labels,
            state.lag_seconds(),
        );
        families.add(
            "publisher_waiting_readings",
            "Readings that are not sent.",
            &labels,
            state.waiting_readings as f64,
        );
        families.add(
            "publisher_samples_total",
            "Samples that were sent.",
            &labels,
            state.sent_samples as f64,
        );
    }
}

pub async fn metrics(State(app): Shared) -> Reply<impl IntoResponse> {
    let (mut families, mut registry, mut text) =
        (Families::default(), Registry::default(), String::new());
    [of_points, of_lines, of_stores].iter().for_each(|gather| gather(&app, &mut families));
    registry.register_collector(Box::new(families));
    prometheus_text::encode(&mut text, &registry).map_err(Error::failed)?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
