//! Gives an address a name in a device's profile, and has the site record it: both, or neither.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use fieldhand_device::file::Source;
use fieldhand_device::{Decimal, Span};
use fieldhand_port::Address;
use toml_edit::Value;

use super::Result;
use super::imported::PROFILE_FILES;
use crate::catalog;
use crate::runtime::{RequestError, SiteError, SiteHandle, SiteRevision};
use crate::site::edit::{self, NewDevice};
use crate::site::{Instrument, PROFILE_FOLDER, Site, setup};
use crate::text::whole_file;

/// Only a file that starts so is added to. Any other may be in use elsewhere, and is extended.
const HEAD: &str = "# Points that were saved from the page's registers.\nformat = 1\n";

pub struct NamedPoint {
    pub name: String,
    pub label: Option<String>,
    pub unit: Option<String>,
    pub scale: Option<Decimal>,
    pub span: Span,
    /// The `type` and the `order` of a profile. By default they are as for an address.
    pub kind: Option<String>,
    pub order: Option<String>,
    /// Of a text.
    pub length: Option<u16>,
}

impl NamedPoint {
    /// As a section of a profile. It leaves no key to `[defaults]`, which may be inherited.
    fn section(&self, overlaps: bool) -> String {
        let quoted = |text: &str| Some(Value::from(text).to_string());
        let is_bit = self.span.table().holds_bits();
        let kind = self.kind.as_deref().unwrap_or(if is_bit { "bool" } else { "u16" });
        let usual = if kind.ends_with("16") || self.length.is_some() { "ab" } else { "abcd" };
        let order = (!is_bit).then(|| self.order.as_deref().unwrap_or(usual));
        let keys = [
            ("name", quoted(&self.name)),
            ("label", self.label.as_deref().and_then(quoted)),
            ("table", quoted(self.span.table().name())),
            ("address", Some(self.span.first().to_string())),
            ("type", quoted(kind)),
            ("order", order.and_then(quoted)),
            ("access", quoted("r")),
            ("mirrored", (!is_bit).then(|| false.to_string())),
            ("length", self.length.map(|length| length.to_string())),
            ("scale", self.scale.map(|scale| scale.to_string())),
            ("unit", self.unit.as_deref().and_then(quoted)),
            ("overlaps", overlaps.then(|| true.to_string())),
        ];
        let mut text = "\n[[point]]\n".to_owned();
        for (key, value) in keys {
            if let Some(value) = value {
                text += &format!("{key} = {value}\n");
            }
        }
        text
    }
}

/// The file of `device`'s profile and its text, if that holds saved points and no other device has it.
fn own_profile(site: &Site, device: &Instrument) -> Option<(String, String)> {
    let name = device.profile.as_ref()?;
    let users = site.instruments().filter(|(_, one)| one.profile == device.profile);
    let text = fs::read_to_string(site.path.with_file_name("").join(name)).ok()?;
    let is_ours = text.lines().next() == HEAD.lines().next();
    (is_ours && users.count() <= 1).then(|| (name.clone(), text))
}

/// The start of a file in the folder of profiles that has all that `device` has so far.
fn head_for(device: &Instrument, folder: &Path) -> String {
    let Some(name) = device.profile.as_deref().map(str::trim) else { return HEAD.to_owned() };
    let parent = match name.strip_prefix(&format!("{PROFILE_FOLDER}/")) {
        Some(beside) => beside.to_owned(),
        None if catalog::is_builtin(name, folder) || Path::new(name).is_absolute() => {
            name.to_owned()
        }
        None => format!("../{name}"),
    };
    format!("{HEAD}extends = {}\n", Value::from(parent))
}

/// Finds a mistake before any file is touched. `folder` is where the text is to be saved.
fn check(text: &str, folder: &Path, options: &catalog::Options) -> Result {
    let source = Source::new(folder.join("new.toml").display().to_string(), text.to_owned());
    catalog::from_source(source, options).map_err(|error| RequestError::Point(error.into()))?;
    Ok(())
}

impl SiteHandle {
    /// Adds a device whose only point is `point`. Gives its name, and its profile's. For a thread that may wait.
    pub fn add_with_point(
        &self,
        (link, mut device): (Address, NewDevice),
        point: &NamedPoint,
        by: &str,
    ) -> Result<(String, String)> {
        let text = format!("{HEAD}{}", point.section(false));
        check(&text, Path::new(PROFILE_FOLDER), &[])?;
        let taken = Vec::from_iter(self.site().instruments().map(|(_, one)| one.name.clone()));
        let name = device.name_among(&taken);
        device.name = Some(name.clone());
        device.points = vec![point.name.clone()];
        self.add_with_profile((link, device), &name, &text, by)
    }

    /// Adds `point` to the device of this name. Gives its profile's name. For a thread that may wait.
    pub fn add_point(&self, device: &str, point: &NamedPoint, by: &str) -> Result<String> {
        let files = PROFILE_FILES.lock();
        self.check_writable()?;
        let site = self.site();
        let found = site.instruments().find(|(_, one)| one.name == device);
        let (_, device) = found.ok_or_else(|| RequestError::UnknownDevice(device.to_owned()))?;
        let profile = &device.device.profile;
        let mut names = profile
            .points()
            .iter()
            .flat_map(|one| one.aliases().iter().map(String::as_str).chain([one.name()]));
        if let Some(name) = names.find(|name| name.eq_ignore_ascii_case(&point.name)) {
            let (device, point) = (device.name.clone(), name.to_owned());
            return Err(RequestError::PointInUse { device, point });
        }
        let overlaps = profile.points().iter().any(|one| {
            let Some(span) = one.span() else { return false };
            let span = if one.is_mirrored() { span.in_table(point.span.table()) } else { span };
            span.overlaps(point.span)
        });
        let (section, folder) = (point.section(overlaps), site.path.with_file_name(""));
        let options = profile.options().iter().map(|one| (one.name.clone(), one.chosen.clone()));
        let options = Vec::from_iter(options);
        let record = |profile: &str| self.record(&site, device, profile, &point.name, by);
        let Some((name, old)) = own_profile(&site, device) else {
            let text = head_for(device, &folder) + &section;
            let with_check = |name: &str| {
                check(&text, &folder.join(PROFILE_FOLDER), &options).and_then(|()| record(name))
            };
            return Ok(self.with_new_profile(&files, &device.name, &text, with_check)?.1);
        };
        let (path, text) = (folder.join(&name), format!("{old}{section}"));
        check(&text, path.parent().unwrap_or(&folder), &options)?;
        whole_file::write(&path, text.as_bytes()).map_err(RequestError::PointFile)?;
        if let Err(error) = record(&name) {
            // If this fails too, the profile has a point that nothing records.
            whole_file::write(&path, old.as_bytes()).ok();
            return Err(error);
        }
        Ok(name)
    }

    /// Goes on with a site in which `device` has `profile`, and records `point` too.
    fn record(
        &self,
        base: &Arc<Site>,
        device: &Instrument,
        profile: &str,
        point: &str,
        by: &str,
    ) -> Result {
        let measurements = device.device.profile.measurements().iter().map(|one| one.name());
        let text = edit::record_point(&base.text, &device.name, profile, measurements, point);
        let new =
            text.and_then(|text| Ok(Site::parse(&base.path, &text)?)).map_err(SiteError::from)?;
        let changes = setup::differences(base, &new);
        let revision =
            SiteRevision { base: base.clone(), new: Arc::new(new), changes, by: by.to_owned() };
        Ok(self.supervisor.replace(revision).blocking_recv().or(Err(RequestError::Stopping))??)
    }
}
