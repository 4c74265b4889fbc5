//! What is wired to a channel, and how it moves.

use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::duration;

use crate::{Quantity, Sensor, Unit};

/// What is wired to a channel: a signal, a sensor at a temperature, or nothing.
///
/// As text it is `12mA`, `Pt100@25C` or `open`. A temperature without a sensor stands for whichever
/// sensor the channel is set to. In place of a value, `sine:20C:80C:30s` is a waveform with its two
/// ends and its time; so are `ramp:…` and `square:…`.
#[derive(Debug, Clone, PartialEq)]
pub struct Input {
    sensor: Option<Sensor>,
    unit: Unit,
    motion: Motion,
    noise: f64,
    seed: u64,
}

#[derive(Debug, Clone, PartialEq)]
enum Motion {
    /// Seconds and values, in order of time. `None` is an open circuit.
    Course {
        points: Arc<[(f64, Option<f64>)]>,
        is_stepped: bool,
        period: Option<f64>,
    },
    Sine {
        low: f64,
        high: f64,
        period: f64,
    },
}

/// A time, and the value from then on. `None` is an open circuit.
pub type Waypoint = (Duration, Option<Quantity>);

impl Input {
    fn new(unit: Unit, motion: Motion) -> Self {
        Self { sensor: None, unit, motion, noise: 0.0, seed: 0 }
    }

    /// A value that stays as it is. `None` is an open circuit.
    pub fn constant(value: Option<Quantity>) -> Self {
        let points = [(0.0, value.map(|value| value.value))].into();
        Self::new(
            value.map_or(Unit::Celsius, |value| value.unit),
            Motion::Course { points, is_stepped: true, period: None },
        )
    }

    /// Jumps to each value at its time. With a `period` it starts over; without, the last holds.
    pub fn steps(points: &[Waypoint], period: Option<Duration>) -> Result<Self, String> {
        Self::course(points, true, period)
    }

    /// As [`steps`](Self::steps), in straight lines from each value to the next.
    pub fn ramps(points: &[Waypoint], period: Option<Duration>) -> Result<Self, String> {
        Self::course(points, false, period)
    }

    fn course(
        points: &[Waypoint],
        is_stepped: bool,
        period: Option<Duration>,
    ) -> Result<Self, String> {
        let (last, _) = points.last().ok_or("there are no values")?;
        if let Some(pair) = points.windows(2).find(|pair| pair[0].0 > pair[1].0) {
            return Err(format!(
                "{:?} comes after {:?}; put the times in order",
                pair[1].0, pair[0].0
            ));
        }
        if period.is_some_and(|period| period.is_zero() || period < *last) {
            return Err(format!(
                "the period must be more than 0, and reach the last time, {last:?}"
            ));
        }
        let unit =
            points.iter().find_map(|(_, value)| *value).map_or(Unit::Celsius, |value| value.unit);
        let point = |(time, value): &Waypoint| {
            Ok((time.as_secs_f64(), value.map(|value| in_unit(value, unit)).transpose()?))
        };
        let points = points.iter().map(point).collect::<Result<_, String>>()?;
        Ok(Self::new(
            unit,
            Motion::Course {
                points,
                is_stepped,
                period: period.map(|period| period.as_secs_f64()),
            },
        ))
    }

    /// Swings between two values, starting half-way and towards the second.
    pub fn sine(low: Quantity, high: Quantity, period: Duration) -> Result<Self, String> {
        let period = Some(period.as_secs_f64())
            .filter(|period| *period > 0.0)
            .ok_or("the period must be more than 0")?;
        Ok(Self::new(
            low.unit,
            Motion::Sine { low: low.value, high: in_unit(high, low.unit)?, period },
        ))
    }

    /// Makes the temperatures those of `sensor`, whose signal is what the channel sees.
    pub fn through(self, sensor: Sensor) -> Result<Self, String> {
        let values = match &self.motion {
            Motion::Course { points, .. } => {
                points.iter().filter_map(|(_, value)| *value).collect()
            }
            Motion::Sine { low, high, .. } => vec![*low, *high],
        };
        if self.unit != Unit::Celsius {
            return Err(format!(
                "a sensor takes a temperature, not {}; leave the sensor out to wire the signal itself",
                self.unit
            ));
        }
        values
            .into_iter()
            .try_for_each(|value| sensor.convert(Quantity::new(value, self.unit), 0.0).map(drop))?;
        Ok(Self { sensor: Some(sensor), ..self })
    }

