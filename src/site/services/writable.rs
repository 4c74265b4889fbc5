//! The points that take a value from MQTT.

use std::collections::BTreeSet;
use std::sync::Arc;

use fieldhand_device::file::At;
use fieldhand_device::{Point, Role, did_you_mean};
use wildmatch::WildMatch;

use crate::site::points::{Points, is_glob};
use crate::site::{Bus, Context, Instrument, MAX_POINTS, Result};

const MAX_PATTERNS: usize = 2_000;

/// Why a point cannot be among them, and the way out.
type Objection = (String, String);

/// The points that `pattern` names, whether or not they are polled.
pub fn named_by<'a>(
    buses: &'a [Arc<Bus>],
    pattern: &str,
) -> Result<Vec<(&'a Instrument, Arc<Point>)>, Objection> {
    let Some((device, point)) = pattern.trim().split_once('/') else {
        let help = "write DEVICE/POINT, as in oven/ch0.value";
        return Err(("this names no device".to_owned(), help.to_owned()));
    };
    let [devices, points] = [device, point].map(WildMatch::new_case_insensitive);
    let all = || buses.iter().flat_map(|bus| &bus.instruments);
    let (mut found, mut refusal) = (Vec::new(), None);
    for one in all().filter(|one| devices.matches(&one.name)) {
        let mut own = one.device.profile.matching(point).unwrap_or_else(|why| {
            refusal = Some((why.to_string(), String::new()));
            Vec::new()
        });
        if is_glob(point) {
            // Addresses are in no profile.
            own.extend(one.named.iter().filter(|own| points.matches(own.name())).cloned());
        }
        found.extend(own.into_iter().map(|point| (&**one, point)));
    }
    if !found.is_empty() {
        return Ok(found);
    }
    Err(refusal.unwrap_or_else(|| {
        let help = did_you_mean(device, all().map(|one| &*one.name));
        (format!("there is no device `{device}`"), help)
    }))
}

fn objection(name: &str, point: &Point, site: &Points, is_by_glob: bool) -> Option<Objection> {
    let channel = site.channels.get(name);
    let (message, help) = if !point.is_writable() {
        (format!("{name} is read-only"), "name a point that can be written")
    } else if point.role().is_some_and(Role::is_communication) {
        (format!("{name} decides how the device is reached"), "change it on the page")
    } else if channel.is_some_and(|channel| channel.scale.is_some()) {
        let help = "take it out of `writable`, or put the scale in the profile";
        (format!("{name} has a scale, so a value for it could be meant in two ways"), help)
    } else if is_by_glob && point.role() == Some(Role::Action) {
        (format!("{name} is an action, which no glob takes"), "give its whole name")
    } else {
        return None;
    };
    Some((message, help.to_owned()))
}

impl Context {
    /// As `DEVICE/POINT`. A glob passes over the points that cannot be among them.
    pub(super) fn writable(
        &self,
        patterns: &[At<String>],
        site: &Points,
    ) -> Result<BTreeSet<String>> {
        let mut names = BTreeSet::new();
        for (count, pattern) in patterns.iter().enumerate() {
            let refuse = |(message, help): Objection| self.error(pattern, message, help);
            let is_by_glob = pattern.split_once('/').is_some_and(|(_, point)| is_glob(point));
            let (mut is_used, mut first) = (false, None);
            for (instrument, point) in named_by(&site.buses, pattern).map_err(refuse)? {
                let name = instrument.name_of(&point);
                match objection(&name, &point, site, is_by_glob) {
                    Some(why) => first = first.or(Some(why)),
                    None => {
                        is_used = true;
                        names.insert(name);
                    }
                }
            }
            if let Some(why) = first.filter(|_| !is_used) {
                return Err(refuse(why));
            }
            if count == MAX_PATTERNS || names.len() > MAX_POINTS {
                let message =
                    format!("`writable` takes {MAX_PATTERNS} entries and {MAX_POINTS} points");
                return Err(self.error(pattern, message, "name fewer"));
            }
        }
        Ok(names)
    }
}
