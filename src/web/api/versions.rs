//! The backups that the site keeps of its devices' settings.

use std::collections::HashSet;
use std::sync::Arc;

use axum::extract::{Path, State};
use fieldhand_device::Point;
use schemars::JsonSchema;
use serde::Serialize;

use super::points::label_of;
use crate::model::{Cause, Time};
use crate::runtime::SiteDevice;
use crate::runtime::device::{BackupState, Values, Version, changed};
use crate::web::limits::blocking;
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Kept {
    device: String,
    /// Whether backups of it are made without being asked for.
    automatic: bool,
    /// When its settings were last read for that, since fieldhand was started.
    checked: Option<Time>,
    /// Why the last try failed.
    error: Option<Cause>,
    /// The newest confirmed backup, which a new module should get.
    offered: Option<KeptVersion>,
    /// The device has been seen with other settings since, and may be a new module.
    differs: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct KeptVersions {
    #[serde(flatten)]
    kept: Kept,
    /// The newest first.
    versions: Vec<ComparedVersion>,
}

#[derive(Serialize, JsonSchema)]
struct KeptVersion {
    number: u32,
    time: Time,
    /// False if these may be the settings of a module that has taken the device's place.
    confirmed: bool,
}

#[derive(Serialize, JsonSchema)]
struct ComparedVersion {
    #[serde(flatten)]
    version: KeptVersion,
    /// From the offered backup.
    differences: Vec<VersionDifference>,
}

#[derive(Serialize, JsonSchema)]
struct VersionDifference {
    point: String,
    label: String,
    offered: Option<String>,
    value: String,
}

impl From<Version> for KeptVersion {
    fn from(Version { number, time, is_confirmed }: Version) -> Self {
        Self { number, time, confirmed: is_confirmed }
    }
}

/// `versions` are the newest first.
fn kept(
    device: &SiteDevice,
    state: Option<&BackupState>,
    versions: impl Iterator<Item = Version>,
    style: Style,
) -> Kept {
    let mut versions = versions.peekable();
    Kept {
        device: device.instrument.name.clone(),
        automatic: device.instrument.is_backed_up && !device.instrument.groups.is_empty(),
        checked: state.and_then(|state| state.checked),
        error: state.and_then(|state| style.cause(&state.failure)),
        differs: versions.peek().is_some_and(|newest| !newest.is_confirmed),
        offered: versions.find(|one| one.is_confirmed).map(KeptVersion::from),
    }
}

pub async fn of_site(State(app): Shared, style: Style) -> Result<Json<Vec<Kept>>> {
    let states = app.site.backup_states().await?;
    let site = app.site.clone();
    let all = move || {
        let mut all = Vec::new();
        for device in site.devices() {
            let (versions, state) = (device.versions(), states.get(&device.instrument.name));
            all.push(kept(&device, state, versions.all().map(|(version, _)| version), style));
        }
        Ok(style.json(&all))
    };
    app.large.make(all).await
}

pub async fn of_device(
    State(app): Shared,
    Path(name): Path<String>,
    style: Style,
) -> Result<Json<KeptVersions>> {
    let device = app.site.device(&name)?;
    let state = app.site.backup_states().await?.remove(&name);
    blocking(move || {
        let versions = device.versions();
        let all = Vec::from_iter(versions.all().map(|(one, file)| (one, versions.values(&file))));
        let offered = all.iter().find(|(one, _)| one.is_confirmed).map(|(_, values)| values);
        let compared = |(version, values): &(Version, Values)| ComparedVersion {
            version: (*version).into(),
            differences: differences(&device, offered.unwrap_or(values), values, style),
        };
        Ok(style.json(&KeptVersions {
            kept: kept(&device, state.as_ref(), all.iter().map(|(version, _)| *version), style),
            versions: all.iter().map(compared).collect(),
        }))
    })
    .await
}

fn differences(
    device: &SiteDevice,
    offered: &Values,
    values: &Values,
    style: Style,
) -> Vec<VersionDifference> {
    let names = HashSet::<&str>::from_iter(changed(offered, values).map(|name| &**name));
    let points = device.instrument.device.profile.points().iter();
    let difference = |point: &Arc<Point>| VersionDifference {
        point: point.name().to_owned(),
        label: label_of(point, style.language),
        offered: offered.get(point.name()).cloned(),
        value: values.get(point.name()).cloned().unwrap_or_default(),
    };
    points.filter(|point| names.contains(point.name())).map(difference).collect()
}

pub async fn confirm(
    State(app): Shared,
    Path(name): Path<String>,
    style: Style,
) -> Result<Json<KeptVersions>> {
    app.limits.wait_for(app.site.device(&name)?.back_up_now()).await?;
    of_device(State(app), Path(name), style).await
}
