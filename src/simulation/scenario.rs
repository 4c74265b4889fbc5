//! A scenario file: which devices there are, how they are set, and what is wired to them.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use fieldhand_device::file::{At, FileError, Literal, Pair, Short, Source, Time};
use fieldhand_sim::{Input, Quantity, Waypoint};
use serde::Deserialize;
use serde::de::IgnoredAny;
use thiserror::Error;

use super::error::{DeviceError, SimulationError};
use super::spec::DeviceSpec;
use super::{Simulation, parse_speed, replay};
use crate::catalog::Options;
use crate::model::link::LinkOverrides;
use crate::text::toml_pairs;

/// A time, and the value at it.
type Knot = Pair<(Time, At<Literal>)>;

const FORMAT: i64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ScenarioFile {
    #[serde(rename = "format")]
    _format: i64,
    speed: Option<At<Literal>>,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    device: Vec<DeviceKeys>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DeviceKeys {
    id: At<Literal>,
    profile: Option<At<String>>,
    baud: Option<At<Literal>>,
    parity: Option<At<Literal>>,
    protocol: Option<At<Literal>>,
    #[serde(default)]
    options: BTreeMap<String, At<Literal>>,
    #[serde(rename = "set")]
    _set: Option<BTreeMap<String, IgnoredAny>>,
    #[serde(default)]
    inputs: BTreeMap<At<String>, At<Short<InputKeys>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InputKeys {
    sensor: Option<At<String>>,
    value: Option<At<Literal>>,
    ramp: Option<Pair<[At<Literal>; 2]>>,
    over: Option<At<Time>>,
    sine: Option<Pair<[At<Literal>; 2]>>,
    steps: Option<Vec<Knot>>,
    curve: Option<Vec<Knot>>,
    replay: Option<At<String>>,
    column: Option<At<String>>,
    unit: Option<At<String>>,
    period: Option<Time>,
    noise: Option<At<Literal>>,
}

#[derive(Debug, Error)]
enum KeyError {
    #[error("{0}; give it a `profile`")]
    NoProfile(SimulationError),
    #[error("this input needs `{key}`; add it, as in {key} = \"10m\"")]
    Missing { key: &'static str },
    #[error("an input has one motion; give one of value, ramp, sine, steps, curve and replay")]
    NotOneMotion,
    /// The simulator library says what is wrong with it.
    #[error("{0}")]
    Motion(String),
}

pub struct Scenario {
    source: Source,
    file: ScenarioFile,
}

impl Scenario {
    pub fn parse(source: Source) -> Result<Self, FileError> {
        Ok(Self { file: source.parse(FORMAT)?, source })
    }

    /// Points at `span`. What a message says after its semicolon is drawn as the help.
    fn at<T>(&self, span: Range<usize>, result: Result<T, impl Display>) -> Result<T, FileError> {
        result.map_err(|error| {
            let why = error.to_string();
            let (cause, way_out) =
                why.split_once("; ").filter(|_| !why.contains('\n')).unwrap_or((&why, ""));
            self.source.error(span, cause, way_out)
        })
    }

    fn folder(&self) -> &Path {
        Path::new(self.source.name()).parent().unwrap_or(Path::new(""))
    }

    pub fn speed(&self) -> Result<Option<f64>, FileError> {
        self.file
            .speed
            .as_ref()
            .map(|speed| self.at(speed.span(), parse_speed(&speed.0)))
            .transpose()
    }

    /// Adds the devices that have a profile and that `simulation` lacks, and sets and wires them all.
    pub fn apply(
        &self,
        simulation: &mut Simulation,
        line: &LinkOverrides,
        options: &Options,
    ) -> Result<(), FileError> {
        for (index, keys) in self.file.device.iter().enumerate() {
            let ids = &keys.id.0;
            if let Some(profile) = &keys.profile
                && simulation.indices(ids).is_err()
            {
                let mut spec =
                    self.at(keys.id.span(), DeviceSpec::parse(&format!("@{ids}"), line))?;
                spec.profile = profile.to_string();
                spec.folder = self.folder().to_owned();
                let of_line =
                    [("baud", &keys.baud), ("parity", &keys.parity), ("protocol", &keys.protocol)];
                let of_line =
                    of_line.into_iter().filter_map(|(name, value)| Some((name, value.as_ref()?)));
                for (name, value) in
                    of_line.chain(keys.options.iter().map(|(name, value)| (name.as_str(), value)))
                {
                    self.at(value.span(), spec.set(name, &value.0))?;
                }
                self.at(profile.span(), simulation.add(&spec, options))?;
            }
            self.at(keys.id.span(), simulation.indices(ids).map_err(KeyError::NoProfile))?;
            let mut pairs = toml_pairs::read(&self.source, |file| {
                Some(file.get("device")?.get_ref().get(index)?.get_ref().get("set")?.get_ref())
            })?;
            // A value means what it says under the decimals that the file gives, wherever they stand.
            let is_scaled = |name: &str| {
                simulation.each(ids, |device| {
                    Ok(device
                        .profile()
                        .matching(name)
                        .is_ok_and(|points| points[0].scale_sources().count() > 0))
                })
            };
            pairs.sort_by_cached_key(|pair| {
                is_scaled(&pair.name).is_ok_and(|devices| devices.contains(&true))
            });
            for pair in pairs {
                let result = simulation.each(ids, |device| {
                    device.set(&[(&pair.name, &pair.text)]).map_err(DeviceError::Refused)
                });
                self.at(pair.name_span.start..pair.value_span.end, result)?;
            }
            let mut inputs: Vec<_> = keys.inputs.iter().collect();
            inputs.sort_by_key(|(channel, _)| channel.span().start);
            for (channel, wanted) in inputs {
                let input = match &**wanted {
                    Short::Name(text) => self.at(wanted.span(), text.parse::<Input>())?,
                    Short::Full(input) => {
                        let mut seed = DefaultHasher::new();
                        (self.file.seed, ids, channel.as_str()).hash(&mut seed);
                        self.input(input, channel.span(), seed.finish())?
                    }
                };
                let result = simulation
                    .each(ids, |device| device.wire(channel, &input).map_err(DeviceError::Refused));
                self.at(channel.span(), result)?;
            }
        }
        Ok(())
    }

    fn quantity(&self, text: &At<Literal>) -> Result<Quantity, FileError> {
        self.at(text.span(), text.0.parse::<Quantity>())
    }

    fn or_open(&self, text: &At<Literal>) -> Result<Option<Quantity>, FileError> {
        (!text.0.trim().eq_ignore_ascii_case("open")).then(|| self.quantity(text)).transpose()
    }

    fn waypoints(&self, points: &[Pair<(Time, At<Literal>)>]) -> Result<Vec<Waypoint>, FileError> {
        points.iter().map(|Pair((time, value))| Ok((time.0, self.or_open(value)?))).collect()
    }

    fn input(&self, keys: &InputKeys, span: Range<usize>, seed: u64) -> Result<Input, FileError> {
        let belonging = [
            (keys.over.as_ref().map(At::span), keys.ramp.is_some(), "ramp"),
            (
                keys.column.as_ref().or(keys.unit.as_ref()).map(At::span),
                keys.replay.is_some(),
                "replay",
            ),
        ];
        if let Some((Some(span), _, owner)) =
            belonging.into_iter().find(|(span, has_owner, _)| span.is_some() && !has_owner)
        {
            return Err(self.source.error(
                span,
                format!("this key belongs to `{owner}`"),
                "remove it",
            ));
        }
        let period = keys.period.map(|period| period.0);
        let input =
            match (&keys.value, &keys.ramp, &keys.sine, &keys.steps, &keys.curve, &keys.replay) {
                (Some(value), None, None, None, None, None) => {
                    Ok(Input::constant(self.or_open(value)?))
                }
                (None, Some(Pair([from, to])), None, None, None, None) => match &keys.over {
                    Some(over) => Input::ramps(
                        &[
                            (Duration::ZERO, Some(self.quantity(from)?)),
                            (over.0, Some(self.quantity(to)?)),
                        ],
                        period,
                    )
                    .map_err(KeyError::Motion),
                    None => Err(KeyError::Missing { key: "over" }),
                },
                (None, None, Some(Pair([low, high])), None, None, None) => {
                    let low = self.quantity(low)?;
                    let high = self.quantity(high)?;
                    match period {
                        Some(period) => Input::sine(low, high, period).map_err(KeyError::Motion),
                        None => Err(KeyError::Missing { key: "period" }),
                    }
                }
                (None, None, None, Some(points), None, None) => {
                    Input::steps(&self.waypoints(points)?, period).map_err(KeyError::Motion)
                }
                (None, None, None, None, Some(points), None) => {
                    Input::ramps(&self.waypoints(points)?, period).map_err(KeyError::Motion)
                }
                (None, None, None, None, None, Some(file)) => {
                    let column = keys.column.as_ref().map(|name| name.as_str());
                    let unit = keys.unit.as_ref().map_or("", |unit| unit);
                    let points = replay::read(&self.folder().join(&**file), column, unit);
                    Input::ramps(&self.at(file.span(), points)?, period).map_err(KeyError::Motion)
                }
                _ => Err(KeyError::NotOneMotion),
            };
        let mut input = self.at(span, input)?;
        if let Some(sensor) = &keys.sensor {
            input =
                self.at(sensor.span(), sensor.parse().and_then(|sensor| input.through(sensor)))?;
        }
        match &keys.noise {
            Some(noise) => self.at(noise.span(), input.with_noise(self.quantity(noise)?, seed)),
            None => Ok(input),
        }
    }
}
