//! What differs between two versions of a site, for the log and for a review.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use toml_edit::Table;

use super::document::Document;
use super::schema::LOOK;
use super::{Entry, Field, Kind, Section, Setting, Settings, rows};
use crate::model::event::{KeyChange, SiteChange};
use crate::site::Site;

/// Stands for a secret, which the log never holds.
const HIDDEN: &str = "***";
/// The keys that no form has.
const BY_HAND: [&str; 4] = ["database", "read_only", "ca_file", "folder"];

type Entries = Vec<(Entry, Table)>;

fn words(setting: &Setting) -> String {
    match setting {
        Setting::Switch(on) => on.to_string(),
        Setting::Text(text) => text.clone(),
        Setting::List(all) => all.join(", "),
    }
}

/// By key, what the log says, and what tells whether it has changed.
type Described = IndexMap<&'static str, (String, String)>;

fn described(entry: &Entry, table: &Table) -> Described {
    let stored = |key| {
        table.get(key).map(|item| item.as_str().map_or_else(|| item.to_string(), str::to_owned))
    };
    let mut all = Described::new();
    for Field { key, kind, .. } in entry.section.fields() {
        let texts = match (entry.values.get(key), kind) {
            (None, _) => continue,
            // The row of the point has these.
            _ if entry.section == Section::Computed && LOOK.iter().any(|one| one.key == key) => {
                continue;
            }
            (_, Kind::Secret) => (HIDDEN.to_owned(), stored(key).unwrap_or_default()),
            (_, Kind::Password) => continue,
            (Some(setting), _) => (words(setting), words(setting)),
        };
        all.insert(key, texts);
    }
    let secret = if entry.section == Section::User { "password" } else { "token" };
    all.extend(stored("hash").map(|hash| (secret, (HIDDEN.to_owned(), hash))));
    for key in BY_HAND {
        let shown = |text: &String| {
            if key == "read_only" { text.trim().to_owned() } else { HIDDEN.to_owned() }
        };
        all.extend(stored(key).map(|text| (key, (shown(&text), text))));
    }
    all
}

/// A group is called after its device, and a section of which there is only one has no name.
fn names(entries: &Entries) -> Vec<String> {
    let name =
        |entry: &Entry| entry.values.get("name").map(words).unwrap_or_default().trim().to_owned();
    let devices = entries.iter().filter(|(entry, _)| entry.section == Section::Device);
    let devices: HashMap<_, _> = devices.map(|(entry, _)| (&entry.at[..], name(entry))).collect();
    let named = |(entry, _): &(Entry, Table)| match (entry.section, entry.at.split_last()) {
        (Section::Site, _) => String::new(),
        (Section::Group, Some((place, device))) => {
            format!("{} #{}", devices.get(device).cloned().unwrap_or_default(), place + 1)
        }
        _ => name(entry),
    };
    entries.iter().map(named).collect()
}

fn key_changes(old: &Described, new: &Described) -> Vec<KeyChange> {
    let keys = new.keys().chain(old.keys().filter(|key| !new.contains_key(*key)));
    let shown = |all: &Described, key| all.get(key).map(|(shown, _)| shown.clone());
    let changed = keys.filter(|key| old.get(*key) != new.get(*key));
    changed.map(|&key| KeyChange { key, old: shown(old, key), new: shown(new, key) }).collect()
}

/// Each with its subject.
pub fn differences(old: &Site, new: &Site) -> Vec<(String, SiteChange)> {
    let entries =
        |site: &Site| Document::parse(&site.text).and_then(Document::entries).unwrap_or_default();
    let (before, after) = (entries(old), entries(new));
    let (old_names, new_names) = (names(&before), names(&after));
    let keys = |all: &Entries, names: &[String]| -> HashMap<(Section, String), usize> {
        all.iter()
            .zip(names)
            .map(|((entry, _), name)| (entry.section, name.clone()))
            .zip(0..)
            .collect()
    };
    let (old_places, new_places) = (keys(&before, &old_names), keys(&after, &new_names));
    // What has gone from a place at which something new stands has been renamed.
    let mut gone: IndexMap<(Section, &[usize]), usize> = IndexMap::new();
    for (place, (entry, _)) in before.iter().enumerate() {
        if !new_places.contains_key(&(entry.section, old_names[place].clone())) {
            gone.insert((entry.section, &entry.at), place);
        }
    }
    let mut changes = Vec::new();
    let mut renamed = HashMap::new();
    for ((entry, table), name) in after.iter().zip(new_names) {
        let section = entry.section.name();
        let now = described(entry, table);
        let same = old_places.get(&(entry.section, name.clone())).copied();
        let Some(place) = same.or_else(|| gone.shift_remove(&(entry.section, &entry.at[..])))
        else {
            changes.push((
                name,
                SiteChange::Added { section, keys: key_changes(&Described::new(), &now) },
            ));
            continue;
        };
        if same.is_none() && matches!(entry.section, Section::Device | Section::Computed) {
            renamed.insert((entry.section, old_names[place].clone()), name.clone());
        }
        let (earlier, table) = &before[place];
        for key in key_changes(&described(earlier, table), &now) {
            changes.push((name.clone(), SiteChange::Changed { section, key }));
        }
    }
    for place in gone.into_values() {
        let (entry, table) = &before[place];
        let keys = key_changes(&described(entry, table), &Described::new());
        changes.push((
            old_names[place].clone(),
            SiteChange::Removed { section: entry.section.name(), keys },
        ));
    }
    changes.extend(point_differences(old, new, &renamed));
    changes
}

fn point_differences(
    old: &Site,
    new: &Site,
    renamed: &HashMap<(Section, String), String>,
) -> Vec<(String, SiteChange)> {
    let section = Section::Point.name();
    let plain = |values: &Settings| {
        values.iter().map(|(key, one)| (*key, (words(one), words(one)))).collect()
    };
    let mut before: IndexMap<String, Described> = IndexMap::new();
    for row in rows(old).into_iter().filter(|row| !row.values.is_empty()) {
        let (device, point) = row.point.split_once('/').unwrap_or_default();
        let renamed = |section, name: &str| {
            renamed.get(&(section, name.to_owned())).map_or(name.to_owned(), String::clone)
        };
        let name = match row.source {
            Some(_) => format!("{}/{point}", renamed(Section::Device, device)),
            None => format!("{device}/{}", renamed(Section::Computed, point)),
        };
        before.insert(name, plain(&row.values));
    }
    let mut changes = Vec::new();
    let mut kept = HashSet::new();
    for row in rows(new) {
        for key in
            key_changes(before.get(&row.point).unwrap_or(&Described::new()), &plain(&row.values))
        {
            changes.push((row.point.clone(), SiteChange::Changed { section, key }));
        }
        kept.insert(row.point);
    }
    for (point, values) in before.into_iter().filter(|(point, _)| !kept.contains(point)) {
        changes.push((
            point,
            SiteChange::Removed { section, keys: key_changes(&values, &Described::new()) },
        ));
    }
    changes
}
