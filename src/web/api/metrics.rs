//! `/metrics`, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt;

use axum::extract::State;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::download::Download;
use crate::model::Quality;
use crate::runtime::{DeviceCounts, Status};
use crate::web::{Refusal, Result, Shared};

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

fn of_points(status: &Status, families: &mut Families) {
    for latest in &status.readings {
        let is_stale = latest.is_stale(status.now);
        for sample in &latest.samples {
            let (device, point) = sample.point.split_once('/').unwrap_or_default();
            let labels = |last| [("device", device), ("point", point), last];
            if let Some(number) = sample.number()
                && sample.quality == Quality::Good
                && !is_stale
            {
                let help = "The latest value. It is absent unless it is good.";
                let unit = sample.unit.as_deref().unwrap_or_default();
                families.add("point_value", help, &labels(("unit", unit)), number.to_f64());
            }
            let state = if is_stale { "stale" } else { sample.quality.into() };
            for one in ["good", "missing", "error", "stale"] {
                let help = "1 for the quality of the latest sample.";
                families.add("point_quality", help, &labels(("quality", one)), flag(one == state));
            }
        }
    }
    for alarm in status.alarms.iter().flatten().filter(|alarm| alarm.active) {
        let labels = [("subject", &*alarm.subject), ("level", &alarm.level.to_string())];
        families.add("alarm_active", "1 for each alarm that is active.", &labels, 1.0);
    }
}

fn of_device(counts: DeviceCounts, labels: &[(&'static str, &str)], families: &mut Families) {
    let DeviceCounts { exchanges, skipped_periods } = counts;
    for (name, count) in [
        ("requests", exchanges.requests),
        ("replies", exchanges.replies),
        ("timeouts", exchanges.timeouts),
        ("bad_checksums", exchanges.bad_checksums),
        ("bad_replies", exchanges.bad_replies),
        ("late_replies", exchanges.late_replies),
        ("exceptions", exchanges.exceptions),
        ("stray_bytes", exchanges.stray_bytes),
        ("skipped_periods", skipped_periods),
    ] {
        let help = format!("The {} since the bus started.", name.replace('_', " "));
        families.add(&format!("device_{name}_total"), &help, labels, count as f64);
    }
    let help = "The time from requests to their replies.";
    families.add(
        "device_latency_seconds_total",
        help,
        labels,
        exchanges.total_latency.as_secs_f64(),
    );
}

fn of_buses(status: &Status, families: &mut Families) {
    for state in &status.buses {
        let bus = ("bus", &*state.bus.name);
        families.add(
            "bus_up",
            "1 while the link can be used.",
            &[bus],
            flag(state.failure.is_none()),
        );
        let help = "The share of the line's time that the periods ask for.";
        families.add("bus_load_ratio", help, &[bus], state.load.share);
        for one in &state.bus.instruments {
            of_device(state.counts(one.device.id), &[bus, ("device", &one.name)], families);
        }
    }
    for gateway in &status.gateways {
        let mut add = |name, help, count: u64| {
            families.add(name, help, &[("bus", &gateway.bus)], count as f64)
        };
        add("gateway_clients", "Clients that are connected.", gateway.clients);
        add("gateway_requests_total", "Requests from clients.", gateway.requests);
        let help = "Requests that were not passed on.";
        add("gateway_refused_requests_total", help, gateway.refused_requests);
        add(
            "gateway_refused_clients_total",
            "Clients that were not let in.",
            gateway.refused_clients,
        );
    }
}

fn of_stores(status: &Status, families: &mut Families) {
    let site = ("site", &*status.running.site.name);
    families.add(
        "build_info",
        "The version.",
        &[site, ("version", env!("CARGO_PKG_VERSION"))],
        1.0,
    );
    let store = &status.store;
    let mut add = |name, help, value| families.add(name, help, &[site], value);
    add("store_up", "1 if the last commit succeeded.", flag(store.failure.is_none()));
    add(
        "store_upkeep_up",
        "1 if roll-ups, retention and packing work.",
        flag(store.upkeep_failures.is_empty()),
    );
    if let Some((used, free)) = store.room {
        add("store_used_bytes", "What the rows of the database take.", used as f64);
        add("store_free_bytes", "The room that is left for it.", free as f64);
    }
    add("store_samples_total", "Samples that were stored.", store.stored_samples as f64);
    let help = "Samples that were lost while the store failed.";
    add("store_dropped_samples_total", help, store.dropped_samples as f64);
    for state in &status.publishers {
        let mut add =
            |name, help, value| families.add(name, help, &[("publisher", state.name)], value);
        let is_up = state.is_connected && state.failure.is_none();
        add("publisher_up", "1 while it is connected and not failing.", flag(is_up));
        let lag = state.lag(status.now.wall).as_secs_f64();
        add("publisher_lag_seconds", "The age of the oldest reading that is not sent.", lag);
        add(
            "publisher_waiting_readings",
            "Readings that are not sent.",
            state.waiting_readings as f64,
        );
        add("publisher_samples_total", "Samples that were sent.", state.sent_samples as f64);
    }
}

fn of_notifiers(status: &Status, families: &mut Families) {
    for state in &status.notifiers {
        let mut add =
            |name, help, value| families.add(name, help, &[("notifier", &state.name)], value);
        add("notifier_up", "1 unless its last message failed.", flag(state.failure.is_none()));
        add("notifier_waiting", "Changes of alarms that are not told.", state.waiting as f64);
        add("notifier_messages_total", "Messages that were delivered.", state.sent as f64);
        let help = "Changes of alarms that were given up.";
        add("notifier_dropped_total", help, state.dropped as f64);
    }
}

pub async fn metrics(State(app): Shared) -> Result<Download> {
    app.large.make_of(app.site.status().await?, download).await
}

fn download(status: Status) -> Result<Download> {
    let mut families = Families::default();
    of_points(&status, &mut families);
    of_buses(&status, &mut families);
    of_stores(&status, &mut families);
    of_notifiers(&status, &mut families);
    let mut registry = Registry::default();
    registry.register_collector(Box::new(families));
    let mut text = String::new();
    prometheus_text::encode(&mut text, &registry).or(Err(Refusal::Unexpected))?;
    let media_type = "text/plain; version=0.0.4; charset=utf-8";
    Ok(Download { media_type, file_name: None, body: text.into() })
}
