//! Writes settings as TOML. It holds no date, so that two dumps differ only where the devices do.

use std::collections::HashSet;

use console::{Alignment, measure_text_width, pad_str};
use fieldhand_bus::{Failure, Sample};
use fieldhand_device::{Assignment, Role, Value, ValueError, WritePlan};
use thiserror::Error;

use super::DeviceSettings;
use super::file::FORMAT;
use crate::text::{Language, printable, quoted};

/// Why a backup cannot hold a setting.
#[derive(Debug, Error)]
pub enum LeftOutSetting {
    #[error("{point}: {failure}")]
    Unread { point: String, failure: Failure },
    #[error("{point}: it holds no value")]
    Missing { point: String },
    #[error(transparent)]
    NotWritable(#[from] ValueError),
}

impl LeftOutSetting {
    pub fn point(&self) -> &str {
        match self {
            Self::Unread { point, .. } | Self::Missing { point } => point,
            Self::NotWritable(error) => error.point(),
        }
    }
}

impl DeviceSettings {
    /// The file, and the settings that it could not hold.
    pub fn dump(&self, profile_name: &str, language: Language) -> (String, Vec<LeftOutSetting>) {
        let profile = &self.device.profile;
        let title = Some(language.label(profile.label())).filter(|label| !label.is_empty());
        let mut lines = vec![
            format!("# Settings: {}", printable(title.unwrap_or(profile.name()))),
            "# Restore them with `fieldhand config apply LINK FILE`. A line that you delete is left alone.".to_owned(),
            format!("format = {FORMAT}"),
            format!("profile = {}", quoted(profile_name)),
            format!("id = {}", self.device.id),
        ];
        if !profile.options().is_empty() {
            lines.push("\n[options]".to_owned());
            let options = profile.options().iter();
            lines.extend(
                options.map(|option| {
                    format!("{} = {}", key(&option.name, true), quoted(&option.chosen))
                }),
            );
        }
        lines.push("\n[settings]".to_owned());
        let names = || self.samples.iter().map(|sample| sample.point.name());
        let stems: HashSet<&str> =
            names().flat_map(|name| name.match_indices('.').map(|(end, _)| &name[..end])).collect();
        // `a = 1` and `a.b = 2` cannot both be bare keys.
        let may_be_dotted = !names().any(|name| stems.contains(name));
        let (comms, plain): (Vec<_>, Vec<_>) = (self.samples.iter())
            .partition(|sample| sample.point.role().is_some_and(Role::is_communication));
        let mut left_out = Vec::new();
        let mut section = |samples: Vec<&Sample>| {
            let entries = samples.iter().map(|sample| {
                let key = key(sample.point.name(), may_be_dotted);
                let label = language.label(sample.point.label());
                let remark = [sample.unit.as_deref().unwrap_or_default(), label].join("  ");
                match self.restorable(sample) {
                    Ok(value) => (format!("{key} = {}", literal(value)), remark),
                    Err(why) => {
                        let remark = why.to_string();
                        left_out.push(why);
                        (format!("# {key}"), remark)
                    }
                }
            });
            aligned(entries.collect())
        };
        lines.extend(section(plain));
        if !comms.is_empty() {
            lines.push("\n# These are applied only with --with-comms.".to_owned());
            lines.extend(section(comms));
        }
        (lines.join("\n") + "\n", left_out)
    }

    /// The value, if `apply` would take it.
    fn restorable<'a>(&self, sample: &'a Sample) -> Result<&'a Value, LeftOutSetting> {
        let point = sample.point.name().to_owned();
        let value = match &sample.value {
            Ok(Some(value)) => value,
            Ok(None) => return Err(LeftOutSetting::Missing { point }),
            Err(failure) => return Err(LeftOutSetting::Unread { point, failure: failure.clone() }),
        };
        let assignment = Assignment::new(sample.point.clone(), &value.to_string())?;
        WritePlan::new(&self.device.profile, &[assignment], &self.memory)?;
        Ok(value)
    }
}

fn aligned(entries: Vec<(String, String)>) -> Vec<String> {
    let widths = entries.iter().map(|(setting, _)| measure_text_width(setting));
    let width = widths.filter(|width| *width <= 48).max().unwrap_or(0);
    let line = |(setting, remark): (String, String)| match remark.trim() {
        "" => setting,
        remark => {
            format!("{}  # {}", pad_str(&setting, width, Alignment::Left, None), printable(remark))
        }
    };
    entries.into_iter().map(line).collect()
}

fn key(name: &str, may_be_dotted: bool) -> String {
    let is_bare = |part: &str| toml_writer::TomlKeyBuilder::new(part).as_unquoted().is_some();
    match is_bare(name) || may_be_dotted && name.split('.').all(is_bare) {
        true => name.to_owned(),
        false => quoted(name),
    }
}

fn literal(value: &Value) -> String {
    let text = value.to_string();
    match value {
        // TOML's integers end at 63 bits.
        Value::Number(number) if number.scale() == 0 && text.parse::<i64>().is_err() => {
            quoted(&text)
        }
        Value::Number(_) | Value::Float(_) | Value::Bool(_) => text,
        Value::Flags { names, .. } => {
            format!("[{}]", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", "))
        }
        _ => quoted(&text),
    }
}
