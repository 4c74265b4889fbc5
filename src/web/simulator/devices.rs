//! What a simulated device is wired to, and what it holds.

use std::sync::Arc;

use axum::extract::{Path, State};
use fieldhand_device::{Point, Profile};
use fieldhand_sim::{Damage, Device, Wiring};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Shared, Simulator};
use crate::model::link::parse_id;
use crate::text::Language;
use crate::web::api::points::{Described, Describer, label_of};
use crate::web::refusal::ParameterError;
use crate::web::request::{Query, parameter};
use crate::web::{Json, Refusal, Result, Style};

/// The lines wait while so many points are decoded.
const PAGE: usize = 100;

#[derive(Serialize, JsonSchema)]
pub struct SimulatedSummary {
    /// That it was started with. Commands name it by this.
    id: u8,
    /// In the demo's site.
    name: Option<String>,
    profile: String,
    label: String,
    is_on: bool,
    /// How many of its inputs are open or shorted.
    damaged: usize,
}

#[derive(Serialize, JsonSchema)]
pub struct SimulatedDevice {
    is_on: bool,
    ports: Vec<SimulatedPort>,
    inputs: Vec<SimulatedInput>,
    controls: Vec<SimulatedControl>,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedPort {
    /// That it answers to now.
    id: u8,
    /// The speed, the format and the protocol.
    line: String,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedInput {
    channel: String,
    /// What has been wired to it.
    input: Option<String>,
    /// What that gives at this moment.
    signal: Option<String>,
    damage: Option<SimulatedDamage>,
    /// What the device makes of it.
    reading: Option<SimulatedValue>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum SimulatedDamage {
    Open,
    Short,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedControl {
    name: String,
    /// A switch is `on` or `off`.
    value: String,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedValue {
    point: String,
    /// As `set` takes it. Null where a master would find no valid value.
    text: Option<String>,
    unit: Option<String>,
    /// The contents of its registers or bits.
    words: Vec<u16>,
    is_pinned: bool,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedPoint {
    #[serde(flatten)]
    described: Described,
    /// Null for a sum of other points.
    address: Option<String>,
    value: SimulatedValue,
}

#[derive(Serialize, JsonSchema)]
pub struct SimulatedPoints {
    /// How many match.
    total: usize,
    points: Vec<SimulatedPoint>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    /// A part of a name or a label, a glob, or addresses such as holding:0-9
    search: Option<String>,
    /// Leave out so many of the first
    #[schemars(with = "Option<usize>")]
    skip: Option<String>,
}

pub fn summaries(simulator: &Simulator, language: Language) -> Vec<SimulatedSummary> {
    let simulation = &simulator.simulation;
    let summary = |(index, &id): (usize, &u8)| {
        simulation.rack.with(index, |device| SimulatedSummary {
            id,
            name: simulator.names.get(&id).cloned(),
            profile: device.profile().name().to_owned(),
            label: language.label(device.profile().label()).to_owned(),
            is_on: device.is_on(),
            damaged: device.wiring().iter().filter(|one| one.damage.is_some()).count(),
        })
    };
    let mut all = Vec::from_iter(simulation.ids().iter().enumerate().filter_map(summary));
    all.sort_by_key(|one| one.id);
    all
}

impl Simulator {
    /// Of two devices with one id, it is the first.
    fn with<T>(&self, id: u8, look: impl FnOnce(&Device) -> T) -> Result<T> {
        let index = self.simulation.ids().iter().position(|own| *own == id);
        let seen = index.and_then(|index| self.simulation.rack.with(index, |device| look(device)));
        seen.ok_or(Refusal::NotSimulated(id))
    }
}

fn value(device: &Device, point: &Point) -> SimulatedValue {
    let memory = device.memory();
    SimulatedValue {
        point: point.name().to_owned(),
        text: point.decode(memory).ok().flatten().map(|value| value.to_string()),
        unit: point.unit(memory),
        words: point.span().and_then(|span| memory.get(span)).unwrap_or_default().to_vec(),
        is_pinned: device.is_pinned(point.name()),
    }
}

fn input(device: &Device, wiring: Wiring) -> SimulatedInput {
    let profile = device.profile();
    let point = profile.point(&format!("{}.value", wiring.channel)).or(profile.point("value"));
    SimulatedInput {
        channel: wiring.channel,
        input: wiring.input.map(|input| input.to_string()),
        signal: wiring.signal.map(|signal| format!("{signal:.3}")),
        damage: wiring.damage.map(|damage| match damage {
            Damage::Short => SimulatedDamage::Short,
            _ => SimulatedDamage::Open,
        }),
        reading: point.map(|point| value(device, point)),
    }
}

pub async fn describe(
    State(simulator): Shared,
    Path(id): Path<String>,
    style: Style,
) -> Result<Json<SimulatedDevice>> {
    let id = parse_id(&id)?;
    let look = |device: &Device| SimulatedDevice {
        is_on: device.is_on(),
        ports: Vec::from_iter(device.ports().iter().map(|port| SimulatedPort {
            id: port.id,
            line: format!("{} {}", port.line, port.protocol.name()),
        })),
        inputs: device.wiring().into_iter().map(|wiring| input(device, wiring)).collect(),
        controls: Vec::from_iter(
            device.controls().into_iter().map(|(name, value)| SimulatedControl { name, value }),
        ),
    };
    simulator.answer(style, move |simulator| simulator.with(id, look)).await
}

fn found(profile: &Profile, search: &str, language: Language) -> Result<Vec<Arc<Point>>> {
    if search.contains([':', '*']) {
        return Ok(profile.matching(search)?);
    }
    let search = search.trim().to_lowercase();
    let is_wanted = |point: &&Arc<Point>| {
        let texts = [point.name(), &label_of(point, language)];
        texts.iter().any(|text| text.to_lowercase().contains(&search))
    };
    Ok(profile.points().iter().filter(is_wanted).cloned().collect())
}

pub async fn points(
    State(simulator): Shared,
    Path(id): Path<String>,
    style: Style,
    Query(wanted): Query<Wanted>,
) -> Result<Json<SimulatedPoints>> {
    let id = parse_id(&id)?;
    let skip = parameter("skip", &wanted.skip, |text| text.parse().or(Err(ParameterError::Whole)))?;
    let work = move |simulator: &Simulator| {
        let profile = simulator.with(id, |device| device.profile().clone())?;
        let all = found(&profile, &wanted.search.unwrap_or_default(), style.language)?;
        let shown = || all.iter().skip(skip.unwrap_or(0)).take(PAGE);
        let values =
            simulator.with(id, |device| Vec::from_iter(shown().map(|one| value(device, one))))?;
        let mut describer = Describer::new(style.language);
        let point = |(point, value): (&Arc<Point>, _)| SimulatedPoint {
            described: describer.describe(point),
            address: point.span().map(|span| span.to_string()),
            value,
        };
        Ok(SimulatedPoints { total: all.len(), points: shown().zip(values).map(point).collect() })
    };
    simulator.answer(style, work).await
}
