//! Commands that are typed while a simulation runs.

use fieldhand_device::did_you_mean;
use fieldhand_sim::{Damage, Device};
use thiserror::Error;

use super::error::{DeviceError, SimulationError, SpeedError};
use super::{Simulation, parse_speed, split_target};
use crate::model::link::{SettingError, parse_duration, parse_pair};

pub const HELP: &str = "\
input ID/CHANNEL=INPUT…   wire something else: 12mA, Pt100@25C, sine:20C:80C:30s
open ID/CHANNEL           break a sensor's wire
short ID/CHANNEL          short its wires
mend ID/CHANNEL           undo either
set ID/POINT=VALUE…       pin a measurement, or change a setting or a control
unpin ID/POINT            let a measurement follow its input again
dip ID SWITCH on|off      flip a DIP switch, which counts from the next power-up
power ID [cycle|off|on]   cut the power, bring it back, or both
fault KIND[=RATE]…|off    misbehave, as with --fault; a rate of 0 ends one fault, and off all
show ID[/POINT]           print what a device holds
speed N                   run N times as fast as real time; 0 stops time
skip TIME                 let so much time pass at once
quit";

/// In bytes.
pub const MAX_LINE: usize = 64 * 1024;

pub enum Reply {
    Done,
    /// As `POINT=VALUE`, with a semicolon between devices.
    Values(String),
    Help,
    /// The user wants to stop, which is left to the caller.
    Quit,
}

#[derive(Debug, Error)]
pub enum CommandError {
    #[error("there is no command `{0}`; {way_out}", way_out = did_you_mean(.0, names()))]
    Unknown(String),
    #[error("write it as {usage}")]
    Arguments { usage: &'static str },
    /// In the simulator library's words.
    #[error("{0}")]
    Fault(String),
    #[error(transparent)]
    Setting(#[from] SettingError),
    #[error(transparent)]
    Speed(#[from] SpeedError),
    #[error(transparent)]
    Simulation(#[from] SimulationError),
}

fn names<'a>() -> impl Iterator<Item = &'a str> {
    HELP.lines().filter_map(|line| line.split(' ').next()).chain(["help"])
}

fn usage(command: &str) -> Option<&'static str> {
    HELP.lines().find(|line| line.split(' ').next() == Some(command))?.split("  ").next()
}

/// `command` is in lower case.
pub fn obey(
    simulation: &Simulation,
    command: &str,
    arguments: &[&str],
) -> Result<Reply, CommandError> {
    let pairs = || arguments.iter().map(|pair| parse_pair(pair)).collect::<Result<Vec<_>, _>>();
    match (command, arguments) {
        ("input", [_, ..]) => simulation.wire(&pairs()?)?,
        ("set", [_, ..]) => simulation.set(&pairs()?)?,
        ("open", [target]) => damage(simulation, target, Some(Damage::Open))?,
        ("short", [target]) => damage(simulation, target, Some(Damage::Short))?,
        ("mend", [target]) => damage(simulation, target, None)?,
        ("fault", ["off"]) => {
            for mut fault in simulation.rack.faults() {
                fault.rate = 0.0;
                simulation.rack.set_fault(fault);
            }
        }
        ("fault", [_, ..]) => {
            let faults = arguments.iter().flat_map(|list| list.split(',')).map(str::parse);
            for fault in faults.collect::<Result<Vec<_>, _>>().map_err(CommandError::Fault)? {
                simulation.rack.set_fault(fault);
            }
        }
        ("unpin", [target]) => {
            let (ids, pattern) = split_target(target);
            simulation.each(ids, |device| device.unpin(pattern).map_err(DeviceError::Refused))?;
        }
        ("dip", [ids, switch, state]) => {
            simulation.set(&[(format!("{ids}/dip{switch}"), state.to_string())])?
        }
        ("power", [ids, how @ ..]) if matches!(how, [] | ["cycle" | "off" | "on"]) => {
            simulation.each(ids, |device| {
                switch(device, how.first().unwrap_or(&"cycle"));
                Ok(())
            })?;
        }
        ("show", [target]) => {
            let (ids, pattern) = target.split_once('/').unzip();
            let values = simulation.each(ids.unwrap_or(target), |device| show(device, pattern))?;
            return Ok(Reply::Values(values.join("; ")));
        }
        ("speed", [speed]) => simulation.rack.run_at(parse_speed(speed)?),
        ("skip", [time]) => simulation.rack.advance(parse_duration(time)?),
        ("quit" | "exit", []) => return Ok(Reply::Quit),
        ("help" | "?", _) => return Ok(Reply::Help),
        _ => {
            return Err(match usage(command) {
                Some(usage) => CommandError::Arguments { usage },
                None => CommandError::Unknown(command.to_owned()),
            });
        }
    }
    Ok(Reply::Done)
}

fn damage(
    simulation: &Simulation,
    target: &str,
    damage: Option<Damage>,
) -> Result<(), SimulationError> {
    let (ids, channel) = split_target(target);
    simulation.each(ids, |device| device.damage(channel, damage).map_err(DeviceError::Refused))?;
    Ok(())
}

fn switch(device: &mut Device, how: &str) {
    if how != "on" {
        device.power_off();
    }
    if how != "off" && !device.is_on() {
        device.power_up();
    }
}

fn show(device: &Device, pattern: Option<&str>) -> Result<String, DeviceError> {
    let profile = device.profile();
    let points = pattern
        .map_or_else(|| Ok(profile.measurements().to_vec()), |pattern| profile.matching(pattern))?;
    let value = |name: &str| {
        device.value(name).map_or_else(|| "missing".to_owned(), |value| value.to_string())
    };
    match points.iter().find(|point| profile.point(point.name()).is_none()) {
        Some(address) => Err(DeviceError::NotAPoint(address.name().to_owned())),
        None => Ok(points
            .iter()
            .map(|point| format!("{}={}", point.name(), value(point.name())))
            .collect::<Vec<_>>()
            .join(" ")),
    }
}
