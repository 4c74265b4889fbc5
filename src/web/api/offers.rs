//! The links and the profiles that a request may name. It can open no other file.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

use fieldhand_device::Profile;
use fieldhand_port::{Address, list_ports};
use schemars::JsonSchema;
use serde::Serialize;

use crate::catalog;
use crate::simulation::notice;
use crate::site::{PROFILE_FOLDER, Site};
use crate::text::Language;
use crate::web::access::Caller;
use crate::web::{Refusal, Result};

const MAX_PROFILE_FILES: usize = 200;

pub type Profiles = BTreeMap<String, Arc<Profile>>;

#[derive(Serialize, JsonSchema)]
pub struct Link {
    link: String,
    description: String,
}

#[derive(Serialize, JsonSchema)]
pub struct OfferedProfile {
    name: String,
    label: String,
    vendor: String,
    /// All that a search should find it by, in both languages.
    keywords: Vec<String>,
    note: String,
    /// It was never tried on hardware.
    untried: bool,
    builtin: bool,
}

/// The site's own, this machine's ports, and those of running simulators.
pub fn links(site: &Site) -> Vec<Link> {
    let mut links = Vec::new();
    for bus in &site.buses {
        links.push(Link { link: bus.link.to_string(), description: bus.name.clone() });
    }
    for port in list_ports() {
        let description = port.description.unwrap_or_default();
        links.push(Link { link: port.stable_name.unwrap_or(port.name), description });
    }
    for link in notice::ports() {
        links.push(Link { link, description: "fieldhand simulate".to_owned() });
    }
    let mut seen = HashSet::new();
    links.retain(|one| one.link.parse::<Address>().is_ok_and(|link| seen.insert(link.identity())));
    links
}

/// An admin may also name any host. Nobody may name any file.
pub fn allowed_link(site: &Site, text: &str, caller: &Caller) -> Result<Address> {
    let link: Address = text.parse().map_err(Refusal::Link)?;
    let name = link.to_string();
    let is_listed =
        !name.contains("..") && site.services.links.iter().any(|glob| glob.matches(&name));
    let is_network = !matches!(link, Address::Serial(_));
    let is_allowed = is_listed
        || is_network && caller.is_admin()
        || links(site).iter().any(|offer| offer.link == name)
        || list_ports().iter().any(|port| port.name == name);
    if is_allowed { Ok(link) } else { Err(Refusal::LinkNotAllowed(name)) }
}

/// The built-in profiles, the site's, and those in its folder of profiles, as the site file would name them.
pub fn profiles(site: &Site) -> Profiles {
    let folder = site.path.parent().unwrap_or(Path::new(""));
    let entries = std::fs::read_dir(folder.join(PROFILE_FOLDER)).into_iter().flatten().flatten();
    let files = entries
        .take(MAX_PROFILE_FILES)
        .map(|entry| format!("{PROFILE_FOLDER}/{}", entry.file_name().display()))
        .filter(|name| name.ends_with(".toml"));
    let used = site.instruments().filter_map(|(_, one)| one.profile.clone());
    let names: BTreeSet<_> =
        Profile::builtin_names().map(str::to_owned).chain(files).chain(used).collect();
    let load = |name: String| Some((name.clone(), catalog::load(&name, folder, &[]).ok()?));
    names.into_iter().filter_map(load).collect()
}

/// The site's [`profiles`] for people: the instruments, the site's own, and then the catalogue.
pub fn described_profiles(site: &Site, language: Language) -> Vec<OfferedProfile> {
    let folder = site.path.parent().unwrap_or(Path::new(""));
    let describe = |(name, profile): (String, Arc<Profile>)| OfferedProfile {
        label: language.label(profile.label()).to_owned(),
        vendor: profile.about().vendor.clone(),
        keywords: catalog::search::searched(&profile).map(str::to_owned).collect(),
        note: language.say(&profile.about().note),
        untried: profile.about().is_untried,
        builtin: catalog::is_builtin(&name, folder),
        name,
    };
    let mut all = Vec::from_iter(profiles(site).into_iter().map(describe));
    all.sort_by_cached_key(|one| {
        let place = Profile::builtin_names().position(|name| name == one.name);
        (one.builtin && Profile::is_in_catalogue(&one.name), !one.builtin, place)
    });
    all
}

pub fn allowed_profile(site: &Site, name: &str) -> Result<Arc<Profile>> {
    profile_among(&profiles(site), name)
}

/// `offered` are the site's [`profiles`], which take a while to load.
pub fn profile_among(offered: &Profiles, name: &str) -> Result<Arc<Profile>> {
    offered.get(name).cloned().ok_or(Refusal::ProfileNotAllowed { folder: PROFILE_FOLDER })
}
