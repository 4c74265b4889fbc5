//! Keeps what names a point true when its device is renamed or goes.

use std::collections::HashSet;
use std::path::Path;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};
use toml_edit::{Array, Table};
use wildmatch::WildMatch;

use super::document::{self, Document};
use super::{Mistake, Result, Section, SetupError};
use crate::site::edit::text_of;
use crate::site::points::{Coverage, coverage, is_glob};
use crate::site::services::writable::named_by;
use crate::site::{COMPUTED, secret};

enum Renamed {
    Same,
    To(String),
    /// The pattern is a glob that will no longer match, and this takes up what it loses.
    Also(String),
}

pub fn rename_device(document: &mut Document, old: &str, new: &str) -> Result<()> {
    for table in document.list(&["process"], &[])?.iter_mut() {
        if text_of(table, "recorder").trim().to_lowercase() == old.to_lowercase() {
            document::set(table, "recorder", Some(new.into()));
        }
    }
    rename(document, old, |pattern| {
        let (device, point) = pattern.trim().split_once('/').unwrap_or((pattern.trim(), "*"));
        let glob = WildMatch::new_case_insensitive(device);
        match glob.matches(old) {
            true if !is_glob(device) => Renamed::To(format!("{new}/{point}")),
            true if !glob.matches(new) => Renamed::Also(format!("{new}/{point}")),
            _ => Renamed::Same,
        }
    })
}

pub fn rename_computed(document: &mut Document, old: &str, new: &str) -> Result<()> {
    let old = format!("{COMPUTED}/{old}");
    let new = format!("{COMPUTED}/{new}");
    rename(document, &old, |pattern| {
        let glob = WildMatch::new_case_insensitive(pattern.trim());
        match glob.matches(&old) && pattern.trim().to_lowercase().starts_with(COMPUTED) {
            true if !is_glob(pattern) => Renamed::To(new.clone()),
            true if !glob.matches(&new) => Renamed::Also(new.clone()),
            _ => Renamed::Same,
        }
    })
}

pub fn rename_notifier(document: &mut Document, old: &str, new: &str) -> Result<()> {
    let is_old = |name: &str| name.trim().to_lowercase() == old.to_lowercase();
    for table in document.list(&["report"], &[])?.iter_mut() {
        rename_list(table, "notify", |name| {
            if is_old(name) { Renamed::To(new.to_owned()) } else { Renamed::Same }
        });
    }
    Ok(())
}

fn rename_list(table: &mut Table, key: &str, renamed: impl Fn(&str) -> Renamed) {
    let Some(list) = table.get_mut(key).and_then(|item| item.as_array_mut()) else { return };
    for place in 0..list.len() {
        match renamed(list.get(place).and_then(|one| one.as_str()).unwrap_or_default()) {
            Renamed::Same => {}
            Renamed::To(pattern) => drop(list.replace(place, pattern)),
            Renamed::Also(pattern) => list.push(pattern),
        }
    }
}

fn rename(document: &mut Document, old: &str, renamed: impl Fn(&str) -> Renamed) -> Result<()> {
    static INPUT: LazyLock<Regex> =
        LazyLock::new(|| Regex::new("[{｛]([^}｝]*)[}｝]").expect("it is tested"));
    for section in ["channel", "alarm"] {
        let list = document.list(&[section], &[])?;
        for mut table in std::mem::take(list) {
            rename_list(&mut table, "except", &renamed);
            let mut copy = None;
            match renamed(text_of(&table, "point")) {
                Renamed::Same => {}
                Renamed::To(pattern) => document::set(&mut table, "point", Some(pattern.into())),
                Renamed::Also(pattern) => {
                    document::set(
                        copy.insert(document::own_keys(&table)),
                        "point",
                        Some(pattern.into()),
                    );
                }
            }
            list.extend([table].into_iter().chain(copy));
        }
    }
    for (section, key) in
        [("notify", "points"), ("process", "points"), ("process", "also"), ("report", "points")]
    {
        document
            .list(&[section], &[])?
            .iter_mut()
            .for_each(|table| rename_list(table, key, &renamed));
    }
    if let Some(table) = document.only(Section::Mqtt, false) {
        rename_list(table, "writable", &renamed);
    }
    for (section, key) in [("computed", "formula"), ("process", "start"), ("process", "stop")] {
        for table in document.list(&[section], &[])?.iter_mut() {
            let mut loses = false;
            let formula = text_of(table, key).to_owned();
            let new = INPUT.replace_all(&formula, |found: &Captures| match renamed(&found[1]) {
                Renamed::To(pattern) => format!("{{{pattern}}}"),
                other => {
                    loses |= matches!(other, Renamed::Also(_));
                    found[0].to_owned()
                }
            });
            if loses {
                let computed = text_of(table, "name").to_owned();
                return Err(SetupError::FormulaLoses { computed, device: old.to_owned() });
            }
            if new != formula {
                document::set(table, key, Some((*new).into()));
            }
        }
    }
    Ok(())
}

pub(super) fn covered(path: &Path, text: &str) -> Result<Coverage> {
    let found = secret::context(path, text).and_then(|(keys, context)| coverage(&context, &keys));
    Ok(found.map_err(|error| Mistake::new(&error, text))?)
}

/// `text` without the channels, the limits and the other names of points that match nothing.
pub fn without_leftovers(path: &Path, text: &str) -> Result<String> {
    let Coverage { channels, alarms, buses, computed } = covered(path, text)?;
    let mut document = Document::parse(text)?;
    for (section, covered) in [("channel", channels), ("alarm", alarms)] {
        let mut covered = covered.iter();
        document.list(&[section], &[])?.retain(|_| covered.next().is_none_or(Option::is_some));
    }
    let writable = document.only(Section::Mqtt, false).and_then(|table| table.get_mut("writable"));
    if let Some(list) = writable.and_then(|item| item.as_array_mut()) {
        list.retain(|one| one.as_str().is_none_or(|pattern| named_by(&buses, pattern).is_ok()));
    }
    let mut known = HashSet::new();
    for table in document.list(&["notify"], &[])?.iter_mut() {
        let Some(list): Option<&mut Array> =
            table.get_mut("points").and_then(|item| item.as_array_mut())
        else {
            continue;
        };
        if known.is_empty() {
            known = crate::site::notify::known_points(&buses, computed.iter());
        }
        let matches = |pattern: &str| {
            let pattern = pattern.trim().to_lowercase();
            let glob = WildMatch::new(&pattern);
            known.contains(&pattern) || known.iter().any(|point| glob.matches(point))
        };
        list.retain(|one| one.as_str().is_none_or(matches));
        if list.is_empty() {
            return Err(SetupError::NotifierLoses(text_of(table, "name").to_owned()));
        }
    }
    Ok(document.text())
}
