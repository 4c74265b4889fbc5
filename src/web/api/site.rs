//! What the site is.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use fieldhand_bus::Medium;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::points::{Described, Describer};
use super::{Figure, seconds};
use crate::model::{Level, Number};
use crate::runtime::RunningSite;
use crate::site::{self, Channel, Instrument};
use crate::text::Language;
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Site {
    name: String,
    /// Of fieldhand.
    version: &'static str,
    /// Grows with each change of the site.
    revision: u64,
    read_only: bool,
    /// It is the demo, and serves its simulator's page at `/simulator`.
    has_simulator: bool,
    buses: Vec<Bus>,
    devices: Vec<Device>,
    computed: Vec<Point>,
}

#[derive(Serialize, JsonSchema)]
struct Bus {
    name: String,
    link: String,
    /// The speed, the format and the protocol. Null over Modbus TCP.
    line: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Device {
    name: String,
    bus: String,
    id: u8,
    profile: Option<String>,
    label: String,
    has_settings: bool,
    points: Vec<Point>,
}

#[derive(Serialize, JsonSchema)]
struct Point {
    #[serde(flatten)]
    described: Described,
    /// The alarm limits, by level.
    #[schemars(with = "IndexMap<String, Number>")]
    limits: IndexMap<Level, Number>,
    /// `DEVICE/POINT`.
    point: String,
    /// For a computed point, the shortest period of its inputs.
    every_seconds: Figure,
    /// The site's label, or else the device's name and the profile's label.
    full_label: String,
    group: Option<Arc<str>>,
    /// The places to show.
    decimals: Option<u8>,
    /// Its count of decimal places varies from reading to reading.
    is_float: bool,
    /// The lower and the upper end of its scale, or else of its valid range.
    range: Option<Vec<Number>>,
    /// It only grows.
    counter: bool,
    /// It can be written in the unit in which it is shown.
    writable: bool,
    /// It holds an instrument's own alarms.
    is_alarm: bool,
    /// The measurement that those are about.
    alarm_of: Option<String>,
}

fn bus(bus: &site::Bus) -> Bus {
    let settings = bus.settings;
    let line = format!("{} {}", settings.line, settings.protocol.name());
    Bus {
        name: bus.name.clone(),
        link: bus.link.to_string(),
        line: (settings.medium != Medium::Tcp).then_some(line),
    }
}

/// By `DEVICE/POINT`.
type Limits<'a> = HashMap<&'a str, IndexMap<Level, Number>>;

fn limits(site: &site::Site) -> Limits<'_> {
    let mut limits = Limits::new();
    for rule in &site.rules {
        if let Some(limit) = rule.limit {
            limits.entry(&rule.point).or_default().insert(rule.level, limit.into());
        }
    }
    limits
}

impl Point {
    /// As a number that is only read. `full_label` is for a point that the site gives no label.
    fn new(
        site: &site::Site,
        point: String,
        mut described: Described,
        full_label: String,
        limits: &mut Limits,
    ) -> Self {
        let plain = Channel::default();
        let channel = site.channel(&point).unwrap_or(&plain);
        if let Some(label) = &channel.label {
            described.label = label.to_string();
        }
        let ends = channel.scale.map(|scale| scale.to).or(channel.valid);
        Self {
            described,
            limits: limits.remove(point.as_str()).unwrap_or_default(),
            point,
            every_seconds: seconds(Duration::ZERO),
            full_label: channel.label.as_deref().map_or(full_label, str::to_owned),
            group: channel.group.clone(),
            decimals: channel.decimals,
            is_float: channel.scale.is_some(),
            range: ends.map(|[one, other]| vec![one.min(other).into(), one.max(other).into()]),
            counter: channel.is_counter,
            writable: false,
            is_alarm: false,
            alarm_of: None,
        }
    }
}

fn device(
    site: &site::Site,
    bus: &site::Bus,
    one: &Instrument,
    limits: &mut Limits,
    describer: &mut Describer,
    language: Language,
) -> Device {
    let alarms: HashMap<_, _> =
        one.alarm_points.iter().map(|one| (one.point.name(), &one.of)).collect();
    let mut points = Vec::new();
    for group in &one.groups {
        for point in &group.points {
            let label = one.label_of(point, language);
            let plain =
                Point::new(site, one.name_of(point), describer.describe(point), label, limits);
            let is_scaled = plain.is_float;
            let alarm = alarms.get(point.name());
            points.push(Point {
                every_seconds: seconds(group.every),
                is_float: is_scaled || point.is_float(),
                writable: point.is_writable() && !is_scaled,
                is_alarm: alarm.is_some(),
                alarm_of: alarm.and_then(|of| of.as_ref()).map(|of| one.name_of(of)),
                ..plain
            });
        }
    }
    let profile = &one.device.profile;
    Device {
        name: one.name.clone(),
        bus: bus.name.clone(),
        id: one.device.id,
        profile: one.profile.clone(),
        label: language.label(profile.label()).to_owned(),
        has_settings: profile.points().iter().any(|point| point.is_writable()),
        points,
    }
}

fn whole(running: &RunningSite, has_simulator: bool, language: Language) -> Site {
    let site = &running.site;
    let (mut limits, mut describer) = (limits(site), Describer::new(language));
    let mut computed = Vec::new();
    for one in &site.computed {
        let plain =
            Point::new(site, one.point.to_string(), one.into(), one.name().to_owned(), &mut limits);
        computed.push(Point {
            every_seconds: seconds(one.every),
            is_float: !one.formula.is_condition(),
            ..plain
        });
    }
    Site {
        computed,
        name: site.name.clone(),
        version: env!("CARGO_PKG_VERSION"),
        revision: running.revision,
        read_only: site.read_only,
        has_simulator,
        buses: site.buses.iter().map(|one| bus(one)).collect(),
        devices: site
            .instruments()
            .map(|(bus, one)| device(site, bus, one, &mut limits, &mut describer, language))
            .collect(),
    }
}

pub async fn describe(State(app): Shared, style: Style) -> Result<Json<Site>> {
    let running = app.site.running();
    let has_simulator = app.simulator.is_some();
    app.large.make(move || Ok(style.json(&whole(&running, has_simulator, style.language)))).await
}
