//! The buses of a site, and their devices.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fieldhand_bus::{Device, Medium, Settings};
use fieldhand_device::file::{At, Literal};
use fieldhand_device::{AlarmPoint, LinkDefaults, Point, Profile, Quirks, Role, duration};
use fieldhand_port::Address;

use super::keys::{BusKeys, DeviceKeys, Key};
use super::services::Gateway;
use super::{Context, MAX_POINTS, Result};
use crate::catalog;
use crate::commission::IdChoice;
use crate::model::link::{LinkKey, LinkOverrides, parse_id, set_quirk};

const EVERY: Duration = Duration::from_secs(1);
const OFFLINE_AFTER: Duration = Duration::from_secs(5);
/// What all the lists of `points` may name, repeats included.
const MAX_NAMED: usize = 500_000;

pub struct Bus {
    pub name: String,
    pub link: Address,
    /// For ids that are no device of the site.
    pub settings: Settings,
    pub trace: bool,
    pub gateway: Option<Gateway>,
    pub instruments: Vec<Arc<Instrument>>,
}

#[derive(Clone)]
pub struct Instrument {
    pub name: String,
    /// As the file gives it.
    pub profile: Option<String>,
    profile_digest: String,
    /// With its settings.
    pub device: Device,
    pub groups: Vec<Group>,
    /// The points of its groups, and those that a channel turns off.
    pub named: Vec<Arc<Point>>,
    /// Its own alarms that the site takes up.
    pub alarm_points: Vec<AlarmPoint>,
    /// How often its records of events are read.
    pub records_every: Option<Duration>,
    /// Its clock, if that is to be kept set.
    pub clock: Option<Arc<Point>>,
    pub offline_after: Duration,
    /// Whether the site keeps a backup of its settings without being asked.
    pub is_backed_up: bool,
}

#[derive(Clone)]
pub struct Group {
    pub every: Duration,
    pub points: Vec<Arc<Point>>,
}

impl Bus {
    pub fn instrument_at(&self, id: u8) -> Option<&Arc<Instrument>> {
        self.instruments.iter().find(|one| one.device.id == id)
    }

    /// How to talk to `id`, whether or not it is a device of the site.
    pub fn device(&self, id: u8) -> Device {
        let known = self.instrument_at(id);
        let mut device =
            known.map_or_else(|| Device::new(id, Arc::default()), |known| known.device.clone());
        device.settings.get_or_insert(self.settings);
        device
    }

    /// The name of the device at `id`, or one made up for the log.
    pub fn name_of(&self, id: u8) -> String {
        self.instrument_at(id).map_or_else(|| format!("{}#{id}", self.name), |one| one.name.clone())
    }

    /// A gateway's client means the id of a device of the site, even if that is 0.
    pub fn client_choice(&self, id: u8) -> IdChoice {
        if self.instrument_at(id).is_some() { IdChoice::Confirmed } else { IdChoice::ByClient }
    }

    /// Whether polling `other` would be just the same.
    pub fn is_same(&self, other: &Self) -> bool {
        self.name == other.name
            && self.link == other.link
            && self.settings == other.settings
            && self.trace == other.trace
            && self.instruments.len() == other.instruments.len()
            && self.instruments.iter().zip(&other.instruments).all(|(a, b)| a.is_same(b))
    }

    /// The settings by which `id` is reached.
    pub fn settings_for(&self, id: u8) -> Settings {
        self.instrument_at(id).and_then(|one| one.device.settings).unwrap_or(self.settings)
    }
}

impl Instrument {
    pub fn is_same(&self, other: &Self) -> bool {
        let groups = |one: &Self| {
            Vec::from_iter(one.groups.iter().map(|group| (group.every, group.points.len())))
        };
        let reach = |one: &Self| {
            let Device { id, quirks, settings, is_checked, .. } = one.device;
            (id, quirks, settings, is_checked)
        };
        self.name == other.name
            && self.profile == other.profile
            && self.profile_digest == other.profile_digest
            && self.device.profile.options() == other.device.profile.options()
            && reach(self) == reach(other)
            && groups(self) == groups(other)
            && self.points().map(|one| one.name()).eq(other.points().map(|one| one.name()))
            && self.alarm_names().eq(other.alarm_names())
            && self.records_every == other.records_every
            && self.clock.is_some() == other.clock.is_some()
            && self.offline_after == other.offline_after
            && self.is_backed_up == other.is_backed_up
    }

