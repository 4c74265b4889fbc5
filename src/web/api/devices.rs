//! Adding devices to the site, and taking them out.

use std::collections::HashSet;

use axum::Extension;
use axum::extract::{Path, State};
use fieldhand_bus::Settings;
use fieldhand_device::file::Literal;
use fieldhand_device::{LinkDefaults, Profile};
use fieldhand_port::Address;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::offers::{self, Link, OfferedProfile, Profiles};
use crate::commission::offsets::points_to_record;
use crate::model::link::{LinkKey, LinkOverrides};
use crate::runtime::{SiteEdit, SiteHandle};
use crate::site::Site;
use crate::site::edit::NewDevice;
use crate::web::access::Caller;
use crate::web::limits::blocking;
use crate::web::request::Body;
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_AT_ONCE: usize = 256;

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "NewDevice")]
pub struct Wanted {
    link: String,
    id: u8,
    name: Option<String>,
    profile: Option<String>,
    /// The profile's measurements by default.
    #[serde(default)]
    points: Vec<String>,
    #[schemars(with = "Option<u32>")]
    baud: Option<Literal>,
    #[schemars(with = "Option<String>")]
    parity: Option<Literal>,
    #[schemars(with = "Option<String>")]
    protocol: Option<Literal>,
    #[schemars(with = "Option<u8>")]
    data_bits: Option<Literal>,
    #[schemars(with = "Option<u8>")]
    stop_bits: Option<Literal>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewDevices {
    devices: Vec<Wanted>,
}

#[derive(Serialize, JsonSchema)]
pub struct Named {
    name: String,
}

pub async fn links(State(app): Shared, style: Style) -> Result<Json<Vec<Link>>> {
    blocking(move || Ok(style.json(&offers::links(&app.site.site())))).await
}

pub async fn profiles(State(app): Shared, style: Style) -> Result<Json<Vec<OfferedProfile>>> {
    blocking(move || Ok(style.json(&offers::described_profiles(&app.site.site(), style.language))))
        .await
}

/// From a request's baud, parity and protocol, and then any data bits and stop bits.
pub(super) fn line_overrides(values: &[&Option<Literal>]) -> Result<LinkOverrides> {
    use LinkKey::{Baud, DataBits, Parity, Protocol, StopBits};
    let mut overrides = LinkOverrides::default();
    for (key, value) in [Baud, Parity, Protocol, DataBits, StopBits].into_iter().zip(values) {
        if let Some(value) = value {
            overrides.set(key, &value.0)?;
        }
    }
    Ok(overrides)
}

/// As they will be once it is added. Those of `new` may have the short timeout of a scan.
pub(super) fn settings_in_site(site: &Site, link: &Address, new: &NewDevice) -> Settings {
    let bus = site.buses.iter().find(|bus| bus.link.identity() == link.identity());
    let usual = Settings::new(link.into(), &LinkDefaults::default());
    let mut settings = bus.map_or(usual, |bus| bus.settings);
    (settings.line, settings.protocol) = (new.settings.line, new.settings.protocol);
    settings.timeout = new.timeout.unwrap_or(settings.timeout);
    settings
}

impl Wanted {
    pub(super) fn at(link: String, id: u8, line: [Option<Literal>; 5]) -> Self {
        let [baud, parity, protocol, data_bits, stop_bits] = line;
        let (name, profile, points) = Default::default();
        Self { link, id, name, profile, points, baud, parity, protocol, data_bits, stop_bits }
    }

    fn line(&self) -> [&Option<Literal>; 5] {
        [&self.baud, &self.parity, &self.protocol, &self.data_bits, &self.stop_bits]
    }

    pub(super) fn has_line(&self) -> bool {
        self.line().iter().any(|value| value.is_some())
    }

    /// What the request leaves out comes from the bus that has the link, or else from the profile.
    fn settings(&self, site: &Site, link: &Address, profile: Option<&Profile>) -> Result<Settings> {
        let mut defaults = profile.map_or_else(LinkDefaults::default, |one| one.link().clone());
        if let Some(bus) = site.buses.iter().find(|bus| bus.link.identity() == link.identity()) {
            defaults.line = bus.settings.line;
            defaults.protocol = bus.settings.protocol;
        }
        let overrides = line_overrides(&self.line())?;
        Ok(overrides.settings(link, &defaults))
    }

    /// It has the quirks, the options and the timeout that the last scan found it to need.
    pub(super) fn resolve(
        self,
        running: &SiteHandle,
        offered: &Profiles,
        caller: &Caller,
    ) -> Result<(Address, NewDevice)> {
        let site = running.site();
        let link = offers::allowed_link(&site, &self.link, caller)?;
        let profile = self.profile.as_ref().map(|name| offers::profile_among(offered, name));
        let profile = profile.transpose()?;
        let settings = self.settings(&site, &link, profile.as_deref())?;
        let mut device = match running.scan_progress().find(&link, self.id, &settings) {
            Some(found) => NewDevice::found(found, None),
            None => NewDevice::plain(self.id, settings),
        };
        // The user may choose another profile than the scan did.
        let options = profile.as_ref().map_or(&[][..], |profile| profile.options());
        device.options.retain(|(name, _)| options.iter().any(|option| option.name == *name));
        device.name = self.name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
        if let Some(name) = &device.name
            && site.instruments().any(|(_, one)| one.name.to_lowercase() == name.to_lowercase())
        {
            return Err(Refusal::NameTaken);
        }
        device.points = match profile.filter(|_| self.points.is_empty()) {
            Some(profile) => points_to_record(&profile, &device.settings),
            None => self.points,
        };
        device.profile = self.profile;
        Ok((link, device))
    }
}

pub async fn add(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<Wanted>,
) -> Result<Json<Named>> {
    app.site.check_writable()?;
    let wanted = wanted.parse()?;
    let site = app.site.clone();
    let by = caller.origin();
    let resolve = move || wanted.resolve(&site, &offers::profiles(&site.site()), &caller);
    let (link, device) = blocking(resolve).await?;
    let name = app.site.edit(SiteEdit::AddDevice { link, device, by }).await?;
    Ok(style.json(&Named { name }))
}

pub async fn add_all(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<NewDevices>,
) -> Result<Json<Vec<Named>>> {
    app.site.check_writable()?;
    let wanted = wanted.parse()?.devices;
    if !(1..=MAX_AT_ONCE).contains(&wanted.len()) {
        return Err(Refusal::DeviceCount { most: MAX_AT_ONCE });
    }
    let add = move || {
        let offered = offers::profiles(&app.site.site());
        let devices = wanted.into_iter().map(|one| one.resolve(&app.site, &offered, &caller));
        let devices = devices.collect::<Result<Vec<_>>>()?;
        let names = devices.iter().filter_map(|(_, device)| device.name.as_ref());
        let mut seen = HashSet::new();
        if !names.map(|name| name.to_lowercase()).all(|name| seen.insert(name)) {
            return Err(Refusal::NameTaken);
        }
        Ok(app.site.add_devices(devices, &caller.origin())?)
    };
    let names = blocking(add).await?;
    Ok(style.json(&names.into_iter().map(|name| Named { name }).collect()))
}

pub async fn remove(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
) -> Result<Json<Named>> {
    app.site.check_writable()?;
    app.site.device(&name)?;
    let name = app.site.edit(SiteEdit::RemoveDevice { name, by: caller.origin() }).await?;
    Ok(style.json(&Named { name }))
}
