//! The whole site as forms, and saving them.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use axum::Extension;
use axum::extract::State;
use fieldhand_device::Profile;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::offers;
use super::points::{FormName, label_of};
use crate::model::event::SiteChange;
use crate::runtime::{RequestError, SiteError, SiteRevision};
use crate::site::services::Role;
use crate::site::setup::{
    self, Edited, Entry, EntryEdit, Field, PointEdit, PointRow, Section, Setting, Settings,
};
use crate::site::{Site, credentials};
use crate::text::Language;
use crate::text::digest::sha256;
use crate::web::access::Caller;
use crate::web::limits::blocking;
use crate::web::request::{Body, Query};
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_ENTRY_EDITS: usize = 500;

#[derive(Serialize, JsonSchema)]
pub struct Setup {
    /// Give it back with an edit, which is refused if the site has changed meanwhile.
    version: String,
    forms: Vec<SectionForm>,
    /// Only an admin gets those of users and tokens.
    entries: Vec<Entry>,
    /// Also those that are turned off.
    points: Vec<Row>,
}

#[derive(Serialize, JsonSchema)]
struct SectionForm {
    section: Section,
    keys: Vec<Field>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "PointRow")]
struct Row {
    point: String,
    /// Its label in its profile.
    description: String,
    form: FormName,
    values: Settings,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetupEdit {
    version: String,
    #[serde(default)]
    entries: Vec<EntryEdit>,
    #[serde(default)]
    points: Vec<PointEdit>,
    /// Only tell what would change.
    #[serde(default)]
    dry_run: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct Saved {
    changes: Vec<Change>,
    /// Those that were made, by name. They are given only this once.
    tokens: IndexMap<String, String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "SetupChange")]
struct Change {
    subject: String,
    #[serde(flatten)]
    change: SiteChange,
}

#[derive(Deserialize, JsonSchema)]
pub struct OfProfile {
    /// As `profiles` lists it
    profile: Option<String>,
    /// A name, a glob or an address; may be repeated. By default, the profile's measurements
    #[serde(default)]
    point: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct PointOffer {
    name: String,
    label: String,
    is_chosen: bool,
}

/// With a salt, since the text holds secrets.
fn version(site: &Site) -> String {
    static SALT: LazyLock<String> = LazyLock::new(|| credentials::new_token().unwrap_or_default());
    sha256(&format!("{}{}", *SALT, site.text))[..32].to_owned()
}

fn row(row: PointRow, language: Language) -> Row {
    let description = row.source.map(|(_, point)| label_of(point, language)).unwrap_or_default();
    Row { point: row.point, description, form: row.form.into(), values: row.values }
}

pub(super) fn check_operator(caller: &Caller) -> Result<()> {
    if caller.role >= Some(Role::Operator) { Ok(()) } else { Err(Refusal::Viewer) }
}

pub async fn forms(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
) -> Result<Json<Setup>> {
    check_operator(&caller)?;
    let site = app.site.site();
    let reply = move || {
        let mut entries = setup::entries(&site)?;
        entries.retain(|one| {
            caller.is_admin() || !matches!(one.section, Section::User | Section::Token)
        });
        let forms = Section::VARIANTS
            .iter()
            .map(|&section| SectionForm { section, keys: section.fields() });
        let points = setup::rows(&site).into_iter().map(|one| row(one, style.language)).collect();
        Ok(style.json(&Setup { version: version(&site), forms: forms.collect(), entries, points }))
    };
    app.large.make(reply).await
}

/// A request opens no file and no host that it could not when it adds a device.
fn check_offers(site: &Site, edits: &mut [EntryEdit], caller: &Caller) -> Result<()> {
    for (key, setting) in edits.iter_mut().flat_map(|edit| &mut edit.values) {
        match (key.as_str(), setting) {
            (_, Some(Setting::Text(text))) if text.trim().is_empty() => {}
            ("link", Some(Setting::Text(link))) => {
                *link = offers::allowed_link(site, link.trim(), caller)?.to_string()
            }
            ("profile", Some(Setting::Text(name))) => {
                drop(offers::allowed_profile(site, name.trim())?)
            }
            _ => {}
        }
    }
    Ok(())
}

pub async fn save(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    edit: Body<SetupEdit>,
) -> Result<Json<Saved>> {
    app.site.check_writable()?;
    let SetupEdit { version: seen, mut entries, points, dry_run } = edit.parse()?;
    if entries.len() > MAX_ENTRY_EDITS {
        return Err(Refusal::TooManyEdits { most: MAX_ENTRY_EDITS });
    }
    let by = caller.origin();
    let old = app.site.site();
    let base = old.clone();
    let prepare = move || {
        if seen != version(&old) {
            return Err(RequestError::Site(SiteError::ChangedMeanwhile).into());
        }
        check_offers(&old, &mut entries, &caller)?;
        let edited = setup::edit(&old, &entries, &points, caller.is_admin())?;
        Ok((setup::differences(&old, &edited.site), edited))
    };
    let (changes, Edited { site, mut tokens }) = app.large.make(prepare).await?;
    if dry_run {
        tokens.clear();
    } else {
        let revision = SiteRevision { base, new: Arc::new(site), changes: changes.clone(), by };
        app.site.replace(revision).await?;
    }
    let changes = changes.into_iter().map(|(subject, change)| Change { subject, change }).collect();
    Ok(style.json(&Saved { changes, tokens }))
}

pub async fn points(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    Query(wanted): Query<OfProfile>,
) -> Result<Json<Vec<PointOffer>>> {
    check_operator(&caller)?;
    blocking(move || {
        let named = wanted.profile.map(|name| offers::allowed_profile(&app.site.site(), &name));
        let profile: Arc<Profile> = named.transpose()?.unwrap_or_default();
        let chosen = if wanted.point.is_empty() {
            profile.measurements().to_vec()
        } else {
            profile.select(&wanted.point)?
        };
        let names: HashSet<&str> = chosen.iter().map(|point| point.name()).collect();
        let offered = profile
            .points()
            .iter()
            .filter(|point| point.reads_back() || names.contains(point.name()));
        let addresses = chosen.iter().filter(|point| profile.point(point.name()).is_none());
        let offer = |point: &Arc<fieldhand_device::Point>| PointOffer {
            name: point.name().to_owned(),
            label: label_of(point, style.language),
            is_chosen: names.contains(point.name()),
        };
        Ok(style.json(&offered.chain(addresses).map(offer).collect()))
    })
    .await
}
