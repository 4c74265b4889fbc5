//! Devices that the user asks for: `PROFILE[@IDS][,NAME=VALUE]…`

use std::path::PathBuf;

use fieldhand_wire::{Parity, Protocol};

use crate::cli::parse_pair;
use crate::link::{LineFlags, parse_baud, parse_ids, protocol_names};

#[derive(Debug, Clone, Default)]
pub struct Wish {
    pub profile: String,
    /// What the path of a profile is relative to.
    pub folder: PathBuf,
    pub ids: Option<Vec<u8>>,
    pub line: LineFlags,
    pub options: Vec<(String, String)>,
}

impl Wish {
    pub fn parse(text: &str, line: &LineFlags) -> Result<Self, String> {
        let (profile, rest) =
            text.rsplit_once('@').unwrap_or_else(|| text.split_once(',').unwrap_or((text, "")));
        let (pairs, ids): (Vec<_>, Vec<_>) =
            rest.split(',').filter(|part| !part.is_empty()).partition(|part| part.contains('='));
        let ids = (!ids.is_empty()).then(|| parse_ids(&ids.join(","))).transpose()?;
        let mut wish =
            Self { profile: profile.to_owned(), ids, line: line.clone(), ..Self::default() };
        for pair in pairs {
            let (name, value) = parse_pair(pair)?;
            wish.set(&name, &value)?;
        }
        Ok(wish)
    }

    /// Takes a setting of the line, or else an option of the profile.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let unknown = |names: Vec<&str>| format!("{name} is one of {}", names.join(", "));
        match name {
            "baud" => self.line.baud = Some(parse_baud(value)?),
            "parity" => {
                self.line.parity = Some(
                    Parity::named(value)
                        .ok_or_else(|| unknown(Parity::ALL.map(Parity::name).into()))?,
                )
            }
            "protocol" => {
                self.line.protocol = Some(
                    Protocol::named(value).ok_or_else(|| unknown(protocol_names().collect()))?,
                )
            }
            _ => self.options.push((name.to_owned(), value.to_owned())),
        }
        Ok(())
    }
}
