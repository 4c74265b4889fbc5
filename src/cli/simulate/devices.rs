//! The simulated devices that the arguments ask for.

use std::path::Path;
use std::sync::Arc;

use fieldhand_device::{Profile, Role};
use fieldhand_sim::{Device, Rack, Reach};
use fieldhand_wire::{Parity, Protocol};

use crate::cli::parse_pair;
use crate::error::{Error, Result};
use crate::link::{LineFlags, parse_baud, parse_ids, protocol_names};
use crate::profiles::{self, Options};

#[derive(Default)]
pub struct Bench {
    pub rack: Rack,
    /// The id that each device was given, by its index in the rack.
    ids: Vec<u8>,
    /// Whether any speed was named, so that the line should keep to speeds.
    pub has_speeds: bool,
}

/// `PROFILE[@IDS][,NAME=VALUE]…`
struct Wish<'a> {
    profile: &'a str,
    ids: Option<Vec<u8>>,
    line: LineFlags,
    options: Vec<(String, String)>,
}

impl<'a> Wish<'a> {
    fn parse(text: &'a str, line: &LineFlags) -> std::result::Result<Self, String> {
        let (profile, rest) =
            text.rsplit_once('@').unwrap_or_else(|| text.split_once(',').unwrap_or((text, "")));
        let (pairs, ids): (Vec<_>, Vec<_>) =
            rest.split(',').filter(|part| !part.is_empty()).partition(|part| part.contains('='));
        let ids = (!ids.is_empty()).then(|| parse_ids(&ids.join(","))).transpose()?;
        let mut wish = Self { profile, ids, line: line.clone(), options: Vec::new() };
        for pair in pairs {
            let (name, value) = parse_pair(pair)?;
            let unknown = |names: Vec<&str>| format!("{name} is one of {}", names.join(", "));
            match name.as_str() {
                "baud" => wish.line.baud = Some(parse_baud(&value)?),
                "parity" => {
                    wish.line.parity = Some(
                        Parity::named(&value)
                            .ok_or_else(|| unknown(Parity::ALL.map(Parity::name).into()))?,
                    )
                }
                "protocol" => {
                    wish.line.protocol = Some(
                        Protocol::named(&value)
                            .ok_or_else(|| unknown(protocol_names().collect()))?,
                    )
                }
                _ => wish.options.push((name, value)),
            }
        }
        Ok(wish)
    }

    /// Loads the profile with those of the `shared` options that it has, and its own over them.
    fn load(&self, shared: &Options) -> Result<Arc<Profile>> {
        let plain = profiles::load(self.profile, Path::new(""), &self.options)?;
        let applies = |(name, _): &&(String, String)| {
            has_option(&plain, name) && self.options.iter().all(|(own, _)| own != name)
        };
        let options: Vec<_> = shared.iter().filter(applies).chain(&self.options).cloned().collect();
        if options.len() == self.options.len() {
            Ok(plain)
        } else {
            profiles::load(self.profile, Path::new(""), &options)
        }
    }
}

fn has_option(profile: &Profile, name: &str) -> bool {
    profile.options().iter().any(|option| option.name.eq_ignore_ascii_case(name))
}

impl Bench {
    pub fn new(wishes: &[String], options: &Options, line: &LineFlags) -> Result<Self> {
        let mut bench = Self::default();
        let mut unused: Vec<_> = options.iter().map(|(name, _)| name).collect();
        for text in wishes {
            let refuse = |why: String| Error::input(format!("{text}: {why}"));
            let wish = Wish::parse(text, line).map_err(refuse)?;
            let profile = wish.load(options)?;
            unused.retain(|name| !has_option(&profile, name));
            bench.has_speeds |= wish.line.baud.is_some();
            for id in wish.ids.clone().unwrap_or_else(|| vec![profile.link().id]) {
                bench.add(profile.clone(), id, &wish.line).map_err(refuse)?;
            }
        }
        match unused.first() {
            Some(name) => Err(Error::input(format!(
                "none of these profiles has an option `{name}`; `fieldhand profile show` lists them"
            ))),
            None => Ok(bench),
        }
    }

    fn add(
        &mut self,
        profile: Arc<Profile>,
        id: u8,
        line: &LineFlags,
    ) -> std::result::Result<(), String> {
        let index = self.rack.add(profile, id)?;
        self.rack.with(index, |device| put_on_line(device, line));
        if self.reaches().any(|other| Some(other) == self.reach(index)) {
            note!("warning: two devices have id {id}, so their replies will collide");
        }
        self.ids.push(id);
        Ok(())
    }

    fn reach(&self, index: usize) -> Option<Reach> {
        self.rack.with(index, |device| device.ports()[0])
    }

    /// How each device is reached on its first port.
    pub fn reaches(&self) -> impl Iterator<Item = Reach> {
        (0..self.ids.len()).filter_map(|index| self.reach(index))
    }

    /// Sets `ID/POINT` to its value. Without `ID/`, a point is set on every device.
    pub fn set(&self, values: &[(String, String)]) -> Result {
        let mut by_device = vec![Vec::new(); self.ids.len()];
        for (target, value) in values {
            let (indices, point) = self.find(target).map_err(Error::Input)?;
            indices.into_iter().for_each(|index| by_device[index].push((point, value)));
        }
        for (index, values) in by_device.iter().enumerate() {
            let result = self.rack.with(index, |device| device.set(values)).transpose();
            result.map_err(|why| Error::input(format!("id {}: {why}", self.ids[index])))?;
        }
        Ok(())
    }

    /// The indices of the devices that `IDS/REST` names, and the rest.
    fn find<'a>(&self, target: &'a str) -> std::result::Result<(Vec<usize>, &'a str), String> {
        let (ids, rest) = match target.split_once('/') {
            Some((ids, rest)) if ids != "*" => (parse_ids(ids)?, rest),
            other => (self.ids.clone(), other.map_or(target, |(_, rest)| rest)),
        };
        match ids.iter().find(|id| !self.ids.contains(id)) {
            Some(id) => Err(format!("{target}: no simulated device has id {id}")),
            None => Ok((
                (0..self.ids.len()).filter(|index| ids.contains(&self.ids[*index])).collect(),
                rest,
            )),
        }
    }
}

fn put_on_line(device: &mut Device, line: &LineFlags) {
    let settings = [
        (Role::Baud, line.baud.map(|baud| baud.to_string())),
        (Role::Parity, line.parity.map(|parity| parity.name().to_owned())),
        (Role::Protocol, line.protocol.map(|protocol| protocol.name().to_owned())),
    ];
    for (role, text) in settings.iter().filter_map(|(role, text)| Some((*role, text.as_ref()?))) {
        if device.configure(role, text).is_err() {
            note!(
                "warning: a real {} cannot be set to {text}; id {} uses it, and its register says otherwise",
                device.profile().name(),
                device.id()
            );
            device.force(role, text);
        }
    }
}
