//! Devices that the user asks for: `PROFILE[@IDS][,NAME=VALUE]…`

use std::path::PathBuf;

use crate::model::link::{LinkKey, LinkOverrides, SettingError, parse_ids, parse_pair};

#[derive(Debug, Clone, Default)]
pub struct DeviceSpec {
    pub profile: String,
    /// What the path of a profile is relative to.
    pub folder: PathBuf,
    pub ids: Option<Vec<u8>>,
    pub line: LinkOverrides,
    pub options: Vec<(String, String)>,
}

impl DeviceSpec {
    pub fn parse(text: &str, line: &LinkOverrides) -> Result<Self, SettingError> {
        let (profile, rest) =
            text.rsplit_once('@').unwrap_or_else(|| text.split_once(',').unwrap_or((text, "")));
        let (pairs, ids): (Vec<_>, Vec<_>) =
            rest.split(',').filter(|part| !part.is_empty()).partition(|part| part.contains('='));
        let ids = (!ids.is_empty()).then(|| parse_ids(&ids.join(","))).transpose()?;
        let mut spec = Self { profile: profile.to_owned(), ids, line: *line, ..Self::default() };
        for pair in pairs {
            let (name, value) = parse_pair(pair)?;
            spec.set(&name, &value)?;
        }
        Ok(spec)
    }

    /// Takes a setting of the line, or else an option of the profile.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), SettingError> {
        match name {
            "baud" => self.line.set(LinkKey::Baud, value)?,
            "parity" => self.line.set(LinkKey::Parity, value)?,
            "protocol" => self.line.set(LinkKey::Protocol, value)?,
            _ => self.options.push((name.to_owned(), value.to_owned())),
        }
        Ok(())
    }
}