    fn alarm_names(&self) -> impl Iterator<Item = &str> {
        self.alarm_points.iter().map(|one| one.point.name())
    }

    /// Stops reading the points that are `off`, and the alarms of all that it does not read.
    fn turn_off(&mut self, off: &HashSet<&str>) {
        let device = self.name.clone();
        let is_off =
            |point: &Point| !off.is_empty() && off.contains(&*format!("{device}/{}", point.name()));
        for group in &mut self.groups {
            group.points.retain(|point| !is_off(point));
        }
        self.groups.retain(|group| !group.points.is_empty());
        if self.groups.is_empty() {
            self.records_every = None;
            self.clock = None;
            self.alarm_points.clear();
        }
        if !self.alarm_points.is_empty() {
            let read: HashSet<&str> = self
                .groups
                .iter()
                .flat_map(|group| &group.points)
                .map(|point| point.name())
                .collect();
            self.alarm_points.retain(|AlarmPoint { point, of, .. }| {
                let is_wanted = |of: &Arc<Point>| {
                    !is_off(of) && (read.contains(of.name()) || read.contains(point.name()))
                };
                !is_off(point) && of.as_ref().is_none_or(is_wanted)
            });
        }
    }

    /// The points of its own alarms that are not recorded. They are read as often as its first group.
    pub fn unrecorded_alarms(&self) -> Option<Group> {
        let every = self.groups.first().filter(|_| !self.alarm_points.is_empty())?.every;
        let read: HashSet<&str> = self.points().map(|point| point.name()).collect();
        let all = self.alarm_points.iter().map(|one| one.point.clone());
        let points = Vec::from_iter(all.filter(|point| !read.contains(point.name())));
        (!points.is_empty()).then_some(Group { every: every.max(EVERY), points })
    }

    pub fn points(&self) -> impl Iterator<Item = &Arc<Point>> + Clone {
        self.groups.iter().flat_map(|group| &group.points)
    }

    /// `DEVICE/POINT`.
    pub fn name_of(&self, point: &Point) -> String {
        format!("{}/{}", self.name, point.name())
    }
}

/// What the buses so far have used up.
#[derive(Default)]
struct Seen {
    buses: HashSet<String>,
    devices: HashSet<String>,
    ports: HashSet<String>,
    points: usize,
    named: usize,
    /// For the devices that have none.
    no_profile: Loaded,
    /// Profiles whose registers a quirk gives another width, by the profile as it was loaded.
    rewidened: HashMap<*const Profile, Arc<Profile>>,
    profiles: HashMap<(String, BTreeMap<String, String>), Loaded>,
}

/// A profile, and the digest of its files.
type Loaded = (Arc<Profile>, String);

pub(super) fn all(context: &Context, keys: &[At<BusKeys>]) -> Result<Vec<Arc<Bus>>> {
    let mut seen = Seen::default();
    keys.iter().map(|keys| bus(context, keys, &mut seen).map(Arc::new)).collect()
}

/// For buses that nobody else holds yet. `off` are names as `DEVICE/POINT`.
pub(super) fn turn_off(buses: &mut [Arc<Bus>], off: &HashSet<&str>) {
    for bus in buses.iter_mut().filter_map(Arc::get_mut) {
        for instrument in bus.instruments.iter_mut().filter_map(Arc::get_mut) {
            instrument.turn_off(off);
        }
    }
}

fn with_keys(
    context: &Context,
    mut flags: LinkOverrides,
    keys: &[(LinkKey, &Key<Literal>)],
) -> Result<LinkOverrides> {
    for (name, key) in keys.iter().filter_map(|(name, key)| Some((name, key.as_ref()?))) {
        flags.set(*name, &key.0).map_err(|why| context.error(key, why, ""))?;
    }
    Ok(flags)
}

fn add_quirks(
    context: &Context,
    quirks: &mut Quirks,
    keys: &BTreeMap<At<String>, Literal>,
) -> Result {
    for (name, value) in keys {
        set_quirk(quirks, name, Some(&value.0)).map_err(|why| context.error(name, why, ""))?;
    }
    Ok(())
}

