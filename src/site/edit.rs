//! Changes the text of a site file, keeping its comments and its order.

use std::time::Duration;

use fieldhand_bus::{Medium, Settings};
use fieldhand_port::Address;
use fieldhand_wire::Protocol;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value, value};

use crate::commission::offsets;
use crate::commission::scan::Found;

use super::SiteFileError;
use super::services::Role;
use crate::commission::Reach;

type Result<T> = std::result::Result<T, SiteFileError>;

pub const EMPTY: &str = r#"# A site for `fieldhand run`. Check it with `fieldhand run --check`.
format = 1

[retention]
archive_after = "7d" # older history is packed, and SQL no longer sees it
"#;

pub struct NewDevice {
    /// Made from the profile and the id, if it is not given.
    pub name: Option<String>,
    pub id: u8,
    pub profile: Option<String>,
    pub points: Vec<String>,
    pub settings: Settings,
    pub timeout: Option<Duration>,
    pub quirks: Vec<&'static str>,
    pub options: Vec<(String, String)>,
}

impl NewDevice {
    /// With no name, profile or points yet.
    pub fn plain(id: u8, settings: Settings) -> Self {
        Self {
            name: None,
            id,
            profile: None,
            points: Vec::new(),
            settings,
            timeout: None,
            quirks: Vec::new(),
            options: Vec::new(),
        }
    }

    /// Its own name, or one that is not `taken`.
    pub fn name_among(&self, taken: &[String]) -> String {
        let stem = self
            .profile
            .as_deref()
            .and_then(|name| std::path::Path::new(name).file_stem()?.to_str());
        let stem = stem.unwrap_or("device").replace(|c: char| !c.is_alphanumeric(), "-");
        self.name.clone().unwrap_or_else(|| free_name(&format!("{stem}-{}", self.id), taken))
    }

    pub fn found(found: &Found, profile: Option<String>) -> Self {
        let find = &found.find;
        Self {
            profile,
            points: find.identity.profile.as_ref().map_or_else(Vec::new, |profile| {
                offsets::points_to_record(profile, &find.settings)
            }),
            timeout: found.timeout(),
            quirks: found.quirks(),
            options: find.options.clone(),
            ..Self::plain(find.id, find.settings)
        }
    }
}

pub(super) fn sections<'a>(
    table: &'a mut Table,
    key: &'static str,
) -> Result<&'a mut ArrayOfTables> {
    let item = table.entry(key).or_insert_with(|| ArrayOfTables::new().into());
    // A list in square brackets becomes sections, which mean the same.
    *item = std::mem::take(item).into_array_of_tables().map_or_else(|same| same, Item::from);
    item.as_array_of_tables_mut().ok_or(SiteFileError::NotSections(key))
}

pub(super) fn text_of<'a>(table: &'a Table, key: &str) -> &'a str {
    table.get(key).and_then(Item::as_str).unwrap_or_default()
}

fn free_name(stem: &str, taken: &[String]) -> String {
    let names = [stem.to_owned()].into_iter().chain((2..).map(|count| format!("{stem}-{count}")));
    let is_free = |name: &String| !taken.iter().any(|other| other.eq_ignore_ascii_case(name));
    names.take(taken.len() + 1).find(is_free).unwrap_or_default()
}

/// The keys that say how a device is reached, and whether each has its usual value.
fn line_keys(settings: &Settings) -> Vec<(&'static str, Value, bool)> {
    let Settings { line, protocol, checksum, rs485, dtr, rts, medium, .. } = *settings;
    let signal = |is_on| if is_on { "on" } else { "off" };
    // For ASCII, the device's profile may say 7.
    let has_usual_bits = line.data_bits == 8 && protocol != Protocol::Ascii;
    let keys = [
        ("baud", i64::from(line.baud).into(), false),
        ("parity", line.parity.name().into(), false),
        ("protocol", protocol.name().into(), false),
        ("data_bits", i64::from(line.data_bits).into(), has_usual_bits),
        ("stop_bits", i64::from(line.stop_bits).into(), line.stop_bits == 1),
        ("checksum", checksum.into(), !checksum),
        ("rs485", rs485.into(), !rs485),
        ("dtr", signal(dtr).into(), dtr),
        ("rts", signal(rts).into(), rts),
    ];
    keys.into_iter().filter(|_| medium != Medium::Tcp).collect()
}

/// The new text, and the device's name. The device joins the bus on `link`, or starts one.
pub fn add_device(text: &str, link: &Address, new: &NewDevice) -> Result<(String, String)> {
    let mut document: DocumentMut = parse(text)?;
    let name = add_to(&mut document, link, new)?;
    Ok((document.to_string(), name))
}

pub fn add_devices(text: &str, devices: &[(Address, NewDevice)]) -> Result<String> {
    let mut document = parse(text)?;
    for (link, new) in devices {
        add_to(&mut document, link, new)?;
    }
    Ok(document.to_string())
}

