//! The points whose alarms a notifier tells of.

use std::collections::HashSet;
use std::sync::Arc;

use fieldhand_device::file::At;
use wildmatch::WildMatch;

use crate::site::points::is_glob;
use crate::site::{Bus, Context, Result};

/// All in lower case. Names are kept apart from globs, since a list of them can be long.
#[derive(Clone, Default, PartialEq)]
pub struct Points {
    names: HashSet<String>,
    globs: Vec<WildMatch>,
}

/// Points that are not read count too, so that turning one off breaks no notifier.
pub fn known<'a>(
    buses: &[Arc<Bus>],
    channels: impl Iterator<Item = &'a String>,
) -> HashSet<String> {
    let mut names = HashSet::from_iter(channels.map(|name| name.to_lowercase()));
    for one in buses.iter().flat_map(|bus| &bus.instruments) {
        let points = one.points().chain(one.device.profile.points());
        names.extend(points.map(|point| one.name_of(point).to_lowercase()));
    }
    names
}

impl Points {
    /// A pattern that matches nothing is refused, or a slip would silence the alarms.
    pub fn new(
        context: &Context,
        patterns: &[At<String>],
        known: &HashSet<String>,
    ) -> Result<Self> {
        let mut points = Self::default();
        for key in patterns {
            let pattern = key.trim().to_lowercase();
            let matches = if is_glob(&pattern) {
                let glob = WildMatch::new(&pattern);
                let matches = known.iter().any(|name| glob.matches(name));
                points.globs.push(glob);
                matches
            } else {
                let matches = known.contains(&pattern);
                points.names.insert(pattern);
                matches
            };
            if !matches {
                let help = "write DEVICE/POINT, as in oven/ch0.value or oven/*";
                return Err(context.error(key, "no point of the site matches this", help));
            }
        }
        Ok(points)
    }

    pub fn contain(&self, point: &str) -> bool {
        let point = point.to_lowercase();
        self.names.contains(&point) || self.globs.iter().any(|glob| glob.matches(&point))
    }
}
