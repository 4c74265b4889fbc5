//! A running simulation: its devices, their scenario, their memory and the commands that they obey.

pub mod command;
pub mod error;
pub mod notice;
mod replay;
pub mod requests;
pub mod scenario;
pub mod serve;
pub mod spec;
pub mod state;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use fieldhand_device::{Profile, Role};
use fieldhand_sim::{Device, Input, Rack, Reach};

use crate::catalog::{self, Options};
use crate::model::link::{LinkOverrides, parse_ids};
use error::{DeviceError, SimulationError, SpeedError};
use spec::DeviceSpec;

type Result<T = (), E = SimulationError> = std::result::Result<T, E>;

/// The simulated devices, known by the ids that they were started with.
#[derive(Clone, Default)]
pub struct Simulation {
    pub rack: Rack,
    /// By index in the rack.
    ids: Vec<u8>,
    /// Whether any speed was named, so that the line should keep to speeds.
    pub has_speeds: bool,
    /// Devices of one kind share their profile, which is most of their memory.
    loaded: HashMap<PathAndOptions, Arc<Profile>>,
}

type PathAndOptions = (PathBuf, Vec<(String, String)>);

fn has_option(profile: &Profile, name: &str) -> bool {
    profile.options().iter().any(|option| option.name.eq_ignore_ascii_case(name))
}

impl Simulation {
    /// Adds devices with those of the `shared` options that they have, and their own over them.
    pub fn add(&mut self, spec: &DeviceSpec, shared: &Options) -> Result {
        let plain = self.load(spec, spec.options.clone())?;
        let applies = |(name, _): &&(String, String)| {
            has_option(&plain, name) && spec.options.iter().all(|(own, _)| own != name)
        };
        let profile =
            self.load(spec, shared.iter().filter(applies).chain(&spec.options).cloned().collect())?;
        self.has_speeds |= spec.line.baud.is_some();
        for id in spec.ids.clone().unwrap_or_else(|| vec![profile.link().id]) {
            let index = self
                .rack
                .add(profile.clone(), id)
                .map_err(|why| SimulationError::NotAdded { id, why })?;
            let reach = self.rack.with(index, |device| put_on_line(device, &spec.line));
            if self.ids.contains(&id) && self.reaches(0).any(|other| Some(other) == reach) {
                tracing::warn!("two devices have id {id}, so their replies will collide");
            }
            self.ids.push(id);
        }
        Ok(())
    }

    fn load(&mut self, spec: &DeviceSpec, options: Vec<(String, String)>) -> Result<Arc<Profile>> {
        let key = (spec.folder.join(&spec.profile), options);
        if let Some(profile) = self.loaded.get(&key) {
            return Ok(profile.clone());
        }
        let profile = catalog::load(&spec.profile, &spec.folder, &key.1)?;
        Ok(self.loaded.entry(key).or_insert(profile).clone())
    }

    pub fn check_options(&self, options: &Options) -> Result {
        match options
            .iter()
            .find(|(name, _)| !self.loaded.values().any(|profile| has_option(profile, name)))
        {
            Some((name, _)) => Err(SimulationError::UnknownOption(name.clone())),
            None => Ok(()),
        }
    }

    pub fn ids(&self) -> &[u8] {
        &self.ids
    }

    /// How each device that has this port is reached on it.
    pub fn reaches(&self, port: usize) -> impl Iterator<Item = Reach> {
        (0..self.ids.len()).filter_map(move |index| {
            self.rack.with(index, |device| device.ports().get(port).copied())?
        })
    }

    /// Runs `action` on each device that `ids` names: `5`, `1-3` or `*`.
    pub fn each<T>(
        &self,
        ids: &str,
        mut action: impl FnMut(&mut Device) -> Result<T, DeviceError>,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        for index in self.indices(ids)? {
            if let Some(result) = self.with(index, &mut action)? {
                results.push(result);
            }
        }
        Ok(results)
    }

    /// Like [`Rack::with`], but an error names the device.
    fn with<T>(
        &self,
        index: usize,
        action: impl FnOnce(&mut Device) -> Result<T, DeviceError>,
    ) -> Result<Option<T>> {
        let result = self.rack.with(index, action).transpose();
        result.map_err(|error| SimulationError::Device { id: self.ids[index], error })
    }

    fn indices(&self, ids: &str) -> Result<Vec<usize>> {
        let ids = if ids == "*" { self.ids.clone() } else { parse_ids(ids)? };
        match ids.iter().find(|id| !self.ids.contains(id)) {
            Some(id) => Err(SimulationError::UnknownId(*id)),
            None => {
                Ok((0..self.ids.len()).filter(|index| ids.contains(&self.ids[*index])).collect())
            }
        }
    }

    /// Sets each `IDS/POINT` to its value.
    pub fn set(&self, values: &[(String, String)]) -> Result {
        let mut by_device = vec![Vec::new(); self.ids.len()];
        for ((ids, point), value) in
            values.iter().map(|(target, value)| (split_target(target), value))
        {
            for index in self.indices(ids)? {
                by_device[index].push((point, value));
            }
        }
        for (index, values) in by_device.iter().enumerate().filter(|(_, values)| !values.is_empty())
        {
            self.with(index, |device| device.set(values).map_err(DeviceError::Refused))?;
        }
        Ok(())
    }

    /// Wires each `IDS/CHANNEL` to its input.
    pub fn wire(&self, inputs: &[(String, String)]) -> Result {
        for (target, text) in inputs {
            let input: Input = text
                .parse()
                .map_err(|why| SimulationError::Input { target: target.clone(), why })?;
            let (ids, channel) = split_target(target);
            self.each(ids, |device| device.wire(channel, &input).map_err(DeviceError::Refused))?;
        }
        Ok(())
    }

    /// Powers up with all that has been set, and lets time run.
    pub fn start(&self, speed: f64) {
        for index in 0..self.ids.len() {
            self.rack.with(index, Device::power_up);
        }
        self.rack.run_at(speed);
    }
}

/// The ids and the rest of `IDS/REST`. Without ids, every device is meant.
fn split_target(target: &str) -> (&str, &str) {
    target.split_once('/').unwrap_or(("*", target))
}

pub fn parse_speed(text: &str) -> Result<f64, SpeedError> {
    let speed = text
        .trim()
        .trim_end_matches(['x', '×'])
        .parse()
        .ok()
        .filter(|speed| (0.0..=100_000.0).contains(speed));
    speed.ok_or_else(|| SpeedError(text.to_owned()))
}

fn put_on_line(device: &mut Device, line: &LinkOverrides) -> Reach {
    let settings = [
        (Role::Baud, line.baud.map(|baud| baud.to_string())),
        (Role::Parity, line.parity.map(|parity| parity.name().to_owned())),
        (Role::Protocol, line.protocol.map(|protocol| protocol.name().to_owned())),
    ];
    for (role, text) in settings.iter().filter_map(|(role, text)| Some((*role, text.as_ref()?))) {
        if device.configure(role, text).is_err() {
            tracing::warn!(
                "a real {} cannot be set to {text}; id {} uses it, and its register says otherwise",
                device.profile().name(),
                device.id()
            );
            device.force(role, text);
        }
    }
    if line.checksum {
        // A device without ADAM has no such setting, and no use for it.
        device.set(&[("checksum", "on")]).ok();
    }
    device.ports()[0]
}