fn add_to(document: &mut DocumentMut, link: &Address, new: &NewDevice) -> Result<String> {
    let buses = sections(document, "bus")?;
    let mut bus_names = Vec::new();
    let mut device_names = Vec::new();
    for bus in buses.iter_mut() {
        bus_names.push(text_of(bus, "name").to_owned());
        device_names.extend(
            sections(bus, "device")?.iter().map(|device| text_of(device, "name").to_owned()),
        );
    }
    let is_on_link = |bus: &Table| {
        text_of(bus, "link").parse::<Address>().is_ok_and(|own| own.identity() == link.identity())
    };
    let place = buses.iter().position(is_on_link).unwrap_or(buses.len());
    if place == buses.len() {
        let mut bus = Table::new();
        bus["name"] = value(free_name(&format!("line{}", place + 1), &bus_names));
        bus["link"] = value(link.to_string());
        for (key, setting, _) in
            line_keys(&new.settings).into_iter().filter(|(.., is_usual)| !is_usual)
        {
            bus[key] = value(setting);
        }
        buses.push(bus);
    }
    let bus = buses.get_mut(place).ok_or(SiteFileError::NotSections("bus"))?;
    let name = new.name_among(&device_names);
    let device = device_table(new, &name, bus);
    sections(bus, "device")?.push(device);
    Ok(name)
}

fn device_table(new: &NewDevice, name: &str, bus: &Table) -> Table {
    let mut device = Table::new();
    device["name"] = value(name);
    device["id"] = value(i64::from(new.id));
    if let Some(profile) = &new.profile {
        device["profile"] = value(profile);
    }
    if !new.options.is_empty() {
        device["options"] =
            value(InlineTable::from_iter(new.options.iter().map(|(name, value)| (name, value))));
    }
    device["every"] = value("1s");
    if !new.points.is_empty() {
        device["points"] = value(Array::from_iter(&new.points));
    }
    let bare = |setting: &Value| setting.clone().decorated("", "").to_string();
    for (key, setting, is_usual) in line_keys(&new.settings) {
        let of_bus = bus.get(key).and_then(Item::as_value);
        let is_the_ports = ["rs485", "dtr", "rts"].contains(&key);
        if !is_the_ports && of_bus.map_or(!is_usual, |of_bus| bare(of_bus) != bare(&setting)) {
            device[key] = value(setting);
        }
    }
    if let Some(timeout) = new.timeout {
        device["timeout"] = value(format!("{}ms", timeout.as_millis()));
    }
    if !new.quirks.is_empty() {
        device["quirks"] =
            value(InlineTable::from_iter(new.quirks.iter().map(|name| (*name, true))));
    }
    device
}

pub(super) fn parse(text: &str) -> Result<DocumentMut> {
    text.parse().or(Err(SiteFileError::NotToml))
}

/// Takes the device out, and its bus if nothing is left of that.
pub fn remove_device(text: &str, name: &str) -> Result<String> {
    let mut document = parse(text)?;
    let buses = sections(&mut document, "bus")?;
    let mut emptied = None;
    for (place, bus) in buses.iter_mut().enumerate() {
        let has_gateway = bus.contains_key("gateway");
        let devices = sections(bus, "device")?;
        let count = devices.len();
        devices.retain(|device| text_of(device, "name").trim() != name);
        emptied = emptied.or((count > 0 && devices.is_empty() && !has_gateway).then_some(place));
    }
    if let Some(place) = emptied {
        buses.remove(place);
    }
    Ok(document.to_string())
}

/// Says that the device, which had the `old` settings, is now at `reach`.
pub fn move_device(text: &str, name: &str, old: &Settings, reach: Reach) -> Result<String> {
    let Reach { id, settings } = reach;
    let mut document = parse(text)?;
    for bus in sections(&mut document, "bus")?.iter_mut() {
        for device in sections(bus, "device")?
            .iter_mut()
            .filter(|device| text_of(device, "name").trim() == name)
        {
            let changed = line_keys(&settings)
                .into_iter()
                .zip(line_keys(old))
                .filter(|(new, old)| new.1.to_string() != old.1.to_string());
            for (key, mut setting) in changed
                .map(|((key, setting, _), _)| (key, setting))
                .chain([("id", i64::from(id).into())])
            {
                if let Some(old) = device.get(key).and_then(Item::as_value) {
                    *setting.decor_mut() = old.decor().clone();
                }
                device[key] = Item::Value(setting);
            }
        }
    }
    Ok(document.to_string())
}

/// Gives the device `name` this profile, and has it record `point` too. `usual` is what it records
/// if it lists no points.
pub fn record_point<'a>(
    text: &str,
    name: &str,
    profile: &str,
    usual: impl Iterator<Item = &'a str>,
    point: &str,
) -> Result<String> {
    let mut document = parse(text)?;
    let usual = value(Array::from_iter(usual));
    for bus in sections(&mut document, "bus")?.iter_mut() {
        let mut devices = sections(bus, "device")?.iter_mut();
        let Some(device) = devices.find(|device| text_of(device, "name").trim() == name) else {
            continue;
        };
        if text_of(device, "profile") != profile {
            device["profile"] = value(profile);
        }
        if let Some(points) = device.entry("points").or_insert(usual.clone()).as_array_mut() {
            points.push(point);
        }
    }
    Ok(document.to_string())
}

/// Adds a `[[user]]` or a `[[token]]`, or gives the one of this name a new hash. With a role, that too.
pub fn set_account(
    text: &str,
    section: &'static str,
    name: &str,
    hash: &str,
    role: Option<Role>,
) -> Result<String> {
    let mut document = parse(text)?;
    let accounts = sections(&mut document, section)?;
    let place = accounts
        .iter()
        .position(|account| text_of(account, "name").eq_ignore_ascii_case(name))
        .unwrap_or(accounts.len());
    if place == accounts.len() {
        accounts.push(Table::from_iter([("name", name), ("role", "operator")]));
    }
    let account = accounts.get_mut(place).ok_or(SiteFileError::NotSections(section))?;
    if let Some(role) = role {
        account["role"] = value(<&str>::from(role));
    }
    account["hash"] = value(hash);
    Ok(document.to_string())
}
