//! The alarms that a site file asks for.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::file::At;
use fieldhand_device::{Decimal, Form, Point, did_you_mean};

use wildmatch::WildMatch;

use super::keys::AlarmKeys;
use super::{Bus, Context, Instrument, Result};

use crate::model::Level;

/// One alarm of one point.
#[derive(Debug, Clone)]
pub struct Rule {
    pub point: String,
    pub level: Level,
    /// None for a missing value.
    pub limit: Option<Decimal>,
    pub hysteresis: Decimal,
    pub delay: Duration,
}

/// Also gives the points that have `missing = false`.
pub(super) fn rules(
    context: &Context,
    all: &[At<AlarmKeys>],
    buses: &[Arc<Bus>],
) -> Result<(Vec<Rule>, HashSet<String>)> {
    let mut may_be_missing = HashSet::new();
    let devices = Devices::new(buses);
    let mut rules = Vec::new();
    let mut taken = HashSet::new();
    for keys in all {
        let levels = [
            (Level::LowLow, &keys.low_low),
            (Level::Low, &keys.low),
            (Level::High, &keys.high),
            (Level::HighHigh, &keys.high_high),
        ];
        let limits: Vec<_> =
            levels.into_iter().filter_map(|(level, key)| Some((level, key.as_ref()?))).collect();
        if let Some([(lower, _), (_, key)]) =
            limits.windows(2).find(|pair| pair[0].1.0 > pair[1].1.0)
        {
            return Err(context.error(
                key,
                format!("this is below `{lower}`"),
                "the limits rise from low_low to high_high",
            ));
        }
        if let Some(key) = keys.hysteresis.as_ref().filter(|key| key.0 < Decimal::ZERO) {
            return Err(context.error(
                key,
                "a hysteresis is not negative",
                "give the distance from the limit at which the alarm clears",
            ));
        }
        let hysteresis = keys.hysteresis.as_ref().map_or(Decimal::ZERO, |key| key.0);
        let delay = keys.delay.map_or(Duration::ZERO, |time| time.0);
        for (point, form) in devices.points(context, &keys.point)? {
            let rule =
                |level, limit| Rule { point: point.clone(), level, limit, hysteresis, delay };
            for (level, key) in &limits {
                if matches!(form, Form::Text | Form::DateTime) {
                    return Err(context.error(
                        key,
                        format!("{point} is not a number"),
                        "only a number has limits",
                    ));
                }
                if !taken.insert((point.clone(), *level)) {
                    return Err(context.error(
                        key,
                        format!("{point} has this limit already"),
                        "keep one",
                    ));
                }
                rules.push(rule(*level, Some(key.0)));
            }
            if keys.missing == Some(false) {
                may_be_missing.insert(point);
            } else if taken.insert((point.clone(), Level::Missing)) {
                rules.push(rule(Level::Missing, None));
            }
        }
    }
    Ok((rules, may_be_missing))
}

/// The devices of a site, indexed so that an alarm costs what it matches, and not what the site has.
struct Devices<'a> {
    all: Vec<Indexed<'a>>,
    /// By name in lower case.
    places: HashMap<String, usize>,
}

struct Indexed<'a> {
    instrument: &'a Instrument,
    /// The points that are read, each with its place among them.
    read: OnceCell<HashMap<&'a str, (usize, &'a Point)>>,
}

impl<'a> Indexed<'a> {
    /// Those of the points that are read which have one of `names`, in their order.
    fn among(&self, names: &HashSet<String>) -> Vec<&'a Point> {
        let points = || self.instrument.points().map(|point| &**point);
        let count: usize = self.instrument.groups.iter().map(|group| group.points.len()).sum();
        if count <= names.len() {
            return points().filter(|point| names.contains(point.name())).collect();
        }
        let read =
            self.read.get_or_init(|| points().enumerate().map(|one| (one.1.name(), one)).collect());
        let mut found = Vec::from_iter(names.iter().filter_map(|name| read.get(name.as_str())));
        found.sort_unstable_by_key(|(place, _)| *place);
        found.into_iter().map(|(_, point)| *point).collect()
    }
}

impl<'a> Devices<'a> {
    fn new(buses: &'a [Arc<Bus>]) -> Self {
        let instruments = buses.iter().flat_map(|bus| &bus.instruments);
        let all = Vec::from_iter(
            instruments.map(|instrument| Indexed { instrument, read: OnceCell::new() }),
        );
        let places = all.iter().map(|one| one.instrument.name.to_lowercase()).zip(0..).collect();
        Self { all, places }
    }

    fn matching(&self, pattern: &str) -> Vec<&Indexed<'a>> {
        // No name has a wildcard in it.
        if let Some(place) = self.places.get(&pattern.to_lowercase()) {
            return vec![&self.all[*place]];
        }
        let glob = WildMatch::new_case_insensitive(pattern);
        self.all.iter().filter(|one| glob.matches(&one.instrument.name)).collect()
    }

    fn points(&self, context: &Context, pattern: &At<String>) -> Result<Vec<(String, Form)>> {
        let Some((device, point)) = pattern.trim().split_once('/') else {
            return Err(context.error(
                pattern,
                "this names no device",
                "write DEVICE/POINT, as in oven/ch0.value",
            ));
        };
        let names =
            |points: Vec<Arc<Point>>| points.iter().map(|point| point.name().to_owned()).collect();
        let mut by_profile = HashMap::new();
        let mut found = Vec::new();
        let mut refusal = None;
        for one in self.matching(device) {
            let profile = &one.instrument.device.profile;
            let named = by_profile
                .entry(Arc::as_ptr(profile))
                .or_insert_with(|| profile.matching(point).map(names));
            let read = named.iter().flat_map(|names| one.among(names));
            found.extend(read.map(|point| (one.instrument.name_of(point), point.form())));
            refusal = Some(match named {
                Ok(_) => (
                    "this point is not read".to_owned(),
                    "add it to the device's `points`".to_owned(),
                ),
                Err(why) => (why.to_string(), String::new()),
            });
        }
        if !found.is_empty() {
            return Ok(found);
        }
        let unknown = || {
            (
                format!("there is no device `{device}`"),
                did_you_mean(device, self.all.iter().map(|one| &*one.instrument.name)),
            )
        };
        let (message, help) = refusal.unwrap_or_else(unknown);
        Err(context.error(pattern, message, help))
    }
}
