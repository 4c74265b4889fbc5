//! What the site is.

use std::collections::HashMap;

use axum::extract::State;
use fieldhand_bus::Medium;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::points::{Described, Describer};
use super::{Figure, seconds};
use crate::model::{Level, Number};
use crate::runtime::RunningSite;
use crate::site::{self, Instrument};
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
    buses: Vec<Bus>,
    devices: Vec<Device>,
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
    every_seconds: Figure,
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

fn device(
    bus: &site::Bus,
    one: &Instrument,
    limits: &mut Limits,
    describer: &mut Describer,
    language: Language,
) -> Device {
    let mut points = Vec::new();
    for group in &one.groups {
        for point in &group.points {
            let name = one.name_of(point);
            points.push(Point {
                described: describer.describe(point),
                limits: limits.remove(name.as_str()).unwrap_or_default(),
                point: name,
                every_seconds: seconds(group.every),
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

fn whole(running: &RunningSite, language: Language) -> Site {
    let site = &running.site;
    let (mut limits, mut describer) = (limits(site), Describer::new(language));
    Site {
        name: site.name.clone(),
        version: env!("CARGO_PKG_VERSION"),
        revision: running.revision,
        read_only: site.read_only,
        buses: site.buses.iter().map(|one| bus(one)).collect(),
        devices: site
            .instruments()
            .map(|(bus, one)| device(bus, one, &mut limits, &mut describer, language))
            .collect(),
    }
}

pub async fn describe(State(app): Shared, style: Style) -> Result<Json<Site>> {
    let running = app.site.running();
    app.large.make(move || Ok(style.json(&whole(&running, style.language)))).await
}
