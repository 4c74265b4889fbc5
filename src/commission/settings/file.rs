//! Reads a settings file.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use fieldhand_device::file::{At, FileError, Literal, Source};
use fieldhand_device::{Assignment, Profile, Role, ValueError};
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::commission::CommissionError;
use crate::text::toml_pairs::{self, Pair};

pub const FORMAT: i64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    #[serde(rename = "format")]
    _format: IgnoredAny,
    profile: Option<At<String>>,
    id: Option<u8>,
    #[serde(default)]
    options: BTreeMap<String, Literal>,
    #[serde(rename = "settings")]
    _settings: BTreeMap<String, IgnoredAny>,
}

pub struct SettingsFile {
    pub source: Source,
    pub profile: Option<At<String>>,
    pub id: Option<u8>,
    pub options: Vec<(String, String)>,
    pairs: Vec<Pair>,
}

impl SettingsFile {
    pub fn parse(source: Source) -> Result<Self, FileError> {
        let Keys { profile, id, options, .. } = source.parse(FORMAT)?;
        let pairs =
            toml_pairs::read(&source, |document| Some(document.get("settings")?.get_ref()))?;
        let options = options.into_iter().map(|(name, value)| (name, value.0)).collect();
        Ok(Self { source, profile, id, options, pairs })
    }

    pub fn of_dump(text: &str) -> Result<Self, CommissionError> {
        Ok(Self::parse(Source::new("the backup", text))?)
    }

    /// Each name, and its value as a user would type it.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs.iter().map(|pair| (&*pair.name, &*pair.text))
    }

    /// Refuses a file for another kind of device than `profile`, which the user knows as `name`.
    pub fn check_kind(&self, profile: &Profile, name: Option<&str>) -> Result<(), CommissionError> {
        let kind = |name: &str| Path::new(name).file_stem().map(|stem| stem.to_ascii_lowercase());
        // A profile that is a file is called after it.
        let is_parent = |backup: &str| {
            let stem = Path::new(backup).file_stem().and_then(|stem| stem.to_str());
            profile.is_based_on(backup) || stem.is_some_and(|stem| profile.is_based_on(stem))
        };
        match self.profile.as_deref() {
            Some(backup) if kind(backup) != name.and_then(kind) && !is_parent(backup) => {
                let device = profile.name().to_owned();
                Err(CommissionError::OtherKind { backup: backup.clone(), device })
            }
            _ => Ok(()),
        }
    }

    /// The settings, and the names of the clocks and actions that were left out.
    pub(super) fn assignments(
        &self,
        profile: &Profile,
    ) -> Result<(Vec<Assignment>, Vec<String>), FileError> {
        let mut assignments: Vec<(bool, Assignment)> = Vec::new();
        let mut places = HashMap::new();
        let mut left_out = Vec::new();
        for Pair { name, text, name_span, value_span } in &self.pairs {
            let refuse = |why: &str, help: &str| self.source.error(name_span.clone(), why, help);
            let by_glob = name.contains(['*', '?']);
            let mut points = profile.matching(name).map_err(|why| refuse(&why.to_string(), ""))?;
            if by_glob && points.iter().any(|point| point.is_setting()) {
                points.retain(|point| point.is_setting());
            }
            for point in points {
                if matches!(point.role(), Some(Role::Clock | Role::Action)) {
                    left_out.push(point.name().to_owned());
                    continue;
                }
                if !point.is_setting() || profile.point(point.name()).is_none() {
                    let why = format!("{} is not a setting of {}", point.name(), profile.name());
                    return Err(refuse(&why, "delete this line"));
                }
                let place = *places.entry(point.name().to_owned()).or_insert(assignments.len());
                let new = Assignment::new(point, text).map_err(|error| {
                    self.source.error(value_span.clone(), error.to_string(), "")
                })?;
                match assignments.get_mut(place) {
                    None => assignments.push((by_glob, new)),
                    Some(old) if old.0 && !by_glob => *old = (by_glob, new),
                    Some(old) if old.0 == by_glob && old.1.value() != new.value() => {
                        let why = format!("{} is given two values", new.point().name());
                        return Err(refuse(&why, "keep one"));
                    }
                    Some(_) => {}
                }
            }
        }
        Ok((assignments.into_iter().map(|(_, assignment)| assignment).collect(), left_out))
    }

    /// `error`, drawn at the line that gave the value.
    pub fn locate(&self, profile: &Profile, error: &ValueError) -> FileError {
        let gives = |pair: &&Pair| {
            let points = profile.matching(&pair.name).unwrap_or_default();
            points.iter().any(|point| point.name() == error.point())
        };
        let span = self.pairs.iter().rfind(gives).map(|pair| pair.value_span.clone());
        let help = if span.is_none() {
            "it cannot keep its value at the new scale; add a line for it"
        } else {
            ""
        };
        self.source.error(span.unwrap_or_default(), error.to_string(), help)
    }
}
