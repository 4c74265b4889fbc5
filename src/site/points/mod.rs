//! What a site makes of the points that it reads: channels, computed points and alarm limits.

mod alarm;
mod channel;
mod computed;
mod formula;
mod index;
mod labels;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use super::keys::SiteKeys;
use super::{Bus, Context, Result, bus};
pub use alarm::Rule;
pub use channel::Channel;
pub use computed::Computed;
pub use formula::Formula;
pub(super) use index::{PointIndex, is_glob};

const MAX_BUSES: usize = 256;

/// The points that each `[[channel]]` and each `[[alarm]]` stands for. `None` if it matches nothing.
pub(super) struct Coverage {
    pub channels: Vec<Option<Covered>>,
    pub alarms: Vec<Option<Covered>>,
    pub buses: Vec<Arc<Bus>>,
    /// As `computed/NAME`.
    pub computed: Vec<String>,
}

pub(super) type Covered = Vec<index::Match>;

pub(super) fn coverage(context: &Context, keys: &SiteKeys) -> Result<Coverage> {
    let buses = bus::all(context, &keys.bus)?;
    let mut index = PointIndex::new(&buses);
    computed::name_all(context, &keys.computed, &mut index)?;
    let covered = |pattern, except| match index.points_but(context, pattern, except) {
        Err(error) if index.is_spent() => Err(error),
        found => Ok(found.ok()),
    };
    let channels =
        keys.channel.iter().map(|one| covered(&one.point, &one.except)).collect::<Result<_>>()?;
    let alarms =
        keys.alarm.iter().map(|one| covered(&one.point, &one.except)).collect::<Result<_>>()?;
    let computed = index.computed_points();
    Ok(Coverage { channels, alarms, buses, computed })
}

/// All of a site that needs no secret.
pub(super) struct Points {
    pub buses: Vec<Arc<Bus>>,
    pub channels: HashMap<String, Channel>,
    pub computed: Vec<Computed>,
    pub computed_off: Vec<String>,
    pub rules: Vec<Rule>,
    pub may_be_missing: HashSet<String>,
}

impl Points {
    /// Of those that are turned on.
    pub fn index(&self) -> PointIndex<'_> {
        let mut index = PointIndex::new(&self.buses);
        for one in &self.computed {
            index.set_computed(one.name(), one.form());
        }
        index
    }

    /// How often each of those gets a sample.
    pub fn periods(&self) -> HashMap<String, Duration> {
        let mut periods = computed::read_periods(&self.buses);
        periods.extend(self.computed.iter().map(|one| (one.point.to_string(), one.every)));
        periods
    }
}

pub(super) fn all(context: &Context, keys: &SiteKeys) -> Result<Points> {
    if let Some(bus) = keys.bus.get(MAX_BUSES) {
        let message = format!("a site has at most {MAX_BUSES} buses");
        return Err(context.error(bus, message, "split it in two"));
    }
    let mut buses = bus::all(context, &keys.bus)?;
    let mut index = PointIndex::new(&buses);
    computed::name_all(context, &keys.computed, &mut index)?;
    let channels = channel::all(context, keys, &index)?;
    let mut computed = computed::all(context, &keys.computed, &channels, &mut index)?;
    let (rules, may_be_missing) = alarm::rules(context, &keys.alarm, &index)?;
    let mut computed_off = index.computed_points();
    computed_off.retain(|point| channels.get(point).is_some_and(|channel| channel.is_off));
    let off = channels.iter().filter(|(_, channel)| channel.is_off);
    bus::turn_off(&mut buses, &off.map(|(point, _)| &**point).collect());
    computed::set_periods(&mut computed, &buses);
    Ok(Points { buses, channels, computed, computed_off, rules, may_be_missing })
}
