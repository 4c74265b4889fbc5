//! Adding devices to the site and taking them out, and what requests may name for that.

use std::collections::BTreeMap;
use std::path::Path as FilePath;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::{Extension, Json};
use fieldhand_device::file::Literal;
use fieldhand_device::{LinkDefaults, Profile};
use fieldhand_port::{Address, list_ports};
use serde::Deserialize;

use super::access::Caller;
use super::reply::{Nothing, Query, Reply, blocking, parse};
use super::{Refusal, Shared};
use crate::catalog;
use crate::cli::output::Row;
use crate::model::link::{LinkKey, LinkOverrides};
use crate::simulation::notice;
use crate::site::Site;
use crate::site::edit::{self, NewDevice};

const PROFILE_FOLDER: &str = "profiles";
const MAX_PROFILE_FILES: usize = 200;

/// The links that are on offer, each with a description.
fn offered(site: &Site) -> Vec<(String, String)> {
    let ports = list_ports()
        .into_iter()
        .map(|port| (port.stable_name.unwrap_or(port.name), port.description.unwrap_or_default()));
    let simulators =
        notice::ports().into_iter().map(|link| (link, "fieldhand simulate".to_owned()));
    let mut links: Vec<_> = site
        .buses
        .iter()
        .map(|bus| (bus.link.to_string(), bus.name.clone()))
        .chain(ports)
        .chain(simulators)
        .collect();
    let mut seen = std::collections::HashSet::new();
    links
        .retain(|(link, _)| link.parse::<Address>().is_ok_and(|link| seen.insert(link.identity())));
    links
}

pub fn allowed_link(site: &Site, text: &str) -> Reply<Address> {
    let link: Address = text.parse().map_err(Refusal::bad)?;
    let name = link.to_string();
    let is_port = || list_ports().iter().any(|port| port.name == name);
    let is_listed =
        !name.contains("..") && site.services.links.iter().any(|glob| glob.matches(&name));
    match is_listed || offered(site).iter().any(|(offer, _)| *offer == name) || is_port() {
        true => Ok(link),
        false => Err(Refusal::forbidden(format!(
            "{name} is neither a serial port of this machine nor a link of the site; add it to `allow_links` in the site file"
        ))),
    }
}

/// The built-in profiles, the site's, and those in its folder of profiles, as the site file would name them.
pub fn known_profiles(site: &Site) -> BTreeMap<String, Arc<Profile>> {
    let folder = site.path.parent().unwrap_or(FilePath::new(""));
    let files = std::fs::read_dir(folder.join(PROFILE_FOLDER))
        .into_iter()
        .flatten()
        .flatten()
        .take(MAX_PROFILE_FILES);
    let files = files
        .map(|entry| format!("{PROFILE_FOLDER}/{}", entry.file_name().display()))
        .filter(|name| name.ends_with(".toml"));
    let used = site.instruments().filter_map(|(_, one)| one.profile.clone());
    let names: std::collections::BTreeSet<_> =
        Profile::builtin_names().map(str::to_owned).chain(files).chain(used).collect();
    names
        .into_iter()
        .filter_map(|name| Some((name.clone(), catalog::load(&name, folder, &[]).ok()?)))
        .collect()
}

pub async fn links(State(app): Shared) -> Reply<Json<Vec<Row>>> {
    let row =
        |(link, description)| Row::default().with("link", link).with("description", description);
    blocking(move || Ok(Json(offered(&app.plant.site()).into_iter().map(row).collect()))).await
}

pub async fn profiles(
    State(app): Shared,
    Query(Nothing {}, style): Query<Nothing>,
) -> Reply<Json<Vec<Row>>> {
    let row = move |(name, profile): (String, Arc<Profile>)| {
        Row::default().with("name", name).with("label", style.language.label(profile.label()))
    };
    blocking(move || Ok(Json(known_profiles(&app.plant.site()).into_iter().map(row).collect())))
        .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wanted {
    link: String,
    id: u8,
    name: Option<String>,
    profile: Option<String>,
    #[serde(default)]
    points: Vec<String>,
    baud: Option<Literal>,
    parity: Option<Literal>,
    protocol: Option<Literal>,
}

fn new_device(app: &super::App, link: &Address, wanted: Wanted) -> Reply<NewDevice> {
    let (site, Wanted { id, name, profile, points, baud, parity, protocol, .. }) =
        (app.plant.site(), wanted);
    let known = |name: &String| {
        let way_out = format!(
            "a request can name only a built-in profile, or a file in `{PROFILE_FOLDER}` beside the site file"
        );
        known_profiles(&site).remove(name).ok_or_else(|| Refusal::forbidden(way_out))
    };
    let chosen = profile.as_ref().map(known).transpose()?;
    let mut defaults =
        chosen.as_ref().map_or_else(LinkDefaults::default, |profile| profile.link().clone());
    if let Some(bus) = site.buses.iter().find(|bus| bus.link.identity() == link.identity()) {
        (defaults.line, defaults.protocol) = (bus.settings.line, bus.settings.protocol);
    }
    let mut flags = LinkOverrides::default();
    for (key, value) in
        [(LinkKey::Baud, baud), (LinkKey::Parity, parity), (LinkKey::Protocol, protocol)]
    {
        value.map(|value| flags.set(key, &value.0)).transpose().map_err(Refusal::bad)?;
    }
    let settings = flags.settings(link, &defaults);
    let plain = NewDevice {
        name: None,
        id,
        profile: None,
        points: Vec::new(),
        settings,
        timeout: None,
        quirks: Vec::new(),
        options: Vec::new(),
    };
    let mut base =
        app.finder.find(link, id, &settings).map_or(plain, |find| NewDevice::found(&find, None));
    // The user may choose another profile than the scan did.
    base.options.retain(|(name, _)| {
        chosen.iter().flat_map(|profile| profile.options()).any(|option| option.name == *name)
    });
    if site.instruments().any(|(_, one)| {
        name.as_ref().is_some_and(|name| one.name.to_lowercase() == name.trim().to_lowercase())
    }) {
        return Err(Refusal::bad("another device has this name"));
    }
    let points = match chosen.filter(|_| points.is_empty()) {
        Some(profile) => crate::commission::offsets::points_to_record(&profile, &base.settings),
        None => points,
    };
    Ok(NewDevice {
        name: name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()),
        profile,
        points,
        ..base
    })
}

pub async fn add(State(app): Shared, Extension(caller): Extension<Caller>, body: Bytes) -> Reply {
    app.check_writable()?;
    let wanted: Wanted = parse(&body)?;
    blocking(move || {
        let link = allowed_link(&app.plant.site(), &wanted.link)?;
        let new = new_device(&app, &link, wanted)?;
        let name = app
            .finder
            .without_port(|| app.plant.edit(|text| edit::add_device(text, &link, &new)))?;
        report(&app, &name, "added", &caller)
    })
    .await
}

pub async fn remove(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
) -> Reply {
    app.check_writable()?;
    let name = app.instrument(&name)?.1.name.clone();
    blocking(move || {
        app.plant.edit(|text| Ok((edit::remove_device(text, &name)?, ())))?;
        report(&app, &name, "removed", &caller)
    })
    .await
}

fn report(app: &super::App, name: &str, change: &str, caller: &Caller) -> Reply {
    let origin = caller.origin();
    app.plant.event(
        "site",
        name,
        format!("{change} by {origin}"),
        Row::default().with("change", change).with("by", &origin),
    );
    Ok(Json(Row::default().with("name", name)))
}