fn bus(context: &Context, keys: &BusKeys, seen: &mut Seen) -> Result<Bus> {
    let name = context.name(&keys.name, &mut seen.buses)?;
    let link: Address = keys.link.parse().map_err(|why| context.error(&keys.link, why, ""))?;
    if Medium::from(&link) != Medium::Tcp && !seen.ports.insert(link.identity()) {
        return Err(context.error(
            &keys.link,
            "another bus has this link",
            "a line has one master; put its devices under one [[bus]]",
        ));
    }
    let mut flags = with_keys(context, LinkOverrides::default(), &keys.link_keys())?;
    flags = with_keys(context, flags, &[(LinkKey::Dtr, &keys.dtr), (LinkKey::Rts, &keys.rts)])?;
    flags.rs485 = keys.rs485;
    if let Some(rts) = keys.rts.as_ref().filter(|_| keys.rs485) {
        return Err(context.error(
            rts,
            "with rs485, the driver switches RTS",
            "leave out rts or rs485",
        ));
    }
    flags = with_keys(context, flags, &[(LinkKey::Pipeline, &keys.pipeline)])?;
    let is_serial = Medium::from(&link) != Medium::Tcp;
    if let Some(key) = keys.pipeline.as_ref().filter(|_| is_serial && flags.pipeline != Some(1)) {
        return Err(context.error(
            key,
            "a serial line takes one request at a time",
            "leave out pipeline",
        ));
    }
    let mut instruments: Vec<Arc<Instrument>> = Vec::new();
    for own in &keys.device {
        let (profile, digest) = profile(context, own, seen)?;
        let id = own
            .id
            .as_ref()
            .map(|id| parse_id(&id.0).map_err(|why| context.error(id, why, "")))
            .transpose()?;
        let mut device = Device::new(id.unwrap_or(profile.link().id), profile.clone());
        device.settings =
            Some(with_keys(context, flags, &own.link_keys())?.settings(&link, profile.link()));
        let mut quirks = device.quirks;
        add_quirks(context, &mut quirks, &keys.quirks)?;
        add_quirks(context, &mut quirks, &own.quirks)?;
        let is_rewidened = quirks.wide_registers != profile.quirks().wide_registers;
        if is_rewidened && let Some(known) = seen.rewidened.get(&Arc::as_ptr(&profile)) {
            device.profile = known.clone();
        }
        device.set_quirks(quirks).map_err(|why| {
            context.error(&own.name, "its profile does not suit its quirks", why.to_string())
        })?;
        if is_rewidened {
            seen.rewidened.insert(Arc::as_ptr(&profile), device.profile.clone());
        }
        device.is_checked = own.identify.unwrap_or(true);
        if let Some(twin) = instruments.iter().find(|other| other.device.id == device.id) {
            let span = own.id.as_ref().map_or(own.name.span(), At::span);
            let help = "give each device its own id; for points at another period, add a [[bus.device.group]]";
            return Err(context.source.error(
                span,
                format!("{} has id {} too", twin.name, device.id),
                help,
            ));
        }
        instruments.push(Arc::new(instrument(context, own, device, digest, seen)?));
    }
    let usual = LinkDefaults::default();
    let mut settings = flags
        .settings(&link, instruments.first().map_or(&usual, |first| first.device.profile.link()));
    // Where the devices have all moved to another speed, so has the line.
    let mut lines = instruments.iter().filter_map(|one| one.device.settings).map(|own| own.line);
    settings.line =
        lines.next().filter(|first| lines.all(|other| other == *first)).unwrap_or(settings.line);
    Ok(Bus {
        name,
        link,
        settings,
        trace: keys.trace,
        gateway: Gateway::new(context, keys)?,
        instruments,
    })
}

