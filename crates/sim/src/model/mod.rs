//! How the built-in instruments behave. This is the only place that knows a device by name.

mod flex4025;
mod recorder;
mod transmitter;

use std::fmt::Debug;
use std::ops::RangeInclusive;

use fieldhand_device::{Profile, parse_integer};
use jiff::civil::DateTime;

use crate::device::Registers;
use crate::{Damage, Input, Quantity, Reach, Sensor, Unit};

/// The temperature of the room, in °C: of the terminals, and of sensors that nobody has wired.
pub(crate) const ROOM: f64 = 25.0;

/// Among the changed points, this says that pins have changed. No point can have this name.
pub(crate) const PINS: &str = "";

/// What a model reads and writes.
#[derive(Debug)]
pub(crate) struct Board {
    pub(crate) registers: Registers,
    /// By channel: what is wired to it, and since when.
    pub(crate) inputs: Vec<Option<(Input, f64)>>,
    pub(crate) damage: Vec<Option<Damage>>,
    pub(crate) cold_junction: f64,
    /// Seconds since the simulation began.
    pub(crate) now: f64,
    /// The local time at which it began.
    pub(crate) began: DateTime,
    pub(crate) printed: Vec<String>,
}

pub(crate) trait Model: Debug + Send {
    /// The names of its inputs.
    fn channels(&self) -> Vec<String>;

    /// Lets time pass from `board.now`, which the caller moves afterwards.
    fn run(&mut self, board: &mut Board, until: f64);

    /// Takes up settings that a master or the user has changed.
    fn changed(&mut self, board: &mut Board, points: &[&str]);

    /// Starts afresh from its settings and switches. `ports` are as the registers say.
    fn power_up(&mut self, board: &mut Board, ports: &mut [Reach], off_since: Option<f64>);

    /// The switches and settings that no register holds, for help.
    fn controls(&self) -> &'static [&'static str] {
        &[]
    }

    /// Each of its controls, with its value.
    fn positions(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Sets one of its controls, if it has one of this name.
    fn control(
        &mut self,
        _board: &mut Board,
        _name: &str,
        _text: &str,
    ) -> Option<Result<(), String>> {
        None
    }

    /// What outlasts a restart besides its settings, as controls and their values.
    fn remembered(&self, _board: &Board) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Something else has been wired to a channel.
    fn rewired(&mut self, _channel: usize) {}
}

pub(crate) fn of(profile: &Profile) -> Option<Box<dyn Model>> {
    match () {
        () if profile.is_based_on("flex4025") => Some(Box::<flex4025::Flex4025>::default()),
        () if profile.is_based_on("temp-transmitter") => {
            Some(Box::<transmitter::Transmitter>::default())
        }
        () if profile.is_based_on("plr1100") => Some(Box::<recorder::Recorder>::default()),
        () => None,
    }
}

impl Board {
    /// What a channel's terminals see at `time`: `unwired` unless the user has wired something.
    fn signal(&self, channel: usize, time: f64, unwired: Option<Quantity>) -> Option<Quantity> {
        match (self.damage.get(channel), self.inputs.get(channel)) {
            (Some(Some(Damage::Open)), _) => None,
            (Some(Some(Damage::Short)), _) => Some(Quantity::new(0.0, Unit::Ohms)),
            (_, Some(Some((input, since)))) => input.at(time - since, self.cold_junction),
            _ => unwired,
        }
    }

    /// The temperature that an input set to `sensor` makes of `signal`.
    fn temperature(&self, sensor: Option<Sensor>, signal: Quantity) -> Option<f64> {
        match (signal.unit, sensor) {
            (Unit::Celsius, _) => Some(signal.value),
            // To a millivolt input a resistor is a short circuit.
            (Unit::Ohms, Some(sensor)) if sensor.is_thermocouple() => {
                sensor.reading(0.0, self.cold_junction)
            }
            (_, sensor) => sensor?.reading(signal.to(sensor?.unit())?, self.cold_junction),
        }
    }
}

fn room() -> Option<Quantity> {
    Some(Quantity::new(ROOM, Unit::Celsius))
}

pub(crate) fn switch(name: &str, is_on: bool) -> (String, String) {
    (name.to_owned(), if is_on { "on" } else { "off" }.to_owned())
}

pub(crate) fn parse_switch(text: &str) -> Result<bool, String> {
    match text.trim().to_lowercase().as_str() {
        "on" | "true" | "1" => Ok(true),
        "off" | "false" | "0" => Ok(false),
        _ => Err(format!("`{text}` is neither on nor off")),
    }
}

/// A number within `range`. One that is a temperature may have a unit.
pub(crate) fn parse_number(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number =
        text.trim().parse().ok().or_else(|| text.parse::<Quantity>().ok()?.to(Unit::Celsius));
    number.filter(|number| range.contains(number)).ok_or_else(|| {
        format!("`{text}` is not a number from {} to {}", range.start(), range.end())
    })
}

fn parse_whole(text: &str, most: u8) -> Result<u8, String> {
    parse_integer(text)
        .filter(|number| *number <= most)
        .ok_or_else(|| format!("`{text}` is not a whole number from 0 to {most}"))
}
