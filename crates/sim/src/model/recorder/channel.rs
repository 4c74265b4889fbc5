//! One channel of a recorder: its value, total, F0 and alarms.

use std::f64::consts::TAU;

use crate::device::Registers;
use crate::model::{Board, room};
use crate::{Quantity, Sensor, Unit};

/// In the order in which they are passed on the way out.
pub(super) const LEVELS: [&str; 4] = ["low", "high", "low_low", "high_high"];
pub(super) const TOTAL_WRAP: f64 = 1e9;
pub(super) const MAX_F0: f64 = 999_999.0;
const DEMO_PERIOD: f64 = 60.0;
/// How far a linear signal may leave its range and still be measured, as a share of the range.
const OVER_RANGE: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
enum Signal {
    Linear { unit: Unit, low: f64, high: f64, is_root: bool },
    Temperature(Option<Sensor>),
    Wave(fn(f64) -> f64),
    Frequency,
}

impl Signal {
    fn named(name: &str) -> Self {
        let linear = || {
            let (low, rest) = name.split_once('-')?;
            let high: Quantity = rest.trim_end_matches("-sqrt").parse().ok()?;
            Some(Self::Linear {
                unit: high.unit,
                low: low.parse().ok()?,
                high: high.value,
                is_root: rest.ends_with("-sqrt"),
            })
        };
        match name {
            "sin" => Self::Wave(f64::sin),
            "cos" => Self::Wave(f64::cos),
            "frequency" => Self::Frequency,
            _ => linear().unwrap_or_else(|| Self::Temperature(name.parse().ok())),
        }
    }
}

/// A channel's registers, decoded once for many steps.
#[derive(Debug, Clone)]
pub(super) struct Settings {
    signal: Signal,
    pub(super) decimals: usize,
    pub(super) range: (f64, f64),
    adjust: (f64, f64),
    total_k: f64,
    /// The limit of each of `LEVELS`, if alarms are enabled.
    limits: Option<[f64; 4]>,
    hysteresis: f64,
    pinned: Option<Option<f64>>,
}

impl Settings {
    pub(super) fn read(registers: &Registers, index: usize) -> Self {
        let name = |point: &str| format!("ch{}.{point}", index + 1);
        let number = |point: &str| registers.number(&name(point)).unwrap_or(0.0);
        Self {
            signal: Signal::named(&registers.text(&name("signal"))),
            decimals: number("decimals").clamp(0.0, 3.0) as usize,
            range: (number("range_low"), number("range_high")),
            adjust: (number("adjust_k"), number("adjust_b")),
            total_k: number("total_k"),
            limits: registers
                .is_on(&name("alarm_enabled"))
                .then(|| LEVELS.map(|level| number(&format!("limit_{level}")))),
            hysteresis: number("hysteresis"),
            pinned: registers
                .pinned(&name("value"))
                .or_else(|| registers.pinned(&name("value_fixed"))),
        }
    }

    /// The value before K and B.
    fn measure(&self, board: &Board, index: usize, time: f64) -> Option<f64> {
        let scaled = |share: f64| self.range.0 + share * (self.range.1 - self.range.0);
        match self.signal {
            Signal::Linear { unit, low, high, is_root } => {
                // An open loop carries no current, and the wrong kind of signal none to speak of.
                let signal = board.signal(index, time, Some(Quantity::new(low, unit)));
                let share =
                    (signal.and_then(|signal| signal.to(unit)).unwrap_or(0.0) - low) / (high - low);
                let is_in_range = (-OVER_RANGE - 1e-9..=1.0 + OVER_RANGE + 1e-9).contains(&share);
                is_in_range.then(|| scaled(if is_root { share.max(0.0).sqrt() } else { share }))
            }
            Signal::Temperature(sensor) => {
                board.temperature(sensor, board.signal(index, time, room())?)
            }
            Signal::Wave(wave) => Some(scaled((1.0 + wave(TAU * time / DEMO_PERIOD)) / 2.0)),
            Signal::Frequency => Some(
                board
                    .signal(index, time, None)
                    .and_then(|signal| signal.to(Unit::Hertz))
                    .unwrap_or(0.0),
            ),
        }
    }