    /// Adds noise of up to `size` either way, which the `seed` and the time fix.
    pub fn with_noise(self, size: Quantity, seed: u64) -> Result<Self, String> {
        let noise = in_unit(size, self.unit)?;
        if noise < 0.0 {
            Err("noise cannot be negative; give a temperature's in °C".to_owned())
        } else {
            Ok(Self { noise, seed, ..self })
        }
    }

    /// What the terminals see after `seconds`, if they are not open.
    pub(crate) fn at(&self, seconds: f64, cold_junction: f64) -> Option<Quantity> {
        let noise =
            fastrand::Rng::with_seed(self.seed ^ ((seconds * 1e3).round() as u64).rotate_left(24))
                .f64();
        let value = self.motion.at(seconds)? + self.noise * (2.0 * noise - 1.0);
        self.sensor.map_or(Some(Quantity::new(value, self.unit)), |sensor| {
            sensor.signal(value, cold_junction)
        })
    }
}

fn in_unit(quantity: Quantity, unit: Unit) -> Result<f64, String> {
    quantity
        .to(unit)
        .ok_or_else(|| format!("{quantity} does not go with {unit}; keep to one kind of unit"))
}

impl Motion {
    fn at(&self, seconds: f64) -> Option<f64> {
        match self {
            Self::Sine { low, high, period } => {
                Some(low.midpoint(*high) + (high - low) / 2.0 * (TAU * seconds / period).sin())
            }
            Self::Course { points, is_stepped, period } => {
                let seconds = period.map_or(seconds, |period| seconds % period);
                let next = points.partition_point(|(time, _)| *time <= seconds);
                let (since, value) = *points.get(next.saturating_sub(1))?;
                match points.get(next).filter(|_| next > 0 && !is_stepped) {
                    Some(&(until, Some(goal))) => {
                        Some(value? + (goal - value?) * (seconds - since) / (until - since))
                    }
                    _ => value,
                }
            }
        }
    }
}

impl FromStr for Input {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('@') {
            Some((sensor, temperature)) => Self::signal(temperature)?.through(sensor.parse()?),
            None if text.trim().eq_ignore_ascii_case("open") => Ok(Self::constant(None)),
            None => Self::signal(text),
        }
    }
}

impl Input {
    /// A value or a waveform.
    fn signal(text: &str) -> Result<Self, String> {
        let unknown = || {
            format!(
                "`{text}` is not a waveform; write sine, ramp or square with two values and a time, as in sine:20C:80C:30s"
            )
        };
        let (shape, from, to, time) = match text.split(':').collect::<Vec<_>>()[..] {
            [value] => return Ok(Self::constant(Some(value.parse()?))),
            [shape, from, to, time] => (shape, from.parse()?, to.parse()?, duration::parse(time)?),
            _ => return Err(unknown()),
        };
        let ends = |time| [(Duration::ZERO, Some(from)), (time, Some(to))];
        match shape.trim().to_lowercase().as_str() {
            "sine" => Self::sine(from, to, time),
            "ramp" => Self::ramps(&ends(time), None),
            "square" => Self::steps(&ends(time / 2), Some(time)),
            _ => Err(unknown()),
        }
    }
}

/// As it is typed, without its noise. A course that cannot be typed is `steps` or `curve`.
impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(sensor) = self.sensor {
            write!(f, "{sensor}@")?;
        }
        let value = |value: f64| format!("{}{}", (value * 1e6).round() / 1e6, self.unit);
        let wave = |shape, from, to, time| format!("{shape}:{}:{}:{time}s", value(from), value(to));
        f.write_str(&match &self.motion {
            Motion::Sine { low, high, period } => wave("sine", *low, *high, *period),
            Motion::Course { points, is_stepped, period } => {
                match (&points[..], is_stepped, *period) {
                    (&[(_, only)], ..) => only.map_or_else(|| "open".to_owned(), value),
                    (&[(0.0, Some(from)), (time, Some(to))], false, None) => {
                        wave("ramp", from, to, time)
                    }
                    (&[(0.0, Some(from)), (half, Some(to))], true, Some(period))
                        if half * 2.0 == period =>
                    {
                        wave("square", from, to, period)
                    }
                    (_, true, _) => "steps".to_owned(),
                    (_, false, _) => "curve".to_owned(),
                }
            }
        })
    }
}
