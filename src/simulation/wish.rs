//! Devices that the user asks for: `PROFILE[@IDS][,NAME=VALUE]…`

use std::path::PathBuf;

use crate::cli::parse_pair;
use crate::model::link::{LineFlags, LinkFlags, parse_ids};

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
        if matches!(name, "baud" | "parity" | "protocol") {
            let mut flags = LinkFlags { line: self.line.clone(), ..LinkFlags::default() };
            flags.set(name, value)?;
            self.line = flags.line;
        } else {
            self.options.push((name.to_owned(), value.to_owned()));
        }
        Ok(())
    }
}