fn profile(context: &Context, keys: &DeviceKeys, seen: &mut Seen) -> Result<Loaded> {
    let Some(name) = &keys.profile else {
        return match keys.options.is_empty() {
            true => Ok(seen.no_profile.clone()),
            false => Err(context.error(
                &keys.name,
                "this device has options and no profile",
                "add its `profile`",
            )),
        };
    };
    let options: BTreeMap<_, _> =
        keys.options.iter().map(|(name, value)| (name.clone(), value.0.clone())).collect();
    let key = (name.trim().to_owned(), options.clone());
    if let Some(profile) = seen.profiles.get(&key) {
        return Ok(profile.clone());
    }
    let loaded = catalog::source(&key.0, &context.folder)
        .and_then(|source| catalog::with_digest(source, &Vec::from_iter(options)))
        .map_err(|why| context.error(name, "this profile cannot be used", why.to_string()))?;
    Ok(seen.profiles.entry(key).or_insert(loaded).clone())
}

fn instrument(
    context: &Context,
    keys: &DeviceKeys,
    device: Device,
    profile_digest: String,
    seen: &mut Seen,
) -> Result<Instrument> {
    let name = context.name(&keys.name, &mut seen.devices)?;
    let profile = &device.profile;
    let every = keys.every.as_ref().map_or(EVERY, |every| every.0);
    let mut select = |patterns: &At<Vec<At<String>>>| {
        let mut points = Vec::new();
        for pattern in patterns.iter() {
            let own =
                profile.select(&[&**pattern]).map_err(|why| context.error(pattern, why, ""))?;
            seen.named += own.len();
            if seen.named > MAX_NAMED {
                return Err(context.error(
                    pattern,
                    format!("a site has at most {MAX_POINTS} points, and may name points {MAX_NAMED} times"),
                    "give fewer or shorter ranges and globs",
                ));
            }
            points.extend(own);
        }
        Ok(points)
    };
    let main =
        keys.points.as_ref().map_or_else(|| Ok(profile.measurements().to_vec()), &mut select)?;
    let mut groups = vec![Group { every, points: main }];
    for group in &keys.group {
        groups.push(Group { every: group.every.0, points: select(&group.points)? });
    }
    // A point is read once, by the last group that names it.
    let mut taken = HashSet::new();
    for group in groups.iter_mut().rev() {
        group.points.retain(|point| taken.insert(point.name().to_owned()));
        group.points.shrink_to_fit();
    }
    groups.retain(|group| !group.points.is_empty());
    seen.points += taken.len();
    if groups.is_empty() || seen.points > MAX_POINTS {
        return Err(match groups.is_empty() {
            true => context.error(
                &keys.name,
                "this device has nothing to read",
                r#"give it a `profile`, or points = ["holding:0-15"]"#,
            ),
            false => context.error(
                &keys.name,
                format!("a site has at most {MAX_POINTS} points"),
                "split it in two",
            ),
        });
    }
    let records_every = match keys.harvest.as_ref().map(|key| (key, &*key.0)) {
        None | Some((_, "true")) => Some(every.max(EVERY)),
        Some((_, "false")) => None,
        Some((key, time)) => Some(
            duration::parse(time)
                .map_err(|why| context.error(key, why, "or false, to read no records"))?,
        ),
    };
    let clock = keys.set_clock.as_ref().filter(|key| ***key).map(|key| {
        let clock = profile.points().iter().find(|point| {
            point.role() == Some(Role::Clock) && point.is_writable() && point.reads_back()
        });
        clock.cloned().ok_or_else(|| {
            context.error(
                key,
                "this device has no clock to set",
                r#"a profile marks one with role = "clock""#,
            )
        })
    });
    Ok(Instrument {
        name,
        profile: keys.profile.as_deref().cloned(),
        named: groups.iter().flat_map(|group| &group.points).cloned().collect(),
        groups,
        alarm_points: match keys.own_alarms {
            Some(false) => Vec::new(),
            _ => profile.alarm_points().to_vec(),
        },
        profile_digest,
        records_every: records_every.filter(|_| !profile.event_records().is_empty()),
        clock: clock.transpose()?,
        offline_after: keys.offline_after.map_or(OFFLINE_AFTER, |time| time.0),
        // ADAM has commands for only a few of the settings.
        is_backed_up: keys.backup != Some(false)
            && !device.settings.is_some_and(|settings| settings.is_adam())
            && profile.points().iter().any(|point| point.is_setting()),
        device,
    })
}
