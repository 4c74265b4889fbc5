//! A running simulation: its devices, their scenario, their memory and their console.

pub mod console;
pub mod notice;
mod replay;
pub mod scenario;
pub mod serve;
pub mod state;
pub mod wish;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use fieldhand_device::{Profile, Role};
use fieldhand_sim::{Device, Input, Rack, Reach};

use crate::catalog::{self, Options};
use crate::model::link::{LinkOverrides, parse_ids};
use wish::Wish;

type Result<T = ()> = std::result::Result<T, String>;

/// The simulated devices, known by the ids that they were started with.
#[derive(Clone, Default)]
pub struct Bench {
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

impl Bench {
    /// Adds devices with those of the `shared` options that they have, and their own over them.
    pub fn add(&mut self, wish: &Wish, shared: &Options) -> Result {
        let plain = self.load(wish, wish.options.clone())?;
        let applies = |(name, _): &&(String, String)| {
            has_option(&plain, name) && wish.options.iter().all(|(own, _)| own != name)
        };
        let profile =
            self.load(wish, shared.iter().filter(applies).chain(&wish.options).cloned().collect())?;
        self.has_speeds |= wish.line.baud.is_some();
        for id in wish.ids.clone().unwrap_or_else(|| vec![profile.link().id]) {
            let index = self.rack.add(profile.clone(), id)?;
            let reach = self.rack.with(index, |device| put_on_line(device, &wish.line));
            if self.ids.contains(&id) && self.reaches(0).any(|other| Some(other) == reach) {
                tracing::warn!("two devices have id {id}, so their replies will collide");
            }
            self.ids.push(id);
        }
        Ok(())
    }

    fn load(&mut self, wish: &Wish, options: Vec<(String, String)>) -> Result<Arc<Profile>> {
        let key = (wish.folder.join(&wish.profile), options);
        if let Some(profile) = self.loaded.get(&key) {
            return Ok(profile.clone());
        }
        let profile = catalog::load(&wish.profile, &wish.folder, &key.1)
            .map_err(|error| error.to_string())?;
        Ok(self.loaded.entry(key).or_insert(profile).clone())
    }

    pub fn check_options(&self, options: &Options) -> Result {
        match options
            .iter()
            .find(|(name, _)| !self.loaded.values().any(|profile| has_option(profile, name)))
        {
            Some((name, _)) => Err(format!(
                "none of these profiles has an option `{name}`; `fieldhand profile show` lists them"
            )),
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
        mut action: impl FnMut(&mut Device) -> Result<T>,
    ) -> Result<Vec<T>> {
        let run = |index: usize| {
            Some(
                self.rack
                    .with(index, &mut action)?
                    .map_err(|why| format!("id {}: {why}", self.ids[index])),
            )
        };
        self.indices(ids)?.into_iter().filter_map(run).collect()
    }

    fn indices(&self, ids: &str) -> Result<Vec<usize>> {
        let ids = if ids == "*" { self.ids.clone() } else { parse_ids(ids)? };
        match ids.iter().find(|id| !self.ids.contains(id)) {
            Some(id) => Err(format!("no simulated device has id {id}")),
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
            self.indices(ids)?.into_iter().for_each(|index| by_device[index].push((point, value)));
        }
        for (index, values) in by_device.iter().enumerate().filter(|(_, values)| !values.is_empty())
        {
            let result = self.rack.with(index, |device| device.set(values)).transpose();
            result.map_err(|why| format!("id {}: {why}", self.ids[index]))?;
        }
        Ok(())
    }

    /// Wires each `IDS/CHANNEL` to its input.
    pub fn wire(&self, inputs: &[(String, String)]) -> Result {
        for (target, text) in inputs {
            let input: Input = text.parse().map_err(|why| format!("{target}: {why}"))?;
            let (ids, channel) = split_target(target);
            self.each(ids, |device| device.wire(channel, &input))?;
        }
        Ok(())
    }

    /// Powers up with all that has been set, and lets time run.
    pub fn start(&self, speed: f64) {
        (0..self.ids.len())
            .for_each(|index| self.rack.with(index, Device::power_up).unwrap_or_default());
        self.rack.run_at(speed);
    }
}

/// The ids and the rest of `IDS/REST`. Without ids, every device is meant.
fn split_target(target: &str) -> (&str, &str) {
    target.split_once('/').unwrap_or(("*", target))
}

pub fn parse_speed(text: &str) -> Result<f64> {
    let speed = text
        .trim()
        .trim_end_matches(['x', '×'])
        .parse()
        .ok()
        .filter(|speed| (0.0..=100_000.0).contains(speed));
    speed.ok_or_else(|| {
        format!("`{text}` is not a speed; give 0 (time stands still) to 100000 (times real time)")
    })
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