    fn rounded(&self, value: f64) -> f64 {
        let factor = 10f64.powi(self.decimals as i32);
        // The nudge keeps 0.285 × 100 from rounding down.
        (value * factor * (1.0 + 1e-12)).round() / factor + 0.0
    }
}

/// The constants of F0, in °C.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lethality {
    pub(super) reference: f64,
    pub(super) z: f64,
    pub(super) cutoff: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Channel {
    pub(super) value: Option<f64>,
    /// What a master has written to it as a virtual channel.
    pub(super) written: Option<f64>,
    pub(super) total: f64,
    pub(super) f0: f64,
    pub(super) alarms: [bool; 4],
    pub(super) relays: [u8; 4],
}

impl Channel {
    /// The value at `time`, before it is rounded for display.
    pub(super) fn exact(
        &self,
        settings: &Settings,
        board: &Board,
        index: usize,
        time: f64,
    ) -> Option<f64> {
        let (k, b) = settings.adjust;
        settings.pinned.unwrap_or_else(|| {
            Some(self.written.or_else(|| settings.measure(board, index, time))? * k + b)
        })
    }

    pub(super) fn integrate(
        &mut self,
        settings: &Settings,
        lethality: Lethality,
        value: f64,
        seconds: f64,
    ) {
        self.total =
            (self.total + value * settings.total_k * seconds / 3600.0).max(0.0) % TOTAL_WRAP;
        if value >= lethality.cutoff {
            self.f0 = (self.f0
                + seconds / 60.0 * 10f64.powf((value - lethality.reference) / lethality.z))
            .min(MAX_F0);
        }
    }

    /// Takes a new value, and returns the levels whose alarms changed, in the order of their crossing.
    pub(super) fn take(&mut self, settings: &Settings, exact: Option<f64>) -> Vec<usize> {
        self.value = if settings.pinned.is_some() {
            exact
        } else {
            exact.map(|value| settings.rounded(value))
        };
        let before = self.alarms;
        for (level, is_on) in self.alarms.iter_mut().enumerate() {
            *is_on = match (settings.limits, self.value) {
                (None, _) => false,
                (_, None) => *is_on,
                (Some(limits), Some(value)) => {
                    let beyond =
                        if level % 2 == 1 { value - limits[level] } else { limits[level] - value };
                    beyond > 1e-9 - if *is_on { settings.hysteresis } else { 0.0 }
                }
            };
        }
        let cleared = (0..4).rev().filter(|level| before[*level] && !self.alarms[*level]);
        cleared.chain((0..4).filter(|level| !before[*level] && self.alarms[*level])).collect()
    }

    pub(super) fn show(&self, registers: &mut Registers, index: usize) {
        let name = |point: &str| format!("ch{}.{point}", index + 1);
        // A total shows what has been counted, so it is cut and not rounded.
        let thousandths = (self.total * 1e3 + 1e-4).floor() % (TOTAL_WRAP * 1e3);
        for (point, number) in [
            ("value", self.value),
            ("value_fixed", self.value),
            ("total", Some(thousandths / 1e3)),
            ("total_whole", Some((thousandths / 1e3).floor())),
            ("total_fraction", Some(thousandths % 1e3 / 1e3)),
            ("f0", Some((self.f0 * 1e3).round() / 1e3)),
        ] {
            registers.show(&name(point), number);
        }
        let raised: Vec<&str> = LEVELS
            .into_iter()
            .zip(self.alarms)
            .filter_map(|(level, is_on)| is_on.then_some(level))
            .collect();
        registers.put_text(
            &name("alarm"),
            &if raised.is_empty() { "none".to_owned() } else { raised.join(",") },
        );
    }
}
