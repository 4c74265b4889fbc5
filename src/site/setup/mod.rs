//! The site file as forms: what they hold, and changing it so that its comments stay.

mod compare;
mod document;
mod entries;
mod error;
mod points;
mod references;
mod schema;
#[cfg(test)]
mod tests;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Site;
use super::services::{Account, Postgres, Role};
pub use compare::differences;
use document::Document;
pub use error::{Mistake, SetupError};
pub use points::{PointRow, rows};
pub use references::without_leftovers;
use schema::Kind;
pub use schema::{Field, Section};

type Result<T> = std::result::Result<T, SetupError>;

/// The value of a key. Numbers are text, so that they keep their digits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "KeyValue")]
pub enum Setting {
    Switch(bool),
    Text(String),
    List(Vec<String>),
}

pub type Settings = IndexMap<&'static str, Setting>;
/// By key. Null takes the key out.
pub type NewSettings = IndexMap<String, Option<Setting>>;

/// One section of the file, such as a device.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Entry {
    pub section: Section,
    /// Its place among its kind. That of a device is the place of its bus, and its own on that bus.
    pub at: Vec<usize>,
    /// A secret that is set is `true`.
    pub values: Settings,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EntryEdit {
    pub section: Section,
    /// For a new entry, leave out the last place.
    #[serde(default)]
    pub at: Vec<usize>,
    #[serde(default)]
    pub remove: bool,
    #[serde(default)]
    pub values: NewSettings,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PointEdit {
    /// `DEVICE/POINT`.
    pub point: String,
    pub values: NewSettings,
}

pub struct Edited {
    pub site: Site,
    /// The tokens that were made, by name. Only their hashes are in the file.
    pub tokens: IndexMap<String, String>,
}

pub fn entries(site: &Site) -> Result<Vec<Entry>> {
    Ok(Document::parse(&site.text)?.entries()?.into_iter().map(|(entry, _)| entry).collect())
}

/// The site that the edits make of `site`. Nothing is saved.
pub fn edit(
    site: &Site,
    entries: &[EntryEdit],
    points: &[PointEdit],
    is_admin: bool,
) -> Result<Edited> {
    let mut document = Document::parse(&site.text)?;
    let tokens = entries::apply(&mut document, entries, is_admin)?;
    let mut text = document.text();
    if !entries.is_empty() {
        text = without_leftovers(&site.path, &text)?;
    }
    if !points.is_empty() {
        text = points::apply(&site.path, &text, points)?;
    }
    let only_removes = points.is_empty() && entries.iter().all(|edit| edit.remove);
    let new =
        Site::parse(&site.path, &text).map_err(|error| match Mistake::new(&error, &text) {
            mistake if only_removes => SetupError::StillNeeded(mistake),
            mistake => mistake.into(),
        })?;
    if entries.iter().any(|edit| matches!(edit.section, Section::User | Section::Token)) {
        check_admin(site, &new)?;
    }
    check_paths(site, &new)?;
    Ok(Edited { site: new, tokens })
}

/// Two keys can hold a path in place of a host. Only a hand edit may put one there.
fn check_paths(old: &Site, new: &Site) -> Result<()> {
    let (old, new) = (&old.services, &new.services);
    let is_network =
        |glob: &str| ["tcp://", "udp://", "serial+tcp://"].iter().any(|one| glob.starts_with(one));
    if new.links.iter().any(|glob| !old.links.contains(glob) && !is_network(&glob.pattern())) {
        return Err(SetupError::Path { key: "allow_links" });
    }
    let known = old.postgres.as_ref().map(Postgres::paths).unwrap_or_default();
    if new.postgres.iter().flat_map(Postgres::paths).any(|path| !known.contains(&path)) {
        return Err(SetupError::Path { key: "url" });
    }
    Ok(())
}

/// Somebody must be left who can undo the edit.
fn check_admin(old: &Site, new: &Site) -> Result<()> {
    let has_admin = |all: &[Account]| all.iter().any(|one| one.role == Role::Admin);
    let is_run_by_token = old.services.has_accounts() && !has_admin(&old.services.users);
    let is_open = !new.services.has_accounts()
        || has_admin(&new.services.users)
        || is_run_by_token && has_admin(&new.services.tokens);
    if is_open { Ok(()) } else { Err(SetupError::NoAdmin) }
}
