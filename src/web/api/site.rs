//! What the site is.

use axum::extract::State;
use fieldhand_bus::Medium;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::points::Described;
use super::{Figure, seconds};
use crate::model::{Level, Number};
use crate::site::{self, Instrument};
use crate::text::Language;
use crate::web::{Json, Shared, Style};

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

fn device(site: &site::Site, bus: &site::Bus, one: &Instrument, language: Language) -> Device {
    let mut points = Vec::new();
    for group in &one.groups {
        for point in &group.points {
            let name = one.name_of(point);
            let rules = site.rules.iter().filter(|rule| rule.point == name);
            points.push(Point {
                described: Described::new(point, language),
                limits: rules.filter_map(|rule| Some((rule.level, rule.limit?.into()))).collect(),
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

pub async fn describe(State(app): Shared, style: Style) -> Json<Site> {
    let running = app.site.running();
    let site = &running.site;
    style.json(&Site {
        name: site.name.clone(),
        version: env!("CARGO_PKG_VERSION"),
        revision: running.revision,
        read_only: site.read_only,
        buses: site.buses.iter().map(|one| bus(one)).collect(),
        devices: site
            .instruments()
            .map(|(bus, one)| device(site, bus, one, style.language))
            .collect(),
    })
}
